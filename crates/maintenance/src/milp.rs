//! The compact model on HiGHS: the thesis's route model for every vessel and day, joined by its master's rows.
//!
//! Job `j` has a drop-off node `2j` and a pick-up node `2j + 1`. Each vessel-day has a binary for each arc.
//! A job is on one trip at most, so all trips share each node's time, rank and count of technicians out.
//! Ranks carry the order of the stops, which times cannot where legs and work take no time.

use super::incumbent::Incumbent;
use super::instance::Instance;
use super::parameters::PARAMETERS;
use super::plan::BASE;
use super::route::{Route, Stops, Tour};
use offing_engine::highs::{Lp, MipEvent};
use offing_engine::run::Run;
use offing_model::stats::Reach;

const NONE: f64 = f64::NEG_INFINITY;
const ANY: f64 = f64::INFINITY;

/// Leaves the quick bound as it is if the model would be too large, or the day is under way.
pub fn solve<const K: usize>(incumbent: &Incumbent<K>, run: &Run) {
    let instance = incumbent.instance;
    let trips: Vec<usize> = (0..instance.shifts.len())
        .flat_map(|shift| std::iter::repeat_n(shift, instance.shifts[shift].vessels.len().min(instance.jobs.len())))
        .collect();
    if 2 * instance.jobs.len().pow(2) * (trips.len() + instance.plan.skills_needed) > PARAMETERS.most_arcs {
        let cause = format!("the compact model would have more than {} arcs", PARAMETERS.most_arcs);
        return run.limit_proof(Reach::Quick, cause);
    }
    if instance.has_begun() || instance.shifts.iter().any(|shift| shift.sharing.len() > 1) {
        return run.limit_proof(Reach::Quick, "the compact model has no trips that are under way");
    }
    let mut program = Program::new(instance);
    trips.into_iter().for_each(|shift| program.add_trip(shift));
    program.link_nodes();
    program.share_jobs_and_technicians();
    program.keep_safety_distance();
    program.keep_chains();

    let start = incumbent.best().map(|tours| program.start(&tours)).unwrap_or_default();
    let Program { mut lp, trips, .. } = program;
    let end = lp.solve_mip(run, &start, |event| match event {
        MipEvent::Bound(bound) => run.prove_bound(instance.fixed_cost + bound),
        MipEvent::Solution(values) => {
            let sailed =
                trips.iter().map(|trip| (trip.shift, trip.stops(values))).filter(|(_, stops)| !stops.is_empty());
            if let Some(tours) = sailed.map(|(shift, stops)| Some(Route::new(instance, shift, stops)?.tour)).collect() {
                incumbent.offer(tours);
            }
        }
    });
    if end.bound == f64::INFINITY {
        run.prove_infeasible(instance.conflict());
    } else {
        run.prove_bound(instance.fixed_cost + end.bound);
    }
}

struct Program<'a, const K: usize> {
    instance: &'a Instance<'a, K>,
    lp: Lp,
    trips: Vec<TripColumns>,
    /// For each node, when its transfer starts, counted from the departure.
    times: Vec<usize>,
    ranks: Vec<usize>,
    /// For each node and skill, how many are out after it.
    out: Vec<Vec<usize>>,
    longest_h: f64,
}

struct TripColumns {
    shift: usize,
    /// From, to and column. `None` is the base.
    arcs: Vec<(Option<usize>, Option<usize>, usize)>,
    /// For each job, whether the trip does it.
    does: Vec<usize>,
    /// For each skill, how many it carries.
    crew: Vec<usize>,
}

