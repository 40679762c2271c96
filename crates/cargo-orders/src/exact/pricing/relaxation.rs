//! The cheapest ng-routes of a network: exactly, by bidirectional labelling (Righini and Salani 2006), or by a heuristic.

use super::super::PROOF;
use super::super::column::{Column, has_cycle};
use super::Round;
use super::graph::Graph;
use super::neighbourhoods::Neighbourhoods;
use super::sweep::{Breadth, Completion, Halt, Id, Setting, Sweep};
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;

/// A route of the relaxation, with its reduced cost there.
pub type Found = (f64, Vec<usize>);

/// What the joins of two sweeps give.
pub struct Cheapest {
    /// In order. No route is cheaper than the first.
    pub routes: Vec<Found>,
    /// By job, and at most the limit. Every route has a job whose figure is no more than its own reduced cost.
    pub by_job: Vec<f64>,
}

/// The labels of both directions, up to where they meet.
pub struct Halves<'a> {
    forward: Sweep<'a>,
    backward: Sweep<'a>,
    /// That of the backward labels.
    midpoint: f64,
    threads: usize,
}

impl<'a> Halves<'a> {
    /// The forward labels cover `share` of the range.
    pub fn new(
        graphs: &'a [Graph; 2],
        neighbourhoods: &'a Neighbourhoods,
        (share, breadth): (f64, Breadth),
        threads: usize,
        Round { limit, run, .. }: Round,
    ) -> Result<Self, Halt> {
        let sweep = |(graph, midpoint), threads| {
            let mut sweep = Sweep::new(Setting::new(graph, neighbourhoods, breadth), Some(limit), threads);
            sweep.advance(midpoint, run).map(|()| sweep)
        };
        if graphs[1].mirrors(&graphs[0]) {
            let midpoint = 0.5 * graphs[1].range;
            let backward = sweep((&graphs[1], midpoint), threads)?;
            return Ok(Self { forward: backward.mirrored(graphs[0].root().cost), backward, midpoint, threads });
        }
        let midpoints = [share, 1.0 - share].map(|share| share * graphs[0].range);
        let sweeps = map_on_threads(threads, graphs.iter().zip(midpoints), run, |half| sweep(half, threads / 2));
        let mut sweeps = sweeps.ok_or(Halt::Unfinished)?.into_iter();
        let mut next = || sweeps.next().unwrap_or(Err(Halt::Unfinished));
        Ok(Self { forward: next()?, backward: next()?, midpoint: midpoints[1], threads })
    }

    pub fn labels(&self) -> usize {
        self.forward.size() + self.backward.size()
    }

    /// How many times as many labels the forward half has.
    pub fn imbalance(&self) -> f64 {
        (self.forward.size() + 100) as f64 / (self.backward.size() + 100) as f64
    }

    /// About `most` of the cheapest routes under `limit`.
    pub fn cheapest(&self, most: usize, limit: f64, run: &Run) -> Option<Cheapest> {
        cheapest([&self.forward, &self.backward], self.midpoint, most, limit, self.threads, run)
    }

    /// All backward labels that end a route under `limit`: the completion bounds of forward labels.
    pub fn completions(mut self, limit: f64, run: &Run) -> Result<Sweep<'a>, Halt> {
        self.backward.share_among(self.threads, Some(limit));
        self.backward.finish(self.midpoint, Completion { other: &self.forward, limit }, run)?;
        Ok(self.backward)
    }
}

/// Some cheap routes under `limit`, in order, from backward labels of which few are kept.
pub fn heuristic(
    graphs: &[Graph; 2],
    neighbourhoods: &Neighbourhoods,
    stage: usize,
    limit: f64,
    run: &Run,
) -> Vec<Found> {
    let breadth = Breadth {
        buckets: PROOF.heuristics[stage].buckets,
        width: Some(PROOF.heuristics[stage].width),
        is_hasty: true,
    };
    let [forward, mut backward] =
        [0, 1].map(|way| Sweep::new(Setting::new(&graphs[way], neighbourhoods, breadth), None, 1));
    // What it has when it is cut short will do.
    _ = backward.advance(f64::INFINITY, run);
    cheapest([&forward, &backward], f64::INFINITY, PROOF.harvest, limit, 1, run).map_or(Vec::new(), |own| own.routes)
}

/// Whether each leg is on a route under `limit`, by the stops at its ends (Irnich et al. 2010).
pub fn needed_legs(
    forward: &Graph,
    completions: &Sweep,
    Round { limit, run, .. }: Round,
    threads: usize,
) -> Result<Vec<bool>, Halt> {
    let setting = Setting::new(forward, completions.setting.neighbourhoods, Breadth::EXACT);
    let mut sweep = Sweep::new(setting, None, threads).noting_legs();
    sweep.finish(f64::NEG_INFINITY, Completion { other: completions, limit }, run)?;
    Ok(sweep.sailed_legs())
}

