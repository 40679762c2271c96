//! Branch-cut-and-price, as a plug-in of the kernel. A column is one vessel's day: its trips, stops and head counts.
//!
//! On a day whose windows hardly bind, columns are single trips at first, and the vessels only lend them their hours.
//! That relaxation is far easier to price and to solve. Where its trips cannot be shared among the vessels, the node
//! goes over to whole days.

mod branch;
mod cuts;
mod found;
mod label;
mod loadings;
mod master;
mod network;
mod packing;
mod pricer;
mod prices;
mod rows;
mod solution;
mod subsets;
#[cfg(test)]
mod tests;
mod windows;

use rustc_hash::FxHashSet;

pub use self::master::Master;
use self::pricer::Pricer;
use self::rows::{Column, Row, Unit};
use self::solution::Solution;
use crate::parameters::PARAMETERS;
use offing_engine::kernel::{Cut, Decomposition, Family, News, Point, Priced, Request, Verdict};
use offing_engine::run::Run;

impl Decomposition for Master<'_> {
    type Column = Column;
    type Row = Row;
    /// The loose days that have gone over to whole days.
    type Rules = Vec<usize>;
    /// Every branch is a row.
    type Decision = std::convert::Infallible;
    type Pricer = Pricer;

    fn pricer(&self) -> Pricer {
        Pricer::new(self)
    }

    fn cost(&self, column: &Column) -> f64 {
        column.cost
    }

    fn block(&self, column: &Column) -> usize {
        2 * (self.days[column.route.day].networks.start + column.route.shift) + column.unit as usize
    }

    fn entries(&self, column: &Column, entries: &mut Vec<(usize, f64)>) {
        let measures = self.days[column.route.day].measures.iter();
        entries.extend(measures.map(|(row, measure)| (*row, measure.of(column))).filter(|(_, value)| *value != 0.0));
    }

    fn coefficient(&self, row: &Row, column: &Column) -> f64 {
        row.measures.iter().filter(|(day, _)| *day == column.route.day).map(|(_, measure)| measure.of(column)).sum()
    }

    fn variables_in(&self, row: &Row) -> Vec<(usize, f64)> {
        row.coefficients().collect()
    }

    fn decide(&self, _: &mut Vec<usize>, decision: &Self::Decision) {
        match *decision {}
    }

    fn allows(&self, refined: &Vec<usize>, column: &Column) -> bool {
        column.unit == self.unit(refined, column.route.day)
    }

    fn seeds(&self, news: News) -> Vec<Column> {
        let mut routes = std::mem::take(&mut *self.incumbent.met.lock());
        routes.extend((news != News::Nothing).then(|| self.incumbent.best_routes()).flatten().unwrap_or_default());
        let mut seen = FxHashSet::default();
        routes.retain(|route| seen.insert(route.clone()));
        seen.clear();
        let trips = routes
            .iter()
            .filter(|route| self.days[route.day].is_loose())
            .flat_map(packing::unpack)
            .filter(|trip| seen.insert(trip.clone()));
        let trips: Vec<Column> = trips.filter_map(|trip| self.column(trip, Unit::Trip)).collect();
        // A pool forgets its oldest columns first.
        trips.into_iter().chain(routes.into_iter().filter_map(|route| self.column(route, Unit::Day))).collect()
    }

    fn price(&self, pricer: &mut Pricer, request: &Request<Self>) -> Priced<Column> {
        pricer.price(self, request)
    }

    fn refine(&self, _: &mut Pricer, refined: &mut Vec<usize>, point: &Point<Self>) -> bool {
        let (solution, before) = (Solution::new(self, point), refined.len());
        for day in 0..self.days.len() {
            if self.unit(refined, day) == Unit::Trip && solution.needs_whole_days(day) {
                refined.push(day);
            }
        }
        refined.len() > before
    }

    /// A branch on the charters gains far more than cuts do, so it does not wait for many rounds of them.
    fn separate(&self, pricer: &mut Pricer, point: &Point<Self>, family: Family) -> Vec<Cut<Row>> {
        let solution = Solution::new(self, point);
        let is_early = branch::has_fractional_charters(&solution);
        if family != Family::Robust || (is_early && pricer.early_cut_rounds >= PARAMETERS.early_cut_rounds) {
            return Vec::new();
        }
        pricer.early_cut_rounds += usize::from(is_early);
        cuts::separate(&solution)
    }

    fn examine(&self, _: &mut Pricer, _: &Vec<usize>, point: &Point<Self>, run: &Run) -> Verdict<Self> {
        let solution = Solution::new(self, point);
        let overloads: Vec<Cut<Row>> = (0..self.days.len()).flat_map(|day| solution.overloads(day)).collect();
        if !overloads.is_empty() {
            return Verdict::Cuts(overloads);
        }
        self.incumbent.give_hint(solution.favoured_routes());
        if solution.whole_routes().is_some_and(|routes| self.incumbent.offer(routes, run)) {
            return Verdict::Whole;
        }
        branch::split(&solution)
    }
}
