//! The schedules that the genetic search keeps, and how it crosses them.

use std::ops::Range;

use rand::RngExt;

use crate::instance::Instance;
use crate::parameters::SEARCH;
use crate::ship::Route;
use offing_engine::Rng;

pub struct Individual {
    pub routes: Vec<Route>,
    pub cost: f64,
    /// The day and the two sites of every leg, sorted.
    legs: Vec<(usize, usize, usize)>,
}

impl Individual {
    pub fn new(routes: Vec<Route>, cost: f64) -> Self {
        let pairs = routes.iter().flat_map(|route| route.windows(2));
        let mut legs: Vec<_> = pairs.map(|pair| (pair[1].day, pair[0].site, pair[1].site)).collect();
        legs.sort_unstable();
        Self { routes, cost, legs }
    }

    /// The share of legs that the two do not have in common.
    fn distance(&self, other: &Self) -> f64 {
        let shared = self.legs.iter().filter(|leg| other.legs.binary_search(leg).is_ok()).count();
        1.0 - (shared + 1) as f64 / (self.legs.len().max(other.legs.len()) + 1) as f64
    }
}

/// The cheapest first.
#[derive(Default)]
pub struct Population(Vec<Individual>);

impl Population {
    pub fn best(&self) -> Option<&Individual> {
        self.0.first()
    }

    /// Keeps the best few, but only the cheaper of any two that are alike, so that the rest stay varied.
    pub fn admit(&mut self, child: Individual) {
        if self.0.iter().all(|member| member.cost > child.cost || member.distance(&child) > SEARCH.alike) {
            self.0.retain(|member| member.distance(&child) > SEARCH.alike);
            self.0.insert(self.0.partition_point(|member| member.cost <= child.cost), child);
            self.0.truncate(SEARCH.population);
        }
    }

    /// The winner of a tournament of two, and any other member.
    pub fn parents(&self, rng: &mut Rng) -> Option<(Vec<Route>, Vec<Route>)> {
        let count = Some(self.0.len()).filter(|count| *count > 0)?;
        let first = rng.random_range(0..count).min(rng.random_range(0..count));
        let second = (first + rng.random_range(1..count.max(2))) % count;
        Some((self.0[first].routes.clone(), self.0[second].routes.clone()))
    }
}

/// The mother's trips, but for those that leave within `days`, which are the father's. Each ship takes over the
/// trips of the like ship of the father's that is nearest to it as those days begin and end.
pub fn cross(instance: &Instance, mother: &[Route], father: &[Route], days: &Range<usize>) -> Vec<Route> {
    let cut = |route: &Route, day: usize| -> usize {
        let trips = route.split_inclusive(|visit| instance.is_base(visit.site));
        trips.take_while(|trip| trip[0].day < day).map(<[_]>::len).sum()
    };
    let base = |routes: &[Route], ship: usize, day: usize| {
        routes[ship][..cut(&routes[ship], day)].last().map_or(instance.ships[ship].start.site, |visit| visit.site)
    };
    let mut donors: Vec<usize> = (0..father.len()).collect();
    let mut child = Vec::new();
    for (ship, route) in mother.iter().enumerate() {
        let mismatch = |donor: usize| {
            let apart = |day: usize| instance.nm.get(base(mother, ship, day), base(father, donor, day));
            let unlike = instance.ships[donor].capacity_t != instance.ships[ship].capacity_t;
            (unlike, apart(days.start) + if days.end < instance.days { apart(days.end) } else { 0.0 })
        };
        let mismatches = donors.iter().map(|donor| mismatch(*donor)).enumerate();
        let nearest = mismatches.min_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let donor = &father[donors.swap_remove(nearest.map_or(0, |(index, _)| index))];
        let given = &donor[cut(donor, days.start)..cut(donor, days.end)];
        child.push([&route[..cut(route, days.start)], given, &route[cut(route, days.end)..]].concat());
    }
    child
}
