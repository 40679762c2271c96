//! The itinerary that pays one ship best, under every rule: a depth-first search that the outlook guides and prunes.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::day_graph::Arc;
use super::features::Pin;
use super::offers::{LANES, Lanes, Offer, Offers};
use super::outlook::Outlook;
use super::relaxation::Relaxation;
use super::tariff::Tariff;
use crate::instance::{Instance, Position, Route, Ship, Visit};
use offing_engine::scramble;

/// A search that needs more steps, or a longer route, settles for a bound.
const MOST_STEPS: usize = 200_000;
const MOST_LEGS: usize = 400;

/// A ship's route for the whole horizon, with its deliveries.
pub struct Itinerary {
    pub ship: usize,
    pub route: Route,
    /// Sailing, charter, and the cost of each parcel on its day.
    pub cost: f64,
    /// Parcels, and the share of each that it delivers.
    pub parcels: Vec<(usize, f64)>,
}

pub struct Pricer<'a> {
    relaxation: &'a Relaxation<'a>,
    pub offers: Offers,
    pub tariff: Tariff,
    outlook: Outlook<'a>,
    /// By day, site, legs today and the calls of the trip under way: the last label that got there.
    seen: FxHashMap<(u32, u32, u64), [f64; 3]>,
    /// By the calls of a trip: what its best load earns.
    filled: FxHashMap<u64, f64>,
}

impl<'a> Pricer<'a> {
    pub fn new(relaxation: &'a Relaxation) -> Self {
        let (offers, outlook) = (Offers::new(relaxation.instance), Outlook::new(relaxation));
        Self {
            relaxation,
            offers,
            tariff: Tariff::default(),
            outlook,
            seen: FxHashMap::default(),
            filled: FxHashMap::default(),
        }
    }

    /// Finds routes that gain more than `known`, the best last, and gives a bound on the gain of any route.
    pub fn price(&mut self, ship: usize, pins: &[Pin], known: f64) -> (Vec<Route>, f64) {
        let instance = self.relaxation.instance;
        self.outlook.work_out(ship, &self.offers, &self.tariff);
        self.seen.clear();
        self.filled.clear();
        let mut search = Search {
            relaxation: self.relaxation,
            instance,
            index: ship,
            ship: &instance.ships[ship],
            offers: &self.offers,
            tariff: &self.tariff,
            outlook: &self.outlook,
            seen: &mut self.seen,
            filled: &mut self.filled,
            pins,
            route: Route::new(),
            found: Vec::new(),
            best: known,
            unexplored: f64::NEG_INFINITY,
            steps: 0,
        };
        let at = search.ship.start;
        let node = self.relaxation.graph(ship, at.day).dawn[at.site];
        search.extend(&Label { at, node, legs_today: 0, gain: 0.0, trip_start: 0, calls_key: 0, earned: [0.0; LANES] });
        (search.found, search.best.max(search.unexplored))
    }

    /// A route with the deliveries that pay best at the prices of the offers.
    pub fn itinerary(&self, ship: usize, route: Route) -> Itinerary {
        let Relaxation { instance, parcels: all, .. } = self.relaxation;
        let (mut cost, mut parcels) = (instance.route_cost(&instance.ships[ship], &route), Vec::new());
        for trip in route.split_inclusive(|visit| instance.is_base(visit.site)) {
            fill(&self.offers, trip, instance.ships[ship].capacity_t, |visit, offer, share| {
                cost += share * all.costs(visit.site, visit.day)[offer.parcel - all.at[visit.site].start];
                parcels.push((offer.parcel, share));
            });
        }
        Itinerary { ship, route, cost, parcels }
    }
}

/// Fills a trip with the best offers at its calls, and shows each with the share of it that is taken.
fn fill(offers: &Offers, trip: &[Visit], mut room_t: f64, mut take: impl FnMut(&Visit, &Offer, f64)) {
    let firsts = trip.iter().enumerate().filter(|(index, visit)| !has_called(&trip[..*index], visit.day, visit.site));
    let mut queues: SmallVec<[_; 8]> = firsts.map(|(_, visit)| (visit, offers.at(visit.day, visit.site))).collect();
    while let Some((visit, queue)) = queues.iter_mut().max_by_key(|(_, queue)| queue.first().map(|offer| offer.rank))
        && let Some(offer) = queue.split_off_first()
    {
        if offer.tonnes > room_t {
            return take(visit, offer, room_t / offer.tonnes);
        }
        take(visit, offer, 1.0);
        room_t -= offer.tonnes;
    }
}

fn has_called(trip: &[Visit], day: usize, site: usize) -> bool {
    trip.iter().any(|visit| (visit.day, visit.site) == (day, site))
}

#[derive(Clone, Copy)]
struct Label {
    at: Position,
    node: usize,
    /// Not counting those of fixed trips.
    legs_today: usize,
    /// All so far but the deliveries of the trip under way.
    gain: f64,
    /// Where that trip begins in the route, a hash of its calls, and a bound on its earnings by steps of load.
    trip_start: usize,
    calls_key: u64,
    earned: Lanes,
}

struct Search<'a> {
    relaxation: &'a Relaxation<'a>,
    instance: &'a Instance<'a>,
    index: usize,
    ship: &'a Ship,
    offers: &'a Offers,
    tariff: &'a Tariff,
    outlook: &'a Outlook<'a>,
    seen: &'a mut FxHashMap<(u32, u32, u64), [f64; 3]>,
    filled: &'a mut FxHashMap<u64, f64>,
    pins: &'a [Pin],
    route: Route,
    found: Vec<Route>,
    best: f64,
    /// The highest bound of a label that was given up.
    unexplored: f64,
    steps: usize,
}

