//! Linear and integer programs on HiGHS.
//!
//! Safety: every call passes the pointer of a live `highs::Model` that this `Lp` owns, and arrays
//! whose lengths are the counts passed with them or the model's own numbers of rows and columns.

use std::ffi::{c_char, c_int, c_void};

use highs::{ColProblem, Model, Sense};
use highs_sys::*;

use super::effort;
use super::run::Run;

/// A program to minimise. Edits keep the basis, and reach HiGHS in bulk at the next solve.
/// It cannot move between threads, and solves on one.
pub struct Lp {
    model: Model,
    bounds: Vec<(f64, f64)>,
    row_bounds: Vec<(f64, f64)>,
    integers: Vec<usize>,
    new_costs: Vec<f64>,
    new_columns: Batch,
    new_rows: Batch,
    rebounded: Vec<HighsInt>,
    /// HiGHS refused an edit, or a number was NaN. Nothing that it answers from then on is believed.
    broken: bool,
}

pub enum LpEnd {
    Optimal(LpSolution),
    Infeasible,
    /// Out of time, unbounded, or in numerical trouble. It proves nothing.
    Unfinished,
}

#[derive(Clone, Debug)]
pub struct LpSolution {
    pub objective: f64,
    pub values: Vec<f64>,
}

pub struct MipEnd {
    pub values: Option<Vec<f64>>,
    /// No solution of the program costs less: infinity if it has none, minus infinity if nothing is proven.
    pub bound: f64,
}

/// What an integer solve reports as it goes.
pub enum MipEvent<'a> {
    Solution(&'a [f64]),
    Bound(f64),
}

#[derive(Default)]
struct Batch {
    starts: Vec<HighsInt>,
    indices: Vec<HighsInt>,
    values: Vec<f64>,
}

impl Batch {
    /// Adds up repeated indices, which HiGHS would refuse.
    fn push(&mut self, entries: &[(usize, f64)]) {
        self.starts.push(self.indices.len() as HighsInt);
        let mut sorted = entries.to_vec();
        sorted.sort_unstable_by_key(|(index, _)| *index);
        for same in sorted.chunk_by(|a, b| a.0 == b.0) {
            self.indices.push(same[0].0 as HighsInt);
            self.values.push(same.iter().map(|(_, value)| value).sum());
        }
    }

    /// Hands `add` the count, the bounds and the entries, and gives its status. The batch's own are the last of `bounds`.
    fn add_to(
        &self,
        bounds: &[(f64, f64)],
        add: impl FnOnce(
            HighsInt,
            *const f64,
            *const f64,
            HighsInt,
            *const HighsInt,
            *const HighsInt,
            *const f64,
        ) -> HighsInt,
    ) -> HighsInt {
        let Self { starts, indices, values } = self;
        if starts.is_empty() {
            return STATUS_OK;
        }
        let (lower, upper): (Vec<f64>, Vec<f64>) = bounds[bounds.len() - starts.len()..].iter().copied().unzip();
        let (count, entries) = (starts.len() as HighsInt, values.len() as HighsInt);
        add(count, lower.as_ptr(), upper.as_ptr(), entries, starts.as_ptr(), indices.as_ptr(), values.as_ptr())
    }
}

impl Default for Lp {
    fn default() -> Self {
        Self::new()
    }
}

impl Lp {
    pub fn new() -> Self {
        let mut model = ColProblem::default().optimise(Sense::Minimise);
        model.make_quiet();
        model.set_option("threads", 1);
        Self {
            model,
            bounds: Vec::new(),
            row_bounds: Vec::new(),
            integers: Vec::new(),
            new_costs: Vec::new(),
            new_columns: Batch::default(),
            new_rows: Batch::default(),
            rebounded: Vec::new(),
            broken: false,
        }
    }

    pub fn columns(&self) -> usize {
        self.bounds.len()
    }

    pub fn rows(&self) -> usize {
        self.row_bounds.len()
    }

    /// Sets a HiGHS option by its own name.
    pub fn set_option(&mut self, name: &str, value: impl highs::HighsOptionValue) {
        self.broken |= self.model.try_set_option(name, value).is_err();
    }

