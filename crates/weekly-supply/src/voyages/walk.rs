//! Walks through visiting orders depth first: all of them, or those that prices make promising.

use rustc_hash::FxHashMap;

use super::{Profile, best_by_length, call_stride};
use crate::instance::{Instance, Stops, day_at};
use crate::plan::Rates;
use offing_engine::run::Run;

/// So many equally cheap orders are simulated, to find the one with the least shortfall.
const MOST_TIES: usize = 8;
/// Enough for every order of nine stops.
const STEPS_PER_FIRST_STOP: u64 = 120_000;
const DECK_STEPS: usize = 60;

pub struct Walk<'a> {
    instance: &'a Instance<'a>,
    profile: &'a Profile,
    sites: &'a [usize],
    run: &'a Run,
    guide: Option<&'a Guide>,
    /// Only voyages whose planned cost, less the guide's prizes, is below this are wanted.
    pub bar: f64,
    /// Each voyage found lowers the bar to this share of its reduced cost.
    pub greed: Option<f64>,
    fewest_stops: usize,
    most_h: f64,
    stops: Stops,
    steps_left: u64,
    most_sets: usize,
    /// By sorted calls and length: the least planned cost, and the orders that have it.
    cheapest: FxHashMap<(Stops, u8), (f64, Vec<Stops>)>,
    /// The calls of `stops`, sorted.
    calls: Stops,
}

#[derive(Clone, Copy, Default)]
struct Path {
    at: usize,
    hours: f64,
    load_m2: f64,
    cost: f64,
    prize: f64,
}

impl<'a> Walk<'a> {
    pub fn new(instance: &'a Instance, profile: &'a Profile, sites: &'a [usize], run: &'a Run) -> Self {
        Self {
            instance,
            profile,
            sites,
            run,
            guide: None,
            bar: f64::INFINITY,
            greed: None,
            fewest_stops: instance.plan.rules.min_stops,
            most_h: instance.hours_in(instance.longest_voyage()),
            stops: Stops::new(),
            steps_left: 0,
            most_sets: 0,
            cheapest: FxHashMap::default(),
            calls: Stops::new(),
        }
    }

    pub fn guided(instance: &'a Instance, profile: &'a Profile, guide: &'a Guide, run: &'a Run) -> Self {
        let most_h = instance.hours_in(instance.longest[guide.day]);
        Self { guide: Some(guide), most_h, ..Self::new(instance, profile, &guide.onward[0], run) }
    }

    /// Gives whether it saw every order that is wanted, within so many steps for each first stop and so many sets.
    pub fn search(&mut self, steps: u64, most_sets: usize) -> bool {
        self.most_sets = most_sets;
        let mut is_complete = true;
        for site in self.sites {
            self.steps_left = if self.run.stopped() { 0 } else { steps };
            self.call(&Path::default(), *site);
            is_complete &= self.steps_left > 0;
            if !is_complete && self.guide.is_none() {
                break;
            }
        }
        is_complete
    }

    /// The cheapest orders found, grouped by their calls and then by length.
    pub fn orders(self) -> Vec<Vec<Vec<Stops>>> {
        let mut found: Vec<_> = self.cheapest.into_iter().collect();
        found.sort_unstable_by(|(a, _), (b, _)| (a.0.len(), a).cmp(&(b.0.len(), b)));
        let groups = found.chunk_by_mut(|(a, _), (b, _)| a.0 == b.0);
        groups.map(|group| group.iter_mut().map(|(_, (_, ties))| std::mem::take(ties)).collect()).collect()
    }

    fn call(&mut self, path: &Path, site: usize) {
        let (instance, rates, need) = (self.instance, &self.profile.rates, &self.instance.needs[site]);
        let load_m2 = path.load_m2 + need.m2;
        if load_m2 > self.profile.room_m2() || self.steps_left == 0 || self.stops.contains(&(site as u16)) {
            return;
        }
        self.steps_left -= 1;
        if self.steps_left % (1 << 16) == 1 && self.run.stopped() {
            self.steps_left = 0;
        }
        let leg_h = instance.nm(path.at, site) / rates.speed_kn;
        let arrive = path.hours + leg_h;
        let start = instance.start(site, arrive);
        let stride = call_stride(instance);
        let call = if stride == 1 { site } else { site * stride + day_at(instance.plan.departs + start) % stride };
        let path = Path {
            at: site,
            hours: start + need.service_h,
            load_m2,
            cost: path.cost
                + rates.sailing_per_h * leg_h
                + rates.waiting_per_h * (start - arrive)
                + rates.service_per_h * need.service_h,
            prize: path.prize + self.guide.map_or(0.0, |guide| guide.prizes[call]),
        };
        let stops_left = instance.plan.rules.max_stops.saturating_sub(self.stops.len() + 1);
        let rest = self.guide.map_or(0.0, |guide| guide.rest(site, stops_left, self.profile.room_m2() - load_m2));
        let is_late = path.hours + instance.miles.home[site] / rates.speed_kn > self.most_h + 1e-9;
        if is_late || path.cost - path.prize + rest >= self.bar {
            return;
        }
        let place = self.calls.partition_point(|other| usize::from(*other) < call);
        self.calls.insert(place, call as u16);
        self.stops.push(site as u16);
        self.close(&path);
        if stops_left > 0 {
            self.guide.map_or(self.sites, |guide| &guide.onward[site]).iter().for_each(|next| self.call(&path, *next));
        }
        self.stops.pop();
        self.calls.remove(place);
    }