/// Joins each backward label where it passes the midpoint, or comes to the base. The best routes are much alike, so the
/// labels of one stop give only a few of them.
fn cheapest(
    [forward, backward]: [&Sweep; 2],
    midpoint: f64,
    most: usize,
    limit: f64,
    threads: usize,
    run: &Run,
) -> Option<Cheapest> {
    let (graph, base) = (backward.setting.graph, backward.setting.graph.network.base());
    let most_of_a_stop = (PROOF.stop_share * most).div_ceil(base);
    let keep_cheapest = |joins: &mut Vec<(f64, Id, Id)>, most: usize| {
        joins.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        joins.truncate(most);
    };
    // The joins of one stop, and the least costs of those that are charged to each job.
    let join_at = |stop: usize| {
        let (mut limit, mut own, mut charged) = (limit, Vec::new(), Vec::new());
        for id in backward.ids_at(stop) {
            let label = backward.label(id);
            for leg in backward.legs(id).filter(|leg| forward.may_complete(label, leg, limit)) {
                let progress = graph.progress(label, leg);
                if (leg.to as usize == base || progress > midpoint)
                    && let Some(memory) = backward.recalled(id, leg)
                    && let Some((cost, head)) = forward.complete((label, leg), (progress, memory), limit, false)
                {
                    charged.extend((stop == base).then_some((leg.to as usize, cost)));
                    own.push((cost, head, id));
                }
            }
            if own.len() >= 2 * most_of_a_stop {
                keep_cheapest(&mut own, most_of_a_stop);
                limit = own[own.len() - 1].0;
            }
            (id.index % 128 != 127 || !run.stopped()).then_some(())?;
        }
        keep_cheapest(&mut own, most_of_a_stop);
        charged.extend(own.first().filter(|_| stop != base).map(|join| (stop, join.0)));
        Some((own, charged))
    };
    let by_stop = match threads > 1 && backward.size() > PROOF.few_labels {
        true => map_on_threads(threads, 0..base + 1, run, join_at)?,
        false => (0..=base).map(join_at).collect(),
    };
    let (mut joins, mut by_job) = (Vec::new(), vec![limit; base]);
    for own in by_stop {
        let (own, charged) = own?;
        joins.extend(own);
        charged.into_iter().for_each(|(job, cost)| by_job[job] = by_job[job].min(cost));
    }
    keep_cheapest(&mut joins, most.max(base));
    let route = |(cost, head, tail): (f64, Id, Id)| {
        let mut jobs = Vec::from_iter(forward.jobs(head));
        jobs.reverse();
        jobs.extend(backward.jobs(tail));
        (cost, jobs)
    };
    Some(Cheapest { routes: joins.into_iter().map(route).collect(), by_job })
}

/// The columns of a route. One with a cycle costs what the relaxation says.
pub fn columns(graphs: &[Graph; 2], (reduced_cost, jobs): &Found) -> Vec<Column> {
    let [forward, backward] = graphs;
    let (network, base) = (forward.network, forward.network.base());
    if !has_cycle(jobs) {
        return Column::all(network.instance, network.index, jobs).collect();
    }
    let extend = |label, job: &usize| {
        backward.extend(&label, backward.legs(label.stop as usize).iter().find(|leg| leg.to as usize == *job)?)
    };
    let booking = || {
        let label = jobs.iter().rev().try_fold(backward.root(), extend)?;
        let home = backward.legs(jobs[0]).iter().find(|leg| leg.to as usize == base)?;
        Some(backward.join(&label, home, &forward.root())?.1)
    };
    let column = booking().map(|booking| {
        let free = Column::with_cycle(network.instance, network.index, jobs.clone(), 0.0, booking);
        let cost = reduced_cost - forward.prices.reduced_cost(&free);
        Column::with_cycle(network.instance, network.index, free.jobs, cost, booking)
    });
    Vec::from_iter(column)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use serde_json::json;

    use super::super::super::tests::{random_rows, reversible_plan, with_trips};
    use super::super::Prices;
    use super::*;
    use offing_engine::Rng;
    use offing_engine::kernel::Duals;

    #[test]
    fn threads_that_share_a_pass_find_the_same_least_cost_and_lose_no_leg_of_a_cheap_route() {
        let mut labels = 0;
        for seed in 0..6 {
            let (mut plan, rng) = (reversible_plan(seed, 50), &mut Rng::seed_from_u64(seed));
            plan["vessels"][0]["capacity_t"] = json!(200);
            plan["orders"][0]["direction"] = json!(["deliver", "collect"][seed as usize % 2]);
            with_trips(&plan, |trips, run| {
                let (added, rules) = (random_rows(trips, 8.0, rng), &trips.root_rules());
                let dual = |row: usize| if row < 50 { rng.random_range(8.0..24.0) } else { 0.0 };
                let rows = &Vec::from_iter((0..trips.master.program.rows.len()).map(dual));
                let duals = &Duals { rows, added: added.iter().map(|(row, dual)| (row, *dual)).collect() };
                let round = Round { prices: &Prices::new(trips, duals), rules, limit: 1e3, run };
                let resources = trips.pricing.inexperience()[0].resources;
                let graphs = [false, true].map(|is_backward| trips.pricing.graph(0, round, resources, is_backward));
                let [alone, shared] = [1, 4].map(|threads| {
                    let neighbourhoods = rules.neighbourhoods.as_ref().unwrap();
                    Halves::new(&graphs, neighbourhoods, (0.5, Breadth::EXACT), threads, round).unwrap()
                });
                labels += shared.labels();
                let [routes, others] = [&alone, &shared].map(|own| own.cheapest(20, round.limit, run).unwrap().routes);
                assert!((routes[0].0 - others[0].0).abs() < 1e-9, "{seed}");

                let round = Round { limit: routes[routes.len() - 1].0 + 1e-6, ..round };
                let is_kept =
                    needed_legs(&graphs[0], &shared.completions(round.limit, run).unwrap(), round, 4).unwrap();
                let keeps = |leg: &[usize]| is_kept[51 * leg[0] + leg[1]];
                assert!(routes.iter().all(|(_, jobs)| jobs.windows(2).all(keeps)), "{seed}");
            });
        }
        assert!(labels > 100_000, "{labels}");
    }
}
