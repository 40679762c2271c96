//! A small set that is copied without allocating.

use std::ops::{BitAnd, BitOr};

const WORDS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Hash)]
pub struct Bits([u64; WORDS]);

impl Bits {
    /// Members are below this. Elementary labelling is not tried on more jobs.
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

by_word!(BitAnd bitand, BitOr bitor);
