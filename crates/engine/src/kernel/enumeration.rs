//! What a bound rules out by reduced costs, and listing the columns that are left (Baldacci, Christofides and
//! Mingozzi 2008).

use super::decomposition::{Decomposition, Request};
use super::lagrangian::Certificate;
use super::node::Active;
use super::pool::List;
use super::worker::Worker;
use crate::run::Run;
use crate::watch::Phase;

/// An enumeration may always take this long.
const LEAST_BUDGET_S: f64 = 0.01;
/// After a failure, the next try is at this share of the reach. It creeps up again while none is made.
const RETREAT: f64 = 0.6;
const CREEP: f64 = 1.02;
/// A split by cost must prove at least this share of the way from the node's own bound to its cutoff.
const LEAST_SLICE: f64 = 0.15;

/// What a thread has learnt of how far columns can be listed.
pub struct Experience {
    reach: f64,
    wasted_s: f64,
}

impl Default for Experience {
    fn default() -> Self {
        Self { reach: f64::INFINITY, wasted_s: 0.0 }
    }
}

impl<D: Decomposition> Worker<'_, D> {
    /// Drops all that no schedule under the cutoff can use. Gives whether the node has just got its list.
    pub fn fix(&mut self, node: &mut Active<D>, certificate: &Certificate, run: &Run) -> bool {
        let (_phase, kernel) = (run.phase(Phase::Enumeration), self.kernel);
        let cutoff = node.cutoff(kernel, run) + self.tolerance(&node.master);
        // Read last, since another thread may lower it.
        node.domain.cap = node.domain.cap.min(run.cutoff());
        let (reach, Active { domain, master, .. }) = (cutoff - certificate.floor, &mut *node);
        let duals = master.view(&certificate.duals);
        let mut is_new = false;
        if let Some(list) = &mut domain.list {
            list.narrow(kernel.decomposition, &duals, reach, &kernel.memory);
        } else {
            kernel.decomposition.fix(&mut self.pricer, &mut domain.rules, &duals, reach, run);
            self.enumeration.reach *= CREEP;
            if reach <= self.enumeration.reach
                && let Some(list) = self.enumerate(node, certificate, reach, run)
            {
                self.adopt(node, list);
                is_new = true;
            }
        }
        self.narrow_whole_numbers(node, certificate, cutoff - certificate.plain_floor);
        is_new
    }

    /// The cheap part of a node whose columns are too many to list: a ceiling, and the list of all under it.
    /// The best schedule is mostly there, and the rest then need no search.
    pub fn cheap_part(&mut self, node: &Active<D>, certificate: &Certificate, run: &Run) -> Option<(f64, List<D>)> {
        let (_phase, kernel, floor) = (run.phase(Phase::Enumeration), self.kernel, certificate.floor);
        let (proven, full) = ((node.bound - floor).max(0.0), node.value(kernel) + node.gap(kernel, run) - floor);
        // Without a schedule the gap is a guess, which has to grow with what is proven.
        let full = if run.best_cost().is_finite() { full } else { full.max(3.0 * proven) };
        let (mut reach, mut best) = (proven + LEAST_SLICE * full, None);
        while reach < full && reach <= self.enumeration.reach {
            let Some(list) = self.enumerate(node, certificate, reach + self.tolerance(&node.master), run) else {
                break;
            };
            let is_short = 8 * list.count() < kernel.parameters.list_limit;
            best = Some((floor + reach, list));
            reach = if is_short { 1.5 * reach } else { full };
        }
        best
    }

    pub fn adopt(&self, node: &mut Active<D>, list: List<D>) {
        node.master.restrict(|column| self.kernel.decomposition.is_proper(column));
        node.domain.list = Some(list);
    }

    fn enumerate(&mut self, node: &Active<D>, certificate: &Certificate, reach: f64, run: &Run) -> Option<List<D>> {
        let (kernel, began_s, master) = (self.kernel, run.clock_s(), &node.master);
        let parameters = &kernel.parameters;
        let budget_s = LEAST_BUDGET_S + parameters.enumeration_share * (began_s - self.began_s);
        if parameters.list_limit == 0 || self.enumeration.wasted_s > budget_s || kernel.memory_share() > 0.75 {
            return None;
        }
        let request = Request {
            duals: &master.view(&certificate.duals),
            rules: &node.domain.rules,
            stage: parameters.stages - 1,
            tolerance: self.tolerance(master),
            point: &master.point(&kernel.program, false, node.domain.depth),
            run: &run.for_work(2.0 * budget_s + 10.0 * self.exact_pricing_s),
        };
        let columns = kernel.decomposition.enumerate(&mut self.pricer, &request, reach, parameters.list_limit);
        run.log(|| format!("enumeration within {reach:.2}: {:?} columns", columns.as_ref().map(Vec::len)));
        if columns.is_none() {
            self.enumeration.reach = RETREAT * reach;
            self.enumeration.wasted_s += run.clock_s() - began_s;
        }
        Some(List::new(kernel.decomposition, columns?, &kernel.memory))
    }

    /// Narrows the whole rows and variables that would cost more than `room` to move far from their best bounds.
    fn narrow_whole_numbers(&self, node: &mut Active<D>, certificate: &Certificate, room: f64) {
        let (program, master, duals) = (&self.kernel.program, &mut node.master, &certificate.duals);
        let narrowed = |rate: f64, (lower, upper): (f64, f64)| {
            let reach = (room / rate.abs() + 1e-9).floor();
            (reach >= 0.0 && reach < upper - lower).then_some(if rate > 0.0 {
                (lower, lower + reach)
            } else {
                (upper - reach, upper)
            })
        };
        for (row, _) in program.rows.iter().enumerate().filter(|(_, row)| row.is_whole) {
            if let Some((lower, upper)) = narrowed(duals[row], master.lp.row_bounds(row)) {
                master.narrow_row(row, lower, upper);
            }
        }
        for (index, _) in program.variables.iter().enumerate().filter(|(_, variable)| variable.is_whole) {
            let own = master.lp.columns()[index];
            let reduced = own.cost - master.lp.entries().dot(index, duals);
            if let Some((lower, upper)) = narrowed(reduced, (own.lower, own.upper)) {
                master.narrow_variable(index, lower, upper);
            }
        }
    }
}
