//! The arc-flow model of Halvorsen-Weare and Fagerholt, on HiGHS.
//!
//! Each vessel and day has its own flow through the platforms, with a start time at each. Two things have no compact
//! form: the shortfall, and that a vessel may not put a service off to another day. Both are added as cuts on the
//! routes that a solution uses, and the program is solved again.

mod routes;

use rustc_hash::FxHashSet;

use super::bound::fewest_vessels;
use super::heuristic::Search;
use super::incumbent::Incumbent;
use super::instance::{Charter, Instance, Stops};
use super::parameters::PARAMETERS;
use super::week::{each, has};
use offing_engine::highs::{Lp, MipEvent};
use offing_model::stats::Reach;

/// Smaller numbers are too near HiGHS's tolerances, where its presolve can lose solutions. They are rounded to the
/// side that relaxes the row.
const LEAST_NUMBER: f64 = 1e-4;
const UNBOUNDED: f64 = f64::INFINITY;

type Terms = Vec<(usize, f64)>;

/// The columns of one vessel's voyage on one day. Node 0 is the base, and node `i` is wanting site `i - 1`.
struct Flow {
    vessel: usize,
    class: usize,
    day: usize,
    arcs: Vec<Vec<usize>>,
    /// By node. The base's says whether the voyage is sailed.
    visits: Vec<usize>,
    /// By node, where it matters: one for each number of days from departure to service.
    service_days: Vec<Vec<usize>>,
    lengths: Vec<(u8, usize)>,
    /// As a share of [`ArcFlow::worst_shortfall`]. HiGHS can stall on a column that it finds to be whole and unbounded.
    shortfall: usize,
}

struct ArcFlow<'a> {
    instance: &'a Instance<'a>,
    /// The site of each node.
    sites: Vec<usize>,
    flows: Vec<Flow>,
}

/// Gives whether it proved that no schedule exists.
pub fn solve(incumbent: &Incumbent) -> bool {
    let (instance, run) = (incumbent.instance, incumbent.run);
    if 7 * instance.setting.fleet.len() * (instance.wanting.len() + 1).pow(2) * (instance.wanting.len() + 20)
        > PARAMETERS.most_milp_entries
    {
        run.limit_proof(Reach::Quick, "the plan has too many platforms and vessels for the method milp");
        return false;
    }
    let mut lp = Lp::new();
    lp.set_option("mip_feasibility_tolerance", 1e-7);
    let program = ArcFlow::new(instance, &mut lp);
    let (mut cut, mut is_presolved) = (FxHashSet::default(), true);
    while !run.stopped() {
        let mut routes = Vec::new();
        let end = lp.solve_mip(run, &[], |event| match event {
            MipEvent::Bound(bound) => incumbent.prove_bound(bound),
            MipEvent::Solution(values) => {
                let charters = program.charters(values);
                incumbent.try_offer(&charters);
                routes.extend(
                    charters.into_iter().flat_map(|charter| charter.departures).map(|departure| departure.stops),
                );
            }
        });
        if end.bound == UNBOUNDED {
            // No such verdict stands against a schedule that the search can find.
            let found = |charters: Vec<Charter>, _| _ = incumbent.offer(&charters);
            let is_refuted = incumbent.best_cost().is_finite()
                || Search::new(instance, &[], run.rng(0), &found).find_valid(PARAMETERS.first_tries, run);
            if !is_refuted || !std::mem::take(&mut is_presolved) {
                return !is_refuted;
            }
            lp.set_option("presolve", "off");
            continue;
        }
        incumbent.prove_bound(end.bound);
        let reversed: Vec<Stops> = routes.iter().map(|stops| stops.iter().rev().copied().collect()).collect();
        routes.extend(reversed);
        routes.retain(|stops| cut.insert(stops.clone()));
        if routes.is_empty() {
            break;
        }
        routes.iter().take_while(|_| !run.stopped()).for_each(|stops| program.cut(stops, incumbent, &mut lp));
    }
    false
}

fn down(number: f64) -> f64 {
    if number < LEAST_NUMBER { 0.0 } else { number }
}

fn up(number: f64) -> f64 {
    if number > 0.0 { number.max(LEAST_NUMBER) } else { 0.0 }
}

