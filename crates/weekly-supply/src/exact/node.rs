//! A node of the tree: a program over a working set of voyages, and the voyages outside it that are still in play.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::layout::{Layout, Prices};
use super::pricing::{Candidate, Generator, Scan, below, scan};
use crate::voyages::Voyage;
use crate::week::Days;
use offing_engine::run::Run;
use offing_engine::simplex::{End, Scratch, Simplex, Unit};

/// Pivots between looks at the clock, and the most such batches for one program.
const PIVOTS: usize = 200;
const MOST_BATCHES: usize = 1_000;
/// The columns that one pricing brings in, and three times as many at the top of the tree.
const OFFERS: usize = 40;

#[derive(Clone)]
pub struct Node {
    pub lp: Simplex<Unit>,
    pool: Arc<Vec<Voyage>>,
    /// The voyage and day of each column from the layout's first voyage column on.
    columns: Vec<(u32, u8)>,
    outside: Outside,
    /// No schedule in the node that is of interest costs less.
    pub bound: f64,
}

#[derive(Clone)]
enum Outside {
    /// The whole pool, which has every voyage.
    Catalogue,
    /// Every voyage, though the pool has only some.
    Unlisted,
    Listed(Vec<Candidate>),
}

/// One thread's view of the problem, and its working space.
pub struct Bench<'a> {
    pub layout: &'a Layout<'a>,
    pub scratch: Scratch,
    /// The reduced costs and the bound of the duals that were certified last.
    reduced: Vec<f64>,
    certified: f64,
}

impl<'a> Bench<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self { layout, scratch: Scratch::new(), reduced: Vec::new(), certified: f64::NEG_INFINITY }
    }

    /// How many voyage columns a program keeps at hand.
    fn working_set(&self) -> usize {
        3 * self.layout.first_voyage_column / 2
    }
}

impl Node {
    pub fn root(lp: Simplex<Unit>, catalogue: Option<Vec<Voyage>>, bound: f64) -> Self {
        let outside = if catalogue.is_some() { Outside::Catalogue } else { Outside::Unlisted };
        Self { lp, pool: Arc::new(catalogue.unwrap_or_default()), columns: Vec::new(), outside, bound }
    }

    pub fn bytes(&self) -> usize {
        self.lp.bytes()
            + match &self.outside {
                Outside::Catalogue => 0,
                Outside::Unlisted => size_of_val(&self.pool[..]),
                Outside::Listed(candidates) => size_of_val(&candidates[..]),
            }
    }

    /// The voyages in use, each with its day, its column and its value.
    pub fn used(&self, layout: &Layout) -> impl Iterator<Item = (&Voyage, usize, usize, f64)> {
        let first = layout.first_voyage_column;
        let columns = self.columns.iter().zip(&self.lp.variables()[first..]).zip(first..);
        let used = columns.filter(|((_, variable), _)| variable.value > 1e-6);
        used.map(|(((voyage, day), variable), column)| {
            (&self.pool[*voyage as usize], usize::from(*day), column, variable.value)
        })
    }

    /// Solves and prices until the program is optimal over all voyages in play, or the bound reaches `cutoff`.
    pub fn solve(&mut self, cutoff: f64, bench: &mut Bench, run: &Run) -> End {
        let layout = bench.layout;
        let mut margin = 1e3 * layout.noise;

        loop {
            let mut batches = (0..MOST_BATCHES).take_while(|_| !run.stopped());
            let end = batches.find_map(|_| {
                Some(self.lp.solve(cutoff + margin, PIVOTS, &mut bench.scratch)).filter(|end| *end != End::Unfinished)
            });
            let Some(end) = end else { return End::Unfinished };

            let inside = self.lp.certify(&mut bench.reduced, &mut bench.scratch);
            let Scan { offers, least } = self.price(bench, run);
            let outside = least.iter().zip(layout.instance.departures).filter(|(_, most)| *most > 0);
            bench.certified = inside + outside.map(|(least, most)| least * most as f64).sum::<f64>();
            self.bound = self.bound.max(bench.certified);
            if self.bound >= cutoff {
                return End::Beyond;
            }
            if offers.is_empty() {
                match end {
                    End::Optimal if bench.certified.is_finite() => return End::Optimal,
                    End::Beyond if margin < 1e9 * layout.noise => {
                        margin *= 1e3;
                        self.lp.invert(&mut bench.scratch);
                    }
                    _ => return End::Unfinished,
                }
            }
            if end == End::Optimal {
                self.shed(2 * bench.working_set(), bench);
            }
            offers.iter().for_each(|offer| self.bring_in(offer.position, offer.day, bench));
            if end == End::Optimal {
                self.lp.improve(2 * PIVOTS, &mut bench.scratch);
            }
        }
    }

