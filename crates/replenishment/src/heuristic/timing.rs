//! Turns a ship's sequence of sites, each with the day that it wishes for, into a feasible route.

use std::ops::Range;

use crate::instance::Instance;
use crate::ship::{Position, Ship, Visit};

pub const UNBOOKED: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Leg {
    /// Where it ends. Until it is timed only the site counts, and the day as a wish.
    pub to: Position,
    pub cost: f64,
    /// Its edge in the supply network: a call's, or at a base the capacity of the trip that ends there.
    pub edge: u32,
    pub refuel: bool,
}

impl Leg {
    pub fn wish(site: usize, day: usize) -> Self {
        Self { to: Position { site, day, ..Position::default() }, cost: 0.0, edge: UNBOOKED, refuel: false }
    }

    pub fn visit(&self) -> Visit {
        Visit { site: self.to.site, day: self.to.day, refuel: self.refuel }
    }

    fn is_same(&self, other: &Self) -> bool {
        (self.edge, self.to.day, self.to.site) == (other.edge, other.to.day, other.to.site)
    }
}

/// The whole trips in which an old route and a new one differ.
#[derive(Clone, Default)]
pub struct Change {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

/// Times the part of `new` that differs from `old`. Up to `delays` calls may come later than they wish.
/// The error is the index of a leg that does not fit.
pub fn retime(
    instance: &Instance,
    ship: &Ship,
    old: &[Leg],
    new: &mut Vec<Leg>,
    mut delays: usize,
) -> Result<Change, usize> {
    let same = old.iter().zip(new.iter()).take_while(|(a, b)| a.is_same(b)).count();
    let first = new[..same].iter().rposition(|leg| instance.is_base(leg.to.site)).map_or(0, |base| base + 1);
    let same_ends = old[first..].iter().rev().zip(new[first..].iter().rev()).take_while(|(a, b)| a.is_same(b)).count();
    let mut at = first.checked_sub(1).map_or(ship.start, |before| old[before].to);
    let mut index = first;
    while index < new.len() {
        if new[index].to.site == at.site && !at.may_serve {
            new.remove(index);
            continue;
        }
        let (to, refuel) = next_leg(instance, ship, &at, &new[index..]).ok_or(index)?;
        // A wish for day 0 is a wish to sail as soon as can be.
        if (1..to.day).contains(&new[index].to.day) && !instance.is_base(to.site) {
            delays = delays.checked_sub(1).ok_or(index)?;
        }
        new[index] = Leg { to, refuel, cost: instance.leg_cost(ship, at.site, &to), edge: new[index].edge };
        (at, index) = (to, index + 1);
        let left = new.len() - index;
        if left < same_ends && instance.is_base(at.site) && old[old.len() - left - 1].to == at {
            return Ok(Change { old: first..old.len() - left, new: first..index });
        }
    }
    instance.is_base(at.site).then_some(Change { old: first..old.len(), new: first..index }).ok_or(index.max(1) - 1)
}

/// Sails the first of `legs`, and says whether the ship refuels before it.
fn next_leg(instance: &Instance, ship: &Ship, at: &Position, legs: &[Leg]) -> Option<(Position, bool)> {
    if !instance.is_base(at.site) {
        let to = leg_at_sea(instance, ship, at, &legs[0]).or_else(|| ship.forced_home(at, legs[0].to.site))?;
        return Some((to, false));
    }
    let Position { site, day: wish, .. } = legs[0].to;
    let leave = |day: usize, refuel: bool| {
        (day < instance.days).then_some(())?;
        instance.departures(ship, at.on(day)).find_map(|from| {
            let to = instance.sail(ship, &from, site, refuel)?;
            let has_deadline = ship.is_restricted && ship.free[usize::from(from.period)].1.is_finite();
            (!has_deadline || gets_home(instance, ship, to, &legs[1..])).then_some(to)
        })
    };
    let trip_nm = if ship.range_nm.is_finite() { trip_nm(instance, at.site, legs) } else { 0.0 };
    if trip_nm > ship.range_nm {
        return None;
    }
    let (must_refuel, day) = (at.run_nm + trip_nm > ship.range_nm, wish.max(at.day));
    let to = leave(day, must_refuel).or_else(|| leave(day + 1, must_refuel))?;
    if !must_refuel
        && at.run_nm > 0.0
        && ship.range_nm.is_finite()
        && let Some(later) = leave(to.day, true)
        && delay_is_harmless(instance, ship, to, later, &legs[1..])
    {
        return Some((later, true));
    }
    Some((to, must_refuel))
}

#[inline]
fn leg_at_sea(instance: &Instance, ship: &Ship, at: &Position, leg: &Leg) -> Option<Position> {
    // Reaching a base today is never worse than tomorrow, and a ship that has lain out for a night has to sail.
    let is_due = leg.to.day <= at.day || instance.is_base(leg.to.site) || !at.may_lie_out();
    let from = if is_due || at.day + 1 == instance.days { is_due.then_some(*at)? } else { at.on(at.day + 1) };
    let to = instance.sail(ship, &from, leg.to.site, false).or_else(|| {
        let may_wait = is_due && at.may_lie_out() && at.day + 1 < instance.days;
        may_wait.then(|| instance.sail(ship, &at.on(at.day + 1), leg.to.site, false))?
    });
    to.filter(|to| to.run_nm <= ship.range_nm)
}

/// Whether the rest of a trip fits in its period of service.
fn gets_home(instance: &Instance, ship: &Ship, mut at: Position, legs: &[Leg]) -> bool {
    for leg in legs {
        if instance.is_base(at.site) {
            break;
        }
        if leg.to.site != at.site {
            let Some(to) = leg_at_sea(instance, ship, &at, leg) else { return false };
            at = to;
        }
    }
    true
}

fn trip_nm(instance: &Instance, mut from: usize, legs: &[Leg]) -> f64 {
    let mut nm = 0.0;
    for leg in legs {
        nm += instance.nm.get(std::mem::replace(&mut from, leg.to.site), leg.to.site);
        if instance.is_base(from) {
            break;
        }
    }
    nm
}

/// Whether all of `legs` that would fit in the day from `early` fit from `late` too.
fn delay_is_harmless(instance: &Instance, ship: &Ship, mut early: Position, mut late: Position, legs: &[Leg]) -> bool {
    for leg in legs {
        let is_return = instance.is_base(leg.to.site) && !instance.is_base(early.site);
        if leg.to.day > early.day && !is_return {
            break;
        }
        match [early, late].map(|at| instance.sail_soonest(ship, &at, leg.to.site, false)) {
            [Some(a), Some(b)] => (early, late) = (a, b),
            [fits_early, _] => return fits_early.is_none(),
        }
    }
    true
}

/// Times any sequence, dropping the legs that do not fit. A ship at sea that is left with none takes its way home.
pub fn repair(instance: &Instance, ship: &Ship, visits: &[Visit], delays: usize) -> Vec<Leg> {
    let mut legs: Vec<Leg> = visits.iter().map(|visit| Leg::wish(visit.site, visit.day)).collect();
    while let Err(index) = retime(instance, ship, &[], &mut legs, delays) {
        let is_return = legs.get(index).is_none_or(|leg| instance.is_base(leg.to.site));
        if index == 0 && is_return && ship.start.is_resumed {
            let way_home = ship.way_home().into_iter().map(|visit| Leg::wish(visit.site, visit.day));
            legs.splice(..legs.len().min(1), way_home);
        } else {
            legs.remove(index - usize::from(is_return && index > 0 && !instance.is_base(legs[index - 1].to.site)));
        }
    }
    legs
}
