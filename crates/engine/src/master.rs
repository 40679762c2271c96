//! The restricted master problem of column generation, and the loop that prices it out.
//!
//! Rows that columns may fail to meet get artificial columns at a penalty. Whatever the penalty,
//! the master stays a relaxation, so its bounds hold. The penalty rises until no artificial is in
//! use or the bound passes the cost of every conceivable schedule, which proves the node empty.

use super::highs::{Lp, LpEnd, LpSolution};
use super::run::Run;

const HIGHEST_PENALTY: f64 = 1e13;

pub struct Column<C> {
    pub cost: f64,
    /// Rows and coefficients.
    pub entries: Vec<(usize, f64)>,
    pub payload: C,
}

pub struct Priced<C> {
    /// Columns of negative reduced cost. None ends the loop.
    pub columns: Vec<Column<C>>,
    /// A Lagrangian bound on the node, where the pricing was exact or a relaxation.
    pub bound: Option<f64>,
}

pub enum Converged {
    /// Pricing found no more columns, and no artificial is in use. `bound` is the best that it proved.
    Solved { solution: LpSolution, bound: f64 },
    /// The bound passed the cutoff (infinity: the node is empty), or the work had to stop there.
    Closed(f64),
}

pub struct Master<C> {
    /// Open to the planner, for rows, bounds and variables that are not priced.
    pub lp: Lp,
    /// The priced columns, each with its index in `lp`.
    pub columns: Vec<(usize, C)>,
    artificials: Vec<usize>,
    first_penalty: f64,
    ceiling: f64,
}

impl<C> Master<C> {
    /// `penalty` should be a little above any dual value. Every valid schedule must cost less than `ceiling`.
    pub fn new(penalty: f64, ceiling: f64) -> Self {
        Self { lp: Lp::new(), columns: Vec::new(), artificials: Vec::new(), first_penalty: penalty.max(1.0), ceiling }
    }

    /// Adds a row over the columns so far, with an artificial that can raise it. Use `lp` for a row that needs none.
    pub fn add_elastic_row(&mut self, lower: f64, upper: f64, entries: &[(usize, f64)]) -> usize {
        let row = self.lp.add_row(lower, upper, entries);
        self.add_artificial(row, 1.0);
        row
    }

    pub fn add_artificial(&mut self, row: usize, coefficient: f64) {
        self.artificials.push(self.lp.add_column(self.first_penalty, 0.0, f64::INFINITY, &[(row, coefficient)]));
    }

    /// Adds a column with no upper bound, and gives its index in `lp`.
    pub fn add(&mut self, column: Column<C>) -> usize {
        let index = self.lp.add_column(column.cost, 0.0, f64::INFINITY, &column.entries);
        self.columns.push((index, column.payload));
        index
    }

    /// Bars the columns that a node forbids, and frees the rest.
    pub fn restrict(&mut self, mut allowed: impl FnMut(&C) -> bool) {
        for (index, payload) in &self.columns {
            self.lp.set_bounds(*index, 0.0, if allowed(payload) { f64::INFINITY } else { 0.0 });
        }
    }

    /// The priced columns that a solution uses, with their values.
    pub fn used<'a>(&'a self, solution: &'a LpSolution) -> impl Iterator<Item = (&'a C, f64)> {
        let valued = self.columns.iter().filter_map(|(index, payload)| Some((payload, *solution.values.get(*index)?)));
        valued.filter(|(_, value)| *value > 1e-7)
    }

    /// Drops the priced columns for which `keep`, given the index in `lp`, is false.
    /// Later columns move down, so add all unpriced variables before the first priced one.
    pub fn retain(&mut self, mut keep: impl FnMut(usize, &C) -> bool) {
        let mut dropped = Vec::new();
        self.columns.retain(|(index, payload)| {
            let kept = keep(*index, payload);
            if !kept {
                dropped.push(*index);
            }
            kept
        });
        self.lp.delete_columns(&dropped);
        for index in self.columns.iter_mut().map(|(index, _)| index).chain(&mut self.artificials) {
            *index -= dropped.partition_point(|gone| gone < index);
        }
    }

    /// Keeps the priced columns in use and about `most` in all, by reduced cost, since a small LP is a quick one.
    /// Pricing brings back whatever is missed. `seen` learns of each column whether it stays.
    pub fn thin_out(&mut self, solution: &LpSolution, most: usize, mut seen: impl FnMut(&C, bool)) {
        let merit = |index: usize| match solution.reduced_costs[index] {
            _ if solution.values[index] > 0.0 => 0.0,
            // Only a column that the node forbids can be this attractive and stay unused.
            cost if cost < -1e-4 => f64::INFINITY,
            cost => cost,
        };
        let mut merits: Vec<f64> = self.columns.iter().map(|(index, _)| merit(*index)).collect();
        let worst =
            if merits.len() > most { *merits.select_nth_unstable_by(most, f64::total_cmp).1 } else { f64::INFINITY };
        self.retain(|index, payload| {
            let stays = merit(index) <= worst.clamp(1e-6, f64::MAX);
            seen(payload, stays);
            stays
        });
    }

    /// Solves and prices in turn. `price` should try cheap heuristics first, and return no
    /// columns only after an exact pass. `proven` sees each better bound on the node.
    pub fn converge(
        &mut self,
        run: &Run,
        proven: &mut dyn FnMut(f64),
        mut price: impl FnMut(&LpSolution) -> Priced<C>,
    ) -> Converged {
        let (mut bound, mut penalty) = (f64::NEG_INFINITY, self.first_penalty);
        let end = loop {
            let solution = match self.lp.solve(run) {
                LpEnd::Optimal(solution) => solution,
                // Without an artificial on every row, an infeasible master says nothing of the columns not yet priced.
                LpEnd::Infeasible | LpEnd::Unfinished => break Converged::Closed(bound),
            };
            let priced = price(&solution);
            if let Some(better) = priced.bound.filter(|better| *better > bound) {
                bound = if better > self.ceiling { f64::INFINITY } else { better };
                proven(bound);
            }
            let priced_out = priced.columns.is_empty();
            for column in priced.columns {
                self.add(column);
            }
            if bound >= run.cutoff() || run.stopped() {
                break Converged::Closed(bound);
            }
            if !priced_out {
                continue;
            }
            if self.artificials.iter().all(|index| solution.values[*index] < 1e-7) {
                break Converged::Solved { solution, bound };
            }
            if penalty > HIGHEST_PENALTY {
                break Converged::Closed(bound);
            }
            penalty *= 10.0;
            self.set_penalty(penalty);
        };
        if penalty > self.first_penalty {
            self.set_penalty(self.first_penalty);
        }
        end
    }

    fn set_penalty(&mut self, penalty: f64) {
        self.artificials.iter().for_each(|index| self.lp.set_cost(*index, penalty));
    }
}
