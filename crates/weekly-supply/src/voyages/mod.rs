//! The voyages worth sailing: for each set of platforms and each length, the cheapest visiting order.
//! Where visit days must differ, there is one for each choice of service days as well.

mod subsets;
mod walk;

pub use self::walk::{Guide, Walk, cheapest_order};

use super::instance::{Instance, SPARE_M2, Stops};
use super::plan::Rates;
use super::week::{Days, days_where};
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;

const MOST_VOYAGES: usize = 3_000_000;
const MOST_STEPS: u64 = 150_000_000;

#[derive(Clone, Debug)]
pub struct Voyage {
    /// With the shortfall.
    pub cost: f64,
    /// In visiting order: each site times [`call_stride`], plus the days until its service where those matter.
    pub calls: Stops,
    /// The smallest deck that takes it, among those of its profile.
    pub deck: u16,
    pub length: u8,
    /// When it may leave.
    pub days: Days,
}

/// Vessels that differ in nothing that a voyage's times or cost depend on. They share their voyages.
pub struct Profile {
    pub rates: Rates,
    /// Its decks in m², ascending. Decks are numbered through all profiles, and these begin at `first_deck`.
    pub decks: Vec<f64>,
    pub first_deck: usize,
    pub kinds: Vec<usize>,
    /// Its one kind earns by sailing, so every place in its weeks must be filled.
    pub must_fill: bool,
}

impl Profile {
    pub fn all(instance: &Instance) -> Vec<Self> {
        let mut profiles = Vec::<Self>::new();
        for (index, kind) in instance.kinds.iter().enumerate() {
            let (rates, must_fill) = (kind.terms.rates, kind.pays_to_sail());
            let profile = match profiles.iter().position(|own| own.rates == rates && !own.must_fill && !must_fill) {
                Some(known) => &mut profiles[known],
                None => {
                    profiles.push_mut(Self { rates, decks: Vec::new(), first_deck: 0, kinds: Vec::new(), must_fill })
                }
            };
            profile.decks.push(kind.terms.deck_m2);
            profile.kinds.push(index);
        }
        let mut decks = 0;
        for profile in &mut profiles {
            profile.decks.sort_by(f64::total_cmp);
            profile.decks.dedup();
            profile.first_deck = decks;
            decks += profile.decks.len();
        }
        profiles
    }

    pub fn deck_for(&self, load_m2: f64) -> usize {
        self.first_deck + self.decks.partition_point(|deck| deck + SPARE_M2 < load_m2).min(self.decks.len() - 1)
    }

    fn room_m2(&self) -> f64 {
        self.decks[self.decks.len() - 1] + SPARE_M2
    }

    /// The voyage through `stops` at its planned cost.
    fn voyage(&self, instance: &Instance, stops: &[u16]) -> Voyage {
        let (stride, mut calls) = (call_stride(instance), Stops::new());
        let call = |site: usize, after: usize| calls.push((site * stride + after % stride) as u16);
        let timing = instance.sail(&self.rates, stops.iter().copied(), call);
        let length = instance.length(timing.hours);
        let needs = stops.iter().map(|site| &instance.needs[usize::from(*site)]);
        let days = needs.clone().fold(days_where(|day| instance.longest[day] >= length), |days, need| days & need.days);
        let deck = self.deck_for(needs.map(|need| need.m2).sum()) as u16;
        Voyage { cost: timing.cost, calls, deck, length, days }
    }
}

impl Voyage {
    pub fn stops(&self, instance: &Instance) -> Stops {
        self.calls.iter().map(|call| call / call_stride(instance) as u16).collect()
    }
}

pub fn call_stride(instance: &Instance) -> usize {
    if instance.plan.rules.distinct_visit_days { 7 } else { 1 }
}

/// Every voyage worth sailing, unless there are too many.
pub fn catalogue(instance: &Instance, profiles: &[Profile], run: &Run) -> Option<Vec<Voyage>> {
    // An earlier arrival is never worse, unless the day of service or the hours to spare count.
    let earlier_is_better = !instance.plan.rules.distinct_visit_days && !instance.plan.prices_shortfall();
    let mut voyages = Vec::new();
    for profile in profiles {
        let most = MOST_VOYAGES / profiles.len();
        if count_sets(instance, profile) > 4.0 * most as f64 {
            return None;
        }
        if earlier_is_better && instance.wanting.len() <= 64 {
            subsets::enumerate(instance, profile, most, &mut voyages, run)?;
        } else {
            let mut walk = Walk::new(instance, profile, &instance.wanting, run);
            walk.search(MOST_STEPS / instance.wanting.len() as u64, most).then_some(())?;
            voyages.extend(with_shortfalls(instance, profile, &walk.orders(), run.threads, run)?);
        }
    }
    Some(voyages)
}

/// About how many sets of platforms fit on one voyage, by deck, stops and hours of service.
fn count_sets(instance: &Instance, profile: &Profile) -> f64 {
    const STEPS: usize = 100;
    let most_stops = instance.plan.rules.max_stops.min(instance.wanting.len()).min(24);
    let count = |size: &dyn Fn(usize) -> f64| {
        let mut sets = vec![[0.0; STEPS + 1]; most_stops + 1];
        sets[0][0] = 1.0;
        for size in instance.wanting.iter().map(|site| (size(*site) * STEPS as f64).round() as usize) {
            for stops in (0..most_stops).rev() {
                (size..=STEPS).for_each(|used| sets[stops + 1][used] += sets[stops][used - size]);
            }
        }
        sets.iter().flatten().sum::<f64>()
    };
    let nearest = instance
        .wanting
        .iter()
        .map(|site| instance.miles.out[*site] + instance.miles.home[*site])
        .fold(f64::MAX, f64::min);
    let hours = (instance.hours_in(instance.longest_voyage()) - nearest / profile.rates.speed_kn).max(1e-9);
    count(&|site| instance.needs[site].m2 / profile.room_m2())
        .min(count(&|site| instance.needs[site].service_h / hours))
}

/// The voyages for groups of orders that serve the same calls, each group by ascending length. Of equally cheap
/// orders it takes the one with the least shortfall, and it drops a voyage that a shorter one beats.
pub fn with_shortfalls(
    instance: &Instance,
    profile: &Profile,
    groups: &[Vec<Vec<Stops>>],
    threads: usize,
    run: &Run,
) -> Option<Vec<Voyage>> {
    let best = |chunk: &[Vec<Vec<Stops>>]| {
        Vec::from_iter(chunk.iter().flat_map(|lengths| best_by_length(instance, profile, lengths)))
    };
    Some(map_on_threads(threads, groups.chunks(64), run, best)?.into_iter().flatten().collect())
}

fn best_by_length(instance: &Instance, profile: &Profile, lengths: &[Vec<Stops>]) -> Vec<Voyage> {
    let mut kept = Vec::<Voyage>::new();
    for ties in lengths {
        let mut best: Option<Voyage> = None;
        for stops in ties {
            let bar = best.as_ref().or(kept.last()).map_or(f64::INFINITY, |known| known.cost);
            let mut voyage = profile.voyage(instance, stops);
            if voyage.cost < bar && voyage.days != 0 {
                voyage.cost += instance.shortfall_cost(&profile.rates, stops, voyage.length);
                best = Some(voyage).filter(|voyage| voyage.cost < bar).or(best);
            }
        }
        kept.extend(best);
    }
    kept
}
