//! Where new columns come from: tours seen before, then the scouts, and last exact pricing.

use super::Node;
use super::branch::Decisions;
use super::columns::{best_few, best_known, distinct};
use super::listing::{Listing, Sketch};
use super::pricing::{Pass, Query};
use super::relaxation::Prices;
use super::scout::Scout;
use super::team::Team;
use crate::instance::Instance;
use crate::route::Tour;
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;

/// An exact pass with this much work for each shift is as cheap as scouting.
const EASY_WORK: u64 = 1_500;
/// Slack is kept up only while a pass takes more than this for each shift.
const HARD_WORK: u64 = 200_000;
const FIRST_SLACK: f64 = 0.4;
/// Below this, slack saves too little to be worth a pass.
const LEAST_SLACK: f64 = 0.02;
const MOST_LISTED: usize = 300_000;
const MOST_REMEMBERED: usize = 10_000;

pub struct Source<'a, const K: usize> {
    instance: &'a Instance<'a, K>,
    team: &'a Team<'a, K>,
    /// Tours from the search and from earlier pricing, the newest last.
    remembered: Vec<Tour<K>>,
    /// Those of them that the node allows.
    allowed: Vec<usize>,
    /// Exact pricing begins by forgiving much, which gives a bound early, and forgives less whenever it finds nothing.
    slack: f64,
    rounds: u64,
    /// For each shift, the work of its last exact pass.
    work: Vec<u64>,
    /// For each shift, the gap at which listing its sets last failed.
    too_wide: Vec<f64>,
}

/// What one set of prices proves.
pub struct Proof {
    pub bound: f64,
    /// For each shift, a reduced cost that no tour is under.
    floors: Vec<f64>,
}

impl<'a, const K: usize> Source<'a, K> {
    pub fn new(team: &'a Team<K>) -> Self {
        let instance = team.board.instance;
        let is_small = instance.jobs.len() < 12;
        Self {
            instance,
            team,
            remembered: Vec::new(),
            allowed: Vec::new(),
            slack: if is_small { 0.0 } else { FIRST_SLACK },
            rounds: 0,
            work: vec![if is_small { 0 } else { HARD_WORK }; instance.shifts.len()],
            too_wide: vec![f64::INFINITY; instance.shifts.len()],
        }
    }

    /// Moves on to a node, and takes in tours that the search has found.
    pub fn enter(&mut self, decisions: &Decisions, found: Vec<Tour<K>>) {
        let found = distinct(found);
        let stride = 1 + 2 * found.len() / MOST_REMEMBERED;
        self.remembered.extend(found.into_iter().step_by(stride));
        self.remembered.drain(..self.remembered.len().saturating_sub(MOST_REMEMBERED));
        self.allowed = (0..self.remembered.len()).filter(|index| decisions.allow(&self.remembered[*index])).collect();
    }

    /// Tours of negative reduced cost, by the cheapest means that finds any, and a proof if that means gives one.
    /// `value` and `used` are the master's.
    pub fn columns(
        &mut self,
        node: &Node<K>,
        prices: &Prices<K>,
        value: f64,
        used: &[(Tour<K>, f64)],
        run: &Run,
    ) -> (Vec<Tour<K>>, Option<Proof>) {
        let (instance, decisions, limit) = (self.instance, &node.decisions, -self.tolerance(value, run));
        // Rounding can make a column of the master look slightly attractive, so only a clear gain spares the exact pass.
        let clear = limit.min(-1e-5 - 1e-12 * value.abs());
        let known = best_known(instance, self.allowed.iter().map(|index| &self.remembered[*index]), prices, clear);
        if !known.is_empty() {
            return (known, None);
        }
        let (mut tours, mut proof) = (self.scout(&Scout { instance, prices, decisions, used }, clear, run), None);
        if tours.is_empty() {
            (tours, proof) = self.price(node, prices, value, limit, run);
        }
        self.allowed.extend(self.remembered.len()..self.remembered.len() + tours.len());
        self.remembered.extend(tours.iter().cloned());
        (tours, proof)
    }

    /// Lists each shift's sets that could be in a schedule under the cutoff, where they are few enough.
    /// Listings that the node already has are narrowed.
    pub fn list(&mut self, node: &mut Node<K>, prices: &Prices<K>, proof: &Proof, run: &Run) {
        let cutoff = run.cutoff();
        let gap = cutoff - proof.bound;
        if !gap.is_finite() {
            return;
        }
        let affordable = self.team.meter.spare_bytes() / size_of::<Sketch<K>>() / self.instance.shifts.len();
        let is_due = |shift: usize| gap < 0.7 * self.too_wide[shift];
        let listings = self.each_shift(run, |shift| {
            let query = Query { pricer: &self.team.pricer, shift, prices, decisions: &node.decisions, run };
            let mut listing = node.listings[shift].clone();
            if let Some(listing) = &mut listing {
                query.narrow(listing, gap);
            } else if is_due(shift) {
                let most = (2_000 + 3 * self.work[shift] as usize).min(MOST_LISTED).min(affordable);
                listing =
                    query.list(gap, proof.floors[shift], most).map(|sketches| Listing::new(sketches, &self.team.meter));
            }
            listing
        });
        let Some(listings) = listings else { return };
        for (too_wide, _) in self
            .too_wide
            .iter_mut()
            .zip(&listings)
            .filter(|(too_wide, listing)| listing.is_none() && gap < 0.7 * **too_wide)
        {
            *too_wide = gap;
        }
        (node.listings, node.complete_below) = (listings, node.complete_below.min(cutoff));
    }

