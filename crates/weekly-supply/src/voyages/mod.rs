//! The voyages worth sailing: for each set of platforms and each length, the cheapest visiting order.
//! Where visit days must differ, there is one for each choice of service days as well.

mod completion;
mod labelling;
mod memories;
mod network;
mod orders;
mod subsets;

pub use self::labelling::{Labelling, keep_best};
pub use self::memories::Memories;
pub use self::network::Network;
pub use self::orders::{Orders, cheapest_order};

use super::instance::{Instance, SPARE_M2, Stops};
use super::parameters::PARAMETERS;
use super::plan::Rates;
use super::week::{Days, days_where};
use offing_engine::run::Run;

/// A call is its site times this, plus the days from departure to its service where visit days must differ.
pub const CALLS_A_SITE: usize = 8;

#[derive(Clone, Debug)]
pub struct Voyage {
    /// With the shortfall.
    pub cost: f64,
    /// In visiting order.
    pub calls: Stops,
    /// The smallest deck that takes it, among those of its group.
    pub deck: u16,
    pub length: u8,
    /// When it may leave. A column of the master has one day.
    pub days: Days,
}

/// Vessel classes that differ in nothing that a voyage's stops, times or cost depend on. They share their voyages.
pub struct Group {
    pub rates: Rates,
    /// Its decks in m², ascending. Decks are numbered through all groups, and these begin at `first_deck`.
    pub decks: Vec<f64>,
    pub first_deck: usize,
    pub classes: Vec<usize>,
    /// The sites that need a visit and are not barred to it.
    pub sites: Vec<usize>,
    /// Its one class earns by sailing, so every slot in its weeks must be filled.
    pub must_fill: bool,
}

impl Group {
    pub fn all(instance: &Instance) -> Vec<Self> {
        let mut groups = Vec::<Self>::new();
        for (index, class) in instance.classes.iter().enumerate() {
            let (rates, must_fill) = (class.terms.rates, class.pays_to_sail());
            let sites = Vec::from_iter(instance.wanting.iter().copied().filter(|site| class.may_call[*site]));
            let is_like = |own: &Self| own.rates == rates && own.sites == sites && !own.must_fill && !must_fill;
            let group = match groups.iter().position(is_like) {
                Some(known) => &mut groups[known],
                None => groups.push_mut(Self { must_fill, ..Self::new(rates, sites) }),
            };
            group.decks.push(class.terms.deck_m2);
            group.classes.push(index);
        }
        let mut decks = 0;
        for group in &mut groups {
            group.decks.sort_by(f64::total_cmp);
            group.decks.dedup();
            group.first_deck = decks;
            decks += group.decks.len();
        }
        groups
    }

    fn new(rates: Rates, sites: Vec<usize>) -> Self {
        Self { rates, decks: Vec::new(), first_deck: 0, classes: Vec::new(), sites, must_fill: false }
    }

    pub fn deck_for(&self, load_m2: f64) -> usize {
        self.first_deck + self.decks.partition_point(|deck| deck + SPARE_M2 < load_m2).min(self.decks.len() - 1)
    }

    fn room_m2(&self) -> f64 {
        self.decks[self.decks.len() - 1] + SPARE_M2
    }

    /// The voyage through `stops` at its planned cost.
    pub fn planned(&self, instance: &Instance, stops: &[u16]) -> Voyage {
        let mut calls = Stops::new();
        let timing =
            instance.sail(&self.rates, stops.iter().copied(), |site, after| calls.push(call(instance, site, after)));
        let length = instance.length(timing.hours);
        let needs = stops.iter().map(|site| &instance.needs[usize::from(*site)]);
        let days = needs.clone().fold(days_where(|day| instance.longest[day] >= length), |days, need| days & need.days);
        let deck = self.deck_for(needs.map(|need| need.m2).sum()) as u16;
        Voyage { cost: timing.cost, calls, deck, length, days }
    }