    fn price(&mut self, bench: &mut Bench, run: &Run) -> Scan {
        if matches!(&self.outside, Outside::Listed(candidates) if candidates.is_empty()) {
            return Scan { offers: Vec::new(), least: [0.0; 7] };
        }
        let (layout, most) = (bench.layout, OFFERS);
        let (prices, bar) = (layout.prices(self.lp.duals()), -2.0 * layout.noise);
        let whole =
            |pool: &[Voyage]| scan(pool, (0..).zip(pool.iter().map(|voyage| voyage.days)), &prices, bar, 3 * most);
        match &self.outside {
            Outside::Listed(candidates) => {
                bench.scratch.work += 16 * candidates.len() as u64;
                scan(&self.pool, candidates.iter().copied(), &prices, bar, most)
            }
            Outside::Catalogue => {
                bench.scratch.work += 16 * self.pool.len() as u64;
                whole(&self.pool)
            }
            Outside::Unlisted => {
                let known = whole(&self.pool);
                if known.offers.len() >= most / 4 {
                    return Scan { least: [f64::NEG_INFINITY; 7], ..known };
                }
                let (voyages, least) = Generator { layout, prices: &prices, run }.improving();
                Arc::make_mut(&mut self.pool).extend(voyages);
                Scan { least, ..whole(&self.pool) }
            }
        }
    }

    fn bring_in(&mut self, position: usize, day: usize, bench: &Bench) {
        let index = match &mut self.outside {
            Outside::Listed(candidates) => {
                candidates[position].1 &= !(1 << day);
                candidates[position].0
            }
            _ => position as u32,
        };
        let (layout, voyage) = (bench.layout, &self.pool[index as usize]);
        self.lp.add(layout.jittered(voyage.cost, index as usize * 7 + day), 1.0, layout.entries(voyage, day));
        self.columns.push((index, day as u8));
    }

    /// Cuts the working set back if it has more than `most` columns, and drops those that are barred.
    fn shed(&mut self, most: usize, bench: &Bench) {
        let first = bench.layout.first_voyage_column;
        let mut bar = f64::INFINITY;
        if self.columns.len() > most {
            let mut reduced: Vec<f64> = self.lp.variables()[first..].iter().map(|variable| variable.reduced).collect();
            bar = reduced.select_nth_unstable_by(bench.working_set(), f64::total_cmp).1.max(1e3 * bench.layout.noise);
        }
        let mut kept = 0;
        self.lp.retain(first, |index, variable| {
            let (voyage, day) = self.columns[index - first];
            let stays = variable.is_basic || variable.value > 0.0 || (variable.upper > 0.0 && variable.reduced <= bar);
            if stays {
                self.columns[kept] = (voyage, day);
                kept += 1;
            } else if let (Outside::Listed(candidates), true) = (&mut self.outside, variable.upper > 0.0) {
                candidates.push((voyage, 1 << day));
            }
            stays
        });
        self.columns.truncate(kept);
    }

