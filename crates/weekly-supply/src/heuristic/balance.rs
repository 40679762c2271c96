//! Shifts ships' weeks so that each day has about the deck that its cargo will need.
//!
//! Annealing seldom gets there by itself: a ship on other days pays off only once many visits have followed it.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::scales::Scales;
use super::state::{Ship, State};
use crate::fleet::{Lengths, shared_days, voyages_in};
use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::week::each;
use offing_engine::Rng;

pub fn balance(state: &mut State, scales: &Scales, rng: &mut Rng) {
    let instance = scales.instance;
    let wanted = shares(instance).map(|share| share * (1.0 + PARAMETERS.doubt * rng.random_range(-1.0..1.0)));
    let mut weeks: Vec<Lengths> = (0..state.ships.len()).map(|ship| fullest_week(state, ship, scales)).collect();
    let decks: Vec<f64> = state.ships.iter().map(|ship| instance.classes[ship.class].terms.deck_m2.max(1.0)).collect();
    let mut supply = Supply::default();
    weeks.iter().zip(&decks).for_each(|(week, deck)| supply = supply.with(week, *deck, 1.0));
    let mut ships: Vec<usize> = (0..weeks.len()).collect();
    ships.shuffle(rng);
    for &ship in ships.iter().cycle().take(3 * ships.len()) {
        let others = supply.with(&weeks[ship], decks[ship], -1.0);
        let misfit = |week: &Lengths| others.with(week, decks[ship], 1.0).misfit(instance, &wanted);
        let class = &instance.classes[state.ships[ship].class];
        let alike = class.weeks.iter().filter(|week| {
            voyages_in(week) == voyages_in(&weeks[ship])
                && scales.visits_in(class, week) >= 0.95 * scales.visits_in(class, &weeks[ship])
        });
        if let Some(week) = alike
            .min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
            .filter(|week| misfit(week) < 0.8 * misfit(&weeks[ship]))
        {
            weeks[ship] = *week;
        }
        supply = others.with(&weeks[ship], decks[ship], 1.0);
    }
    for (ship, week) in weeks.into_iter().enumerate() {
        state.set_week(scales, ship, week);
    }
}

/// Of the weeks with room for the ship's long voyages, one in which it can do most, and the most like its own.
fn fullest_week(state: &State, ship: usize, scales: &Scales) -> Lengths {
    let (instance, Ship { class, week: own, .. }) = (scales.instance, state.ships[ship]);
    let needed =
        |day: usize| state.slot_of(ship, day).map_or(0, |slot| instance.length(state.days[day][slot].timing.hours));
    let long = |lengths: Lengths| {
        lengths.into_iter().filter(|own| usize::from(*own) > instance.plan.rules.min_voyage_days).count()
    };
    let needed = long(std::array::from_fn(needed));
    let useful = scales.useful_weeks(&instance.classes[class]);
    *useful.filter(|week| long(**week) >= needed).max_by_key(|week| shared_days(week, &own)).unwrap_or(&own)
}

/// Each day's share of the cargo, if every platform's patterns were equally likely.
fn shares(instance: &Instance) -> [f64; 7] {
    let mut cargo = [0.0; 7];
    for need in &instance.needs {
        for day in need.patterns.iter().flat_map(|days| each(*days)) {
            cargo[day] += need.m2.max(1.0) / need.patterns.len() as f64;
        }
    }
    cargo.map(|m2| m2 / cargo.iter().sum::<f64>())
}

/// The slots and their deck on each day.
#[derive(Clone, Copy, Default)]
struct Supply {
    slots: [f64; 7],
    deck_m2: [f64; 7],
}

impl Supply {
    fn with(mut self, week: &Lengths, deck_m2: f64, ships: f64) -> Self {
        for day in (0..7).filter(|day| week[*day] > 0) {
            self.slots[day] += ships;
            self.deck_m2[day] += ships * deck_m2;
        }
        self
    }

    fn misfit(&self, instance: &Instance, wanted: &[f64; 7]) -> f64 {
        let total: f64 = self.deck_m2.iter().sum();
        let lack = |day: usize| {
            let usable = (instance.departures[day] as f64 / self.slots[day].max(1.0)).min(1.0);
            (wanted[day] - usable * self.deck_m2[day] / total).max(0.0)
        };
        (0..7).map(|day| lack(day).powi(2)).sum()
    }
}
