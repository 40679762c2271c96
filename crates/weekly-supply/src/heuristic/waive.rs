//! For the nearest schedule: which platforms go without their visits. A descent keeps to one choice of them.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::Search;
use super::state::State;
use crate::parameters::PARAMETERS;
use offing_engine::effort;

impl Search<'_> {
    /// Waives platforms until the state is valid, and then takes back those that fit as it stands.
    pub(super) fn waive_until_valid(&mut self, state: &mut State) {
        let (instance, scales) = (self.instance, self.moves.scales);
        let mut trial = State::default();
        while state.excess > 0.0 {
            let routes = (0..7).flat_map(|day| state.days[day].iter().map(move |route| (day, route)));
            let breaches = routes.map(|(day, route)| (state.excess_on(instance, day, route), route));
            let worst = breaches.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(&[][..], |(_, route)| &route.stops);
            let rests = worst.iter().filter(|_| state.short.is_empty()).map(|site| {
                effort::spend(30 * instance.visits());
                trial.clone_from(state);
                trial.waive(&scales, usize::from(*site));
                (trial.excess, usize::from(*site))
            });
            let best = rests.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, site)| site);
            let Some(site) = best.or(state.short.first().copied()) else { return };
            state.waive(&scales, site);
        }
        let (mut waived, penalty) = (state.waived.clone(), self.moves.penalty);
        waived.shuffle(&mut self.rng);
        self.moves.penalty = PARAMETERS.strict_penalty * self.visit_cost;
        for site in waived {
            effort::spend(30 * instance.visits());
            trial.clone_from(state);
            trial.reinstate(site);
            self.moves.recreate(&mut trial, &mut self.rng);
            if trial.excess == 0.0 {
                std::mem::swap(state, &mut trial);
            }
        }
        self.moves.penalty = penalty;
        self.moves.add_shortfalls(state);
    }

    /// The best state with most of the fleet, and some of its waived platforms back, perhaps in place of another.
    pub(super) fn with_fewer_waived(&mut self) -> State {
        let fleet = self.most_vessels();
        let mut state = self.with_fleet(&fleet);
        let count = *[1, 1, 1, 2, usize::MAX].choose(&mut self.rng).unwrap_or(&1);
        state.waived.shuffle(&mut self.rng);
        let back = Vec::from_iter(state.waived.iter().copied().take(count));
        if let Some(site) = self.instance.wanting.choose(&mut self.rng).filter(|site| !state.waived.contains(site))
            && self.rng.random_bool(if count == 1 { 0.3 } else { 0.5 })
        {
            state.waive(&self.moves.scales, *site);
        }
        back.into_iter().for_each(|site| state.reinstate(site));
        state
    }
}
