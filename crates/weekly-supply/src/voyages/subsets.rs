//! Enumerates voyages by dynamic programming over sets of platforms.
//!
//! A voyage costs its waiting rate for all its hours, plus the difference to the sailing and service rates for
//! those hours. So of two paths through the same set to the same platform, one that is no later and has no
//! larger a sailing term is at least as good, whichever rate is the higher.

use super::{Profile, Voyage};
use crate::instance::{Instance, Stops};
use offing_engine::run::Run;

const MOST_LABELS: usize = 12_000_000;

/// A path from the base.
#[derive(Clone, Copy)]
struct Label {
    /// A bit for each of the model's wanting sites.
    set: u64,
    /// When its last service ends.
    hours: f64,
    /// The sailing term of its cost.
    sailing: f64,
    /// In the level before.
    parent: u32,
    site: u16,
}

struct Levels<'a> {
    instance: &'a Instance<'a>,
    profile: &'a Profile,
    /// The paths with 0, 1, 2, … stops, each level sorted by set.
    levels: Vec<Vec<Label>>,
}

/// Appends the profile's voyages. Gives `None` if there are more than `most`, or the run stops.
pub fn enumerate(
    instance: &Instance,
    profile: &Profile,
    most: usize,
    voyages: &mut Vec<Voyage>,
    run: &Run,
) -> Option<()> {
    let start = Label { set: 0, hours: 0.0, sailing: 0.0, parent: 0, site: 0 };
    let mut paths = Levels { instance, profile, levels: vec![vec![start]] };
    let (most, mut labels) = (voyages.len() + most, 0);
    for stops in 0..=instance.plan.rules.max_stops.min(instance.wanting.len()) {
        let (mut next, mut first) = (Vec::new(), 0);
        for (count, same_set) in paths.levels[stops].chunk_by(|a, b| a.set == b.set).enumerate() {
            if stops >= instance.plan.rules.min_stops.max(1) {
                paths.close(same_set, voyages);
            }
            if stops < instance.plan.rules.max_stops {
                paths.extend(same_set, first, &mut next);
            }
            first += same_set.len();
            if labels + next.len() > MOST_LABELS || voyages.len() > most || (count % 1024 == 0 && run.stopped()) {
                return None;
            }
        }
        labels += next.len();
        next.sort_unstable_by_key(|label: &Label| label.set);
        paths.levels.push(next);
    }
    Some(())
}

impl Levels<'_> {
    /// The hours and the sailing term on arrival at `site`.
    fn sail(&self, label: &Label, site: usize) -> (f64, f64) {
        let rates = &self.profile.rates;
        let leg_h = self.instance.nm(label.site.into(), site) / rates.speed_kn;
        (label.hours + leg_h, label.sailing + leg_h * (rates.sailing_per_h - rates.waiting_per_h))
    }

    /// Adds the undominated paths that go on from one set, whose labels begin at `first`, to each further site.
    fn extend(&self, same_set: &[Label], first: usize, next: &mut Vec<Label>) {
        let (instance, set) = (self.instance, same_set[0].set);
        let sites = instance.wanting.iter().enumerate();
        let load_m2: f64 =
            sites.clone().filter(|(bit, _)| set >> bit & 1 == 1).map(|(_, site)| instance.needs[*site].m2).sum();
        let (room_m2, most_h) = (self.profile.room_m2() - load_m2, instance.hours_in(instance.longest_voyage()));
        let mut front = Vec::<Label>::new();
        for (bit, &site) in sites.filter(|(bit, site)| set >> bit & 1 == 0 && instance.needs[**site].m2 <= room_m2) {
            let latest = most_h - instance.miles.home[site] / self.profile.rates.speed_kn + 1e-9;
            for (offset, label) in same_set.iter().enumerate() {
                let (arrive, sailing) = self.sail(label, site);
                let hours = instance.start(site, arrive) + instance.needs[site].service_h;
                let beats = |known: &Label| known.hours <= hours + 1e-12 && known.sailing <= sailing + 1e-9;
                if hours <= latest && !front.iter().any(beats) {
                    front.retain(|known| known.hours < hours || known.sailing < sailing);
                    front.push(Label {
                        set: set | 1 << bit,
                        hours,
                        sailing,
                        parent: (first + offset) as u32,
                        site: site as u16,
                    });
                }
            }
            next.append(&mut front);
        }
    }

    /// Adds a set's cheapest voyage of each length, unless a shorter one is as cheap.
    fn close(&self, same_set: &[Label], voyages: &mut Vec<Voyage>) {
        let mut cheapest: [Option<(f64, &Label)>; 9] = [None; 9];
        for label in same_set {
            let (hours, sailing) = self.sail(label, 0);
            let cost = sailing + hours * self.profile.rates.waiting_per_h;
            let known = &mut cheapest[usize::from(self.instance.length(hours))];
            if known.is_none_or(|(least, _)| cost < least) {
                *known = Some((cost, label));
            }
        }
        let mut bar = f64::INFINITY;
        for (cost, label) in cheapest.into_iter().flatten() {
            if cost < bar {
                bar = cost;
                voyages.extend(
                    Some(self.profile.voyage(self.instance, &self.stops(label))).filter(|voyage| voyage.days != 0),
                );
            }
        }
    }

    fn stops(&self, last: &Label) -> Stops {
        let (mut stops, mut label) = (Stops::new(), last);
        for level in self.levels[..last.set.count_ones() as usize].iter().rev() {
            stops.push(label.site);
            label = &level[label.parent as usize];
        }
        stops.reverse();
        stops
    }
}
