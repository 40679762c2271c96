//! The master problem: choose routes, at most one for each vessel and day, at least cost.
//!
//! With `λ` the columns and `w` those who are left overnight, each way at each platform, between 0 and its room:
//!
//! - backlog: `w(day) ≥ w(day − 1) + request − Σ moved · λ`
//! - the day's requests: `w(day) ≥ request − Σ min(moved, request) · λ`
//! - vessels: the columns of a shift take no more trips and hours than its `v` chartered vessels have
//!
//! Moving too many is allowed, since a stop can always be cut down. That keeps the duals from swinging in sign.

use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::network::{Network, Nodes, SPANS};
use super::rows::{Column, Count, Measure, Row, Unit};
use super::subsets::Tours;
use crate::incumbent::Incumbent;
use crate::instance::{Instance, Way};
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::Route;
use offing_engine::kernel::{Program, Variable};

pub struct Master<'a> {
    pub incumbent: &'a Incumbent<'a>,
    pub instance: &'a Instance,
    pub days: Vec<Day>,
    /// Each has two blocks: one of single trips, and one of whole days.
    pub networks: Vec<Network<'a>>,
    /// The variable of each day, site and way in which people can be left.
    backlogs: FxHashMap<(usize, usize, Way), usize>,
}

#[derive(Default)]
pub struct Day {
    /// The base, and then the platforms that are its nodes, in ascending order.
    pub sites: Vec<usize>,
    /// One for each shift, or none if there is nothing to sail for.
    pub networks: Range<usize>,
    /// Each measure of the static rows, and the row that it is in.
    pub measures: Vec<(usize, Measure)>,
    /// The variable of each shift's vessels.
    pub vessels: Vec<usize>,
    /// Only a loose day has its shortest tours.
    pub tours: Option<OnceLock<Tours>>,
}

impl Day {
    /// Whether its windows leave most orders of stops open, and it is small enough to price by subsets.
    pub fn is_loose(&self) -> bool {
        self.tours.is_some()
    }
}

impl<'a> Master<'a> {
    /// The error names the size that is too large to price.
    pub fn new(incumbent: &'a Incumbent) -> Result<(Self, Program), String> {
        let instance = &incumbent.instance;
        let mut master =
            Self { incumbent, instance, days: Vec::new(), networks: Vec::new(), backlogs: FxHashMap::default() };
        let (mut cells, mut tour_cells) = (0, 0);
        for (index, day) in instance.days.iter().enumerate() {
            let sites: Vec<usize> = [BASE].into_iter().chain(instance.worth_a_stop(index)).collect();
            let has_work = sites.len() > 1 || day.shifts.iter().any(|shift| shift.underway.is_some());
            let (first, shifts) = (master.networks.len(), if has_work { day.shifts.len() } else { 0 });
            cells += shifts * sites.len() * (sites.len() + 2 * SPANS);
            if sites.len() > Nodes::BITS as usize {
                return Err(format!("more than {} platforms may need a stop on day {}", Nodes::BITS - 1, index + 1));
            } else if cells > PARAMETERS.network_cells {
                return Err("the plan has too many days, platforms and types of vessel together".into());
            }
            master.networks.extend((0..shifts).map(|shift| Network::new(instance, index, shift, &sites)));
            let networks = &master.networks[first..];
            let seats = networks.iter().map(|network| network.seats).max().unwrap_or(0);
            if seats > PARAMETERS.most_seats {
                return Err(format!("more than {} seats may matter on one trip", PARAMETERS.most_seats));
            }
            let own_cells = Tours::cells(sites.len() - 1, seats);
            let is_loose = own_cells <= PARAMETERS.tour_cells_a_day.min(PARAMETERS.tour_cells - tour_cells)
                && networks.iter().map(Network::tightness).sum::<f64>() < PARAMETERS.loose_share * shifts as f64;
            tour_cells += if is_loose { own_cells } else { 0 };
            master.days.push(Day {
                sites,
                networks: first..first + shifts,
                tours: is_loose.then(OnceLock::new),
                ..Day::default()
            });
        }
        let (offset, ceiling) = (instance.fixed_cost, instance.ceiling());
        let mut program = Program { offset, ceiling, penalty: penalty(instance), ..Program::default() };
        for day in 0..instance.days.len() {
            master.add_fleet(&mut program, day);
            instance
                .platforms()
                .for_each(|site| Way::BOTH.into_iter().for_each(|way| master.add_demand(&mut program, day, site, way)));
        }
        Ok((master, program))
    }

    /// What the columns of a day are, where the days in `refined` have gone over to whole days.
    pub fn unit(&self, refined: &[usize], day: usize) -> Unit {
        if self.days[day].is_loose() && !refined.contains(&day) { Unit::Trip } else { Unit::Day }
    }

    pub fn backlog(&self, day: usize, site: usize, way: Way) -> Option<usize> {
        self.backlogs.get(&(day, site, way)).copied()
    }

    /// `None` if the route stops at a platform that is no node of its day.
    pub fn column(&self, route: Route, unit: Unit) -> Option<Column> {
        Column::new(self.instance, &self.days[route.day].sites, route, unit)
    }

