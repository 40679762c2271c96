//! The legs of a fractional solution, as a graph in which to look for sets that are entered too seldom.

use crate::effort;

pub struct Support {
    /// By node: half the legs at it.
    entries: Vec<f64>,
    /// The legs to each other node, either way.
    links: Vec<Vec<(usize, f64)>>,
}

impl Support {
    pub fn new(nodes: usize) -> Self {
        Self { entries: vec![0.0; nodes], links: vec![Vec::new(); nodes] }
    }

    /// `None` is an end that no set holds, such as a base.
    pub fn add(&mut self, a: Option<usize>, b: Option<usize>, value: f64) {
        a.into_iter().chain(b).for_each(|node| self.entries[node] += value / 2.0);
        for (from, to) in a.zip(b).into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
            match self.links[from].iter_mut().find(|(other, _)| *other == to) {
                Some((_, flow)) => *flow += value,
                None => self.links[from].push((to, value)),
            }
        }
    }

    /// Grows a set along the strongest links. Gives each node as it joins, and how often the set is then entered.
    pub fn grow(&self, seed: usize) -> impl Iterator<Item = (usize, f64)> {
        let (mut links, mut border, mut entries) = (vec![0.0_f64; self.links.len()], vec![seed], 0.0);
        std::iter::from_fn(move || {
            let index = (0..border.len()).max_by(|a, b| links[border[*a]].total_cmp(&links[border[*b]]))?;
            effort::spend(40 + 3 * border.len());
            let node = border.swap_remove(index);
            entries += self.entries[node] - std::mem::replace(&mut links[node], f64::NEG_INFINITY);
            for (other, flow) in &self.links[node] {
                border.extend((links[*other] == 0.0).then_some(*other));
                links[*other] += flow;
            }
            Some((node, entries))
        })
    }
}
