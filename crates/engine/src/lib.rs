//! What all solvers share. Everything here minimises a cost, and knows nothing of any one kind.

pub mod anneal;
pub mod effort;
#[allow(unsafe_code)]
pub mod highs;
pub mod kernel;
pub mod lp;
pub mod matching;
pub mod paths;
pub mod portfolio;
pub mod rank_one;
pub mod run;
pub mod sink;
pub mod support;
pub mod threads;
pub mod triples;
pub mod turns;
#[allow(unsafe_code)]
pub mod vectors;
pub mod watch;

use rand::RngExt;

/// The generator behind every random choice. Its stream is the same on all platforms.
pub type Rng = rand::rngs::Xoshiro256PlusPlus;

/// What a solver forgives in a time or a load: rounding error, and no more.
pub const EPSILON: f64 = 1e-9;

pub fn one_of<T: Copy>(choices: &[T], rng: &mut Rng) -> T {
    choices[rng.random_range(0..choices.len())]
}

/// How far a value is from the nearest whole number.
pub fn fraction(value: f64) -> f64 {
    (value - value.round()).abs()
}

/// The positions of a set's bits.
#[inline]
pub fn members(set: impl Into<u128>) -> impl Iterator<Item = usize> + Clone {
    let mut set: u128 = set.into();
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}

/// A hash whose sums tell sets apart (the SplitMix64 finaliser).
#[inline]
pub fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ (value >> 31)
}
