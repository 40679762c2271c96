//! One route while the search works on it, and the ways to put people on it.

use rand::RngExt;
use smallvec::SmallVec;

use crate::instance::{EVERYONE, Instance, Way};
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::{Call, HOME, Route};
use offing_engine::{EPSILON, Rng, effort};

/// A route with what it takes to judge a new stop in constant time.
#[derive(Clone)]
pub struct Tour {
    pub route: Route,
    pub cost: f64,
    /// One for the leg to each call.
    legs: SmallVec<[Leg; 16]>,
}

#[derive(Clone, Copy, Default)]
struct Leg {
    /// The earliest that the vessel can begin it, and the latest that it may end it.
    leave: f64,
    reach: f64,
    /// Seats that are free on all of the trip up to this leg, and on all of it from this leg on.
    seats_before: u32,
    seats_after: u32,
}

/// People to be moved at one platform, and what it is thought to cost if one stop does not take them all.
#[derive(Clone, Copy)]
pub struct Errand {
    pub site: usize,
    pub wanted: [u32; 2],
    /// Those of them who cannot be left.
    pub urgent: [u32; 2],
    pub cost_per_wait: [f64; 2],
    pub cost_of_second_stop: f64,
    /// A shift, and the share of the cost of a new trip that counts for it. It stands for the stops that will follow.
    pub favoured: (usize, f64),
}

/// The best place found so far: the tour that it replaces, the route as it would be, and the stop.
pub struct Placement {
    pub score: f64,
    pub found: Option<(usize, Route, Call)>,
}

impl Errand {
    /// What leaving them is thought to cost, but for those whom `call` moves.
    pub fn cost_of_leaving(&self, call: Call) -> f64 {
        let cost = |way: Way| match call.moved(way) < self.urgent[way] {
            true => f64::INFINITY,
            false => self.cost_per_wait[way] * f64::from(self.wanted[way] - call.moved(way)),
        };
        cost(Way::Out) + cost(Way::Home)
    }

    /// What is thought to be left to pay after `call`.
    pub fn remainder(&self, call: Call) -> f64 {
        let share_left = 1.0 - f64::from(call.people()) / f64::from(self.wanted[0] + self.wanted[1]);
        self.cost_of_leaving(call).min(self.cost_of_second_stop * (0.5 + 0.5 * share_left))
    }

    /// As many as the seats each way and the time allow: first those who cannot be left, and deliveries first.
    pub fn cut_to(&self, seats: [u32; 2], people: u32) -> Call {
        let [out, home] = Way::BOTH.map(|way| self.wanted[way].min(seats[way]));
        let kept = self.urgent[Way::Home].min(home).min(people.saturating_sub(self.urgent[Way::Out].min(out)));
        let deliver = out.min(people - kept);
        Call::new(self.site, [deliver, home.min(people - deliver)])
    }
}

impl Tour {
    pub fn new(instance: &Instance, route: Route) -> Self {
        let mut tour = Self { route, cost: 0.0, legs: SmallVec::new() };
        tour.refresh(instance);
        tour
    }

    /// The times ignore the longest trip and the spells, so a stop that passes them is checked again in full.
    pub fn refresh(&mut self, instance: &Instance) {
        let (shift, needs, calls) =
            (instance.shift(&self.route), &instance.days[self.route.day].needs, &self.route.calls);
        let stay_h = |call: &Call| {
            if call.site == BASE { instance.turnaround_h } else { instance.service_h(call.site, call.people()) }
        };
        effort::spend(60 + 40 * calls.len());
        self.cost = instance.cost(&self.route);
        self.legs.clear();
        let (mut at, mut leave) = (self.route.origin, shift.opens());
        for trip in self.route.trips() {
            let underway = shift.underway.as_ref().filter(|_| at != BASE);
            let aboard = underway.map_or_else(|| trip.iter().map(|call| call.deliver).sum(), |own| own.aboard());
            let mut free = (shift.vessel.seats as u32).saturating_sub(aboard);
            let mut seats_before = free;
            for call in trip {
                // `reach` holds the leg's hours until the pass back.
                let leg_h = instance.leg_h(&shift.vessel, at, call.site);
                self.legs.push(Leg { leave, reach: leg_h, seats_before, seats_after: free });
                (at, leave) = (call.site, needs[call.site].opens.max(leave + leg_h) + stay_h(call));
                free = (free + call.deliver).saturating_sub(call.pick_up);
                seats_before = seats_before.min(free);
            }
        }
        let (mut latest_leave, mut seats) = (f64::INFINITY, 0);
        for (leg, call) in self.legs.iter_mut().zip(calls).rev() {
            let reach = needs[call.site].closes.min(latest_leave - stay_h(call));
            latest_leave = reach - std::mem::replace(&mut leg.reach, reach);
            seats = if call.site == BASE { leg.seats_after } else { leg.seats_after.min(seats) };
            leg.seats_after = seats;
        }
    }

