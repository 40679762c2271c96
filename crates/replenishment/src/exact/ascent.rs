//! The Lagrangian bound, raised by the volume algorithm (Barahona and Anbil 2000). It needs no LP, so it scales.

use super::arc_costs::ArcCosts;
use super::completion::CompletionBounds;
use super::items::Items;
use super::relaxation::Relaxation;
use crate::parameters::PROOF;
use offing_engine::run::Run;

/// Proves better and better bounds from `prices` until they level off. Gives the duals of the best: the
/// parcels', and then those of the classes of ships. `None` if it would have to start from below `floor`.
pub fn ascend(relaxation: &Relaxation, mut prices: Vec<f64>, floor: f64, run: &Run) -> Option<Vec<f64>> {
    let (parcels, mut pass) = (&relaxation.parcels, Pass::new(relaxation));
    // Prices move by the tonne. A small part by cost lets those of weightless parcels move too.
    let (all_t, all_unmet) =
        (parcels.tonnes.iter().sum::<f64>().max(1e-9), parcels.unmet.iter().sum::<f64>().max(1e-9));
    let weight = |(tonnes, unmet): (&f64, &f64)| tonnes / all_t + 0.02 * unmet / all_unmet;
    let weights: Vec<f64> = parcels.tonnes.iter().zip(&parcels.unmet).map(weight).collect();

    let mut best = Some(pass.bound(&prices)).filter(|first| *first >= floor)?;
    // The running mean of how far each parcel is from being delivered once.
    let mut direction = pass.lacking.clone();
    let (mut trial, mut stride, mut blend, mut failures) = (prices.clone(), 0.1_f64, 0.1, 0);
    let (mut before_round, mut class_duals) = (best, pass.class_duals.clone());
    for count in 1..=PROOF.ascent_passes * parcels.len() {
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
        if count.is_power_of_two() {
            run.log(|| format!("ascent pass {count}  bound {best:.2} best {:.2}", run.best_cost()));
        }
        let (along, length) = (dot(&direction, &pass.lacking), dot(&pass.lacking, &pass.lacking));
        let share = ((norm - along) / (norm - 2.0 * along + length).max(1e-18)).clamp(0.1 * blend, blend);
        direction.iter_mut().zip(&pass.lacking).for_each(|(mean, lacking)| *mean += share * (lacking - *mean));
        if bound > best {
            (best, failures) = (bound, 0);
            prices.copy_from_slice(&trial);
            class_duals.copy_from_slice(&pass.class_duals);
            stride = (stride * if along > 0.0 { 1.1 } else { 1.0 }).min(2.0);
        } else if failures + 1 == PROOF.ascent_patience {
            (stride, failures) = (0.66 * stride, 0);
        } else {
            failures += 1;
        }
        if count % PROOF.ascent_round == 0 {
            let rise = (best - std::mem::replace(&mut before_round, best)) / (run.best_cost() - best);
            if rise < PROOF.ascent_level && blend < 0.02 {
                break;
            }
            blend *= if rise < 0.05 { 0.6 } else { 1.0 };
        }
    }
    run.prove_bound(best);
    Some([prices, class_duals].concat())
}

/// Lets every ship do what pays it best at some prices.
struct Pass<'a> {
    relaxation: &'a Relaxation<'a>,
    items: Items,
    completion: CompletionBounds<'a>,
    costs: ArcCosts,
    /// By parcel, 1 less the number of times that the last pass delivered it.
    lacking: Vec<f64>,
    /// By class, the least cost of one of its ships in the last pass.
    class_duals: Vec<f64>,
}

impl<'a> Pass<'a> {
    fn new(relaxation: &'a Relaxation) -> Self {
        Self {
            relaxation,
            items: Items::new(relaxation.instance),
            completion: CompletionBounds::new(relaxation),
            costs: ArcCosts::default(),
            lacking: vec![0.0; relaxation.parcels.len()],
            class_duals: vec![0.0; relaxation.instance.classes.len()],
        }
    }

    fn bound(&mut self, prices: &[f64]) -> f64 {
        let Relaxation { instance, parcels, networks, .. } = self.relaxation;
        self.items.reprice(parcels, instance.days, prices);
        self.lacking.fill(1.0);
        let mut bound = parcels.settled_cost + prices.iter().sum::<f64>();
        for network in networks {
            self.costs.reset(instance, instance.ship_of(network.classes[0]));
            self.completion.work_out(network.classes[0], &self.items, &self.costs);
            for class in &network.classes {
                let ships = instance.classes[*class].len() as f64;
                let gain = self.completion.trace(instance.ship_of(*class), &self.costs, |day, site, mut room_t| {
                    for item in self.items.at(day, site) {
                        self.lacking[item.parcel] -=
                            ships * if item.tonnes > room_t { room_t / item.tonnes } else { 1.0 };
                        room_t -= item.tonnes;
                        if room_t < 0.0 {
                            break;
                        }
                    }
                });
                bound -= ships * gain;
                self.class_duals[*class] = -gain;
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
