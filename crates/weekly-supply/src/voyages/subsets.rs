//! Enumerates voyages by dynamic programming over sets of platforms (Held and Karp 1962).

use super::Voyage;
use super::network::{Network, Path, Return};
use crate::instance::{Instance, Stops};
use crate::parameters::PARAMETERS;
use offing_engine::run::Run;
use offing_engine::{effort, members};

/// A path, less what follows from its set.
#[derive(Clone, Copy, Default)]
struct Label {
    /// A bit for each of the network's sites.
    set: u64,
    hours: f64,
    cost: f64,
    /// In the level before.
    parent: u32,
    call: u16,
}

struct Levels<'a> {
    network: &'a Network<'a>,
    bar: f64,
    /// The paths with 0, 1, 2, … stops, each level sorted by set.
    levels: Vec<Vec<Label>>,
}

/// An earlier arrival is never worse, unless the day of service or the hours to spare count.
pub fn suits(instance: &Instance, sites: &[usize]) -> bool {
    !instance.plan.rules.distinct_visit_days && !instance.plan.prices_shortfall() && sites.len() <= 64
}

pub fn enumerate(network: &Network, bar: f64, most: usize, run: &Run) -> Option<Vec<Voyage>> {
    let mut own = Levels { network, bar, levels: vec![vec![Label::default()]] };
    let (mut voyages, mut labels, mut paths, mut front) = (Vec::new(), 0, Vec::new(), Vec::new());
    for stops in 0..=network.most_stops {
        let (mut next, mut first) = (Vec::new(), 0);
        for (count, same_set) in own.levels[stops].chunk_by(|a, b| a.set == b.set).enumerate() {
            let set = same_set[0].set;
            let load_m2 = members(set).map(|bit| network.instance.needs[network.sites[bit]].m2).sum();
            let path = |&Label { hours, cost, call, .. }| Path { call, stops: stops as u16, hours, load_m2, cost };
            paths.clear();
            paths.extend(same_set.iter().map(path));
            own.close(same_set, &paths, &mut voyages);
            for bit in (0..network.sites.len()).filter(|bit| stops < network.most_stops && set >> bit & 1 == 0) {
                own.extend(&paths, network.sites[bit], &mut front);
                next.extend(front.drain(..).map(|(offset, Path { hours, cost, call, .. })| Label {
                    set: set | 1 << bit,
                    parent: (first + offset) as u32,
                    hours,
                    cost,
                    call,
                }));
            }
            first += same_set.len();
            effort::spend(300 + paths.len() * (50 + 8 * network.sites.len()));
            let is_too_many = labels + next.len() > PARAMETERS.most_paths || voyages.len() > most;
            if is_too_many || (count % 256 == 0 && run.stopped()) {
                return None;
            }
        }
        labels += next.len();
        next.sort_unstable_by_key(|label: &Label| label.set);
        own.levels.push(next);
    }
    Some(voyages)
}

impl Levels<'_> {
    /// Fills `front` with the undominated ways on to `site` from one set's paths, each with its parent among those.
    fn extend(&self, paths: &[Path], site: usize, front: &mut Vec<(usize, Path)>) {
        let network = self.network;
        for (parent, path) in paths.iter().enumerate() {
            let Some(path) = network.extend(path, site) else { continue };
            if !front.iter().any(|(_, known)| network.dominates(known, &path)) && network.least(&path) < self.bar {
                front.retain(|(_, known)| !network.dominates(&path, known));
                front.push((parent, path));
            }
        }
    }

    /// Adds a set's cheapest voyage of each length, unless a shorter one is as cheap.
    fn close(&self, labels: &[Label], paths: &[Path], voyages: &mut Vec<Voyage>) {
        let mut cheapest: [Option<(Return, &Label)>; 9] = [None; 9];
        for (end, label) in paths.iter().zip(labels).filter_map(|(path, own)| Some((self.network.close(path)?, own))) {
            let known = &mut cheapest[usize::from(end.length)];
            if known.is_none_or(|(least, _)| end.cost < least.cost) {
                *known = Some((end, label));
            }
        }
        let mut shorter = f64::INFINITY;
        for (end, label) in cheapest.into_iter().flatten() {
            if end.cost < shorter && end.reduced < self.bar {
                let voyage = self.network.group.planned(self.network.instance, &self.stops(label));
                voyages.extend((voyage.days != 0).then_some(voyage));
            }
            shorter = shorter.min(end.cost);
        }
    }

    fn stops(&self, last: &Label) -> Stops {
        let (mut stops, mut label) = (Stops::new(), last);
        for level in self.levels[..last.set.count_ones() as usize].iter().rev() {
            stops.push(label.call / super::CALLS_A_SITE as u16);
            label = &level[label.parent as usize];
        }
        stops.reverse();
        stops
    }
}
