//! Finds trips of negative reduced cost, and proves that there are none.
//!
//! A relaxation over ng-routes does most of it. Where its cheapest routes are not true ones, elementary labelling
//! settles the matter, with the relaxation for its completion bounds. Short trips with many loads to keep to are
//! priced by elementary labelling alone, since no few loads say which jobs fit together.

mod batch;
mod elementary;
mod enumeration;
mod graph;
mod keys;
mod label;
mod nearby;
mod neighbourhoods;
mod network;
mod packing;
mod paths;
mod prices;
mod relaxation;
mod sweep;
mod tours;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use self::batch::{columns_of, varied};
use self::elementary::{Bounds, Goal, Pass};
use self::graph::{Graph, Resources};
use self::nearby::nearby;
pub use self::neighbourhoods::Neighbourhoods;
use self::network::{LOADS, Network};
use self::packing::Packer;
pub use self::prices::{Prices, Triples};
use self::relaxation::Halves;
use self::sweep::Halt;
use super::PROOF;
use super::bits::Bits;
use super::column::Column;
use super::rules::Rules;
use crate::instance::Instance;
use offing_engine::kernel::Priced;
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;
use offing_engine::turns::with_spare_threads;
use offing_model::sites::Matrix;

/// Two hasty heuristics, bidirectional labelling with few labels, and the exact stage. For short trips they are local
/// search and ever wider beams.
pub const STAGES: usize = 4;
pub const HASTY_STAGES: usize = 2;
/// As the exact stage, but it goes through all networks for their bounds, though the first may give columns.
pub const BOUNDING_STAGE: usize = STAGES;

/// What all threads share.
#[derive(Default)]
pub struct Pricing<'a> {
    networks: Vec<Network<'a>>,
    /// For short trips: the shortest ways between places, and each network's jobs that cannot share a trip.
    packing: Option<(Matrix, Vec<Vec<Bits>>)>,
}

/// What a thread has learnt of one network.
#[derive(Clone, Copy)]
pub struct Experience {
    resources: Resources,
    /// The share of the range at which the two directions have about as many labels.
    midpoint: f64,
    /// How many heuristic rounds in a row it has given no column.
    barren_rounds: usize,
    /// The labels of its last exact pass.
    labels: usize,
}

/// One call of the pricer.
#[derive(Clone, Copy)]
pub struct Round<'a> {
    pub prices: &'a Prices,
    pub rules: &'a Rules,
    /// Columns must have a reduced cost below this.
    pub limit: f64,
    pub run: &'a Run,
}

/// What one network gives.
#[derive(Default)]
struct Harvest {
    columns: Vec<(f64, Column)>,
    least: Option<f64>,
}

impl<'a> Pricing<'a> {
    /// `None` if the networks would be too large to hold.
    pub fn new(instance: &'a Instance) -> Option<Self> {
        let most = PROOF.most_legs / (instance.jobs.len() + 1).pow(2);
        let networks = Vec::from_iter(Network::all(instance).take(most + usize::from(most > 0)));
        (most > 0 && networks.len() <= most).then_some(())?;
        let is_short = |network: &Network| {
            let mut stops = network.stops_by_load.into_iter().filter(|stops| stops.is_finite());
            network.class.under_way.is_none()
                && network.cells.len() > LOADS
                && stops.any(|stops| stops <= PROOF.short_trip)
        };
        let are_short = instance.jobs.len() <= Bits::CAPACITY && networks.iter().all(is_short);
        let packing = are_short.then(|| {
            let shortest = instance.nm.shortest_paths();
            let foes = networks.iter().map(|network| packing::foes(network, &shortest)).collect();
            (shortest, foes)
        });
        Some(Self { networks, packing })
    }

    /// Whether labels know all their jobs. Legs may then not earn anything.
    pub fn is_elementary(&self) -> bool {
        self.packing.is_some()
    }

    /// The first ng-neighbourhoods. Where tours bound a roomy network's labels all but exactly, labels remember all.
    pub fn neighbourhoods(&self, instance: &Instance) -> Option<Neighbourhoods> {
        let is_toured = instance.calls.len() <= PROOF.most_toured + 1 && self.networks.iter().any(Network::is_roomy);
        let jobs = if is_toured { PROOF.most_neighbours } else { PROOF.first_neighbours };
        (!self.is_elementary()).then(|| Neighbourhoods::nearest(instance, jobs, PROOF.first_places))
    }

    pub fn inexperience(&self) -> Vec<Experience> {
        let first = |network| Experience {
            resources: Resources::binding(network),
            midpoint: 0.5,
            barren_rounds: 0,
            labels: usize::MAX,
        };
        self.networks.iter().map(first).collect()
    }

