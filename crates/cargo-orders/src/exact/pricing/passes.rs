//! The ways to price one network.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::super::PROOF;
use super::super::bits::Bits;
use super::super::column::Column;
use super::batch::columns_of;
use super::calls::Calls;
use super::completion::Completions;
use super::core_legs::CoreLegs;
use super::elementary::{self, Bounds, Goal, Pass};
use super::graph::{Graph, Resources};
use super::places::Places;
use super::relaxation::{self, Cheapest, Halves};
use super::sweep::Breadth;
use super::{BOUNDING_STAGE, Experience, HASTY_STAGES, Harvest, Pricing, Round, STAGES};
use offing_engine::turns::with_spare_threads;

impl Pricing<'_> {
    /// The networks that gave columns last go first, and the rest are left alone if those give enough.
    pub(super) fn price_by_heuristic(&self, round: Round, stage: usize, experience: &mut [Experience]) -> Vec<Harvest> {
        let (mut order, mut columns) = (Vec::from_iter(0..self.networks.len()), Vec::new());
        order.sort_by_key(|index| experience[*index].barren_rounds);
        let Some(neighbourhoods) = &round.rules.neighbourhoods else { return Vec::new() };
        for (rank, index) in order.into_iter().enumerate() {
            let barren_rounds = &mut experience[index].barren_rounds;
            if !columns.is_empty() && (*barren_rounds > 0 || rank >= PROOF.networks_a_round) {
                *barren_rounds = barren_rounds.saturating_sub(1);
                continue;
            }
            let own = match self.places_of(index).filter(|_| stage == 0) {
                Some(places) => {
                    self.price_by_calls((index, places), round, stage, &mut experience[index], &false.into(), 1).columns
                }
                None if stage > 0 && !experience[index].core.is_empty() => {
                    self.price_core(index, round, &experience[index]).unwrap_or_default()
                }
                None => {
                    let resources = Resources { time: experience[index].resources.time, ..Resources::ALL };
                    let (network, shortlist) = (&self.networks[index], &self.networks[index].nearest_before);
                    let [forward, backward] = [false, true]
                        .map(|is_backward| Graph::without_legs(network, round.prices, resources, is_backward));
                    let mut graphs = [forward, backward.with_legs(round.rules, Some(shortlist))];
                    graphs[1].thin_out(PROOF.heuristics[stage].legs);
                    let found = relaxation::heuristic(&graphs, neighbourhoods, stage, round.limit, round.run);
                    columns_of(&graphs, &found, round).0
                }
            };
            experience[index].barren_rounds = if own.is_empty() { PROOF.networks_a_round } else { 0 };
            columns.extend(own);
        }
        vec![Harvest { columns, ..Harvest::default() }]
    }

    fn price_core(&self, index: usize, round: Round, experience: &Experience) -> Option<Vec<(f64, Column)>> {
        let network = &self.networks[index];
        let graphs = [false, true].map(|is_backward| {
            Graph::without_legs(network, round.prices, experience.resources, is_backward)
                .with_legs(round.rules, Some(&experience.core.shortlist(network, is_backward)))
        });
        let breadth = (
            experience.midpoint,
            Breadth { width: Some(PROOF.narrow_width), buckets: PROOF.core_buckets, is_hasty: false },
        );
        let found = with_spare_threads(|threads| {
            let threads = if experience.labels > PROOF.many_labels { threads } else { 1 };
            let halves = Halves::new(&graphs, round.rules.neighbourhoods.as_ref()?, breadth, threads, round).ok()?;
            Some(halves.cheapest(PROOF.harvest, round.limit, round.run)?.routes)
        })?;
        Some(columns_of(&graphs, &found, round).0)
    }

    /// With a `width` it is a heuristic.
    pub(super) fn price_both_ways(
        &self,
        index: usize,
        round: Round,
        width: Option<usize>,
        experience: &mut Experience,
        has_columns: &AtomicBool,
        threads: usize,
    ) -> Harvest {
        let Some(neighbourhoods) = &round.rules.neighbourhoods else { return Harvest::default() };
        loop {
            let graphs = [false, true].map(|is_backward| self.graph(index, round, experience.resources, is_backward));
            let halves = match Halves::new(
                &graphs,
                neighbourhoods,
                (experience.midpoint, Breadth { width, ..Breadth::EXACT }),
                threads,
                round,
            ) {
                Ok(halves) => halves,
                Err(halt) if experience.learns_from(halt) => continue,
                Err(_) => return Harvest::default(),
            };
            if width.is_none() || halves.labels() < PROOF.few_labels {
                experience.labels = halves.labels();
            }
            let shift = (PROOF.midpoint_step * halves.imbalance().ln()).clamp(-0.1, 0.1);
            experience.midpoint = (experience.midpoint - shift).clamp(0.02, 0.98);
            let Some(Cheapest { routes: mut found, by_job }) =
                halves.cheapest(PROOF.core_routes, CoreLegs::reach(round.prices), round.run)
            else {
                return Harvest::default();
            };
            experience.core.note(&found);
            found.truncate(
                found.partition_point(|(cost, _)| *cost < round.limit).min(PROOF.harvest.max(graphs[0].stops.len())),
            );
            let (columns, breaks_a_rule) = columns_of(&graphs, &found, round);
            let least = found.first().map_or(round.limit, |(cost, _)| *cost);
            let all = Resources { stops: experience.resources.stops, ..Resources::ALL };
            if breaks_a_rule && std::mem::replace(&mut experience.resources, all) != all && columns.is_empty() {
                continue;
            }
            if width.is_some() {
                return Harvest { columns, ..Harvest::default() };
            }
            let is_settled = !columns.is_empty() || least >= round.limit || has_columns.load(Relaxed);
            if is_settled || graphs[0].stops.len() > Bits::CAPACITY {
                return Harvest { columns, least: Some(least), by_job };
            }
            let harvest = match halves.completions(round.limit, round.run) {
                Ok(backward) => {
                    let graph = &self.graph(index, round, Resources::ALL, false);
                    widening(graph, round, &PROOF.beams, threads, |_| Bounds::Backward(&backward))
                }
                Err(halt) if experience.learns_from(halt) => continue,
                Err(_) => Harvest::default(),
            };
            return Harvest { least: Some(harvest.least.map_or(least, |own| own.max(least))), by_job, ..harvest };
        }
    }

    /// Once another network has given columns, it only gives the bound that it has at a glance.
    pub(super) fn price_by_calls(
        &self,
        (index, places): (usize, &Places),
        round: Round,
        stage: usize,
        experience: &mut Experience,
        has_columns: &AtomicBool,
        threads: usize,
    ) -> Harvest {
        let (graph, (work, widths)) =
            (&self.graph(index, round, Resources::ALL, false), PROOF.by_calls[stage.min(STAGES)]);
        if stage > 0 || experience.barren_rounds > 0 || experience.multipliers == [0.0; 2] {
            experience.multipliers = Completions::tuned(graph, places, work / 8, experience.multipliers, 2 + stage);
        }
        let completions = Completions::new(graph, places, work, experience.multipliers);
        let calls = &Calls { completions, may_return: stage >= HASTY_STAGES };
        let least = calls.completions.least(round.limit);
        if least >= round.limit || (stage != BOUNDING_STAGE && has_columns.load(Relaxed)) {
            return Harvest { least: Some(least), ..Harvest::default() };
        }
        let harvest = widening(graph, round, widths, threads, |_| Bounds::Calls(calls));
        Harvest {
            least: Some(harvest.least.filter(|_| calls.may_return).map_or(least, |own| own.max(least))),
            ..harvest
        }
    }

    pub(super) fn price_short_trips(&self, index: usize, round: Round, stage: usize, threads: usize) -> Harvest {
        let graph = &self.graph(index, round, Resources::ALL, false);
        let widths = match stage {
            ..=HASTY_STAGES => &PROOF.beams[stage - 1..stage],
            _ => &PROOF.beams[HASTY_STAGES..],
        };
        widening(graph, round, widths, threads, |width| self.packer(index, graph, round.rules, width))
    }
}

/// Elementary labelling in ever wider beams, until one finds columns or proves enough.
fn widening<'a>(
    graph: &Graph,
    round: Round,
    widths: &[usize],
    threads: usize,
    bounds: impl Fn(usize) -> Bounds<'a>,
) -> Harvest {
    let (Round { rules, limit, .. }, mut harvest) = (round, Harvest::default());
    for width in widths.iter().copied() {
        let pass = Pass { graph, rules, width, limit, goal: Goal::Cheapest, threads };
        let Some((columns, missed)) = elementary::label(pass, bounds(width), round.run) else { break };
        let least = columns.iter().fold(missed, |least, (cost, _)| cost.min(least));
        harvest = Harvest { columns, least: Some(least.max(harvest.least.unwrap_or(least))), ..harvest };
        if !harvest.columns.is_empty() || least >= round.limit {
            break;
        }
    }
    harvest
}
