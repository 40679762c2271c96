//! A solution of the master, and what cuts, branches and the search read from it.

use super::master::Master;
use super::rows::{Column, Measure, Row, Unit};
use super::{branch, packing};
use crate::instance::Way;
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::Route;
use offing_engine::kernel::{Cut, Point};
use offing_engine::{effort, fraction, members};

/// Nearer than this to a whole number, a count is whole.
const WHOLE: f64 = 1e-6;

pub struct Solution<'a, 'b> {
    pub master: &'a Master<'b>,
    pub point: &'a Point<'a, Master<'b>>,
    /// By day: the columns in use, and how much.
    pub used: Vec<Vec<(&'a Column, f64)>>,
}

pub fn is_whole(value: f64) -> bool {
    fraction(value) <= WHOLE
}

impl<'a, 'b> Solution<'a, 'b> {
    pub fn new(master: &'a Master<'b>, point: &'a Point<'a, Master<'b>>) -> Self {
        let mut used = vec![Vec::new(); master.days.len()];
        point.columns.iter().for_each(|(column, value)| used[column.route.day].push((*column, *value)));
        effort::spend(500 * point.columns.len() + 100 * used.len());
        Self { master, point, used }
    }

    pub fn backlog(&self, day: usize, site: usize, way: Way) -> f64 {
        self.master.backlog(day, site, way).map_or(0.0, |index| self.point.variable(index))
    }

    pub fn value(&self, row: &Row) -> f64 {
        let columns = row
            .measures
            .iter()
            .flat_map(|(day, measure)| self.used[*day].iter().map(|(column, value)| value * measure.of(column)));
        columns.chain(row.coefficients().map(|(index, own)| own * self.point.variable(index))).sum()
    }

    pub fn is_fractional(&self, day: usize) -> bool {
        self.used[day].iter().any(|(_, value)| !is_whole(*value))
    }

    /// The schedule that it is, if it uses every column whole and its trips can be shared among its vessels.
    pub fn whole_routes(&self) -> Option<Vec<Route>> {
        let mut days = 0..self.used.len();
        days.all(|day| !self.is_fractional(day)).then_some(())?;
        Some((0..self.used.len()).map(|day| self.routes_of(day)).collect::<Option<Vec<_>>>()?.concat())
    }

    fn routes_of(&self, day: usize) -> Option<Vec<Route>> {
        let copies = |(column, value): &(&'a Column, f64)| std::iter::repeat_n(&column.route, value.round() as usize);
        let routes = self.used[day].iter().flat_map(copies);
        if self.used[day].iter().all(|(column, _)| column.unit == Unit::Day) {
            return Some(routes.cloned().collect());
        }
        let shifts = self.master.days[day].vessels.iter().enumerate().map(|(shift, variable)| {
            let trips = routes.clone().filter(|route| route.shift == shift).collect();
            packing::pack(self.master.instance, trips, (self.point.variable(*variable) + WHOLE) as usize)
        });
        Some(shifts.collect::<Option<Vec<_>>>()?.concat())
    }

    /// The rows that it breaks of those which keep single trips within their vessels: each stops at a platform once, and
    /// has time for only so many long trips.
    pub fn overloads(&self, day: usize) -> Vec<Cut<Row>> {
        let (own, mut cuts) = (&self.master.days[day], Vec::new());
        for (shift, variable) in own.vessels.iter().enumerate() {
            let mut stops = vec![0.0; own.sites.len()];
            for (column, value) in self.used[day].iter().filter(|(column, _)| column.route.shift == shift) {
                members(column.visited()).for_each(|node| stops[node] += value);
            }
            let crowded =
                own.sites.iter().zip(stops).filter(|(_, stops)| *stops > self.point.variable(*variable) + 1e-5);
            let row = |measure, times: i32| Row { variables: vec![(*variable, -times, 1)], ..Row::of(day, measure) };
            cuts.extend(crowded.map(|(site, _)| row(Measure::Stops { site: *site, shift: Some(shift) }, 1)));
            let parts =
                (2..=PARAMETERS.most_parts).filter(|_| own.is_loose() && is_whole(self.point.variable(*variable)));
            let overruns = parts.map(|parts| row(Measure::Overruns { shift, parts }, parts as i32 - 1));
            cuts.extend(overruns.filter(|row| self.value(row) > PARAMETERS.least_violation));
        }
        cuts.into_iter().map(|row| Cut { row, lower: f64::NEG_INFINITY, upper: 0.0 }).collect()
    }

    /// Whether single trips can take the proof no further on this day.
    pub fn needs_whole_days(&self, day: usize) -> bool {
        let is_stuck =
            || (self.is_fractional(day) || self.routes_of(day).is_none()) && !branch::can_split_trips(self, day);
        self.overloads(day).is_empty() && (self.is_crowded(day) || is_stuck())
    }

    /// Whether windows keep more trips of a shift at sea at some moment than it has vessels.
    fn is_crowded(&self, day: usize) -> bool {
        let instance = self.master.instance;
        self.master.days[day].vessels.iter().enumerate().any(|(shift, variable)| {
            let trips = self.used[day].iter().filter(|(column, _)| column.route.shift == shift);
            let away = trips.filter_map(|(Column { route, .. }, value)| {
                let (shift, timing) = (instance.shift(route), instance.timing(route, &route.calls));
                if route.origin != BASE {
                    return Some((shift.opens(), instance.ready_in_port(route)?, *value));
                }
                let (timing, back) = (timing?, timing?.sail(shift, f64::NEG_INFINITY)?.1);
                Some((timing.latest.min(shift.closes() - timing.busy_h), back + instance.turnaround_h, *value))
            });
            let (away, vessels) = (Vec::from_iter(away), self.point.variable(*variable));
            let at =
                |moment: f64| away.iter().filter(|own| own.0 < moment && moment < own.1).map(|own| own.2).sum::<f64>();
            away.iter().any(|own| is_whole(vessels) && at(own.0 + 1e-6) > vessels + PARAMETERS.least_crowding)
        })
    }

    /// The columns in most use, as long as each has a vessel and mostly stops where the others do not.
    pub fn favoured_routes(&self) -> Vec<Route> {
        let (instance, mut routes) = (self.master.instance, Vec::<Route>::new());
        for used in &self.used {
            let mut used = used.clone();
            used.sort_by(|a, b| (a.0.route.origin == BASE).cmp(&(b.0.route.origin == BASE)).then(b.1.total_cmp(&a.1)));
            let (first, mut served) = (routes.len(), 0);
            for (column, value) in used {
                let (new, visited) = (&column.route, column.visited());
                if value <= 0.5 && 4 * (visited & served).count_ones() > visited.count_ones() {
                    continue;
                }
                let same: Vec<usize> =
                    (first..routes.len()).filter(|index| routes[*index].shift == new.shift).collect();
                let mut hosts = same.iter().filter(|_| column.unit == Unit::Trip && new.origin == BASE);
                match hosts.find_map(|index| Some((*index, instance.with_trip(&routes[*index], &new.calls).next()?))) {
                    Some((index, longer)) => routes[index] = longer,
                    None if same.len() < instance.shift(new).members.len() => routes.push(new.clone()),
                    None => continue,
                }
                served |= visited;
            }
        }
        routes
    }
}
