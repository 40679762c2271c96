//! The routes of one day while the search works on them.

use rand::RngExt;

use super::detour;
use super::tour::{Errand, Placement, Tour};
use crate::instance::{Instance, Way};
use crate::plan::BASE;
use crate::route::{Call, Calls, HOME, Route};
use offing_engine::{Rng, effort};

#[derive(Clone, Default)]
pub struct Roster {
    pub tours: Vec<Tour>,
    /// By site and way: people not moved by the end of the day.
    pub left: Vec<[u32; 2]>,
}

impl Roster {
    /// Moves an errand's people, and gives those who are left. Only if `optional` is a stop made for people who may wait.
    pub fn serve(
        &mut self,
        instance: &Instance,
        day: usize,
        mut errand: Errand,
        optional: bool,
        rng: &mut Rng,
    ) -> [u32; 2] {
        let mut tours = 0..self.tours.len();
        while errand.wanted != [0; 2] {
            let moved = tours.find_map(|index| self.tours[index].top_up(instance, &errand)).or_else(|| {
                let worth = errand.cost_of_leaving(HOME);
                (optional || worth.is_infinite()).then(|| self.add_stop(instance, day, &errand, worth, rng))?
            });
            let Some(moved) = moved else { break };
            for way in Way::BOTH {
                errand.wanted[way] -= moved.moved(way);
                errand.urgent[way] = errand.urgent[way].saturating_sub(moved.moved(way));
            }
        }
        errand.wanted
    }

    /// Makes the stop that seems to cost least, if that is below `worth`, and gives who is moved.
    fn add_stop(
        &mut self,
        instance: &Instance,
        day: usize,
        errand: &Errand,
        worth: f64,
        rng: &mut Rng,
    ) -> Option<Call> {
        let mut best = Placement { score: worth, found: None };
        let open = self.tours.iter().enumerate().filter(|(_, tour)| instance.may_stop(&tour.route, errand.site));
        for (index, tour) in open.clone() {
            tour.try_legs(instance, index, errand, &mut best, rng);
        }
        for (index, tour) in open {
            try_new_trip(instance, index, &tour.route, errand, &mut best, rng);
        }
        for route in self.idle(instance, day) {
            try_new_trip(instance, self.tours.len(), &route, errand, &mut best, rng);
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
                effort::spend(300);
                let longer = instance.with_trip(&route, trip).next()?;
                Some((instance.cost(&longer) - cost, index, longer))
            });
        let best = options.min_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, index, route)| self.put(instance, index, route)).is_some()
    }

    /// Edits the calls of each tour. A tour that can then no longer be sailed is given up, and its stops are returned.
    pub fn edit(&mut self, instance: &Instance, mut change: impl FnMut(&mut Calls) -> bool) -> Calls {
        let mut lost = Calls::new();
        self.tours.retain_mut(|tour| {
            if change(&mut tour.route.calls) {
                tour.route.drop_empty_trips();
                if !instance.can_sail(&tour.route) {
                    lost.extend(tour.route.stops().copied());
                    tour.route = instance.idle_route(tour.route.day, tour.route.shift);
                }
                tour.refresh(instance);
            }
            !tour.route.calls.is_empty()
        });
        lost
    }

    /// Takes from `wanted`, which is sorted by site, those whom the tours already move. Stops that move too many are cut down.
    pub fn subtract_served(&mut self, instance: &Instance, wanted: &mut [Call]) {
        // Those who are aboard a trip under way go with it, so it comes first.
        self.tours.sort_by_key(|tour| tour.route.origin == BASE);
        let mut emptied = Calls::new();
        for tour in &mut self.tours {
            let mut cut = false;
            for call in &mut tour.route.calls {
                let Ok(index) = wanted.binary_search_by_key(&call.site, |wanted| wanted.site) else { continue };
                let left = &mut wanted[index];
                let kept = Call::new(call.site, Way::BOTH.map(|way| call.moved(way).min(left.moved(way))));
                (left.deliver, left.pick_up) = (left.deliver - kept.deliver, left.pick_up - kept.pick_up);
                cut |= std::mem::replace(call, kept) != kept;
                emptied.extend((kept.people() == 0 && !instance.short_cut[kept.site]).then_some(kept));
            }
            if cut || !emptied.is_empty() {
                tour.route.calls.retain(|call| !emptied.contains(call));
                tour.route.drop_empty_trips();
                tour.refresh(instance);
                emptied.clear();
            }
        }
        self.tours.retain(|tour| !tour.route.calls.is_empty());
    }

    pub fn routes(&self) -> impl Iterator<Item = &Route> + Clone {
        self.tours.iter().map(|tour| &tour.route)
    }

    /// The idle route of each shift that has a vessel to spare.
    pub fn idle(&self, instance: &Instance, day: usize) -> impl Iterator<Item = Route> {
        let shifts = instance.days[day].shifts.iter().enumerate();
        let spare = shifts.filter(|(index, shift)| {
            self.tours.iter().filter(|tour| tour.route.shift == *index).count() < shift.members.len()
        });
        spare.map(move |(shift, _)| instance.idle_route(day, shift))
    }

    fn put(&mut self, instance: &Instance, index: usize, route: Route) {
        let tour = Tour::new(instance, route);
        match self.tours.get_mut(index) {
            Some(old) => *old = tour,
            None => self.tours.push(tour),
        }
    }
}

