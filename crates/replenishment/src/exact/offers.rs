//! What a call can earn once every parcel has a price: the price less the cost of that day of delivery.

use crate::instance::Instance;
use crate::parcels::Parcels;

/// A ship's capacity is cut into one step fewer than this.
pub const LANES: usize = 16;
/// A figure for each number of steps of load.
pub type Lanes = [f32; LANES];

/// The low bits of a sort key hold the parcel's number at its site.
const NUMBER_MASK: u64 = (1 << 20) - 1;

#[derive(Clone, Copy)]
pub struct Offer {
    /// Rises with the gain for each tonne.
    pub rank: u64,
    pub parcel: usize,
    pub tonnes: f64,
    pub gain: f64,
}

/// By day and site, the parcels that gain, the most for each tonne first.
pub struct Offers {
    offers: Vec<Offer>,
    starts: Vec<usize>,
    sites: usize,
    ranks: Vec<u64>,
}

impl Offers {
    pub fn new(instance: &Instance) -> Self {
        Self { offers: Vec::new(), starts: Vec::new(), sites: instance.sites, ranks: Vec::new() }
    }

    pub fn reprice(&mut self, parcels: &Parcels, days: usize, prices: &[f64]) {
        self.offers.clear();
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
            self.starts.push(self.offers.len());
            self.offers.extend(self.ranks.iter().rev().map(|rank| {
                let number = (rank & NUMBER_MASK) as usize;
                Offer {
                    rank: *rank,
                    parcel: first + number,
                    tonnes: tonnes[number],
                    gain: prices[number] - costs[number],
                }
            }));
        }
        self.starts.push(self.offers.len());
    }

    pub fn at(&self, day: usize, site: usize) -> &[Offer] {
        let cell = day * self.sites + site;
        &self.offers[self.starts[cell]..self.starts[cell + 1]]
    }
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
    pub fn new(offers: &[Offer], step_t: f64, margin: f64) -> Self {
        let (mut gains, mut bulges) = ([0.0; LANES], [0.0; LANES + 1]);
        // The offers before `next` fit whole in the steps so far.
        let (mut next, mut tonnes, mut gain, mut useful_steps) = (0, 0.0, 0.0, 0);
        for steps in 0..LANES {
            let (limit_t, first, before) = (steps as f64 * step_t, next, (tonnes, gain));
            while let Some(offer) = offers.get(next).filter(|offer| tonnes + offer.tonnes <= limit_t) {
                (next, tonnes, gain) = (next + 1, tonnes + offer.tonnes, gain + offer.gain);
            }
            gains[steps] = gain + offers.get(next).map_or(0.0, |offer| offer.gain * (limit_t - tonnes) / offer.tonnes);
            useful_steps = steps;
            if steps > 0 && next > first {
                let (slope, (mut corner_t, mut corner)) = ((gains[steps] - gains[steps - 1]) / step_t, before);
                for offer in &offers[first..next] {
                    (corner_t, corner) = (corner_t + offer.tonnes, corner + offer.gain);
                    bulges[steps] = f64::max(bulges[steps], corner - gains[steps] + slope * (limit_t - corner_t));
                }
            }
            if next == offers.len() {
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
    #[inline]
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
#[inline]
pub fn raise(lanes: &mut Lanes, others: &[f32], shift: f32) {
    for (lane, other) in lanes.iter_mut().zip(others) {
        // Unlike `max`, this form compiles to one vector instruction.
        *lane = if other + shift > *lane { other + shift } else { *lane };
    }
}
