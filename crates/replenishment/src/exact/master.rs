//! One node's master problem: a mix of itineraries for each ship that covers every parcel, or pays for its lack.
//!
//! The rows are the parcels, then the ships, then the node's limits. The variables are each row's own, then each row's
//! cover at a price, then the itineraries. No bound rests on the LP: any duals give a true Lagrangian one.

use std::sync::Arc;

use super::branching::Share;
use super::features::{Limit, Pin};
use super::pricing::{Itinerary, Pricer};
use super::relaxation::Relaxation;
use crate::instance::Route;
use offing_engine::run::Run;
use offing_engine::simplex::{End, Scratch, Simplex, Tolerance, Weighted};

/// Columns outside the basis that a child inherits.
const SPARE_COLUMNS: usize = 60;
/// For each ship.
const COLUMNS_A_ROUND: usize = 5;
/// How far duals are pulled from the LP's to the center, in turn, until pricing finds a column that the LP can use.
const PULLS: [f64; 3] = [0.7, 0.3, 0.0];

/// The simplex wants every variable boxed, and none comes near this.
const UNLIMITED: f64 = 1e4;
/// Pivots between looks at the clock.
const PIVOTS: usize = 200;

/// What a node hands down to its children.
#[derive(Default)]
pub struct Inheritance {
    /// The basic ones first.
    columns: Vec<Arc<Itinerary>>,
    basic_columns: usize,
    /// The rows whose own variable is basic, and those whose cover is.
    slack_rows: Vec<usize>,
    covered_rows: Vec<usize>,
    rows: usize,
    center: Vec<f64>,
}

impl Inheritance {
    pub fn of_prices(center: Vec<f64>) -> Self {
        Self { center, ..Self::default() }
    }
}

pub struct Master<'a> {
    relaxation: &'a Relaxation<'a>,
    limits: &'a [Limit],
    lp: Simplex<Weighted>,
    scratch: &'a mut Scratch,
    /// In the order of the LP's columns, each with whether the hard limits admit it.
    columns: Vec<(Arc<Itinerary>, bool)>,
    /// The duals of the best bound so far. Pricing stays near them, which saves most of its rounds.
    center: Vec<f64>,
    pub bound: f64,
    /// The cost of breaking a limit by one.
    penalty: f64,
    tolerance: f64,
}

impl<'a> Master<'a> {
    /// `ceiling` is the cost of some schedule, and `gap` about how far below it this node's bound lies.
    pub fn new(
        relaxation: &'a Relaxation,
        limits: &'a [Limit],
        from: &Inheritance,
        ceiling: f64,
        gap: f64,
        scratch: &'a mut Scratch,
    ) -> Self {
        let (instance, penalty) = (relaxation.instance, 2.0 * gap + 1e-6 * ceiling + 1e-6);
        let tolerance = 1e-10 * ceiling + 1e-9;
        // The LP is degenerate. Floors that are a hair too low pick out its lowest duals, which are the quickest to price.
        let floor = |row: u32| 1.0 - 1e-9 * (1.0 + (0.618 * f64::from(row)).fract());
        let parcels = (0..).zip(&relaxation.parcels.unmet).map(|(row, unmet)| ((floor(row), UNLIMITED), *unmet));
        // A ship's cover is its staying in port.
        let ships = instance.ships.iter().map(|_| ((1.0, 1.0), 0.0));
        let limit_rows = limits.iter().map(|limit| ((limit.floor - 5e-9, UNLIMITED), penalty));
        let (bounds, cover_costs): (Vec<_>, Vec<f64>) = parcels.chain(ships).chain(limit_rows).unzip();
        let mut lp = Simplex::new(&bounds, Tolerance { cost: 0.1 * tolerance, value: 1e-11 }, scratch);
        (0..).zip(cover_costs).for_each(|(row, cost)| _ = lp.add(cost, UNLIMITED, [(row, 1.0)]));
        let mut master = Self {
            relaxation,
            limits,
            lp,
            scratch,
            columns: Vec::new(),
            center: from.center.clone(),
            bound: f64::NEG_INFINITY,
            penalty,
            tolerance,
        };
        let rows = master.rows();
        master.center.resize(rows, 0.0);
        from.columns.iter().for_each(|column| master.add(column.clone()));
        let covers = from.covered_rows.iter().map(|row| rows + row);
        let slacks = from.slack_rows.iter().copied().chain(from.rows..rows).chain(covers);
        master.lp.start_from(slacks.chain(2 * rows..2 * rows + from.basic_columns).collect(), master.scratch);
        master.lp.solve(f64::INFINITY, 5 * rows, master.scratch);
        master
    }

