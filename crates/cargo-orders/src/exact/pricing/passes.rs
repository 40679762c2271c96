//! The ways to price one network.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::super::PROOF;
use super::super::bits::Bits;
use super::batch::columns_of;
use super::calls::Calls;
use super::completion::Completions;
use super::elementary::{self, Bounds, Goal, Pass};
use super::graph::{Graph, Resources};
use super::places::Places;
use super::relaxation::{self, Halves};
use super::{BOUNDING_STAGE, Experience, HASTY_STAGES, Harvest, Pricing, Round, STAGES};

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
                None => {
                    let resources = Resources { time: experience[index].resources.time, ..Resources::ALL };
                    let mut graphs = [
                        Graph::without_legs(&self.networks[index], round.prices, resources, false),
                        self.graph(index, round, resources, true),
                    ];
                    graphs[1].thin_out(PROOF.heuristics[stage].legs);
                    let found = relaxation::heuristic(&graphs, neighbourhoods, stage, round.limit, round.run);
                    columns_of(&graphs, &found, round).0
                }
            };
            experience[index].barren_rounds = if own.is_empty() { PROOF.networks_a_round } else { 0 };
            columns.extend(own);
        }
        vec![Harvest { columns, least: None }]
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
            let halves = match Halves::new(&graphs, neighbourhoods, (experience.midpoint, width), threads, round) {
                Ok(halves) => halves,
                Err(halt) if experience.learns_from(halt) => continue,
                Err(_) => return Harvest::default(),
            };
            if width.is_none() || halves.labels() < PROOF.few_labels {
                experience.labels = halves.labels();
            }
            let shift = (PROOF.midpoint_step * halves.imbalance().ln()).clamp(-0.1, 0.1);
            experience.midpoint = (experience.midpoint - shift).clamp(0.02, 0.98);
            let Some(found) = halves.cheapest(round.limit, round.run) else { return Harvest::default() };
            let (columns, breaks_a_rule) = columns_of(&graphs, &found, round);
            let least = found.first().map_or(round.limit, |(cost, _)| *cost);
            let all = Resources { stops: experience.resources.stops, ..Resources::ALL };
            if breaks_a_rule && std::mem::replace(&mut experience.resources, all) != all && columns.is_empty() {
                continue;
            }
            if width.is_some() {
                return Harvest { columns, least: None };
            }
            let is_settled = !columns.is_empty() || least >= round.limit || has_columns.load(Relaxed);
            if is_settled || graphs[0].stops.len() > Bits::CAPACITY {
                return Harvest { columns, least: Some(least) };
            }
            let harvest = match halves.completions(round.limit, round.run) {
                Ok(backward) => {
                    let graph = &self.graph(index, round, Resources::ALL, false);
                    widening(graph, round, &PROOF.beams, threads, |_| Bounds::Backward(&backward))
                }
                Err(halt) if experience.learns_from(halt) => continue,
                Err(_) => Harvest::default(),
            };
            return Harvest { least: Some(harvest.least.map_or(least, |own| own.max(least))), ..harvest };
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
            return Harvest { columns: Vec::new(), least: Some(least) };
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
        harvest = Harvest { columns, least: Some(least.max(harvest.least.unwrap_or(least))) };
        if !harvest.columns.is_empty() || least >= round.limit {
            break;
        }
    }
    harvest
}
