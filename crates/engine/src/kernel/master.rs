//! The restricted master problem of one node. It is a plain value, which a node hands down to its children.

use std::sync::Arc;

use super::decomposition::{Cut, Decomposition, Duals, Point};
use super::program::Program;
use crate::effort;
use crate::lp::{Basis, End, Simplex};
use crate::run::Run;
use crate::watch::Phase;

/// The LP's rows are the static ones and then `added`. Its columns are the program's variables and then `columns`.
pub struct Master<D: Decomposition> {
    pub lp: Simplex,
    pub added: Vec<Added<D::Row>>,
    pub columns: Vec<Arc<D::Column>>,
    /// The duals towards which pricing is smoothed. Empty before there are any.
    pub centre: Vec<f64>,
    pub penalty: f64,
    /// The static rows still have their first caps.
    pub is_capped: bool,
}

pub struct Added<R> {
    pub row: Arc<R>,
    /// A cut may go once it is slack. A row that carries a branch stays.
    pub is_cut: bool,
}

/// A master without its matrix, for a node that may wait long.
pub struct Outline<D: Decomposition> {
    added: Vec<Added<D::Row>>,
    columns: Vec<Arc<D::Column>>,
    /// The bounds of each row, and then of each of the program's variables.
    bounds: Vec<(f64, f64)>,
    /// The columns that stay only because they are basic.
    barred: Vec<usize>,
    basis: Basis,
    centre: Vec<f32>,
    penalty: f64,
}

impl<R> Clone for Added<R> {
    fn clone(&self) -> Self {
        Self { row: self.row.clone(), is_cut: self.is_cut }
    }
}

impl<D: Decomposition> Clone for Master<D> {
    fn clone(&self) -> Self {
        effort::spend(self.lp.bytes() / 8 + 10 * self.columns.len());
        let (lp, added, columns) = (self.lp.clone(), self.added.clone(), self.columns.clone());
        Self { lp, added, columns, centre: self.centre.clone(), ..*self }
    }
}

impl<D: Decomposition> Master<D> {
    pub fn new(program: &Program) -> Self {
        let (mut lp, penalty) = (Simplex::default(), program.penalty.max(1.0));
        lp.add_rows(&Vec::from_iter(program.rows.iter().map(|row| (row.lower, row.upper, penalty))), |_, _| {});
        for (index, row) in program.rows.iter().enumerate() {
            lp.set_penalties(index, row.first_cap.unwrap_or(penalty).min(penalty), penalty);
        }
        for own in &program.variables {
            lp.add_column(own.cost, own.lower, own.upper, own.entries.iter().copied());
        }
        let is_capped = program.rows.iter().any(|row| row.first_cap.is_some());
        Self { lp, added: Vec::new(), columns: Vec::new(), centre: program.duals.clone(), penalty, is_capped }
    }

    pub fn static_rows(&self) -> usize {
        self.lp.rows() - self.added.len()
    }

    /// Where the priced columns begin in the LP.
    pub fn first_column(&self) -> usize {
        self.lp.columns().len() - self.columns.len()
    }

    /// Solves the LP, once more from the slacks if the pivots lose their way.
    pub fn solve(&mut self, cutoff: f64, run: &Run) -> End {
        let _phase = run.phase(Phase::Master);
        let most_pivots = 5_000 + 50 * self.lp.rows();
        match self.lp.solve(cutoff, most_pivots, run) {
            End::Unfinished if !run.stopped() => {
                self.lp.forget_basis();
                self.lp.solve(cutoff, 4 * most_pivots, run)
            }
            end => end,
        }
    }

