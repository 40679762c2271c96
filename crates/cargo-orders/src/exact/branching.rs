//! How a node splits: first on the number of trips, then on who sails with whom, in what class and in what order.

use rustc_hash::FxHashMap;

use super::super::instance::{Instance, Route};
use super::cuts::shares;
use super::master::Sailing;
use offing_engine::{fraction, triples};

const WHOLE_WITHIN: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub enum Decision {
    /// Of one class, or of all.
    Trips {
        class: Option<usize>,
        least: f64,
        most: f64,
    },
    Holds(Claim, bool),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Claim {
    SameTrip(usize, usize),
    InClass {
        job: usize,
        class: usize,
    },
    /// One stop is straight after the other. `None` is the base.
    Leg(Option<usize>, Option<usize>),
}

/// The two children of a node, the more promising first.
pub type Split = [Decision; 2];

impl Decision {
    pub fn allows(&self, route: &Route) -> bool {
        let has = |job: usize| route.jobs.contains(&job);
        match *self {
            Self::Trips { .. } => true,
            Self::Holds(Claim::SameTrip(a, b), true) => has(a) == has(b),
            Self::Holds(Claim::SameTrip(a, b), false) => !(has(a) && has(b)),
            Self::Holds(Claim::InClass { job, class }, holds) => (route.class == class) == holds || !has(job),
            Self::Holds(Claim::Leg(..), _) => legs(route).all(|(from, to)| self.allows_leg(route.class, from, to)),
        }
    }

    /// False if no route of the class that it allows has this leg.
    pub fn allows_leg(&self, class: usize, from: Option<usize>, to: Option<usize>) -> bool {
        match *self {
            Self::Holds(Claim::InClass { job, class: named }, holds) => (class == named) == holds || to != Some(job),
            Self::Holds(Claim::Leg(a, b), false) => (from, to) != (a, b),
            Self::Holds(Claim::Leg(a, b), true) => {
                (from, to) == (a, b) || ((a.is_none() || from != a) && (b.is_none() || to != b))
            }
            _ => true,
        }
    }
}

fn legs(route: &Route) -> impl Iterator<Item = (Option<usize>, Option<usize>)> {
    let jobs = route.jobs.iter().copied().map(Some);
    std::iter::once(None).chain(jobs.clone()).zip(jobs.chain([None]))
}

/// A split on all trips if their number is fractional, or else on those of the most fractional class.
pub fn on_trips(instance: &Instance, used: &[(Sailing, f64)]) -> Option<Split> {
    let count = |class: Option<usize>| {
        let counted = used.iter().filter(|(sailing, _)| class.is_none_or(|class| class == sailing.route.class));
        Some((class, counted.map(|(_, value)| value).sum::<f64>())).filter(|(_, trips)| fraction(*trips) > 1e-3)
    };
    let classes = (0..instance.classes.len()).filter_map(|class| count(Some(class)));
    let (class, trips) = count(None).or_else(|| classes.max_by(|a, b| fraction(a.1).total_cmp(&fraction(b.1))))?;
    Some([
        Decision::Trips { class, least: trips.ceil(), most: f64::INFINITY },
        Decision::Trips { class, least: 0.0, most: trips.floor() },
    ])
}

/// A split on the most fractional claim. There is none when the routes are whole.
/// Only a pricing that knows all the jobs of a route can keep `pairs`.
pub fn on_claims(used: &[(Sailing, f64)], pairs: bool) -> Option<Split> {
    let (mut coarse, mut fine) = (FxHashMap::<Claim, f64>::default(), FxHashMap::<Claim, f64>::default());
    for (Sailing { route, .. }, value) in used {
        route
            .jobs
            .iter()
            .for_each(|job| *coarse.entry(Claim::InClass { job: *job, class: route.class }).or_default() += value);
        let claims = if pairs { &mut fine } else { &mut coarse };
        legs(route).for_each(|(from, to)| *claims.entry(Claim::Leg(from, to)).or_default() += value);
    }
    if pairs {
        coarse.extend(
            triples::pairs(&Vec::from_iter(shares(used)))
                .into_iter()
                .map(|((a, b), share)| (Claim::SameTrip(a, b), share)),
        );
    }
    let nearest_half = |claims: FxHashMap<Claim, f64>| {
        let fractional = claims.into_iter().filter(|(_, value)| fraction(*value) > WHOLE_WITHIN);
        fractional.min_by(|a, b| (a.1 - 0.55).abs().total_cmp(&(b.1 - 0.55).abs()).then(a.0.cmp(&b.0)))
    };
    let (claim, _) = nearest_half(coarse).or_else(|| nearest_half(fine))?;
    Some([Decision::Holds(claim, true), Decision::Holds(claim, false)])
}

/// A split on something that the clashing routes have and that is not yet decided.
/// `None` if every schedule of the node has those routes, so that there is none.
pub fn on_clash(instance: &Instance, clash: &[&Route], decisions: &[Decision], pairs: bool) -> Option<Split> {
    let classes = clash.iter().filter(|_| instance.classes.len() > 1);
    let classes = classes.map(|route| Claim::InClass { job: route.jobs[0], class: route.class });
    let neighbours = clash.iter().filter(|_| pairs).flat_map(|route| route.jobs.windows(2));
    let neighbours = neighbours.map(|pair| Claim::SameTrip(pair[0].min(pair[1]), pair[0].max(pair[1])));
    let legs = clash.iter().flat_map(|route| legs(route)).map(|(from, to)| Claim::Leg(from, to));
    let claim =
        classes.chain(neighbours).chain(legs).find(|claim| !decisions.contains(&Decision::Holds(*claim, true)))?;
    Some([Decision::Holds(claim, false), Decision::Holds(claim, true)])
}
