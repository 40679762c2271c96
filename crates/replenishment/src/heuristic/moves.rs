//! The random changes that the search tries. Each rewrites the sites and wished days of a route or two.

use std::ops::Range;

use rand::RngExt;

use super::state::State;
use super::timing::Leg;
use crate::instance::Instance;
use offing_engine::Rng;

const NEIGHBOURS: usize = 12;

/// It gives `None` where it does not apply.
type Move = fn(&mut Mover) -> Option<()>;

/// Each move, with the number of times that it is tried in a round.
const MOVES: [(usize, Move); 14] = [
    (2, |mover| mover.drop_call()),
    (4, |mover| mover.add_call()),
    (3, |mover| mover.replace_call()),
    (8, |mover| mover.relocate_calls()),
    (6, |mover| mover.swap_calls()),
    (3, |mover| mover.shift_days()),
    (3, |mover| mover.reorder_trip()),
    (1, |mover| mover.change_base()),
    (1, |mover| mover.move_return()),
    (1, |mover| mover.dissolve_trip()),
    (2, |mover| mover.add_trip()),
    (3, |mover| mover.exchange_tails()),
    (3, |mover| mover.exchange_stretches()),
    (2, |mover| mover.exchange_trips()),
];

/// What the moves know of the map.
pub struct Moves {
    /// By site, the platforms nearest to it.
    neighbours: Vec<Vec<usize>>,
    round: Vec<usize>,
}

impl Moves {
    pub fn new(instance: &Instance) -> Self {
        let nearest = |site: usize| {
            let mut others: Vec<usize> = (instance.bases..instance.sites).filter(|other| *other != site).collect();
            let nm = |other: &usize| instance.nm.get(site, *other);
            if others.len() > NEIGHBOURS {
                others.select_nth_unstable_by(NEIGHBOURS, |a, b| nm(a).total_cmp(&nm(b)));
                others.truncate(NEIGHBOURS);
            }
            others.sort_by(|a, b| nm(a).total_cmp(&nm(b)));
            others.shrink_to_fit();
            others
        };
        let round = MOVES.iter().enumerate().flat_map(|(index, (times, _))| std::iter::repeat_n(index, *times));
        Self { neighbours: (0..instance.sites).map(nearest).collect(), round: round.collect() }
    }

    /// Drafts one random change within `days`, or says that the draw came to nothing.
    pub fn draft(&self, state: &mut State, days: &Range<usize>, rng: &mut Rng) -> bool {
        let (ship, day) = (rng.random_range(0..state.routes.len()), rng.random_range(days.clone()));
        let which = self.round[rng.random_range(0..self.round.len())];
        let mut mover = Mover { instance: state.instance, neighbours: &self.neighbours, state, rng, ship, day };
        let drafted = if mover.state.routes[ship].is_empty() { mover.add_trip() } else { MOVES[which].1(&mut mover) };
        if drafted.is_none() {
            state.discard_drafts();
        }
        drafted.is_some()
    }
}

/// One move, about a ship and a day.
struct Mover<'a, 'b> {
    instance: &'b Instance<'b>,
    neighbours: &'a [Vec<usize>],
    state: &'a mut State<'b>,
    rng: &'a mut Rng,
    ship: usize,
    day: usize,
}

impl Mover<'_, '_> {
    fn drop_call(&mut self) -> Option<()> {
        let index = self.some_call()?;
        self.take_calls(self.ship, index..index + 1);
        Some(())
    }

    fn add_call(&mut self) -> Option<()> {
        let index = self.some_leg();
        let site = self.platform_near(self.leg(index).to.site)?;
        self.put_beside(self.ship, index, &[site]);
        Some(())
    }

    fn replace_call(&mut self) -> Option<()> {
        let index = self.some_call()?;
        self.state.draft(self.ship)[index].to.site = self.platform_near(self.leg(index).to.site)?;
        self.tidy(self.ship, index);
        Some(())
    }