/// Without the rounding error that the other solvers forgive, which HiGHS forgives by itself.
fn tidy(number: f64) -> f64 {
    if (number - number.round()).abs() < 1e-8 { number.round() } else { number }
}

fn binary(lp: &mut Lp, cost: f64) -> usize {
    lp.add_integer(cost, 0.0, 1.0, &[])
}

fn sum(columns: impl IntoIterator<Item = usize>, last: (usize, f64)) -> Terms {
    columns.into_iter().map(|column| (column, 1.0)).chain([last]).collect()
}

impl<'a> ArcFlow<'a> {
    fn new(instance: &'a Instance, lp: &mut Lp) -> Self {
        let mut program = Self {
            instance,
            sites: [0].into_iter().chain(instance.wanting.iter().copied()).collect(),
            flows: Vec::new(),
        };
        let mut fleet = Terms::new();
        for (index, class) in instance.classes.iter().enumerate() {
            let mut previous = None;
            for &vessel in &class.members {
                let first = program.flows.len();
                for day in (0..7).filter(|day| class.weeks.iter().any(|week| week[*day] > 0)) {
                    let flow = program.flow(vessel, index, day, lp);
                    program.time(&flow, lp);
                    program.tighten(&flow, lp);
                    program.flows.push(flow);
                }
                let chartered = program.charter(&program.flows[first..], lp);
                fleet.push((chartered, 1.0));
                if let Some(previous) = previous.replace(chartered) {
                    lp.add_row(0.0, 1.0, &[(previous, 1.0), (chartered, -1.0)]);
                }
            }
        }
        lp.add_row(fewest_vessels(instance).unwrap_or(0) as f64, UNBOUNDED, &fleet);
        for day in 0..7 {
            lp.add_row(0.0, instance.departures[day] as f64, &program.visits(0, 1 << day));
        }
        (1..program.sites.len()).for_each(|node| program.spread(node, lp));
        program
    }

    /// Flow conservation, stops and deck.
    fn flow(&self, vessel: usize, class: usize, day: usize, lp: &mut Lp) -> Flow {
        let (instance, sites) = (self.instance, &self.sites);
        let (terms, rules) = (&instance.classes[class].terms, &instance.plan.rules);
        let mut arc = |from: usize, to: usize| {
            let sailing = terms.rates.sailing_per_h * instance.nm(from, to) / terms.rates.speed_kn;
            lp.add_integer(
                sailing + terms.rates.service_per_h * instance.needs[to].service_h,
                0.0,
                f64::from(from != to && (to == 0 || instance.classes[class].may_call[to])),
                &[],
            )
        };
        let arcs: Vec<Vec<usize>> = sites.iter().map(|from| sites.iter().map(|to| arc(*from, *to)).collect()).collect();
        let visits: Vec<usize> = sites.iter().map(|_| binary(lp, 0.0)).collect();
        for (node, visit) in visits.iter().enumerate() {
            lp.add_row(0.0, 0.0, &sum(arcs[node].iter().copied(), (*visit, -1.0)));
            lp.add_row(0.0, 0.0, &sum(arcs.iter().map(|from| from[node]), (*visit, -1.0)));
            lp.add_row(0.0, 1.0, &[(visits[0], 1.0), (*visit, -1.0)]);
        }
        let calls = || visits[1..].iter().copied();
        lp.add_row(0.0, UNBOUNDED, &sum(calls(), (visits[0], -(rules.min_stops as f64))));
        lp.add_row(-UNBOUNDED, 0.0, &sum(calls(), (visits[0], -(rules.max_stops as f64))));
        let loads = calls().zip(&sites[1..]).map(|(visit, site)| (visit, down(instance.needs[*site].m2)));
        lp.add_row(-UNBOUNDED, 0.0, &loads.chain([(visits[0], -up(terms.deck_m2))]).collect::<Terms>());
        let longest = instance.classes[class].weeks.iter().map(|week| week[day]).max().unwrap_or(0);
        let lengths: Vec<(u8, usize)> =
            (rules.min_voyage_days as u8..=longest).map(|length| (length, binary(lp, 0.0))).collect();
        lp.add_row(0.0, 0.0, &sum(lengths.iter().map(|(_, column)| *column), (visits[0], -1.0)));
        let service_days = sites.iter().map(|site| {
            let matters = *site > 0 && (rules.distinct_visit_days || instance.needs[*site].hours.is_some());
            (0..if matters { longest + 2 } else { 0 }).map(|_| binary(lp, 0.0)).collect()
        });
        let service_days = service_days.collect();
        Flow {
            vessel,
            class,
            day,
            arcs,
            visits,
            service_days,
            lengths,
            shortfall: lp.add_column(self.worst_shortfall(class), 0.0, 1.0, &[]),
        }
    }

