//! What a kind gives the kernel, and what it is told.

use std::hash::Hash;

use super::branching::Candidate;
use crate::lp::Simplex;
use crate::run::Run;

/// A kind's Dantzig-Wolfe decomposition: its columns, its pricer, its cuts and what to branch on.
pub trait Decomposition: Sync + Sized {
    /// What pricing makes, such as a trip or a vessel's day.
    type Column: Send + Sync;
    /// A row that is added on the way: a cut, or a measure to branch on.
    type Row: Eq + Hash + Send + Sync;
    /// What pricing must keep to in a node: its decisions, and whatever else it has learnt there, such as ng-memories.
    type Rules: Clone + Send + Sync;
    /// A side of a branch that pricing enforces, such as two orders kept apart.
    type Decision;
    /// One thread's pricer and working space.
    type Pricer;

    fn pricer(&self) -> Self::Pricer;

    fn cost(&self, column: &Self::Column) -> f64;

    /// The column's pricing problem, as an index into [`Program::blocks`](super::Program::blocks).
    fn block(&self, column: &Self::Column) -> usize;

    /// Appends the column's entries in the static rows, those that count it included. Repeated rows add up.
    fn entries(&self, column: &Self::Column, entries: &mut Vec<(usize, f64)>);

    /// Never negative.
    fn coefficient(&self, row: &Self::Row, column: &Self::Column) -> f64;

    /// The variables in a row, each at most once, with their coefficients.
    fn variables_in(&self, _row: &Self::Row) -> Vec<(usize, f64)> {
        Vec::new()
    }

    /// A way to the reduced costs of `count` columns that is quicker than row by row, if there is one. Given a column
    /// and a bar, it may answer with any figure from the bar up for a column that reaches it.
    fn appraiser(&self, _duals: &Duals<Self>, _count: usize) -> Option<impl Fn(&Self::Column, f64) -> f64> {
        None::<fn(&Self::Column, f64) -> f64>
    }

    fn decide(&self, rules: &mut Self::Rules, decision: &Self::Decision);

    fn allows(&self, rules: &Self::Rules, column: &Self::Column) -> bool;

    /// Whether a schedule could hold the column. One from a relaxation, such as a route with a cycle, is not proper.
    fn is_proper(&self, _column: &Self::Column) -> bool {
        true
    }

    /// The pricer's last node has ended, and another begins.
    fn begin_node(&self, _pricer: &mut Self::Pricer) {}

    /// Columns from the search, above all the best schedule's. A thread asks at each node, and at the root whenever the
    /// best schedule has changed.
    fn seeds(&self, _news: News) -> Vec<Self::Column> {
        Vec::new()
    }

    /// Looks for columns of negative reduced cost that the rules allow. It counts its work with
    /// [`effort::spend`](crate::effort::spend), and returns what it has when the request's run stops.
    fn price(&self, pricer: &mut Self::Pricer, request: &Request<Self>) -> Priced<Self::Column>;

    /// Tightens the pricer's relaxation against the improper columns of a solution. Gives whether the rules changed.
    fn refine(&self, _pricer: &mut Self::Pricer, _rules: &mut Self::Rules, _point: &Point<Self>) -> bool {
        false
    }

    /// Lets the rules drop whatever only columns with a reduced cost of `reach` or more would need, such as arcs.
    fn fix(&self, _pricer: &mut Self::Pricer, _rules: &mut Self::Rules, _duals: &Duals<Self>, _reach: f64, _run: &Run) {
    }

    /// Every proper column with a reduced cost below `reach`, but for those that another can stand in for in any
    /// schedule and under any later branch. `None` if they are more than `limit`, or the request's run stops.
    fn enumerate(
        &self,
        _pricer: &mut Self::Pricer,
        _request: &Request<Self>,
        _reach: f64,
        _limit: usize,
    ) -> Option<Vec<Self::Column>> {
        None
    }

    /// Cuts of one family that the solution breaks. They hold for every schedule of the node.
    fn separate(&self, _pricer: &mut Self::Pricer, _point: &Point<Self>, _family: Family) -> Vec<Cut<Self::Row>> {
        Vec::new()
    }

    /// Sees a fractional solution that is about the best of its node, for a search to round. Only its columns are of use.
    fn share(&self, _point: &Point<Self>) {}

    /// Judges a solution that breaks no row, and hands in any schedule that it gives.
    fn examine(&self, pricer: &mut Self::Pricer, rules: &Self::Rules, point: &Point<Self>, run: &Run) -> Verdict<Self>;

    /// In a dive, bars what cannot go with a column that has been chosen, so that pricing need not look at it.
    fn exclude(&self, _rules: &mut Self::Rules, _chosen: &Self::Column) {}
}

/// A column's reduced cost is its cost, less its entries times `rows`, less its coefficients times the duals in `added`.
pub struct Duals<'a, D: Decomposition> {
    /// Those of the static rows.
    pub rows: &'a [f64],
    /// The added rows whose duals are not 0.
    pub added: Vec<(&'a D::Row, f64)>,
}

