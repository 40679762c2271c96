//! Where the solvers meet: the best schedule, tours for one another, and the way to and from trips.

use parking_lot::Mutex;

use super::Trip;
use super::check::day_of;
use super::instance::Instance;
use super::plan::{BASE, Maintenance, Manifest, Transfer};
use super::route::{Route, Stops, Tour};
use offing_engine::EPSILON;
use offing_engine::matching::{Likeness, name_vessels};
use offing_model::trip::Stop;
use offing_planner::planner::SinkOf;
use offing_planner::problem::Problem;

pub struct Board<'a, const K: usize> {
    pub instance: &'a Instance<'a, K>,
    pub to_proof: Tray<K>,
    pub to_search: Tray<K>,
    problem: &'a Problem<Maintenance>,
    sink: &'a SinkOf<Maintenance>,
    /// The trips of `start_from` whose vessel is still free on their day.
    earlier: Vec<Earlier<'a, K>>,
    best: Mutex<Option<(f64, Vec<Tour<K>>)>>,
}

/// Tours on their way from one solver to another.
#[derive(Default)]
pub struct Tray<const K: usize>(Mutex<Vec<Tour<K>>>);

struct Earlier<'a, const K: usize> {
    trip: &'a Trip,
    shift: usize,
    /// Those of its stops that are still to be decided.
    stops: Stops,
    /// Its tour, if it still keeps every rule, times included.
    intact: Option<Tour<K>>,
}

impl<'a, const K: usize> Board<'a, K> {
    pub fn new(instance: &'a Instance<K>, problem: &'a Problem<Maintenance>, sink: &'a SinkOf<Maintenance>) -> Self {
        let earlier = problem.start_from.iter().filter_map(|trip| Earlier::new(instance, problem, trip)).collect();
        Self {
            instance,
            problem,
            sink,
            earlier,
            best: Mutex::default(),
            to_proof: Tray::default(),
            to_search: Tray::default(),
        }
    }

    /// Offers a valid schedule for what the fixed trips leave open.
    pub fn offer(&self, tours: Vec<Tour<K>>) {
        let cost = self.instance.fixed_cost + tours.iter().map(|tour| tour.cost).sum::<f64>();
        let mut best = self.best.lock();
        if best.as_ref().is_none_or(|(held, _)| cost < held - EPSILON) && self.sink.offer(self.trips(&tours)).is_some()
        {
            *best = Some((cost, tours));
        }
    }

    pub fn best(&self) -> Option<Vec<Tour<K>>> {
        self.best.lock().as_ref().map(|(_, tours)| tours.clone())
    }

    /// The shifts and stops of the earlier schedule. They may break any rule but the pairing of stops.
    pub fn earlier(&self) -> impl Iterator<Item = (usize, &Stops)> {
        self.earlier.iter().map(|earlier| (earlier.shift, &earlier.stops))
    }

    /// Gives each tour a vessel: the one that had most of its jobs before, where there is a choice.
    fn trips(&self, tours: &[Tour<K>]) -> Vec<Trip> {
        let alike = |tour: &Tour<K>| {
            let shift = tour.shift;
            self.earlier.iter().filter(move |earlier| earlier.shift == shift)
        };
        let mut likenesses = Vec::new();
        for (work, tour) in tours.iter().enumerate() {
            for earlier in alike(tour) {
                let score = earlier.stops.iter().filter(|job| tour.stops.contains(job)).count();
                likenesses.extend((score > 0).then_some(Likeness {
                    score,
                    work,
                    vessel: (tour.shift, earlier.trip.vessel),
                }));
            }
        }
        let able = |work: usize| {
            let shift = tours[work].shift;
            self.instance.shifts[shift].vessels.iter().map(move |vessel| (shift, *vessel))
        };
        let trips = tours.iter().zip(name_vessels(tours.len(), likenesses, able)).filter_map(|(tour, named)| {
            let (_, vessel) = named?;
            let is_as_good =
                |old: &Tour<K>| old.key == tour.key && old.cost <= tour.cost + EPSILON && old.crew.within(tour.crew);
            let mut trip = self.trip(tour, vessel);
            if let Some(old) =
                alike(tour).find(|old| old.trip.vessel == vessel && old.intact.as_ref().is_some_and(is_as_good))
            {
                (trip.depart, trip.stops) = (old.trip.depart, old.trip.stops.clone());
            }
            Some(trip)
        });
        self.problem.fixed.iter().cloned().chain(trips).collect()
    }

    fn trip(&self, tour: &Tour<K>, vessel: usize) -> Trip {
        let calls = tour.stops.iter().enumerate().map(|(position, job)| {
            let (task, is_pick_up) = (self.instance.jobs[usize::from(*job)].task, tour.stops[..position].contains(job));
            Stop::untimed(self.instance.plan.tasks[task].site, Some(Transfer { task, is_pick_up }))
        });
        let detail = Manifest { day: Some(self.instance.shifts[tour.shift].day), technicians: None };
        Trip { vessel, from: BASE, depart: None, stops: calls.chain([Stop::untimed(BASE, None)]).collect(), detail }
    }
}

impl<const K: usize> Tray<K> {
    /// They replace any that have not been taken.
    pub fn leave(&self, tours: Vec<Tour<K>>) {
        *self.0.lock() = tours;
    }

    pub fn take(&self) -> Vec<Tour<K>> {
        std::mem::take(&mut self.0.lock())
    }
}

impl<'a, const K: usize> Earlier<'a, K> {
    fn new(instance: &Instance<K>, problem: &Problem<Maintenance>, trip: &'a Trip) -> Option<Self> {
        let mut shifts = instance.days[day_of(&problem.setting, trip)].shifts.clone();
        let shift = shifts.find(|shift| instance.shifts[*shift].vessels.contains(&trip.vessel))?;
        let tasks = trip.stops.iter().filter_map(|stop| stop.detail).map(|transfer| transfer.task);
        let all: Stops = tasks
            .filter_map(|task| Some(instance.jobs.binary_search_by_key(&task, |job| job.task).ok()? as u16))
            .collect();
        let stops: Stops =
            all.iter().copied().filter(|job| all.iter().filter(|other| *other == job).count() == 2).collect();
        let bare = Trip { detail: Manifest { technicians: None, ..trip.detail }, ..trip.clone() };
        let is_intact = stops.len() == trip.calls().len()
            && problem.check(&[bare]).violations.iter().all(|violation| !violation.pointer.starts_with("/trips"));
        let intact = is_intact.then(|| Route::new(instance, shift, stops.clone())).flatten().map(|route| route.tour);
        Some(Self { trip, shift, stops, intact })
    }
}
