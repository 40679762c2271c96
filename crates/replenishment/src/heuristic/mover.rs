//! What the moves share: choosing legs and calls at random, and small edits of a draft.

use std::ops::Range;

use rand::RngExt;

use super::state::State;
use super::timing::Leg;
use crate::instance::Instance;
use offing_engine::Rng;

/// One move, about a ship and a day.
pub struct Mover<'a, 'b> {
    pub instance: &'b Instance<'b>,
    pub neighbours: &'a [Vec<usize>],
    pub state: &'a mut State<'b>,
    pub rng: &'a mut Rng,
    pub ship: usize,
    pub day: usize,
}

impl Mover<'_, '_> {
    pub fn take_calls(&mut self, ship: usize, calls: Range<usize>) {
        let (index, ends_empty_trip) = (calls.start, self.chance(0.8));
        let draft = self.state.draft(ship);
        draft.drain(calls);
        let is_base = |index: usize| draft.get(index).is_some_and(|leg| self.instance.is_base(leg.to.site));
        if ends_empty_trip && is_base(index) && (index == 0 || is_base(index - 1)) {
            draft.remove(index);
        }
        self.tidy(ship, index);
    }

    /// Puts calls before or after a leg, on its day or on that of the leg on their other side.
    pub fn put_beside(&mut self, ship: usize, index: usize, sites: &[usize]) {
        let (after, own_day, reversed) = (self.chance(0.5), self.chance(0.5), self.chance(0.5));
        let draft = self.state.draft(ship);
        let index = index.min(draft.len() - 1);
        let place = (index + usize::from(after)).min(draft.len() - 1);
        let across = if place > index { place } else { index.saturating_sub(1) };
        let day = draft[if own_day { index } else { across }].to.day;
        for (count, site) in sites.iter().enumerate() {
            draft.insert(if reversed { place } else { place + count }, Leg::wish(*site, day));
        }
        self.tidy(ship, place);
    }

    /// After a change at `index`, may pick better bases beside it, and may sail the rest of its trip without pause.
    pub fn tidy(&mut self, ship: usize, index: usize) {
        if self.chance(0.7) {
            self.choose_bases_around(ship, index);
        }
        if self.chance(0.25) {
            let rest = self.state.draft(ship).iter_mut().skip(index + 1);
            rest.take_while(|leg| !self.instance.is_base(leg.to.site)).for_each(|leg| leg.to.day = 0);
        }
    }

    pub fn choose_bases_around(&mut self, ship: usize, index: usize) {
        for index in index.saturating_sub(1)..(index + 2).min(self.state.draft(ship).len()) {
            self.choose_base(ship, index);
        }
    }

    /// If the leg is a return, points it at the base that is least out of the way.
    pub fn choose_base(&mut self, ship: usize, index: usize) {
        let (instance, draft) = (self.instance, self.state.draft(ship));
        if index == 0 || !instance.is_base(draft[index].to.site) || instance.is_base(draft[index - 1].to.site) {
            return;
        }
        let (from, to) = (draft[index - 1].to.site, draft.get(index + 1).map(|leg| leg.to.site));
        let detour = |base: usize| instance.nm.get(from, base) + to.map_or(0.0, |to| instance.nm.get(base, to));
        let best = (0..instance.bases).map(|base| (detour(base), base)).min_by(|a, b| a.0.total_cmp(&b.0));
        draft[index].to.site = best.map_or(0, |(_, base)| base);
    }

    pub fn leg(&self, index: usize) -> Leg {
        self.state.routes[self.ship][index]
    }

    /// One of the ship's legs on the day or soon after it.
    pub fn some_leg(&mut self) -> usize {
        let legs = &self.state.routes[self.ship];
        let [first, end] = [self.day, self.day + 1].map(|day| legs.partition_point(|leg| leg.to.day < day));
        let index = self.rng.random_range(first..end.max(first + 3));
        if index < legs.len() { index } else { self.rng.random_range(legs.len().saturating_sub(6)..legs.len()) }
    }

    pub fn some_call(&mut self) -> Option<usize> {
        let index = self.some_leg();
        [index, index.saturating_sub(1)].into_iter().find(|index| !self.instance.is_base(self.leg(*index).to.site))
    }

    /// The legs of the trip that holds `index`, or none at the end of the route.
    pub fn trip_around(&self, ship: usize, index: usize) -> Range<usize> {
        let (legs, is_return) = (&self.state.routes[ship], |leg: &Leg| self.instance.is_base(leg.to.site));
        let start = legs[..index].iter().rposition(is_return).map_or(0, |base| base + 1);
        start..legs[index..].iter().position(is_return).map_or(legs.len(), |base| index + base + 1)
    }

    /// A platform, the likelier the nearer it is, though any may be drawn.
    pub fn platform_near(&mut self, site: usize) -> Option<usize> {
        let (near, draw) = (&self.neighbours[site], self.rng.random::<f64>());
        if draw > 0.97 && !near.is_empty() {
            return Some(self.rng.random_range(self.instance.bases..self.instance.sites));
        }
        near.get((draw * draw * 1.06 * near.len() as f64) as usize).copied()
    }

    /// The ship and index of a call that is near a leg's end in place and time.
    pub fn call_near(&mut self, leg: Leg) -> Option<(usize, usize)> {
        let site = self.platform_near(leg.to.site)?;
        self.call_at(site, leg.to.day)
    }

    pub fn call_at(&mut self, site: usize, day: usize) -> Option<(usize, usize)> {
        let (edge, found) = self.state.supply.next_call(site, day.saturating_sub(self.rng.random_range(0..=3)))?;
        if found <= day + 3 { self.state.locate(edge) } else { None }
    }

    pub fn chance(&mut self, share: f32) -> bool {
        self.rng.random::<f32>() < share
    }
}