    /// Generates columns until the bound reaches the cutoff, or is within `slack` of the way there from the LP's value.
    pub fn converge(&mut self, pricer: &mut Pricer, slack: f64, run: &Run, mut proven: impl FnMut(f64)) {
        if self.bound == f64::NEG_INFINITY {
            self.price(pricer, self.center.clone());
        }
        while self.bound < run.cutoff() && !run.stopped() {
            proven(self.bound);
            self.solve(run);
            let value = self.relaxation.parcels.settled_cost + self.lp.objective();
            let is_near = value - self.bound <= slack * (run.cutoff() - value).max(0.0) + self.tolerance;
            let is_done = is_near
                || !PULLS.into_iter().any(|pull| {
                    let mixed =
                        self.lp.duals().iter().zip(&self.center).map(|(dual, center)| dual + pull * (center - dual));
                    self.bound >= run.cutoff() || self.price(pricer, mixed.collect())
                });
            if is_done && !self.raise_penalty(run.best_cost()) {
                return;
            }
        }
    }

    /// Each ship's routes in the LP's solution, the largest share first.
    pub fn shares(&self) -> Vec<Share> {
        let (mut shares, first_stay) = (Vec::<Share>::new(), self.rows() + self.relaxation.parcels.len());
        for (column, share) in self.basis().filter(|(_, share)| *share > 1e-7) {
            let (ship, route) = match column.checked_sub(2 * self.rows()) {
                Some(index) => (self.columns[index].0.ship, self.columns[index].0.route.as_slice()),
                None if (first_stay..self.rows() + self.first_limit()).contains(&column) => {
                    (column - first_stay, &[][..])
                }
                None => continue,
            };
            match shares.iter_mut().find(|known| known.ship == ship && known.route == route) {
                Some(known) => known.share += share,
                None => shares.push(Share { ship, route: route.to_vec(), share }),
            }
        }
        shares.sort_by(|a, b| b.share.total_cmp(&a.share));
        shares
    }

    /// `is_lean` leaves out the columns, to save memory.
    pub fn bequeath(self, is_lean: bool) -> Inheritance {
        if is_lean {
            return Inheritance::of_prices(self.center);
        }
        let rows = self.rows();
        let (slacks, basic): (Vec<usize>, Vec<usize>) =
            self.basis().map(|(column, _)| column).partition(|c| *c < 2 * rows);
        let others =
            (2 * rows..2 * rows + self.columns.len()).filter(|c| self.columns[c - 2 * rows].1 && !basic.contains(c));
        let mut spare: Vec<(f64, usize)> = others.map(|column| (self.lp.variables()[column].reduced, column)).collect();
        spare.sort_by(|a, b| a.0.total_cmp(&b.0));
        let kept = basic.iter().chain(spare.iter().take(SPARE_COLUMNS).map(|(_, column)| column));
        Inheritance {
            columns: kept.map(|column| self.columns[column - 2 * rows].0.clone()).collect(),
            basic_columns: basic.len(),
            covered_rows: slacks.iter().filter_map(|column| column.checked_sub(rows)).collect(),
            slack_rows: slacks.into_iter().filter(|column| *column < rows).collect(),
            rows,
            center: self.center,
        }
    }

    /// Primal pivots take in the new columns, and dual ones finish.
    fn solve(&mut self, run: &Run) {
        self.lp.improve(PIVOTS + self.rows(), self.scratch);
        for _ in (0..=self.rows() / 10).take_while(|_| !run.stopped()) {
            if self.lp.solve(f64::INFINITY, PIVOTS, self.scratch) != End::Unfinished {
                break;
            }
        }
    }

    /// The basic variables and their values.
    fn basis(&self) -> impl Iterator<Item = (usize, f64)> {
        self.lp.variables().iter().enumerate().filter(|(_, own)| own.is_basic).map(|(index, own)| (index, own.value))
    }

    fn first_limit(&self) -> usize {
        self.relaxation.parcels.len() + self.relaxation.instance.ships.len()
    }

    fn rows(&self) -> usize {
        self.first_limit() + self.limits.len()
    }

