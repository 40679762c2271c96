//! The memories of ng-routes (Baldacci, Mingozzi and Roberti 2011). They start empty, and grow against the cycles
//! that pay (Martinelli, Pecin and Poggi 2014).

#[derive(Clone)]
pub struct Memories {
    /// By site: its bit, once it has been on a cycle, and the bits that a path keeps when it calls there.
    bits: Vec<u128>,
    remembered: Vec<u128>,
    free_bits: u128,
}

impl Memories {
    pub fn new(sites: usize) -> Self {
        Self { bits: vec![0; sites], remembered: vec![0; sites], free_bits: u128::MAX }
    }

    /// A path's memory after a call at `site`, unless it remembers having been there.
    #[inline]
    pub fn after(&self, memory: u128, site: usize) -> Option<u128> {
        (memory & self.bits[site] == 0).then(|| memory & self.remembered[site] | self.bits[site])
    }

    pub fn allow(&self, mut sites: impl Iterator<Item = usize>) -> bool {
        sites.try_fold(0, |memory, site| self.after(memory, site)).is_some()
    }

    /// Has every site of each of a route's cycles remember the first. Gives whether that is more than they did.
    pub fn forbid_cycles(&mut self, stops: &[u16]) -> bool {
        let mut has_grown = false;
        for cycle in cycles(stops) {
            let bit = &mut self.bits[usize::from(cycle[0])];
            if *bit == 0 {
                *bit = self.free_bits & self.free_bits.wrapping_neg();
                self.free_bits &= !*bit;
            }
            for site in cycle {
                has_grown |= *bit & !self.remembered[usize::from(*site)] != 0;
                self.remembered[usize::from(*site)] |= *bit;
            }
        }
        has_grown
    }

    #[cfg(test)]
    pub fn is_empty(&self) -> bool {
        self.free_bits == u128::MAX
    }
}

/// Each run of stops that leads back to its first.
pub fn cycles(stops: &[u16]) -> impl Iterator<Item = &[u16]> {
    let back_to =
        |last: usize| stops[..last].iter().rposition(|own| *own == stops[last]).map(|first| &stops[first..last]);
    (0..stops.len()).filter_map(back_to)
}
