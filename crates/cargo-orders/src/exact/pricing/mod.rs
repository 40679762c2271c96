//! Finds trips of negative reduced cost, and proves that there are none.
//!
//! A relaxation over ng-routes does most of it. Where its cheapest routes are not true ones, elementary labelling
//! settles the matter, with the relaxation for its completion bounds. Short trips with many loads to keep to are
//! priced by elementary labelling alone, since no few loads say which jobs fit together. So are plans with several
//! jobs at a place, call by call, under completion bounds over places.

mod batch;
mod calls;
mod charges;
mod completion;
mod core_legs;
mod elementary;
mod enumeration;
mod graph;
mod label;
mod nearby;
mod neighbourhoods;
mod network;
mod packing;
mod passes;
mod paths;
mod places;
mod prices;
mod relaxation;
mod sweep;
mod tours;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use self::batch::varied;
use self::completion::Multipliers;
use self::core_legs::CoreLegs;
use self::elementary::Bounds;
use self::graph::{Graph, Resources};
use self::nearby::nearby;
pub use self::neighbourhoods::Neighbourhoods;
use self::network::{LOADS, Network};
use self::packing::Packer;
use self::places::Places;
pub use self::prices::Prices;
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
    /// For plans with several jobs at a place: the places, and whether each network is labelled call by call.
    places: Option<(Places, Vec<bool>)>,
}

/// What a thread has learnt of one network.
pub struct Experience {
    resources: Resources,
    /// The share of the range at which the two directions have about as many labels.
    midpoint: f64,
    /// How many heuristic rounds in a row it has given no column.
    barren_rounds: usize,
    /// The labels of its last exact pass.
    labels: usize,
    core: CoreLegs,
    /// Those of its last completion bounds over places.
    multipliers: Multipliers,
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
    /// As [`relaxation::Cheapest::by_job`]. It is empty unless the whole relaxation was priced.
    by_job: Vec<f64>,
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
        let places = Places::new(instance).filter(|_| !are_short);
        let places = places.map(|places| (places, Vec::from_iter(networks.iter().map(Places::suit))));
        Some(Self { places: places.filter(|(_, suits)| suits.contains(&true)), networks, packing })
    }

    /// Whether labels know all their jobs. Legs may then not earn anything.
    pub fn is_elementary(&self) -> bool {
        self.packing.is_some()
    }

    /// Whether some network is labelled call by call.
    pub fn is_by_calls(&self) -> bool {
        self.places.is_some()
    }

    fn places_of(&self, network: usize) -> Option<&Places> {
        self.places.as_ref().filter(|(_, suits)| suits[network]).map(|(places, _)| places)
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
            core: CoreLegs::default(),
            multipliers: [0.0; 2],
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
            ..Priced::default()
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
                if let Some(places) = self.places_of(index) {
                    let harvest = self.price_by_calls((index, places), round, stage, experience, has_columns, threads);
                    has_columns.fetch_or(!harvest.columns.is_empty(), Relaxed);
                    return harvest;
                }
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
        // No two trips of a schedule share a job.
        let least_sum = harvests.iter().all(|harvest| !harvest.by_job.is_empty()).then(|| {
            let least_of =
                |job: usize| harvests.iter().fold(round.limit.min(0.0), |least, own| least.min(own.by_job[job]));
            (0..round.prices.jobs.len()).map(least_of).sum()
        });
        let columns =
            varied(harvests.into_iter().flat_map(|harvest| harvest.columns).collect(), round.prices.jobs.len());
        Priced { columns, least, least_sum }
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
        Graph::without_legs(&self.networks[index], round.prices, resources, is_backward).with_legs(round.rules, None)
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
