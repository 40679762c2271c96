//! Rank-1 cuts (Pecin, Pessoa, Poggi, Uchoa and Santos 2017). Each of a few jobs has a multiplier. A trip counts for
//! the sum of those that it serves, rounded down, and a schedule's trips for no more than the sum of all, rounded down.

mod remainders;
mod separation;

pub use self::remainders::{CutSet, Remainders};
pub use self::separation::separate;

/// The multipliers of one cut, in halves or thirds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Multipliers {
    /// Each job with its numerator, in the order of the jobs.
    numerators: Vec<(usize, u8)>,
    denominator: u8,
}

impl Multipliers {
    /// The jobs must differ. The denominator is 2 or 3, and each numerator is below it.
    pub fn new(numerators: impl IntoIterator<Item = (usize, u8)>, denominator: u8) -> Self {
        let mut numerators = Vec::from_iter(numerators);
        numerators.sort_unstable();
        debug_assert!(numerators.windows(2).all(|pair| pair[0].0 != pair[1].0));
        debug_assert!(denominator <= 3 && numerators.iter().all(|(_, own)| (1..denominator).contains(own)));
        Self { numerators, denominator }
    }

    pub fn numerators(&self) -> &[(usize, u8)] {
        &self.numerators
    }

    pub fn denominator(&self) -> u8 {
        self.denominator
    }

    /// It is 0 for a job that is not in the cut.
    #[inline]
    pub fn numerator(&self, job: usize) -> u8 {
        self.numerators.iter().find(|own| own.0 == job).map_or(0, |own| own.1)
    }

    /// What a trip counts for that serves once each of the jobs which pass the test.
    #[inline]
    pub fn count(&self, serves: impl Fn(usize) -> bool) -> u8 {
        self.numerators.iter().map(|(job, own)| own * u8::from(serves(*job))).sum::<u8>() / self.denominator
    }

    /// The most that a schedule's trips count for.
    pub fn most(&self) -> f64 {
        f64::from(self.count(|_| true))
    }
}