    /// The first stage for short trips, from the columns that the master uses.
    pub fn price_nearby<'c>(
        instance: &Instance,
        round: Round,
        starts: impl Iterator<Item = &'c Column>,
    ) -> Priced<Column> {
        let found =
            starts.flat_map(|start| nearby(instance, start, round.prices)).filter(|column| round.rules.allows(column));
        let priced = found.map(|column| (round.prices.reduced_cost(&column), column));
        Priced {
            columns: varied(priced.filter(|(cost, _)| *cost < round.limit).collect(), instance.jobs.len()),
            least: None,
        }
    }

    /// `groups` is their number.
    pub fn price(&self, round: Round, stage: usize, experience: &mut [Experience], groups: usize) -> Priced<Column> {
        let has_columns = &AtomicBool::new(false);
        let harvests = match stage {
            _ if self.is_elementary() => self.for_each_network(experience, round.run, |index, _, threads| {
                self.price_short_trips(index, round, stage, threads)
            }),
            ..HASTY_STAGES => self.price_by_heuristic(round, stage, experience),
            _ => self.for_each_network(experience, round.run, |index, experience, threads| {
                let width = (stage + 1 < STAGES).then_some(PROOF.narrow_width);
                let is_needless =
                    stage != BOUNDING_STAGE && has_columns.load(Relaxed) && experience.labels > PROOF.few_labels;
                if is_needless || (width.is_some() && experience.labels < PROOF.many_labels) {
                    return Harvest::default();
                }
                let harvest = self.price_both_ways(index, round, width, experience, has_columns, threads);
                has_columns.fetch_or(!harvest.columns.is_empty(), Relaxed);
                experience.barren_rounds *= usize::from(harvest.columns.is_empty());
                harvest
            }),
        };
        let mut least = (harvests.len() == self.networks.len()).then(|| vec![round.limit; groups]);
        for (harvest, network) in harvests.iter().zip(&self.networks) {
            let found = harvest.columns.iter().fold(0.0, |least, (cost, _)| cost.min(least));
            least = least.zip(harvest.least).map(|(mut least, own)| {
                least[network.class.group] = least[network.class.group].min(own).min(found);
                least
            });
        }
        let columns =
            varied(harvests.into_iter().flat_map(|harvest| harvest.columns).collect(), round.prices.jobs.len());
        Priced { columns, least }
    }

    /// Shares the threads that can be had among the networks, or gives them all to the only one.
    fn for_each_network<T: Send>(
        &self,
        experience: &mut [Experience],
        run: &Run,
        work: impl Fn(usize, &mut Experience, usize) -> T + Sync,
    ) -> Vec<T> {
        with_spare_threads(|threads| {
            let (outer, inner) =
                if self.networks.len() >= threads && !self.is_elementary() { (threads, 1) } else { (1, threads) };
            let each = |(index, experience)| work(index, experience, inner);
            match outer {
                1 => experience.iter_mut().enumerate().map(each).collect(),
                _ => map_on_threads(outer, experience.iter_mut().enumerate(), run, each).unwrap_or_default(),
            }
        })
    }

    fn graph<'b>(&'b self, index: usize, round: Round<'b>, resources: Resources, is_backward: bool) -> Graph<'b> {
        let kept = round.rules.fixing.as_ref().and_then(|fixing| Some(&fixing.is_kept.get(index)?[..]));
        Graph::without_legs(&self.networks[index], round.prices, resources, is_backward).with_legs(round.rules, kept)
    }

    /// The networks that gave columns last go first, and the rest are left alone if those give enough.
    fn price_by_heuristic(&self, round: Round, stage: usize, experience: &mut [Experience]) -> Vec<Harvest> {
        let (mut order, mut columns) = (Vec::from_iter(0..self.networks.len()), Vec::new());
        order.sort_by_key(|index| experience[*index].barren_rounds);
        let Some(neighbourhoods) = &round.rules.neighbourhoods else { return Vec::new() };
        for (rank, index) in order.into_iter().enumerate() {
            let barren_rounds = &mut experience[index].barren_rounds;
            if !columns.is_empty() && (*barren_rounds > 0 || rank >= PROOF.networks_a_round) {
                *barren_rounds = barren_rounds.saturating_sub(1);
                continue;
            }
            let resources = Resources { time: experience[index].resources.time, ..Resources::ALL };
            let mut graphs = [
                Graph::without_legs(&self.networks[index], round.prices, resources, false),
                self.graph(index, round, resources, true),
            ];
            graphs[1].thin_out(PROOF.heuristics[stage].legs);
            let found = relaxation::heuristic(&graphs, neighbourhoods, stage, round.limit, round.run);
            let (own, _) = columns_of(&graphs, &found, round);
            experience[index].barren_rounds = if own.is_empty() { PROOF.networks_a_round } else { 0 };
            columns.extend(own);
        }
        vec![Harvest { columns, least: None }]
    }

    /// With a `width` it is a heuristic.
    fn price_both_ways(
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

    fn price_short_trips(&self, index: usize, round: Round, stage: usize, threads: usize) -> Harvest {
        let graph = &self.graph(index, round, Resources::ALL, false);
        let widths = match stage {
            ..=HASTY_STAGES => &PROOF.beams[stage - 1..stage],
            _ => &PROOF.beams[HASTY_STAGES..],
        };
        widening(graph, round, widths, threads, |width| self.packer(index, graph, round.rules, width))
    }

    fn packer<'b>(&'b self, index: usize, graph: &'b Graph, rules: &Rules, width: usize) -> Bounds<'b> {
        let (shortest, foes) = self.packing.as_ref().expect("trips are short");
        Bounds::Packing(Packer::new(graph, rules, shortest, foes[index].clone(), 3 * width.isqrt()))
    }
}

impl Experience {
    /// Whether another try may go better.
    fn learns_from(&mut self, halt: Halt) -> bool {
        halt == Halt::Endless && !std::mem::replace(&mut self.resources.stops, true)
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