impl<'a, const K: usize> Program<'a, K> {
    fn new(instance: &'a Instance<K>) -> Self {
        let (mut lp, nodes) = (Lp::new(), 2 * instance.jobs.len());
        let longest_h = instance.shifts.iter().map(|shift| shift.hours).fold(0.0, f64::max);
        let times: Vec<usize> = (0..nodes).map(|_| lp.add_column(0.0, 0.0, longest_h, &[])).collect();
        let ranks: Vec<usize> = (0..nodes).map(|_| lp.add_column(0.0, 1.0, nodes as f64, &[])).collect();
        let mut out = vec![Vec::new(); nodes];
        for (node, out) in out.iter_mut().enumerate() {
            for skill in 0..instance.plan.skills_needed {
                let least = if node % 2 == 0 { instance.jobs[node / 2].team.0[skill] } else { 0 };
                out.push(lp.add_column(0.0, f64::from(least), most_out(instance, skill), &[]));
            }
        }
        for (index, job) in instance.jobs.iter().enumerate() {
            let (drop_off, pick_up) = (2 * index, 2 * index + 1);
            lp.add_row(job.work_h + instance.plan.transfer_h, ANY, &[(times[pick_up], 1.0), (times[drop_off], -1.0)]);
            lp.add_row(1.0, ANY, &[(ranks[pick_up], 1.0), (ranks[drop_off], -1.0)]);
        }
        Self { instance, lp, trips: Vec::new(), times, ranks, out, longest_h }
    }

    fn add_trip(&mut self, shift: usize) {
        let (instance, terms) = (self.instance, &self.instance.shifts[shift]);
        let suits: Vec<bool> = (0..instance.jobs.len()).map(|job| instance.suits(job, terms)).collect();
        let does = Vec::from_iter((0..instance.jobs.len()).map(|job| {
            self.lp.add_integer(-instance.revenue(job, terms.day), 0.0, f64::from(u8::from(suits[job])), &[])
        }));
        let ends = || (0..2 * instance.jobs.len()).filter(|node| suits[node / 2]).map(Some).chain([None]);
        let mut arcs = Vec::new();
        for (from, to) in
            ends().flat_map(|from| ends().map(move |to| (from, to))).filter(|(from, to)| is_arc(instance, *from, *to))
        {
            arcs.push((from, to, self.lp.add_integer(leg_nm(instance, from, to) * terms.cost_per_nm, 0.0, 1.0, &[])));
        }
        let day = &instance.days[terms.day];
        let available = day.technicians.0[..instance.plan.skills_needed].iter().zip(day.wages);
        let crew = available.map(|(heads, wage)| self.lp.add_column(wage, 0.0, f64::from(*heads), &[])).collect();
        let trip = TripColumns { shift, arcs, does, crew };
        self.add_flow(&trip);
        self.add_limits(&trip);
        self.trips.push(trip);
    }

    /// The trip leaves the base at most once, and passes through both nodes of each job that it does.
    fn add_flow(&mut self, trip: &TripColumns) {
        let mut leaving: Vec<Vec<(usize, f64)>> =
            trip.does.iter().flat_map(|does| [vec![(*does, -1.0)], vec![(*does, -1.0)]]).collect();
        let (mut entering, mut departures) = (leaving.clone(), Vec::new());
        for (from, to, arc) in &trip.arcs {
            from.map_or(&mut departures, |from| &mut leaving[from]).push((*arc, 1.0));
            to.iter().for_each(|to| entering[*to].push((*arc, 1.0)));
        }
        for row in leaving.iter().chain(&entering) {
            self.lp.add_row(0.0, 0.0, row);
        }
        self.lp.add_row(NONE, 1.0, &departures);
        for does in &trip.does {
            self.lp.add_row(0.0, ANY, &[&departures[..], &[(*does, -1.0)]].concat());
        }
    }