    pub fn point(&self, program: &Program, is_listed: bool, depth: usize) -> Point<'_, D> {
        let valued = self.columns.iter().zip(&self.lp.columns()[self.first_column()..]);
        Point {
            columns: valued.filter(|(_, own)| own.value > 1e-7).map(|(column, own)| (&**column, own.value)).collect(),
            value: program.offset + self.lp.objective(),
            added: self.added.iter().map(|added| &*added.row).collect(),
            is_listed,
            depth,
            lp: &self.lp,
        }
    }

    /// The LP's duals, pulled towards the centre by `smoothing`, with the signs that the rows' bounds call for.
    pub fn smoothed(&self, smoothing: f64) -> Vec<f64> {
        let pulled = |(row, own): (usize, &f64)| own + smoothing * (self.centre.get(row).copied().unwrap_or(0.0) - own);
        self.signed(self.lp.duals().iter().enumerate().map(pulled))
    }

    /// These duals, with 0 for those that are rounding error or have the wrong sign.
    pub fn signed(&self, duals: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let negligible = 1e-3 * self.lp.tolerance();
        let duals = duals.into_iter().enumerate().map(|(row, dual)| {
            let (lower, upper) = self.lp.row_bounds(row);
            let side = if dual > 0.0 { lower } else { upper };
            if dual.abs() > negligible && side.is_finite() { dual } else { 0.0 }
        });
        duals.collect()
    }

    pub fn view<'a>(&'a self, duals: &'a [f64]) -> Duals<'a, D> {
        let (rows, added) = duals.split_at(self.static_rows());
        let added = self.added.iter().zip(added).filter(|(_, dual)| **dual != 0.0);
        Duals { rows, added: added.map(|(added, dual)| (&*added.row, *dual)).collect() }
    }

    /// All of a column's entries, each row once.
    pub fn entries(&self, decomposition: &D, column: &D::Column) -> Vec<(usize, f64)> {
        let mut entries = static_entries(decomposition, column);
        let added = self.added.iter().map(|added| decomposition.coefficient(&added.row, column));
        entries.extend((self.static_rows()..).zip(added).filter(|(_, value)| *value != 0.0));
        effort::spend(100 + 10 * entries.len() + 8 * self.added.len());
        entries
    }

    pub fn add_column(&mut self, decomposition: &D, column: Arc<D::Column>, entries: Vec<(usize, f64)>) {
        self.lp.add_column(decomposition.cost(&column), 0.0, f64::INFINITY, entries);
        self.columns.push(column);
    }

    /// Adds the cuts that it lacks, and gives how many those were.
    pub fn add_cuts(&mut self, decomposition: &D, cuts: Vec<Cut<D::Row>>) -> usize {
        let (mut fresh, mut tightened) = (Vec::<(Added<D::Row>, f64, f64)>::new(), 0);
        for Cut { row, lower, upper } in cuts {
            if let Some(index) = self.position(&row) {
                let held = self.lp.row_bounds(index);
                tightened += usize::from((lower > held.0 || upper < held.1) && self.narrow_row(index, lower, upper));
            } else if fresh.iter().all(|(added, ..)| *added.row != row) {
                fresh.push((Added { row: Arc::new(row), is_cut: true }, lower, upper));
            }
        }
        let count = tightened + fresh.len();
        self.add_rows(decomposition, fresh);
        count
    }

    pub fn add_rows(&mut self, decomposition: &D, rows: Vec<(Added<D::Row>, f64, f64)>) {
        if rows.is_empty() {
            return;
        }
        let mut of_variables = vec![Vec::new(); self.first_column()];
        for (index, (added, ..)) in rows.iter().enumerate() {
            for (variable, value) in decomposition.variables_in(&added.row) {
                of_variables[variable].push((index, value));
            }
        }
        let bounds = Vec::from_iter(rows.iter().map(|(_, lower, upper)| (*lower, *upper, self.penalty)));
        self.lp.add_rows(&bounds, |index, entries| match index.checked_sub(of_variables.len()) {
            Some(index) => {
                let values = rows.iter().map(|(added, ..)| decomposition.coefficient(&added.row, &self.columns[index]));
                entries.extend(values.enumerate().filter(|(_, value)| *value != 0.0));
            }
            None => entries.extend(&of_variables[index]),
        });
        effort::spend(8 * rows.len() * self.columns.len() + 3 * self.lp.entries().size());
        self.added.extend(rows.into_iter().map(|(added, ..)| added));
    }

    /// The index of an added row in the LP.
    pub fn position(&self, row: &D::Row) -> Option<usize> {
        self.added.iter().position(|added| *added.row == *row).map(|index| self.static_rows() + index)
    }

    /// False, with nothing changed, if the row would have no room left.
    pub fn narrow_row(&mut self, row: usize, lower: f64, upper: f64) -> bool {
        let held = self.lp.row_bounds(row);
        let (lower, upper) = (lower.max(held.0), upper.min(held.1));
        (lower <= upper).then(|| self.lp.set_row_bounds(row, lower, upper)).is_some()
    }

    /// False, with nothing changed, if the variable would have no room left.
    pub fn narrow_variable(&mut self, index: usize, lower: f64, upper: f64) -> bool {
        let held = &self.lp.columns()[index];
        let (lower, upper) = (lower.max(held.lower), upper.min(held.upper));
        (lower <= upper).then(|| self.lp.set_bounds(index, lower, upper)).is_some()
    }

    /// Bars the columns that are not `allowed`, but for those that a dive has chosen.
    pub fn restrict(&mut self, allowed: impl Fn(&D::Column) -> bool) {
        effort::spend(20 * self.columns.len());
        for (index, column) in (self.first_column()..).zip(&self.columns) {
            let own = &self.lp.columns()[index];
            if own.lower == 0.0 && own.upper > 0.0 && !allowed(column) {
                self.lp.set_bounds(index, 0.0, 0.0);
            }
        }
    }

    /// Drops the cuts whose slacks are basic. Separation brings back whatever is missed.
    pub fn drop_slack_cuts(&mut self) {
        let first = self.static_rows();
        let stays = |row: usize| row < first || !(self.added[row - first].is_cut && self.lp.is_slack(row));
        let keep: Vec<bool> = (0..self.lp.rows()).map(stays).collect();
        if keep.contains(&false) {
            retain(&mut self.added, &keep[first..]);
            retain(&mut self.centre, &keep);
            self.lp.retain_rows(&keep);
        }
    }

    /// Keeps the basic columns, and the best `most` whose reduced costs are under `reach`. Pricing brings back whatever
    /// is missed. Gives those that go and are not barred.
    pub fn thin_out(&mut self, most: usize, reach: f64) -> Vec<Arc<D::Column>> {
        let (first, all) = (self.first_column(), self.lp.columns());
        let mut costs: Vec<f64> = all[first..].iter().filter(|own| own.upper > 0.0).map(|own| own.reduced).collect();
        let worst = if costs.len() > most { *costs.select_nth_unstable_by(most, f64::total_cmp).1 } else { reach };
        let keep = all.iter().enumerate().map(|(index, own)| {
            index < first || own.is_basic || own.value > 0.0 || (own.upper > 0.0 && own.reduced < worst.min(reach))
        });
        let keep: Vec<bool> = keep.collect();
        let gone = (first..all.len()).filter(|index| !keep[*index] && all[*index].upper > 0.0);
        let gone = gone.map(|index| self.columns[index - first].clone()).collect();
        if keep.contains(&false) {
            effort::spend(3 * self.lp.entries().size());
            retain(&mut self.columns, &keep[first..]);
            self.lp.retain_columns(&keep);
        }
        gone
    }

    /// It also lifts the first caps.
    pub fn set_penalty(&mut self, penalty: f64) {
        (self.penalty, self.is_capped) = (penalty, false);
        (0..self.lp.rows()).for_each(|row| self.lp.set_penalties(row, penalty, penalty));
    }

    pub fn bytes(&self) -> usize {
        self.lp.bytes() + 8 * self.centre.len() + 16 * self.added.len() + 24 * self.columns.len()
    }

    pub fn outline(self) -> Outline<D> {
        let (variables, columns) = self.lp.columns().split_at(self.first_column());
        let rows = (0..self.lp.rows()).map(|row| self.lp.row_bounds(row));
        Outline {
            bounds: rows.chain(variables.iter().map(|own| (own.lower, own.upper))).collect(),
            barred: (0..columns.len()).filter(|index| columns[*index].upper == 0.0).collect(),
            basis: self.lp.basis(),
            centre: self.centre.iter().map(|dual| *dual as f32).collect(),
            added: self.added,
            columns: self.columns,
            penalty: self.penalty,
        }
    }
}

