//! When a vessel is ready to sail on, as a function of its departure from the base: the ready time function of Visser
//! and Spliet (2020). It is piecewise linear and never falls, so windows, opening hours, closures and rough seas all
//! act on it by composition.

use smallvec::SmallVec;

use offing_engine::EPSILON;

/// The pieces ascend. A departure that only adds waiting, since a later one is ready as soon, is in no piece.
/// So there are gaps between pieces, and some are single points. With no piece, no departure will do.
#[derive(Clone, Debug, Default)]
pub struct ReadyTime {
    pub pieces: SmallVec<[Piece; 4]>,
}

/// The two ends of a linear piece.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub depart: [f64; 2],
    pub ready: [f64; 2],
}

/// How a leg or a service acts from some moment up to `until`: it ends at `end`, and `slope` later for each hour later.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub until: f64,
    pub end: f64,
    pub slope: f64,
}

/// Where an end jumps, which side of the jump is meant.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    At,
    JustAfter,
}

impl Side {
    /// What to add to a limit before comparing with it.
    pub fn slack(self) -> f64 {
        if self == Self::At { EPSILON } else { -EPSILON }
    }
}

impl ReadyTime {
    pub fn leaving(earliest: f64, latest: f64) -> Self {
        let depart = [earliest, latest.max(earliest)];
        Self { pieces: (earliest <= latest + EPSILON).then_some(Piece { depart, ready: depart }).into_iter().collect() }
    }

    /// This, and then a leg or a service. `stretch` says how that acts from a moment, or that it is too late for it.
    pub fn then(&self, stretch: impl Fn(f64, Side) -> Option<Stretch>) -> Self {
        let mut next = Self::default();
        for piece in &self.pieces {
            let ([mut from, last], mut side) = (piece.ready, Side::At);
            loop {
                let Some(Stretch { until, end, slope }) = stretch(from, side) else { return next };
                let least = if side == Side::At { from } else { from + EPSILON };
                let until = until.max(least).min(last);
                let depart = [piece.depart_for(from, 0), piece.depart_for(until, 1)];
                next.push(Piece { depart, ready: [end, end + slope * (until - from)] });
                if until >= last - EPSILON {
                    break;
                }
                (from, side) = (until, Side::JustAfter);
            }
        }
        next
    }

    /// The least time from a departure until the vessel is ready. Infinity if no departure will do.
    pub fn least_hours(&self) -> f64 {
        let hours = self.pieces.iter().flat_map(|piece| [0, 1].map(|end| piece.ready[end] - piece.depart[end]));
        hours.fold(f64::INFINITY, f64::min)
    }

    /// Drops the departures before a moment.
    pub fn not_before(&mut self, depart: f64) {
        self.pieces.retain(|piece| piece.depart[1] >= depart - EPSILON);
        if let Some(piece) = self.pieces.first_mut().filter(|piece| piece.depart[0] < depart.min(piece.depart[1])) {
            let depart = depart.min(piece.depart[1]);
            (piece.depart[0], piece.ready[0]) = (depart, piece.ready_for(depart));
        }
    }

    /// Whether for each departure of `other`, this has one that is no sooner and is ready no later.
    pub fn is_never_later(&self, other: &Self) -> bool {
        const SLACK_H: f64 = EPSILON / 16.0;
        other.pieces.iter().all(|theirs| {
            let mut from = theirs.depart[0];
            for own in self.pieces.iter().skip_while(|own| own.depart[1] < theirs.depart[0] - SLACK_H) {
                let until = own.depart[1].min(theirs.depart[1]).max(from);
                if [from, until].into_iter().any(|depart| own.ready_for(depart) > theirs.ready_for(depart) + SLACK_H) {
                    return false;
                } else if own.depart[1] >= theirs.depart[1] - SLACK_H {
                    return true;
                }
                from = until;
            }
            false
        })
    }

    fn push(&mut self, mut piece: Piece) {
        if piece.ready[1] <= piece.ready[0] {
            piece.depart[0] = piece.depart[1];
        }
        match self.pieces.last_mut() {
            Some(last) if last.is_point() && piece.ready[0] <= last.ready[0] + EPSILON / 16.0 => *last = piece,
            Some(last) if piece.depart[1] <= last.depart[1] => {}
            Some(last) if last.runs_on_into(&piece) => {
                (last.depart[1], last.ready[1]) = (piece.depart[1], piece.ready[1])
            }
            _ => self.pieces.push(piece),
        }
    }
}

impl Piece {
    fn is_point(&self) -> bool {
        self.depart[1] <= self.depart[0]
    }

    /// When it is ready after the departure that is nearest to this one.
    fn ready_for(&self, depart: f64) -> f64 {
        let (rise, run) = (self.ready[1] - self.ready[0], self.depart[1] - self.depart[0]);
        self.ready[0] + if run > 0.0 { rise * ((depart - self.depart[0]) / run).clamp(0.0, 1.0) } else { 0.0 }
    }

    /// The departure that is ready at this moment, or that of the given end if all are.
    fn depart_for(&self, ready: f64, end: usize) -> f64 {
        let (rise, run) = (self.ready[1] - self.ready[0], self.depart[1] - self.depart[0]);
        if rise > 0.0 { self.depart[0] + (ready - self.ready[0]) * (run / rise) } else { self.depart[end] }
    }

    /// Whether both are one piece of constant duration.
    fn runs_on_into(&self, next: &Self) -> bool {
        let is_near = |a: f64, b: f64| (a - b).abs() <= EPSILON / 16.0;
        let hours = self.ready[0] - self.depart[0];
        is_near(self.depart[1], next.depart[0])
            && [(self, 1), (next, 0), (next, 1)]
                .iter()
                .all(|(own, end)| is_near(own.ready[*end] - own.depart[*end], hours))
    }
}