    /// The voyage through `stops` with its shortfall, which is only in the bound's scope for the cheapest order.
    pub fn voyage(&self, instance: &Instance, stops: &Stops, run: &Run) -> Voyage {
        if !instance.plan.prices_shortfall() {
            return self.planned(instance, stops);
        }
        let stops = cheapest_order(instance, self.rates, stops, run);
        let planned = self.planned(instance, &stops);
        Voyage { cost: planned.cost + instance.shortfall_cost(&self.rates, &stops, planned.length), ..planned }
    }

    /// About how many voyages it has, and the seconds that it takes to enumerate them.
    pub fn enumeration_size(&self, instance: &Instance) -> (f64, f64) {
        let sets = self.count_sets(instance);
        let simulation_s = match instance.plan.prices_shortfall() {
            true => 5e-7 * instance.plan.robustness.weather.draws().len() as f64,
            false => 0.0,
        };
        let mut orders = 1.0;
        let seconds = sets.iter().enumerate().filter(|(_, count)| **count > 0.0).map(|(stops, count)| {
            orders *= stops.max(1) as f64;
            let paths = if subsets::suits(instance, &self.sites) { (stops * stops) as f64 } else { orders };
            count * (5e-8 * paths + simulation_s)
        });
        (sets.iter().sum(), seconds.sum())
    }

    /// For each number of stops, about how many sets of platforms fit on one voyage, by deck or by hours of service.
    fn count_sets(&self, instance: &Instance) -> Vec<f64> {
        const STEPS: usize = 100;
        let most_stops = instance.plan.rules.max_stops.min(self.sites.len()).min(24);
        let count = |size: &dyn Fn(usize) -> f64| {
            let mut sets = vec![[0.0; STEPS + 1]; most_stops + 1];
            sets[0][0] = 1.0;
            for size in self.sites.iter().map(|site| (size(*site) * STEPS as f64).round() as usize) {
                for stops in (0..most_stops).rev() {
                    (size..=STEPS).for_each(|used| sets[stops + 1][used] += sets[stops][used - size]);
                }
            }
            Vec::from_iter(sets.iter().map(|by_size| by_size.iter().sum::<f64>()))
        };
        let nearest = self.sites.iter().map(|site| instance.miles.round_trip(*site)).fold(f64::MAX, f64::min);
        let hours = (instance.hours_in(instance.longest_voyage()) - nearest / self.rates.speed_kn).max(1e-9);
        let by_deck = count(&|site| instance.needs[site].m2 / self.room_m2());
        let by_hours = count(&|site| instance.needs[site].service_h / hours);
        by_deck.into_iter().zip(by_hours).map(|(a, b)| a.min(b)).collect()
    }
}

impl Voyage {
    pub fn sites(&self) -> impl Iterator<Item = usize> + Clone {
        self.calls.iter().map(|call| usize::from(*call) / CALLS_A_SITE)
    }

    pub fn stops(&self) -> Stops {
        self.sites().map(|site| site as u16).collect()
    }

    pub fn calls_at(&self, site: usize) -> bool {
        self.sites().any(|own| own == site)
    }

    /// The day of a column.
    pub fn day(&self) -> usize {
        self.days.trailing_zeros() as usize
    }

    pub fn on(&self, day: usize) -> Self {
        Self { days: 1 << day, calls: Stops::from_slice(&self.calls), ..*self }
    }
}

/// The call at a site whose service starts so many days `after` that of departure.
#[inline]
fn call(instance: &Instance, site: usize, after: usize) -> u16 {
    (site * CALLS_A_SITE + if instance.plan.rules.distinct_visit_days { after % 7 } else { 0 }) as u16
}

/// The voyages worth sailing among which are all with a reduced cost below `bar`.
/// `None` if they are more than `most`, or the run stops.
pub fn enumerate(network: &Network, bar: f64, most: usize, run: &Run) -> Option<Vec<Voyage>> {
    if subsets::suits(network.instance, &network.sites) {
        return subsets::enumerate(network, bar, most, run);
    }
    let mut orders = Orders::new(network, bar, run);
    let steps = 20 * PARAMETERS.most_paths / network.sites.len().max(1);
    orders.search(steps as u64, most, false).then(|| orders.voyages())?
}
