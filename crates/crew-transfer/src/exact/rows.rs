//! What the master's rows count on a column. Demands, cuts and branches are all made of these measures.

use smallvec::SmallVec;

use super::network::Nodes;
use crate::instance::{Instance, Way};
use crate::plan::BASE;
use crate::route::{Call, Route};

/// A row of the master: the sum of its measures over the columns of their days, and of some variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Row {
    pub measures: Vec<(usize, Measure)>,
    /// Each variable, what it is multiplied by, and what it is divided by.
    pub variables: Vec<(usize, i32, u32)>,
}

/// A `shift` of `None` stands for all of the day's.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Measure {
    Columns {
        unit: Unit,
        shift: Option<usize>,
    },
    /// 1 for a trip, and for a whole day all the trips that its vessel has.
    Slots {
        shift: usize,
        a_day: u32,
    },
    /// The hours of legs, stops and turnarounds.
    Hours {
        shift: usize,
    },
    /// For a single trip from the base: with its vessel's hours cut into so many parts, those that it more than fills.
    /// One vessel's trips count less than `parts` (Fekete and Schepers 2001). Only loose days have it.
    Overruns {
        shift: usize,
        parts: u32,
    },
    /// 1 for a column that brings home the trip under way.
    Rest {
        shift: usize,
    },
    /// Stops at the base are trips.
    Stops {
        site: usize,
        shift: Option<usize>,
    },
    /// The first leg is from the base, even that of a trip under way.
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
    /// The trips that stop at all of these nodes. Only loose days have it.
    Together {
        nodes: Nodes,
    },
    /// 1 for a route that stops at any of these nodes, and 2 if it stops at them all. Loose days do not have it.
    Cover {
        nodes: Nodes,
    },
    /// 1 for a whole day that begins with just these calls.
    Prefix {
        shift: usize,
        calls: Vec<Call>,
    },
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

/// How much of a vessel's work a column is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Unit {
    Trip,
    Day,
}

/// A route, with what the measures need to know of it.
pub struct Column {
    pub route: Route,
    pub unit: Unit,
    /// Without the charter.
    pub cost: f64,
    pub hours: f64,
    /// The share of its vessel's hours that a single trip from the base takes, with its waits. Otherwise 0.
    pub share: f64,
    /// The platforms of each trip.
    pub trips: SmallVec<[Nodes; 3]>,
    pub seats: u32,
}

/// The shares of a vessel's hours past which a trip counts for one more in [`Measure::Overruns`].
pub fn overrun_shares(parts: u32) -> impl Iterator<Item = f64> {
    (1..parts).map(move |filled| f64::from(filled) / f64::from(parts) + 1e-7)
}

impl Row {
    pub fn of(day: usize, measure: Measure) -> Self {
        Self { measures: vec![(day, measure)], variables: Vec::new() }
    }

    pub fn sum(variables: impl Iterator<Item = usize>) -> Self {
        Self { measures: Vec::new(), variables: variables.map(|index| (index, 1, 1)).collect() }
    }

    pub fn coefficients(&self) -> impl Iterator<Item = (usize, f64)> {
        self.variables.iter().map(|(index, times, divisor)| (*index, f64::from(*times) / f64::from(*divisor)))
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

impl Column {
    /// `sites` are those of the day's nodes. `None` if the route stops elsewhere.
    pub fn new(instance: &Instance, sites: &[usize], route: Route, unit: Unit) -> Option<Self> {
        let node = |call: &Call| Some((1 << sites.binary_search(&call.site).ok()?) & !1);
        let trips = route.trips().map(|trip| trip.iter().map(node).sum::<Option<Nodes>>()).collect::<Option<_>>()?;
        let (shift, (sailing_h, service_h)) = (instance.shift(&route), instance.hours(&route));
        let hours = sailing_h + service_h + instance.turnaround_h * route.trips().count() as f64;
        let cost = shift.vessel.sailing_cost_per_h * sailing_h + shift.vessel.service_cost_per_h * service_h;
        let timing =
            (unit == Unit::Trip && route.origin == BASE).then(|| instance.timing(&route, &route.calls)).flatten();
        let share = timing.map_or(0.0, |timing| (timing.length_h() + instance.turnaround_h) / instance.hours_of(shift));
        Some(Self { route, unit, cost, hours, share, trips, seats: shift.seats() })
    }

    pub fn visited(&self) -> Nodes {
        self.trips.iter().sum()
    }

    pub fn legs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.route.calls.iter().scan(BASE, |from, call| Some((std::mem::replace(from, call.site), call.site)))
    }
}

impl Measure {
    pub fn applies_to(&self, index: usize) -> bool {
        match self {
            Self::Columns { shift, .. } | Self::Stops { shift, .. } => shift.is_none_or(|shift| shift == index),
            Self::Slots { shift, .. }
            | Self::Overruns { shift, .. }
            | Self::Hours { shift }
            | Self::Rest { shift }
            | Self::Prefix { shift, .. } => *shift == index,
            _ => true,
        }
    }

    /// Whether pricing by windows needs a bit of state for it.
    pub fn is_remembered(&self) -> bool {
        matches!(self, Self::LoadsFor { .. } | Self::Cover { .. })
    }

    pub fn of(&self, column: &Column) -> f64 {
        let Column { route, trips, seats, .. } = column;
        let trips_for = |nodes: &Nodes| trips.iter().filter(|trip| **trip & nodes != 0).count() as u32;
        f64::from(match self {
            _ if !self.applies_to(route.shift) => 0,
            Self::Columns { unit, .. } => (*unit == column.unit).into(),
            Self::Overruns { parts, .. } => overrun_shares(*parts).filter(|share| column.share > *share).count() as u32,
            Self::Slots { a_day, .. } => {
                if column.unit == Unit::Day {
                    *a_day
                } else {
                    1
                }
            }
            Self::Hours { .. } => return column.hours,
            Self::Rest { .. } => (route.origin != BASE).into(),
            Self::Stops { site, .. } => route.calls.iter().filter(|call| call.site == *site).count() as u32,
            Self::Legs { from, to } => column.legs().filter(|leg| *leg == (*from, *to)).count() as u32,
            Self::People { site, way, count } => {
                route.calls.iter().find(|call| call.site == *site).map_or(0, |call| count.of(call.moved(*way)))
            }
            Self::Loads { of } => trips.len() as u32 * seats.div_ceil(*of),
            Self::LoadsFor { nodes, of } => trips_for(nodes) * seats.div_ceil(*of),
            Self::Together { nodes } => trips.iter().any(|trip| nodes & !trip == 0).into(),
            Self::Cover { nodes } => u32::from(trips_for(nodes) > 0) + u32::from(nodes & !column.visited() == 0),
            Self::Prefix { calls, .. } => route.calls.starts_with(calls).into(),
        })
    }
}
