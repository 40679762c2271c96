//! Shares the trips of one shift and day among its vessels.

use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::Route;
use offing_engine::effort;

/// Each of a route's trips as a route of its own.
pub fn unpack(route: &Route) -> impl Iterator<Item = Route> {
    let origins = [route.origin].into_iter().chain(std::iter::repeat(BASE));
    route.trips().zip(origins).map(|(trip, origin)| Route { origin, calls: trip.into(), ..*route })
}

/// At most so many routes that make all the trips, if a search finds any.
pub fn pack(instance: &Instance, mut trips: Vec<&Route>, vessels: usize) -> Option<Vec<Route>> {
    trips.sort_by_key(|trip| (trip.origin == BASE, std::cmp::Reverse(trip.calls.len())));
    let (mut routes, mut steps_left) = (Vec::new(), PARAMETERS.packing_steps);
    place(instance, &trips, vessels, &mut routes, &mut steps_left).then_some(routes)
}

fn place(
    instance: &Instance,
    trips: &[&Route],
    vessels: usize,
    routes: &mut Vec<Route>,
    steps_left: &mut usize,
) -> bool {
    let Some((trip, rest)) = trips.split_first() else { return true };
    let Some(fewer) = steps_left.checked_sub(1) else { return false };
    *steps_left = fewer;
    effort::spend(300 * (1 + routes.len()));
    for index in 0..routes.len() {
        let before = routes[index].clone();
        for longer in instance.with_trip(&before, &trip.calls) {
            routes[index] = longer;
            if place(instance, rest, vessels, routes, steps_left) {
                return true;
            }
        }
        routes[index] = before;
    }
    if routes.len() < vessels {
        routes.push((*trip).clone());
        if place(instance, rest, vessels, routes, steps_left) {
            return true;
        }
        routes.pop();
    }
    false
}