impl<D: Decomposition> Outline<D> {
    /// With a share of the columns themselves, which relatives also hold.
    pub fn bytes(&self) -> usize {
        24 * self.bounds.len() + 16 * self.added.len() + 32 * self.columns.len() + 300
    }

    pub fn fill_in(&self, decomposition: &D, program: &Program) -> Master<D> {
        let mut master = Master::new(program);
        master.add_rows(decomposition, self.added.iter().map(|added| (added.clone(), 0.0, 0.0)).collect());
        master.set_penalty(self.penalty);
        let (rows, variables) = self.bounds.split_at(master.lp.rows());
        rows.iter().enumerate().for_each(|(row, own)| master.lp.set_row_bounds(row, own.0, own.1));
        variables.iter().enumerate().for_each(|(index, own)| master.lp.set_bounds(index, own.0, own.1));
        for column in &self.columns {
            master.add_column(decomposition, column.clone(), master.entries(decomposition, column));
        }
        self.barred.iter().for_each(|index| master.lp.set_bounds(variables.len() + index, 0.0, 0.0));
        master.lp.set_basis(&self.basis);
        master.centre = self.centre.iter().map(|dual| f64::from(*dual)).collect();
        master
    }
}

/// A column's entries in the static rows, each row once.
pub fn static_entries<D: Decomposition>(decomposition: &D, column: &D::Column) -> Vec<(usize, f64)> {
    let mut entries = Vec::with_capacity(24);
    decomposition.entries(column, &mut entries);
    entries.sort_unstable_by_key(|(row, _)| *row);
    entries.dedup_by(|next, kept| (next.0 == kept.0).then(|| kept.1 += next.1).is_some());
    entries
}

fn retain<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    items.retain(|_| keep.next().is_some_and(|stays| *stays));
}
