//! Search: simulated annealing over ruin-and-recreate moves.

mod detour;
mod roster;
mod ruin;
mod search;
mod tour;

use std::ops::Range;

use rand::RngExt;
use search::{Search, State, Unmet};
pub use tour::Tour;

use super::incumbent::Incumbent;
use super::instance::{Instance, Way};
use super::parameters::PARAMETERS;
use super::plan::BASE;
use super::route::{Call, HOME, Route};
use offing_engine::Rng;
use offing_engine::anneal::{Cooling, anneal};
use offing_engine::run::Run;
use offing_engine::watch::Phase;

/// A short descent over all days, for a first schedule.
pub fn first_descent(incumbent: &Incumbent, run: &Run) {
    let _phase = run.phase_for_all(Phase::Search);
    descend(incumbent, PARAMETERS.quick_effort, 0..incumbent.instance.days.len(), &[], run);
}

/// Makes ever longer sweeps, until `patience` of them in a row find nothing better.
pub fn persevere(incumbent: &Incumbent, thread: usize, patience: usize, run: &Run) {
    until_stalled(patience, run, |effort| sweep(incumbent, effort, thread, run));
}

fn until_stalled(patience: usize, run: &Run, mut search: impl FnMut(u64)) {
    let (mut effort, mut stalls) = (PARAMETERS.quick_effort, 0);
    while !run.stopped() && stalls < patience {
        let before = run.best_cost();
        effort = (3 * effort).min(PARAMETERS.thorough_effort);
        search(effort);
        stalls = if run.best_cost() < before - 1e-6 { 0 } else { stalls + 1 };
    }
}

/// Leaves as few demands unmet as it can, and then costs as little as it can.
pub fn nearest(incumbent: &Incumbent, run: &Run) {
    let (instance, rng) = (&incumbent.instance, &mut run.rng(0));
    let mut search = Search::new(instance, 0..instance.days.len(), Unmet::Demands, |_| {});
    let mut best = search.build(salvage(incumbent), rng, run);
    incumbent.hand_in(best.routes().cloned().collect());
    until_stalled(PARAMETERS.nearest_patience, run, |effort| {
        // A descent ends in good time, so that what it finds is handed in.
        best = improve(&mut search, best.clone(), effort, 1.0, rng, &run.for_at_most(0.5 * run.remaining_s()));
        incumbent.hand_in(best.routes().cloned().collect());
    });
}

/// Descents over a day or two at a time. Days hardly depend on each other, so this keeps the luck of each descent
/// where one over all days would keep only their average.
fn sweep(incumbent: &Incumbent, effort: u64, thread: usize, run: &Run) {
    let days = incumbent.instance.days.len();
    let (stride, rng) = (days.div_ceil(PARAMETERS.sweep_parts), &mut incumbent.next_rng(run));
    let count = days.div_ceil(stride);
    for done in (0..count).take_while(|_| !run.stopped()) {
        if incumbent.best_routes().is_none() {
            return descend(incumbent, effort, 0..days, &[], run);
        }
        // A relaxation is often right about a day, and a short descent shows that.
        if let Some(hint) = incumbent.fresh_hint() {
            for first in (0..days).step_by(stride).take_while(|_| !run.stopped()) {
                descend(incumbent, effort.min(PARAMETERS.hinted_effort), first..days.min(first + stride), &hint, run);
            }
        }
        let hint = if rng.random_bool(0.5) { incumbent.hint() } else { Vec::new() };
        let first = stride * ((done + thread * count / run.threads) % count);
        let window = first..days.min(first + stride * rng.random_range(1..=2));
        descend(incumbent, effort * 2 / 3, window, &hint, &run.for_at_most(run.remaining_s() / (count - done) as f64));
    }
}

