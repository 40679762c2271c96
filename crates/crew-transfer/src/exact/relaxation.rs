//! The master problem: choose routes, at most one for each vessel and day, at least cost.
//!
//! With `λ` the routes and `w` the people left waiting at a platform, between 0 and its beds:
//!
//! - deliveries: `Σ delivered · λ ≥ deliver`
//! - backlog: `w(day) ≥ w(day − 1) + request − Σ picked up · λ`
//! - new requests: `w(day) ≥ request − Σ min(picked up, request) · λ`
//! - vessels: `Σ λ ≤` the members of each shift
//!
//! Moving too many is allowed, since a stop can always be cut down. That keeps the duals from swinging in sign.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cuts::{Cut, requests_since};
use super::prices::Cuts;
use super::rows::{Count, Measure, Pattern, Row, Way};
use super::{Point, Sites};
use crate::instance::Instance;
use crate::route::Route;
use offing_engine::highs::LpSolution;
use offing_engine::master::{Column, Master};

/// The LP keeps about this many routes for each row.
const ROUTES_PER_ROW: usize = 4;

pub struct Relaxation<'a> {
    pub master: Master<Pattern>,
    pub rows: Rows<'a>,
    /// Columns that move a person at a fair price, and so cap the duals.
    caps: Vec<usize>,
}

/// What the master's rows and columns stand for.
pub struct Rows<'a> {
    instance: &'a Instance,
    sites: &'a Sites,
    /// By day: each measure, and the row that it is in.
    measures: Vec<Vec<(usize, Measure)>>,
    /// The variable of each day and site at which people can be waiting.
    backlogs: BTreeMap<(usize, usize), usize>,
    cuts: FxHashSet<Row>,
    branches: FxHashMap<Row, usize>,
    routes: FxHashSet<Route>,
}

impl<'a> Relaxation<'a> {
    pub fn new(instance: &'a Instance, sites: &'a Sites) -> Self {
        let (penalty, ceiling) = penalty_and_ceiling(instance);
        let mut master = Master::new(penalty, ceiling);
        master.lp.set_option("presolve", "off");
        master.lp.set_option("simplex_scale_strategy", 0);
        master.lp.add_column(instance.fixed_cost, 1.0, 1.0, &[]);
        let mut backlogs = BTreeMap::new();
        for (index, day) in instance.days.iter().enumerate() {
            for (site, need) in day.needs.iter().enumerate().filter(|(_, need)| need.most_waiting > 0) {
                let waiting = master.lp.add_column(instance.rules.waiting_cost_per_day, 0.0, need.beds.into(), &[]);
                backlogs.insert((index, site), waiting);
            }
        }
        let rows = Rows {
            instance,
            sites,
            measures: vec![Vec::new(); instance.days.len()],
            backlogs,
            cuts: FxHashSet::default(),
            branches: FxHashMap::default(),
            routes: FxHashSet::default(),
        };
        let mut relaxation = Self { master, rows, caps: Vec::new() };
        (0..instance.days.len()).for_each(|day| relaxation.add_day(day));
        relaxation
    }

    fn add_day(&mut self, day: usize) {
        let (instance, sites) = (self.rows.instance, self.rows.sites);
        for (index, shift) in instance.days[day].shifts.iter().enumerate() {
            self.add_row(
                &Row::of(day, Measure::Vessels { shift: Some(index) }),
                f64::NEG_INFINITY,
                shift.members.len() as f64,
            );
        }
        for (site, need) in instance.days[day].needs.iter().enumerate() {
            let moved = |way: Way| match sites[day].binary_search(&site) {
                Ok(_) => Row::of(day, Measure::People { site, way, count: Count::ALL }),
                Err(_) => Row::default(),
            };
            if need.deliver > 0 {
                self.add_cut((moved(Way::Out), need.deliver.into()));
                self.cap_last_row(day, site);
            }
            if need.request > 0 {
                self.add_cut(requests_since(instance, sites, day, day, site));
                self.cap_last_row(day, site);
            }
            if need.most_waiting > need.request {
                // Where both rows bind, this slack puts the dual on new requests, so that pricing sees no gain in a backlog that is not there.
                let least = f64::from(need.request) - 1e-10;
                self.add_cut((Row { backlogs: vec![(day, site, 1), (day - 1, site, -1)], ..moved(Way::Home) }, least));
            }
        }
    }

    fn cap_last_row(&mut self, day: usize, site: usize) {
        let (price, row) = (fair_price(self.rows.instance, day, site), self.master.lp.rows() - 1);
        if price.is_finite() {
            self.caps.push(self.master.lp.add_column(price, 0.0, f64::INFINITY, &[(row, 1.0)]));
        }
    }

    pub fn lift_caps(&mut self) {
        self.caps.drain(..).for_each(|cap| self.master.lp.set_bounds(cap, 0.0, 0.0));
    }

    /// Adds a row that holds in every node, unless it is there already or pricing has no room for it.
    pub fn add_cut(&mut self, (row, least): Cut) -> bool {
        let is_full = |day: usize| {
            self.rows.measures[day].iter().filter(|(_, measure)| measure.is_remembered()).count() == Cuts::BITS as usize
        };
        let has_room = !row.measures.iter().any(|(day, measure)| measure.is_remembered() && is_full(*day));
        let is_new = has_room && (row.measures.is_empty() || self.rows.cuts.insert(row.clone()));
        if is_new {
            let index = self.add_row(&row, least, f64::INFINITY);
            self.master.add_artificial(index, least.max(1.0).sqrt());
        }
        is_new
    }