    fn worst_shortfall(&self, class: usize) -> f64 {
        let deck_m2 = self.instance.classes[class].terms.deck_m2.min(self.instance.cargo_m2());
        self.instance.plan.robustness.shortfall_cost_per_m2 * (deck_m2 + 1.0)
    }

    /// Rows that whole solutions keep anyway: no loop of two platforms, and the miles to each platform and back.
    /// Without them the relaxation circles among the platforms, and hardly leaves the base.
    fn tighten(&self, flow: &Flow, lp: &mut Lp) {
        let (instance, sites) = (self.instance, &self.sites);
        let legs = sites
            .iter()
            .zip(&flow.arcs)
            .flat_map(|(from, arcs)| sites.iter().zip(arcs).map(|(to, arc)| (*arc, up(instance.nm(*from, *to)))));
        let legs: Terms = legs.collect();
        for (node, site) in sites.iter().enumerate().skip(1) {
            let round_trip = (flow.visits[node], -down(instance.miles.round_trip(*site) - LEAST_NUMBER));
            lp.add_row(0.0, UNBOUNDED, &[&legs[..], &[round_trip]].concat());
            for other in (1..sites.len()).filter(|other| *other != node) {
                lp.add_row(
                    -1.0,
                    0.0,
                    &sum([flow.arcs[node][other], flow.arcs[other][node]], (flow.visits[node], -1.0)),
                );
            }
        }
    }

    /// Start times, which also forbid subtours, and the voyage's waiting and length.
    fn time(&self, flow: &Flow, lp: &mut Lp) {
        let (instance, sites) = (self.instance, &self.sites);
        let rates = &instance.classes[flow.class].terms.rates;
        let most_h = up(tidy(instance.hours_in(instance.longest[flow.day])));
        // The base's time is that of the return.
        let times: Vec<usize> = sites.iter().map(|_| lp.add_column(0.0, 0.0, most_h, &[])).collect();
        let ranks: Vec<usize> = sites.iter().map(|_| lp.add_column(0.0, 0.0, sites.len() as f64, &[])).collect();
        let mut duration = vec![(lp.add_column(rates.waiting_per_h, 0.0, most_h, &[]), 1.0), (times[0], -1.0)];
        for (from, to) in
            (0..sites.len()).flat_map(|from| (0..sites.len()).map(move |to| (from, to))).filter(|(a, b)| a != b)
        {
            let hours =
                down(instance.needs[sites[from]].service_h + instance.nm(sites[from], sites[to]) / rates.speed_kn);
            let arc = flow.arcs[from][to];
            duration.push((arc, hours));
            if from == 0 {
                lp.add_row(0.0, UNBOUNDED, &[(times[to], 1.0), (arc, -hours)]);
                continue;
            }
            lp.add_row(-most_h, UNBOUNDED, &[(times[to], 1.0), (times[from], -1.0), (arc, -hours - most_h)]);
            // Times cannot rule out a loop that takes none.
            if to > 0 && hours < 1e-3 {
                let count = sites.len() as f64;
                lp.add_row(-count, UNBOUNDED, &[(ranks[to], 1.0), (ranks[from], -1.0), (arc, -1.0 - count)]);
            }
        }
        lp.add_row(0.0, 0.0, &duration);
        let lengths = flow.lengths.iter().map(|(length, column)| (*column, up(tidy(instance.hours_in(*length)))));
        lp.add_row(0.0, UNBOUNDED, &lengths.chain([(times[0], -1.0)]).collect::<Terms>());
        for (node, days) in flow.service_days.iter().enumerate().filter(|(_, days)| !days.is_empty()) {
            let need = &instance.needs[sites[node]];
            let (first, last) = need.hours.map_or((0.0, 24.0), |(opens, closes)| (opens, closes - need.service_h));
            let within = |clock: f64, spare: f64| {
                let starts = days
                    .iter()
                    .enumerate()
                    .map(|(day, column)| (*column, tidy(spare + instance.plan.departs - 24.0 * day as f64 - clock)));
                starts.chain([(times[node], 1.0)]).collect::<Terms>()
            };
            lp.add_row(0.0, 0.0, &sum(days.iter().copied(), (flow.visits[node], -1.0)));
            lp.add_row(0.0, UNBOUNDED, &within(first, 0.0));
            lp.add_row(-UNBOUNDED, most_h, &within(last, most_h));
        }
    }

