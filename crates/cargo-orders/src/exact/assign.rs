//! Puts the trips of one group on its vessels, or proves that they cannot sail them all.

use rustc_hash::FxHashSet;

use super::PROOF;
use super::column::Column;
use crate::instance::{Instance, Rota, Untimed};
use crate::sailing::Sailing;
use crate::timing::Period;
use offing_engine::{EPSILON, effort};

pub enum Assignment<'a> {
    /// With `is_cheapest`, no other way to sail these trips on so many vessels costs less.
    Done { rotas: Vec<Rota>, is_cheapest: bool },
    /// The vessels cannot sail all of these trips.
    Clash(Vec<&'a Column>),
    /// The search for an order was too long.
    Undecided,
}

/// A trip, with every way to sail it at any speed.
struct Trip<'a> {
    column: &'a Column,
    sailings: Vec<Sailing>,
    least_cost: f64,
}

/// Uses `wanted` vessels if they will do, and no more than `most`. `returns` are those of the trips under way.
pub fn assign<'a>(
    instance: &Instance,
    group: usize,
    columns: &[&'a Column],
    (wanted, most): (usize, usize),
    returns: &[f64],
) -> Assignment<'a> {
    let mut trips = Vec::from_iter(columns.iter().map(|column| {
        let sailings = instance.groups[group].clone().flat_map(|class| instance.sailings(class, &column.jobs));
        let period =
            Period { from: instance.awaited(instance.fastest(group), &column.jobs, returns), ..Period::ALWAYS };
        let sailings = Vec::from_iter(sailings.filter_map(|sailing| sailing.within(period)));
        let least_cost = sailings.iter().flat_map(|sailing| sailing.cost).fold(f64::INFINITY, f64::min);
        Trip { column, sailings, least_cost }
    }));
    trips.sort_by(|a, b| a.column.booking.latest.total_cmp(&b.column.booking.latest));
    let (class, trips) = (instance.fastest(group), Vec::from_iter(&trips));
    let sequence = |trips: &[&Trip], vessels: usize| Sequencer::new(trips, vessels, class.trips).sequences();
    let frugal = if wanted < most { sequence(&trips, wanted).flatten() } else { None };
    match frugal.map_or_else(|| sequence(&trips, most), |sequences| Some(Some(sequences))) {
        None => Assignment::Undecided,
        Some(None) => {
            let mut clash = trips;
            for index in (0..clash.len()).rev() {
                let trip = clash.remove(index);
                if sequence(&clash, most) != Some(None) {
                    clash.insert(index, trip);
                }
            }
            Assignment::Clash(clash.iter().map(|trip| trip.column).collect())
        }
        Some(Some(sequences)) => {
            let mut search =
                Cheapest { instance, group, trips: &trips, returns, most, best: (f64::INFINITY, Vec::new()), steps: 0 };
            search.best = (sequences.iter().map(|sequence| search.cost(sequence)).sum(), sequences);
            let least_cost: f64 = trips.iter().map(|trip| trip.least_cost).sum();
            let is_plain = search.best.0 <= least_cost + wanted as f64 * class.hire_cost + 1e-10 * least_cost.abs();
            let is_cheapest =
                if is_plain { class.hire_cost == 0.0 } else { search.insert(0, &mut Vec::new(), least_cost) };
            let rotas: Option<Vec<Rota>> = search.best.1.iter().map(|sequence| search.rota(sequence)).collect();
            let is_cheapest = is_cheapest || (is_plain && (wanted <= 1 || class.trips == 1));
            rotas.map_or(Assignment::Undecided, |rotas| Assignment::Done { rotas, is_cheapest })
        }
    }
}

/// A depth-first search in which the vessel that is free first takes its next trip, or takes no more.
struct Sequencer<'a> {
    trips: &'a [&'a Trip<'a>],
    trips_each: usize,
    is_open: Vec<bool>,
    vessels: Vec<Vessel>,
    dead_ends: FxHashSet<State>,
}

/// The open trips, and each vessel's free moment and trips made.
type State = (Vec<bool>, Vec<(u64, usize)>);

#[derive(Clone)]
struct Vessel {
    /// Infinity once it takes no more.
    free: f64,
    trips: Vec<usize>,
}