    /// After an optimal solve, bars all that no schedule below `cutoff` can use, by its reduced cost.
    /// From then on the voyages outside are listed. Gives false if they are too many for that.
    pub fn narrow(&mut self, cutoff: f64, bench: &mut Bench, run: &Run) -> bool {
        let (layout, room) = (bench.layout, cutoff - bench.certified);
        for (index, reduced) in bench.reduced.iter().enumerate() {
            let own = self.lp.variables()[index];
            if !own.is_basic && reduced.abs() * (own.upper - own.lower) > room {
                let reach = (room / reduced.abs()).floor();
                let (lower, upper) =
                    if *reduced > 0.0 { (own.lower, own.lower + reach) } else { (own.upper - reach, own.upper) };
                self.lp.set_bounds(index, lower, upper, &mut bench.scratch);
            }
        }
        let open = layout.open_days(&self.lp);
        let allowed =
            |voyage: &Voyage| voyage.calls.iter().fold(voyage.days, |days, call| days & open[usize::from(*call)]);
        if !matches!(&self.outside, Outside::Listed(candidates) if candidates.is_empty()) {
            let prices = layout.prices(self.lp.duals());
            let Some(mut candidates) = self.take_candidates(room, &prices, layout, run) else { return false };
            bench.scratch.work += 20 * candidates.len() as u64;
            candidates.retain_mut(|(voyage, days)| {
                let voyage = &self.pool[*voyage as usize];
                *days &= below(&prices.reduced_costs(voyage), room) & allowed(voyage);
                *days != 0
            });
            candidates.shrink_to_fit();
            self.outside = Outside::Listed(candidates);
            self.bar_columns(allowed, bench);
            self.shed(2 * bench.working_set(), bench);
            self.fill(&prices, bench);
        } else {
            self.bar_columns(allowed, bench);
            self.shed(usize::MAX, bench);
        }
        true
    }

    /// The voyages outside, or at least all those with a reduced cost below `room`.
    fn take_candidates(&mut self, room: f64, prices: &Prices, layout: &Layout, run: &Run) -> Option<Vec<Candidate>> {
        let first = match &mut self.outside {
            Outside::Listed(candidates) => return Some(std::mem::take(candidates)),
            Outside::Catalogue => {
                let mut candidates: Vec<Candidate> = (0..).zip(self.pool.iter().map(|voyage| voyage.days)).collect();
                self.columns.iter().for_each(|(voyage, day)| candidates[*voyage as usize].1 &= !(1 << day));
                return Some(candidates);
            }
            Outside::Unlisted => self.pool.len(),
        };
        let mut voyages = Generator { layout, prices, run }.all_below(room)?;
        let key = |voyage: &Voyage, days: Days| (voyage.calls.clone(), voyage.deck, days);
        let inside: FxHashSet<_> =
            self.columns.iter().map(|(voyage, day)| key(&self.pool[*voyage as usize], 1 << day)).collect();
        voyages.retain(|voyage| !inside.contains(&key(voyage, voyage.days)));
        Arc::make_mut(&mut self.pool).extend(voyages);
        Some((first as u32..).zip(self.pool[first..].iter().map(|voyage| voyage.days)).collect())
    }

    /// Tops the working set up with the best of the voyages outside, so that fewer have to be priced in.
    fn fill(&mut self, prices: &Prices, bench: &mut Bench) {
        let Outside::Listed(candidates) = &self.outside else { return };
        let wanted = bench.working_set().saturating_sub(self.columns.len());
        if wanted > bench.working_set() / 4 {
            let offers = scan(&self.pool, candidates.iter().copied(), prices, f64::INFINITY, wanted).offers;
            offers.iter().for_each(|offer| self.bring_in(offer.position, offer.day, bench));
        }
        if let Outside::Listed(candidates) = &mut self.outside {
            candidates.retain(|(_, days)| *days != 0);
        }
    }

    /// Bars each voyage, inside and outside, from all days but those that `allowed` gives.
    pub fn restrict(&mut self, allowed: impl Fn(&Voyage) -> Days, bench: &mut Bench) {
        if let Outside::Listed(candidates) = &mut self.outside {
            candidates.retain_mut(|(voyage, days)| {
                *days &= allowed(&self.pool[*voyage as usize]);
                *days != 0
            });
        }
        self.bar_columns(allowed, bench);
    }

    /// A column that must be used stays: the rows then show the node to be empty, or it is searched once too often.
    fn bar_columns(&mut self, allowed: impl Fn(&Voyage) -> Days, bench: &mut Bench) {
        for (column, (voyage, day)) in (bench.layout.first_voyage_column..).zip(&self.columns) {
            if allowed(&self.pool[*voyage as usize]) >> day & 1 == 0 && self.lp.variables()[column].lower == 0.0 {
                self.lp.set_bounds(column, 0.0, 0.0, &mut bench.scratch);
            }
        }
    }

    /// A copy of the program alone, for trying a branch out.
    pub fn trial(&self) -> Self {
        let outside = Outside::Listed(Vec::new());
        Self { lp: self.lp.clone(), pool: self.pool.clone(), columns: self.columns.clone(), outside, bound: self.bound }
    }
}
