//! Head counts by skill, in a form that the compiler turns into vector instructions.

use std::array::from_fn;
use std::ops::{Add, Sub};

/// `K` is at least the number of skills. Input limits keep the sum of two valid crews far below overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Crew<const K: usize>(pub [i16; K]);

impl<const K: usize> Crew<K> {
    pub const NOBODY: Self = Self([0; K]);

    pub fn of(heads: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut crew = Self::NOBODY;
        heads.into_iter().for_each(|(skill, heads)| crew.0[skill] = heads as i16);
        crew
    }

    pub fn heads(self) -> i32 {
        self.0.iter().map(|heads| i32::from(*heads)).sum()
    }

    /// The fewest who can stand in for either crew.
    pub fn max(self, other: Self) -> Self {
        Self(from_fn(|skill| self.0[skill].max(other.0[skill])))
    }

    pub fn min(self, other: Self) -> Self {
        Self(from_fn(|skill| self.0[skill].min(other.0[skill])))
    }

    pub fn within(self, other: Self) -> bool {
        self.max(other) == other
    }

    pub fn fits(self, available: Self, seats: i32) -> bool {
        self.within(available) && self.heads() <= seats
    }

    pub fn cost(self, per_head: &[f64; K]) -> f64 {
        self.0.iter().zip(per_head).map(|(heads, price)| f64::from(*heads) * price).sum()
    }

    /// The skills that it has, with their head counts.
    pub fn skills(self) -> impl Iterator<Item = (usize, f64)> {
        self.0.into_iter().enumerate().filter(|(_, heads)| *heads > 0).map(|(skill, heads)| (skill, f64::from(heads)))
    }
}

impl<const K: usize> Add for Crew<K> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(from_fn(|skill| self.0[skill] + other.0[skill]))
    }
}

impl<const K: usize> Sub for Crew<K> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(from_fn(|skill| self.0[skill] - other.0[skill]))
    }
}