/// One descent of `effort` steps for each platform and day of `focus`. It starts from the best schedule so far,
/// with the routes of the `hint`, if there are any, on the days in focus.
fn descend(incumbent: &Incumbent, effort: u64, focus: Range<usize>, hint: &[Route], run: &Run) {
    let offer = |state: &State| {
        if state.is_valid() {
            incumbent.offer(state.routes().cloned().collect(), run);
        }
    };
    let mut next_offer_s = 0.0;
    // Checking takes time, so a long descent offers only now and then on its way.
    let on_best = |state: &State| {
        let began = run.clock_s();
        if state.is_valid()
            && began >= next_offer_s
            && state.cost() + incumbent.instance.fixed_cost < run.best_cost() - 1e-6
        {
            offer(state);
            next_offer_s = began + (20.0 * (run.clock_s() - began)).max(0.2);
        }
    };
    let (mut search, rng) =
        (Search::new(&incumbent.instance, focus.clone(), Unmet::People, on_best), &mut incumbent.next_rng(run));
    let routes = incumbent.best_routes().unwrap_or_else(|| salvage(incumbent));
    let held = search.build(routes.clone(), rng, run);
    let (start, heat) = if !hint.is_empty() {
        (
            search.build(splice(routes.clone(), hint.into(), |day| focus.contains(&day)), rng, run),
            rng.random_range(0.15..0.8),
        )
    } else {
        (held.clone(), rng.random_range(0.7..1.7_f64).powi(2))
    };
    search.met = (effort == PARAMETERS.quick_effort).then(Vec::new);
    let best = improve(&mut search, start, effort, heat, rng, run);
    incumbent.met.lock().extend(search.met.take().into_iter().flatten());
    offer(&best);
    // Another thread may have improved other days meanwhile.
    if let Some(latest) =
        incumbent.best_routes().filter(|latest| run.threads > 1 && *latest != routes && best.cost() < held.cost())
    {
        let is_changed = |day: usize| !best.rosters[day].routes().eq(held.rosters[day].routes());
        offer(&search.build(splice(latest, best.routes().cloned().collect(), is_changed), rng, run));
    }
}

/// `ours` on the days that are `taken`, and `theirs` on the others.
fn splice(theirs: Vec<Route>, ours: Vec<Route>, taken: impl Fn(usize) -> bool) -> Vec<Route> {
    theirs
        .into_iter()
        .filter(|route| !taken(route.day))
        .chain(ours.into_iter().filter(|route| taken(route.day)))
        .collect()
}

/// Where a short search leaves people stranded: day, site, and how many are undelivered and how many have no bed.
pub fn stranded(instance: &Instance, run: &Run) -> Vec<(usize, usize, u32, u32)> {
    let (mut search, rng) = (Search::new(instance, 0..instance.days.len(), Unmet::People, |_| {}), &mut run.rng(0));
    let start = search.build(Vec::new(), rng, run);
    let best = improve(&mut search, start, 12 * PARAMETERS.quick_effort, 1.0, rng, run);
    let days = best.rosters.iter().zip(&instance.days).enumerate().flat_map(|(index, (roster, day))| {
        let excess =
            |site: usize, way: Way| (roster.left[site][way] as i32 - day.needs[site].demands[way].room).max(0) as u32;
        instance.platforms().map(move |site| (index, site, excess(site, Way::Out), excess(site, Way::Home)))
    });
    days.filter(|(_, _, undelivered, bedless)| undelivered + bedless > 0).collect()
}

fn improve(search: &mut Search, start: State, effort: u64, heat: f64, rng: &mut Rng, run: &Run) -> State {
    let (hot, cold) = (heat * PARAMETERS.hot * search.trip_cost, PARAMETERS.cold * search.trip_cost);
    anneal(search, start, Cooling { hot, cold, steps: effort * search.errands() }, rng, run)
}

/// The earlier schedule's trips, less the stops that their vessels can no longer make.
fn salvage(incumbent: &Incumbent) -> Vec<Route> {
    let instance = &incumbent.instance;
    let mut routes = Vec::new();
    for (day, trips) in incumbent.earlier.iter().enumerate() {
        let mut trips = trips.clone();
        trips.retain(|trip| {
            !incumbent
                .problem
                .departed
                .iter()
                .any(|own| own.open.is_none() && own.trip.depart == trip.depart && own.trip.vessel == trip.vessel)
        });
        trips.sort_by(|a, b| a.vessel.cmp(&b.vessel).then(a.depart.unwrap_or(0.0).total_cmp(&b.depart.unwrap_or(0.0))));
        for own in trips.chunk_by(|a, b| a.vessel == b.vessel) {
            let Some(shift) = instance.days[day].shifts.iter().position(|shift| shift.members.contains(&own[0].vessel))
            else {
                continue;
            };
            let mut route = instance.idle_route(day, shift);
            let underway = instance.shift(&route).underway.as_ref().map(|own| &incumbent.problem.departed[own.row]);
            for trip in own {
                let rest = underway.and_then(|departed| departed.rest_of(trip));
                route.calls.extend(rest.is_none().then_some(HOME));
                for stop in rest.unwrap_or(&trip.stops).iter().filter(|stop| stop.site != BASE && !stop.idle) {
                    let call = Call::new(stop.site, [stop.detail.deliver as u32, stop.detail.pick_up as u32]);
                    let (is_new, place) = (instance.may_stop(&route, call.site), route.calls.len() - 1);
                    route.calls.insert(place, call);
                    if !is_new || !instance.can_sail(&route) {
                        route.calls.remove(place);
                    }
                }
                route.drop_empty_trips();
            }
            routes.push(route);
        }
    }
    routes
}
