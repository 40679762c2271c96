//! Trips as solvers propose them and checkers take them. `T` and `S` are what a kind adds to a trip and a stop.

/// A time that is `None` is filled in by the checker, as early as the rules allow.
#[derive(Clone, Debug, PartialEq)]
pub struct Trip<T, S> {
    /// An index into the fleet.
    pub vessel: usize,
    pub from: usize,
    pub depart: Option<f64>,
    /// The last is the arrival at a base.
    pub stops: Vec<Stop<S>>,
    pub detail: T,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stop<S> {
    pub site: usize,
    pub arrive: Option<f64>,
    pub start: Option<f64>,
    pub end: Option<f64>,
    /// A stop without work, which takes no time. Only a vessel that was bound there at a replan makes one.
    pub idle: bool,
    pub detail: S,
}

impl<S> Stop<S> {
    /// A stop whose times are left to the checker.
    pub fn untimed(site: usize, detail: S) -> Self {
        Self { site, arrive: None, start: None, end: None, idle: false, detail }
    }
}

impl<T, S> Trip<T, S> {
    /// The stops at platforms.
    pub fn calls(&self) -> &[Stop<S>] {
        self.stops.split_last().map_or(&[], |(_, calls)| calls)
    }

    /// Whether the same vessel sails between the same sites in the same order.
    pub fn same_route(&self, other: &Self) -> bool {
        (self.vessel, self.from) == (other.vessel, other.from)
            && self.stops.iter().map(|stop| stop.site).eq(other.stops.iter().map(|stop| stop.site))
    }
}

/// For each vessel, the indices of its trips: by departure where all have one, else as listed.
pub fn by_vessel<T, S>(trips: &[Trip<T, S>], vessels: usize) -> Vec<Vec<usize>> {
    let mut groups = vec![Vec::new(); vessels];
    for (index, trip) in trips.iter().enumerate() {
        groups[trip.vessel].push(index);
    }
    for group in groups.iter_mut().filter(|group| group.iter().all(|index| trips[*index].depart.is_some())) {
        group.sort_by(|a, b| trips[*a].depart.unwrap_or(0.0).total_cmp(&trips[*b].depart.unwrap_or(0.0)));
    }
    groups
}
