//! The itinerary that pays one ship best, under every rule: a depth-first search that completion bounds guide and prune.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::arc_costs::ArcCosts;
use super::completion::CompletionBounds;
use super::day_graph::Arc;
use super::items::{Item, Items, LANES, Lanes, has_called};
use super::relaxation::{Network, Relaxation};
use crate::instance::Instance;
use crate::ship::{Homecoming, Position, Route, Ship, Visit};
use offing_engine::run::Run;
use offing_engine::{effort, scramble};

/// The search recurses for each leg, so it settles for a bound on longer routes.
const MOST_LEGS: usize = 4_000;

/// What a label is the worse for: its loss, its hour and its miles since refuelling.
type Burdens = [f64; 3];

/// A route for the whole horizon, with its deliveries.
pub struct Itinerary {
    pub class: usize,
    pub route: Route,
    /// Sailing, charter, and the cost of each parcel on its day.
    pub cost: f64,
    /// Parcels, and the share of each that it delivers.
    pub parcels: Vec<(usize, f64)>,
}

pub struct Pricer<'a> {
    relaxation: &'a Relaxation<'a>,
    pub items: Items,
    pub costs: ArcCosts,
    pub completion: CompletionBounds<'a>,
    /// By day, site, visits today and the calls of the trip under way: the labels there that none dominates.
    seen: FxHashMap<(u32, u32, u64), SmallVec<[Burdens; 2]>>,
    /// By the calls of a trip: what its best load earns.
    filled: FxHashMap<u64, f64>,
}

/// What one search is for.
pub struct Goal<'a> {
    pub class: usize,
    /// What a route gains by beginning with these visits.
    pub prefixes: Vec<(&'a [(usize, usize)], f64)>,
    /// Sites and days, with what a route gains by calling there then, once or more.
    pub first_calls: Vec<(usize, usize, f64)>,
    /// Only routes that gain more are of interest.
    pub known: f64,
    pub most_steps: usize,
}

impl Goal<'_> {
    fn first_calls_from(&self, day: usize) -> f64 {
        self.first_calls.iter().filter(|own| own.1 >= day).map(|own| own.2.max(0.0)).sum()
    }
}

impl<'a> Pricer<'a> {
    pub fn new(relaxation: &'a Relaxation) -> Self {
        Self {
            relaxation,
            items: Items::new(relaxation.instance),
            costs: ArcCosts::default(),
            completion: CompletionBounds::new(relaxation),
            seen: FxHashMap::default(),
            filled: FxHashMap::default(),
        }
    }

    /// Finds better and better routes, and gives a bound on the gain of any. The completion bounds must be the class's.
    pub fn search(&mut self, goal: &Goal, run: &Run) -> (Vec<Route>, f64) {
        let (relaxation, ship) = (self.relaxation, self.relaxation.instance.ship_of(goal.class));
        let (network, mut earned) = (relaxation.network(goal.class), [0.0; LANES]);
        earned[..LANES - 1 - self.completion.steps_aboard(ship)].fill(f32::NEG_INFINITY);
        let start = Label {
            at: ship.start,
            node: network.graph(ship.start.day).start(ship),
            visits_today: 0,
            gain: 0.0,
            bonus: (!goal.prefixes.is_empty()).then(|| goal.prefixes.iter().map(|own| own.1.max(0.0)).sum()),
            first_calls: (0, goal.first_calls_from(0)),
            trip_start: 0,
            calls_key: if ship.start.is_resumed { scramble(u64::MAX) } else { 0 },
            earned,
        };
        self.seen.clear();
        self.filled.clear();
        let mut search = Search {
            instance: relaxation.instance,
            network,
            ship,
            pricer: self,
            goal,
            run,
            route: Route::new(),
            found: Vec::new(),
            best: goal.known,
            unexplored: f64::NEG_INFINITY,
            steps: 0,
            is_over: false,
        };
        search.extend(&start);
        search.go_home(start);
        (search.found, search.best.max(search.unexplored))
    }

    /// A route with the deliveries that pay best at the prices of the items.
    pub fn itinerary(&self, class: usize, route: Route) -> Itinerary {
        let Relaxation { instance, parcels: all, .. } = self.relaxation;
        let (ship, mut parcels) = (instance.ship_of(class), Vec::new());
        let mut cost = instance.route_cost(ship, &route);
        for (index, trip) in route.split_inclusive(|visit| instance.is_base(visit.site)).enumerate() {
            self.load(ship, trip, index == 0 && ship.start.is_resumed, |visit, item, share| {
                cost += share * all.cost(item.parcel, visit.site, visit.day);
                parcels.push((item.parcel, share));
            });
        }
        effort::spend(200 + 20 * parcels.len());
        Itinerary { class, route, cost, parcels }
    }