fn try_new_trip(
    instance: &Instance,
    index: usize,
    route: &Route,
    errand: &Errand,
    best: &mut Placement,
    rng: &mut Rng,
) {
    let (site, shift) = (errand.site, instance.shift(route));
    let (vessel, (out_nm, home_nm)) = (&shift.vessel, instance.radial_nm[site]);
    let share = if route.shift == errand.favoured.0 { errand.favoured.1 } else { 1.0 };
    let charter = if route.calls.is_empty() { vessel.day_rate } else { 0.0 };
    let opening = |sailing_h: f64| share * (charter + vessel.sailing_cost_per_h * sailing_h);
    let score = |sailing_h: f64, call: Call| {
        opening(sailing_h)
            + vessel.service_cost_per_h * instance.service_h(site, call.people())
            + errand.remainder(call)
    };
    let shortest_h = (out_nm + home_nm) / vessel.speed_kn + 2.0 * instance.rules.positioning_h;
    effort::spend(20);
    if opening(shortest_h) >= best.score || route.trips().count() >= vessel.max_trips_per_day {
        return;
    }
    let Some(people) = instance.most_moved(route.day, shift, site) else { return };
    let (seats, at_base) = (vessel.seats as u32, instance.days[route.day].needs[site].at_base);
    let call = errand.cut_to([seats; 2], people);
    if call.people() == 0 || score(shortest_h, call) >= best.score {
        return;
    }
    effort::spend(150 + 30 * route.calls.len());
    let direct_h = instance.leg_h(vessel, BASE, site) + instance.leg_h(vessel, site, BASE);
    let direct = |call: Call| Some((direct_h, call, instance.with_trip(route, &[call, HOME]).next()?));
    let sooner = Call { deliver: call.deliver.min(at_base), ..call };
    let found = direct(call).or_else(|| (sooner != call && sooner.people() > 0).then(|| direct(sooner))?);
    let is_roundabout =
        instance.has_short_cuts && shortest_h < direct_h - 1e-9 && (found.is_none() || rng.random_bool(0.2));
    for (sailing_h, call, longer) in
        found.into_iter().chain(is_roundabout.then(|| detour::find(instance, route, errand, rng)).flatten())
    {
        if score(sailing_h, call) < best.score {
            *best = Placement { score: score(sailing_h, call), found: Some((index, longer, call)) };
        }
    }
}
