//! The routes of one day while the search works on them, and the ways to put people on them.

use rand::RngExt;
use smallvec::SmallVec;

use crate::instance::Instance;
use crate::plan::BASE;
use crate::route::{Call, Calls, HOME, Route};
use offing_engine::{EPSILON, Rng};

/// The chance of passing over a place that would be the best so far, which varies the greedy choice.
const BLINK: f64 = 0.03;

#[derive(Clone, Default)]
pub struct Roster {
    pub tours: Vec<Tour>,
    /// By site: people left waiting at the end of the day.
    pub waiting: Vec<u32>,
    /// By site: people not delivered.
    pub undelivered: Vec<u32>,
}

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
    pub wanted: Call,
    /// Of the pick-ups, those for whom there is no bed.
    pub urgent: u32,
    pub cost_per_wait: f64,
    pub cost_of_second_stop: f64,
    /// A shift, and the share of the cost of a new trip that counts for it. It stands for the stops that will follow.
    pub favoured: (usize, f64),
}

impl Errand {
    /// What is thought to be left to pay after `call`.
    fn remainder(&self, call: Call) -> f64 {
        let (deliver, pick_up) = (self.wanted.deliver - call.deliver, self.wanted.pick_up - call.pick_up);
        let again =
            self.cost_of_second_stop * (0.5 + 0.5 * f64::from(deliver + pick_up) / f64::from(self.wanted.people()));
        if deliver > 0 || call.pick_up < self.urgent {
            again
        } else {
            again.min(self.cost_per_wait * f64::from(pick_up))
        }
    }

    /// As many as the seats and the time allow, deliveries first.
    fn cut_to(&self, leg: &Leg, people: u32) -> Call {
        let deliver = self.wanted.deliver.min(leg.seats_before).min(people);
        Call { deliver, pick_up: self.wanted.pick_up.min(leg.seats_after).min(people - deliver), ..self.wanted }
    }
}

/// The best place found so far: the route as it would be, and the tour that it replaces.
struct Placement {
    score: f64,
    found: Option<(usize, Route, Call)>,
}

impl Tour {
    pub fn new(instance: &Instance, route: Route) -> Self {
        let mut tour = Self { route, cost: 0.0, legs: SmallVec::new() };
        tour.refresh(instance);
        tour
    }

