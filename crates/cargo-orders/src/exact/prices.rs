//! The master's dual values, in units of cost.

use super::super::instance::{Instance, Route};
use super::super::timing::Booking;
use super::bits::Bits;

const MARGIN_H: f64 = 1e-6;

#[derive(Clone)]
pub struct Prices {
    /// What serving each job earns.
    pub jobs: Vec<f64>,
    /// What a trip of each class earns.
    pub trips: Vec<f64>,
    /// For each class, the moments at which a vessel in use pays a toll, in order, with the tolls.
    pub tolls: Vec<Vec<(f64, f64)>>,
    /// What each triple charges a trip for every two of its jobs.
    pub fines: Vec<f64>,
    /// The triples that each job is in.
    pub triples: Vec<Bits>,
    /// The dual objective: a bound on the open cost, if no route has a negative reduced cost.
    pub worth: f64,
}

impl Prices {
    /// Shrunken prices are quicker to prove feasible, and still prove that share of the bound.
    pub fn scaled(&self, share: f64) -> Self {
        let mut scaled = self.clone();
        let tolls = scaled.tolls.iter_mut().flatten().map(|(_, toll)| toll);
        let prices = scaled.jobs.iter_mut().chain(&mut scaled.trips).chain(&mut scaled.fines).chain(tolls);
        prices.chain([&mut scaled.worth]).for_each(|price| *price *= share);
        scaled
    }

    /// The route's reduced cost when it begins at its cheapest moment, and that moment. `None` unless it is below `limit`.
    pub fn reduced_cost(&self, instance: &Instance, route: &Route, limit: f64) -> Option<(f64, f64)> {
        let mut cost = route.cost - self.trips[route.class] - route.jobs.iter().map(|job| self.jobs[*job]).sum::<f64>();
        if cost >= limit {
            return None;
        }
        let mut odd = Bits::default();
        for triples in route.jobs.iter().map(|job| self.triples[*job]) {
            cost += (odd & triples).sum(&self.fines);
            odd = odd ^ triples;
        }
        (cost < limit).then_some(())?;
        let (toll, begin) = self.least_toll(route.class, route.booking, &instance.classes[route.class].taken)?;
        (cost + toll < limit).then_some((cost + toll, begin))
    }

    /// The least that a booking pays in tolls, and the moment at which it then begins.
    pub fn least_toll(&self, class: usize, booking: Booking, taken: &[(f64, f64)]) -> Option<(f64, f64)> {
        let (tolls, mut begin) = (&self.tolls[class], booking.begin(booking.earliest, taken)?);
        let (mut least, mut first, mut end, mut toll) = ((f64::INFINITY, begin), 0, 0, 0.0);
        loop {
            while let Some((_, next)) = tolls.get(end).filter(|(moment, _)| *moment < begin + booking.hours - MARGIN_H)
            {
                (toll, end) = (toll + next, end + 1);
            }
            while let Some((_, passed)) = tolls[..end].get(first).filter(|(moment, _)| *moment <= begin + MARGIN_H) {
                (toll, first) = (toll - passed, first + 1);
            }
            if first == end {
                return Some((0.0, begin));
            }
            if toll < least.0 {
                least = (toll, begin);
            }
            let Some(later) = booking.begin(tolls[first].0, taken) else { return Some(least) };
            begin = later;
        }
    }
}

/// The ends do not count, since one trip may begin as another ends.
#[inline]
pub fn is_in_use(begin: f64, hours: f64, moment: f64) -> bool {
    begin + MARGIN_H < moment && moment < begin + hours - MARGIN_H
}
