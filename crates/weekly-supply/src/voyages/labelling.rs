//! Prices voyages by labelling, one level for each number of stops.
//!
//! The exact search is over ng-routes. The heuristic one is a beam, over those or over elementary paths.

use super::memories::{Memories, cycles};
use super::network::{Network, Path};
use crate::instance::Stops;
use crate::parameters::PARAMETERS;
use offing_engine::effort;
use offing_engine::run::Run;

#[derive(Clone, Copy, Default)]
struct Label {
    path: Path,
    /// No voyage through it has a lower reduced cost.
    least: f64,
    /// The bits of the sites that it may not call at next.
    memory: u128,
    parent: u32,
}

pub struct Labelling {
    labels: Vec<Label>,
    /// By site: the paths that end there, with their memories.
    kept: Vec<Vec<(Path, u128)>>,
}

pub struct Found {
    /// The lowest reduced cost first.
    pub routes: Vec<Stops>,
    /// After an exact search: no voyage has a lower reduced cost, shortfall aside.
    pub least: f64,
}

impl Labelling {
    pub fn new(sites: usize) -> Self {
        Self { labels: Vec::new(), kept: vec![Vec::new(); sites] }
    }

    /// Grows the memories until a route below `bar` is elementary, or none is left.
    pub fn elementary(&mut self, network: &Network, memories: &mut Memories, bar: f64, run: &Run) -> Found {
        let mut least = f64::NEG_INFINITY;
        loop {
            let (mut found, mut has_grown) = (self.search(network, Some(memories), bar, None, run), false);
            least = least.max(found.least);
            found.routes.iter().for_each(|stops| has_grown |= memories.forbid_cycles(stops));
            found.routes.retain(|stops| cycles(stops).next().is_none());
            if !found.routes.is_empty() || !has_grown || run.stopped() {
                return Found { least, ..found };
            }
        }
    }

    /// Routes with a reduced cost below `bar`, which are elementary if there are no `memories`. With a `width`, it is
    /// a beam that keeps so many paths of each level.
    pub fn search(
        &mut self,
        network: &Network,
        memories: Option<&Memories>,
        mut bar: f64,
        width: Option<usize>,
        run: &Run,
    ) -> Found {
        self.labels.clear();
        self.labels.push(Label { least: f64::NEG_INFINITY, ..Label::default() });
        self.kept.iter_mut().for_each(Vec::clear);
        let (mut level, mut ends, mut unseen, mut candidates) = (0..1, Vec::new(), f64::INFINITY, Vec::new());
        'levels: for _ in 0..network.most_stops {
            for &site in &network.sites {
                let is_due = level.len() > 64 || site == network.sites[0];
                if self.labels.len() > PARAMETERS.most_labels || (is_due && run.stopped()) {
                    unseen = self.labels[level].iter().fold(unseen, |least, label| least.min(label.least));
                    break 'levels;
                }
                self.extend(network, level.clone(), site, bar, memories, &mut candidates);
                if width.is_none() {
                    candidates.sort_unstable_by(|a, b| a.path.cost.total_cmp(&b.path.cost));
                    self.admit(network, candidates.drain(..), usize::MAX, memories.is_none());
                }
            }
            if let Some(width) = width {
                keep_best(&mut candidates, 8 * width, |label| label.least);
                self.admit(network, candidates.drain(..), width, memories.is_none());
            }
            level = level.end..self.labels.len();
            for index in level.clone() {
                if let Some(end) = network.close(&self.labels[index].path).filter(|end| end.reduced < bar) {
                    ends.push((end.reduced, index));
                    bar = bar.min(PARAMETERS.greed * end.reduced);
                }
            }
        }
        keep_best(&mut ends, PARAMETERS.columns_a_problem, |end| end.0);
        let route = |(_, index): &(f64, usize)| Stops::from_iter(self.sites(*index)).into_iter().rev().collect();
        Found { routes: ends.iter().map(route).collect(), least: ends.first().map_or(bar, |end| end.0).min(unseen) }
    }

    /// Appends the labels of a level, each taken on to `site`, that may still come below `bar`.
    fn extend(
        &self,
        network: &Network,
        level: std::ops::Range<usize>,
        site: usize,
        bar: f64,
        memories: Option<&Memories>,
        candidates: &mut Vec<Label>,
    ) {
        effort::spend(20 * level.len());
        for (parent, label) in level.clone().zip(&self.labels[level]) {
            if let Some(memory) = memories.map_or(Some(0), |own| own.after(label.memory, site))
                && label.least < bar
                && label.path.site() != site
                && let Some(path) = network.extend(&label.path, site)
                && let least = network.least(&path)
                && least < bar
            {
                candidates.push(Label { path, least, memory, parent: parent as u32 });
            }
        }
    }

    /// Keeps up to `most` of the candidates that nothing dominates.
    fn admit(&mut self, network: &Network, candidates: impl Iterator<Item = Label>, most: usize, is_elementary: bool) {
        let most = self.labels.len().saturating_add(most);
        for label in candidates {
            let site = label.path.site();
            if self.labels.len() >= most {
                break;
            } else if is_elementary && self.sites(label.parent as usize).any(|own| usize::from(own) == site) {
                continue;
            }
            let kept = &mut self.kept[site];
            let dominates =
                |(path, memory): &(Path, u128)| network.dominates(path, &label.path) && memory & !label.memory == 0;
            let dominating = kept.iter().rev().position(dominates);
            effort::spend(60 + 2 * dominating.unwrap_or(kept.len()));
            if dominating.is_none() {
                kept.push((label.path, label.memory));
                self.labels.push(label);
            }
        }
    }

    /// A label's sites, the last first.
    fn sites(&self, index: usize) -> impl Iterator<Item = u16> {
        let chain = std::iter::successors(Some(&self.labels[index]), |own| Some(&self.labels[own.parent as usize]));
        chain.take_while(|label| label.path.stops > 0).map(|label| label.path.site() as u16)
    }
}

/// Keeps the `most` items with the lowest keys, in order.
pub fn keep_best<T>(items: &mut Vec<T>, most: usize, key: impl Fn(&T) -> f64) {
    if items.len() > most {
        items.select_nth_unstable_by(most, |a, b| key(a).total_cmp(&key(b)));
        items.truncate(most);
    }
    items.sort_unstable_by(|a, b| key(a).total_cmp(&key(b)));
}
