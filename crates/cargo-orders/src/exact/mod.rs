//! Branch-cut-and-price over trips, as a plug-in of the kernel.

mod assign;
mod bits;
mod branching;
mod capacity;
mod column;
mod cuts;
mod flow;
mod master;
mod parameters;
mod pricing;
mod rank_one;
mod recombination;
mod rows;
mod rules;
#[cfg(test)]
mod tests;
mod verdict;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use self::column::Column;
pub use self::flow::flow_bound;
use self::master::{Master, least_trip_cost};
pub use self::parameters::Proof;
use self::pricing::{Experience, HASTY_STAGES, Prices, Pricing, Round, STAGES};
pub use self::recombination::{Rounding, recombine};
use self::rows::Row;
use self::rules::{Decision, Fixing, Rules};
use crate::incumbent::Incumbent;
use crate::instance::{Instance, Route};
use crate::parameters::PROOF;
use offing_engine::fraction;
use offing_engine::kernel::{Cut, Decomposition, Duals, Family, Kernel, News, Point, Priced, Request, Verdict};
use offing_engine::rank_one::CutSet;
use offing_engine::run::Run;

/// Any try at a list may take this long.
const BRIEF_S: f64 = 0.005;
/// With fewer added rows, a column is priced sooner row by row than leg by leg.
const MANY_ROWS: usize = 5;

/// The decomposition into trips.
pub struct Trips<'a> {
    instance: &'a Instance<'a>,
    incumbent: &'a Incumbent<'a>,
    master: Master,
    pricing: Pricing<'a>,
    /// The whole run, and whether it has a bound from pricing or from the flow relaxation.
    run: Run,
    has_bound: AtomicBool,
    /// About how many trips a good schedule has.
    usual_trips: f64,
    /// The numbers of trips and vessels matter more than any cut.
    hangs_on_fleet: bool,
    /// Only in a recombination.
    rounding: Option<Mutex<Option<Rounding>>>,
}

/// One thread's experience.
pub struct Pricer {
    networks: Vec<Experience>,
    /// How often neighbourhoods have grown since the exact stage, and how long its last whole pass took.
    growths: usize,
    exact_s: f64,
    has_finished: bool,
}

impl<'a> Trips<'a> {
    /// `None` if the plan is too large to price.
    pub fn new(incumbent: &'a Incumbent, run: &Run) -> Option<Self> {
        let instance = incumbent.instance;
        let (pricing, mut master) = (Pricing::new(instance)?, Master::new(instance, run.best_cost()));
        let routes = best_routes(incumbent);
        if !routes.is_empty() {
            master.guess_duals(instance, &routes);
        }
        let usual_trips = instance.fewest_trips().max(routes.len() as f64);
        let hangs_on_fleet = master.groups.len() > 1
            || pricing.is_by_calls()
            || pricing.is_elementary()
            || usual_trips * least_trip_cost(instance) > PROOF.dear_trip * (run.best_cost() - instance.fixed_cost)
            || run.best_cost().is_infinite();
        Some(Self {
            instance,
            incumbent,
            master,
            pricing,
            run: run.clone(),
            has_bound: false.into(),
            usual_trips,
            hangs_on_fleet,
            rounding: None,
        })
    }

    pub fn kernel(&self) -> Kernel<'_, Self> {
        Kernel::new(self, self.master.program.clone(), self.root_rules(), PROOF.kernel())
    }

    fn root_rules(&self) -> Rules {
        Rules { neighbourhoods: self.pricing.neighbourhoods(self.instance).map(Arc::new), ..Rules::default() }
    }

    /// Whether so many trips have a reduced cost within `reach` that they can be listed only if there are few at all.
    fn is_wide(&self, reach: f64, run: &Run) -> bool {
        run.best_cost().is_infinite()
            || reach * self.usual_trips > PROOF.wide_gap * (run.best_cost() - self.instance.fixed_cost)
    }

    /// How long a stage may take. `None` if the node is to be split on its fleet, and had better go without it.
    fn pricing_budget_s(&self, pricer: &Pricer, &Request { stage, point, run, .. }: &Request<Self>) -> Option<f64> {
        let hangs_on_fleet = || {
            self.hangs_on_fleet
                && point.value < run.cutoff()
                && !point.columns.is_empty()
                && !point.breaks_rows()
                && !branching::on_fleet(self, point).is_empty()
        };
        if self.pricing.is_by_calls() {
            // A beam that is cut short still gives a bound.
            let is_slow = stage + 1 == STAGES || (stage == HASTY_STAGES && point.depth > 0);
            let can_split = point.columns.iter().any(|(_, value)| fraction(*value) > 1e-6);
            let budget_s = PROOF.patience_s.max(PROOF.pricing_share * run.clock_s());
            (!(is_slow && hangs_on_fleet())).then_some(if can_split { budget_s } else { f64::INFINITY })
        } else if stage >= HASTY_STAGES && !pricer.has_finished && !self.pricing.is_elementary() && hangs_on_fleet() {
            (pricer.exact_s < PROOF.patience_s).then_some(PROOF.patience_s)
        } else {
            Some(f64::INFINITY)
        }
    }
}

