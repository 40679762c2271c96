//! The timing of a run of stops, in a form that joins in constant time: the duration segments of Vidal et al. (2013).

use offing_engine::EPSILON;

/// Begun at any moment `t` up to `latest`, the run of stops ends at `max(t + busy_h, soonest_end)`.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    /// Sailing and service, without waiting.
    pub busy_h: f64,
    pub soonest_end: f64,
    pub latest: f64,
}

impl Segment {
    /// Work of `busy_h` that starts between `earliest` and `latest`.
    pub fn new(earliest: f64, latest: f64, busy_h: f64) -> Self {
        Self { busy_h, soonest_end: earliest + busy_h, latest }
    }

    /// This, then a leg, then `next`. `None` if that comes too late for `next`.
    #[inline]
    pub fn then(self, sail_h: f64, next: Self) -> Option<Self> {
        (self.soonest_end + sail_h <= next.latest + EPSILON).then(|| Self {
            busy_h: self.busy_h + sail_h + next.busy_h,
            soonest_end: later(self.soonest_end + sail_h + next.busy_h, next.soonest_end),
            latest: sooner(self.latest, next.latest - sail_h - self.busy_h),
        })
    }

    /// The same, begun no earlier than `earliest`.
    #[inline]
    pub fn not_before(self, earliest: f64) -> Option<Self> {
        let soonest_end = later(self.soonest_end, earliest + self.busy_h);
        (earliest <= self.latest + EPSILON).then_some(Self { soonest_end, ..self })
    }

    /// The least time that it can take, waiting included.
    #[inline]
    pub fn hours(self) -> f64 {
        later(self.busy_h, self.soonest_end - self.latest)
    }

    /// The claim on a vessel of a whole trip that takes `port_h` at the base first.
    pub fn booking(self, port_h: f64) -> Booking {
        let hours = self.hours();
        Booking { earliest: self.soonest_end - hours - port_h, latest: self.latest - port_h, hours: port_h + hours }
    }
}

/// A time in which a vessel is free.
#[derive(Clone, Copy, Debug, Default)]
pub struct Period {
    pub from: f64,
    pub to: f64,
}

impl Period {
    pub const ALWAYS: Self = Self { from: f64::NEG_INFINITY, to: f64::INFINITY };
}

/// A trip takes its vessel for `hours`, time in port included, from any moment between `earliest` and `latest`.
/// To begin sooner would only add waiting, so no schedule gains by it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Booking {
    pub earliest: f64,
    pub latest: f64,
    pub hours: f64,
}

impl Booking {
    /// Whether this can be sailed within the period of `other`, whenever that begins.
    pub fn fits_within(self, other: Self) -> bool {
        let slack = EPSILON / 16.0;
        self.hours <= other.hours + slack
            && self.latest >= other.latest - slack
            && self.earliest + self.hours <= other.earliest + other.hours + slack
    }

    /// The first moment from `free` at which it can begin and miss the `taken` periods, which ascend.
    pub fn begin(self, free: f64, taken: &[(f64, f64)]) -> Option<f64> {
        let mut begin = later(free, self.earliest);
        for (from, to) in taken {
            if begin + EPSILON < *to && begin + self.hours > from + EPSILON {
                begin = *to;
            }
        }
        (begin <= self.latest + EPSILON).then_some(begin)
    }
}

/// `f64::max` without its care for NaN, which costs time in the innermost loops.
#[inline]
pub fn later(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
pub fn sooner(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