    /// The times ignore the longest trip and the fixed trips, so a stop that passes them is checked again in full.
    pub fn refresh(&mut self, instance: &Instance) {
        let (shift, needs, calls) =
            (instance.shift(&self.route), &instance.days[self.route.day].needs, &self.route.calls);
        let stay_h = |call: &Call| {
            if call.site == BASE { instance.turnaround_h } else { instance.service_h(call.site, call.people()) }
        };
        self.cost = instance.cost(&self.route);
        self.legs.clear();
        let (mut at, mut leave) = (BASE, shift.spells[0].0);
        for trip in self.route.trips() {
            let mut free = (shift.vessel.seats as u32).saturating_sub(trip.iter().map(|call| call.deliver).sum());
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

    /// Adds people to the stop that the tour makes at the platform anyway, and gives how many.
    pub fn top_up(&mut self, instance: &Instance, wanted: Call) -> Option<Call> {
        let position = self.route.calls.iter().position(|call| call.site == wanted.site)?;
        let old = self.route.calls[position];
        let mut deliver = wanted.deliver.min(self.legs[position].seats_before);
        let mut pick_up = wanted.pick_up.min(self.legs[position + 1].seats_after);
        while deliver + pick_up > 0 {
            self.route.calls[position] = Call { deliver: old.deliver + deliver, pick_up: old.pick_up + pick_up, ..old };
            if instance.can_sail(&self.route) {
                self.refresh(instance);
                return Some(Call { deliver, pick_up, ..old });
            }
            let fewer = if pick_up > 0 { &mut pick_up } else { &mut deliver };
            *fewer -= fewer.div_ceil(8);
        }
        self.route.calls[position] = old;
        None
    }

    /// Sails one leg by way of a platform drawn at random, if that is cheaper.
    pub fn take_short_cut(&mut self, instance: &Instance, rng: &mut Rng) {
        let via = rng.random_range(instance.platforms());
        if !instance.short_cut[via] || !may_stop(instance, &self.route, via) {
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

    fn try_legs(&self, instance: &Instance, index: usize, errand: &Errand, best: &mut Placement, rng: &mut Rng) {
        let (site, vessel) = (errand.wanted.site, &instance.shift(&self.route).vessel);
        let need = &instance.days[self.route.day].needs[site];
        for (position, (leg, (from, to))) in self.legs.iter().zip(self.route.legs()).enumerate() {
            if leg.leave > need.closes + EPSILON || leg.reach < need.opens - EPSILON {
                continue;
            }
            let (out_h, on_h) = (instance.leg_h(vessel, from, site), instance.leg_h(vessel, site, to));
            let detour = vessel.sailing_cost_per_h * (out_h + on_h - instance.leg_h(vessel, from, to));
            let start = need.opens.max(leg.leave + out_h);
            if detour >= best.score || start > need.closes + EPSILON {
                continue;
            }
            let Some(people) = instance.people_within(site, leg.reach - on_h - start) else { continue };
            let call = errand.cut_to(leg, people);
            let score =
                detour + vessel.service_cost_per_h * instance.service_h(site, call.people()) + errand.remainder(call);
            if call.people() > 0 && score < best.score && !rng.random_bool(BLINK) {
                let mut route = self.route.clone();
                route.calls.insert(position, call);
                if instance.can_sail(&route) {
                    *best = Placement { score, found: Some((index, route, call)) };
                }
            }
        }
    }
}

impl Roster {
    /// Makes the stop that seems to cost least, if that is below `worth`, and gives who is moved.
    pub fn add_stop(
        &mut self,
        instance: &Instance,
        day: usize,
        errand: &Errand,
        worth: f64,
        rng: &mut Rng,
    ) -> Option<Call> {
        let site = errand.wanted.site;
        let mut best = Placement { score: worth, found: None };
        let open = self.tours.iter().enumerate().filter(|(_, tour)| may_stop(instance, &tour.route, site));
        for (index, tour) in open.clone() {
            tour.try_legs(instance, index, errand, &mut best, rng);
        }
        for (index, tour) in open {
            try_new_trip(instance, index, &tour.route, errand, &mut best);
        }
        for route in self.idle(instance, day) {
            try_new_trip(instance, self.tours.len(), &route, errand, &mut best);
        }
        let (index, route, call) = best.found?;
        self.put(instance, index, route);
        Some(call)
    }

    /// Gives a whole trip to the vessel that sails it most cheaply, apart from those of the shift `avoided`.
    pub fn add_trip(&mut self, instance: &Instance, day: usize, trip: &[Call], avoided: Option<usize>) -> bool {
        let busy = self.tours.iter().enumerate().map(|(index, tour)| (index, tour.route.clone(), tour.cost));
        let idle = self.idle(instance, day).map(|route| (self.tours.len(), route, 0.0));
        let options =
            busy.chain(idle).filter(|(_, route, _)| Some(route.shift) != avoided).filter_map(|(index, route, cost)| {
                let longer = with_trip(instance, &route, trip)?;
                Some((instance.cost(&longer) - cost, index, longer))
            });
        let best = options.min_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, index, route)| self.put(instance, index, route)).is_some()
    }

    /// Edits the calls of each tour. A tour that can then no longer be sailed is given up, and its calls are returned.
    pub fn edit(&mut self, instance: &Instance, mut change: impl FnMut(&mut Calls) -> bool) -> Calls {
        let mut lost = Calls::new();
        self.tours.retain_mut(|tour| {
            if change(&mut tour.route.calls) {
                tour.route.drop_empty_trips();
                if !instance.can_sail(&tour.route) {
                    lost.extend(tour.route.calls.drain(..).filter(|call| call.site != BASE));
                }
                tour.refresh(instance);
            }
            !tour.route.calls.is_empty()
        });
        lost
    }

    pub fn routes(&self) -> impl Iterator<Item = &Route> {
        self.tours.iter().map(|tour| &tour.route)
    }

    pub fn stops(&self) -> impl Iterator<Item = &Call> {
        self.tours.iter().flat_map(|tour| tour.route.stops())
    }

    /// An empty route for each shift that has a vessel to spare.
    fn idle(&self, instance: &Instance, day: usize) -> impl Iterator<Item = Route> {
        let shifts = instance.days[day].shifts.iter().enumerate();
        let spare = shifts.filter(|(index, shift)| {
            self.tours.iter().filter(|tour| tour.route.shift == *index).count() < shift.members.len()
        });
        spare.map(move |(shift, _)| Route { day, shift, calls: Calls::new() })
    }

    fn put(&mut self, instance: &Instance, index: usize, route: Route) {
        let tour = Tour::new(instance, route);
        match self.tours.get_mut(index) {
            Some(old) => *old = tour,
            None => self.tours.push(tour),
        }
    }
}

fn may_stop(instance: &Instance, route: &Route, site: usize) -> bool {
    route.stops().all(|call| call.site != site) && !instance.shift(route).barred.contains(&site)
}

fn try_new_trip(instance: &Instance, index: usize, route: &Route, errand: &Errand, best: &mut Placement) {
    let (site, shift) = (errand.wanted.site, instance.shift(route));
    let vessel = &shift.vessel;
    let sailing = vessel.sailing_cost_per_h * (instance.leg_h(vessel, BASE, site) + instance.leg_h(vessel, site, BASE));
    let share = if route.shift == errand.favoured.0 { errand.favoured.1 } else { 1.0 };
    let opening = share * (sailing + if route.calls.is_empty() { vessel.day_rate } else { 0.0 });
    if opening >= best.score {
        return;
    }
    let Some(people) = instance.most_moved(route.day, shift, site) else { return };
    let seats = vessel.seats as u32;
    let call = errand.cut_to(&Leg { seats_before: seats, seats_after: seats, ..Leg::default() }, people);
    let score = opening + vessel.service_cost_per_h * instance.service_h(site, call.people()) + errand.remainder(call);
    if call.people() == 0 || score >= best.score {
        return;
    }
    // Where the direct legs take too long, a way round by another platform may not.
    let by_way_of = instance.platforms().filter(|via| *via != site && instance.short_cut[*via]).flat_map(|via| {
        let pass = Call { site: via, ..HOME };
        [[pass, call, HOME], [call, pass, HOME]]
    });
    let detours = || by_way_of.take(64).find_map(|trip| with_trip(instance, route, &trip));
    let found = with_trip(instance, route, &[call, HOME]).or_else(|| instance.has_short_cuts.then(detours)?);
    if let Some(longer) = found {
        *best = Placement { score, found: Some((index, longer, call)) };
    }
}

/// The route with one more trip, at the first place where that can be sailed.
fn with_trip(instance: &Instance, route: &Route, trip: &[Call]) -> Option<Route> {
    let shift = instance.shift(route);
    if route.trips().count() >= shift.vessel.max_trips_per_day
        || trip.iter().any(|call| !may_stop(instance, route, call.site))
    {
        return None;
    }
    let mut places = (0..=route.calls.len()).rev().filter(|place| *place == 0 || route.calls[place - 1].site == BASE);
    places.find_map(|place| {
        let mut longer = route.clone();
        longer.calls.insert_from_slice(place, trip);
        instance.can_sail(&longer).then_some(longer)
    })
}
