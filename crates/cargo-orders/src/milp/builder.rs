//! Writes the columns and rows of the flow model.

use super::super::instance::{BASE, Class, Instance, Job};
use super::{Flow, NONE, Vessel, column_to};

use offing_engine::highs::Lp;

/// A smaller step would be near the solver's tolerances, so the model leaves it out.
const TINY: f64 = 1e-6;

pub fn build<'a>(instance: &'a Instance) -> (Lp, Flow<'a>) {
    let (unit, jobs) = (instance.cost_unit(), instance.jobs.len());
    let classes: Vec<Class> = (0..instance.groups.len()).map(|group| relaxed(instance, group)).collect();
    let mut builder =
        Builder { instance, classes: &classes, lp: Lp::new(), unit, ranges: Vec::new(), levels: Vec::new() };
    builder.levels = instance.jobs.iter().map(|job| builder.levels_of(job)).collect();
    let each = classes.iter().flat_map(|class| std::iter::repeat_n(class, class.vessels.len().min(jobs)));
    let vessels: Vec<Vessel> = each.map(|class| builder.vessel(class)).collect();
    builder.serve_each_job(&vessels);
    builder.call_once(&vessels);
    builder.make_room(&vessels);
    (0..jobs * jobs).for_each(|pair| builder.link(pair / jobs, pair % jobs, &vessels));
    builder.lp.set_option("mip_feasibility_tolerance", 1e-8);
    (builder.lp, Flow { instance, unit, classes, vessels })
}

/// A class that is as fast as the group's fastest and as cheap as its cheapest. With a choice of speed, waiting is free.
fn relaxed(instance: &Instance, group: usize) -> Class {
    let (speeds, mut class) = (&instance.classes[instance.groups[group].clone()], instance.fastest(group).clone());
    if speeds.len() > 1 {
        class.per_nm = speeds.iter().map(Class::sailing_per_nm).fold(f64::INFINITY, f64::min);
        class.per_t_nm = speeds[0].per_t_nm;
        class.per_service_h += std::mem::take(&mut class.per_h);
    }
    class
}

struct Builder<'a> {
    instance: &'a Instance<'a>,
    classes: &'a [Class],
    lp: Lp,
    unit: f64,
    /// The bounds of the columns, from which each big M is worked out.
    ranges: Vec<(f64, f64)>,
    levels: Vec<Levels>,
}

/// The continuous columns of a job.
#[derive(Clone)]
struct Levels {
    start: usize,
    rank: usize,
    loading: usize,
    ready: usize,
    way_out: usize,
    way_home: usize,
    aboard: Vec<usize>,
    collected: Vec<usize>,
}

