//! The static part of the master problem, over trips y, orders left out z and vessels hired h:
//!
//! ```text
//! minimise Σ cost·y + Σ penalty·z + Σ hire·h
//!   each job is on one trip, or is left out
//!   the trips of each group of like vessels, and of all, number between two limits
//!   a group's trips are at most its hired vessels times the most that each can make
//!   a place that takes one call gets at most one
//! ```

use super::column::Column;
use crate::instance::{BASE, Instance, Route};
use offing_engine::kernel::{Program, Variable};

/// Where the rows and variables are. The first rows are the jobs'.
pub struct Master {
    pub program: Program,
    pub groups: Vec<Group>,
    pub total_row: usize,
    /// By job.
    pub left_out: Vec<Option<usize>>,
    /// By place.
    pub one_call_rows: Vec<Option<usize>>,
}

pub struct Group {
    pub row: usize,
    /// When one of its trips sails may matter to another.
    pub is_timed: bool,
    /// Where a vessel makes one trip, that trip pays its hire. Other vessels with a hire are counted by a variable.
    pub hire_per_trip: f64,
    pub hired: Option<Hired>,
}

#[derive(Clone, Copy)]
pub struct Hired {
    pub variable: usize,
    pub row: usize,
}

impl Master {
    /// Only schedules that cost less than `best_cost` are of interest.
    pub fn new(instance: &Instance, best_cost: f64) -> Self {
        let mut program = Program {
            offset: instance.fixed_cost,
            penalty: 3.0 * dearest_job(instance),
            ceiling: instance.ceiling(),
            ..Program::default()
        };
        let left_out = Vec::from_iter(instance.jobs.iter().map(|job| {
            let entries = vec![(program.add_row(1.0, 1.0), 1.0)];
            let cost = job.penalty?;
            let upper = f64::from(instance.fixed_cost + cost <= best_cost * (1.0 + 1e-9) || instance.is_under_way());
            Some(program.add_variable(Variable { cost, lower: 0.0, upper, is_whole: true, entries }))
        }));
        let (most_in_all, mut most_of_groups) = (most_trips_within(instance, best_cost), 0.0);
        let groups = Vec::from_iter((0..instance.groups.len()).map(|group| {
            let (class, trips_each) = (instance.fastest(group), instance.most_trips_each(group));
            let most = most_in_all.min((class.vessels.len() * trips_each) as f64);
            most_of_groups += most;
            let hired = (class.hire_cost > 0.0 && trips_each > 1).then(|| {
                let (row, upper) = (program.add_row(f64::NEG_INFINITY, 0.0), class.vessels.len() as f64);
                let entries = vec![(row, -(trips_each as f64))];
                let variable = Variable { cost: class.hire_cost, lower: 0.0, upper, is_whole: true, entries };
                Hired { variable: program.add_variable(variable), row }
            });
            let hire_per_trip = if hired.is_some() { 0.0 } else { class.hire_cost };
            Group {
                row: program.add_block(0.0, most),
                is_timed: trips_each > 1 || instance.is_under_way(),
                hire_per_trip,
                hired,
            }
        }));
        let most = most_in_all.min(most_of_groups);
        let total_row = program.add_count(instance.fewest_trips().min(most), most);
        program.total_row = Some(total_row);
        let takes_one_call = |call: &Vec<usize>| call.first().is_some_and(|job| instance.jobs[*job].one_call);
        let one_call_rows =
            instance.calls.iter().map(|call| takes_one_call(call).then(|| program.add_row(0.0, 1.0))).collect();
        Self { program, groups, total_row, left_out, one_call_rows }
    }

    pub fn entries(&self, instance: &Instance, column: &Column, entries: &mut Vec<(usize, f64)>) {
        let group = &self.groups[column.group];
        let counts = [group.row, self.total_row].into_iter().chain(group.hired.map(|hired| hired.row));
        let calls = column.calls(instance).filter_map(|place| self.one_call_rows[place]);
        entries.extend(column.jobs.iter().copied().chain(counts).chain(calls).map(|row| (row, 1.0)));
    }

