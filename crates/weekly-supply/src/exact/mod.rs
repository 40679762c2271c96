//! The exact method: the voyage-based model of Halvorsen-Weare and Fagerholt, as a plug-in of the kernel.

mod branching;
mod layout;
mod patterns;
mod pricing;
mod rules;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use parking_lot::Mutex;

use self::branching::Solution;
use self::layout::Layout;
use self::pricing::{Enumeration, Pricer, Prices};
use self::rules::{Decision, Row, Rules};
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::parameters::PARAMETERS;
use super::voyages::{Memories, Voyage};
use super::week::{ALL_DAYS, days_where, turned};
use offing_engine::kernel::{Cut, Decomposition, Family, Kernel, News, Point, Priced, Program, Request, Verdict};
use offing_engine::run::Run;
use offing_engine::{effort, fraction, triples};

pub struct Model<'a> {
    incumbent: &'a Incumbent<'a>,
    layout: Layout<'a>,
    program: Program,
    enumeration: Enumeration,
    /// The platform whose patterns have been thinned out, because all weekdays are alike.
    anchor: Option<usize>,
    /// In the pooled relaxation: the least value of a solution that it has no way to split.
    reached: Mutex<f64>,
}

pub struct Workspace {
    pricer: Pricer,
    /// The last whole fleet that the search was told of.
    fleet: Vec<usize>,
    /// How long exact labelling took the last time, and how often the memories have grown since.
    exact_s: f64,
    refinements: usize,
    /// The value of the last solution of the pooled relaxation, if there was no way to split it.
    unsplit: f64,
}

impl<'a> Model<'a> {
    /// `instance` is the incumbent's, or its pooled relaxation.
    pub fn new(incumbent: &'a Incumbent, instance: &'a Instance) -> Self {
        let mut patterns = patterns::patterns(instance);
        // A replan should be free to keep its days.
        let anchor = incumbent.earlier.is_empty().then(|| patterns::break_symmetry(instance, &mut patterns)).flatten();
        let (layout, program) = Layout::new(instance, &patterns, incumbent.settled_cost);
        Self {
            incumbent,
            enumeration: Enumeration::new(&layout),
            layout,
            program,
            anchor,
            reached: Mutex::new(f64::INFINITY),
        }
    }

    /// Whether all its voyages are enumerated at once, so that its first bound takes no time either.
    pub fn is_brisk(&self) -> bool {
        self.enumeration.is_brisk()
    }

    pub fn may_enumerate(&self) -> bool {
        self.enumeration.is_possible()
    }

    pub fn kernel(&self) -> Kernel<'_, Self> {
        Kernel::new(self, self.program.clone(), self.rules(), PARAMETERS.kernel(self.layout.instance.is_pooled))
    }

    fn rules(&self) -> Rules {
        let open = self.layout.patterns.iter().map(|own| own.iter().fold(0, |open, (days, _)| open | days));
        let memories = self.layout.instance.is_pooled.then(|| Arc::new(Memories::new(self.layout.patterns.len())));
        Rules { open: open.collect(), ties: Vec::new(), memories }
    }

    /// Hands in a whole solution.
    fn offer(&self, solution: &Solution, point: &Point<Self>) -> Verdict<Self> {
        let weeks = solution.weeks.iter().flat_map(|(week, value)| std::iter::repeat_n(*week, value.round() as usize));
        let voyages = point.columns.iter().filter(|(_, value)| *value > 0.5).map(|(column, _)| *column);
        let charters = self.layout.charters(&Vec::from_iter(weeks), &Vec::from_iter(voyages));
        match charters.and_then(|charters| self.incumbent.offer(&charters)) {
            Some(_) => Verdict::Whole,
            None => Verdict::Branch(Vec::new()),
        }
    }
}

