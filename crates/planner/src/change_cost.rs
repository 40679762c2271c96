//! The best schedule where each altered trip of `start_from` has a price.
//!
//! It is a branch and bound over which earlier trips are kept. A node keeps some, by fixing them, and alters others,
//! whose price it pays. The kind's own solve with the kept trips fixed bounds the objective in the node, and its
//! schedule names the next trip to branch on: one that it alters for free. The best schedule usually keeps most trips,
//! which is deep in that tree, so a large neighbourhood search (Shaw 1998) first tries keeping all but one or two.

use std::sync::Arc;
use std::time::Instant;

use serde_json::json;

use super::planner::{Planner, SinkOf, TripOf};
use super::problem::Problem;
use super::solve::{PULSE, judge, launch, offer_the_obvious};
use offing_engine::run::Run;
use offing_engine::sink::Sink;
use offing_model::mistake::Mistakes;
use offing_model::options::Options;
use offing_model::schedule::TimedTrip;
use offing_model::stats::Reach;

/// The share of the time left that a node gets at first. It doubles each time that the node has to be solved again.
const FIRST_SHARE: f64 = 0.125;
/// The share of the time left for each pass of the neighbourhood search.
const PASS_SHARE: f64 = 0.3;

impl<P: Planner> Problem<P> {
    pub(super) fn charges_for_changes(&self, change_cost: f64) -> bool {
        change_cost > 0.0 && self.earlier.is_some()
    }

    pub(super) fn charge_for_changes(&self, trips: &[TimedTrip], change_cost: f64) -> f64 {
        if self.charges_for_changes(change_cost) { change_cost * self.altered(trips).len() as f64 } else { 0.0 }
    }

    /// The indices of the earlier trips that `trips` lacks.
    fn altered(&self, trips: &[TimedTrip]) -> Vec<usize> {
        let mut unpaired: Vec<&TimedTrip> = trips.iter().collect();
        let earlier = self.earlier.iter().flatten().enumerate().filter(|(_, old)| {
            let twin = unpaired.iter().position(|trip| self.is_same_trip(old, trip));
            twin.map(|twin| unpaired.swap_remove(twin)).is_none()
        });
        earlier.map(|(index, _)| index).collect()
    }

    /// This problem with these earlier trips fixed too, unless they break a rule.
    fn keeping(self: &Arc<Self>, kept: &[usize]) -> Option<Arc<Self>> {
        if kept.is_empty() {
            return Some(self.clone());
        }
        let (mut plan, earlier, mut mistakes) = (self.source.clone()?, self.earlier.as_ref()?, Mistakes::default());
        plan["fixed"] = json!(Vec::from_iter(self.fixed_timed.iter().chain(kept.iter().map(|trip| &earlier[*trip]))));
        let problem = Self::read(&plan, &mut mistakes);
        mistakes.is_clean().then(|| Arc::new(problem))
    }
}

#[derive(Clone, Default)]
struct Node {
    kept: Vec<usize>,
    altered: Vec<usize>,
    /// Of the objective alone, as a cost.
    bound: f64,
    /// The earlier trips that the best schedule with `kept` fixed alters, once that has been solved for.
    alters: Option<Vec<usize>>,
    /// Solving it again would tell nothing more.
    is_exhausted: bool,
    retries: i32,
}

struct Search<'a, P: Planner> {
    problem: &'a Arc<Problem<P>>,
    options: &'a Options,
    run: &'a Run,
    sink: &'a Arc<SinkOf<P>>,
    open: Vec<Node>,
    /// The least bound of the nodes that have been put aside.
    floor: f64,
}

pub fn search<P: Planner>(problem: &Arc<Problem<P>>, options: &Options, run: &Run, sink: &Arc<SinkOf<P>>) {
    let mut search = Search { problem, options, run, sink, open: Vec::new(), floor: f64::INFINITY };
    let (root, keepable) = search.root();
    if !keepable.is_empty() {
        search.try_keeping(keepable.clone(), FIRST_SHARE);
    }
    search.explore(root);
    search.release_in_turn(&keepable);
    while !run.stopped()
        && let Some(node) = search.next()
    {
        search.explore(node);
    }
}