impl Trip<'_> {
    /// When it begins and ends if it is to end soonest, on a vessel that is `free` then.
    fn soonest(&self, free: f64) -> Option<(f64, f64)> {
        let open = self.sailings.iter().filter(|sailing| free <= sailing.begin[1] + EPSILON);
        let periods = open.map(|Sailing { begin, end, .. }| match free.min(begin[1]) {
            free if free <= begin[0] => (begin[0], end[0]),
            free => (free, end[0] + (end[1] - end[0]) * (free - begin[0]) / (begin[1] - begin[0])),
        });
        periods.min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

impl<'a> Sequencer<'a> {
    fn new(trips: &'a [&'a Trip], vessels: usize, trips_each: usize) -> Self {
        let vessels = vec![Vessel { free: f64::MIN, trips: Vec::new() }; vessels.min(trips.len())];
        Self { trips, trips_each, is_open: vec![true; trips.len()], vessels, dead_ends: FxHashSet::default() }
    }

    /// Each vessel's trips, if there is a way. `None` when it runs out of steps.
    fn sequences(mut self) -> Option<Option<Vec<Vec<usize>>>> {
        let is_done = self.search()?;
        Some(is_done.then(|| self.vessels.into_iter().map(|own| own.trips).filter(|own| !own.is_empty()).collect()))
    }

    fn search(&mut self) -> Option<bool> {
        effort::spend(300 + 30 * self.trips.len());
        let open: Vec<usize> = (0..self.trips.len()).filter(|trip| self.is_open[*trip]).collect();
        let first = (0..self.vessels.len()).min_by(|a, b| self.vessels[*a].free.total_cmp(&self.vessels[*b].free));
        let Some(first) = first.filter(|_| !open.is_empty()) else { return Some(open.is_empty()) };
        let free = self.vessels[first].free;
        let active = self.vessels.iter().filter(|vessel| vessel.free.is_finite());
        let trips_left: usize = active.map(|vessel| self.trips_each - vessel.trips.len()).sum();
        let periods: Option<Vec<(f64, f64)>> = open.iter().map(|trip| self.trips[*trip].soonest(free)).collect();
        let Some(periods) = periods.filter(|_| open.len() <= trips_left && self.is_new_state()) else {
            return Some(false);
        };
        if self.dead_ends.len() > PROOF.sequencing_steps {
            return None;
        }
        let first_end = periods.iter().map(|(_, end)| *end).fold(f64::INFINITY, f64::min);
        for (trip, (begin, end)) in open.into_iter().zip(periods) {
            // With trips to spare, a vessel need not sit idle through a trip that it could have sailed.
            if !self.is_limited() && end > first_end && begin > first_end {
                continue;
            }
            let vessel = &mut self.vessels[first];
            vessel.trips.push(trip);
            vessel.free = if vessel.trips.len() < self.trips_each { end } else { f64::INFINITY };
            self.is_open[trip] = false;
            if self.search()? {
                return Some(true);
            }
            self.is_open[trip] = true;
            self.vessels[first].trips.pop();
        }
        self.vessels[first].free = f64::INFINITY;
        let found = self.is_limited() && self.search()?;
        self.vessels[first].free = free;
        Some(found)
    }

    fn is_limited(&self) -> bool {
        self.trips_each < self.trips.len()
    }

    fn is_new_state(&mut self) -> bool {
        let state = |vessel: &Vessel| (vessel.free.to_bits(), if self.is_limited() { vessel.trips.len() } else { 0 });
        let mut vessels: Vec<_> = self.vessels.iter().map(state).collect();
        vessels.sort_unstable();
        self.dead_ends.insert((self.is_open.clone(), vessels))
    }
}

/// Branch and bound for the cheapest rotas, where hire, speeds or the calendar make one order dearer than another.
/// A vessel's other trips cost no less for taking one more.
struct Cheapest<'a> {
    instance: &'a Instance<'a>,
    group: usize,
    trips: &'a [&'a Trip<'a>],
    returns: &'a [f64],
    most: usize,
    best: (f64, Vec<Vec<usize>>),
    steps: usize,
}

impl Cheapest<'_> {
    fn rota(&self, sequence: &[usize]) -> Option<Rota> {
        effort::spend(1_500 * sequence.len());
        let classes = &self.instance.groups[self.group];
        let untimed =
            |trip: &usize| Untimed { jobs: &self.trips[*trip].column.jobs, classes: classes.clone(), depart: None };
        self.instance.timed(self.group, &Vec::from_iter(sequence.iter().map(untimed)), self.returns)
    }

    fn cost(&self, sequence: &[usize]) -> f64 {
        if sequence.is_empty() {
            0.0
        } else {
            self.rota(sequence).map_or(f64::INFINITY, |rota| rota.cost(self.instance))
        }
    }

    /// Tries each place for the trip `next`, and goes on. `bound` has the least cost of the trips to come.
    /// False if it runs out of steps.
    fn insert(&mut self, next: usize, sequences: &mut Vec<Vec<usize>>, bound: f64) -> bool {
        let Some(trip) = self.trips.get(next) else {
            self.best = (bound, sequences.clone());
            return true;
        };
        let (used, trips_each) = (sequences.len(), self.instance.fastest(self.group).trips);
        for vessel in 0..self.most.min(used + 1) {
            sequences.resize(used.max(vessel + 1), Vec::new());
            let rest = bound - trip.least_cost - self.cost(&sequences[vessel]);
            let length = sequences[vessel].len();
            for position in (0..=length).rev().filter(|_| length < trips_each) {
                self.steps += 1;
                sequences[vessel].insert(position, next);
                let bound = rest + self.cost(&sequences[vessel]);
                let is_hopeful = bound < self.best.0 - 1e-12 * bound.abs();
                if self.steps > PROOF.timing_steps || (is_hopeful && !self.insert(next + 1, sequences, bound)) {
                    return false;
                }
                sequences[vessel].remove(position);
            }
        }
        sequences.truncate(used);
        true
    }
}
