//! The paper's compact model: each vessel's flow runs through one copy of the base for each of its trips.
//!
//! ```text
//! x[k,i,j], out[k,l,j], home[k,l,i]   vessel k sails from job i to j, starts trip l with j, ends it with i
//! start[j], depart[k,l], back[k,l]    moments, tied to the legs sailed by big-M rows
//! rank[j], rank[k,l]                  rise along each vessel's path, so that it has no loop and takes its copies in order
//! aboard[j,s], collected[j,s]         deliveries aboard on reaching j, and backloads on leaving it, in each amount s
//! loading[j], ready[j]                the port time of j and the later jobs of its trip, and when they are all ready
//! way_out[j], way_home[j]             what a tonne costs out to j, and home from it
//! skip[j]                             j is left out, at its penalty
//! ```
//!
//! The model is a relaxation. It takes the chord of the concave fuel curve, a calm sea, platforms that never close, and
//! of a vessel's speeds both the fastest and the cheapest. Each trip found gets a row that charges it the rest or forbids
//! it, and the model is solved again: the logic-based Benders decomposition of Hooker and Ottosson (2003).

mod builder;

use rustc_hash::FxHashSet;

use super::heuristic::Search;
use super::incumbent::Incumbent;
use super::instance::{Class, Instance, Rota, Route};
use super::parameters::PARAMETERS;
use super::timing::Booking;
use super::voyage::Voyage;
use offing_engine::highs::{Lp, MipEvent};
use offing_engine::run::Run;
use offing_model::stats::Reach;

const NONE: f64 = f64::INFINITY;

/// Gives true if it proves that no schedule exists.
pub fn solve(incumbent: &Incumbent, run: &Run) -> bool {
    let instance = incumbent.instance;
    let vessels: usize = (0..instance.groups.len()).map(|group| instance.fastest(group).vessels.len()).sum();
    if instance.is_under_way() {
        run.limit_proof(Reach::Quick, "milp has no model of a trip under way, so the schedule is the search's");
        Search::new(incumbent, run).persist(&mut run.rng(0));
        return false;
    } else if instance.jobs.len().pow(2) * (8 * vessels + 3 * instance.tonnes_per_unit.len()) > PARAMETERS.milp_entries
    {
        run.limit_proof(
            Reach::Quick,
            format!("the flow model of {} orders on {vessels} vessels is too large", instance.jobs.len()),
        );
        return false;
    }
    let has_no_solution = refine(incumbent, run);
    if has_no_solution {
        // HiGHS can take a model for infeasible that is so only within its tolerances.
        Search::new(incumbent, &run.for_at_most(run.remaining_s() / 2.0)).persist(&mut run.rng(0));
        if run.best_cost().is_finite() {
            run.limit_proof(Reach::Quick, "the flow model of this plan is beyond the solver's precision");
        }
    } else if instance.needs_timetables() && !run.is_optimal(&run.proof()) {
        run.limit_proof(Reach::Relaxed, "milp relaxes opening hours, closures, rough seas and the choice of speed");
    }
    has_no_solution && run.best_cost().is_infinite()
}

/// Solves the model until its best solution is costed in full. Gives true if it has no solution.
fn refine(incumbent: &Incumbent, run: &Run) -> bool {
    let (mut lp, flow) = builder::build(incumbent.instance);
    let (mut charged, mut has_offered) = (FxHashSet::default(), false);
    // Solutions are cut off only once they have been offered, so the bound speaks of the others.
    let prove = |bound: f64| run.prove_bound(flow.cost(bound));
    loop {
        let mut seen = Vec::new();
        let mut offer = |values: &[f64]| {
            let rotas = flow.rotas(values)?;
            seen.extend(rotas.iter().flat_map(|rota| rota.routes.iter().map(|route| (rota.group, route.jobs.clone()))));
            incumbent.offer(&rotas).inspect(|_| has_offered = true)
        };
        let end = lp.solve_mip(run, &[], |event| match event {
            MipEvent::Bound(bound) if bound.is_finite() => prove(bound),
            MipEvent::Bound(_) => {}
            MipEvent::Solution(values) => drop(offer(values)),
        });
        let cost = end.values.as_deref().and_then(offer);
        if end.bound == f64::INFINITY && !has_offered {
            return true;
        }
        prove(end.bound);
        let Some(values) = end.values.filter(|_| !run.stopped()) else { return false };
        let (rows, mut is_final_charged) = (lp.rows(), false);
        let last: Vec<Route> = flow.rotas(&values).into_iter().flatten().flat_map(|rota| rota.routes).collect();
        for (group, jobs) in seen.into_iter().filter(|trip| charged.insert(trip.clone())) {
            is_final_charged |= flow.charge(&mut lp, group, &jobs) && last.iter().any(|route| route.jobs == jobs);
        }
        if !is_final_charged && (cost.is_none() || incumbent.instance.needs_timetables()) {
            flow.exclude(&mut lp, &values);
        }
        if lp.rows() == rows {
            return false;
        }
    }
}