impl Builder<'_> {
    fn level(&mut self, cost: f64, low: f64, high: f64) -> usize {
        let column = self.lp.add_column(cost / self.unit, low, high.max(low), &[]);
        self.ranges.resize(column, (0.0, 1.0));
        self.ranges.push((low, high.max(low)));
        column
    }

    /// `after` is at least `before` plus `step` if one of the `legs` is sailed. Each leg has its own step.
    fn if_sailed(&mut self, after: usize, before: Option<usize>, legs: impl IntoIterator<Item = (usize, f64)>) {
        let reach = before.map_or(0.0, |before| self.ranges[before].1) - self.ranges[after].0;
        let legs = legs.into_iter().map(|(column, step)| (column, -(reach + if step < TINY { 0.0 } else { step })));
        let row: Vec<_> = legs.filter(|(_, size)| *size < -1e-9).collect();
        if !row.is_empty() {
            self.lp.add_row(
                -reach,
                NONE,
                &[row, vec![(after, 1.0)], before.map(|before| (before, -1.0)).into_iter().collect()].concat(),
            );
        }
    }

    fn levels_of(&mut self, job: &Job) -> Levels {
        let instance = self.instance;

        let dearest =
            self.classes.iter().map(|class| class.per_t_nm * instance.problem.plan.return_by / class.h_per_nm);
        let dearest = dearest.fold(0.0, f64::max);
        let is_sure = f64::from(job.penalty.is_none());
        let cheapest = is_sure * self.classes.iter().map(|class| class.per_t_nm).reduce(f64::min).unwrap_or(0.0);
        let mut loads = |is_delivery: bool| -> Vec<usize> {
            let own = |amount: f64| if job.is_delivery == is_delivery { amount } else { 0.0 };
            let is_needed = instance.jobs.iter().any(|job| job.is_delivery == is_delivery);
            let largest = |cell: usize| if is_needed { largest_room(instance, cell) } else { 0.0 };
            job.amounts.iter().enumerate().map(|(cell, amount)| self.level(0.0, own(*amount), largest(cell))).collect()
        };
        Levels {
            aboard: loads(true),
            collected: loads(false),
            start: self.level(0.0, job.earliest.max(0.0), job.span.latest),
            rank: self.level(0.0, 0.0, 2.0 * instance.jobs.len() as f64),
            loading: self.level(0.0, job.loading_h, instance.jobs.iter().map(|job| job.loading_h).sum()),
            ready: self.level(0.0, job.ready.max(0.0), instance.jobs.iter().map(|job| job.ready).fold(0.0, f64::max)),
            way_out: self.level(
                if job.is_delivery { job.mean_t } else { 0.0 },
                cheapest * instance.outward_nm[job.place],
                dearest,
            ),
            way_home: self.level(
                if job.is_delivery { 0.0 } else { job.mean_t },
                cheapest * instance.homeward_nm[job.place],
                dearest,
            ),
        }
    }

    /// One vessel's legs and trips, with its flow and its hours.
    fn vessel(&mut self, class: &Class) -> Vessel {
        let instance = self.instance;
        let servable: Vec<usize> =
            (0..instance.jobs.len()).filter(|job| instance.may_serve(class, &instance.jobs[*job])).collect();
        // The hours from departures to returns are at least those of sailing and service.
        let mut hours = Vec::new();
        let mut leg = |lp: &mut Lp, from: usize, to: Option<&Job>, fixed_cost: f64| {
            let nm = instance.nm.get(from, to.map_or(BASE, |job| job.place));
            let service_h = to.map_or(0.0, |job| job.span.busy_h);
            let column = lp.add_integer(
                (fixed_cost + class.per_nm * nm + class.per_service_h * service_h) / self.unit,
                0.0,
                1.0,
                &[],
            );
            hours.push((column, -Some(nm * class.h_per_nm + service_h).filter(|hours| *hours >= TINY).unwrap_or(0.0)));
            column
        };
        let mut vessel = Vessel { group: class.group, legs: vec![Vec::new(); instance.jobs.len()], trips: Vec::new() };
        for (from, to) in servable.iter().flat_map(|from| servable.iter().map(move |to| (*from, *to))) {
            let (a, b) = (&instance.jobs[from], &instance.jobs[to]);
            if from != to && a.span.then(instance.nm.get(a.place, b.place) * class.h_per_nm, b.span).is_some() {
                vessel.legs[from].push((to, leg(&mut self.lp, a.place, Some(b), 0.0)));
            }
        }
        for trip in 0..instance.most_trips_each(class.group) {
            let fixed_cost = class.per_trip + if trip == 0 { class.hire_cost } else { 0.0 };
            let out = servable
                .iter()
                .map(|job| (*job, leg(&mut self.lp, BASE, Some(&instance.jobs[*job]), fixed_cost)))
                .collect();
            let home =
                servable.iter().map(|job| (*job, leg(&mut self.lp, instance.jobs[*job].place, None, 0.0))).collect();
            vessel.trips.push([out, home]);
        }
        self.conserve_flow(&vessel);
        hours.extend(self.time_trips(class, &vessel));
        self.lp.add_row(0.0, NONE, &hours);
        vessel
    }

    fn conserve_flow(&mut self, vessel: &Vessel) {
        let mut balances = vec![Vec::new(); vessel.legs.len()];
        for (from, legs) in vessel.legs.iter().enumerate() {
            balances[from].extend(sum(legs, -1.0));
            legs.iter().for_each(|(to, column)| balances[*to].push((*column, 1.0)));
        }
        for (trip, [out, home]) in vessel.trips.iter().enumerate() {
            out.iter().for_each(|(job, column)| balances[*job].push((*column, 1.0)));
            home.iter().for_each(|(job, column)| balances[*job].push((*column, -1.0)));
            self.lp.add_row(0.0, 0.0, &[sum(out, 1.0), sum(home, -1.0)].concat());
            let earlier = trip.checked_sub(1).map(|trip| sum(&vessel.trips[trip][1], -1.0));
            self.lp.add_row(-NONE, f64::from(trip == 0), &[sum(out, 1.0), earlier.unwrap_or_default()].concat());
        }
        let first_trip = vessel.trips.first().map(|[out, _]| sum(out, -1.0)).unwrap_or_default();
        for balance in balances {
            self.lp.add_row(0.0, 0.0, &balance);
            // A vessel reaches a job only if it leaves the base.
            let arrivals = balance.into_iter().filter(|(_, sign)| *sign > 0.0);
            self.lp.add_row(-NONE, 0.0, &arrivals.chain(first_trip.iter().copied()).collect::<Vec<_>>());
        }
    }

    /// Ties each copy of the base to the jobs next to it, and gives the terms of the vessel's hours at sea.
    fn time_trips(&mut self, class: &Class, vessel: &Vessel) -> Vec<(usize, f64)> {
        let (instance, end) = (self.instance, self.instance.problem.plan.return_by);
        let last_rank = 2.0 * instance.jobs.len() as f64;
        let (mut hours, mut free, mut rank) =
            (Vec::new(), self.level(0.0, class.ready, class.ready), self.level(0.0, 0.0, 0.0));
        for [out, home] in &vessel.trips {
            let [begin, depart, back] = [0.0, -class.per_h, class.per_h].map(|cost| self.level(cost, class.ready, end));
            let (loading, next_rank) = (self.level(0.0, 0.0, end), self.level(0.0, 0.0, last_rank));
            for (after, before) in [(begin, free), (back, depart), (next_rank, rank)] {
                self.lp.add_row(0.0, NONE, &[(after, 1.0), (before, -1.0)]);
            }
            if class.max_trip_h < end {
                self.lp.add_row(-NONE, class.max_trip_h, &[(back, 1.0), (depart, -1.0)]);
            }
            let in_port = vec![(depart, 1.0), (begin, -1.0), (loading, -1.0)];
            self.lp.add_row(0.0, NONE, &[in_port, sum(out, -instance.turnaround_h)].concat());
            self.if_sailed(depart, None, sum(out, instance.leaving().soonest_end));
            for ((index, out), (_, home)) in out.iter().copied().zip(home.iter().copied()) {
                let job = &instance.jobs[index];
                let Levels { start, rank: own_rank, loading: own_loading, ready, way_out, way_home, .. } =
                    self.levels[index];
                let (out_nm, home_nm) = (instance.nm.get(BASE, job.place), instance.nm.get(job.place, BASE));
                self.if_sailed(start, Some(depart), [(out, out_nm * class.h_per_nm)]);
                self.if_sailed(back, Some(start), [(home, job.span.busy_h + home_nm * class.h_per_nm)]);
                self.if_sailed(own_rank, Some(rank), [(out, 1.0)]);
                self.if_sailed(next_rank, Some(own_rank), [(home, 1.0)]);
                self.if_sailed(loading, Some(own_loading), [(out, 0.0)]);
                self.if_sailed(begin, Some(ready), [(out, 0.0)]);
                self.if_sailed(way_out, None, [(out, out_nm * class.per_t_nm)]);
                self.if_sailed(way_home, None, [(home, home_nm * class.per_t_nm)]);
            }
            for (from, to) in class.taken.iter().copied() {
                let [is_before, is_after] = [(); 2].map(|()| self.lp.add_integer(0.0, 0.0, 1.0, &[]));
                self.lp.add_row(0.0, 0.0, &[vec![(is_before, 1.0), (is_after, 1.0)], sum(out, -1.0)].concat());
                self.lp.add_row(-NONE, end, &[(back, 1.0), (is_before, end - from)]);
                self.if_sailed(begin, None, [(is_after, to)]);
            }
            hours.extend([(back, 1.0), (depart, -1.0)]);
            (free, rank) = (back, next_rank);
        }
        hours
    }

    /// Each job is skipped or reached once, by a vessel that has room for what is aboard before and after it.
    fn serve_each_job(&mut self, vessels: &[Vessel]) {
        let instance = self.instance;
        for (index, (job, levels)) in instance.jobs.iter().zip(&self.levels).enumerate() {
            let arrivals = vessels.iter().flat_map(|vessel| {
                let legs = vessel.legs.iter().chain(vessel.trips.iter().map(|[out, _]| out));
                legs.filter_map(|legs| Some((column_to(legs, index)?, &self.classes[vessel.group])))
            });
            let arrivals: Vec<(usize, &Class)> = arrivals.collect();
            let terms = |size: &dyn Fn(&Class) -> f64| {
                arrivals.iter().map(|(column, class)| (*column, size(class))).collect::<Vec<_>>()
            };
            let (way, nm) = if job.is_delivery {
                (levels.way_out, &instance.outward_nm)
            } else {
                (levels.way_home, &instance.homeward_nm)
            };
            self.lp.add_row(0.0, NONE, &[terms(&|class| -class.per_t_nm * nm[job.place]), vec![(way, 1.0)]].concat());
            let skip = job.penalty.map(|penalty| self.lp.add_integer(penalty / self.unit, 0.0, 1.0, &[]));
            let if_skipped = |size: f64| skip.map(|skip| (skip, size)).into_iter().collect::<Vec<_>>();
            self.lp.add_row(1.0, 1.0, &[terms(&|_| 1.0), if_skipped(1.0)].concat());
            let mut room = 0;
            for (cell, amount) in job.amounts.iter().enumerate() {
                // The scenarios share the room for weight.
                if cell == 0 || cell >= job.weights_t.len() {
                    let cells = cell..job.weights_t.len().max(cell + 1);
                    let any = 2.0 * job.amounts[cells].iter().copied().fold(largest_room(instance, cell), f64::max);
                    room = self.lp.add_column(0.0, 0.0, NONE, &[]);
                    self.lp.add_row(
                        0.0,
                        0.0,
                        &[terms(&|class| -class.room[cell]), if_skipped(-any), vec![(room, 1.0)]].concat(),
                    );
                }
                let (aboard, collected) = (levels.aboard[cell], levels.collected[cell]);
                let unloaded = if job.is_delivery { *amount } else { 0.0 };
                self.lp.add_row(-NONE, 0.0, &[(aboard, 1.0), (room, -1.0)]);
                self.lp.add_row(-NONE, unloaded, &[(aboard, 1.0), (collected, 1.0), (room, -1.0)]);
            }
        }
    }

    /// At most one leg enters a place that takes one call.
    fn call_once(&mut self, vessels: &[Vessel]) {
        let jobs = &self.instance.jobs;
        for call in self.instance.calls.iter().filter(|call| call.iter().any(|job| jobs[*job].one_call)) {
            let from_elsewhere = vessels.iter().flat_map(|vessel| {
                let between = vessel.legs.iter().enumerate().filter(|(from, _)| !call.contains(from));
                between.map(|(_, legs)| legs).chain(vessel.trips.iter().map(|[out, _]| out))
            });
            let entries =
                from_elsewhere.flat_map(|legs| call.iter().filter_map(|job| Some((column_to(legs, *job)?, 1.0))));
            self.lp.add_row(-NONE, 1.0, &entries.collect::<Vec<_>>());
        }
    }

    /// All the trips together hold all that goes one way. Without this the relaxation hardly leaves the base.
    fn make_room(&mut self, vessels: &[Vessel]) {
        let trips = vessels.iter().flat_map(|vessel| vessel.trips.iter().flat_map(|[out, _]| sum(out, 1.0)));
        self.lp.add_row(self.instance.fewest_trips(), NONE, &trips.collect::<Vec<_>>());
    }

    /// The rows of the leg between two jobs, whichever vessel sails it.
    fn link(&mut self, from: usize, to: usize, vessels: &[Vessel]) {
        let instance = self.instance;
        let legs =
            vessels.iter().filter_map(|vessel| Some((column_to(&vessel.legs[from], to)?, &self.classes[vessel.group])));
        let legs: Vec<(usize, &Class)> = legs.collect();
        if legs.is_empty() {
            return;
        }
        let (a, b, first, second) =
            (&instance.jobs[from], &instance.jobs[to], self.levels[from].clone(), self.levels[to].clone());
        let nm = instance.nm.get(a.place, b.place);
        let hours = legs.iter().map(|(column, class)| (*column, a.span.busy_h + nm * class.h_per_nm));
        let carriage = legs.iter().map(|(column, class)| (*column, nm * class.per_t_nm));
        self.if_sailed(second.start, Some(first.start), hours);
        self.if_sailed(second.way_out, Some(first.way_out), carriage.clone());
        self.if_sailed(first.way_home, Some(second.way_home), carriage);
        let any = self.lp.add_column(0.0, 0.0, 1.0, &[]);
        self.lp.add_row(
            0.0,
            0.0,
            &legs.iter().map(|(column, _)| (*column, 1.0)).chain([(any, -1.0)]).collect::<Vec<_>>(),
        );
        if from < to {
            let back = vessels.iter().filter_map(|vessel| Some((column_to(&vessel.legs[to], from)?, 1.0)));
            self.lp.add_row(-NONE, 1.0, &back.chain([(any, 1.0)]).collect::<Vec<_>>());
        }
        self.if_sailed(second.rank, Some(first.rank), [(any, 1.0)]);
        self.if_sailed(first.loading, Some(second.loading), [(any, a.loading_h)]);
        self.if_sailed(first.ready, Some(second.ready), [(any, 0.0)]);
        for cell in 0..a.amounts.len() {
            let delivered = if a.is_delivery { a.amounts[cell] } else { 0.0 };
            let collected = if b.is_delivery { 0.0 } else { b.amounts[cell] };
            self.if_sailed(first.aboard[cell], Some(second.aboard[cell]), [(any, delivered)]);
            self.if_sailed(second.collected[cell], Some(first.collected[cell]), [(any, collected)]);
        }
    }
}

fn sum(legs: &[(usize, usize)], coefficient: f64) -> Vec<(usize, f64)> {
    legs.iter().map(|(_, column)| (*column, coefficient)).collect()
}

fn largest_room(instance: &Instance, cell: usize) -> f64 {
    instance.classes.iter().map(|class| class.room[cell]).fold(0.0, f64::max)
}
