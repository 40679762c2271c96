//! What a call can earn once every parcel has a price: the price less the cost of that day of delivery.
//!
//! Loading a trip is then a continuous knapsack, whose items are the parcels that gain at its calls.

use smallvec::SmallVec;

use crate::instance::Instance;
use crate::parcels::Parcels;
use crate::ship::Visit;
use offing_engine::effort;

/// A ship's capacity is cut into one step fewer than this.
pub const LANES: usize = 16;
/// A figure for each number of steps of load.
pub type Lanes = [f32; LANES];

/// The low bits of a sort key hold the parcel's number at its site.
const NUMBER_MASK: u64 = (1 << 20) - 1;

#[derive(Clone, Copy)]
pub struct Item {
    /// Rises with the gain for each tonne.
    pub rank: u64,
    pub parcel: usize,
    pub tonnes: f64,
    pub gain: f64,
}

/// By day and site, the parcels that gain, the most for each tonne first.
pub struct Items {
    items: Vec<Item>,
    starts: Vec<usize>,
    sites: usize,
    ranks: Vec<u64>,
}

impl Items {
    pub fn new(instance: &Instance) -> Self {
        Self { items: Vec::new(), starts: Vec::new(), sites: instance.sites, ranks: Vec::new() }
    }

    pub fn reprice(&mut self, parcels: &Parcels, days: usize, prices: &[f64]) {
        self.items.clear();
        self.starts.clear();
        for (day, site) in (0..days).flat_map(|day| (0..parcels.at.len()).map(move |site| (day, site))) {
            let (first, costs) = (parcels.at[site].start, parcels.costs(site, day));
            let (prices, tonnes) = (&prices[parcels.at[site].clone()], &parcels.tonnes[first..]);
            self.ranks.clear();
            for (number, (price, cost)) in
                prices.iter().zip(costs).enumerate().filter(|(_, (price, cost))| price > cost)
            {
                // Positive numbers, infinity too, are in the order of their bits.
                self.ranks.push(((price - cost) / tonnes[number]).to_bits() & !NUMBER_MASK | number as u64);
            }
            self.ranks.sort_unstable();
            self.starts.push(self.items.len());
            self.items.extend(self.ranks.iter().rev().map(|rank| {
                let number = (rank & NUMBER_MASK) as usize;
                Item {
                    rank: *rank,
                    parcel: first + number,
                    tonnes: tonnes[number],
                    gain: prices[number] - costs[number],
                }
            }));
        }
        self.starts.push(self.items.len());
        effort::spend(30 * self.starts.len() + days * parcels.len() + 20 * self.items.len());
    }

    pub fn at(&self, day: usize, site: usize) -> &[Item] {
        let cell = day * self.sites + site;
        &self.items[self.starts[cell]..self.starts[cell + 1]]
    }

    /// Fills a trip with the best items at its calls, and shows each with the share of it that is taken.
    pub fn fill(&self, trip: &[Visit], mut room_t: f64, mut take: impl FnMut(&Visit, &Item, f64)) {
        let mut queues: SmallVec<[_; 8]> = self.of_trip(trip).collect();
        while let Some((visit, queue)) = queues.iter_mut().max_by_key(|(_, queue)| queue.first().map(|item| item.rank))
            && let Some(item) = queue.split_off_first()
        {
            if item.tonnes > room_t {
                return take(visit, item, room_t / item.tonnes);
            }
            take(visit, item, 1.0);
            room_t -= item.tonnes;
        }
    }

    /// As [`Self::fill`], for a trip that has so many units of each product `aboard`.
    pub fn share_out(
        &self,
        parcels: &Parcels,
        trip: &[Visit],
        aboard: &[f64],
        mut take: impl FnMut(&Visit, &Item, f64),
    ) {
        let items = self.of_trip(trip).flat_map(|(visit, items)| items.iter().map(move |item| (visit, item)));
        let (mut items, mut left) = (Vec::from_iter(items), aboard.to_vec());
        let worth = |item: &Item| item.gain / parcels.contents[item.parcel].1;
        items.sort_by(|a, b| worth(b.1).total_cmp(&worth(a.1)));
        for (visit, item) in items {
            let (product, units) = parcels.contents[item.parcel];
            if left[product] > 0.0 {
                take(visit, item, (left[product] / units).min(1.0));
                left[product] -= units;
            }
        }
    }