    /// The index of a row to branch on. It is free until it is given bounds.
    pub fn branch_row(&mut self, row: &Row) -> usize {
        self.rows.branches.get(row).copied().unwrap_or_else(|| {
            let index = self.add_row(row, f64::NEG_INFINITY, f64::INFINITY);
            self.master.add_artificial(index, 1.0);
            self.rows.branches.insert(row.clone(), index);
            index
        })
    }

    fn add_row(&mut self, row: &Row, lower: f64, upper: f64) -> usize {
        let backlogs = row
            .backlogs
            .iter()
            .map(|(day, site, divisor)| (self.rows.backlogs[&(*day, *site)], 1.0 / f64::from(*divisor)));
        let routes = self.master.columns.iter().map(|(index, pattern)| {
            let own = row.measures.iter().filter(|(day, _)| *day == pattern.route.day);
            (*index, f64::from(own.map(|(_, measure)| measure.of(pattern)).sum::<u32>()))
        });
        let entries: Vec<(usize, f64)> = backlogs.chain(routes.filter(|(_, count)| *count > 0.0)).collect();
        let index = self.master.lp.add_row(lower, upper, &entries);
        row.measures.iter().for_each(|(day, measure)| self.rows.measures[*day].push((index, measure.clone())));
        index
    }

    pub fn point(&self, solution: &LpSolution) -> Point {
        let mut used = vec![Vec::new(); self.rows.measures.len()];
        self.master.used(solution).for_each(|(pattern, value)| used[pattern.route.day].push((pattern.clone(), value)));
        Point {
            used,
            backlogs: self.rows.backlogs.iter().map(|(place, index)| (*place, solution.values[*index])).collect(),
        }
    }

    pub fn thin_out(&mut self, solution: &LpSolution) {
        let kept = ROUTES_PER_ROW * self.master.lp.rows();
        if self.master.columns.len() > 2 * kept {
            self.master.thin_out(solution, kept, |pattern, stays| _ = stays || self.rows.routes.remove(&pattern.route));
        }
    }
}

impl Rows<'_> {
    /// The column of a route that the master does not have yet.
    pub fn column(&mut self, route: Route) -> Option<Column<Pattern>> {
        let pattern = Pattern::new(self.instance, &self.sites[route.day], route)?;
        self.routes.insert(pattern.route.clone()).then(|| {
            let entries =
                self.measures[pattern.route.day].iter().map(|(row, measure)| (*row, f64::from(measure.of(&pattern))));
            Column {
                cost: self.instance.cost(&pattern.route),
                entries: entries.filter(|(_, count)| *count > 0.0).collect(),
                payload: pattern,
            }
        })
    }

    /// A day's measures, each with its row.
    pub fn measures(&self, day: usize) -> &[(usize, Measure)] {
        &self.measures[day]
    }

    /// `duals` has one for each of the day's measures.
    pub fn reduced_cost(&self, route: &Route, duals: &[f64]) -> f64 {
        let Some(pattern) = Pattern::new(self.instance, &self.sites[route.day], route.clone()) else {
            return f64::INFINITY;
        };
        let priced = self.measures[route.day].iter().zip(duals).filter(|(_, dual)| **dual != 0.0);
        self.instance.cost(route)
            - priced.map(|((_, measure), dual)| dual * f64::from(measure.of(&pattern))).sum::<f64>()
    }
}

/// A guess at what moving one person costs: a share of a full trip, and of the stop.
fn fair_price(instance: &Instance, day: usize, site: usize) -> f64 {
    let (need, (out, home)) = (&instance.days[day].needs[site], instance.radial_nm[site]);
    let prices = instance.days[day].shifts.iter().map(|shift| {
        let vessel = &shift.vessel;
        let sailing = vessel.sailing_cost_per_h * (out + home) / vessel.speed_kn;
        (vessel.day_rate + sailing) / (2.0 * vessel.seats as f64)
            + 0.15 * sailing / f64::from(need.deliver + need.request)
    });
    1.1 * prices.fold(f64::INFINITY, f64::min)
}

/// A little more than a person is likely to cost, and more than any schedule costs.
fn penalty_and_ceiling(instance: &Instance) -> (f64, f64) {
    let farthest_nm = instance.radial_nm.iter().map(|(out, home)| out + home).fold(0.0, f64::max);
    let (mut penalty, mut ceiling) = (0.0_f64, instance.fixed_cost + 1.0);
    for day in &instance.days {
        ceiling +=
            instance.rules.waiting_cost_per_day * day.needs.iter().map(|need| f64::from(need.beds.max(0))).sum::<f64>();
        for shift in &day.shifts {
            let (vessel, per_h) = (&shift.vessel, shift.vessel.sailing_cost_per_h.max(shift.vessel.service_cost_per_h));
            penalty = penalty.max(vessel.day_rate + per_h * (1.0 + farthest_nm / vessel.speed_kn).min(26.0));
            ceiling += shift.members.len() as f64 * (vessel.day_rate + 26.0 * per_h);
        }
    }
    (2.0 * penalty.max(instance.rules.waiting_cost_per_day), ceiling)
}