    /// One vessel's charter and bonus, and that its voyages do not overlap. Gives whether it is chartered.
    fn charter(&self, flows: &[Flow], lp: &mut Lp) -> usize {
        let class = &self.instance.classes[flows[0].class];
        let chartered = binary(lp, class.charter(1));
        let voyages = || flows.iter().map(|flow| flow.visits[0]);
        lp.add_row(0.0, UNBOUNDED, &sum(voyages(), (chartered, -1.0)));
        for (node, site) in self.sites.iter().enumerate() {
            let most = class.most_voyages.min(if node == 0 { 7 } else { self.instance.needs[*site].visits });
            lp.add_row(-UNBOUNDED, 0.0, &sum(flows.iter().map(|flow| flow.visits[node]), (chartered, -(most as f64))));
        }
        if let Some(heavy) = (2..=7).find(|count| class.charter(*count) > class.charter(1)) {
            let loses_bonus = binary(lp, class.charter(heavy) - class.charter(1));
            lp.add_row(-UNBOUNDED, (heavy - 1) as f64, &sum(voyages(), (loses_bonus, -7.0)));
        }
        let lengths =
            || flows.iter().flat_map(|flow| flow.lengths.iter().map(|(length, column)| (flow.day, *length, *column)));
        for day in 0..7 {
            let away = lengths().filter(|(leaves, length, _)| (day + 7 - leaves) % 7 < usize::from(*length));
            lp.add_row(-UNBOUNDED, 0.0, &sum(away.map(|(.., column)| column), (chartered, -1.0)));
        }
        let days: Terms = lengths().map(|(_, length, column)| (column, f64::from(length))).collect();
        lp.add_row(0.0, class.days_left() as f64, &days);
        chartered
    }

    /// The visits to a node that leave on any of `days`.
    fn visits(&self, node: usize, days: u8) -> Terms {
        self.flows.iter().filter(|flow| has(days, flow.day)).map(|flow| (flow.visits[node], 1.0)).collect()
    }

    /// A platform's visits, and their spread over the week.
    fn spread(&self, node: usize, lp: &mut Lp) {
        let (need, platform) = (&self.instance.needs[self.sites[node]], self.instance.plan.platform(self.sites[node]));
        let mut limit = |days: u8, fewest: usize, most: usize| {
            let fixed = f64::from((days & need.fixed_days).count_ones());
            lp.add_row(fewest as f64 - fixed, most as f64 - fixed, &self.visits(node, days));
        };
        limit(0x7f, platform.visits, platform.visits);
        let (run, fewest, most) =
            [(1, 0, 1), (3, 0, 1), (3, 1, 3), (4, 2, 4), (2, 1, 2), (1, 0, 1), (1, 0, 1)][platform.visits - 1];
        for day in 0..7 {
            limit(1 << day, usize::from(has(platform.departure_days, day)), 1);
            limit((day..day + run).fold(0, |days, day| days | 1 << (day % 7)), fewest, most);
        }
        for weekday in each(if self.instance.plan.rules.distinct_visit_days { 0x7f } else { 0 }) {
            let served = self.flows.iter().flat_map(|flow| {
                let days = flow.service_days[node].iter().enumerate();
                days.filter(move |(after, _)| (flow.day + after) % 7 == weekday).map(|(_, column)| (*column, 1.0))
            });
            lp.add_row(0.0, f64::from(!has(need.fixed_service_days, weekday)), &served.collect::<Terms>());
        }
    }
}