    fn load(&self, ship: &Ship, trip: &[Visit], is_resumed: bool, take: impl FnMut(&Visit, &Item, f64)) {
        match is_resumed {
            true => self.items.share_out(&self.relaxation.parcels, trip, &ship.aboard, take),
            false => self.items.fill(trip, ship.capacity_t, take),
        }
    }
}

#[derive(Clone, Copy)]
struct Label {
    at: Position,
    node: usize,
    /// Not counting those that were sailed before.
    visits_today: usize,
    /// All so far but the deliveries of the trip under way.
    gain: f64,
    /// The most that prefixes can still add, while the route may yet match one.
    bonus: Option<f64>,
    /// A hash of today's first calls that have been made, and the most that the others can still add.
    first_calls: (u64, f64),
    /// Where the trip under way begins in the route, a hash of its calls, and a bound on its earnings by steps of load.
    trip_start: usize,
    calls_key: u64,
    earned: Lanes,
}

struct Search<'a, 'b> {
    instance: &'a Instance<'a>,
    network: &'a Network,
    ship: &'a Ship,
    pricer: &'b mut Pricer<'a>,
    goal: &'b Goal<'b>,
    run: &'b Run,
    route: Route,
    found: Vec<Route>,
    best: f64,
    /// The highest bound of a label that was given up.
    unexplored: f64,
    steps: usize,
    is_over: bool,
}

impl Search<'_, '_> {
    fn extend(&mut self, label: &Label) {
        let (Position { site, day, .. }, Pricer { costs, completion, .. }) = (label.at, &*self.pricer);
        let (at_base, graph, mut left) = (self.instance.is_base(site), self.network.graph(day), label.earned);
        left.reverse();
        // The earnings so far are raised for rounding, and so are the completion bounds.
        let bonus = label.bonus.unwrap_or(0.0) + label.first_calls.1;
        let bound = |gain: f64, later: &Lanes| gain + bonus + f64::from(best_sum(&left, later));
        let mut options: SmallVec<[(f64, f64, Option<Arc>); 16]> = SmallVec::new();
        if graph.nodes[label.node].may_stay {
            let gain = label.gain - if at_base || label.visits_today == 0 { 0.0 } else { costs.nights[day] };
            options.push((bound(gain, completion.dawn(day + 1, site)), gain, None));
        }
        let sailing = label.gain - if label.visits_today == 0 { costs.days[day] } else { 0.0 };
        for arc in graph.arcs_of(label.node) {
            let gain = sailing - costs.leg(self.instance, day, site, arc.site as usize);
            let bound = bound(gain, completion.beyond(day, *arc));
            if bound > self.best {
                options.push((bound, gain, Some(*arc)));
            }
        }
        effort::spend(200 + 12 * graph.nodes[label.node].arcs.len());
        options.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for (bound, gain, arc) in options {
            if bound <= self.best {
                break;
            }
            if !self.may_step() {
                self.unexplored = self.unexplored.max(bound);
                break;
            }
            let label = Label { gain, ..*label };
            let Some(arc) = arc else {
                self.rest(label);
                continue;
            };
            let may_refuel = at_base && label.at.run_nm > 0.0 && self.ship.range_nm.is_finite();
            if may_refuel {
                self.sail(label, arc, true);
            }
            if !may_refuel || self.ship.refuel_h > 0.0 {
                self.sail(label, arc, false);
            }
        }
    }

    fn may_step(&mut self) -> bool {
        self.steps += 1;
        if self.steps.is_multiple_of(128) && !self.is_over {
            self.is_over = self.steps > self.goal.most_steps || self.run.stopped();
        }
        !self.is_over && self.route.len() < MOST_LEGS
    }

    fn rest(&mut self, label: Label) {
        let day = label.at.day + 1;
        if day < self.instance.days {
            let node = self.network.graph(day).roots[label.at.site];
            let first_calls = (0, self.goal.first_calls_from(day));
            self.enter(&Label { at: label.at.on(day), node, visits_today: 0, first_calls, ..label });
        } else if label.gain > self.best {
            self.best = label.gain;
            self.found.push(self.route.clone());
        }
    }

