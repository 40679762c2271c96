//! How a node is split, and how the split is chosen.

use rustc_hash::FxHashMap;

use super::layout::Layout;
use super::node::{Bench, Node};
use crate::voyages::{Voyage, call_stride};
use crate::week::{ALL_DAYS, each, has};
use offing_engine::fraction;
use offing_engine::simplex::End;

const WHOLE: f64 = 1e-6;
/// So many visits are considered at a node, and so many branches are tried out, each for so many pivots.
const SHORTLIST: usize = 8;
const TRIALS: usize = 4;
const TRIAL_PIVOTS: usize = 25;
/// A branch that has been seen this often is not tried out again.
const RELIABLE: f64 = 2.0;

/// Something that is a whole number in every schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Quantity {
    /// A column, or the logical variable of a row that counts.
    Variable(usize),
    /// Whether a voyage leaves for the site on the day.
    Visit { site: usize, day: usize },
    /// Whether two sites are on one voyage of the day.
    Together { sites: [usize; 2], day: usize },
}

#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub quantity: Quantity,
    pub value: f64,
}

impl Branch {
    /// Rounds the quantity up or down in `node`.
    pub fn apply(&self, up: bool, node: &mut Node, bench: &mut Bench) {
        let (layout, stride) = (bench.layout, call_stride(bench.layout.instance));
        match self.quantity {
            Quantity::Variable(index) => {
                let own = node.lp.variables()[index];
                let (lower, upper) = if up { (self.value.ceil(), own.upper) } else { (own.lower, self.value.floor()) };
                node.lp.set_bounds(index, lower, upper, &mut bench.scratch);
            }
            Quantity::Visit { site, day } => {
                for (column, days) in layout.pattern_columns[site].clone().zip(&layout.instance.needs[site].patterns) {
                    if has(*days, day) != up {
                        node.lp.set_bounds(column, 0.0, 0.0, &mut bench.scratch);
                    }
                }
            }
            Quantity::Together { sites, day } => {
                let calls = sites.map(|site| (site * stride) as u16..((site + 1) * stride) as u16);
                let aboard = |voyage: &Voyage| {
                    voyage.calls.iter().filter(|call| calls[0].contains(call) || calls[1].contains(call)).count()
                };
                let barred = if up { 1 } else { 2 };
                node.restrict(|voyage| if aboard(voyage) == barred { ALL_DAYS & !(1 << day) } else { ALL_DAYS }, bench);
                if up {
                    for site in sites {
                        Self { quantity: Quantity::Visit { site, day }, value: 0.5 }.apply(true, node, bench);
                    }
                }
            }
        }
    }

    fn evenness(&self) -> f64 {
        self.distance(true).min(self.distance(false))
    }

    fn distance(&self, up: bool) -> f64 {
        if up { self.value.ceil() - self.value } else { self.value - self.value.floor() }
    }
}

fn fractional(quantity: Quantity, value: f64) -> Option<Branch> {
    (fraction(value) > WHOLE).then_some(Branch { quantity, value })
}

fn on_variables(node: &Node, indices: impl IntoIterator<Item = usize>) -> Vec<Branch> {
    let branch = |index: usize| fractional(Quantity::Variable(index), node.lp.variables()[index].value);
    indices.into_iter().filter_map(branch).collect()
}

/// The splits that move the bound most: the size of the fleet, then its members, then the number of voyages.
pub fn on_fleet(node: &Node, layout: &Layout) -> Option<Branch> {
    let levels = [&[layout.fleet_row][..], &layout.kind_rows, &[layout.voyages_row]];

    let most_even = |rows: &[usize]| {
        on_variables(node, rows.iter().copied()).into_iter().max_by(|a, b| a.evenness().total_cmp(&b.evenness()))
    };
    levels.into_iter().find_map(most_even)
}

/// Large cargoes for distant platforms shape a day most, so they make the shortlist.
fn on_visits(node: &Node, layout: &Layout) -> Vec<Branch> {
    let mut branches = Vec::new();
    for &site in &layout.instance.wanting {
        let mut visits = [0.0; 7];
        let columns = &node.lp.variables()[layout.pattern_columns[site].clone()];
        for (column, days) in columns.iter().zip(&layout.instance.needs[site].patterns) {
            each(*days).for_each(|day| visits[day] += column.value);
        }
        let weight = (1.0 + layout.instance.needs[site].m2) * (1.0 + layout.instance.miles.out[site]);
        let own = (0..7).filter_map(|day| fractional(Quantity::Visit { site, day }, visits[day]));
        branches.extend(own.map(|branch| (weight * branch.evenness(), branch)));
    }
    branches.sort_by(|a, b| b.0.total_cmp(&a.0));
    branches.into_iter().take(SHORTLIST).map(|(_, branch)| branch).collect()
}

