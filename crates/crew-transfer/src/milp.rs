//! The paper's arc-flow model, on HiGHS.
//!
//! Each vessel and day has its own graph: the platforms, and a copy of the base before and after each possible trip.
//! Binaries choose arcs. Two flows on them carry those to be delivered and those picked up, within the seats.
//! Times follow the arcs by big-M rows, each with the least M that the windows allow (the paper's appendix A).

use super::incumbent::Incumbent;
use super::instance::{Instance, Way};
use super::parameters::PARAMETERS;
use super::plan::BASE;
use super::route::{Call, HOME, Route};
use super::shift::Shift;
use offing_engine::highs::{Lp, MipEvent};
use offing_engine::run::Run;
use offing_model::stats::Reach;

/// An arc that takes less time than this cannot be trusted to rule out a loop.
const INSTANT_H: f64 = 1e-3;
const NO_LIMIT: f64 = f64::INFINITY;

type Terms = Vec<(usize, f64)>;

/// Solves it unless it is too large. Gives whether it has proven that there is no schedule.
pub fn solve(incumbent: &Incumbent, run: &Run) -> bool {
    let instance = &incumbent.instance;
    if arcs(instance) > PARAMETERS.milp_arcs {
        run.limit_proof(Reach::Quick, format!("the compact model would have more than {} arcs", PARAMETERS.milp_arcs));
        return false;
    }
    let mut lp = Lp::new();
    lp.set_option("mip_feasibility_tolerance", 1e-7);
    lp.add_column(instance.fixed_cost, 1.0, 1.0, &[]);
    let mut graphs = Vec::new();
    for (index, day) in instance.days.iter().enumerate() {
        let sites: Vec<usize> = instance.worth_a_stop(index).collect();
        for (shift, members) in day.shifts.iter().map(|shift| shift.members.len()).enumerate() {
            let empty = instance.idle_route(index, shift);
            graphs.extend((0..members).filter_map(|_| Graph::new(&mut lp, instance, empty.clone(), &sites)));
        }
    }
    add_demands(&mut lp, instance, &graphs);
    let end = lp.solve_mip(run, &[], |event| match event {
        MipEvent::Bound(bound) => run.prove_bound(bound),
        MipEvent::Solution(values) => {
            _ = incumbent.offer(graphs.iter().filter_map(|graph| graph.route(values)).collect(), run)
        }
    });
    run.prove_bound(end.bound);
    end.bound == f64::INFINITY && run.best_cost() == f64::INFINITY
}

/// The model has no trips under way, and no people who are brought back.
pub fn takes(instance: &Instance) -> bool {
    !instance.has_trips_at_sea()
}

/// Whether HiGHS stands a chance of a useful bound.
pub fn is_small(instance: &Instance) -> bool {
    takes(instance) && arcs(instance) <= PARAMETERS.stand_in_arcs
}

fn arcs(instance: &Instance) -> usize {
    let days = instance.days.iter().enumerate().map(|(index, day)| {
        let sites = instance.worth_a_stop(index).count();
        day.shifts
            .iter()
            .map(|shift| shift.members.len() * sites * (sites + 2 * shift.vessel.max_trips_per_day.min(sites)))
            .sum::<usize>()
    });
    days.sum()
}

/// Each way, people are moved or join a backlog, as far as that has room.
fn add_demands(lp: &mut Lp, instance: &Instance, graphs: &[Graph]) {
    let mut yesterday = vec![[None; 2]; instance.sites()];
    for (index, day) in instance.days.iter().enumerate() {
        let own = &graphs[graphs.partition_point(|graph| graph.empty.day < index)
            ..graphs.partition_point(|graph| graph.empty.day <= index)];
        for (site, need) in day.needs.iter().enumerate() {
            let stops = own
                .iter()
                .flat_map(|graph| &graph.nodes)
                .filter(|node| node.site == site)
                .filter_map(|node| node.people);
            for (way, demand) in Way::BOTH.into_iter().zip(need.demands) {
                let before = yesterday[site][way].take();
                if demand.most > 0 {
                    let left = lp.add_column(instance.night_cost(way), 0.0, demand.most_left().into(), &[]);
                    let backlogs = [(left, 1.0)].into_iter().chain(before.map(|before| (before, -1.0)));
                    let terms: Terms = stops.clone().map(|people| (people[way], 1.0)).chain(backlogs).collect();
                    lp.add_row(demand.request.into(), demand.request.into(), &terms);
                    yesterday[site][way] = Some(left);
                }
            }
        }
    }
}

/// One vessel's day. Its nodes are the platforms, and then each trip's departure and return.
struct Graph {
    empty: Route,
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
    platforms: usize,
}

struct Node {
    site: usize,
    /// The variable of the start of service, the departure or the return, in hours from the first departure, and its range.
    time: usize,
    window: (f64, f64),
    /// At a platform: the variables of those delivered and those picked up.
    people: Option<[usize; 2]>,
    /// The hours of lifting, and the most that they can be.
    lifting: Terms,
    longest_lifting_h: f64,
}

