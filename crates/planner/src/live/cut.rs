//! What is fact of a schedule at a moment.

use serde_json::{Value, json};

use super::{INSTANT_H, remove};
use crate::problem::is_same_time;
use offing_model::past::{Leg, Sailed};
use offing_model::schedule::{TimedStop, TimedTrip};

/// The rows of `sailed` at `at`. `known` are those of the schedule's own plan, and `begun` says which other trips count.
pub fn cut(trips: &[TimedTrip], known: &[Sailed], at: f64, begun: impl Fn(&TimedTrip) -> bool) -> Vec<Sailed> {
    let mut known: Vec<&Sailed> = known.iter().collect();
    let rows = trips.iter().filter_map(|trip| {
        let row = known.iter().position(|sailed| is_trip_of(sailed, trip)).map(|row| known.remove(row));
        (row.is_some() || begun(trip)).then(|| cut_trip(trip, row, at))
    });
    rows.collect()
}

pub fn is_trip_of(sailed: &Sailed, trip: &TimedTrip) -> bool {
    sailed.trip.vessel == trip.vessel && is_same_time(sailed.trip.depart, trip.depart)
}

fn cut_trip(trip: &TimedTrip, known: Option<&Sailed>, at: f64) -> Sailed {
    let planned = match known {
        Some(known) => known.planned.clone().unwrap_or_else(|| work_of(&known.trip.stops)),
        None => work_of(&trip.stops),
    };
    let mut sailed = Sailed { trip: trip.clone(), ..Sailed::default() };
    sailed.broken_down = known.is_some_and(|known| known.broken_down);
    let started = trip.stops.iter().take_while(|stop| stop.start < at - INSTANT_H).count();
    let facts = started.max(known.map_or(0, Sailed::facts));
    if let Some(next) = trip.stops.get(facts) {
        let last = facts.checked_sub(1).map(|last| &trip.stops[last]);
        let is_alongside = last.is_some_and(|last| last.site == next.site && next.sail_h == 0.0);
        let was_bound = known.is_some_and(|known| known.facts() == facts && known.bound_for.is_some());
        let is_bound = was_bound || last.is_none() || (!is_alongside && next.arrive - next.sail_h < at - INSTANT_H);
        if !is_bound || facts + 1 < trip.stops.len() {
            sailed.trip.stops.truncate(facts);
            let TimedStop { arrive, nm, sail_h, .. } = *next;
            sailed.bound_for = is_bound.then(|| Leg { site: next.site.clone(), arrive, nm, sail_h });
            sailed.free = Some(known.and_then(|known| known.free).unwrap_or(at).max(at).max(sailed.ends()));
        }
    }
    sailed.planned = (planned != work_of(&sailed.trip.stops)).then_some(planned);
    sailed
}

/// Stops without their times, which only say what the trip was loaded for.
fn work_of(stops: &[TimedStop]) -> Vec<Value> {
    let work = |stop: &TimedStop| {
        let mut work = json!(stop);
        ["arrive", "start", "end", "nm", "sail_h", "day"].into_iter().for_each(|name| remove(&mut work, name));
        work
    };
    stops.iter().map(work).collect()
}
