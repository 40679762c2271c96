//! The schedule that the search holds, and how it tries a change.

use std::ops::Range;

use super::supply::Supply;
use super::timing::{Change, Leg, UNBOOKED, repair, retime};
use crate::instance::Instance;
use crate::loading::Hint;
use crate::parameters::SEARCH;
use crate::ship::{Position, Route};

pub struct State<'a> {
    pub instance: &'a Instance<'a>,
    pub routes: Vec<Vec<Leg>>,
    pub supply: Supply<'a>,
    /// Sailing and charter.
    sailing_cost: f64,
    /// The ships whose routes a move has rewritten, and the new routes by ship.
    drafted: Vec<(usize, Change)>,
    drafts: Vec<Vec<Leg>>,
    /// By edge.
    bookings: Vec<Booking>,
    attempt: u64,
}

#[derive(Clone, Copy, Default)]
struct Booking {
    ship: usize,
    site: usize,
    /// It is part of the ship's resumed trip.
    is_resumed: bool,
    /// The last attempt whose drafts kept the edge.
    kept: u64,
}

impl<'a> State<'a> {
    /// Takes up any routes, repairing what does not fit. `None` if the whole solve stops first.
    pub fn new(instance: &'a Instance, routes: &[Route]) -> Option<Self> {
        let mut state = Self {
            instance,
            routes: vec![Vec::new(); routes.len()],
            supply: Supply::new(instance),
            sailing_cost: 0.0,
            drafted: Vec::new(),
            drafts: instance.ships.iter().zip(routes).map(|(ship, route)| repair(instance, ship, route, 0)).collect(),
            bookings: Vec::new(),
            attempt: 0,
        };
        let whole = |(ship, legs): (usize, &Vec<Leg>)| (ship, Change { old: 0..0, new: 0..legs.len() });
        state.drafted = state.drafts.iter().enumerate().map(whole).collect();
        state.sailing_cost = state.drafts.iter().flatten().map(|leg| leg.cost).sum();
        state.book_drafts();
        state.adopt_drafts();
        state.supply.commit();
        state.supply.flow.settle_for_good(instance.run).then_some(state)
    }

    /// The objective, by the pooled measure of stocks.
    pub fn cost(&self) -> f64 {
        self.instance.sunk_cost + self.sailing_cost + self.supply.cost()
    }

    pub fn copy_routes_into(&self, routes: &mut Vec<Route>) {
        routes.resize(self.routes.len(), Route::new());
        for (route, legs) in routes.iter_mut().zip(&self.routes) {
            route.clear();
            route.extend(legs.iter().map(Leg::visit));
        }
    }

    /// For each leg, ship by ship.
    pub fn hints(&self) -> Vec<Hint> {
        let (flow, edges) = (&self.supply.flow, self.routes.iter().flatten().map(|leg| leg.edge as usize));
        edges.map(|edge| Hint { price: flow.price(flow.tail(edge)), tonnes: flow.flow(edge) }).collect()
    }

    /// The ship and the index of the leg that has an edge.
    pub fn locate(&self, edge: usize) -> Option<(usize, usize)> {
        let ship = self.bookings[edge].ship;
        Some((ship, self.routes[ship].iter().position(|leg| leg.edge as usize == edge)?))
    }

    /// A copy of a ship's route for a move to rewrite. Legs may move between drafts, but not be repeated.
    pub fn draft(&mut self, ship: usize) -> &mut Vec<Leg> {
        if self.drafted.iter().all(|(drafted, _)| *drafted != ship) {
            self.drafted.push((ship, Change::default()));
            self.drafts[ship].clone_from(&self.routes[ship]);
        }
        &mut self.drafts[ship]
    }

    /// Drafts a ship's route with some of its legs replaced by some of the donor's.
    pub fn splice(&mut self, ship: usize, replaced: Range<usize>, donor: usize, given: Range<usize>) {
        self.draft(ship);
        self.drafts[ship].splice(replaced, self.routes[donor][given].iter().copied());
    }

    pub fn discard_drafts(&mut self) {
        self.drafted.clear();
    }

    /// What the drafts' miles cost more than the routes'.
    pub fn dearer_miles(&self) -> f64 {
        let dearer = |(ship, _): &(usize, Change)| {
            let (old, new, own) = (&self.routes[*ship], &self.drafts[*ship], &self.instance.ships[*ship]);
            let is_same = |(a, b): &(&Leg, &Leg)| a.to.site == b.to.site;
            let first = old.iter().zip(new).take_while(is_same).count();
            let shared = old[first..].iter().rev().zip(new[first..].iter().rev()).take_while(is_same).count();
            let nm = |legs: &[Leg]| {
                let changed = first..legs.len() - shared.saturating_sub(1);
                changed
                    .map(|index| self.instance.nm.get(self.origin(*ship, legs, index).site, legs[index].to.site))
                    .sum::<f64>()
            };
            own.cost_per_nm * (nm(new) - nm(old))
        };
        self.drafted.iter().map(dearer).sum()
    }

