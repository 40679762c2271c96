//! Finds the voyages outside a program whose reduced cost is low.

use super::layout::{Layout, Prices};
use crate::voyages::{Guide, Voyage, Walk, cheapest_order, with_shortfalls};
use crate::week::{Days, each, has};
use offing_engine::run::Run;

/// Steps of the walk for each first stop: a quick look, then a thorough one.
const EFFORTS: [u64; 3] = [300, 10_000, 2_000_000];
const MOST_GENERATED: usize = 300_000;

/// A voyage of the pool, with the days on which it is still in play.
pub type Candidate = (u32, Days);

#[derive(Clone, Copy)]
pub struct Offer {
    pub reduced: f64,
    /// The position of its candidate among those scanned.
    pub position: usize,
    pub day: usize,
}

pub struct Scan {
    /// The best columns below the bar.
    pub offers: Vec<Offer>,
    /// For each day, at most the least reduced cost, and at most 0.
    pub least: [f64; 7],
}

/// Prices `candidates`, and keeps the `most` best below `bar`.
pub fn scan(
    pool: &[Voyage],
    candidates: impl Iterator<Item = Candidate>,
    prices: &Prices,
    mut bar: f64,
    most: usize,
) -> Scan {
    let mut found = Scan { offers: Vec::new(), least: [0.0; 7] };
    let trim = |offers: &mut Vec<Offer>| {
        let worst = offers.select_nth_unstable_by(most, |a, b| a.reduced.total_cmp(&b.reduced)).1.reduced;
        offers.truncate(most);
        worst
    };
    let first_bar = bar;
    for (position, (voyage, days)) in candidates.enumerate() {
        let reduced = prices.reduced_costs(&pool[voyage as usize]);
        for day in each(below(&reduced, bar) & days) {
            found.offers.push(Offer { reduced: reduced[day], position, day });
            found.least[day] = found.least[day].min(reduced[day]);
        }
        if found.offers.len() > 4 * most {
            bar = trim(&mut found.offers);
        }
    }
    if found.offers.len() > most {
        trim(&mut found.offers);
    }
    // What lies within the first bar is rounding error, and what a later bar hid lies above that.
    if bar < first_bar {
        found.least = found.least.map(|least| least.min(bar));
    }
    found
}

#[inline]
pub fn below(reduced: &[f64; 8], bar: f64) -> Days {
    (0..7).fold(0, |days, day| days | Days::from(reduced[day] < bar) << day)
}

/// Column generation, for plans with too many voyages to list.
pub struct Generator<'a> {
    pub layout: &'a Layout<'a>,
    pub prices: &'a Prices,
    pub run: &'a Run,
}

impl Generator<'_> {
    /// Some voyages of negative reduced cost, each for one day, and a floor under all reduced costs of each day.
    pub fn improving(&self) -> (Vec<Voyage>, [f64; 7]) {
        let (instance, bar) = (self.layout.instance, -self.layout.noise);
        // A planned cost says too little of the whole cost to raise the bar by.
        let greed = (!instance.plan.prices_shortfall()).then_some(0.6);
        let mut result = (Vec::new(), [f64::NEG_INFINITY; 7]);
        for effort in EFFORTS {
            result = (Vec::new(), [0.0; 7]);
            for day in (0..7).filter(|day| instance.departures[*day] > 0) {
                let (voyages, is_complete) = self.walk(day, bar, greed, effort);
                let least = voyages.iter().map(|voyage| self.prices.reduced_costs(voyage)[day]).fold(0.0, f64::min);
                result.1[day] = if is_complete { least } else { f64::NEG_INFINITY };
                result.0.extend(voyages);
            }
            if !result.0.is_empty() || result.1.iter().all(|least| least.is_finite()) {
                break;
            }
        }
        result
    }

    /// Every voyage whose reduced cost is below `bar`, unless they are too many.
    pub fn all_below(&self, bar: f64) -> Option<Vec<Voyage>> {
        let mut all = Vec::new();
        for day in (0..7).filter(|day| self.layout.instance.departures[*day] > 0) {
            let (voyages, is_complete) = self.walk(day, bar, None, EFFORTS[2]);
            all.extend(is_complete.then_some(voyages)?);
        }
        Some(all)
    }

    fn walk(&self, day: usize, bar: f64, greed: Option<f64>, effort: u64) -> (Vec<Voyage>, bool) {
        let (instance, prices) = (self.layout.instance, self.prices);
        let sites: Vec<usize> =
            instance.wanting.iter().copied().filter(|site| has(instance.needs[*site].days, day)).collect();
        let (mut found, mut is_complete) = (Vec::new(), true);
        for profile in &self.layout.profiles {
            let places = prices.places[profile.first_deck..][..profile.decks.len()].iter();
            let places = places.map(|lengths| lengths.map(|days| days[day])).collect();
            let guide =
                Guide::new(instance, profile, day, &sites, prices.calls.iter().map(|days| days[day]).collect(), places);
            let mut walk = Walk::guided(instance, profile, &guide, self.run);
            (walk.bar, walk.greed) = (bar, greed);
            let saw_all = walk.search(effort, (effort as usize).min(MOST_GENERATED / self.layout.profiles.len()));
            let mut groups = walk.orders();
            if !saw_all && instance.plan.prices_shortfall() {
                for ties in groups.iter_mut().flatten() {
                    *ties = vec![cheapest_order(instance, profile.rates, &ties[0], self.run)];
                }
            }
            let voyages = with_shortfalls(instance, profile, &groups, 1, self.run);
            is_complete &= saw_all && voyages.is_some();
            let wanted = voyages
                .into_iter()
                .flatten()
                .filter(|voyage| has(voyage.days, day) && prices.reduced_costs(voyage)[day] < bar);
            found.extend(wanted.map(|voyage| Voyage { days: 1 << day, ..voyage }));
        }
        (found, is_complete)
    }
}