pub struct Request<'a, D: Decomposition> {
    pub duals: &'a Duals<'a, D>,
    pub rules: &'a D::Rules,
    /// From 0, the quickest. A later stage is called only when the earlier ones have found nothing, or for a bound.
    pub stage: usize,
    /// A reduced cost above minus this is not worth a column.
    pub tolerance: f64,
    /// The master's solution, whose columns are good starts for a local search.
    pub point: &'a Point<'a, D>,
    pub run: &'a Run,
}

pub struct Priced<C> {
    pub columns: Vec<C>,
    /// A proof, by exact pricing or a relaxation: for each block, no column that the rules allow has a lower reduced
    /// cost. A search that is complete for all below minus the tolerance, and finds none, gives minus the tolerance.
    pub least: Option<Vec<f64>>,
    /// Beside `least`, a proof that the reduced costs of any of a schedule's columns add up to no less than this.
    /// It is the stronger where only a few of many columns could be as cheap as the least.
    pub least_sum: Option<f64>,
}

impl<C> Default for Priced<C> {
    fn default() -> Self {
        Self { columns: Vec::new(), least: None, least_sum: None }
    }
}

/// A solution of the master.
pub struct Point<'a, D: Decomposition> {
    /// The columns in use, with their values.
    pub columns: Vec<(&'a D::Column, f64)>,
    /// With the offset.
    pub value: f64,
    /// The cuts and branching rows that the master has.
    pub added: Vec<&'a D::Row>,
    /// The node prices from a list, so it can take any cut, and only branches that the list is complete for.
    pub is_listed: bool,
    /// The branches from the root to here.
    pub depth: usize,
    pub(super) lp: &'a Simplex,
}

/// What has happened since a thread last asked for seeds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum News {
    /// It has not asked before.
    First,
    BetterSchedule,
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Cuts that only change the costs of the pricer's arcs.
    Robust,
    /// Cuts that the pricer must keep a resource for, such as subset-row cuts.
    NonRobust,
}

pub struct Cut<R> {
    pub row: R,
    pub lower: f64,
    pub upper: f64,
}

pub enum Verdict<D: Decomposition> {
    /// A schedule that costs no more than the solution has been handed in.
    Whole,
    /// No schedule is like the solution, as these cuts show.
    Cuts(Vec<Cut<D::Row>>),
    /// The ways to split the node, none of which keeps the solution. With none at all, the node is given up.
    Branch(Vec<Candidate<D>>),
    /// As `Branch`, but the split matters more than any cut would, as that of a fleet's size does.
    BranchAtOnce(Vec<Candidate<D>>),
    /// The node's own decisions leave no schedule.
    Empty,
}

impl<D: Decomposition> Duals<'_, D> {
    /// What the added rows pay for a column.
    pub fn added_price(&self, decomposition: &D, column: &D::Column) -> f64 {
        self.added.iter().map(|(row, dual)| dual * decomposition.coefficient(row, column)).sum()
    }

    pub fn reduced_cost(&self, decomposition: &D, column: &D::Column) -> f64 {
        let mut entries = Vec::new();
        decomposition.entries(column, &mut entries);
        let price: f64 = entries.iter().map(|(row, value)| value * self.rows[*row]).sum();
        decomposition.cost(column) - price - self.added_price(decomposition, column)
    }
}

impl<'a, D: Decomposition> Point<'a, D> {
    /// A point with no columns, for calling a pricer from outside the kernel.
    pub fn empty(lp: &'a Simplex) -> Self {
        Self { columns: Vec::new(), value: 0.0, added: Vec::new(), is_listed: false, depth: 0, lp }
    }

    pub fn variable(&self, index: usize) -> f64 {
        self.lp.columns()[index].value
    }

    /// A variable's bounds in this node.
    pub fn variable_bounds(&self, index: usize) -> (f64, f64) {
        (self.lp.columns()[index].lower, self.lp.columns()[index].upper)
    }

    /// Whether it pays to break some row, and so has yet to be priced out.
    pub fn breaks_rows(&self) -> bool {
        self.lp.breaks_rows()
    }

    /// The added rows without those that are slack, which go when cuts are next added.
    pub fn tight_rows(&self) -> impl Iterator<Item = &'a D::Row> {
        let rows = (self.lp.rows() - self.added.len()..).zip(&self.added);
        rows.filter(|(index, _)| !self.lp.is_slack(*index)).map(|(_, row)| *row)
    }

    /// The sum of a static row.
    pub fn activity(&self, row: usize) -> f64 {
        self.lp.activity(row)
    }

    /// A static row's bounds in this node.
    pub fn row_bounds(&self, row: usize) -> (f64, f64) {
        self.lp.row_bounds(row)
    }

    /// The sum of a row that the master may or may not have.
    pub fn measure(&self, decomposition: &D, row: &D::Row) -> f64 {
        let variables = decomposition.variables_in(row).into_iter().map(|(index, own)| own * self.variable(index));
        self.columns.iter().map(|(column, value)| value * decomposition.coefficient(row, column)).chain(variables).sum()
    }
}
