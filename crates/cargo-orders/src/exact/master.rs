//! The master problem, over trips r of cost c and class k:
//!
//! ```text
//! minimise Σ c·y   each job is on one trip
//!                  the trips of each class, and of all, number between two limits
//!                  at a moment, the trips of class k under way are at most its vessels   (cuts)
//!                  of the trips with two jobs of a triple, at most one is sailed         (cuts)
//! ```

use std::sync::Arc;

use super::super::instance::{Instance, Route};
use super::bits::Bits;
use super::branching::Decision;
use super::prices::{Prices, is_in_use};

use offing_engine::highs::LpSolution;
use offing_engine::master::{Column, Master};

/// The first cost of leaving a job out, in the model's cost units: a few trips.
const PENALTY: f64 = 3_000.0;

/// A route, and when it begins.
#[derive(Clone)]
pub struct Sailing {
    pub route: Arc<Route>,
    pub begin: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cut {
    Moment { class: usize, moment: f64 },
    Triple([usize; 3]),
}

/// The rows, in order: jobs, trips of each class, all trips, cuts.
pub struct Rows<'a> {
    instance: &'a Instance<'a>,
    pub unit: f64,
    /// The limits on trips at the root, and at the present node.
    fewest_trips: f64,
    most_trips: Vec<f64>,
    trips: Vec<(f64, f64)>,
    pub cuts: Vec<Cut>,
}

impl<'a> Rows<'a> {
    pub fn new(instance: &'a Instance) -> (Self, Master<Sailing>) {
        let mut most: Vec<f64> = instance.classes.iter().map(|class| instance.most_trips(class.group) as f64).collect();
        most.push(most.iter().sum::<f64>().min(instance.jobs.len() as f64));
        let mut master = Master::new(PENALTY, instance.ceiling());
        for _ in &instance.jobs {
            master.add_elastic_row(1.0, 1.0, &[]);
        }
        for most in &most {
            master.add_elastic_row(0.0, *most, &[]);
        }
        master.lp.set_option("presolve", "off");
        master.lp.set_option("simplex_scale_strategy", 0);
        (
            Self {
                instance,
                unit: instance.cost_unit(),
                fewest_trips: instance.fewest_trips(),
                most_trips: most,
                trips: Vec::new(),
                cuts: Vec::new(),
            },
            master,
        )
    }

    /// Makes the master that of the node with these decisions.
    pub fn enter(&mut self, master: &mut Master<Sailing>, decisions: &[Decision]) {
        self.trips = self.most_trips.iter().map(|most| (0.0, *most)).collect();
        let all = &mut self.trips[self.instance.classes.len()];
        all.0 = self.fewest_trips.min(all.1);
        for decision in decisions {
            if let Decision::Trips { class, least, most } = *decision {
                let limits = &mut self.trips[class.unwrap_or(self.instance.classes.len())];
                *limits = (limits.0.max(least), limits.1.min(most));
            }
        }
        for (index, (least, most)) in self.trips.iter().enumerate() {
            master.lp.set_row_bounds(self.instance.jobs.len() + index, *least, *most);
        }
        master.restrict(|sailing| decisions.iter().all(|decision| decision.allows(&sailing.route)));
    }

    /// The most trips in any schedule of the node.
    pub fn most_trips(&self) -> f64 {
        self.trips[self.instance.classes.len()].1
    }

    pub fn column(&self, sailing: Sailing) -> Column<Sailing> {
        let (route, jobs) = (&sailing.route, self.instance.jobs.len());
        let own = route.jobs.iter().copied().chain([jobs + route.class, self.first_cut() - 1]).map(|row| (row, 1.0));
        let cuts =
            self.cuts.iter().enumerate().map(|(index, cut)| (self.first_cut() + index, cut.coefficient(&sailing)));
        let entries = own.chain(cuts.filter(|(_, coefficient)| *coefficient > 0.0)).collect();
        Column { cost: route.cost / self.unit, entries, payload: sailing }
    }

