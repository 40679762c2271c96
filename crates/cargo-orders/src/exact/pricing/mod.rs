//! Finds routes of negative reduced cost, and proves that there are none.

mod label;
mod labelling;
mod nearby;
mod network;
mod packing;
mod tables;

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use self::labelling::{Found, Goal, Pass};
pub use self::nearby::nearby;
pub use self::network::Network;
use super::super::instance::{Instance, Route};
use super::super::pool::key;
use super::bits::Bits;
use super::branching::Decision;
use super::prices::Prices;
use offing_engine::run::Run;
use offing_model::sites::Matrix;

/// Beams to try in turn, before the widest.
const NARROW: [usize; 2] = [100, 1_000];
const WIDEST: usize = 400_000;
/// The shares of the prices at which the widest beam is tried. Each proves more, and takes longer.
const SHARES: [f64; 5] = [0.9, 0.95, 0.98, 0.992, 0.997];
/// The routes that one pass gives for a class.
const HARVEST: usize = 200;
const FIRST_NEIGHBOURS: usize = 8;
/// Trips are short if a hold takes no more than this many jobs of middling weight.
const SHORT_TRIP: f64 = 7.0;

pub type Pause<'a> = &'a dyn Fn() -> usize;

pub struct Pricer<'a> {
    instance: &'a Instance<'a>,
    shortest: Matrix,
    /// For ng-routes. Short trips with several scenarios or with fuel hardly ever dominate others on different
    /// jobs, so they are kept elementary instead.
    neighbourhoods: Option<Vec<Bits>>,
    /// The largest share of the prices that is still worth a try. It falls when the widest beam overflows.
    most_share: Cell<f64>,
    /// Called before each pass and each linear program. It may do other work meanwhile, and answers with the threads that the pass may use.
    pause: Pause<'a>,
}

/// What a round of pricing gives.
#[derive(Default)]
pub struct Offer {
    pub routes: Vec<Arc<Route>>,
    /// The share of the prices at which no route has a reduced cost below the second figure.
    pub proof: Option<(f64, f64)>,
}

impl<'a> Pricer<'a> {
    /// `None` if there are too many jobs to label.
    pub fn new(instance: &'a Instance, pause: Pause<'a>) -> Option<Self> {
        (instance.jobs.len() <= Bits::CAPACITY).then(|| Self {
            instance,
            pause,
            most_share: Cell::new(1.0),
            shortest: instance.nm.shortest_paths(),
            neighbourhoods: (!has_short_trips(instance)).then(|| nearest_jobs(instance)),
        })
    }

    pub fn pause(&self) -> usize {
        (self.pause)()
    }

    pub fn is_elementary(&self) -> bool {
        self.neighbourhoods.is_none()
    }

    pub fn networks<'n>(&'n self, decisions: &'n [Decision]) -> Vec<Network<'n>> {
        (0..self.instance.classes.len())
            .map(|class| Network::new(self.instance, class, &self.shortest, decisions))
            .collect()
    }

    /// Tries ever wider beams until one finds a reduced cost below `-tolerance`, or proves that there is none.
    /// Unless `is_thorough`, it stops short of the widest.
    /// Of the prices, a share below `shares` would prove nothing new, and one above it more than is needed.
    pub fn price(
        &self,
        networks: &[Network],
        prices: &Prices,
        tolerance: f64,
        shares: Range<f64>,
        is_thorough: bool,
        run: &Run,
    ) -> Offer {
        let top = shares.end.min(self.most_share.get());
        let steps = SHARES.into_iter().filter(|share| *share < top).chain([top]);
        let wide = steps
            .filter(|share| is_thorough && (shares.start < *share || *share == shares.end))
            .map(|share| (share, WIDEST));
        let mut offer = Offer::default();
        for (share, width) in NARROW.into_iter().map(|width| (shares.end, width)).chain(wide) {
            let (routes, least, is_complete) = self.pass(networks, &prices.scaled(share), width, run);
            offer = Offer { routes, proof: is_complete.then_some((share, least)).or(offer.proof) };
            if width == WIDEST && !is_complete && least >= -tolerance {
                let reached = offer.proof.map_or(shares.start, |(share, _)| share);
                self.most_share.set(f64::midpoint(reached.min(share), share));
            }
            let is_last = if is_complete { share == shares.end } else { width == WIDEST };
            if is_last || least < -tolerance || run.stopped() {
                break;
            }
        }
        offer
    }

