//! Finds the voyages whose reduced cost is low: by inspection once all have been enumerated, and else by labelling.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::layout::Layout;
use super::rules::Rules;
use crate::instance::Stops;
use crate::parameters::PARAMETERS;
use crate::voyages::{self, CALLS_A_SITE, Labelling, Memories, Network, Orders, Voyage, keep_best};
use crate::week::{Days, each, has};
use offing_engine::effort;
use offing_engine::kernel::Priced;
use offing_engine::run::Run;
use offing_engine::watch::Phase;

/// Every voyage of the plan, once that has been worth its time.
pub struct Enumeration {
    voyages: OnceLock<Vec<Voyage>>,
    /// How long a thread labels before it enumerates.
    due_s: f64,
    is_begun: AtomicBool,
}

/// One thread's working space.
pub struct Pricer {
    labelling: Labelling,
    memories: Memories,
    labelling_s: f64,
    /// The pricing problem with which the next heuristic round begins.
    next_problem: usize,
    /// By group and route, where there is a shortfall to simulate.
    simulated: FxHashMap<(usize, Stops), Voyage>,
}

/// What the duals pay for a voyage in one node, by day of departure. It is minus infinity where none may leave.
pub struct Prices<'a> {
    layout: &'a Layout<'a>,
    rules: &'a Rules,
    run: &'a Run,
    /// By call.
    calls: Vec<[f64; 8]>,
    /// By deck and length.
    slots: Vec<[[f64; 8]; 8]>,
}

impl Enumeration {
    pub fn new(layout: &Layout) -> Self {
        let sizes = layout.groups.iter().map(|group| group.enumeration_size(layout.instance));
        let (count, seconds) = sizes.fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        let due_s = match seconds {
            _ if count > PARAMETERS.most_voyages as f64 || layout.instance.is_pooled => f64::INFINITY,
            _ if seconds < PARAMETERS.brisk_enumeration_s => 0.0,
            _ => PARAMETERS.enumeration_after * seconds,
        };
        Self { due_s, ..Self::never() }
    }

    pub fn never() -> Self {
        Self { voyages: OnceLock::new(), due_s: f64::INFINITY, is_begun: AtomicBool::new(false) }
    }

    pub fn is_brisk(&self) -> bool {
        self.due_s == 0.0
    }

    pub fn is_possible(&self) -> bool {
        self.due_s.is_finite()
    }

    /// The voyages, if they are there. The first thread for which they are due enumerates them while others label on.
    pub fn attend(&self, layout: &Layout, pricer: &Pricer, run: &Run) -> Option<&[Voyage]> {
        if pricer.labelling_s >= self.due_s && !self.is_begun.swap(true, Relaxed) {
            let (_phase, instance) = (run.phase(Phase::Enumeration), layout.instance);
            let all = layout.groups.iter().try_fold(Vec::new(), |mut all, group| {
                let network = Network::new(instance, group, group.sites.clone(), instance.longest_voyage());
                let most = PARAMETERS.most_voyages.saturating_sub(all.len());
                all.extend(voyages::enumerate(&network, f64::INFINITY, most, run)?);
                Some(all)
            });
            run.log(|| format!("enumeration of all voyages: {:?}", all.as_ref().map(Vec::len)));
            all.into_iter().for_each(|all| _ = self.voyages.set(all));
        }
        self.voyages.get().map(Vec::as_slice)
    }
}

impl Pricer {
    pub fn new(layout: &Layout) -> Self {
        let labelling = Labelling::new(layout.instance.needs.len());
        let memories = Memories::new(layout.instance.needs.len());
        Self { labelling, memories, labelling_s: 0.0, next_problem: 0, simulated: FxHashMap::default() }
    }

    #[cfg(test)]
    pub fn has_met_cycles(&self) -> bool {
        !self.memories.is_empty()
    }

