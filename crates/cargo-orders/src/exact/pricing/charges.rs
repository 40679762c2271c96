//! The duals of the rank-1 cuts, in the form that labels read them.

use super::super::rank_one::RankOne;
use offing_engine::effort;
use offing_engine::rank_one::{CutSet, Remainders};

/// Stops are the jobs, and after them the base.
pub struct Charges {
    /// What each cut charges whenever a trip's multipliers add up to 1, the dearest first.
    amounts: Vec<f64>,
    thirds: CutSet,
    /// By stop: its multipliers, and the cuts that remember across it.
    stops: Vec<(Remainders, CutSet)>,
}

impl Charges {
    /// Those of the dearest cuts, and of any that do not fit in one set with them.
    pub fn all(jobs: usize, mut cuts: Vec<(f64, &RankOne)>) -> (Self, Vec<Self>) {
        cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (dearest, rest) = cuts.split_at(cuts.len().min(CutSet::CAPACITY));
        (Self::new(jobs, dearest), rest.chunks(CutSet::CAPACITY).map(|cuts| Self::new(jobs, cuts)).collect())
    }

    fn new(jobs: usize, cuts: &[(f64, &RankOne)]) -> Self {
        effort::spend(jobs * cuts.len());
        let (mut stops, mut thirds) = (vec![(Remainders::default(), CutSet::default()); jobs + 1], CutSet::default());
        for (index, (_, RankOne { multipliers, memory })) in cuts.iter().enumerate() {
            let (own, denominator) = (CutSet::of(index), multipliers.denominator());
            multipliers
                .numerators()
                .iter()
                .for_each(|(job, numerator)| stops[*job].0.set(index, *numerator, denominator));
            let remembered = (0..jobs).filter(|job| memory.as_ref().is_none_or(|memory| memory[*job]));
            remembered.for_each(|job| stops[job].1 |= own);
            if denominator == 3 {
                thirds |= own;
            }
        }
        Self { amounts: cuts.iter().map(|(amount, _)| *amount).collect(), thirds, stops }
    }

    #[inline]
    pub fn remembering(&self, stop: usize) -> CutSet {
        self.stops[stop].1
    }

    /// The cuts that a stop is in.
    #[inline]
    pub fn cuts_of(&self, stop: usize) -> CutSet {
        self.stops[stop].0.begun()
    }

    /// What is charged at a stop, and what then remains.
    #[inline(always)]
    pub fn serve(&self, remainders: Remainders, stop: usize) -> (f64, Remainders) {
        if self.amounts.is_empty() {
            return (0.0, remainders);
        }
        let (own, remembered) = self.stops[stop];
        (self.sum(remainders.carries(own)), remainders.within(remembered).plus(own, self.thirds))
    }

    /// What a whole trip is charged.
    pub fn of_trip(&self, jobs: &[usize]) -> f64 {
        let serve = |(sum, remainders): (f64, Remainders), job: &usize| {
            let (charge, remainders) = self.serve(remainders, *job);
            (sum + charge, remainders)
        };
        jobs.iter().fold((0.0, Remainders::default()), serve).0
    }

    /// What these cuts charge together.
    #[inline]
    pub fn sum(&self, cuts: CutSet) -> f64 {
        let mut sum = 0.0;
        cuts.all(|index| {
            sum += self.amounts[index];
            true
        });
        sum
    }

    /// Whether these cuts charge no more than `most` together.
    #[inline]
    pub fn are_at_most(&self, cuts: CutSet, mut most: f64) -> bool {
        most >= 0.0
            && cuts.all(|index| {
                most -= self.amounts[index];
                most >= 0.0
            })
    }
}