    /// Adds a platform beside a leg, and drops its call on a day nearby, sometimes with the call after that.
    fn relocate_calls(&mut self) -> Option<()> {
        let index = self.some_leg();
        let (other, taken) = self.call_near(self.leg(index))?;
        let pair = [taken, taken + 1].map(|index| self.state.routes[other][index].to.site);
        let count = 1 + usize::from(!self.instance.is_base(pair[1]) && self.chance(0.25));
        if other == self.ship && (taken..taken + count).contains(&index) {
            return None;
        }
        if other == self.ship && taken < index {
            self.put_beside(self.ship, index, &pair[..count]);
            self.take_calls(other, taken..taken + count);
        } else {
            self.take_calls(other, taken..taken + count);
            let index = index.min(self.state.draft(self.ship).len().checked_sub(1)?);
            self.put_beside(self.ship, index, &pair[..count]);
        }
        Some(())
    }

    fn swap_calls(&mut self) -> Option<()> {
        let index = self.some_call()?;
        let (other, partner) = self.call_near(self.leg(index))?;
        let (own, theirs) = (self.leg(index).to.site, self.state.routes[other][partner].to.site);
        self.state.draft(self.ship)[index].to.site = theirs;
        self.state.draft(other)[partner].to.site = own;
        self.tidy(self.ship, index);
        self.tidy(other, partner);
        Some(())
    }

    /// Moves a leg, its trip, or that and the next few trips, by a day.
    fn shift_days(&mut self) -> Option<()> {
        let index = self.some_leg();
        let mut legs = if self.chance(0.4) { index..index + 1 } else { self.trip_around(self.ship, index) };
        while legs.end < self.state.routes[self.ship].len() && self.chance(0.3) {
            legs.end = self.trip_around(self.ship, legs.end).end;
        }
        let step = if self.chance(0.5) { 1 } else { -1 };
        for leg in &mut self.state.draft(self.ship)[legs] {
            leg.to.day = leg.to.day.saturating_add_signed(step);
        }
        Some(())
    }

    /// Reverses or rotates some of a trip's calls.
    fn reorder_trip(&mut self) -> Option<()> {
        let index = self.some_call()?;
        let trip = self.trip_around(self.ship, index);
        let other = self.rng.random_range(trip.start..trip.end - 1);
        let (calls, way) = (index.min(other)..index.max(other) + 1, self.rng.random_range(0..4));
        let legs = Some(&mut self.state.draft(self.ship)[calls.clone()]).filter(|legs| legs.len() > 1)?;
        match way {
            0 => legs.rotate_left(1),
            1 => legs.rotate_right(1),
            _ => legs.reverse(),
        }
        for index in calls.clone() {
            self.state.draft(self.ship)[index].to.day = self.leg(index).to.day;
        }
        self.tidy(self.ship, calls.start);
        self.tidy(self.ship, calls.end - 1);
        Some(())
    }

    fn change_base(&mut self) -> Option<()> {
        let index = self.some_leg();
        let (end, base) = (self.trip_around(self.ship, index).end - 1, self.rng.random_range(0..self.instance.bases));
        let leg = &mut self.state.draft(self.ship)[end];
        (std::mem::replace(&mut leg.to.site, base) != base).then_some(())
    }

    /// Splits a trip, joins two, or moves the return between them.
    fn move_return(&mut self) -> Option<()> {
        let index = self.some_leg();
        let (leg, way) = (self.leg(index), self.rng.random_range(0..3));
        let draft = self.state.draft(self.ship);
        if !self.instance.is_base(leg.to.site) {
            draft.insert(index + 1, Leg::wish(0, leg.to.day));
            self.choose_base(self.ship, index + 1);
        } else if way == 0 {
            draft.remove(index);
        } else {
            let other = index.checked_add_signed(if way == 1 { -1 } else { 1 }).filter(|other| *other < draft.len())?;
            draft.swap(index, other);
            (draft[index].to.day, draft[other].to.day) = (leg.to.day, leg.to.day);
            self.choose_base(self.ship, other);
        }
        Some(())
    }

    /// Drops a trip, and may hand its calls to the trips that pass nearby.
    fn dissolve_trip(&mut self) -> Option<()> {
        let index = self.some_leg();
        let trip = self.trip_around(self.ship, index);
        self.state.draft(self.ship).drain(trip.clone());
        self.tidy(self.ship, trip.start);
        for index in trip.start..trip.end - 1 {
            if let Some((other, beside)) = self.call_near(self.leg(index))
                && other != self.ship
                && self.chance(0.7)
            {
                self.put_beside(other, beside, &[self.leg(index).to.site]);
            }
        }
        Some(())
    }