    /// Routes of negative reduced cost, the least such cost, and whether no route has a lesser one.
    fn pass(&self, networks: &[Network], prices: &Prices, width: usize, run: &Run) -> (Vec<Arc<Route>>, f64, bool) {
        let (neighbourhoods, goal, threads) = (self.neighbourhoods.as_deref(), Goal::Cheapest(HARVEST), self.pause());
        let pass = Pass { neighbourhoods, has_short_trips: self.is_elementary(), width, limit: 0.0, goal, threads };
        let found: Vec<Found> = networks.iter().map(|network| labelling::label(network, prices, pass, run)).collect();
        let is_complete = found.iter().all(|found| found.is_complete);
        let (costs, routes): (Vec<f64>, _) =
            found.into_iter().flat_map(|found| found.routes).map(|(cost, route)| (cost, Arc::new(route))).unzip();
        (routes, costs.into_iter().fold(0.0, f64::min), is_complete)
    }

    /// Every route with a reduced cost below `limit` that a best schedule may need, unless there are over `most`.
    pub fn enumerate(
        &self,
        networks: &[Network],
        prices: &Prices,
        limit: f64,
        most: usize,
        run: &Run,
    ) -> Option<Vec<Arc<Route>>> {
        let pass = Pass {
            neighbourhoods: None,
            has_short_trips: self.is_elementary(),
            width: 2 * most,
            limit,
            goal: Goal::All(most),
            threads: self.pause(),
        };
        let mut routes = Vec::new();
        for network in networks {
            let found = labelling::label(network, prices, pass, run);
            routes.extend(found.routes.into_iter().map(|(_, route)| route));
            (found.is_complete && routes.len() <= most).then_some(())?;
        }
        Some(self.unbeaten(routes))
    }

    /// Drops each route for which another on the same jobs is no dearer and fits wherever it does.
    fn unbeaten(&self, routes: Vec<Route>) -> Vec<Arc<Route>> {
        let mut keyed: Vec<(u64, Route)> =
            routes.into_iter().map(|route| (key(route.class, &route.jobs), route)).collect();
        keyed.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.cost.total_cmp(&b.1.cost)));
        let (mut kept, mut first, mut last_key) = (Vec::<Arc<Route>>::new(), 0, None);
        for (key, route) in keyed {
            if last_key.replace(key) != Some(key) {
                first = kept.len();
            }
            let sails_once = self.instance.classes[route.class].trips == 1;
            if !kept[first..].iter().any(|other| sails_once || other.booking.fits_within(route.booking)) {
                kept.push(Arc::new(route));
            }
        }
        kept
    }

    /// Makes labels remember enough to rule out the route's cycles. False if it has none.
    pub fn forbid_cycles(&mut self, route: &Route) -> bool {
        let Some(neighbourhoods) = &mut self.neighbourhoods else { return false };
        let mut has_cycle = false;
        for (end, job) in route.jobs.iter().enumerate() {
            if let Some(start) = route.jobs[..end].iter().rposition(|earlier| earlier == job) {
                route.jobs[start..end].iter().for_each(|between| neighbourhoods[*between].insert(*job));
                has_cycle = true;
            }
        }
        has_cycle
    }

    /// Whether labelling could still make the route.
    pub fn may_make(&self, route: &Route) -> bool {
        let Some(neighbourhoods) = &self.neighbourhoods else { return true };
        let mut memory = Bits::default();
        route.jobs.iter().all(|job| {
            let is_new = !memory.has(*job);
            memory = memory & neighbourhoods[*job];
            memory.insert(*job);
            is_new
        })
    }
}

fn has_short_trips(instance: &Instance) -> bool {
    let mut weights_t: Vec<f64> = instance.jobs.iter().map(|job| job.mean_t).collect();
    weights_t.sort_by(f64::total_cmp);
    let holds_few =
        instance.classes.iter().all(|class| class.capacity_t <= SHORT_TRIP * weights_t[weights_t.len() / 2]);
    holds_few && (instance.probabilities.len() > 1 || instance.classes.iter().any(|class| class.per_t_nm > 0.0))
}

fn nearest_jobs(instance: &Instance) -> Vec<Bits> {
    let neighbourhoods = instance.jobs.iter().map(|job| {
        let nm = |other: &usize| instance.nm.get(job.place, instance.jobs[*other].place);
        let mut others: Vec<usize> = (0..instance.jobs.len()).collect();
        others.sort_by(|a, b| nm(a).total_cmp(&nm(b)));
        let near = others.partition_point(|other| nm(other) == 0.0).max(FIRST_NEIGHBOURS);
        others.into_iter().take(near).collect()
    });
    neighbourhoods.collect()
}
