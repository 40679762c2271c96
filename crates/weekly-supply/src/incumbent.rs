//! Where solvers hand in schedules and bounds: it adds the fixed trips, and names the vessels.

use parking_lot::Mutex;

use super::WeeklySupply;
use super::instance::{Charter, Departure, Instance, Stops};
use super::parameters::PARAMETERS;
use super::plan::{Rates, Sailing, WeeklyTrip};
use super::voyages::cheapest_order;
use offing_engine::matching::{Likeness, name_vessels};
use offing_engine::run::Run;
use offing_model::trip::Stop;
use offing_planner::planner::SinkOf;
use offing_planner::problem::Problem;

/// All costs here leave out the settled cost.
pub struct Incumbent<'a> {
    pub instance: &'a Instance<'a>,
    pub run: &'a Run,
    problem: &'a Problem<WeeklySupply>,
    sink: &'a SinkOf<WeeklySupply>,
    /// That of the fixed trips, and in the search for the nearest schedule, of the platforms that it must leave out.
    pub settled_cost: f64,
    /// The trips of the earlier schedule, each with its vessel.
    pub earlier: Vec<(usize, Departure)>,
    /// The latest fleets that the tree has worked on, as vessels of each class, the newest first.
    promising: Mutex<Vec<Vec<usize>>>,
}

impl<'a> Incumbent<'a> {
    pub fn new(
        problem: &'a Problem<WeeklySupply>,
        instance: &'a Instance,
        run: &'a Run,
        sink: &'a SinkOf<WeeklySupply>,
    ) -> Self {
        let left_out = instance.left_out as f64 * instance.unmet_cost.unwrap_or(0.0);
        let settled_cost = problem.check(&problem.fixed).objective.unwrap_or(0.0) + left_out;
        let earlier = departures(instance, &problem.start_from);
        Self { instance, run, problem, sink, settled_cost, earlier, promising: Mutex::default() }
    }

    /// Tells the search of a fleet that may hold a better schedule.
    pub fn suggest(&self, fleet: &[usize]) {
        let mut promising = self.promising.lock();
        promising.retain(|own| own != fleet);
        promising.insert(0, fleet.to_vec());
        promising.truncate(PARAMETERS.promising_fleets);
    }

    pub fn promising_fleets(&self) -> Vec<Vec<usize>> {
        self.promising.lock().clone()
    }

    pub fn best_cost(&self) -> f64 {
        self.run.best_cost() - self.settled_cost
    }

    pub fn prove_bound(&self, bound: f64) {
        self.run.prove_bound(bound + self.settled_cost);
    }

    /// Hands in a schedule that the solver holds to be valid, and gives the checker's cost.
    pub fn offer(&self, charters: &[Charter]) -> Option<f64> {
        self.sink.offer(self.trips(charters)).map(|cost| cost - self.settled_cost)
    }

    /// Hands in a schedule that may be invalid.
    pub fn try_offer(&self, charters: &[Charter]) {
        let _ = self.sink.try_offer(self.trips(charters));
    }

    pub fn fixed(&self) -> &[WeeklyTrip] {
        &self.problem.fixed
    }

    /// The trips of the best schedule that are not fixed, each with its vessel.
    pub fn best(&self) -> Vec<(usize, Departure)> {
        let fixed = departures(self.instance, self.fixed());
        let mut all = self.sink.best().map_or_else(Vec::new, |trips| departures(self.instance, &trips));
        all.retain(|(vessel, own)| !fixed.iter().any(|other| (other.0, other.1.day) == (*vessel, own.day)));
        all
    }

    fn trips(&self, charters: &[Charter]) -> Vec<WeeklyTrip> {
        let mut trips = self.problem.fixed.clone();
        for (charter, vessel) in charters.iter().zip(self.vessels_for(charters)) {
            let rates = &self.instance.classes[charter.class].terms.rates;
            for mut departure in charter.departures.iter().cloned() {
                // With a shortfall cost, bounds speak of the cheapest orders only, so no other may be used.
                if self.instance.plan.prices_shortfall() {
                    departure.stops = cheapest_order(self.instance, *rates, &departure.stops, self.run);
                }
                let sites = self.familiar_order(rates, &departure).iter().map(|site| usize::from(*site)).chain([0]);
                let stops = sites.map(|site| Stop::untimed(site, ())).collect();
                let detail = Sailing { day: Some(departure.day), voyage_days: None };
                trips.push(WeeklyTrip { vessel, from: 0, depart: None, stops, detail });
            }
        }
        trips
    }

    /// Vessels of a class are interchangeable, so each week goes to the one whose earlier week was most like it.
    fn vessels_for(&self, charters: &[Charter]) -> Vec<usize> {
        let mut likenesses = Vec::new();
        for (work, charter) in charters.iter().enumerate() {
            let class = &self.instance.classes[charter.class].members;
            let mut shared = std::collections::BTreeMap::<usize, usize>::new();
            for (vessel, old) in self.earlier.iter().filter(|(vessel, _)| class.binary_search(vessel).is_ok()) {
                for new in charter.departures.iter().filter(|new| new.day == old.day) {
                    *shared.entry(*vessel).or_default() +=
                        1 + new.stops.iter().filter(|site| old.stops.contains(site)).count();
                }
            }
            likenesses.extend(shared.into_iter().map(|(vessel, score)| Likeness { score, work, vessel }));
        }
        let class = |work: usize| &self.instance.classes[charters[work].class].members;
        let named = name_vessels(charters.len(), likenesses, |work| class(work).iter().copied());
        named.into_iter().enumerate().map(|(work, vessel)| vessel.unwrap_or(class(work)[0])).collect()
    }

    /// The earlier schedule's order of the same stops on the same day, where that is just as good.
    fn familiar_order<'s>(&'s self, rates: &Rates, new: &'s Departure) -> &'s Stops {
        let instance = self.instance;
        let worth = |stops: &Stops| {
            let mut served = Vec::new();
            let distinct = usize::from(instance.plan.rules.distinct_visit_days);
            let timing = instance.sail(rates, stops.iter().copied(), |site, day| served.push((site, day * distinct)));
            served.sort_unstable();
            let length = instance.length(timing.hours);
            (timing.cost + instance.shortfall_cost(rates, stops, length), (length, served))
        };
        let is_as_good = |old: &&Departure| {
            let ((old_cost, old_days), (new_cost, new_days)) = (worth(&old.stops), worth(&new.stops));
            old_days == new_days && (old_cost - new_cost).abs() <= 1e-11 * new_cost
        };
        let alike = self.earlier.iter().map(|(_, old)| old).filter(|old| {
            old.day == new.day && old.stops.len() == new.stops.len() && old.stops.contains(&new.stops[0])
        });
        &alike.into_iter().find(is_as_good).unwrap_or(new).stops
    }
}

fn departures(instance: &Instance, trips: &[WeeklyTrip]) -> Vec<(usize, Departure)> {
    let dated = trips.iter().filter_map(|trip| {
        let timed = trip.depart.map(|depart| ((depart - instance.plan.departs) / 24.0).round() as usize % 7);
        let stops = trip.calls().iter().map(|stop| stop.site as u16).collect();
        Some((trip.vessel, Departure { day: trip.detail.day.or(timed)?, stops }))
    });
    dated.collect()
}