fn on_pairs(node: &Node, layout: &Layout) -> Vec<Branch> {
    let mut pairs = std::collections::BTreeMap::<Quantity, f64>::new();
    for (voyage, day, _, value) in node.used(layout).filter(|(.., value)| *value < 1.0 - WHOLE) {
        let mut stops = voyage.stops(layout.instance);
        stops.sort_unstable();
        for (index, first) in stops.iter().enumerate() {
            for second in &stops[index + 1..] {
                *pairs.entry(Quantity::Together { sites: [*first, *second].map(usize::from), day }).or_default() +=
                    value;
            }
        }
    }
    pairs.into_iter().filter_map(|(quantity, value)| fractional(quantity, value)).collect()
}

/// Chooses branches by what they have gained before, and tries out those of which it knows too little.
#[derive(Default)]
pub struct Chooser {
    /// For down and up: the sum of the gains for each unit of rounding, and their number.
    gains: FxHashMap<Quantity, [(f64, f64); 2]>,
}

impl Chooser {
    /// The branch, and whether up looks the cheaper side. There is none if the node's solution is whole.
    pub fn choose(&mut self, node: &Node, cutoff: f64, bench: &mut Bench) -> Option<(Branch, bool)> {
        let layout = bench.layout;
        let nearer = |branch: Branch| (branch, branch.distance(true) < 0.5);
        if let Some(branch) = on_fleet(node, layout) {
            return Some(nearer(branch));
        }
        let levels: [fn(&Node, &Layout) -> Vec<Branch>; 4] = [
            |node, layout| on_variables(node, layout.day_rows),
            on_visits,
            |node, layout| on_variables(node, layout.week_columns.iter().map(|(column, ..)| *column)),
            on_pairs,
        ];
        let branches =
            levels.iter().map(|level| level(node, layout)).find(|branches| !branches.is_empty()).unwrap_or_default();
        if branches.is_empty() {
            return on_variables(node, node.used(layout).map(|(_, _, column, _)| column)).pop().map(nearer);
        }
        self.best_of(&branches, node, cutoff, bench)
    }

    fn best_of(&mut self, branches: &[Branch], node: &Node, cutoff: f64, bench: &mut Bench) -> Option<(Branch, bool)> {
        let room = cutoff - node.lp.objective();
        let score =
            |gains: [f64; 2]| gains.map(|gain| gain.clamp(1e-4 * room, room.max(1e-4 * room))).iter().product::<f64>();
        let mut rated: Vec<_> = branches.iter().map(|branch| (*branch, self.expected(branch, room))).collect();
        rated.sort_by(|a, b| score(b.1).total_cmp(&score(a.1)));
        let mut trials = TRIALS;
        for (branch, gains) in &mut rated {
            if trials > 0 && self.gains.get(&branch.quantity).is_none_or(|sides| sides[0].1.min(sides[1].1) < RELIABLE)
            {
                trials -= 1;
                *gains = [false, true].map(|up| {
                    let mut trial = node.trial();
                    branch.apply(up, &mut trial, bench);
                    let end = trial.lp.solve(cutoff, TRIAL_PIVOTS, &mut bench.scratch);
                    let gain = if end == End::Beyond { room } else { trial.lp.objective() - node.lp.objective() };
                    self.record(branch, up, gain);
                    gain
                });
            }
        }
        let (branch, gains) = rated.into_iter().min_by(|a, b| score(b.1).total_cmp(&score(a.1)))?;
        Some((branch, gains[1] <= gains[0]))
    }

    fn expected(&self, branch: &Branch, room: f64) -> [f64; 2] {
        let sides = self.gains.get(&branch.quantity).copied().unwrap_or_default();
        [false, true].map(|up| {
            let (sum, count) = sides[usize::from(up)];
            branch.distance(up) * if count > 0.0 { sum / count } else { room }
        })
    }

    pub fn record(&mut self, branch: &Branch, up: bool, gain: f64) {
        let (sum, count) = &mut self.gains.entry(branch.quantity).or_default()[usize::from(up)];
        (*sum, *count) = (*sum + gain.max(0.0) / branch.distance(up).max(0.1), *count + 1.0);
    }
}
