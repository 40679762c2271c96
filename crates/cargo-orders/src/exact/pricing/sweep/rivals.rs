//! Partial dominance (Irnich and Villeneuve 2006; Bulhões, Sadykov and Uchoa 2018).
//!
//! Most labels survive only because each better one remembers some job or cut that they do not. Such a rival still
//! dominates along every leg to a stop that forgets those, which is nearly all of them.

use super::super::graph::Graph;
use super::super::neighbourhoods::{Memory, Neighbourhoods};
use offing_engine::effort;
use offing_engine::rank_one::CutSet;

/// What a better label remembers, and this one does not.
pub type Burden = (Memory, CutSet);

/// The legs that one label still has to sail, as a part of [`Needs`].
#[derive(Clone, Copy)]
pub struct Span(u32, u32);

/// The legs that the labels of one stop have to sail, by their numbers there.
#[derive(Clone, Default)]
pub struct Needs {
    legs: Vec<u32>,
    /// By leg, once it is asked for: the part of a burden that matters at the leg's end.
    kept: Vec<Burden>,
}

impl Needs {
    /// That of a label with no rival.
    pub const ALL: Span = Span(0, u32::MAX);

    /// The stop has `count` legs.
    #[inline]
    pub fn numbers(&self, span: Span, count: usize) -> impl Iterator<Item = usize> {
        let some = self.legs.get(span.0 as usize..span.1 as usize);
        (0..some.map_or(count, <[u32]>::len)).map(move |index| some.map_or(index, |own| own[index] as usize))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.legs[..])
    }

    /// The legs along which every rival keeps some of its burden. `None` if there are none.
    pub fn despite(
        &mut self,
        (graph, neighbourhoods): (&Graph, &Neighbourhoods),
        stop: usize,
        burdens: &[Burden],
    ) -> Option<Span> {
        if burdens.is_empty() {
            return Some(Self::ALL);
        }
        let legs = graph.legs(stop);
        if self.kept.is_empty() {
            effort::spend(10 * legs.len());
            let kept = |to: usize| {
                let memory = neighbourhoods.matching(stop, |job| neighbourhoods.of(to, job) != 0);
                (memory, graph.prices.charges.remembering(to))
            };
            self.kept = legs.iter().map(|leg| kept(leg.to as usize)).collect();
        }
        effort::spend(20 + legs.len());
        let first = self.legs.len();
        for (number, kept) in (0..).zip(&self.kept) {
            if burdens.iter().all(|(memory, cuts)| (memory & kept.0 != 0) | !(*cuts & kept.1).is_empty()) {
                self.legs.push(number);
            }
        }
        (self.legs.len() > first).then_some(Span(first as u32, self.legs.len() as u32))
    }
}