    /// Adds a trip after the one under way, and may take its calls from other ships.
    fn add_trip(&mut self) -> Option<()> {
        let (ship, day, legs) = (self.ship, self.day, &self.state.routes[self.ship]);
        let earlier = legs.partition_point(|leg| leg.to.day < day);
        let first = if earlier == 0 { 0 } else { self.trip_around(ship, earlier - 1).end };
        let mut site = first.checked_sub(1).map_or(self.instance.ships[ship].start.site, |base| self.leg(base).to.site);
        let mut end = first;
        if self.chance(0.1) {
            site = self.rng.random_range(0..self.instance.bases);
            self.state.draft(ship).insert(end, Leg::wish(site, day));
            end += 1;
        }
        let (mut takes_over, mut donor) = (self.chance(0.5), None);
        for _ in 0..self.rng.random_range(1..=3) {
            site = self.platform_near(site).unwrap_or(site);
            self.state.draft(ship).insert(end, Leg::wish(site, day));
            end += 1;
            if takes_over && let Some((other, index)) = self.call_at(site, day).filter(|(other, _)| *other != ship) {
                takes_over = donor.replace(other).is_none();
                if self.state.draft(other).len() == self.state.routes[other].len() {
                    self.take_calls(other, index..index + 1);
                }
            }
        }
        let base = self.rng.random_range(0..self.instance.bases);
        self.state.draft(ship).insert(end, Leg::wish(base, day));
        if self.chance(0.9) {
            self.choose_base(ship, end);
        }
        self.tidy(ship, first);
        Some(())
    }

    /// Two ships swap all that they do from some point on.
    fn exchange_tails(&mut self) -> Option<()> {
        let (index, other, partner) = self.meeting()?;
        let ends = [self.ship, other].map(|ship| self.state.routes[ship].len());
        self.exchange(index..ends[0], other, partner..ends[1]);
        Some(())
    }

    /// Two ships swap what they do for a few days.
    fn exchange_stretches(&mut self) -> Option<()> {
        let (index, other, partner) = self.meeting()?;
        let (day, at_bases) = (self.day + self.rng.random_range(0..7), self.chance(0.6));
        let [own, theirs] = [(self.ship, index), (other, partner)].map(|(ship, start)| {
            let end = self.state.routes[ship].partition_point(|leg| leg.to.day <= day).max(start);
            start..if at_bases && end > 0 { self.trip_around(ship, end - 1).end } else { end }
        });
        self.exchange(own, other, theirs);
        Some(())
    }

    /// Two trips swap their calls from some point on, and keep their returns.
    fn exchange_trips(&mut self) -> Option<()> {
        let index = self.some_call()?;
        let (other, partner) = self.call_near(self.leg(index)).filter(|(other, _)| *other != self.ship)?;
        let (own, theirs) = (self.trip_around(self.ship, index), self.trip_around(other, partner));
        let (own, theirs) = match self.rng.random_range(0..3) {
            0 => (own.start..own.end - 1, theirs.start..theirs.end - 1),
            1 => (index + 1..own.end - 1, partner..theirs.end - 1),
            _ => (own.start..index, theirs.start..partner + 1),
        };
        let days = [self.leg(own.start).to.day, self.state.routes[other][theirs.start].to.day];
        self.exchange(own.clone(), other, theirs.clone());
        if self.chance(0.6) {
            for (ship, start, count, day) in
                [(self.ship, own.start, theirs.len(), days[0]), (other, theirs.start, own.len(), days[1])]
            {
                self.state.draft(ship)[start..start + count].iter_mut().for_each(|leg| leg.to.day = day);
            }
        }
        Some(())
    }

    /// Another ship, and for both the index of a leg at about this day from which they could swap.
    fn meeting(&mut self) -> Option<(usize, usize, usize)> {
        let index = self.some_leg();
        let (other, partner) = if self.chance(0.7) {
            self.call_near(self.leg(index))?
        } else {
            let other = self.rng.random_range(0..self.state.routes.len());
            (other, self.state.routes[other].partition_point(|leg| leg.to.day < self.day))
        };
        let (index, partner) = if self.chance(0.6) {
            (self.trip_around(self.ship, index).start, self.trip_around(other, partner).start)
        } else {
            (index + usize::from(self.chance(0.5)), partner)
        };
        (other != self.ship).then_some((index, other, partner))
    }