struct Arc {
    from: usize,
    to: usize,
    used: usize,
    /// Those aincumbent who are to be delivered, and those who have been picked up.
    flows: [usize; 2],
}

impl Graph {
    /// `None` if the vessel can stop nowhere.
    fn new(lp: &mut Lp, instance: &Instance, empty: Route, sites: &[usize]) -> Option<Self> {
        let shift = instance.shift(&empty);
        let reachable = sites.iter().filter(|site| instance.most_moved(empty.day, shift, **site).is_some());
        let mut nodes: Vec<Node> = reachable.map(|site| platform(lp, instance, &empty, *site)).collect();
        let (platforms, window) = (nodes.len(), (0.0, length_h(shift)));
        let trips = shift.vessel.max_trips_per_day.min(platforms);
        nodes.extend((0..2 * trips).map(|_| Node {
            site: BASE,
            time: lp.add_column(0.0, window.0, window.1, &[]),
            window,
            people: None,
            lifting: Terms::new(),
            longest_lifting_h: 0.0,
        }));
        let mut graph = Self { empty, nodes, arcs: Vec::new(), platforms };
        graph.add_arcs(lp, instance);
        graph.add_trips(lp, instance);
        graph.add_flows(lp, shift.vessel.seats as f64);
        graph.add_times(lp, instance);
        (platforms > 0).then_some(graph)
    }

    fn departures(&self) -> impl Iterator<Item = usize> + use<> {
        (self.platforms..self.nodes.len()).step_by(2)
    }

    fn add_arcs(&mut self, lp: &mut Lp, instance: &Instance) {
        let vessel = &instance.shift(&self.empty).vessel;
        let mut ends = Vec::new();
        for node in 0..self.platforms {
            ends.extend((0..self.platforms).filter(|to| *to != node).map(|to| (node, to)));
            ends.extend(self.departures().flat_map(|departure| [(departure, node), (node, departure + 1)]));
        }
        for (from, to) in ends {
            let (a, b) = (self.nodes[from].site, self.nodes[to].site);
            let charter = if from == self.platforms { vessel.day_rate } else { 0.0 };
            let cost = charter
                + vessel.sailing_cost_per_h * instance.leg_h(vessel, a, b)
                + vessel.service_cost_per_h * instance.setup_h[b];
            // Nobody is still to be delivered on the way home, and nobody has been picked up on the way out.
            let flows =
                [b, a].map(|end| lp.add_column(0.0, 0.0, if end == BASE { 0.0 } else { vessel.seats as f64 }, &[]));
            self.arcs.push(Arc { from, to, used: lp.add_integer(cost, 0.0, 1.0, &[]), flows });
        }
    }

    /// The variable that `of` picks on each arc into a node, and on each arc out of it, with a coefficient.
    fn entering(&self, node: usize, coefficient: f64, of: impl Fn(&Arc) -> usize) -> Terms {
        self.arcs.iter().filter(|arc| arc.to == node).map(|arc| (of(arc), coefficient)).collect()
    }

    fn leaving(&self, node: usize, coefficient: f64, of: impl Fn(&Arc) -> usize) -> Terms {
        self.arcs.iter().filter(|arc| arc.from == node).map(|arc| (of(arc), coefficient)).collect()
    }

    /// Trips are made in order, each within its longest time and a spell of the shift, with a turnaround between them.
    fn add_trips(&self, lp: &mut Lp, instance: &Instance) {
        let shift = instance.shift(&self.empty);
        let sails = |departure: usize, coefficient: f64| self.leaving(departure, coefficient, |arc| arc.used);
        for departure in self.departures() {
            let (leaves, back) = (self.nodes[departure].time, self.nodes[departure + 1].time);
            lp.add_row(0.0, 0.0, &[sails(departure, 1.0), self.entering(departure + 1, -1.0, |arc| arc.used)].concat());
            lp.add_row(0.0, shift.vessel.max_trip_h, &[(back, 1.0), (leaves, -1.0)]);
            if departure == self.platforms {
                lp.add_row(0.0, 1.0, &sails(departure, 1.0));
            } else {
                lp.add_row(0.0, NO_LIMIT, &[sails(departure - 2, 1.0), sails(departure, -1.0)].concat());
                let rest = vec![(leaves, 1.0), (self.nodes[departure - 1].time, -1.0)];
                lp.add_row(0.0, NO_LIMIT, &[rest, sails(departure, -instance.turnaround_h)].concat());
            }
            if shift.spells.len() > 1 {
                let chosen: Vec<usize> = shift.spells.iter().map(|_| lp.add_integer(0.0, 0.0, 1.0, &[])).collect();
                let terms = |of: &dyn Fn(&(f64, f64)) -> f64| {
                    chosen.iter().copied().zip(shift.spells.iter().map(of)).collect::<Terms>()
                };
                let zero = shift.opens();
                lp.add_row(1.0, 1.0, &terms(&|_| 1.0));
                lp.add_row(0.0, NO_LIMIT, &[vec![(leaves, 1.0)], terms(&|(from, _)| zero - from)].concat());
                lp.add_row(
                    0.0,
                    NO_LIMIT,
                    &[vec![(back, -1.0)], terms(&|(from, until)| until.max(*from) - zero)].concat(),
                );
            }
        }
    }

