//! The random changes that the search tries. Each rewrites the sites and wished days of a route or two.

use std::ops::Range;

use rand::RngExt;

use super::mover::Mover;
use super::state::State;
use super::timing::Leg;
use crate::instance::Instance;
use crate::parameters::SEARCH;
use crate::ship::Position;
use offing_engine::Rng;

/// It gives `None` where it does not apply.
type Move = fn(&mut Mover) -> Option<()>;

/// Each move, with the number of times that it is tried in a round: first those of a call or two, and then those of trips.
const CALL_MOVES: [(usize, Move); 6] = [
    (2, |mover| mover.drop_call()),
    (4, |mover| mover.add_call()),
    (3, |mover| mover.replace_call()),
    (8, |mover| mover.relocate_calls()),
    (6, |mover| mover.swap_calls()),
    (3, |mover| mover.reorder_trip()),
];
const TRIP_MOVES: [(usize, Move); 8] = [
    (3, |mover| mover.shift_days()),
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
    round: Vec<Move>,
    pub has_long_trips: bool,
}

impl Moves {
    /// Calls are moved `crowding` times as often as usual.
    pub fn new(instance: &Instance, crowding: usize) -> Self {
        let nearest = |site: usize| {
            let mut others: Vec<usize> = (instance.bases..instance.sites).filter(|other| *other != site).collect();
            let nm = |other: &usize| instance.nm.get(site, *other);
            if others.len() > SEARCH.neighbours {
                others.select_nth_unstable_by(SEARCH.neighbours, |a, b| nm(a).total_cmp(&nm(b)));
                others.truncate(SEARCH.neighbours);
            }
            others.sort_by(|a, b| nm(a).total_cmp(&nm(b)));
            others.shrink_to_fit();
            others
        };
        let moves = CALL_MOVES.map(|(times, own)| (crowding * times, own)).into_iter().chain(TRIP_MOVES);
        let round = moves.flat_map(|(times, own)| std::iter::repeat_n(own, times));
        Self {
            neighbours: (0..instance.sites).map(nearest).collect(),
            round: round.collect(),
            has_long_trips: crowding > 1,
        }
    }

    /// Drafts one random change within `days`, or says that the draw came to nothing.
    pub fn draft(&self, state: &mut State, days: &Range<usize>, rng: &mut Rng) -> bool {
        let (ship, day) = (rng.random_range(0..state.routes.len()), rng.random_range(days.clone()));
        let chosen = self.round[rng.random_range(0..self.round.len())];
        let mut mover = Mover { instance: state.instance, neighbours: &self.neighbours, state, rng, ship, day };
        let drafted = if mover.state.routes[ship].is_empty() { mover.add_trip() } else { chosen(&mut mover) };
        if drafted.is_none() {
            state.discard_drafts();
        }
        drafted.is_some()
    }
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
        let mut other = self.rng.random_range(trip.start..trip.end - 1);
        // On a long trip, hardly any stretch pays but one that puts two neighbours side by side.
        if trip.len() > SEARCH.neighbours / 2 && self.chance(0.9) {
            let site = self.platform_near(self.leg(index).to.site)?;
            let found = trip.clone().find(|other| self.leg(*other).to.site == site)?;
            other = if found > index { found - 1 } else { found + 1 };
        }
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
        if self.add_detour(end, site).is_some() {
            return Some(());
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

    /// Now and then puts at `index` a trip from `base` to a platform, if that takes a way round, out or home.
    fn add_detour(&mut self, index: usize, base: usize) -> Option<()> {
        let (instance, ship) = (self.instance, &self.instance.ships[self.ship]);
        let share = (SEARCH.detour_work / instance.sites.pow(2) as f64).min(0.3);
        (instance.is_base(base) && instance.sites > instance.bases && self.chance(share as f32)).then_some(())?;
        let site = self.rng.random_range(instance.bases..instance.sites);
        let from = Position { site: base, day: self.day, ..Position::default() };
        let direct = instance.reach(ship, &from, site);
        let is_direct = direct.and_then(|call| instance.reach(ship, &call, instance.nearest_base(site))).is_some();
        (!is_direct && !instance.stores_at[site].is_empty()).then_some(())?;
        let out = instance.way(ship, &from, |other| other == site)?;
        let home = instance.way(ship, out.last()?, |other| instance.is_base(other))?;
        let legs = out.iter().chain(&home).map(|to| Leg::wish(to.site, to.day));
        self.state.draft(self.ship).splice(index..index, legs);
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
}