    /// The trip keeps its hours, and carries its parts and within its seats all who are out at once.
    fn add_limits(&mut self, trip: &TripColumns) {
        let (instance, terms) = (self.instance, &self.instance.shifts[trip.shift]);
        for (from, to, arc) in &trip.arcs {
            let leg_h = leg_nm(instance, *from, *to) * terms.hours_per_nm;
            if let (None, Some(first)) = (from, to) {
                self.lp.add_row(0.0, ANY, &[(self.times[*first], 1.0), (*arc, -leg_h)]);
            } else if let (Some(last), None) = (from, to) {
                let cut_h = self.longest_h - terms.hours + leg_h + instance.plan.transfer_h;
                self.lp.add_row(NONE, self.longest_h, &[(self.times[*last], 1.0), (*arc, cut_h)]);
            }
        }
        self.lp.add_row(NONE, f64::from(terms.seats), &Vec::from_iter(trip.crew.iter().map(|heads| (*heads, 1.0))));
        if terms.payload_t.is_finite() {
            let parts = trip.does.iter().zip(&instance.jobs).map(|(does, job)| (*does, job.parts_t));
            self.lp.add_row(NONE, terms.payload_t, &Vec::from_iter(parts.filter(|(_, parts_t)| *parts_t > 0.0)));
        }
        for (job, does) in trip.does.iter().enumerate() {
            for (skill, _) in instance.jobs[job].team.skills() {
                let most = most_out(instance, skill);
                self.lp.add_row(
                    NONE,
                    most,
                    &[(self.out[2 * job][skill], 1.0), (trip.crew[skill], -1.0), (*does, most)],
                );
            }
        }
    }

    /// Time, rank and the technicians out all carry on along each arc that any trip uses.
    fn link_nodes(&mut self) {
        let (instance, nodes) = (self.instance, self.times.len());
        let mut uses = vec![Vec::new(); nodes * nodes];
        for trip in &self.trips {
            for (from, to, arc) in trip.arcs.iter().filter_map(|(from, to, arc)| Some(((*from)?, (*to)?, *arc))) {
                uses[from * nodes + to].push((arc, instance.shifts[trip.shift].hours_per_nm));
            }
        }
        for (pair, arcs) in uses.iter().enumerate().filter(|(_, arcs)| !arcs.is_empty()) {
            let (from, to) = (pair / nodes, pair % nodes);
            let mut rises = |before: usize, after: usize, range: f64, step: &dyn Fn(f64) -> f64| {
                let used = arcs.iter().map(|(arc, hours_per_nm)| (*arc, range + step(*hours_per_nm)));
                self.lp.add_row(NONE, range, &Vec::from_iter(used.chain([(before, 1.0), (after, -1.0)])));
            };
            let nm = leg_nm(instance, Some(from), Some(to));
            rises(self.times[from], self.times[to], self.longest_h, &|pace| instance.plan.transfer_h + nm * pace);
            rises(self.ranks[from], self.ranks[to], nodes as f64, &|_| 1.0);
            for skill in 0..instance.plan.skills_needed {
                let change = f64::from(instance.jobs[to / 2].team.0[skill]) * if to % 2 == 0 { 1.0 } else { -1.0 };
                rises(self.out[from][skill], self.out[to][skill], most_out(instance, skill), &|_| change);
            }
        }
    }

    fn share_jobs_and_technicians(&mut self) {
        let instance = self.instance;
        for (index, job) in instance.jobs.iter().enumerate() {
            let trips = Vec::from_iter(self.trips.iter().map(|trip| (trip.does[index], 1.0)));
            self.lp.add_row(f64::from(u8::from(job.required)), 1.0, &trips);
        }
        for trips in self.trips.chunk_by(|a, b| instance.shifts[a.shift].day == instance.shifts[b.shift].day) {
            let available = instance.days[instance.shifts[trips[0].shift].day].technicians;
            for skill in 0..instance.plan.skills_needed {
                let carried = Vec::from_iter(trips.iter().map(|trip| (trip.crew[skill], 1.0)));
                self.lp.add_row(NONE, f64::from(available.0[skill]), &carried);
            }
        }
    }

    /// A job is done by a day only if the one that it comes after is done before that day.
    fn keep_chains(&mut self) {
        let Instance { jobs, shifts, days, .. } = self.instance;
        for (job, before) in jobs.iter().enumerate().filter_map(|(index, job)| Some((index, job.after?))) {
            for day in jobs[job].days.clone().filter(|day| !days[*day].shifts.is_empty()) {
                let before_day = |day: usize| self.trips.iter().filter(move |trip| shifts[trip.shift].day < day);
                let own = before_day(day + 1).map(|trip| (trip.does[job], 1.0));
                let row = Vec::from_iter(own.chain(before_day(day).map(|trip| (trip.does[before], -1.0))));
                self.lp.add_row(NONE, 0.0, &row);
            }
        }
    }

