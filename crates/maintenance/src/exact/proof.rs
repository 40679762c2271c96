//! How the bound climbs while exact pricing has not converged: by rounds that forgive small gains, and by relaxations.

use std::cell::LazyCell;
use std::sync::atomic::Ordering::Relaxed;

use super::legs::Legs;
use super::pricer::Pricer;
use super::{Model, Pricing, Tours};
use crate::parameters::PARAMETERS;
use crate::route::Tour;
use offing_engine::fraction;
use offing_engine::kernel::{Kernel, Point, Priced, Request};
use offing_engine::run::Run;
use offing_engine::watch::Phase;
use offing_model::stats::Reach;

const NOT_CONVERGED: &str = "trips have so many tasks, or so many to choose from, that exact pricing has not converged";

/// The two trees that prove.
pub struct Proof<'a, const K: usize> {
    model: &'a Model<'a, K>,
    /// Those of the exact and the relaxed tree.
    tours: [&'a Tours<'a, K>; 2],
    exact: Kernel<'a, Tours<'a, K>>,
    relaxed: Kernel<'a, Tours<'a, K>>,
}

/// A tree's rounds of pricing that forgive small gains for the sake of a bound.
#[derive(Clone)]
pub struct Bounding {
    /// When the next is due, on [`Run::clock_s`].
    due_s: f64,
    /// The share of the time that they take. It falls while they prove nothing.
    share: f64,
    /// The run's bound before the last.
    before: f64,
    /// For each shift, its place on the ladder of slacks.
    rungs: Vec<usize>,
}

impl Bounding {
    pub fn new(shifts: usize) -> Self {
        let rungs = vec![PARAMETERS.ladder.len() / 3; shifts];
        Self { due_s: 2.0 * PARAMETERS.first_slice_s, share: 0.0, before: f64::NEG_INFINITY, rungs }
    }
}

impl<const K: usize> Proof<'_, K> {
    pub fn with(model: &Model<K>, work: impl FnOnce(&Proof<K>)) {
        let [exact, relaxed] = [Pricing::Exact, Pricing::Relaxed].map(|pricing| Tours::new(model, pricing));
        work(&Proof { model, tours: [&exact, &relaxed], exact: exact.tree(), relaxed: relaxed.tree() });
    }

    /// Most proofs that converge at once also close soon, and sooner with all of the time.
    pub fn head_start(&self, run: &Run) {
        self.exact.work(&run.for_work(PARAMETERS.first_slice_s));
        if self.model.has_converged() || self.model.tables.has_packings_in_reach() {
            self.exact.work(&run.for_work(PARAMETERS.head_start_s).for_at_most(0.6 * run.remaining_s()));
        }
    }

    /// One thread's part. Until exact pricing has converged it goes by ever longer turns, between which the first
    /// thread works on the relaxation over legs, and the last on that over packings.
    pub fn work(&self, thread: usize, run: &Run) {
        let is_slow = || !(self.model.has_converged() || self.exact.is_over() || run.stopped());
        let (mut slice_s, [long, usual, short]) = (PARAMETERS.first_slice_s, PARAMETERS.relaxed_shares);
        let (mut is_spent, mut legs_share, legs) = (false, 1.0, LazyCell::new(|| Legs::new(self.model, run)));
        let legs = LazyCell::new(|| legs.as_ref().map(Legs::tree));
        if self.model.incumbent.to_search.is_empty() {
            self.exact.work(&run.for_work(slice_s));
        }
        while is_slow() && !self.relaxed.is_barren(run) {
            run.suspect_proof(Reach::Relaxed, NOT_CONVERGED);
            let is_far = self.tours[0].bounding.lock().rungs.contains(&0);
            let share = if is_spent || self.model.tables.has_packings_in_reach() {
                short
            } else if is_far {
                long
            } else {
                usual
            };
            // Legs would hold up exact pricing over packings, which converges soon. The first turn shows if it is that.
            let is_near = slice_s <= PARAMETERS.first_slice_s
                || (self.model.tables.has_packings_in_reach() && slice_s < PARAMETERS.head_start_s);
            // The first thread has its turns even while the search has every other core.
            if thread == 0 && !is_near {
                let before = run.bound();
                legs.iter().for_each(|legs| legs.work(&run.for_work(slice_s * legs_share)));
                legs_share = if run.bound() > before { 0.5 } else { short };
            }
            if thread + 1 == run.threads {
                let before = run.bound();
                self.relaxed.work(&run.for_work(slice_s * share));
                let has_gained = run.bound() - before > 0.02 * (run.best_cost() - before).min(before.abs());
                is_spent = !has_gained && self.tours[1].has_converged.load(Relaxed);
                self.model.recombine(self.model.incumbent.to_search.copy(), &run.for_work(short * slice_s));
            }
            slice_s *= 2.0;
            self.exact.work(&run.for_work(slice_s / share.max(1.0)));
        }
        if !self.relaxed.is_barren(run) {
            self.exact.work(run);
        }
        if self.exact.is_barren(run) || self.relaxed.is_barren(run) {
            run.prove_infeasible(self.model.instance.conflict());
        }
    }
}