    pub fn add_column(&mut self, cost: f64, lower: f64, upper: f64, entries: &[(usize, f64)]) -> usize {
        let first_new_row = self.rows() - self.new_rows.starts.len();
        if entries.iter().any(|(row, _)| *row >= first_new_row) {
            self.flush();
        }
        self.new_costs.push(cost);
        self.new_columns.push(entries);
        self.bounds.push((lower, upper));
        self.columns() - 1
    }

    /// A column that [`Self::solve_mip`] keeps whole.
    pub fn add_integer(&mut self, cost: f64, lower: f64, upper: f64, entries: &[(usize, f64)]) -> usize {
        let column = self.add_column(cost, lower, upper, entries);
        self.integers.push(column);
        column
    }

    pub fn add_row(&mut self, lower: f64, upper: f64, entries: &[(usize, f64)]) -> usize {
        self.new_rows.push(entries);
        self.row_bounds.push((lower, upper));
        self.rows() - 1
    }

    /// Costs nothing when the bounds are as they were.
    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        if std::mem::replace(&mut self.bounds[column], (lower, upper)) != (lower, upper) {
            self.rebounded.push(column as HighsInt);
        }
    }

    /// Solves the linear relaxation from the last basis, and once more from scratch if that goes wrong.
    pub fn solve(&mut self, run: &Run) -> LpEnd {
        if self.columns() == 0 {
            let empty = LpSolution { objective: 0.0, values: Vec::new() };
            let holds = self.row_bounds.iter().all(|(lower, upper)| *lower <= 1e-9 && *upper >= -1e-9);
            return if holds { LpEnd::Optimal(empty) } else { LpEnd::Infeasible };
        }
        for _ in 0..2 {
            let status = self.run(run);
            match status {
                MODEL_STATUS_OPTIMAL => return LpEnd::Optimal(self.solution()),
                MODEL_STATUS_INFEASIBLE => return LpEnd::Infeasible,
                _ if run.stopped() => break,
                _ => self.edit(|highs| unsafe { Highs_clearSolver(highs) }),
            }
        }
        LpEnd::Unfinished
    }

    /// Solves with the integer columns whole, to within the run's gap. `start` gives some or all of a solution.
    pub fn solve_mip(&mut self, run: &Run, start: &[(usize, f64)], mut listen: impl FnMut(MipEvent)) -> MipEnd {
        if self.integers.is_empty() {
            return match self.solve(run) {
                LpEnd::Optimal(solution) => {
                    listen(MipEvent::Solution(&solution.values));
                    MipEnd { values: Some(solution.values), bound: solution.objective }
                }
                LpEnd::Infeasible => MipEnd { values: None, bound: f64::INFINITY },
                LpEnd::Unfinished => MipEnd { values: None, bound: f64::NEG_INFINITY },
            };
        }
        let start = self.completed(run, start).unwrap_or_default();
        self.set_option("mip_rel_gap", 0.9 * run.gap);
        self.set_option("mip_abs_gap", 5e-7);
        self.set_option("random_seed", (run.seed % (1 << 31)) as i32);
        self.set_integrality(mask(self.columns(), &self.integers));
        if !start.is_empty() {
            let (columns, values): (Vec<HighsInt>, Vec<f64>) =
                start.iter().map(|(column, value)| (*column as HighsInt, *value)).unzip();
            unsafe {
                Highs_setSparseSolution(
                    self.model.as_mut_ptr(),
                    columns.len() as HighsInt,
                    columns.as_ptr(),
                    values.as_ptr(),
                )
            };
        }
        let mut listener = Listener { run, columns: self.columns(), listen: &mut listen };
        // The listener outlives the run, and the callback is taken off before it goes.
        unsafe {
            let highs = self.model.as_mut_ptr();
            Highs_setCallback(highs, Some(on_event), (&raw mut listener).cast());
            Highs_startCallback(highs, kHighsCallbackMipImprovingSolution);
            Highs_startCallback(highs, kHighsCallbackMipInterrupt);
        }
        let status = self.run(run);
        let (mut found, mut bound) = (SOLUTION_STATUS_NONE, f64::NEG_INFINITY);
        unsafe {
            let highs = self.model.as_mut_ptr();
            Highs_setCallback(highs, None, std::ptr::null_mut());
            Highs_getIntInfoValue(highs, c"primal_solution_status".as_ptr(), &mut found);
            Highs_getDoubleInfoValue(highs, c"mip_dual_bound".as_ptr(), &mut bound);
        }
        let values = (found == SOLUTION_STATUS_FEASIBLE && !self.broken).then(|| self.solution().values);
        let bound = match status {
            MODEL_STATUS_INFEASIBLE => f64::INFINITY,
            MODEL_STATUS_OPTIMAL => bound,
            // A run cut short may hold a placeholder here. The bounds that it reported on the way stand.
            _ => f64::NEG_INFINITY,
        };
        if let Some(values) = &values {
            listen(MipEvent::Solution(values));
        }
        self.set_integrality(vec![0; self.columns()]);
        MipEnd { values, bound }
    }

    /// A value for every integer column that goes with `start`, if one is found.
    ///
    /// HiGHS would complete a partial start itself, but it reports the bounds of that restricted
    /// program through the same callback as the true ones.
    fn completed(&mut self, run: &Run, start: &[(usize, f64)]) -> Option<Vec<(usize, f64)>> {
        let held: Vec<(f64, f64)> = start.iter().map(|(column, _)| self.bounds[*column]).collect();
        let fits = start.iter().zip(&held).all(|((_, value), (lower, upper))| (lower..=upper).contains(&value));
        if start.is_empty() || !fits {
            return None;
        }
        start.iter().for_each(|(column, value)| self.set_bounds(*column, *value, *value));
        let end = self.solve_mip(&run.for_at_most(run.remaining_s() / 2.0), &[], |_| {});
        start.iter().zip(held).for_each(|((column, _), (lower, upper))| self.set_bounds(*column, lower, upper));
        let values = end.values?;
        Some(self.integers.iter().map(|column| (*column, values[*column].round())).collect())
    }

    fn set_integrality(&mut self, kinds: Vec<HighsInt>) {
        self.edit(|highs| unsafe {
            Highs_changeColsIntegralityByRange(highs, 0, kinds.len() as HighsInt - 1, kinds.as_ptr())
        });
    }

    fn run(&mut self, run: &Run) -> HighsInt {
        self.set_option("time_limit", run.remaining_s());
        self.edit(|highs| unsafe { Highs_zeroAllClocks(highs) });
        if self.broken {
            run.fault("HiGHS refused a model".into());
            return MODEL_STATUS_MODEL_ERROR;
        }
        let mut pivots = 0;
        let status = unsafe {
            Highs_run(self.model.as_mut_ptr());
            Highs_getIntInfoValue(self.model.as_ptr(), c"simplex_iteration_count".as_ptr(), &mut pivots);
            Highs_getModelStatus(self.model.as_ptr())
        };
        effort::spend((20 + pivots.max(0) as usize) * (100 * self.rows() + 10 * self.columns()));
        status
    }

    fn solution(&self) -> LpSolution {
        let (mut values, mut reduced_costs) = (vec![0.0; self.columns()], vec![0.0; self.columns()]);
        let (mut activities, mut duals) = (vec![0.0; self.rows()], vec![0.0; self.rows()]);
        let highs = self.model.as_ptr();
        let objective = unsafe {
            Highs_getSolution(
                highs,
                values.as_mut_ptr(),
                reduced_costs.as_mut_ptr(),
                activities.as_mut_ptr(),
                duals.as_mut_ptr(),
            );
            Highs_getObjectiveValue(highs)
        };
        LpSolution { objective, values }
    }

    fn edit(&mut self, call: impl FnOnce(*mut c_void) -> HighsInt) {
        self.flush();
        self.broken |= call(self.model.as_mut_ptr()) == STATUS_ERROR;
    }

    /// New columns go first: they touch old rows only, while new rows may touch new columns.
    fn flush(&mut self) {
        let highs = self.model.as_mut_ptr();
        let (costs, columns, rows) = (
            std::mem::take(&mut self.new_costs),
            std::mem::take(&mut self.new_columns),
            std::mem::take(&mut self.new_rows),
        );
        self.broken |= costs.iter().chain(&columns.values).chain(&rows.values).any(|number| !number.is_finite());
        let added = [
            columns.add_to(&self.bounds, |count, lower, upper, entries, starts, indices, values| unsafe {
                Highs_addCols(highs, count, costs.as_ptr(), lower, upper, entries, starts, indices, values)
            }),
            rows.add_to(&self.row_bounds, |count, lower, upper, entries, starts, indices, values| unsafe {
                Highs_addRows(highs, count, lower, upper, entries, starts, indices, values)
            }),
        ];
        self.broken |= added.contains(&STATUS_ERROR);
        if !self.rebounded.is_empty() {
            let mut set = std::mem::take(&mut self.rebounded);
            set.sort_unstable();
            set.dedup();
            let (lower, upper): (Vec<f64>, Vec<f64>) = set.iter().map(|column| self.bounds[*column as usize]).unzip();
            self.broken |= STATUS_ERROR
                == unsafe {
                    Highs_changeColsBoundsBySet(
                        highs,
                        set.len() as HighsInt,
                        set.as_ptr(),
                        lower.as_ptr(),
                        upper.as_ptr(),
                    )
                };
        }
    }
}