    /// Those who asked from day `first` on are either moved or still left, and a stop moves no more of them than have asked.
    pub fn requests_since(&self, first: usize, last: usize, site: usize, way: Way) -> (Row, f64) {
        let (mut row, mut asked) = (Row::sum(self.backlog(last, site, way).into_iter()), 0);
        for day in first..=last {
            asked += self.instance.days[day].needs[site].demands[way].request;
            row.measures.extend(self.moved(day, site, way, Count::UpTo(asked)));
        }
        (row, f64::from(asked))
    }

    fn moved(&self, day: usize, site: usize, way: Way, count: Count) -> Option<(usize, Measure)> {
        self.days[day].sites.binary_search(&site).is_ok().then_some((day, Measure::People { site, way, count }))
    }

    fn add_fleet(&mut self, program: &mut Program, day: usize) {
        for (shift, index) in self.days[day].networks.clone().enumerate() {
            let network = &self.networks[index];
            let (members, a_day) = (network.shift.members.len() as f64, network.most_trips().max(1));
            let (fewest, hours) = (f64::from(network.shift.underway.is_some()), self.instance.hours_of(network.shift));
            let cost = network.shift.vessel.day_rate;
            for (unit, most) in [(Unit::Trip, members * a_day as f64), (Unit::Day, members)] {
                self.days[day]
                    .measures
                    .push((program.add_block(0.0, most), Measure::Columns { unit, shift: Some(shift) }));
            }
            let mut entries = Vec::new();
            for (measure, lent) in
                [(Measure::Slots { shift, a_day: a_day as u32 }, a_day as f64), (Measure::Hours { shift }, hours)]
            {
                entries.push((self.add_row(program, Row::of(day, measure), f64::NEG_INFINITY, 0.0), -lent));
            }
            self.days[day].vessels.push(program.add_variable(Variable {
                cost,
                lower: fewest,
                upper: members,
                is_whole: true,
                entries,
            }));
            if fewest > 0.0 {
                self.add_row(program, Row::of(day, Measure::Rest { shift }), 1.0, 1.0);
            }
        }
    }

    fn add_demand(&mut self, program: &mut Program, day: usize, site: usize, way: Way) {
        let demand = self.instance.days[day].needs[site].demands[way];
        if demand.most_left() > 0 {
            let (cost, upper) = (self.instance.night_cost(way), demand.most_left().into());
            let variable = Variable { cost, lower: 0.0, upper, is_whole: true, entries: Vec::new() };
            self.backlogs.insert((day, site, way), program.add_variable(variable));
        }
        if demand.request > 0 {
            let (row, least) = self.requests_since(day, day, site, way);
            let index = self.add_row(program, row, least, f64::INFINITY);
            program.rows[index].first_cap = fair_price(self.instance, day, site).filter(|_| !self.days[day].is_loose());
        }
        if demand.most > demand.request {
            let backlogs = [(day, 1), (day - 1, -1)].map(|(day, sign)| Some((self.backlog(day, site, way)?, sign, 1)));
            let measures = Vec::from_iter(self.moved(day, site, way, Count::ALL));
            let row = Row { measures, variables: backlogs.into_iter().flatten().collect() };
            self.add_row(program, row, f64::from(demand.request), f64::INFINITY);
        }
    }

    fn add_row(&mut self, program: &mut Program, row: Row, lower: f64, upper: f64) -> usize {
        let index = program.add_row(lower, upper);
        row.coefficients().for_each(|(variable, own)| program.variables[variable].entries.push((index, own)));
        row.measures.into_iter().for_each(|(day, measure)| self.days[day].measures.push((index, measure)));
        index
    }
}

/// Somewhat more than moving one person is likely to cost: a share of a full trip, and of the stop.
fn fair_price(instance: &Instance, day: usize, site: usize) -> Option<f64> {
    let (need, (out, home)) = (&instance.days[day].needs[site], instance.radial_nm[site]);
    let prices = instance.days[day].shifts.iter().map(|shift| {
        let vessel = &shift.vessel;
        let sailing = vessel.sailing_cost_per_h * (out + home) / vessel.speed_kn;
        PARAMETERS.first_cap
            * ((vessel.day_rate + sailing) / (2.0 * vessel.seats as f64) + 0.15 * sailing / f64::from(need.requests()))
    });
    prices.reduce(f64::min)
}

/// A little more than a person is likely to cost.
fn penalty(instance: &Instance) -> f64 {
    let farthest_nm = instance.radial_nm.iter().map(|(out, home)| out + home).fold(0.0, f64::max);
    let trips = instance.days.iter().flat_map(|day| &day.shifts).map(|shift| {
        let (vessel, per_h) = (&shift.vessel, shift.vessel.sailing_cost_per_h.max(shift.vessel.service_cost_per_h));
        vessel.day_rate + per_h * (1.0 + farthest_nm / vessel.speed_kn).min(26.0)
    });
    2.0 * trips.chain(Way::BOTH.map(|way| instance.night_cost(way))).fold(0.0, f64::max)
}