struct Flow<'a> {
    instance: &'a Instance<'a>,
    /// The cost that 1 stands for in the objective.
    unit: f64,
    /// Each group as the model sees it.
    classes: Vec<Class>,
    vessels: Vec<Vessel>,
}

struct Vessel {
    group: usize,
    /// The columns of the legs between jobs, by the job that they leave, each with the job that it reaches.
    legs: Vec<Vec<(usize, usize)>>,
    /// For each trip, the columns of its first and last legs, each with its job.
    trips: Vec<[Vec<(usize, usize)>; 2]>,
}

impl Flow<'_> {
    fn cost(&self, objective: f64) -> f64 {
        self.instance.fixed_cost + objective * self.unit
    }

    /// `None` if the solution holds only within the solver's tolerances.
    fn rotas(&self, values: &[f64]) -> Option<Vec<Rota>> {
        let chosen =
            |legs: &[(usize, usize)]| legs.iter().find(|(_, column)| values[*column] > 0.5).map(|(job, _)| *job);
        let (instance, mut rotas) = (self.instance, Vec::new());
        let mut is_missing: Vec<bool> = instance.jobs.iter().map(|job| job.penalty.is_none()).collect();
        for Vessel { group, legs, trips } in &self.vessels {
            let (class, own) = (instance.groups[*group].end - 1, instance.fastest(*group));
            let (mut routes, mut free) = (Vec::new(), own.ready);
            for first in trips.iter().filter_map(|[out, _]| chosen(out)) {
                let jobs: Vec<usize> =
                    std::iter::successors(Some(first), |job| chosen(&legs[*job])).take(legs.len()).collect();
                jobs.iter().for_each(|job| is_missing[*job] = false);
                if instance.needs_timetables() {
                    // It is timed when it is offered.
                    routes.push(Route { class, jobs, booking: Booking::default(), cost: 0.0 });
                } else {
                    let route = routes.push_mut(instance.route(class, jobs)?);
                    free = route.booking.begin(free, &own.taken)? + route.booking.hours;
                }
            }
            rotas.push(Rota { group: *group, routes });
        }
        (!is_missing.contains(&true)).then_some(rotas)
    }

    /// Charges what the model leaves out of a trip's cost whenever a vessel of the group sails all its legs, or forbids
    /// the trip if it breaks a rule. False if the model has it right.
    fn charge(&self, lp: &mut Lp, group: usize, jobs: &[usize]) -> bool {
        let (instance, classes) = (self.instance, self.instance.groups[group].clone());
        let modelled = match classes.len() {
            1 => Voyage::new(instance, classes.start, jobs.to_vec()).map(|voyage| voyage.cost),
            _ => Some(instance.totals(jobs).cost(&self.classes[group])),
        };
        let cost = classes.filter_map(|class| Some(instance.route(class, jobs.to_vec())?.cost)).reduce(f64::min);
        let mut row = match cost.zip(modelled).map(|(cost, modelled)| (cost - modelled) / self.unit) {
            Some(rest) if rest < 1e-9 => return false,
            Some(rest) => vec![(lp.add_column(rest, 0.0, 1.0, &[]), -1.0)],
            None => Vec::new(),
        };
        for vessel in self.vessels.iter().filter(|vessel| vessel.group == group) {
            let ends = vessel.trips.iter().flat_map(|[out, home]| [(out, jobs[0]), (home, jobs[jobs.len() - 1])]);
            let legs = ends.chain(jobs.windows(2).map(|pair| (&vessel.legs[pair[0]], pair[1])));
            row.extend(legs.filter_map(|(legs, job)| Some((column_to(legs, job)?, 1.0))));
        }
        lp.add_row(-NONE, jobs.len() as f64, &row);
        true
    }

    /// Cuts off just this choice of legs.
    fn exclude(&self, lp: &mut Lp, values: &[f64]) {
        let legs =
            self.vessels.iter().flat_map(|vessel| vessel.legs.iter().chain(vessel.trips.iter().flatten()).flatten());
        let row: Vec<_> = legs.map(|(_, column)| (*column, if values[*column] > 0.5 { 1.0 } else { -1.0 })).collect();
        lp.add_row(-NONE, row.iter().filter(|(_, sign)| *sign > 0.0).count() as f64 - 1.0, &row);
    }
}

fn column_to(legs: &[(usize, usize)], job: usize) -> Option<usize> {
    legs.binary_search_by_key(&job, |(to, _)| *to).ok().map(|index| legs[index].1)
}