    pub fn add_cut(&mut self, master: &mut Master<Sailing>, cut: Cut) {
        let entries = master.columns.iter().map(|(index, sailing)| (*index, cut.coefficient(sailing)));
        let entries: Vec<_> = entries.filter(|(_, coefficient)| *coefficient > 0.0).collect();
        master.lp.add_row(f64::NEG_INFINITY, cut.limit(self.instance), &entries);
        self.cuts.push(cut);
    }

    pub fn shed_columns(&self, master: &mut Master<Sailing>, solution: &LpSolution) {
        let kept = 200 + 2 * (self.first_cut() + self.cuts.len());
        if master.columns.len() > 2 * kept {
            master.thin_out(solution, kept, |_, _| {});
        }
    }

    /// Of the cuts that `may_go`, drops those that a solution leaves slack.
    pub fn drop_slack_cuts(
        &mut self,
        master: &mut Master<Sailing>,
        used: &[(Sailing, f64)],
        may_go: impl Fn(&Cut) -> bool,
    ) {
        let instance = self.instance;
        let activity = |cut: &Cut| used.iter().map(|(sailing, value)| value * cut.coefficient(sailing)).sum::<f64>();
        let is_slack = |cut: &Cut| may_go(cut) && activity(cut) < cut.limit(instance) - 1e-3;
        let slack = self.cuts.iter().enumerate().filter(|(_, cut)| is_slack(cut));
        master.lp.delete_rows(&slack.map(|(index, _)| self.first_cut() + index).collect::<Vec<_>>());
        self.cuts.retain(|cut| !is_slack(cut));
    }

    pub fn leans_on_artificials(&self, solution: &LpSolution) -> bool {
        solution.values[..self.first_cut()].iter().any(|value| *value >= 1e-7)
    }

    pub fn triples(&self) -> usize {
        self.cuts.iter().filter(|cut| matches!(cut, Cut::Triple(_))).count()
    }

    pub fn prices(&self, duals: &[f64]) -> Prices {
        let (jobs, classes) = (self.instance.jobs.len(), self.instance.classes.len());
        let duals: Vec<f64> = duals.iter().map(|dual| dual * self.unit).collect();
        let trips = &duals[jobs..self.first_cut()];
        let limits =
            trips.iter().zip(&self.trips).map(|(dual, (least, most))| dual * if *dual > 0.0 { least } else { most });
        let mut prices = Prices {
            jobs: duals[..jobs].to_vec(),
            trips: trips[..classes].iter().map(|dual| dual + trips[classes]).collect(),
            tolls: vec![Vec::new(); classes],
            fines: Vec::new(),
            triples: vec![Bits::default(); jobs],
            worth: duals[..jobs].iter().sum::<f64>() + limits.sum::<f64>(),
        };
        for (cut, dual) in self.cuts.iter().zip(&duals[self.first_cut()..]).filter(|(_, dual)| **dual < 0.0) {
            prices.worth += dual * cut.limit(self.instance);
            match *cut {
                Cut::Moment { class, moment } => prices.tolls[class].push((moment, -dual)),
                Cut::Triple(jobs) => {
                    jobs.iter().for_each(|job| prices.triples[*job].insert(prices.fines.len()));
                    prices.fines.push(-dual);
                }
            }
        }
        prices.tolls.iter_mut().for_each(|tolls| tolls.sort_by(|a, b| a.0.total_cmp(&b.0)));
        prices
    }

    fn first_cut(&self) -> usize {
        self.instance.jobs.len() + self.most_trips.len()
    }
}

/// The columns that a solution uses, with their values.
pub fn used(master: &Master<Sailing>, solution: &LpSolution) -> Vec<(Sailing, f64)> {
    master.used(solution).map(|(sailing, value)| (sailing.clone(), value)).collect()
}

impl Cut {
    fn coefficient(&self, Sailing { route, begin }: &Sailing) -> f64 {
        match *self {
            Self::Moment { class, moment } => {
                f64::from(class == route.class && is_in_use(*begin, route.booking.hours, moment))
            }
            Self::Triple(jobs) => (route.jobs.iter().filter(|job| jobs.contains(job)).count() / 2) as f64,
        }
    }

    fn limit(&self, instance: &Instance) -> f64 {
        match *self {
            Self::Moment { class, .. } => instance.classes[class].vessels.len() as f64,
            Self::Triple(_) => 1.0,
        }
    }
}
