//! Relaxes the seats. Under a *toll*, each person delivered or picked up pays for a seat, and each trip is refunded
//! all its seats. That leaves every stop to choose its head counts alone. Every toll gives a bound, and the best counts.

use super::menu::{Choice, Menu, keep_falling};
use super::network::Network;
use super::ramp::Ramp;

/// For a seat out and a seat home, in steps. Those with one sum are listed together, by rising toll out.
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
pub const TOLLS: usize = STEPS.len();

pub type ByToll<T = f64> = [T; TOLLS];

pub struct Tolls {
    /// By node: what a stop costs.
    pub stops: Vec<ByToll<Ramp>>,
    pub refunds: ByToll,
    /// With nothing to earn, all tolls are 0 and one will do.
    pub distinct: usize,
}

impl Tolls {
    pub fn new(network: &Network, menus: &[Menu]) -> Self {
        let step = (mean_earning(network, menus, 0) + mean_earning(network, menus, 1)) * STEP;
        let tolls = STEPS.map(|(out, home)| (step * out, step * home));
        let mut points = Vec::new();
        let stops = menus.iter().map(|menu| {
            tolls.map(|(out, home)| {
                let tolled = |Choice { call, cost, hours, .. }: &Choice| {
                    (*hours, cost + out * f64::from(call.deliver) + home * f64::from(call.pick_up))
                };
                points.clear();
                points.extend(menu.useful.iter().map(tolled));
                keep_falling(&mut points);
                Ramp::under(&points)
            })
        });
        let refunds = tolls.map(|(out, home)| (out + home) * f64::from(network.seats()));
        Self { stops: stops.collect(), refunds, distinct: if step > 0.0 { TOLLS } else { 1 } }
    }

    /// Whether a trip may change to this toll from the one before it in mid-course. That prices the seats of the leg
    /// on which it does so: those still to be delivered pay more, and those picked up from there on pay less.
    pub fn follows(toll: usize) -> bool {
        toll > 0 && STEPS[toll].0 + STEPS[toll].1 == STEPS[toll - 1].0 + STEPS[toll - 1].1
    }
}

/// What one of the day's people earns, going one way.
fn mean_earning(network: &Network, menus: &[Menu], way: usize) -> f64 {
    let (mut earned, mut people) = (0.0, 0);
    for (node, menu) in network.nodes.iter().zip(menus).skip(1) {
        let need = &network.instance.days[network.day].needs[node.site];
        let asked = [need.deliver, need.request.max(1)][way] as usize;
        if let Some((most, cost)) = menu.levels[way].iter().take_while(|(people, _)| *people <= asked).last() {
            (earned, people) = (earned - cost, people + most);
        }
    }
    earned.max(0.0) / people.max(1) as f64
}
