//! Relaxes the seats. Under a Lagrange multiplier, each person delivered or picked up pays for a seat, and each trip is refunded
//! all its seats. That leaves every stop to choose its head counts alone. Every multiplier gives a bound, and the best counts.

use super::time_cost::TimeCost;
use crate::exact::loadings::{Loading, Loadings, keep_falling};
use crate::exact::network::Network;
use offing_engine::effort;

/// For a seat out and a seat home, in steps. Those with one sum are listed together, by rising multiplier out.
const STEPS: [(f64, f64); 13] = [
    (0.0, 0.0),
    (0.0, 1.0),
    (1.0, 0.0),
    (0.0, 2.0),
    (1.0, 1.0),
    (2.0, 0.0),
    (0.0, 3.0),
    (1.0, 2.0),
    (2.0, 1.0),
    (3.0, 0.0),
    (0.0, 5.0),
    (2.5, 2.5),
    (5.0, 0.0),
];
/// One step, as a share of what a person out and a person home earn together.
const STEP: f64 = 0.25;
pub const MULTIPLIERS: usize = STEPS.len();

pub type ByMultiplier<T = f64> = [T; MULTIPLIERS];

pub struct Multipliers {
    /// By node: what a stop costs.
    pub stops: Vec<ByMultiplier<TimeCost>>,
    pub refunds: ByMultiplier,
    /// With nothing to earn, all multipliers are 0 and one will do.
    pub distinct: usize,
}

impl Multipliers {
    pub fn new(network: &Network, loadings: &[Loadings]) -> Self {
        let step = (mean_earning(network, loadings, 0) + mean_earning(network, loadings, 1)) * STEP;
        let multipliers = STEPS.map(|(out, home)| (step * out, step * home));
        let mut points = Vec::new();
        let stops = loadings.iter().map(|own| {
            multipliers.map(|(out, home)| {
                let priced = |Loading { call, cost, hours, .. }: &Loading| {
                    (*hours, cost + out * f64::from(call.deliver) + home * f64::from(call.pick_up))
                };
                points.clear();
                points.extend(own.useful.iter().map(priced));
                keep_falling(&mut points);
                TimeCost::under(&points)
            })
        });
        let work: usize = loadings.iter().map(|own| own.useful.len()).sum();
        effort::spend(25 * MULTIPLIERS * work);
        let refunds = multipliers.map(|(out, home)| (out + home) * f64::from(network.seats));
        Self { stops: stops.collect(), refunds, distinct: if step > 0.0 { MULTIPLIERS } else { 1 } }
    }

    /// Whether a trip may change to this multiplier from the one before it in mid-course. That prices the seats of the leg
    /// on which it does so: those still to be delivered pay more, and those picked up from there on pay less.
    pub fn follows(multiplier: usize) -> bool {
        multiplier > 0 && STEPS[multiplier].0 + STEPS[multiplier].1 == STEPS[multiplier - 1].0 + STEPS[multiplier - 1].1
    }
}

/// What one of the day's people earns, going one way.
fn mean_earning(network: &Network, loadings: &[Loadings], way: usize) -> f64 {
    let (mut earned, mut people) = (0.0, 0);
    for (node, own) in network.nodes.iter().zip(loadings).skip(1) {
        let need = &network.instance.days[network.day].needs[node.site];
        let asked = need.demands[way].request.max(1) as usize;
        if let Some((most, cost)) = own.levels[way].iter().take_while(|(people, _)| *people <= asked).last() {
            (earned, people) = (earned - cost, people + most);
        }
    }
    earned.max(0.0) / people.max(1) as f64
}