    /// Of two jobs on one trip that lie too far apart, one is fetched before the other is dropped off.
    fn keep_safety_distance(&mut self) {
        let (Instance { jobs, .. }, nodes) = (self.instance, self.ranks.len() as f64);
        let pairs = (0..jobs.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        for (a, b) in pairs.filter(|(a, b)| !self.instance.near(jobs[*a].place, jobs[*b].place)) {
            let [a_first, b_first] = [(a, b), (b, a)].map(|(first, second)| {
                let chosen = self.lp.add_integer(0.0, 0.0, 1.0, &[]);
                let (fetched, dropped) = (self.ranks[2 * first + 1], self.ranks[2 * second]);
                self.lp.add_row(NONE, nodes - 1.0, &[(fetched, 1.0), (dropped, -1.0), (chosen, nodes)]);
                chosen
            });
            for trip in &self.trips {
                self.lp.add_row(
                    NONE,
                    1.0,
                    &[(trip.does[a], 1.0), (trip.does[b], 1.0), (a_first, -1.0), (b_first, -1.0)],
                );
            }
        }
    }

    /// The arcs of a schedule, from which HiGHS works out the rest.
    fn start(&self, tours: &[Tour<K>]) -> Vec<(usize, f64)> {
        let (mut unplaced, mut values) = (Vec::from_iter(tours), Vec::new());
        for trip in &self.trips {
            let tour =
                unplaced.iter().position(|tour| tour.shift == trip.shift).map(|index| unplaced.swap_remove(index));
            let stops = tour.map_or(&[][..], |tour| &tour.stops);
            let nodes = stops
                .iter()
                .enumerate()
                .map(|(at, job)| Some(2 * usize::from(*job) + usize::from(stops[..at].contains(job))));
            let path: Vec<Option<usize>> = [None].into_iter().chain(nodes).chain([None]).collect();
            let is_sailed = |from, to| path.windows(2).any(|leg| leg == [from, to]);
            values.extend(trip.arcs.iter().map(|(from, to, arc)| (*arc, f64::from(u8::from(is_sailed(*from, *to))))));
        }
        values
    }
}

impl TripColumns {
    fn stops(&self, values: &[f64]) -> Stops {
        let next = |here: Option<usize>| self.arcs.iter().find(|(from, _, arc)| *from == here && values[*arc] > 0.5)?.1;
        std::iter::successors(next(None), |node| next(Some(*node)))
            .take(2 * self.does.len())
            .map(|node| (node / 2) as u16)
            .collect()
    }
}

fn is_arc<const K: usize>(instance: &Instance<K>, from: Option<usize>, to: Option<usize>) -> bool {
    match (from, to) {
        (None, None) => false,
        (None, Some(to)) => to % 2 == 0,
        (Some(from), None) => from % 2 == 1,
        (Some(from), Some(to)) if from / 2 == to / 2 => from < to,
        (Some(from), _) if from % 2 == 0 && instance.jobs[from / 2].stays => false,
        (Some(from), Some(to)) => {
            (from % 2, to % 2) == (1, 0) || instance.near(instance.jobs[from / 2].place, instance.jobs[to / 2].place)
        }
    }
}

fn leg_nm<const K: usize>(instance: &Instance<K>, from: Option<usize>, to: Option<usize>) -> f64 {
    let place = |node: Option<usize>| node.map_or(BASE, |node| instance.jobs[node / 2].place);
    instance.nm.get(place(from), place(to))
}

fn most_out<const K: usize>(instance: &Instance<K>, skill: usize) -> f64 {
    f64::from(instance.days.iter().map(|day| day.technicians.0[skill]).max().unwrap_or(0))
}