impl Decomposition for Model<'_> {
    type Column = Voyage;
    type Row = Row;
    type Rules = Rules;
    type Decision = Decision;
    type Pricer = Workspace;

    fn pricer(&self) -> Workspace {
        Workspace {
            pricer: Pricer::new(&self.layout),
            fleet: Vec::new(),
            exact_s: f64::INFINITY,
            refinements: 0,
            unsplit: f64::INFINITY,
        }
    }

    fn cost(&self, column: &Voyage) -> f64 {
        column.cost
    }

    fn block(&self, column: &Voyage) -> usize {
        column.day()
    }

    fn entries(&self, column: &Voyage, entries: &mut Vec<(usize, f64)>) {
        let (layout, day) = (&self.layout, column.day());
        let calls = column.calls.iter().flat_map(|call| layout.call_rows(usize::from(*call), day));
        let whole = layout.voyage_rows(column.deck.into(), column.length.into(), day).into_iter().flatten();
        calls.chain(whole).for_each(|row| entries.push((row, 1.0)));
    }

    fn coefficient(&self, row: &Row, column: &Voyage) -> f64 {
        row.of_column(column)
    }

    fn variables_in(&self, row: &Row) -> Vec<(usize, f64)> {
        let weeks = self.layout.weeks.iter().map(|week| (week.variable, row.of_week(week)));
        weeks.filter(|(_, value)| *value != 0.0).collect()
    }

    fn decide(&self, rules: &mut Rules, decision: &Decision) {
        rules.decide(decision);
    }

    fn allows(&self, rules: &Rules, column: &Voyage) -> bool {
        rules.allows(column)
    }

    fn begin_node(&self, own: &mut Workspace) {
        if own.unsplit.is_finite() {
            let mut reached = self.reached.lock();
            *reached = reached.min(own.unsplit);
        }
    }

    fn seeds(&self, news: News) -> Vec<Voyage> {
        let Self { incumbent, layout, .. } = self;
        if news == News::Nothing {
            return Vec::new();
        }
        let best = incumbent.best();
        let turn = self.anchor.and_then(|site| {
            let leaves = |day| best.iter().any(|(_, own)| own.day == day && own.stops.contains(&(site as u16)));
            (0..7).find(|turn| layout.patterns[site].iter().any(|own| own.0 == turned(days_where(leaves), *turn)))
        });
        let columns = best.iter().filter_map(|(vessel, departure)| {
            let class = layout.instance.classes.iter().position(|class| class.members.contains(vessel))?;
            let voyage = layout.groups[layout.decks[class].0].voyage(layout.instance, &departure.stops, incumbent.run);
            let column = voyage.on(if layout.instance.is_pooled { 0 } else { (departure.day + turn.unwrap_or(0)) % 7 });
            (voyage.days & column.days != 0).then_some(column)
        });
        columns.collect()
    }

    fn price(&self, own: &mut Workspace, request: &Request<Self>) -> Priced<Voyage> {
        let prices = Prices::new(&self.layout, request.duals.rows, request.rules, request.run);
        if let Some(all) = self.enumeration.attend(&self.layout, &own.pricer, self.incumbent.run) {
            return prices.inspect(all, -request.tolerance);
        }
        let began_s = request.run.clock_s();
        let priced = own.pricer.label(&prices, request.stage, -request.tolerance);
        if priced.least.is_some() {
            (own.exact_s, own.refinements) = (request.run.clock_s() - began_s, 0);
        }
        priced
    }

    /// The pooled relaxation tightens a few steps at a time, once the size of its fleet is settled and for as long as
    /// its pricing stays quick.
    fn refine(&self, own: &mut Workspace, rules: &mut Rules, point: &Point<Self>) -> bool {
        let is_due = own.exact_s < PARAMETERS.refining_s
            && own.refinements < PARAMETERS.refinements
            && fraction(point.activity(self.layout.fleet_row)) < 1e-6;
        let Some(memories) = rules.memories.as_mut().filter(|_| is_due).map(Arc::make_mut) else { return false };
        let grown = point.columns.iter().filter(|(column, _)| memories.forbid_cycles(&column.stops())).count();
        own.refinements += usize::from(grown > 0);
        grown > 0
    }

    fn enumerate(&self, own: &mut Workspace, request: &Request<Self>, reach: f64, limit: usize) -> Option<Vec<Voyage>> {
        let all = self.enumeration.attend(&self.layout, &own.pricer, self.incumbent.run);
        Prices::new(&self.layout, request.duals.rows, request.rules, request.run).enumerate(all, reach, limit)
    }

    fn separate(&self, _: &mut Workspace, point: &Point<Self>, family: Family) -> Vec<Cut<Row>> {
        if family == Family::Robust || !point.is_listed {
            return Vec::new();
        }
        let needs = &self.layout.instance.needs;
        let mut cuts = Vec::new();
        for days in (0..7).map(|day| 1 << day).chain([ALL_DAYS]) {
            let columns = point.columns.iter().filter(|(column, _)| column.days & days != 0);
            let is_once = |site: &usize| days != ALL_DAYS || needs[*site].visits == 1;
            let shares = columns.map(|(column, value)| triples::share(column.sites().filter(is_once), *value));
            let limits = triples::Limits {
                most: PARAMETERS.cuts_a_day,
                most_of_a_job: 2,
                least_breach: PARAMETERS.least_breach,
            };
            let broken = triples::separate(needs.len(), shares, limits).into_iter();
            cuts.extend(broken.map(|sites| Cut {
                row: Row::Triple { sites, days },
                lower: f64::NEG_INFINITY,
                upper: 1.0,
            }));
        }
        cuts
    }

    fn examine(&self, own: &mut Workspace, _: &Rules, point: &Point<Self>, _: &Run) -> Verdict<Self> {
        effort::spend(2_000 + 100 * point.columns.len() + 4 * self.layout.weeks.len());
        let solution = Solution::new(&self.layout, point);
        let counts = self.layout.class_rows.iter().map(|row| point.activity(*row));
        let fleet = counts.clone().map(|count| count.round() as usize);
        if counts.clone().all(|count| fraction(count) < 1e-6) && !fleet.clone().eq(own.fleet.iter().copied()) {
            own.fleet = fleet.collect();
            self.incumbent.suggest(&own.fleet);
        }
        if self.layout.instance.is_pooled {
            // A node that is given up caps the bound, so there is no point in splitting a dearer one.
            let candidates = solution.on_fleet().or_else(|| solution.on_lengths());
            let candidates = candidates.filter(|_| point.value < *self.reached.lock());
            own.unsplit = if candidates.is_none() { point.value } else { f64::INFINITY };
            return Verdict::BranchAtOnce(candidates.unwrap_or_default());
        }
        if let Some(candidates) = solution.on_fleet() {
            return Verdict::BranchAtOnce(candidates);
        }
        solution.on_the_rest().map_or_else(|| self.offer(&solution, point), Verdict::Branch)
    }
}