impl Decomposition for Trips<'_> {
    type Column = Column;
    type Row = Row;
    type Rules = Rules;
    type Decision = Decision;
    type Pricer = Pricer;

    fn pricer(&self) -> Pricer {
        Pricer { networks: self.pricing.inexperience(), growths: 0, exact_s: 0.0, has_finished: false }
    }

    fn cost(&self, column: &Column) -> f64 {
        column.cost + self.master.groups[column.group].hire_per_trip
    }

    fn block(&self, column: &Column) -> usize {
        column.group
    }

    fn entries(&self, column: &Column, entries: &mut Vec<(usize, f64)>) {
        self.master.entries(self.instance, column, entries);
    }

    fn coefficient(&self, row: &Row, column: &Column) -> f64 {
        row.coefficient(self.instance, column)
    }

    fn variables_in(&self, row: &Row) -> Vec<(usize, f64)> {
        let Row::Workload(workload) = row else { return Vec::new() };
        Vec::from_iter(self.master.groups[workload.group].hired.map(|hired| (hired.variable, -1.0)))
    }

    fn appraiser(&self, duals: &Duals<Self>, count: usize) -> Option<impl Fn(&Column, f64) -> f64> {
        let pays = duals.added.len() >= MANY_ROWS && count * duals.added.len() > self.instance.jobs.len().pow(2);
        let prices = pays.then(|| Prices::new(self, duals))?;
        Some(move |column: &Column, bar: f64| prices.appraise(column, bar))
    }

    fn decide(&self, rules: &mut Rules, decision: &Decision) {
        rules.decisions.push(*decision);
    }

    fn allows(&self, rules: &Rules, column: &Column) -> bool {
        rules.allows(column)
    }

    fn is_proper(&self, column: &Column) -> bool {
        column.is_elementary
    }

    fn seeds(&self, news: News) -> Vec<Column> {
        let best = if news == News::Nothing { Vec::new() } else { best_routes(self.incumbent) };
        let pooled = (news == News::First).then(|| self.incumbent.pool.routes());
        let routes = best.iter().chain(pooled.iter().flatten().map(|route| &**route).take(PROOF.most_seeds));
        routes.map(|route| Column::of_route(self.instance, route)).collect()
    }

    fn price(&self, pricer: &mut Pricer, request: &Request<Self>) -> Priced<Column> {
        let Request { rules, stage, tolerance, point, run, .. } = *request;
        let Some(budget_s) = self.pricing_budget_s(pricer, request) else {
            return Priced::default();
        };
        let (began_s, prices) = (run.clock_s(), &Prices::new(self, request.duals));
        if began_s > PROOF.flow_at_latest_s && !self.has_bound.swap(true, Relaxed) {
            flow_bound(self.instance, &self.run);
        }
        let is_first = stage + 1 >= STAGES && !self.has_bound.swap(true, Relaxed);
        let run = &run.for_work(if is_first { PROOF.flow_due_s.max(began_s).min(budget_s) } else { budget_s });
        let round = Round { prices, rules, limit: -tolerance, run };
        if stage == 0 && self.pricing.is_elementary() {
            return Pricing::price_nearby(self.instance, round, point.columns.iter().map(|(column, _)| *column));
        }
        let priced = self.pricing.price(round, stage, &mut pricer.networks, self.master.groups.len());
        if stage + 1 >= STAGES || (self.pricing.is_by_calls() && stage == HASTY_STAGES) {
            let (took_s, is_finished) = (run.clock_s() - began_s, priced.least.is_some());
            (pricer.growths, pricer.exact_s) = (0, if is_finished { took_s } else { took_s.max(pricer.exact_s) });
            pricer.has_finished |= is_finished;
            if is_first && run.stopped() {
                flow_bound(self.instance, &self.run);
                if priced.columns.is_empty() && !request.run.stopped() {
                    return self.price(pricer, request);
                }
            }
        }
        priced
    }

    fn refine(&self, pricer: &mut Pricer, rules: &mut Rules, point: &Point<Self>) -> bool {
        let mut cyclic = point.columns.iter().filter(|(column, _)| !column.is_elementary).peekable();
        let is_due =
            cyclic.peek().is_some() && pricer.growths < PROOF.hasty_growths && pricer.exact_s < PROOF.slow_pricing_s;
        let Some(neighbourhoods) = rules.neighbourhoods.as_mut().filter(|_| is_due).map(Arc::make_mut) else {
            return false;
        };
        pricer.growths += 1;
        cyclic.fold(false, |has_grown, (column, _)| {
            neighbourhoods.forbid(&column.jobs, PROOF.most_neighbours) | has_grown
        })
    }

    fn fix(&self, pricer: &mut Pricer, rules: &mut Rules, duals: &Duals<Self>, reach: f64, run: &Run) {
        let is_due = rules.fixing.as_ref().is_none_or(|fixing| reach < PROOF.fixing_step * fixing.reach);
        if is_due && !self.is_wide(reach, run) && !self.pricing.is_elementary() {
            let run = &run.for_work(PROOF.fixing_pricings * pricer.exact_s);
            let round = Round { prices: &Prices::new(self, duals), rules, limit: reach, run };
            let legs = self.pricing.needed_legs(round, &mut pricer.networks);
            let is_kept = legs.or_else(|| Some(rules.fixing.as_ref()?.is_kept.clone())).unwrap_or_default();
            rules.fixing = Some(Arc::new(Fixing { is_kept, reach }));
        }
    }

    fn enumerate(&self, pricer: &mut Pricer, request: &Request<Self>, reach: f64, limit: usize) -> Option<Vec<Column>> {
        let Request { rules, point, run, .. } = *request;
        let is_slow = self.pricing.is_by_calls() && pricer.exact_s > PROOF.quick_pricing_s;
        (!(is_slow && self.is_wide(PROOF.narrower * reach, run))).then_some(())?;
        let brief_s = PROOF.wide_pricings * pricer.exact_s + BRIEF_S;
        let run = &run.for_work(if self.is_wide(reach, run) { brief_s } else { f64::INFINITY });
        let round = Round { prices: &Prices::new(self, request.duals), rules, limit: reach, run };
        let branches =
            Vec::from_iter(point.added.iter().copied().filter(|row| matches!(row, Row::Calls(_) | Row::Legs(..))));
        self.pricing.enumerate(round, &mut pricer.networks, &self.master.groups, &branches, limit)
    }

    fn separate(&self, _: &mut Pricer, point: &Point<Self>, family: Family) -> Vec<Cut<Row>> {
        // Cuts loosen the completion bounds over places, so there they wait for a whole fleet, or for a list.
        if family == Family::Robust && self.pricing.is_by_calls() && !branching::on_fleet(self, point).is_empty() {
            return Vec::new();
        } else if family == Family::Robust {
            let mut cuts = cuts::workloads(self, point, PROOF.least_breach);
            cuts.extend(cuts::entries(self, point, PROOF.least_breach));
            return cuts;
        }
        if self.pricing.is_by_calls() && !point.is_listed {
            return Vec::new();
        }
        let held = point.tight_rows().filter(|row| matches!(row, Row::RankOne(_))).count();
        let room = (CutSet::CAPACITY + PROOF.more_listed_cuts * usize::from(point.is_listed)).saturating_sub(held);
        let forgets = !point.is_listed && !self.pricing.is_elementary();
        cuts::rank_ones(self.instance.jobs.len(), point, room.min(PROOF.rank_ones_a_round), forgets)
    }

    fn share(&self, point: &Point<Self>) {
        let trips = point.columns.iter().map(|(column, value)| (column.group, column.jobs.clone(), *value));
        *self.incumbent.relaxed.lock() = trips.collect();
        for (column, _) in point.columns.iter().filter(|(column, _)| column.is_elementary) {
            let Column { class, jobs, cost, booking, .. } = *column;
            let route = || Route { class: *class, jobs: jobs.clone(), booking: *booking, cost: *cost };
            self.incumbent.pool.add(*class, jobs, *cost, route);
        }
    }

    fn examine(&self, _: &mut Pricer, rules: &Rules, point: &Point<Self>, run: &Run) -> Verdict<Self> {
        match &self.rounding {
            Some(rounding) => self.round(point, &mut rounding.lock()),
            None => self.share(point),
        }
        self.judge(rules, point, run.cutoff())
    }

    fn exclude(&self, rules: &mut Rules, chosen: &Column) {
        rules.excluded.extend(&chosen.jobs);
    }
}

/// The open trips of the best schedule.
fn best_routes(incumbent: &Incumbent) -> Vec<Route> {
    let (instance, trips) = (incumbent.instance, incumbent.best().unwrap_or_default());
    let routes = trips.iter().filter_map(|trip| {
        let jobs = Some(instance.jobs_of(trip)).filter(|jobs| !jobs.is_empty())?;
        let classes = instance.groups[instance.group_of(trip)?].clone();
        classes.filter_map(|class| instance.route(class, jobs.clone())).min_by(|a, b| a.cost.total_cmp(&b.cost))
    });
    routes.collect()
}
