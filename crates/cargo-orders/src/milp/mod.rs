//! The paper's compact model: each vessel's flow runs through one copy of the base for each of its trips.
//!
//! ```text
//! x[k,i,j], out[k,l,j], home[k,l,i]   vessel k sails from job i to j, starts trip l with j, ends it with i
//! start[j], depart[k,l], back[k,l]    moments, tied to the legs sailed by big-M rows
//! rank[j], rank[k,l]                  rise along each vessel's path, so that it has no loop and takes its copies in order
//! aboard[j,s], collected[j,s]         deliveries aboard on reaching j, and backloads on leaving it, in scenario s
//! loading[j], way_out[j], way_home[j] port time of j and the later jobs; what a tonne costs out to j, and home from it
//! ```
//!
//! Fuel is concave in load, so the model takes its chord. Each trip found then gets a row that charges it the rest,
//! and the model is solved again until no trip of the best solution is undercharged.

mod builder;

use rustc_hash::FxHashSet;

use super::incumbent::Incumbent;
use super::instance::{Instance, Rota};
use offing_engine::highs::{Lp, MipEvent};
use offing_engine::run::Run;

/// A model with more coefficients than about this would pass the memory limit.
const MOST_ENTRIES: usize = 3_000_000;
const NONE: f64 = f64::INFINITY;

/// Gives true if it proves that no schedule exists.
pub fn solve(incumbent: &Incumbent, run: &Run) -> bool {
    let instance = incumbent.instance;
    let vessels: usize = instance.classes.iter().map(|class| class.vessels.len()).sum();
    if instance.jobs.len().pow(2) * (8 * vessels + 3 * instance.probabilities.len()) > MOST_ENTRIES {
        return false;
    }
    let (mut lp, flow) = builder::build(instance);
    let mut charged = FxHashSet::default();
    loop {
        let mut seen = Vec::new();
        let end = lp.solve_mip(run, &[], |event| match event {
            MipEvent::Bound(bound) => run.prove_bound(flow.cost(bound)),
            MipEvent::Solution(values) => {
                if let Some(rotas) = flow.rotas(values) {
                    incumbent.offer(&rotas);
                    seen.extend(rotas.into_iter().flat_map(|rota| rota.routes));
                }
            }
        });
        run.prove_bound(flow.cost(end.bound));
        let Some(values) = end.values.filter(|_| !run.stopped()) else {
            return end.bound == f64::INFINITY && run.best_cost() == f64::INFINITY;
        };
        let rows = lp.rows();

        for route in seen.into_iter().filter(|route| charged.insert((route.class, route.jobs.clone()))) {
            flow.charge(&mut lp, route.class, &route.jobs);
        }
        if flow.rotas(&values).is_none() {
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
    vessels: Vec<Vessel>,
}

struct Vessel {
    class: usize,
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
        let mut rotas = Vec::new();
        for Vessel { class, legs, trips } in &self.vessels {
            let (mut routes, mut free) = (Vec::new(), self.instance.classes[*class].ready);
            for first in trips.iter().filter_map(|[out, _]| chosen(out)) {
                let jobs = std::iter::successors(Some(first), |job| chosen(&legs[*job])).take(legs.len());
                let route = self.instance.route(*class, jobs.collect())?;
                free = route.booking.begin(free, &self.instance.classes[*class].taken)? + route.booking.hours;
                routes.push(route);
            }
            rotas.push(Rota { group: self.instance.classes[*class].group, routes });
        }
        let served: usize = rotas.iter().flat_map(|rota| &rota.routes).map(|route| route.jobs.len()).sum();
        (served == self.instance.jobs.len()).then_some(rotas)
    }

    /// Charges the fuel above the chord whenever a vessel of the class sails all the legs of this trip.
    fn charge(&self, lp: &mut Lp, class: usize, jobs: &[usize]) {
        let above = self.instance.above_chord(&self.instance.classes[class], jobs) / self.unit;
        if above < 1e-9 {
            return;
        }
        let mut row = vec![(lp.add_column(above, 0.0, 1.0, &[]), -1.0)];
        for vessel in self.vessels.iter().filter(|vessel| vessel.class == class) {
            let ends = vessel.trips.iter().flat_map(|[out, home]| [(out, jobs[0]), (home, jobs[jobs.len() - 1])]);
            let legs = ends.chain(jobs.windows(2).map(|pair| (&vessel.legs[pair[0]], pair[1])));
            row.extend(legs.filter_map(|(legs, job)| Some((column_to(legs, job)?, 1.0))));
        }
        lp.add_row(-NONE, jobs.len() as f64, &row);
    }

    fn exclude(&self, lp: &mut Lp, values: &[f64]) {
        let legs =
            self.vessels.iter().flat_map(|vessel| vessel.legs.iter().chain(vessel.trips.iter().flatten()).flatten());
        let row: Vec<_> = legs.filter(|(_, column)| values[*column] > 0.5).map(|(_, column)| (*column, 1.0)).collect();
        lp.add_row(-NONE, row.len() as f64 - 1.0, &row);
    }
}

fn column_to(legs: &[(usize, usize)], job: usize) -> Option<usize> {
    legs.binary_search_by_key(&job, |(to, _)| *to).ok().map(|index| legs[index].1)
}
