//! Solvers treat like vessels as one class. This names them again, so that a replan moves as little work as it can.

use std::hash::Hash;

use rustc_hash::FxHashSet;

/// How like one vessel's earlier work a piece of new work is.
pub struct Likeness<S, V> {
    pub score: S,
    pub work: usize,
    pub vessel: V,
}

/// Gives each of `count` pieces of work a vessel of its own: the best likenesses first, and then the first free one
/// of those that are `able`. A likeness must name an able vessel. Work for which none is left gets `None`.
pub fn name_vessels<S: Ord, V: Copy + Eq + Hash, I: Iterator<Item = V>>(
    count: usize,
    mut likenesses: Vec<Likeness<S, V>>,
    able: impl Fn(usize) -> I,
) -> Vec<Option<V>> {
    likenesses.sort_by(|a, b| b.score.cmp(&a.score).then(a.work.cmp(&b.work)));
    let (mut named, mut taken) = (vec![None; count], FxHashSet::default());
    for Likeness { work, vessel, .. } in likenesses {
        if named[work].is_none() && taken.insert(vessel) {
            named[work] = Some(vessel);
        }
    }
    for (work, named) in named.iter_mut().enumerate().filter(|(_, named)| named.is_none()) {
        *named = able(work).find(|vessel| taken.insert(*vessel));
    }
    named
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closest_likeness_keeps_its_vessel_and_the_rest_take_what_is_left() {
        let likenesses = [(1, 0, 'b'), (3, 2, 'b')].map(|(score, work, vessel)| Likeness { score, work, vessel });
        assert_eq!(name_vessels(4, likenesses.into(), |_| "abc".chars()), [Some('a'), Some('c'), Some('b'), None]);
    }
}
