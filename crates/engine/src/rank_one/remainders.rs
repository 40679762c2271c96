//! How far a label is on the way to its next charge in each of many cuts, a bit for each.

use std::ops::{BitAnd, BitOr, BitOrAssign, Not};

const WORDS: usize = 3;

/// A set of cuts, by their numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CutSet([u64; WORDS]);

/// A fraction for each cut: 0, a third, a half or two thirds. The first set has those above 0, and the second those
/// above a third.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Remainders([CutSet; 2]);

impl CutSet {
    /// Members are below this.
    pub const CAPACITY: usize = 64 * WORDS;

    pub fn of(cut: usize) -> Self {
        Self(std::array::from_fn(|word| u64::from(word == cut / 64) << (cut % 64)))
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    /// Whether each member passes the test. They are tried in order, until one fails.
    #[inline]
    pub fn all(self, mut test: impl FnMut(usize) -> bool) -> bool {
        for (index, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                if !test(64 * index + word.trailing_zeros() as usize) {
                    return false;
                }
                word &= word - 1;
            }
        }
        true
    }
}

impl Remainders {
    /// Sets the fraction of a cut that has 0.
    pub fn set(&mut self, cut: usize, numerator: u8, denominator: u8) {
        self.0[0] |= CutSet::of(cut);
        if 3 * numerator > denominator {
            self.0[1] |= CutSet::of(cut);
        }
    }

    /// The cuts that are above 0.
    #[inline]
    pub fn begun(self) -> CutSet {
        self.0[0]
    }

    /// With 0 for all other cuts.
    #[inline]
    pub fn within(self, cuts: CutSet) -> Self {
        Self([self.0[0] & cuts, self.0[1] & cuts])
    }

    /// The cuts in which it is the greater.
    #[inline]
    pub fn above(self, other: Self) -> CutSet {
        (self.0[0] & !other.0[0]) | (self.0[1] & !other.0[1])
    }

    /// The cuts in which the two add up to 1 or more.
    #[inline]
    pub fn carries(self, other: Self) -> CutSet {
        (self.0[0] & other.0[1]) | (self.0[1] & other.0[0])
    }

    /// What is left of the sums once they have carried. `thirds` are the cuts that do not count in halves.
    #[inline]
    pub fn plus(self, other: Self, thirds: CutSet) -> Self {
        let ([some, most], [other_some, other_most]) = (self.0, other.0);
        let stays = !self.carries(other);
        let high = stays & (most | other_most | (some & other_some));
        Self([(stays & (some | other_some)) | (most & other_most & thirds), high])
    }
}

impl BitAnd for CutSet {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl BitOr for CutSet {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl BitOrAssign for CutSet {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl Not for CutSet {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_add_and_compare_as_fractions_do() {
        for (cut, denominator) in [(0, 2), (63, 3), (64, 2), (CutSet::CAPACITY - 1, 3)] {
            let only_if = |holds: bool| if holds { CutSet::of(cut) } else { CutSet::default() };
            let fraction = |numerator: u8| {
                let mut own = Remainders::default();
                (numerator > 0).then(|| own.set(cut, numerator, denominator));
                own
            };
            for (a, b) in (0..denominator).flat_map(|a| (0..denominator).map(move |b| (a, b))) {
                assert_eq!(fraction(a).plus(fraction(b), only_if(denominator == 3)), fraction((a + b) % denominator));
                assert_eq!(fraction(a).carries(fraction(b)), only_if(a + b >= denominator));
                assert_eq!(fraction(a).above(fraction(b)), only_if(a > b));
            }
        }
    }
}
