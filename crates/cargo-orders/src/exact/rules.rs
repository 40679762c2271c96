//! What pricing must keep to in a node.

use std::sync::Arc;

use super::column::Column;
use super::pricing::Neighbourhoods;

#[derive(Clone, Default)]
pub struct Rules {
    pub decisions: Vec<Decision>,
    /// For ng-routes. Without them, pricing is elementary.
    pub neighbourhoods: Option<Arc<Neighbourhoods>>,
    pub fixing: Option<Arc<Fixing>>,
    /// In a dive, the jobs of the trips that have been chosen.
    pub excluded: Vec<usize>,
}

/// The legs that a better schedule may still sail.
pub struct Fixing {
    /// By network, then by the stops at its two ends. It is empty while no try has been finished.
    pub is_kept: Vec<Vec<bool>>,
    /// The reduced cost from which legs went.
    pub reach: f64,
}

/// A claim, and whether it holds. Neither side says that an optional job is served.
#[derive(Clone, Copy, PartialEq)]
pub struct Decision(pub Claim, pub bool);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Claim {
    /// Only a list, or a pricer that knows all the jobs of a trip, can keep to this.
    SameTrip(usize, usize),
    InGroup {
        job: usize,
        group: usize,
    },
    /// The job's trip is of this class or an earlier one: within a group, at most this fast.
    UpToClass {
        job: usize,
        class: usize,
    },
    /// The job's column can begin by this moment, in bits. Only a list can keep to this.
    BeginsBy {
        job: usize,
        moment: u64,
    },
    /// One stop is straight after the other. `None` is the base.
    Leg(Option<usize>, Option<usize>),
}

impl Rules {
    pub fn allows(&self, column: &Column) -> bool {
        self.decisions.iter().all(|decision| decision.allows(column))
            && !self.excluded.iter().any(|job| column.serves(*job))
            && (column.is_elementary || self.neighbourhoods.as_ref().is_some_and(|own| own.allow(&column.jobs)))
    }
}

impl Decision {
    fn allows(self, column: &Column) -> bool {
        let Self(claim, holds) = self;
        match claim {
            Claim::SameTrip(a, b) if holds => column.serves(a) == column.serves(b),
            Claim::SameTrip(a, b) => !(column.serves(a) && column.serves(b)),
            Claim::InGroup { job, .. } | Claim::UpToClass { job, .. } => {
                self.bars(column.class, column.group).is_none() || !column.serves(job)
            }
            Claim::BeginsBy { job, moment } => {
                (column.booking.earliest <= f64::from_bits(moment)) == holds || !column.serves(job)
            }
            Claim::Leg(a, b) => {
                !a.into_iter().chain(b).any(|job| column.may_serve(job))
                    || column.legs().all(|(from, to)| self.allows_leg(from, to))
            }
        }
    }

    /// The job that it keeps from a class, if any.
    pub fn bars(self, own_class: usize, own_group: usize) -> Option<usize> {
        match self {
            Self(Claim::InGroup { job, group }, holds) => ((own_group == group) != holds).then_some(job),
            Self(Claim::UpToClass { job, class }, holds) => ((own_class <= class) != holds).then_some(job),
            _ => None,
        }
    }

    pub fn is_on_leg(self) -> bool {
        matches!(self.0, Claim::Leg(..))
    }

    pub fn allows_leg(self, from: Option<usize>, to: Option<usize>) -> bool {
        match self {
            Self(Claim::Leg(a, b), false) => (from, to) != (a, b),
            Self(Claim::Leg(a, b), true) => {
                (from, to) == (a, b) || ((a.is_none() || from != a) && (b.is_none() || to != b))
            }
            _ => true,
        }
    }
}