    /// First duals, from a good schedule: each job pays for its service, and the calls of a trip share the rest of its
    /// cost by the miles around them. The way out and home goes by the jobs' loads, as far as the holds are full. If there can be no fewer trips, their count pays what any trip must.
    pub fn guess_duals(&mut self, instance: &Instance, routes: &[Route]) {
        let mut duals = vec![0.0; self.program.rows.len()];
        instance.jobs.iter().zip(&mut duals).for_each(|(job, dual)| *dual = job.penalty.unwrap_or(0.0));
        let own_classes = || routes.iter().map(|route| &instance.classes[route.class]);
        let is_fewest = routes.len() as f64 <= instance.fewest_trips() && !instance.is_under_way();
        let least_nm = if is_fewest { least_round_nm(instance) } else { 0.0 };
        let per_trip = own_classes().map(|class| class.sailing_per_nm() * least_nm).fold(f64::INFINITY, f64::min);
        duals[self.total_row] = per_trip;
        let cells = (0..instance.tonnes_per_unit.len()).flat_map(|cell| [(cell, false), (cell, true)]);
        let fullness = |(cell, is_delivery): (usize, bool)| {
            instance.required_total(cell, is_delivery) / own_classes().map(|class| class.room[cell] + 1e-9).sum::<f64>()
        };
        let fullest = cells.max_by(|a, b| fullness(*a).total_cmp(&fullness(*b))).unwrap_or_default();
        let by_load = (4.0 * fullness(fullest) - 2.5).clamp(0.0, 1.0);
        let load = |job: &usize| {
            instance.jobs[*job].amounts[fullest.0] * f64::from(instance.jobs[*job].is_delivery == fullest.1)
        };
        for route in routes {
            let class = &instance.classes[route.class];
            let service = |job: &usize| (class.per_h + class.per_service_h) * instance.jobs[*job].span.busy_h;
            let rest = route.cost + self.groups[class.group].hire_per_trip
                - per_trip
                - route.jobs.iter().map(service).sum::<f64>();
            let calls = Vec::from_iter(route.jobs.chunk_by(|a, b| instance.jobs[*a].place == instance.jobs[*b].place));
            let place = |index: usize| calls.get(index).map_or(BASE, |call| instance.jobs[call[0]].place);
            let leg_nm = |index: usize| instance.nm.get(place(index.wrapping_sub(1)), place(index));
            let (nm, between) = ((0..=calls.len()).map(leg_nm).sum::<f64>() - least_nm, 1..calls.len());
            let own_nm = |index: usize| [index, index + 1].into_iter().filter(|leg| between.contains(leg)).map(leg_nm);
            let (trunk_nm, even) = (leg_nm(0) + leg_nm(calls.len()) - least_nm, (route.jobs.len() as f64).recip());
            let whole_load: f64 = route.jobs.iter().map(load).sum();
            for (index, call) in calls.iter().enumerate() {
                for job in *call {
                    let by_own = if whole_load > 0.0 { load(job) / whole_load } else { even };
                    let job_nm = trunk_nm * (even + by_load * (by_own - even))
                        + own_nm(index).sum::<f64>() / (2 * call.len()) as f64;
                    duals[*job] = service(job) + rest * if nm > 1e-6 && trunk_nm >= 0.0 { job_nm / nm } else { even };
                }
            }
        }
        self.program.duals = duals;
    }
}

/// About the most that a trip for one job costs.
fn dearest_job(instance: &Instance) -> f64 {
    let costs = instance.classes.iter().flat_map(|class| {
        instance.jobs.iter().map(move |job| {
            // The shortest ways may be of no use to a trip, so a share of the straight ones counts too.
            let straight_nm = instance.nm.get(BASE, job.place) + instance.nm.get(job.place, BASE);
            let nm =
                (instance.outward_nm[job.place] + instance.homeward_nm[job.place]).max(1e-2 * straight_nm).max(1e-2);
            let sailing = nm * (class.sailing_per_nm() + class.per_t_nm * job.mean_t);
            class.hire_cost + class.per_trip.max(0.0) + sailing + (class.per_h + class.per_service_h) * job.span.busy_h
        })
    });
    costs.fold(1.0, f64::max)
}

/// The fewest miles of any trip from the base.
fn least_round_nm(instance: &Instance) -> f64 {
    let rounds = instance.jobs.iter().map(|job| instance.outward_nm[job.place] + instance.homeward_nm[job.place]);
    rounds.fold(f64::INFINITY, f64::min)
}

/// About what a trip costs that serves only the nearest job, with its vessel's hire.
pub fn least_trip_cost(instance: &Instance) -> f64 {
    let nm = least_round_nm(instance);
    let costs = instance.classes.iter().map(|class| class.hire_cost + class.per_trip + nm * class.sailing_per_nm());
    costs.fold(f64::INFINITY, f64::min)
}

/// No schedule that costs at most `best_cost` has more trips, since each must sail out and home.
fn most_trips_within(instance: &Instance, best_cost: f64) -> f64 {
    let (classes, jobs) = (&instance.classes, &instance.jobs);
    let least = |values: &mut dyn Iterator<Item = f64>| values.fold(f64::INFINITY, f64::min);
    let nm = least_round_nm(instance);
    let per_trip = least(&mut classes.iter().map(|class| class.per_trip + nm * class.sailing_per_nm()));
    let per_service_h = least(&mut classes.iter().map(|class| class.per_h + class.per_service_h));
    let service: f64 =
        jobs.iter().map(|job| (per_service_h * job.span.busy_h).min(job.penalty.unwrap_or(f64::INFINITY))).sum();
    let by_cost = (best_cost - instance.fixed_cost - service) / per_trip;
    if per_trip > 0.0 && !instance.is_under_way() {
        (by_cost + 1e-3).floor().clamp(0.0, jobs.len() as f64)
    } else {
        jobs.len() as f64
    }
}
