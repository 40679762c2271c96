//! Partial dominance (Irnich and Villeneuve 2006; Bulhões, Sadykov and Uchoa 2018).
//!
//! Most labels survive only because each better one remembers some job or cut that they do not. Such a rival still
//! dominates along every leg to a stop that forgets those, which is nearly all of them.

use super::super::graph::Graph;
use super::super::neighbourhoods::{Memory, Neighbourhoods};
use super::super::prices::Triples;
use offing_engine::effort;

/// What a better label remembers, and this one does not.
pub type Burden = (Memory, Triples);

/// The legs that one label still has to sail, as a part of [`Needs`].
#[derive(Clone, Copy)]
pub struct Span(u32, u32);

/// The legs that labels have to sail, by their numbers at their stops.
pub struct Needs {
    /// It begins with all numbers, for the labels that have no rival.
    legs: Vec<u32>,
    /// By stop, once it is asked for, and then by leg: the part of a memory that matters at the leg's end.
    kept: Vec<Vec<Memory>>,
}

impl Needs {
    pub const ALL: Span = Span(0, u32::MAX);

    pub fn new(graph: &Graph) -> Self {
        Self { legs: (0..graph.stops.len() as u32).collect(), kept: vec![Vec::new(); graph.stops.len()] }
    }

    /// `index` is below the number of the stop's legs.
    #[inline]
    pub fn get(&self, span: Span, index: usize) -> Option<usize> {
        let index = span.0 as usize + index;
        (index < span.1 as usize).then(|| self.legs[index] as usize)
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
        let (Some(((memory, odd), others)), legs) = (burdens.split_first(), graph.legs(stop)) else {
            return Some(Self::ALL);
        };
        if self.kept[stop].is_empty() {
            effort::spend(10 * legs.len());
            let kept = |to: u32| neighbourhoods.matching(stop, |job| neighbourhoods.of(to as usize, job) != 0);
            self.kept[stop] = legs.iter().map(|leg| kept(leg.to)).collect();
        }
        effort::spend(20 + legs.len());
        let first = self.legs.len();
        for (number, (leg, kept)) in (0..).zip(legs.iter().zip(&self.kept[stop])) {
            let remembered = &graph.prices.remembered[leg.to as usize];
            if (memory & kept != 0 || (*odd != 0 && odd & remembered != 0))
                && others.iter().all(|(memory, odd)| (memory & kept != 0) | (odd & remembered != 0))
            {
                self.legs.push(number);
            }
        }
        (self.legs.len() > first).then_some(Span(first as u32, self.legs.len() as u32))
    }
}