    fn of_trip<'a>(&'a self, trip: &'a [Visit]) -> impl Iterator<Item = (&'a Visit, &'a [Item])> {
        let firsts =
            trip.iter().enumerate().filter(|(index, visit)| !has_called(&trip[..*index], visit.day, visit.site));
        firsts.map(|(_, visit)| (visit, self.at(visit.day, visit.site)))
    }
}

pub fn has_called(trip: &[Visit], day: usize, site: usize) -> bool {
    trip.iter().any(|visit| (visit.day, visit.site) == (day, site))
}

/// What a call earns from each number of steps of load, raised so that the lines between steps lie above the truth.
/// The best split of a load among such lines is in whole steps, so whole steps give a true bound.
#[derive(Clone, Copy, Default)]
pub struct Earnings {
    pub by_steps: Lanes,
    /// More steps than this earn no more.
    pub useful_steps: usize,
}

impl Earnings {
    /// `margin` is a factor just above 1 that covers rounding.
    pub fn new(items: &[Item], step_t: f64, margin: f64) -> Self {
        let (mut gains, mut bulges) = ([0.0; LANES], [0.0; LANES + 1]);
        // The items before `next` fit whole in the steps so far.
        let (mut next, mut tonnes, mut gain, mut useful_steps) = (0, 0.0, 0.0, 0);
        for steps in 0..LANES {
            let (limit_t, first, before) = (steps as f64 * step_t, next, (tonnes, gain));
            while let Some(item) = items.get(next).filter(|item| tonnes + item.tonnes <= limit_t) {
                (next, tonnes, gain) = (next + 1, tonnes + item.tonnes, gain + item.gain);
            }
            gains[steps] = gain + items.get(next).map_or(0.0, |item| item.gain * (limit_t - tonnes) / item.tonnes);
            useful_steps = steps;
            if steps > 0 && next > first {
                let (slope, (mut corner_t, mut corner)) = ((gains[steps] - gains[steps - 1]) / step_t, before);
                for item in &items[first..next] {
                    (corner_t, corner) = (corner_t + item.tonnes, corner + item.gain);
                    bulges[steps] = f64::max(bulges[steps], corner - gains[steps] + slope * (limit_t - corner_t));
                }
            }
            if next == items.len() {
                break;
            }
        }
        let (mut by_steps, mut most) = ([0.0; LANES], 0.0);
        for (steps, earned) in by_steps.iter_mut().enumerate() {
            most = f64::max(most, gains[steps] + bulges[steps].max(bulges[steps + 1]));
            *earned = (most * margin) as f32;
        }
        Self { by_steps, useful_steps }
    }

    /// The most from this call and from `later`, for each number of steps that they share.
    #[inline(always)]
    pub fn with(&self, later: &Lanes) -> Lanes {
        let mut padded = [f32::NEG_INFINITY; 2 * LANES];
        padded[LANES..].copy_from_slice(later);
        let mut best = [f32::NEG_INFINITY; LANES];
        for (steps, earned) in self.by_steps.iter().enumerate().take(self.useful_steps + 1) {
            raise(&mut best, &padded[LANES - steps..][..LANES], *earned);
        }
        best
    }
}

/// Raises each lane to the other's plus `shift`.
#[inline(always)]
pub fn raise(lanes: &mut Lanes, others: &[f32], shift: f32) {
    for (lane, other) in lanes.iter_mut().zip(others) {
        // Unlike `max`, this form compiles to one vector instruction.
        *lane = if other + shift > *lane { other + shift } else { *lane };
    }
}
