//! Figures by the steps that a completion takes, and the loops over them that become vector instructions.

use super::{Pair, Way};
use offing_engine::effort;

pub const STEPS: usize = 32;

/// For each figure of a pair, its least by the steps that a completion takes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes(pub [[f32; STEPS]; 2]);

pub const NONE: Lanes = Lanes([[f32::INFINITY; STEPS]; 2]);
pub const RAMP: [f32; STEPS] = {
    let (mut ramp, mut step) = ([0.0; STEPS], 0);
    while step < STEPS {
        (ramp[step], step) = (step as f32, step + 1);
    }
    ramp
};

/// Lets each memory at one place go on along a way.
#[inline(always)]
pub(super) fn relax(leaving: &mut [Lanes], way: Way, carried: &[u16], entering: &[Lanes]) {
    effort::spend(10 + 3 * leaving.len());
    let added = way.cost.map(|cost| RAMP.map(|steps| cost + steps * way.per_step));
    for (own, memory) in leaving.iter_mut().zip(carried) {
        if let Some(onward) = entering.get(usize::from(*memory)) {
            let costs = added.as_flattened().iter().zip(onward.0.as_flattened());
            for (own, (added, onward)) in own.0.as_flattened_mut().iter_mut().zip(costs) {
                *own = if added + onward < *own { added + onward } else { *own };
            }
        }
    }
}

#[inline(always)]
pub fn differs(a: &Lanes, b: &Lanes) -> bool {
    let mut differs = false;
    for (a, b) in a.0.as_flattened().iter().zip(b.0.as_flattened()) {
        differs |= a != b;
    }
    differs
}

/// The completions that begin with one of these calls.
#[inline(always)]
pub(super) fn call(leaving: &Lanes, calls: &[(usize, Pair)]) -> Lanes {
    effort::spend(20 + 6 * calls.len());
    let mut entering = NONE;
    for (half, entering) in entering.0.iter_mut().enumerate() {
        let mut padded = [f32::INFINITY; 2 * STEPS];
        padded[STEPS..].copy_from_slice(&leaving.0[half]);
        for (steps, cost) in calls {
            for (own, onward) in entering.iter_mut().zip(&padded[STEPS - steps..][..STEPS]) {
                *own = if cost[half] + onward < *own { cost[half] + onward } else { *own };
            }
        }
    }
    entering
}

/// The least cost within so many steps, and the fewest steps whose cost is at most `bar`.
#[inline(always)]
pub(super) fn scan(
    Lanes([plain, priced]): &Lanes,
    shifts: Pair,
    (per_step, most_steps): (f32, f32),
    bar: f32,
) -> (f32, usize) {
    // Whole numbers in the order of the costs, since only their least can be found lane by lane in any order.
    let ordered = |bits: i32| bits ^ ((bits >> 31) & i32::MAX);
    let (mut least, mut fewest) = (i32::MAX, STEPS as i32);
    for steps in 0..STEPS {
        let (plain, priced) = (plain[steps] + shifts[0], priced[steps] + shifts[1]);
        let cost = if plain > priced { plain } else { priced } + per_step * RAMP[steps];
        let cost = if RAMP[steps] <= most_steps { cost } else { f32::INFINITY };
        least = least.min(ordered(cost.to_bits() as i32));
        fewest = fewest.min(if cost <= bar { steps as i32 } else { STEPS as i32 });
    }
    (f32::from_bits(ordered(least) as u32), fewest as usize)
}