    fn exchange(&mut self, own: Range<usize>, other: usize, theirs: Range<usize>) {
        let ship = self.ship;
        self.state.splice(ship, own.clone(), other, theirs.clone());
        self.state.splice(other, theirs.clone(), ship, own.clone());
        for (ship, start, count) in [(ship, own.start, theirs.len()), (other, theirs.start, own.len())] {
            self.choose_bases_around(ship, start);
            self.choose_bases_around(ship, start + count);
        }
    }

    fn take_calls(&mut self, ship: usize, calls: Range<usize>) {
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
    fn put_beside(&mut self, ship: usize, index: usize, sites: &[usize]) {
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
    fn tidy(&mut self, ship: usize, index: usize) {
        if self.chance(0.7) {
            self.choose_bases_around(ship, index);
        }
        if self.chance(0.25) {
            let rest = self.state.draft(ship).iter_mut().skip(index + 1);
            rest.take_while(|leg| !self.instance.is_base(leg.to.site)).for_each(|leg| leg.to.day = 0);
        }
    }

    fn choose_bases_around(&mut self, ship: usize, index: usize) {
        for index in index.saturating_sub(1)..(index + 2).min(self.state.draft(ship).len()) {
            self.choose_base(ship, index);
        }
    }

    /// If the leg is a return, points it at the base that is least out of the way.
    fn choose_base(&mut self, ship: usize, index: usize) {
        let (instance, draft) = (self.instance, self.state.draft(ship));
        if index == 0 || !instance.is_base(draft[index].to.site) || instance.is_base(draft[index - 1].to.site) {
            return;
        }
        let (from, to) = (draft[index - 1].to.site, draft.get(index + 1).map(|leg| leg.to.site));
        let detour = |base: usize| instance.nm.get(from, base) + to.map_or(0.0, |to| instance.nm.get(base, to));
        let best = (0..instance.bases).map(|base| (detour(base), base)).min_by(|a, b| a.0.total_cmp(&b.0));
        draft[index].to.site = best.map_or(0, |(_, base)| base);
    }

    fn leg(&self, index: usize) -> Leg {
        self.state.routes[self.ship][index]
    }

    /// One of the ship's legs on the day or soon after it.
    fn some_leg(&mut self) -> usize {
        let legs = &self.state.routes[self.ship];
        let index = legs.partition_point(|leg| leg.to.day < self.day) + self.rng.random_range(0..3);
        if index < legs.len() { index } else { self.rng.random_range(legs.len().saturating_sub(6)..legs.len()) }
    }

    fn some_call(&mut self) -> Option<usize> {
        let index = self.some_leg();
        [index, index.saturating_sub(1)].into_iter().find(|index| !self.instance.is_base(self.leg(*index).to.site))
    }

    /// The legs of the trip that holds `index`, or none at the end of the route.
    fn trip_around(&self, ship: usize, index: usize) -> Range<usize> {
        let (legs, is_return) = (&self.state.routes[ship], |leg: &Leg| self.instance.is_base(leg.to.site));
        let start = legs[..index].iter().rposition(is_return).map_or(0, |base| base + 1);
        start..legs[index..].iter().position(is_return).map_or(legs.len(), |base| index + base + 1)
    }

    /// A platform, the likelier the nearer it is, though any may be drawn.
    fn platform_near(&mut self, site: usize) -> Option<usize> {
        let (near, draw) = (&self.neighbours[site], self.rng.random::<f64>());
        if draw > 0.97 && !near.is_empty() {
            return Some(self.rng.random_range(self.instance.bases..self.instance.sites));
        }
        near.get((draw * draw * 1.06 * near.len() as f64) as usize).copied()
    }

    /// The ship and index of a call that is near a leg's end in place and time.
    fn call_near(&mut self, leg: Leg) -> Option<(usize, usize)> {
        let site = self.platform_near(leg.to.site)?;
        self.call_at(site, leg.to.day)
    }

    fn call_at(&mut self, site: usize, day: usize) -> Option<(usize, usize)> {
        let (edge, found) = self.state.supply.next_call(site, day.saturating_sub(self.rng.random_range(0..=3)))?;
        if found <= day + 3 { self.state.locate(edge) } else { None }
    }

    fn chance(&mut self, share: f32) -> bool {
        self.rng.random::<f32>() < share
    }
}