    /// Columns below `bar`. The last stage also proves how low a reduced cost can be.
    pub fn label(&mut self, prices: &Prices, stage: usize, bar: f64) -> Priced<Voyage> {
        let (began_s, problems, mut columns) = (prices.run.clock_s(), prices.problems(), Vec::new());
        let least = match PARAMETERS.beam_widths.get(stage) {
            Some(width) => {
                for _ in 0..problems.len() {
                    self.next_problem = (self.next_problem + 1) % problems.len();
                    let (group, day) = problems[self.next_problem];
                    let (network, memories) = (prices.network(group, day, stage), prices.rules.memories.as_deref());
                    let routes = self.labelling.search(&network, memories, bar, Some(*width), prices.run).routes;
                    self.take(prices, group, routes, bar, &mut columns);
                    if columns.len() >= PARAMETERS.columns_a_round || prices.run.stopped() {
                        break;
                    }
                }
                None
            }
            None => Some(self.exactly(prices, &problems, bar, &mut columns)),
        };
        self.labelling_s += prices.run.clock_s() - began_s;
        Priced { columns, least: least.filter(|least| least.iter().all(|own| own.is_finite())), least_sum: None }
    }

    /// Gives the least reduced cost of each day.
    fn exactly(
        &mut self,
        prices: &Prices,
        problems: &[(usize, usize)],
        bar: f64,
        columns: &mut Vec<Voyage>,
    ) -> Vec<f64> {
        let (run, stage) = (prices.run, PARAMETERS.beam_widths.len());
        let mut least = vec![f64::NEG_INFINITY; problems.len()];
        for (&(group, day), least) in problems.iter().zip(&mut least).take_while(|_| !run.stopped()) {
            let mut network = prices.network(group, day, stage);
            network.relax_service_days();
            let found = match &prices.rules.memories {
                Some(memories) => self.labelling.search(&network, Some(memories), bar, None, run),
                None => self.labelling.elementary(&network, &mut self.memories, bar, run),
            };
            *least = found.least;
            self.take(prices, group, found.routes, bar, columns);
        }
        // Labelling leaves out the shortfall, the days of service and the node's ties, so it may find no column and
        // still not rule one out.
        for steps in PARAMETERS.pricing_steps {
            if !columns.is_empty() || prices.rules.memories.is_some() {
                break;
            }
            let open = problems.iter().zip(&mut least).filter(|(_, least)| **least < bar);
            for (&(group, day), least) in open.take_while(|_| !run.stopped()) {
                let network = prices.network(group, day, stage);
                let mut orders = Orders::new(&network, bar, run);
                if !orders.search(steps, steps as usize / 10, true) {
                    self.take(prices, group, orders.routes().take(PARAMETERS.columns_a_round), bar, columns);
                } else if let Some(voyages) = orders.voyages() {
                    let mut found = prices.inspect(&voyages, bar);
                    *least = found.least.as_ref().map_or(*least, |own| own[day]);
                    columns.append(&mut found.columns);
                }
            }
        }
        let of_day = |day: usize| problems.iter().zip(&least).filter(move |(own, _)| own.1 == day).map(|own| *own.1);
        (0..7).map(|day| of_day(day).fold(0.0, f64::min)).collect()
    }

    /// Adds each route as a column on every day on which it comes below `bar`.
    fn take(
        &mut self,
        prices: &Prices,
        group: usize,
        routes: impl IntoIterator<Item = Stops>,
        bar: f64,
        columns: &mut Vec<Voyage>,
    ) {
        let (instance, own) = (prices.layout.instance, &prices.layout.groups[group]);
        if self.simulated.len() > PARAMETERS.most_remembered {
            self.simulated.clear();
        }
        for stops in routes {
            let voyage = match self.simulated.get(&(group, stops.clone())) {
                Some(known) => known.clone(),
                None => own.voyage(instance, &stops, prices.run),
            };
            let is_new = |new: &Voyage| {
                !columns.iter().any(|own| (own.days, own.deck, &own.calls) == (new.days, new.deck, &new.calls))
            };
            let fresh = Vec::from_iter(prices.columns(&voyage, bar).map(|(_, column)| column).filter(is_new));
            columns.extend(fresh);
            if instance.plan.prices_shortfall() && !prices.run.stopped() {
                self.simulated.insert((group, stops), voyage);
            }
        }
    }
}

