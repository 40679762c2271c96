//! The routes of a solution, and the cuts that tell the model what it got wrong about them.

use super::{ArcFlow, Flow, LEAST_NUMBER, Terms, UNBOUNDED};
use crate::incumbent::Incumbent;
use crate::instance::{Charter, Departure, SPARE_M2, Stops};
use crate::voyages::cheapest_order;
use offing_engine::highs::Lp;

impl ArcFlow<'_> {
    pub(super) fn charters(&self, values: &[f64]) -> Vec<Charter> {
        let route = |flow: &Flow| {
            let next =
                |node: &usize| flow.arcs[*node].iter().position(|arc| values[*arc] > 0.5).filter(|next| *next > 0);
            let nodes = std::iter::successors(next(&0), next).take(self.sites.len());
            let stops: Stops = nodes.map(|node| self.sites[node] as u16).collect();
            (!stops.is_empty()).then_some(Departure { day: flow.day, stops })
        };
        let weeks = self.flows.chunk_by(|a, b| a.vessel == b.vessel);
        let charters =
            weeks.map(|flows| Charter { class: flows[0].class, departures: flows.iter().filter_map(route).collect() });
        charters.filter(|charter| !charter.departures.is_empty()).collect()
    }

    /// Ties the true load, length, service days and shortfall of a route to its arcs, for every vessel and day.
    pub(super) fn cut(&self, stops: &Stops, incumbent: &Incumbent, lp: &mut Lp) {
        let instance = self.instance;
        let node = |site: usize| self.sites.binary_search(&site).unwrap_or(0);
        let nodes: Vec<usize> =
            [0].into_iter().chain(stops.iter().map(|site| node(usize::from(*site)))).chain([0]).collect();
        for flows in self.flows.chunk_by(|a, b| a.class == b.class) {
            let rates = instance.classes[flows[0].class].terms.rates;
            let mut served = Vec::new();
            let timing = instance.sail(&rates, stops.iter().copied(), |site, after| served.push((node(site), after)));
            let length = instance.length(timing.hours);
            let load_m2: f64 = stops.iter().map(|site| instance.needs[usize::from(*site)].m2).sum();
            let fits = load_m2 <= instance.classes[flows[0].class].terms.deck_m2 + SPARE_M2;
            // A dearer order of the same stops may not undercut the cheapest, which alone is in the bound's scope.
            let cheapest = cheapest_order(instance, rates, stops, incumbent.run);
            let whole = instance.timing(&rates, &cheapest).cost + instance.shortfall_cost(&rates, &cheapest, length);
            let shortfall = instance.shortfall_cost(&rates, stops, length).max(whole - timing.cost);
            for flow in flows {
                // The sum of `columns` is at least `amount` when all the route's arcs are sailed.
                let mut implies = |columns: Vec<usize>, amount: f64| {
                    let arcs = nodes.windows(2).map(|leg| (flow.arcs[leg[0]][leg[1]], -amount));
                    let terms: Terms = arcs.chain(columns.into_iter().map(|column| (column, 1.0))).collect();
                    lp.add_row(-amount * stops.len() as f64, UNBOUNDED, &terms);
                };
                let lengths = flow.lengths.iter().filter(|(own, _)| fits && *own >= length);
                implies(lengths.map(|(_, column)| *column).collect(), 1.0);
                let share = (shortfall / self.worst_shortfall(flow.class)).min(1.0);
                if instance.plan.prices_shortfall() && share > 0.1 * LEAST_NUMBER {
                    implies(vec![flow.shortfall], share);
                }
                for (node, after) in served.iter().filter(|_| instance.plan.rules.distinct_visit_days) {
                    implies(flow.service_days[*node].get(*after).copied().into_iter().collect(), 1.0);
                }
            }
        }
    }
}
