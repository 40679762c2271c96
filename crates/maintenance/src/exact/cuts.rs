//! The subset-row cuts of the master, as pricing counts them.

pub const MOST_CUTS: usize = 128;

/// A set of cuts, one bit each.
pub type CutSet = u128;

/// The cuts of which a growing set of jobs has one job, and those of which it has more.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    once: CutSet,
    pub twice: CutSet,
}

impl Tally {
    /// `cuts` are those that the next job is in.
    pub fn with(self, cuts: CutSet) -> Self {
        Self { once: self.once | cuts, twice: self.twice | (self.once & cuts) }
    }
}