    fn add_flows(&self, lp: &mut Lp, seats: f64) {
        for arc in &self.arcs {
            lp.add_row(0.0, NO_LIMIT, &[(arc.used, seats), (arc.flows[0], -1.0), (arc.flows[1], -1.0)]);
        }
        for (node, people) in self.nodes.iter().filter_map(|node| node.people).enumerate() {
            let balance =
                |of: &dyn Fn(&Arc) -> usize| [self.entering(node, 1.0, of), self.leaving(node, -1.0, of)].concat();
            lp.add_row(0.0, 0.0, &balance(&|arc| arc.used));
            lp.add_row(0.0, 1.0, &self.entering(node, 1.0, |arc| arc.used));
            for (way, sign) in [(0, -1.0), (1, 1.0)] {
                lp.add_row(0.0, 0.0, &[balance(&|arc| arc.flows[way]), vec![(people[way], sign)]].concat());
                lp.add_row(
                    0.0,
                    NO_LIMIT,
                    &[self.entering(node, seats, |arc| arc.used), vec![(people[way], -1.0)]].concat(),
                );
            }
        }
    }

    fn add_times(&self, lp: &mut Lp, instance: &Instance) {
        let vessel = &instance.shift(&self.empty).vessel;
        let hours = |arc: &Arc| {
            instance.setup_h[self.nodes[arc.from].site]
                + instance.leg_h(vessel, self.nodes[arc.from].site, self.nodes[arc.to].site)
        };
        for arc in &self.arcs {
            let (from, to) = (&self.nodes[arc.from], &self.nodes[arc.to]);
            let big_m = from.window.1 + from.longest_lifting_h + hours(arc) - to.window.0;
            if big_m > 0.0 {
                let terms = [vec![(from.time, 1.0), (to.time, -1.0), (arc.used, big_m)], from.lifting.clone()];
                lp.add_row(-NO_LIMIT, big_m - hours(arc), &terms.concat());
            }
        }
        if self.arcs.iter().any(|arc| hours(arc) < INSTANT_H) {
            let size = self.nodes.len() as f64;
            let ranks: Vec<usize> = self.nodes.iter().map(|_| lp.add_column(0.0, 0.0, size - 1.0, &[])).collect();
            for arc in &self.arcs {
                lp.add_row(-NO_LIMIT, size - 1.0, &[(ranks[arc.from], 1.0), (ranks[arc.to], -1.0), (arc.used, size)]);
            }
            for pair in ranks[self.platforms..].windows(2) {
                lp.add_row(0.0, NO_LIMIT, &[(pair[1], 1.0), (pair[0], -1.0)]);
            }
        }
    }

    fn route(&self, values: &[f64]) -> Option<Route> {
        let next =
            |node: &usize| self.arcs.iter().find(|arc| arc.from == *node && values[arc.used] > 0.5).map(|arc| arc.to);
        let visits = self
            .departures()
            .flat_map(|departure| std::iter::successors(next(&departure), next).take(self.nodes.len()));
        let calls = visits.map(|node| {
            let counts = self.nodes[node].people.map(|people| people.map(|variable| values[variable].round() as u32));
            counts.map_or(HOME, |[deliver, pick_up]| Call { site: self.nodes[node].site, deliver, pick_up })
        });
        Some(Route { calls: calls.collect(), ..self.empty.clone() }).filter(|route| !route.calls.is_empty())
    }
}

fn platform(lp: &mut Lp, instance: &Instance, empty: &Route, site: usize) -> Node {
    let (shift, need, rules) = (instance.shift(empty), &instance.days[empty.day].needs[site], &instance.rules);
    let [opens, closes] = [need.opens, need.closes].map(|moment| (moment - shift.opens()).clamp(0.0, length_h(shift)));
    let most = need.demands.map(|demand| demand.most.min(shift.vessel.seats as u32));
    let people = most.map(|most| lp.add_integer(0.0, 0.0, most.into(), &[]));
    let (lift_cost, basket) = (shift.vessel.service_cost_per_h * rules.lift_h, rules.basket_size as f64);
    let most_lifts = (f64::from(most[0] + most[1]) / basket).ceil();
    let add_lifts = if rules.whole_lifts { Lp::add_integer } else { Lp::add_column };
    let lifts = add_lifts(lp, lift_cost, 0.0, most_lifts, &[]);
    lp.add_row(0.0, NO_LIMIT, &[(lifts, basket), (people[0], -1.0), (people[1], -1.0)]);
    Node {
        site,
        time: lp.add_column(0.0, opens, closes, &[]),
        window: (opens, closes),
        people: Some(people),
        lifting: vec![(lifts, rules.lift_h)],
        longest_lifting_h: instance.service_h(site, most[0] + most[1]) - instance.setup_h[site],
    }
}

/// From the first departure to the last return.
fn length_h(shift: &Shift) -> f64 {
    shift.closes() - shift.opens()
}
