//! Search: simulated annealing over ruin-and-recreate moves.

mod roster;
mod search;

use std::ops::Range;

use rand::RngExt;
use search::{Search, State};

use super::board::Board;
use super::instance::Instance;
use super::route::{Call, Calls, HOME, Route};
use offing_engine::Rng;
use offing_engine::anneal::{Cooling, anneal};
use offing_engine::run::Run;

/// Steps for each platform and day with people to move: in the first descent, and in the longest.
pub const QUICK: u64 = 8;
const THOROUGH: u64 = 2_000;
/// The temperatures of a descent, as shares of the cost of a trip.
const HOT: f64 = 0.08;
const COLD: f64 = 0.004;
/// A sweep cuts a long horizon into no more windows than this.
const MOST_WINDOWS: usize = 16;

/// Sweeps until `patience` of them in a row find nothing better.
pub fn persevere(board: &Board, thread: usize, patience: usize, run: &Run) {
    let mut sweeps = Sweeps::default();
    while !run.stopped() && sweeps.next(board, thread, run) < patience {}
}

/// Ever longer sweeps.
#[derive(Default)]
pub struct Sweeps {
    effort: u64,
    stalls: usize,
}

impl Sweeps {
    /// Makes one, and gives how many in a row have found nothing better.
    pub fn next(&mut self, board: &Board, thread: usize, run: &Run) -> usize {
        let before = run.best_cost();
        self.effort = (3 * self.effort.max(QUICK)).min(THOROUGH);
        sweep(board, self.effort, thread, run);
        self.stalls = if run.best_cost() < before - 1e-6 { 0 } else { self.stalls + 1 };
        self.stalls
    }
}

/// Descents over a day or two at a time. Days hardly depend on each other, so this keeps the luck of each descent
/// where one over all days would keep only their average.
pub fn sweep(board: &Board, effort: u64, thread: usize, run: &Run) {
    let days = board.instance.days.len();
    let (stride, rng) = (days.div_ceil(MOST_WINDOWS), &mut board.next_rng(run));
    let count = days.div_ceil(stride);
    for done in (0..count).take_while(|_| !run.stopped()) {
        if board.best_routes().is_none() {
            return descend(board, effort, 0..days, run);
        }
        let first = stride * ((done + thread * count / run.threads) % count);
        let window = first..days.min(first + stride * rng.random_range(1..=2));
        descend(board, effort * 2 / 3, window, &run.for_at_most(run.remaining_s() / (count - done) as f64));
    }
}

/// One descent of `effort` steps for each platform and day of `focus`. It starts from the best schedule so far,
/// and now and then with the routes that the proof's relaxation favours on the days in focus.
pub fn descend(board: &Board, effort: u64, focus: Range<usize>, run: &Run) {
    let offer = |state: &State| {
        if state.is_valid() {
            board.offer(state.routes().cloned().collect(), run);
        }
    };
    let mut next_offer_s = 0.0;
    // Checking takes time, so a long descent offers only now and then on its way.
    let on_best = |state: &State| {
        let began = run.elapsed_s();
        if state.is_valid()
            && began >= next_offer_s
            && state.cost() + board.instance.fixed_cost < run.best_cost() - 1e-6
        {
            offer(state);
            next_offer_s = began + (20.0 * (run.elapsed_s() - began)).max(0.2);
        }
    };
    let (mut search, rng) = (Search::new(&board.instance, focus.clone(), on_best), &mut board.next_rng(run));
    let routes = board.best_routes().unwrap_or_else(|| salvage(board));
    let held = search.build(routes.clone(), rng, run);
    let hint = board.hint();
    let (start, heat) = if !hint.is_empty() && rng.random_bool(0.5) {
        (search.build(splice(routes.clone(), hint, |day| focus.contains(&day)), rng, run), rng.random_range(0.15..0.8))
    } else {
        (held.clone(), rng.random_range(0.7..1.7_f64).powi(2))
    };
    let best = improve(&mut search, start, effort, heat, rng, run);
    offer(&best);
    // Another thread may have improved other days meanwhile.
    if let Some(latest) =
        board.best_routes().filter(|latest| run.threads > 1 && *latest != routes && best.cost() < held.cost())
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
    let (mut search, rng) = (Search::new(instance, 0..instance.days.len(), |_| {}), &mut run.rng(0));
    let start = search.build(Vec::new(), rng, run);
    let best = improve(&mut search, start, 12 * QUICK, 1.0, rng, run);
    let days = best.rosters.iter().zip(&instance.days).enumerate().flat_map(|(index, (roster, day))| {
        let bedless = |site: usize| (roster.waiting[site] as i32 - day.needs[site].beds).max(0) as u32;
        instance.platforms().map(move |site| (index, site, roster.undelivered[site], bedless(site)))
    });
    days.filter(|(_, _, undelivered, bedless)| undelivered + bedless > 0).collect()
}

fn improve(search: &mut Search, start: State, effort: u64, heat: f64, rng: &mut Rng, run: &Run) -> State {
    let (hot, cold) = (heat * HOT * search.trip_cost, COLD * search.trip_cost);
    anneal(search, start, Cooling { hot, cold, steps: effort * search.errands() }, rng, run)
}

/// The earlier schedule's trips, less the stops that their vessels can no longer make.
fn salvage(board: &Board) -> Vec<Route> {
    let instance = &board.instance;
    let mut routes = Vec::new();
    for (day, trips) in board.earlier.iter().enumerate() {
        let mut trips = trips.clone();
        trips.sort_by(|a, b| a.vessel.cmp(&b.vessel).then(a.depart.unwrap_or(0.0).total_cmp(&b.depart.unwrap_or(0.0))));
        for own in trips.chunk_by(|a, b| a.vessel == b.vessel) {
            let Some(shift) = instance.days[day].shifts.iter().position(|shift| shift.members.contains(&own[0].vessel))
            else {
                continue;
            };
            let mut route = Route { day, shift, calls: Calls::new() };
            for trip in own {
                route.calls.push(HOME);
                for stop in trip.calls() {
                    let call = Call {
                        site: stop.site,
                        deliver: stop.detail.deliver as u32,
                        pick_up: stop.detail.pick_up as u32,
                    };
                    let is_new = !instance.shift(&route).barred.contains(&call.site)
                        && route.stops().all(|other| other.site != call.site);
                    let place = route.calls.len() - 1;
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
