//! What the master's rows count on a route. Demands, cuts and branches are all made of these measures.

use super::network::Nodes;
use crate::instance::Instance;
use crate::route::{Call, Route};

/// A row of the master: the sum of its measures over the routes of their days, and of some backlogs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Row {
    pub measures: Vec<(usize, Measure)>,
    /// The day and site of each backlog, and what it is divided by.
    pub backlogs: Vec<(usize, usize, i32)>,
}

/// A `shift` of `None` stands for all of the day's.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Measure {
    Vessels {
        shift: Option<usize>,
    },
    /// Stops at the base are trips.
    Stops {
        site: usize,
        shift: Option<usize>,
    },
    Legs {
        from: usize,
        to: usize,
    },
    People {
        site: usize,
        way: Way,
        count: Count,
    },
    /// For each trip, the loads of this size that it takes to fill its seats.
    Loads {
        of: u32,
    },
    /// As `Loads`, for the trips that stop at any of these nodes.
    LoadsFor {
        nodes: Nodes,
        of: u32,
    },
    /// 1 for a route that stops at any of these nodes, and 2 if it stops at them all.
    Cover {
        nodes: Nodes,
    },
    /// 1 for a route that begins with just these calls.
    Prefix {
        shift: usize,
        calls: Vec<Call>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Way {
    Out,
    Home,
}

/// How the people moved at a stop count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Count {
    /// Each of them, up to this many.
    UpTo(u32),
    /// 1 if there are at least this many.
    AtLeast(u32),
    /// 2 if there are at least this many, or else 1 if there are any.
    Halves(u32),
}

/// A route, with what the measures need to know of it.
#[derive(Clone)]
pub struct Pattern {
    pub route: Route,
    /// The platforms of each trip.
    pub trips: Vec<Nodes>,
    pub seats: u32,
    pub has_rival_shifts: bool,
}

impl Row {
    pub fn of(day: usize, measure: Measure) -> Self {
        Self { measures: vec![(day, measure)], backlogs: Vec::new() }
    }
}

impl Way {
    pub const BOTH: [Self; 2] = [Self::Out, Self::Home];

    pub fn people(self, call: &Call) -> u32 {
        if self == Self::Out { call.deliver } else { call.pick_up }
    }
}

impl Count {
    pub const ALL: Self = Self::UpTo(u32::MAX);

    pub fn of(self, people: u32) -> u32 {
        match self {
            Self::UpTo(most) => people.min(most),
            Self::Halves(whole) => u32::from(people > 0) + u32::from(people >= whole),
            Self::AtLeast(least) => u32::from(people >= least),
        }
    }
}

impl Pattern {
    /// `sites` are those of the day's nodes. `None` if the route stops elsewhere.
    pub fn new(instance: &Instance, sites: &[usize], route: Route) -> Option<Self> {
        let node = |call: &Call| Some((1 << sites.binary_search(&call.site).ok()?) & !1);
        let trips = route.trips().map(|trip| trip.iter().map(node).sum::<Option<Nodes>>()).collect::<Option<_>>()?;
        let has_rival_shifts = instance.days[route.day].shifts.len() > 1;
        Some(Self { has_rival_shifts, seats: instance.shift(&route).vessel.seats as u32, route, trips })
    }

    pub fn visited(&self) -> Nodes {
        self.trips.iter().sum()
    }
}

impl Measure {
    pub fn applies_to(&self, index: usize) -> bool {
        match self {
            Self::Vessels { shift } | Self::Stops { shift, .. } => shift.is_none_or(|shift| shift == index),
            Self::Prefix { shift, .. } => *shift == index,
            _ => true,
        }
    }

    /// Whether pricing needs a bit of state for it.
    pub fn is_remembered(&self) -> bool {
        matches!(self, Self::LoadsFor { .. } | Self::Cover { .. })
    }

    pub fn of(&self, pattern: &Pattern) -> u32 {
        let Pattern { route, trips, seats, .. } = pattern;
        let trips_for = |nodes: &Nodes| trips.iter().filter(|trip| **trip & nodes != 0).count() as u32;
        match self {
            _ if !self.applies_to(route.shift) => 0,
            Self::Vessels { .. } => 1,
            Self::Stops { site, .. } => route.calls.iter().filter(|call| call.site == *site).count() as u32,
            Self::Legs { from, to } => route.legs().filter(|leg| *leg == (*from, *to)).count() as u32,
            Self::People { site, way, count } => {
                route.calls.iter().find(|call| call.site == *site).map_or(0, |call| count.of(way.people(call)))
            }
            Self::Loads { of } => trips.len() as u32 * seats.div_ceil(*of),
            Self::LoadsFor { nodes, of } => trips_for(nodes) * seats.div_ceil(*of),
            Self::Cover { nodes } => u32::from(trips_for(nodes) > 0) + u32::from(nodes & !pattern.visited() == 0),
            Self::Prefix { calls, .. } => route.calls.starts_with(calls).into(),
        }
    }
}