    /// Adopts the drafts if they are feasible and raise the cost by at most `allowance`.
    pub fn try_drafts(&mut self, allowance: f64) {
        let mut dearer = 0.0;
        for (ship, change) in &mut self.drafted {
            let (old, new) = (&self.routes[*ship], &mut self.drafts[*ship]);
            let Ok(found) = retime(self.instance, &self.instance.ships[*ship], old, new, SEARCH.most_delays) else {
                return self.discard_drafts();
            };
            let cost = |legs: &[Leg]| legs.iter().map(|leg| leg.cost).sum::<f64>();
            dearer += cost(&new[found.new.clone()]) - cost(&old[found.old.clone()]);
            *change = found;
        }
        let limit = self.supply.flow.value() + allowance - dearer;
        self.book_drafts();
        if self.supply.flow.settle(limit) {
            self.supply.commit();
            self.sailing_cost += dearer;
            self.adopt_drafts();
        } else {
            self.supply.roll_back();
            self.drafted.clear();
        }
    }

    /// Brings the supply network in line with the drafts, keeping every edge that still holds.
    fn book_drafts(&mut self) {
        self.attempt += 1;
        for drafted in 0..self.drafted.len() {
            let (ship, Change { new, .. }) = self.drafted[drafted].clone();
            let mut trip = 0;
            for index in new.rev() {
                let edge = if self.instance.is_base(self.drafts[ship][index].to.site) {
                    let edge = self.book_trip(ship, index);
                    trip = self.supply.flow.head(edge);
                    edge
                } else {
                    self.book_call(trip, ship, self.drafts[ship][index])
                };
                self.drafts[ship][index].edge = edge as u32;
                if edge >= self.bookings.len() {
                    self.bookings.resize(edge + 1, Booking::default());
                }
                self.bookings[edge].kept = self.attempt;
            }
        }
        let old = self.drafted.iter().flat_map(|(ship, change)| &self.routes[*ship][change.old.clone()]);
        let dropped = old.filter(|leg| self.bookings[leg.edge as usize].kept != self.attempt);
        for leg in dropped {
            if self.instance.is_base(leg.to.site) {
                self.supply.remove_capacity(leg.edge as usize);
            } else {
                self.supply.remove_call(leg.edge as usize, leg.to.site);
            }
        }
    }

    fn book_trip(&mut self, ship: usize, index: usize) -> usize {
        let (legs, ships) = (&self.drafts[ship], &self.instance.ships);
        let is_resumed = self.origin(ship, legs, index).is_resumed;
        if legs[index].edge == UNBOOKED {
            let last_call = legs[index.saturating_sub(1)].to;
            let trip = self.supply.add_trip(self.supply.price_near(last_call.site, last_call.day));
            return self.supply.add_capacity(trip, ship, is_resumed, 0.0);
        }
        let (edge, flow) = (legs[index].edge as usize, &self.supply.flow);
        let booked = self.bookings[edge];
        let is_alike =
            if is_resumed { booked.ship == ship } else { ships[booked.ship].capacity_t == ships[ship].capacity_t };
        if is_alike && booked.is_resumed == is_resumed {
            return edge;
        }
        self.supply.add_capacity(flow.head(edge), ship, is_resumed, flow.flow(edge))
    }

    fn book_call(&mut self, trip: usize, ship: usize, leg: Leg) -> usize {
        let (edge, flow) = (leg.edge as usize, &self.supply.flow);
        let holds = leg.edge != UNBOOKED
            && (flow.tail(edge), flow.tag(flow.head(edge)), self.bookings[edge].site)
                == (trip, leg.to.day, leg.to.site)
            && self.bookings[edge].is_resumed == leg.to.is_resumed;
        if holds { edge } else { self.supply.add_call(trip, ship, &leg.to) }
    }

    /// Where a leg begins.
    pub fn origin(&self, ship: usize, legs: &[Leg], index: usize) -> Position {
        index.checked_sub(1).map_or(self.instance.ships[ship].start, |before| legs[before].to)
    }

    fn adopt_drafts(&mut self) {
        while let Some((ship, change)) = self.drafted.pop() {
            std::mem::swap(&mut self.routes[ship], &mut self.drafts[ship]);
            for index in change.new {
                let (leg, from) = (&self.routes[ship][index], self.origin(ship, &self.routes[ship], index));
                self.bookings[leg.edge as usize] =
                    Booking { ship, site: leg.to.site, is_resumed: from.is_resumed, kept: 0 };
            }
        }
    }
}