    fn sail(&mut self, label: Label, arc: Arc, refuel: bool) {
        let (instance, site) = (self.instance, arc.site as usize);
        let from = instance.departures(self.ship, label.at).nth(usize::from(arc.skipped));
        let arrival = from.and_then(|from| instance.sail(self.ship, &from, site, refuel));
        if let Some(at) = arrival.filter(|at| at.run_nm + self.pricer.relaxation.home_nm[site] <= self.ship.range_nm) {
            self.arrive(label, at, arc.node(), refuel);
        }
    }

    /// The leg that no day graph has: straight home against the rules.
    fn go_home(&mut self, start: Label) {
        let Some(Homecoming { at, surcharge, .. }) = self.ship.homecoming.filter(|home| home.is_forced) else { return };
        let costs = &self.pricer.costs;
        let gain = -costs.leg(self.instance, at.day, start.at.site, at.site) - costs.days[at.day] - surcharge;
        if gain.is_finite() {
            self.arrive(Label { gain, ..start }, at, self.network.graph(at.day).roots[at.site], false);
        }
    }

    #[inline]
    fn arrive(&mut self, mut label: Label, at: Position, node: usize, refuel: bool) {
        let (instance, Position { site, day, .. }) = (self.instance, at);
        let (trip, pricer) = (&self.route[label.trip_start..], &mut *self.pricer);
        if instance.is_base(site) {
            label.gain += pricer.filled.get(&label.calls_key).copied().unwrap_or_else(|| {
                let mut earned = 0.0;
                pricer.load(self.ship, trip, label.at.is_resumed, |_, item, share| earned += share * item.gain);
                pricer.filled.insert(label.calls_key, earned);
                earned
            });
            (label.trip_start, label.calls_key, label.earned) = (self.route.len() + 1, 0, [0.0; LANES]);
        } else if !pricer.items.at(day, site).is_empty() && !has_called(trip, day, site) {
            label.calls_key = label.calls_key.wrapping_add(scramble((day * instance.sites + site) as u64));
            label.earned = pricer.completion.earnings(day, site).with(&label.earned);
        }
        for (.., gain) in self.goal.first_calls.iter().filter(|own| (own.0, own.1) == (site, day)) {
            if !has_called(&self.route, day, site) {
                let (key, left) = label.first_calls;
                (label.gain, label.first_calls) =
                    (label.gain + gain, (key.wrapping_add(scramble(!(site as u64 + 1))), left - gain.max(0.0)));
            }
        }
        self.route.push(Visit { site, day, refuel });
        if label.bonus.take().is_some() {
            self.follow_prefixes(&mut label);
        }
        self.enter(&Label { at, node, visits_today: label.visits_today + 1, ..label });
        self.route.pop();
    }

    fn follow_prefixes(&self, label: &mut Label) {
        let sailed = || self.route.iter().map(|visit| (visit.site, visit.day));
        for (prefix, gain) in &self.goal.prefixes {
            if sailed().eq(prefix.iter().copied()) {
                label.gain += gain;
            } else if sailed().eq(prefix.iter().copied().take(self.route.len())) {
                *label.bonus.get_or_insert(0.0) += gain.max(0.0);
            }
        }
    }

    /// Extends a label, unless one that dominates it in gain, hour and fuel has been here with the same calls.
    fn enter(&mut self, label: &Label) {
        if label.bonus.is_some() {
            return self.extend(label);
        }
        let Position { site, day, hour, run_nm, legs, period, .. } = label.at;
        let state = u32::from(period) << 16 | legs << 1 | u32::from(label.visits_today > 0);
        let key = ((day * self.instance.sites + site) as u32, state, label.calls_key ^ label.first_calls.0);
        let burdens = [-label.gain, hour, if self.ship.range_nm.is_finite() { run_nm } else { 0.0 }];
        let dominates = |a: &Burdens, b: &Burdens| a[0] <= b[0] && a[1] <= b[1] && a[2] <= b[2];
        let seen = self.pricer.seen.entry(key).or_default();
        if !seen.iter().any(|other| dominates(other, &burdens)) {
            seen.retain(|other| !dominates(&burdens, other));
            seen.push(burdens);
            self.extend(label);
        }
    }
}

#[inline]
fn best_sum(a: &Lanes, b: &Lanes) -> f32 {
    let higher = |x: f32, y: f32| if x > y { x } else { y };
    let sums: Lanes = std::array::from_fn(|lane| a[lane] + b[lane]);
    let best: [f32; 4] =
        std::array::from_fn(|i| higher(higher(sums[i], sums[i + 4]), higher(sums[i + 8], sums[i + 12])));
    higher(higher(best[0], best[2]), higher(best[1], best[3]))
}
