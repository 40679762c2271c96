//! The Lagrangian bound, raised by the volume algorithm (Barahona and Anbil). It needs no LP, so it scales.

use super::offers::Offers;
use super::outlook::Outlook;
use super::relaxation::Relaxation;
use super::tariff::Tariff;
use offing_engine::run::Run;

/// Passes between looks at whether the bound is still rising.
const ROUND: usize = 100;
/// It has levelled off once a round closes less than this share of the gap.
const LEVEL: f64 = 0.003;
/// Passes with no better bound before the stride is shortened.
const PATIENCE: usize = 10;

/// Proves better and better bounds from `prices` until they level off, and gives the prices of the best.
pub fn ascend(relaxation: &Relaxation, mut prices: Vec<f64>, run: &Run) -> Vec<f64> {
    let (parcels, mut pass) = (&relaxation.parcels, Pass::new(relaxation));
    // Prices move by the tonne. A small part by cost lets those of weightless parcels move too.
    let (all_t, all_unmet) =
        (parcels.tonnes.iter().sum::<f64>().max(1e-9), parcels.unmet.iter().sum::<f64>().max(1e-9));
    let weight = |(tonnes, unmet): (&f64, &f64)| tonnes / all_t + 0.02 * unmet / all_unmet;
    let weights: Vec<f64> = parcels.tonnes.iter().zip(&parcels.unmet).map(weight).collect();

    let mut best = pass.bound(&prices);
    // The running mean of how far each parcel is from being delivered once.
    let mut direction = pass.lacking.clone();
    let (mut trial, mut stride, mut blend, mut failures) = (prices.clone(), 0.1_f64, 0.1, 0);
    let mut before_round = best;
    for count in 1.. {
        run.prove_bound(best);
        let dot = |a: &[f64], b: &[f64]| -> f64 { a.iter().zip(b).zip(&weights).map(|((a, b), w)| a * b * w).sum() };
        let norm = dot(&direction, &direction);
        if run.stopped() || best >= run.cutoff() || norm < 1e-12 {
            break;
        }
        let step = stride * (run.best_cost() - best).min(0.1 * run.best_cost()) / norm;
        for (parcel, price) in trial.iter_mut().enumerate() {
            *price = (prices[parcel] + step * weights[parcel] * direction[parcel]).clamp(0.0, parcels.unmet[parcel]);
        }
        let bound = pass.bound(&trial);
        let (along, length) = (dot(&direction, &pass.lacking), dot(&pass.lacking, &pass.lacking));
        let share = ((norm - along) / (norm - 2.0 * along + length).max(1e-18)).clamp(0.1 * blend, blend);
        direction.iter_mut().zip(&pass.lacking).for_each(|(mean, lacking)| *mean += share * (lacking - *mean));
        if bound > best {
            (best, failures) = (bound, 0);
            prices.copy_from_slice(&trial);
            stride = (stride * if along > 0.0 { 1.1 } else { 1.0 }).min(2.0);
        } else if failures + 1 == PATIENCE {
            (stride, failures) = (0.66 * stride, 0);
        } else {
            failures += 1;
        }
        if count % ROUND == 0 {
            let rise = (best - std::mem::replace(&mut before_round, best)) / (run.best_cost() - best);
            if rise < LEVEL && blend < 0.02 {
                break;
            }
            blend *= if rise < 0.05 { 0.6 } else { 1.0 };
        }
    }
    prices
}

/// Lets every ship do what pays it best at some prices.
struct Pass<'a> {
    relaxation: &'a Relaxation<'a>,
    offers: Offers,
    outlook: Outlook<'a>,
    tariff: Tariff,
    /// By parcel, 1 less the number of times that the last pass delivered it.
    lacking: Vec<f64>,
}

impl<'a> Pass<'a> {
    fn new(relaxation: &'a Relaxation) -> Self {
        Self {
            relaxation,
            offers: Offers::new(relaxation.instance),
            outlook: Outlook::new(relaxation),
            tariff: Tariff::default(),
            lacking: vec![0.0; relaxation.parcels.len()],
        }
    }

    fn bound(&mut self, prices: &[f64]) -> f64 {
        let Relaxation { instance, parcels, classes, .. } = self.relaxation;
        self.offers.reprice(parcels, instance.days, prices);
        self.lacking.fill(1.0);
        let mut bound = parcels.settled_cost + prices.iter().sum::<f64>();
        for class in classes {
            self.tariff.reset(instance, &instance.ships[class.ships[0]]);
            self.outlook.work_out(class.ships[0], &self.offers, &self.tariff);
            for start in class.ships.iter().map(|ship| &instance.ships[*ship].start) {
                bound -= self.outlook.at_start(start);
                self.outlook.trace(start, &self.tariff, |day, site, mut room_t| {
                    for offer in self.offers.at(day, site) {
                        self.lacking[offer.parcel] -= if offer.tonnes > room_t { room_t / offer.tonnes } else { 1.0 };
                        room_t -= offer.tonnes;
                        if room_t < 0.0 {
                            break;
                        }
                    }
                });
            }
        }
        // At its highest price, a parcel may as well be left unmet.
        for ((lacking, price), unmet) in self.lacking.iter_mut().zip(prices).zip(&parcels.unmet) {
            if price >= unmet {
                *lacking = lacking.min(0.0);
            }
        }
        bound
    }
}