impl<'a> Prices<'a> {
    /// `duals` are those of the static rows. No other row has voyages in it until a node has its list.
    pub fn new(layout: &'a Layout, duals: &[f64], rules: &'a Rules, run: &'a Run) -> Self {
        let (instance, closed) = (layout.instance, [f64::NEG_INFINITY; 8]);
        let mut calls = vec![closed; instance.needs.len() * CALLS_A_SITE];
        for &site in &instance.wanting {
            for call in (site * CALLS_A_SITE..).take(if instance.plan.rules.distinct_visit_days { 7 } else { 1 }) {
                each(rules.open[site])
                    .for_each(|day| calls[call][day] = layout.call_rows(call, day).map(|row| duals[row]).sum());
            }
        }
        let mut slots = vec![[closed; 8]; layout.deck_count()];
        for (deck, length, day) in (0..56 * slots.len()).map(|index| (index / 56, index / 7 % 8, index % 7)) {
            if let Some(rows) = layout.voyage_rows(deck, length, day) {
                slots[deck][length][day] = rows.iter().map(|row| duals[*row]).sum();
            }
        }
        Self { layout, rules, run, calls, slots }
    }

    /// Exact pricing among `voyages`.
    pub fn inspect(&self, voyages: &[Voyage], mut bar: f64) -> Priced<Voyage> {
        let (mut least, mut found, most) = (vec![bar; 7], Vec::new(), PARAMETERS.columns_a_round);
        effort::spend(20 * voyages.len());
        for voyage in voyages {
            found.extend(self.columns(voyage, bar).inspect(|(reduced, column)| {
                least[column.day()] = least[column.day()].min(*reduced);
            }));
            if found.len() > 4 * most {
                keep_best(&mut found, most, |own| own.0);
                bar = found[most - 1].0;
            }
        }
        keep_best(&mut found, most, |own| own.0);
        // Whatever a lower bar has hidden lies above that bar.
        least.iter_mut().for_each(|own| *own = own.min(bar));
        Priced { columns: found.into_iter().map(|(_, column)| column).collect(), least: Some(least), least_sum: None }
    }

    /// Every column below `bar`, unless they are more than `most`. `all` has every voyage, if they are known.
    pub fn enumerate(&self, all: Option<&[Voyage]>, bar: f64, most: usize) -> Option<Vec<Voyage>> {
        let below = |voyages: &[Voyage], days: Days| {
            effort::spend(20 * voyages.len());
            let columns = voyages.iter().flat_map(|voyage| self.columns(voyage, bar)).map(|(_, column)| column);
            Vec::from_iter(columns.filter(|column| column.days & days != 0).take(most + 1))
        };
        let columns = match all {
            Some(all) => below(all, Days::MAX),
            None => self.problems().into_iter().try_fold(Vec::new(), |mut columns, (group, day)| {
                let network = self.network(group, day, PARAMETERS.beam_widths.len());
                let room = most.checked_sub(columns.len())?;
                columns.extend(below(&voyages::enumerate(&network, bar, room, self.run)?, 1 << day));
                Some(columns)
            })?,
        };
        (columns.len() <= most).then_some(columns)
    }

    /// The voyage on each day on which the rules allow it and its reduced cost is below `bar`.
    #[inline]
    fn columns(&self, voyage: &Voyage, bar: f64) -> impl Iterator<Item = (f64, Voyage)> {
        let mut reduced =
            self.slots[usize::from(voyage.deck)][usize::from(voyage.length) % 8].map(|own| voyage.cost - own);
        for call in &voyage.calls {
            reduced.iter_mut().zip(&self.calls[usize::from(*call)]).for_each(|(sum, price)| *sum -= price);
        }
        let days = (0..7).fold(0, |days, day| days | Days::from(reduced[day] < bar) << day) & voyage.days;
        let columns = each(days).map(move |day| (reduced[day], voyage.on(day)));
        columns.filter(|(_, column)| self.rules.ties.is_empty() || self.rules.allows(column))
    }

    /// Each group with each day on which voyages leave.
    fn problems(&self) -> Vec<(usize, usize)> {
        let days = (0..7).filter(|day| self.layout.instance.departures[*day] > 0);
        days.flat_map(|day| (0..self.layout.groups.len()).map(move |group| (group, day))).collect()
    }

    fn network(&self, group: usize, day: usize, stage: usize) -> Network<'a> {
        let (instance, group) = (self.layout.instance, &self.layout.groups[group]);
        let sites = group.sites.iter().copied().filter(|site| has(self.rules.open[*site], day)).collect();
        let mut network = Network::new(instance, group, sites, instance.longest[day]);
        let slot = |deck: usize, length: usize| self.slots[group.first_deck + deck][length][day];
        network.price(
            self.calls.iter().map(|days| days[day]).collect(),
            slot,
            PARAMETERS.completion_steps[stage],
            self.run,
        );
        network
    }
}