    fn scout(&mut self, scout: &Scout<K>, limit: f64, run: &Run) -> Vec<Tour<K>> {
        for walks in [2, 10] {
            self.rounds += 1;
            let is_worth_it =
                |shift: usize| self.work[shift] > EASY_WORK * (walks - 1) && self.mean_work() > EASY_WORK * walks / 2;
            let explore = |shift: usize| {
                let walks = if is_worth_it(shift) { walks } else { 0 };
                scout.explore(shift, walks, limit, &mut run.rng(self.rounds << 32 | shift as u64))
            };
            let tours = self.each_shift(run, explore).unwrap_or_default().concat();
            if !tours.is_empty() {
                return tours;
            }
        }
        Vec::new()
    }

    fn price(
        &mut self,
        node: &Node<K>,
        prices: &Prices<K>,
        value: f64,
        limit: f64,
        run: &Run,
    ) -> (Vec<Tour<K>>, Option<Proof>) {
        loop {
            // Where even a forgiving pass takes half the time left, the thread is better spent on the search.
            let run = &run.for_at_most(if self.slack > 0.0 { 0.5 * run.remaining_s() } else { f64::INFINITY });
            let passes = self.each_shift(run, |shift| {
                let query = Query { pricer: &self.team.pricer, shift, prices, decisions: &node.decisions, run };
                match &node.listings[shift] {
                    Some(listing) => query.look_through(listing, limit),
                    None => query.search(limit, self.slack),
                }
            });
            let Some(passes): Option<Vec<Pass<K>>> = passes else { return (Vec::new(), None) };
            self.work = passes.iter().map(|pass| pass.work).collect();
            let proof =
                passes.iter().map(|pass| pass.floor).collect::<Option<_>>().map(|floors| self.proof(value, floors));
            let tours: Vec<Tour<K>> = passes.into_iter().flat_map(|pass| best_few(pass.tours)).collect();
            let is_final = self.slack == 0.0 || proof.is_none() || !tours.is_empty();
            if self.mean_work() < HARD_WORK || (tours.is_empty() && self.slack < 2.0 * LEAST_SLACK) {
                self.slack = 0.0;
            } else if tours.is_empty() {
                self.slack /= 2.0;
            }
            if is_final {
                return (tours, proof);
            }
            // The next pass may outlast the run, and at the root this one's bound holds for the whole plan.
            if let Some(proof) = proof.filter(|_| node.decisions.0.is_empty()) {
                run.prove_bound(node.cap(proof.bound));
            }
        }
    }

    /// The Lagrangian bound: at worst, every vessel takes a tour at its shift's floor.
    fn proof(&self, value: f64, floors: Vec<f64>) -> Proof {
        let gains =
            floors.iter().zip(&self.instance.shifts).map(|(floor, shift)| floor.min(0.0) * shift.vessels.len() as f64);
        Proof { bound: value + gains.sum::<f64>(), floors }
    }

    /// A reduced cost so small that all vessels together lose by it only a small part of the gap allowed.
    fn tolerance(&self, value: f64, run: &Run) -> f64 {
        let vessels: usize = self.instance.shifts.iter().map(|shift| shift.vessels.len()).sum();
        0.02 * (run.gap.max(1e-8) * value.abs().min(run.best_cost().abs()) + 1e-6) / vessels.max(1) as f64
    }

    /// Whether exact passes have become quick.
    pub fn is_brisk(&self) -> bool {
        self.mean_work() < HARD_WORK / 10
    }

    fn mean_work(&self) -> u64 {
        self.work.iter().sum::<u64>() / self.work.len().max(1) as u64
    }

    /// The results in the order of the shifts, unless the run stops first.
    fn each_shift<T: Send>(&self, run: &Run, work: impl Fn(usize) -> T + Sync) -> Option<Vec<T>> {
        // Starting threads takes longer than an easy pass.
        let threads = if self.mean_work() > EASY_WORK / 4 { 1 + self.team.tree.idle_threads() } else { 1 };
        map_on_threads(threads, 0..self.instance.shifts.len(), run, work)
    }
}