    /// The seats each way on a leg of a trip from the base, and how many a stop on it has time to move. `legs_h` are the
    /// hours to that stop and on from it.
    #[inline]
    pub fn room(&self, instance: &Instance, position: usize, site: usize, legs_h: [f64; 2]) -> Option<([u32; 2], u32)> {
        let (leg, need) = (&self.legs[position], &instance.days[self.route.day].needs[site]);
        let start = Some(need.opens.max(leg.leave + legs_h[0])).filter(|start| *start <= need.closes + EPSILON)?;
        Some(([leg.seats_before, leg.seats_after], instance.people_within(site, leg.reach - legs_h[1] - start)?))
    }

    /// How many more can go each way at a stop between two legs, where `delivered` are put ashore already.
    /// A trip that is under way delivers only those whom it has aboard, and that frees their seats.
    fn seats(&self, instance: &Instance, errand: &Errand, [before, after]: [usize; 2], delivered: u32) -> [u32; 2] {
        let is_underway = self.route.rest().is_some_and(|rest| before < rest.len());
        match instance.shift(&self.route).underway.as_ref().filter(|_| is_underway) {
            None => [self.legs[before].seats_before, self.legs[after].seats_after],
            Some(underway) => {
                let out = errand.wanted[Way::Out].min(underway.bound_for(errand.site).saturating_sub(delivered));
                [out, self.legs[after].seats_after + out]
            }
        }
    }

    /// Adds people to the stop that the tour makes at the platform anyway, and gives how many.
    pub fn top_up(&mut self, instance: &Instance, errand: &Errand) -> Option<Call> {
        let position = self.route.calls.iter().position(|call| call.site == errand.site)?;
        let old = self.route.calls[position];
        let seats = self.seats(instance, errand, [position, position + 1], old.deliver);
        let mut more = errand.cut_to(seats, EVERYONE);
        while more.people() > 0 {
            self.route.calls[position] = Call::new(old.site, Way::BOTH.map(|way| old.moved(way) + more.moved(way)));
            effort::spend(20 * self.legs.len());
            if instance.can_sail(&self.route) {
                self.refresh(instance);
                return Some(more);
            }
            more = errand.cut_to(seats, more.people() - more.people().div_ceil(8));
        }
        self.route.calls[position] = old;
        None
    }

    /// Sails one leg by way of a platform drawn at random, if that is cheaper.
    pub fn take_short_cut(&mut self, instance: &Instance, rng: &mut Rng) {
        let via = rng.random_range(instance.platforms());
        if !instance.short_cut[via] || !instance.may_stop(&self.route, via) {
            return;
        }
        let shorter = self
            .route
            .legs()
            .enumerate()
            .filter(|(_, (from, to))| instance.nm(*from, via) + instance.nm(via, *to) < instance.nm(*from, *to));
        let routes = shorter.map(|(position, _)| {
            let mut route = self.route.clone();
            route.calls.insert(position, Call { site: via, ..HOME });
            (instance.cost(&route), route)
        });
        let cheaper = routes.filter(|(cost, route)| *cost < self.cost && instance.can_sail(route));
        if let Some((_, route)) = cheaper.min_by(|a, b| a.0.total_cmp(&b.0)) {
            *self = Self::new(instance, route);
        }
    }

    /// Tries a stop on each leg of this tour, which has the place `index` in its roster.
    pub fn try_legs(&self, instance: &Instance, index: usize, errand: &Errand, best: &mut Placement, rng: &mut Rng) {
        let (site, vessel) = (errand.site, &instance.shift(&self.route).vessel);
        let need = &instance.days[self.route.day].needs[site];
        effort::spend(20 + 20 * self.legs.len());
        for (position, (leg, (from, to))) in self.legs.iter().zip(self.route.legs()).enumerate() {
            if leg.leave > need.closes + EPSILON || leg.reach < need.opens - EPSILON {
                continue;
            }
            let (out_h, on_h) = (instance.leg_h(vessel, from, site), instance.leg_h(vessel, site, to));
            let detour = vessel.sailing_cost_per_h * (out_h + on_h - instance.leg_h(vessel, from, to));
            if detour >= best.score {
                continue;
            }
            let Some((_, people)) = self.room(instance, position, site, [out_h, on_h]) else { continue };
            let call = errand.cut_to(self.seats(instance, errand, [position; 2], 0), people);
            let score =
                detour + vessel.service_cost_per_h * instance.service_h(site, call.people()) + errand.remainder(call);
            if call.people() > 0 && score < best.score && !rng.random_bool(PARAMETERS.blink) {
                let mut route = self.route.clone();
                route.calls.insert(position, call);
                effort::spend(50 + 15 * self.legs.len());
                if instance.can_sail(&route) {
                    *best = Placement { score, found: Some((index, route, call)) };
                }
            }
        }
    }
}