impl<const K: usize> Tours<'_, K> {
    /// A bounding round at the root, if one is due. Each is longer than the last, so the bound climbs.
    pub(super) fn bound_if_due(&self, pricer: &Pricer, request: &Request<Self>) -> Option<Priced<Tour<K>>> {
        let (run, began_s) = (request.run, request.run.clock_s());
        let is_needed = match self.pricing {
            Pricing::Heuristic => false,
            Pricing::Relaxed => true,
            Pricing::Exact => !self.model.has_converged() && !self.model.tables.has_packings_in_reach(),
        };
        if !is_needed || request.stage > 0 || request.point.depth > 0 || began_s < self.bounding.lock().due_s {
            return None;
        }
        let (_phase, Bounding { share, before, mut rungs, .. }) =
            (run.phase(Phase::Bounding), self.bounding.lock().clone());
        let (bound, most) = (run.bound(), PARAMETERS.bounding_share);
        let share = if bound > before { most } else { (share / 2.0).max(most / 8.0) };
        let priced = pricer.bounding(self, request, share * began_s / 2.0, &mut rungs);
        let due_s = began_s + ((run.clock_s() - began_s) / share).max(0.3 * began_s);
        *self.bounding.lock() = Bounding { due_s, share, before: bound, rungs };
        Some(priced)
    }

    /// Until it has converged the exact tree works in turns. A pass over packings does not end with its turn, since it
    /// would have to begin again.
    pub(super) fn price_exactly(&self, pricer: &mut Pricer, request: &Request<Self>) -> Priced<Tour<K>> {
        let model = self.model;
        if model.has_converged() || !model.tables.has_packings_in_reach() {
            return pricer.exact(model, request);
        }
        let run = &model.run.for_work(PARAMETERS.head_start_s + request.run.clock_s());
        let priced = pricer.exact(model, &Request { run, ..*request });
        if priced.columns.is_empty() && priced.least.is_some() && !request.point.breaks_rows() {
            model.note_convergence();
        }
        priced
    }

    /// Whether the number of trips is fractional, and one trip more or less would close much of the gap.
    pub(super) fn hangs_on_trips(&self, point: &Point<Self>, run: &Run) -> bool {
        let instance = self.model.instance;
        let least_nm = instance.jobs.iter().map(|job| job.out_nm + job.back_nm).fold(f64::INFINITY, f64::min);
        let trip_cost = least_nm * instance.shifts.iter().map(|shift| shift.cost_per_nm).fold(f64::INFINITY, f64::min);
        let is_fractional = fraction(point.activity(self.model.master.total_row)) > 1e-3;
        is_fractional && trip_cost > PARAMETERS.telling_share * (run.best_cost() - point.value)
    }

    /// A later stage of relaxed pricing. Each has more time than the last, until little is forgiven.
    pub(super) fn bound_more_closely(&self, pricer: &Pricer, request: &Request<Self>) -> Priced<Tour<K>> {
        let mut rungs = self.bounding.lock().rungs.clone();
        let is_close = rungs.iter().all(|rung| rung + 2 >= PARAMETERS.ladder.len());
        if request.stage > 1 && (is_close || self.hangs_on_trips(request.point, request.run)) {
            self.has_converged.fetch_or(is_close, Relaxed);
            return Priced::default();
        }
        let budget_s = PARAMETERS.first_relaxed_s * 4_f64.powi(request.stage as i32 - 1);
        let priced = pricer.bounding(self, request, budget_s, &mut rungs);
        self.bounding.lock().rungs = rungs;
        priced
    }
}
