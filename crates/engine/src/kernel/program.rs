//! The part of a master problem that is known from the start.

/// Minimise `offset` plus the costs of the variables and columns in use, within the rows.
/// Keep coefficients within a few powers of ten of 1. Costs need no scaling.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub offset: f64,
    pub rows: Vec<StaticRow>,
    /// The variables that are not priced, such as a backlog or an order left out.
    pub variables: Vec<Variable>,
    /// For each pricing problem, the row that counts its columns and nothing else. It has finite bounds of 0 or more.
    pub blocks: Vec<usize>,
    /// A row that counts the columns of all blocks, if that is a tighter limit than theirs together.
    pub total_row: Option<usize>,
    /// The first price of breaking a row by one unit: a little above any dual. It rises as far as need be.
    pub penalty: f64,
    /// Every schedule costs less, so a bound that reaches it proves a node empty.
    pub ceiling: f64,
    /// A guess at the rows' duals, towards which the first rounds are smoothed. It may be empty.
    pub duals: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct StaticRow {
    pub lower: f64,
    pub upper: f64,
    /// Its sum is a whole number in every schedule, so reduced costs may narrow its bounds.
    pub is_whole: bool,
    /// A cap on its dual until heuristic pricing first runs dry, which tames the wild duals of a nearly empty master.
    pub first_cap: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub cost: f64,
    /// Both are finite.
    pub lower: f64,
    pub upper: f64,
    /// It is a whole number in every schedule, so reduced costs may narrow its bounds.
    pub is_whole: bool,
    /// Static rows, each at most once, and coefficients.
    pub entries: Vec<(usize, f64)>,
}

impl Program {
    /// Adds a row, and gives its index.
    pub fn add_row(&mut self, lower: f64, upper: f64) -> usize {
        self.rows.push(StaticRow { lower, upper, is_whole: false, first_cap: None });
        self.rows.len() - 1
    }

    /// Adds a row whose sum is a whole number in every schedule, and gives its index.
    pub fn add_count(&mut self, lower: f64, upper: f64) -> usize {
        self.rows.push(StaticRow { lower, upper, is_whole: true, first_cap: None });
        self.rows.len() - 1
    }

    /// Adds a pricing problem with its counting row, and gives the row's index.
    pub fn add_block(&mut self, fewest: f64, most: f64) -> usize {
        let row = self.add_count(fewest, most);
        *self.blocks.push_mut(row)
    }

    /// Adds a variable, and gives its index.
    pub fn add_variable(&mut self, variable: Variable) -> usize {
        self.variables.push(variable);
        self.variables.len() - 1
    }
}