impl<P: Planner> Search<'_, P> {
    /// The root, and earlier trips that can be kept together.
    fn root(&self) -> (Node, Vec<usize>) {
        let (problem, mut root) = (self.problem, Node { bound: f64::NEG_INFINITY, ..Node::default() });
        let mut keepable = Vec::new();
        for (index, old) in problem.earlier.iter().flatten().enumerate() {
            let mut mistakes = Mistakes::default();
            let trip = problem.read_trips(&json!([old]), "", &mut mistakes);
            let row = problem.sailed_rows(&trip).first().copied().flatten();
            let is_open = match row {
                Some(row) => problem.departed[row].open.is_some(),
                None => old.depart >= problem.setting.not_before - 1e-6,
            };
            if problem.fixed_timed.iter().any(|fixed| problem.is_same_trip(fixed, old)) {
                continue;
            } else if mistakes.is_clean() && is_open {
                keepable.push(index);
            } else if row.is_none_or(|row| !problem.is_same_trip(&problem.setting.past.trips[row].trip, old)) {
                root.altered.push(index);
            }
        }
        if problem.keeping(&keepable).is_none() {
            for index in std::mem::take(&mut keepable).into_iter().take_while(|_| !self.run.stopped()) {
                keepable.push(index);
                keepable.truncate(keepable.len() - usize::from(problem.keeping(&keepable).is_none()));
            }
        }
        (root, keepable)
    }

    fn total(&self, node: &Node) -> f64 {
        node.bound + self.options.change_cost * node.altered.len() as f64
    }

    fn least_bound(&self) -> f64 {
        self.open.iter().map(|node| self.total(node)).fold(self.floor, f64::min)
    }

    fn next(&mut self) -> Option<Node> {
        let key = |index: &usize| (self.open[*index].retries, self.total(&self.open[*index]));
        let order = |a: &usize, b: &usize| key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)).then(b.cmp(a));
        let best = (0..self.open.len()).min_by(order)?;
        Some(self.open.remove(best))
    }

    fn explore(&mut self, mut node: Node) {
        if node.alters.is_none() && self.total(&node) < self.run.cutoff() {
            let share = (FIRST_SHARE * 2_f64.powi(node.retries)).min(1.0);
            self.solve(&mut node, self.least_bound(), share);
        }
        let is_undecided = |trip: &usize| !node.altered.contains(trip) && !node.kept.contains(trip);
        let undecided = node.alters.iter().flatten().copied().find(is_undecided);
        if self.total(&node) >= self.run.cutoff() || (undecided.is_none() && node.is_exhausted) {
            self.floor = self.floor.min(self.total(&node));
        } else if let Some(trip) = undecided {
            let mut keeps = Node { alters: None, is_exhausted: false, ..node.clone() };
            keeps.kept.push(trip);
            node.altered.push(trip);
            self.open.extend([node, keeps]);
        } else {
            self.open.push(Node { alters: None, retries: node.retries + 1, ..node });
        }
        self.run.prove_bound(self.least_bound());
    }

    /// Frees each trip that the best schedule keeps, and then each two that leave one after the other.
    fn release_in_turn(&self, keepable: &[usize]) {
        for width in (1..=2).filter(|width| *width < keepable.len()) {
            for freed in keepable.windows(width).take_while(|_| !self.run.stopped()) {
                let altered = self.sink.best().map(|best| self.altered_by(&best)).unwrap_or_default();
                if freed.iter().all(|trip| !altered.contains(trip)) {
                    let kept = keepable.iter().filter(|trip| !altered.contains(trip) && !freed.contains(trip));
                    self.try_keeping(kept.copied().collect(), PASS_SHARE / keepable.len() as f64);
                }
            }
        }
    }

    /// Looks for schedules that keep these trips. It proves nothing.
    fn try_keeping(&self, kept: Vec<usize>, share: f64) {
        let node = &mut Node { kept, bound: f64::NEG_INFINITY, ..Node::default() };
        self.solve(node, f64::NEG_INFINITY, share);
    }

    fn altered_by(&self, trips: &[TripOf<P>]) -> Vec<usize> {
        self.problem.altered(&self.problem.check(trips).schedule.trips)
    }

    /// Runs the kind's solver with the node's kept trips fixed, for a share of the time left.
    /// `elsewhere` bounds all other nodes.
    fn solve(&self, node: &mut Node, elsewhere: f64, share: f64) {
        let earlier = self.problem.earlier.as_deref().unwrap_or_default();
        let kept = json!(Vec::from_iter(node.kept.iter().map(|trip| &earlier[*trip])));
        let kept = self.problem.read_trips(&kept, "", &mut Mistakes::default());
        let is_proof = kept.is_empty() || P::fixing_loses_nothing(self.problem, &kept);
        if !is_proof {
            self.run.suspect_proof(Reach::Relaxed, "with change_cost, fixing a trip here says more than keeping it");
        }
        node.is_exhausted = true;
        let Some(problem) = self.problem.keeping(&node.kept) else {
            node.bound = if is_proof { f64::INFINITY } else { node.bound };
            return;
        };
        let (own, sink) = self.start(problem, share);
        loop {
            own.wait(None, PULSE);
            node.bound = node.bound.max(if is_proof { own.bound() } else { node.bound });
            self.run.prove_bound(elsewhere.min(self.total(node)));
            if own.stopped() || self.run.stopped() || self.total(node) >= self.run.cutoff() {
                break;
            }
        }
        node.is_exhausted = own.remaining_s() > 0.0;
        own.stop();
        let (best, proof) = sink.snapshot();
        node.alters = best.map(|trips| self.altered_by(&trips));
        proof.faults.into_iter().for_each(|fault| self.run.fault(fault));
        if let Some((reach, cause)) = proof.limit {
            self.run.suspect_proof(reach, &cause);
        }
        if is_proof {
            node.bound = if proof.reasons.is_empty() { node.bound.max(proof.bound) } else { f64::INFINITY };
        }
        if node.kept.is_empty() && !proof.reasons.is_empty() {
            self.run.prove_infeasible(proof.reasons);
        }
    }

    /// Starts a solve of the objective alone, which hands each of its schedules on.
    fn start(&self, problem: Arc<Problem<P>>, share: f64) -> (Run, Arc<SinkOf<P>>) {
        let (time_limit_s, gap) = (share * self.run.remaining_s(), self.options.gap / 2.0);
        let own = Run::new(&Options { time_limit_s, gap, ..*self.options }, Instant::now());
        let (judged, full, method) = (problem.clone(), self.sink.clone(), self.options.method);
        let sink = Arc::new(Sink::new(own.clone(), move |trips: &Vec<TripOf<P>>| {
            judge(&judged, trips, 0.0).inspect(|_| drop(full.try_offer(trips.clone())))
        }));
        let offered = sink.clone();
        launch(&own, move |own| {
            offer_the_obvious(&problem, &offered);
            P::solve(&problem, method, own, &offered);
        });
        (own, sink)
    }
}