fn mask(length: usize, marked: &[usize]) -> Vec<HighsInt> {
    let mut mask = vec![0; length];
    marked.iter().for_each(|index| mask[*index] = 1);
    mask
}

struct Listener<'a> {
    run: &'a Run,
    columns: usize,
    listen: &'a mut dyn FnMut(MipEvent),
}

unsafe extern "C" fn on_event(
    kind: c_int,
    _: *const c_char,
    out: *const HighsCallbackDataOut,
    back: *mut HighsCallbackDataIn,
    data: *mut c_void,
) {
    // HiGHS calls this on the solving thread, with the `Listener` that `solve_mip` gave it.
    let (listener, out) = unsafe { (&mut *data.cast::<Listener>(), &*out) };
    if kind == kHighsCallbackMipImprovingSolution {
        if !out.mip_solution.is_null() && out.mip_solution_size as usize == listener.columns {
            (listener.listen)(MipEvent::Solution(unsafe {
                std::slice::from_raw_parts(out.mip_solution, listener.columns)
            }));
        }
    } else if let Some(back) = unsafe { back.as_mut() } {
        if out.mip_dual_bound.is_finite() {
            (listener.listen)(MipEvent::Bound(out.mip_dual_bound));
        }
        back.user_interrupt = c_int::from(listener.run.stopped());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_knapsack_is_solved_relaxed_then_whole_then_relaxed_again() {
        let mut lp = Lp::new();
        let row = lp.add_row(f64::NEG_INFINITY, 5.0, &[]);
        for (value, weight) in [(9.0, 3.0), (8.0, 4.0), (1.0, 1.0)] {
            lp.add_integer(-value, 0.0, 1.0, &[(row, weight / 2.0), (row, weight / 2.0)]);
        }
        for _ in 0..2 {
            let LpEnd::Optimal(relaxed) = lp.solve(&Run::for_tests()) else { panic!("not solved") };
            assert_eq!((relaxed.objective, relaxed.values), (-13.0, vec![1.0, 0.5, 0.0]));
            let end = lp.solve_mip(&Run::for_tests(), &[], |_| {});
            assert_eq!((end.values, end.bound), (Some(vec![1.0, 0.0, 1.0]), -10.0));
        }
    }

    #[test]
    fn a_row_with_no_columns_can_be_infeasible() {
        let mut lp = Lp::new();
        lp.add_row(1.0, 1.0, &[]);
        assert!(matches!(lp.solve(&Run::for_tests()), LpEnd::Infeasible));
    }

    #[test]
    fn a_nan_cost_proves_nothing() {
        let mut lp = Lp::new();
        lp.add_column(f64::NAN, 0.0, 1.0, &[]);
        assert!(matches!(lp.solve(&Run::for_tests()), LpEnd::Unfinished));
    }
}
