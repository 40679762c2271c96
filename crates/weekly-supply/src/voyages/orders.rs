//! Goes through visiting orders depth first, with no dominance. It is for plans in which an earlier arrival may be
//! the worse one, and for branches that labelling cannot keep to.

use rustc_hash::FxHashMap;

use super::network::{Network, Path};
use super::{Group, Voyage};
use crate::instance::{Instance, Stops};
use crate::parameters::PARAMETERS;
use crate::plan::Rates;
use offing_engine::effort;
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;
use offing_engine::turns::with_spare_threads;

/// Calls in ascending order, and a length.
type Key = (Stops, u8);

pub struct Orders<'a> {
    network: &'a Network<'a>,
    run: &'a Run,
    /// Only voyages whose reduced cost, shortfall aside, is below this are wanted.
    bar: f64,
    /// Where to go next, the most promising first.
    onward: Vec<usize>,
    fewest_stops: usize,
    stops: Stops,
    /// The calls of `stops`, sorted.
    calls: Stops,
    steps_left: u64,
    most_sets: usize,
    /// The least cost, and the orders that have it.
    cheapest: FxHashMap<Key, (f64, Vec<Stops>)>,
}

impl<'a> Orders<'a> {
    pub fn new(network: &'a Network, bar: f64, run: &'a Run) -> Self {
        let mut onward = network.sites.clone();
        onward.sort_by(|a, b| network.best_prize(*b).total_cmp(&network.best_prize(*a)));
        let (stops, calls, cheapest) = Default::default();
        Self { network, run, bar, onward, fewest_stops: 0, stops, calls, steps_left: 0, most_sets: 0, cheapest }
    }

    /// Gives whether it saw every order that is wanted, within so many steps for each first stop and so many sets.
    /// With `goes_on`, it looks at the other first stops even once that is out of the question.
    pub fn search(&mut self, steps: u64, most_sets: usize, goes_on: bool) -> bool {
        self.most_sets = most_sets;
        let mut is_complete = true;
        for index in (0..self.onward.len()).filter(|_| self.network.most_stops > 0) {
            self.steps_left = if self.cheapest.len() > most_sets { 0 } else { steps };
            self.call(&Path::default(), self.onward[index]);
            is_complete &= self.steps_left > 0;
            if !is_complete && (!goes_on || self.run.stopped()) {
                break;
            }
        }
        is_complete
    }

    /// One of the cheapest orders found for each choice of calls and length.
    pub fn routes(self) -> impl Iterator<Item = Stops> {
        self.sorted().into_iter().filter_map(|(_, ties)| ties.into_iter().next())
    }

    /// After a complete search, the voyages with their shortfalls. `None` if the run stops.
    pub fn voyages(self) -> Option<Vec<Voyage>> {
        let (Network { instance, group, .. }, run, found) = (self.network, self.run, self.sorted());
        let by_calls = Vec::from_iter(found.chunk_by(|(a, _), (b, _)| a.0 == b.0));
        let best = |chunk: &[&[(Key, Vec<Stops>)]]| {
            let each = chunk.iter().map(|lengths| best_by_length(instance, group, lengths.iter().map(|own| &own.1)));
            Vec::from_iter(each.flatten())
        };
        let parts = with_spare_threads(|threads| map_on_threads(threads, by_calls.chunks(32), run, best))?;
        Some(parts.into_iter().flatten().collect())
    }

    fn sorted(self) -> Vec<(Key, Vec<Stops>)> {
        let mut found = Vec::from_iter(self.cheapest.into_iter().map(|(key, (_, ties))| (key, ties)));
        found.sort_unstable_by(|(a, _), (b, _)| (a.0.len(), a).cmp(&(b.0.len(), b)));
        found
    }

    fn call(&mut self, path: &Path, site: usize) {
        if self.steps_left == 0 || self.stops.contains(&(site as u16)) {
            return;
        }
        let Some(path) = self.network.extend(path, site) else { return };
        effort::spend(60);
        self.steps_left -= 1;
        if self.steps_left % (1 << 12) == 1 && self.run.stopped() {
            self.steps_left = 0;
        }
        if self.network.least(&path) >= self.bar {
            return;
        }
        let position = self.calls.partition_point(|other| *other < path.call);
        self.calls.insert(position, path.call);
        self.stops.push(site as u16);
        self.close(&path);
        if self.stops.len() < self.network.most_stops {
            (0..self.onward.len()).for_each(|next| self.call(&path, self.onward[next]));
        }
        self.stops.pop();
        self.calls.remove(position);
    }

    fn close(&mut self, path: &Path) {
        let end = self.network.close(path);
        let Some(end) = end.filter(|end| end.reduced < self.bar && self.stops.len() >= self.fewest_stops) else {
            return;
        };
        let key = (Stops::from_slice(&self.calls), end.length);
        let (least, ties) = self.cheapest.entry(key).or_insert((f64::INFINITY, Vec::new()));
        // The prizes are the same for all these orders, and play no part in what counts as a tie.
        let cost = self.network.planned_cost(end.cost, &self.calls);
        let tie = 1e-10 * cost.abs() + 1e-9;
        if cost < *least - tie {
            *least = cost;
            ties.clear();
        }
        let most_ties = if self.network.instance.plan.prices_shortfall() { PARAMETERS.most_ties } else { 1 };
        if cost <= *least + tie && (ties.len() < most_ties || (most_ties > 1 && self.stops < ties[most_ties - 1])) {
            // Which ties are kept must not depend on the order in which they are met.
            ties.insert(ties.partition_point(|other| *other < self.stops), self.stops.clone());
            ties.truncate(most_ties);
        }
        if self.cheapest.len() > self.most_sets {
            self.steps_left = 0;
        }
    }
}

/// The order that an enumeration has for these stops, with the same length and service days.
pub fn cheapest_order(instance: &Instance, rates: Rates, stops: &Stops, run: &Run) -> Stops {
    let sites = Vec::from_iter(stops.iter().map(|site| usize::from(*site)));
    let group = Group { decks: vec![f64::MAX], ..Group::new(rates, Vec::new()) };
    let mut given = group.planned(instance, stops);
    given.calls.sort_unstable();
    let network = Network::new(instance, &group, sites, given.length);
    let mut orders = Orders::new(&network, given.cost * (1.0 + 1e-9) + 1e-6, run);
    orders.fewest_stops = stops.len();
    orders.search(PARAMETERS.ordering_steps, usize::MAX, true);
    let ties = orders.cheapest.remove(&(given.calls, given.length)).map(|(_, ties)| ties);
    best_by_length(instance, &group, ties.iter()).pop().map_or_else(|| stops.clone(), |voyage| voyage.stops())
}

/// The voyages for orders that serve the same calls, which come by ascending length. Of equally cheap orders it takes
/// the one with the least shortfall, and it drops a voyage that a shorter one dominates.
fn best_by_length<'t>(
    instance: &Instance,
    group: &Group,
    lengths: impl Iterator<Item = &'t Vec<Stops>>,
) -> Vec<Voyage> {
    let mut kept = Vec::<Voyage>::new();
    for ties in lengths {
        let mut best: Option<Voyage> = None;
        for stops in ties {
            let bar = best.as_ref().or(kept.last()).map_or(f64::INFINITY, |known| known.cost);
            let mut voyage = group.planned(instance, stops);
            if voyage.cost < bar && voyage.days != 0 {
                voyage.cost += instance.shortfall_cost(&group.rates, stops, voyage.length);
                best = Some(voyage).filter(|voyage| voyage.cost < bar).or(best);
            }
        }
        kept.extend(best);
    }
    kept
}
