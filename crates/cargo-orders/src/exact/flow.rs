//! A first bound for plans that are slow to price: the two-index flow relaxation over places, with rounded capacity
//! cuts. It knows nothing of time, and every mile costs what it does on the cheapest vessel.

use super::PROOF;
use super::capacity::Flows;
use crate::instance::{BASE, Instance, Job};
use offing_engine::effort;
use offing_engine::lp::{End, Simplex};
use offing_engine::run::Run;
use offing_engine::watch::Phase;

/// The most legs from one place that enter the LP in a round.
const LEGS_OF_A_PLACE: usize = 4;

/// Its rows count the legs that cross the border of a set of places: first of each place alone, and then the cuts.
struct Relaxation<'a> {
    instance: &'a Instance<'a>,
    lp: Simplex,
    sets: Vec<Box<[bool]>>,
    legs: Vec<(usize, usize)>,
    per_nm: f64,
    per_trip: f64,
}

/// Proves what it can in a short time.
pub fn flow_bound(instance: &Instance, run: &Run) {
    if instance.is_under_way() || instance.calls.len().pow(2) > PROOF.most_legs {
        return;
    }
    let (_phase, run, classes) =
        (run.phase_for_all(Phase::Bounding), &run.for_work(PROOF.flow_s), instance.classes.iter());
    let least_own = |job: &Job| {
        let costs = classes.clone().map(|class| class.service_and_carriage(instance, job));
        costs.fold(job.penalty.unwrap_or(f64::INFINITY), f64::min)
    };
    let offset = instance.fixed_cost + instance.jobs.iter().map(least_own).sum::<f64>();
    let mut relaxation = Relaxation {
        instance,
        lp: Simplex::default(),
        sets: Vec::new(),
        legs: Vec::new(),
        per_nm: classes.clone().map(|class| class.sailing_per_nm()).fold(f64::INFINITY, f64::min),
        per_trip: classes.map(|class| class.per_trip_with_hire()).fold(f64::INFINITY, f64::min),
    };
    relaxation.start();
    while relaxation.lp.solve(f64::INFINITY, usize::MAX, run) == End::Optimal && !run.stopped() {
        let (bound, has_new_legs) = relaxation.price();
        run.prove_bound(offset + bound);
        if !has_new_legs && !relaxation.cut() {
            break;
        }
    }
    run.log(|| format!("flow relaxation: bound {:.2}, with {} cuts", run.bound(), relaxation.sets.len()));
}

impl Relaxation<'_> {
    fn required(&self, place: usize) -> impl Iterator<Item = usize> {
        self.instance.calls[place].iter().copied().filter(|job| self.instance.jobs[*job].penalty.is_none())
    }

    /// Each of the two legs at the base pays for half a trip.
    fn cost(&self, a: usize, b: usize) -> f64 {
        let nm = self.instance.nm.get(a, b).min(self.instance.nm.get(b, a));
        self.per_nm * nm + if a == BASE || b == BASE { self.per_trip / 2.0 } else { 0.0 }
    }

    fn row(&self, trips: f64) -> (f64, f64, f64) {
        let dearest = (1..self.instance.calls.len()).map(|place| self.cost(BASE, place)).fold(1.0, f64::max);
        (2.0 * trips, f64::INFINITY, 2.0 * dearest)
    }

    fn start(&mut self) {
        let (places, (_, upper, penalty)) = (self.instance.calls.len(), self.row(0.0));
        let calls = |place| {
            if place == BASE { self.instance.fewest_trips() } else { f64::from(self.required(place).next().is_some()) }
        };
        self.lp.add_rows(&Vec::from_iter((0..places).map(|place| (2.0 * calls(place), upper, penalty))), |_, _| {});
        (1..places).for_each(|place| self.add_leg(BASE, place));
    }

    fn add_leg(&mut self, a: usize, b: usize) {
        let cuts = (self.instance.calls.len()..).zip(&self.sets).filter(|(_, set)| set[a] != set[b]);
        let rows = [a, b].into_iter().chain(cuts.map(|(row, _)| row));
        self.lp.add_column(self.cost(a, b), 0.0, f64::INFINITY, rows.map(|row| (row, 1.0)));
        self.legs.push((a, b));
    }

    /// Adds the legs that would improve the LP. Gives the Lagrangian bound, and whether there were any.
    fn price(&mut self) -> (f64, bool) {
        let (places, tolerance) = (self.instance.calls.len(), 4.0 * self.lp.tolerance());
        let duals = Vec::from_iter(self.lp.duals().iter().map(|dual| dual.max(0.0)));
        let worth: f64 = duals.iter().enumerate().map(|(row, dual)| dual * self.lp.row_bounds(row).0).sum();
        let cuts = Vec::from_iter(self.sets.iter().zip(&duals[places..]).filter(|(_, dual)| **dual > 0.0));
        let (mut least, mut found) = (0.0_f64, Vec::new());
        for a in 1..places {
            let mut costs = Vec::from_iter((0..a).map(|b| (self.cost(a, b) - duals[a] - duals[b], b)));
            for (set, dual) in &cuts {
                costs
                    .iter_mut()
                    .zip(&set[..])
                    .for_each(|(own, is_in)| own.0 -= if *is_in == set[a] { 0.0 } else { **dual });
            }
            least = costs.iter().fold(least, |least, (cost, _)| least.min(*cost));
            costs.retain(|(cost, _)| *cost < -tolerance);
            costs.sort_by(|a, b| a.0.total_cmp(&b.0));
            found.extend(costs.iter().take(LEGS_OF_A_PLACE).map(|(_, b)| (*b, a)));
        }
        effort::spend(places * places * (8 + cuts.len()) / 2);
        found.iter().for_each(|(a, b)| self.add_leg(*a, *b));
        // A schedule has at most two legs for each job.
        (worth + least * 2.0 * self.instance.jobs.len() as f64, !found.is_empty())
    }

    /// Gives whether any cut was broken.
    fn cut(&mut self) -> bool {
        let mut flows = Flows::new(self.instance, (0..self.instance.calls.len()).map(|place| self.required(place)));
        for ((a, b), column) in self.legs.iter().zip(self.lp.columns()).filter(|(_, column)| column.value > 1e-7) {
            flows.support.add(Some(*a).filter(|a| *a != BASE), Some(*b), column.value);
        }
        let (sets, needed): (Vec<_>, Vec<_>) =
            flows.broken_sets(PROOF.least_breach).into_iter().filter(|(set, _)| !self.sets.contains(set)).unzip();
        let rows = Vec::from_iter(needed.into_iter().map(|trips| self.row(trips)));
        self.lp.add_rows(&rows, |column, entries| {
            let (a, b) = self.legs[column];
            entries.extend(sets.iter().enumerate().filter(|(_, set)| set[a] != set[b]).map(|(row, _)| (row, 1.0)));
        });
        self.sets.extend(sets);
        !rows.is_empty()
    }
}