    fn add(&mut self, itinerary: Arc<Itinerary>) {
        let (instance, Itinerary { ship, route, cost, parcels }) = (self.relaxation.instance, &*itinerary);
        let mut entries = Vec::with_capacity(parcels.len() + 1 + self.limits.len());
        entries.extend(parcels);
        entries.push((self.relaxation.parcels.len() + ship, 1.0));
        let counts = self.limits.iter().map(|limit| limit.sign * limit.feature.count(instance, *ship, route) as f64);
        entries.extend((self.first_limit()..).zip(counts).filter(|(_, count)| *count != 0.0));
        self.lp.add(*cost, 2.0, entries.into_iter().map(|(row, value): (usize, f64)| (row as u16, value)));
        let is_admitted = self.limits.iter().all(|limit| limit.admits(instance, *ship, route));
        self.columns.push((itinerary, is_admitted));
    }

    /// Takes the Lagrangian bound at some duals and adds the columns found. Says whether any can improve the LP.
    fn price(&mut self, pricer: &mut Pricer, mut duals: Vec<f64>) -> bool {
        let Relaxation { instance, parcels, .. } = self.relaxation;
        let (prices, rest) = duals.split_at_mut(parcels.len());
        let (of_ships, of_limits) = rest.split_at_mut(instance.ships.len());
        prices.iter_mut().zip(&parcels.unmet).for_each(|(price, unmet)| *price = price.max(0.0).min(*unmet));
        of_ships.fill(0.0);
        for (dual, limit) in of_limits.iter_mut().zip(self.limits) {
            *dual = if limit.is_hard() { 0.0 } else { dual.max(0.0) };
        }
        let floors: f64 = of_limits.iter().zip(self.limits).map(|(dual, limit)| dual * limit.floor).sum();
        let mut bound = parcels.settled_cost + prices.iter().sum::<f64>() + floors;
        pricer.offers.reprice(parcels, instance.days, prices);
        let first_new = self.columns.len();
        for ship in 0..instance.ships.len() {
            let (routes, gain) = self.price_ship(pricer, ship, &duals);
            bound -= gain;
            for route in routes.into_iter().rev().take(COLUMNS_A_ROUND) {
                self.add(Arc::new(pricer.itinerary(ship, route)));
            }
        }
        if bound > self.bound {
            (self.bound, self.center) = (bound, duals);
        }
        (first_new..self.columns.len())
            .any(|index| self.lp.variables()[2 * self.rows() + index].reduced < -2.0 * self.tolerance)
    }

    fn price_ship(&self, pricer: &mut Pricer, ship: usize, duals: &[f64]) -> (Vec<Route>, f64) {
        let (instance, mut pins) = (self.relaxation.instance, Vec::<Pin>::new());
        pricer.tariff.reset(instance, &instance.ships[ship]);
        for (limit, dual) in
            self.limits.iter().zip(&duals[self.first_limit()..]).filter(|(l, _)| l.feature.concerns(ship))
        {
            match limit.pin() {
                Some(pin) => pins.push(pin),
                None if limit.forbids() => limit.feature.charge(instance, f64::INFINITY, &mut pricer.tariff),
                None if *dual > 0.0 => limit.feature.charge(instance, -limit.sign * dual, &mut pricer.tariff),
                None => {}
            }
        }
        let first = 2 * self.rows();
        let own = (0..self.columns.len()).filter(|index| self.columns[*index].0.ship == ship && self.columns[*index].1);
        let known = own.map(|index| -self.lp.cost_at(first + index, duals)).fold(f64::NEG_INFINITY, f64::max);
        pricer.price(ship, &pins, known + 0.1 * self.tolerance)
    }

    /// Makes it dearer to break limits, if the LP breaks any and that is not yet absurdly dear.
    fn raise_penalty(&mut self, ceiling: f64) -> bool {
        let covers = self.rows() + self.first_limit()..2 * self.rows();
        let breaks = |(column, value): (usize, f64)| value > 1e-6 && covers.contains(&column);
        if self.penalty > 1e4 * ceiling || !self.basis().any(breaks) {
            return false;
        }
        self.penalty *= 8.0;
        self.lp.set_cost(covers, self.penalty, self.scratch);
        self.lp.solve(f64::INFINITY, 5 * self.rows(), self.scratch);
        true
    }
}
