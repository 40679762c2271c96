//! A small set that is copied without allocating.

use std::ops::{BitAnd, BitOr, BitXor, Not};

const WORDS: usize = 4;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Bits([u64; WORDS]);

impl Bits {
    /// Members are below this. Labelling is not tried on more jobs, and the master holds no more triples.
    pub const CAPACITY: usize = 64 * WORDS;

    #[inline]
    pub fn has(&self, member: usize) -> bool {
        self.0[member / 64] >> (member % 64) & 1 == 1
    }

    #[inline]
    pub fn insert(&mut self, member: usize) {
        self.0[member / 64] |= 1 << (member % 64);
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    /// The sum of `values` over the members.
    #[inline]
    pub fn sum(self, values: &[f64]) -> f64 {
        let mut sum = 0.0;
        for (index, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                sum += values[64 * index + word.trailing_zeros() as usize];
                word &= word - 1;
            }
        }
        sum
    }
}

impl FromIterator<usize> for Bits {
    fn from_iter<I: IntoIterator<Item = usize>>(members: I) -> Self {
        let mut bits = Self::default();
        members.into_iter().for_each(|member| bits.insert(member));
        bits
    }
}

macro_rules! by_word {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Bits {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|word| self.0[word].$method(other.0[word])))
            }
        }
    )*};
}

by_word!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for Bits {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0.map(Not::not))
    }
}