impl Search<'_> {
    fn extend(&mut self, label: &Label) {
        let Position { site, day, .. } = label.at;
        let (at_base, mut left) = (self.instance.is_base(site), label.earned);
        left.reverse();
        // The earnings so far are raised for rounding, and so is the outlook.
        let bound = |gain: f64, later: &Lanes| gain + f64::from(best_sum(&left, later));
        let mut options: SmallVec<[(f64, f64, Option<Arc>); 16]> = SmallVec::new();
        if at_base || label.legs_today > 0 {
            let gain = label.gain - if at_base { 0.0 } else { self.tariff.nights[day] };
            options.push((bound(gain, self.outlook.dawn(day + 1, site)), gain, None));
        }
        let sailing = label.gain - if label.legs_today == 0 { self.tariff.days[day] } else { 0.0 };
        for arc in self.relaxation.graph(self.index, day).arcs_of(label.node) {
            let gain = sailing - self.tariff.leg(self.instance, day, site, arc.site as usize);
            options.push((bound(gain, self.outlook.beyond(day, *arc)), gain, Some(*arc)));
        }
        options.retain(|(bound, _, arc)| *bound > self.best && self.allows(label, *arc));
        options.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for (bound, gain, arc) in options {
            self.steps += 1;
            if bound <= self.best {
                break;
            }
            if self.steps > MOST_STEPS || self.route.len() >= MOST_LEGS {
                self.unexplored = self.unexplored.max(bound);
                break;
            }
            let label = Label { gain, ..*label };
            let Some(arc) = arc else {
                self.rest(label);
                continue;
            };
            let may_refuel = at_base && label.at.run_nm > 0.0 && self.ship.range_nm.is_finite();
            if may_refuel {
                self.sail(label, arc, true);
            }
            if !may_refuel || self.ship.refuel_h > 0.0 {
                self.sail(label, arc, false);
            }
        }
    }

    fn allows(&self, label: &Label, arc: Option<Arc>) -> bool {
        self.pins.iter().filter(|pin| pin.day == label.at.day).all(|pin| match arc {
            Some(arc) => pin.leg != label.legs_today || (pin.site == arc.site as usize) == pin.holds,
            None => !pin.holds || pin.leg < label.legs_today,
        })
    }

    fn rest(&mut self, label: Label) {
        let day = label.at.day + 1;
        if day < self.instance.days {
            let node = self.relaxation.graph(self.index, day).dawn[label.at.site];
            self.enter(&Label { at: label.at.on(day), node, legs_today: 0, ..label });
        } else if label.gain > self.best {
            self.best = label.gain;
            self.found.push(self.route.clone());
        }
    }

    fn sail(&mut self, mut label: Label, arc: Arc, refuel: bool) {
        let (day, site) = (label.at.day, arc.site as usize);
        let arrival = self.instance.sail(self.ship, &label.at, site, refuel);
        let Some(at) = arrival.filter(|at| at.run_nm <= self.ship.range_nm) else { return };
        let trip = &self.route[label.trip_start..];
        if self.instance.is_base(site) {
            label.gain += *self.filled.entry(label.calls_key).or_insert_with(|| {
                let mut earned = 0.0;
                fill(self.offers, trip, self.ship.capacity_t, |_, offer, share| earned += share * offer.gain);
                earned
            });
            (label.trip_start, label.calls_key, label.earned) = (self.route.len() + 1, 0, [0.0; LANES]);
        } else if !self.offers.at(day, site).is_empty() && !has_called(trip, day, site) {
            label.calls_key = label.calls_key.wrapping_add(scramble((day * self.instance.sites + site) as u64));
            label.earned = self.outlook.earnings(day, site).with(&label.earned);
        }
        self.route.push(Visit { site, day, refuel });
        self.enter(&Label { at, node: arc.node as usize, legs_today: label.legs_today + 1, ..label });
        self.route.pop();
    }

    /// Extends a label, unless one that was no worse in gain, hour and fuel has been here with the same calls.
    fn enter(&mut self, label: &Label) {
        let Position { site, day, hour, run_nm, .. } = label.at;
        let key = ((day * self.instance.sites + site) as u32, label.legs_today as u32, label.calls_key);
        let burdens = [-label.gain, hour, if self.ship.range_nm.is_finite() { run_nm } else { 0.0 }];
        let seen = self.seen.entry(key).or_insert([f64::INFINITY; 3]);
        if seen.iter().zip(burdens).any(|(seen, burden)| burden < *seen) {
            if burdens[0] <= seen[0] {
                *seen = burdens;
            }
            self.extend(label);
        }
    }
}

#[inline]
fn best_sum(a: &Lanes, b: &Lanes) -> f32 {
    let higher = |x: f32, y: f32| if x > y { x } else { y };
    let quarter = |first: usize| -> [f32; 4] { std::array::from_fn(|lane| a[first + lane] + b[first + lane]) };
    let best = (4..LANES).step_by(4).map(quarter).fold(quarter(0), |x, y| std::array::from_fn(|i| higher(x[i], y[i])));
    higher(higher(best[0], best[1]), higher(best[2], best[3]))
}