    fn close(&mut self, path: &Path) {
        let (instance, rates) = (self.instance, &self.profile.rates);
        let home_h = instance.nm(path.at, 0) / rates.speed_kn;
        if self.stops.len() < self.fewest_stops || path.hours + home_h > self.most_h {
            return;
        }
        let (cost, length) = (path.cost + rates.sailing_per_h * home_h, instance.length(path.hours + home_h));
        let deck = self.profile.deck_for(path.load_m2) - self.profile.first_deck;
        let reduced = cost - path.prize - self.guide.map_or(0.0, |guide| guide.places[deck][usize::from(length)]);
        if reduced >= self.bar {
            return;
        }
        self.bar = self.greed.map_or(self.bar, |greed| self.bar.min(greed * reduced));
        let key = (Stops::from_slice(&self.calls), length);
        let (least, ties) = self.cheapest.entry(key).or_insert((f64::INFINITY, Vec::new()));
        let tie = 1e-10 * cost.abs() + 1e-9;
        if cost < *least - tie {
            *least = cost;
            ties.clear();
        }
        if cost <= *least + tie && ties.len() < if instance.plan.prices_shortfall() { MOST_TIES } else { 1 } {
            ties.push(self.stops.clone());
        }
        if self.cheapest.len() > self.most_sets {
            self.steps_left = 0;
        }
    }
}

/// The order that the catalogue has for these stops, with the same length and service days.
pub fn cheapest_order(instance: &Instance, rates: Rates, stops: &Stops, run: &Run) -> Stops {
    let profile = Profile { rates, decks: vec![f64::MAX], first_deck: 0, kinds: Vec::new(), must_fill: false };
    let mut given = profile.voyage(instance, stops);
    given.calls.sort_unstable();
    let sites: Vec<usize> = given.stops(instance).into_iter().map(usize::from).collect();
    let mut walk = Walk::new(instance, &profile, &sites, run);
    (walk.fewest_stops, walk.bar) = (stops.len(), given.cost * (1.0 + 1e-9) + 1e-6);
    walk.search(STEPS_PER_FIRST_STOP, usize::MAX);
    let ties = walk.cheapest.remove(&(given.calls, given.length)).map(|(_, ties)| ties);
    let best = best_by_length(instance, &profile, ties.as_slice()).pop();
    best.map_or_else(|| stops.clone(), |voyage| voyage.stops(instance))
}

/// One day's prices for one profile, with bounds on what the rest of a voyage can still gain.
pub struct Guide {
    day: usize,
    /// By call.
    prizes: Vec<f64>,
    /// The prize for the voyage as a whole, by the profile's deck and by length.
    places: Vec<[f64; 8]>,
    /// For each site, where to go next, the most promising first.
    onward: Vec<Vec<usize>>,
    /// The least reduced cost from each site on, with so many stops left and with so many steps of deck left.
    /// Both allow a site to be visited again.
    by_stops: Vec<Vec<f64>>,
    by_deck: Vec<Vec<f64>>,
    step_m2: f64,
}

impl Guide {
    pub fn new(
        instance: &Instance,
        profile: &Profile,
        day: usize,
        sites: &[usize],
        prizes: Vec<f64>,
        places: Vec<[f64; 8]>,
    ) -> Self {
        let rates = &profile.rates;
        let best = |prizes: &[f64]| prizes.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let gains: Vec<f64> = prizes.chunks(call_stride(instance)).map(best).collect();
        let leg = |from: usize, to: usize| rates.sailing_per_h * instance.nm(from, to) / rates.speed_kn;
        let visit =
            |from: usize, to: usize| leg(from, to) + rates.service_per_h * instance.needs[to].service_h - gains[to];
        let table = |most: usize, size: &dyn Fn(usize) -> usize| {
            let mut rest = Vec::<Vec<f64>>::new();
            let home: Vec<f64> = (0..gains.len()).map(|from| leg(from, 0) - best(places.as_flattened())).collect();
            for left in 0..=most {
                let mut row = home.clone();
                for &to in sites.iter().filter(|to| size(**to) <= left) {
                    let after = rest[left - size(to)][to];
                    sites
                        .iter()
                        .filter(|from| **from != to)
                        .for_each(|from| row[*from] = row[*from].min(visit(*from, to) + after));
                }
                rest.push(row);
            }
            rest
        };
        let step_m2 = profile.room_m2() / DECK_STEPS as f64;
        let steps = |site: usize| (instance.needs[site].m2 / step_m2) as usize;
        let by_deck = if sites.iter().all(|site| steps(*site) > 0) { table(DECK_STEPS, &steps) } else { Vec::new() };
        let by_stops = table(instance.plan.rules.max_stops.min(sites.len()), &|_| 1);
        let onward = (0..gains.len()).map(|from| {
            let mut onward = sites.to_vec();
            onward.sort_by(|a, b| (visit(from, *a) + leg(*a, 0)).total_cmp(&(visit(from, *b) + leg(*b, 0))));
            onward
        });
        Self { day, onward: onward.collect(), prizes, places, by_stops, by_deck, step_m2 }
    }

    fn rest(&self, site: usize, stops_left: usize, room_m2: f64) -> f64 {
        let by_deck =
            self.by_deck.get((room_m2 / self.step_m2 + 1e-6) as usize).map_or(f64::NEG_INFINITY, |row| row[site]);
        self.by_stops[stops_left.min(self.by_stops.len() - 1)][site].max(by_deck)
    }
}
