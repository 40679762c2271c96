//! Valid inequalities that a fractional solution breaks.

use std::collections::BTreeSet;

use super::branch::is_whole;
use super::network::Nodes;
use super::rows::{Count, Measure, Pattern, Row, Way};
use super::{Point, Sites};
use crate::instance::Instance;
use offing_engine::members;

/// A cut broken by less is not worth its row.
const LEAST_VIOLATION: f64 = 0.08;
/// Of each family, on each day, in one round.
const MOST_CUTS: usize = 4;
/// Up to this many demands, every set of them is tried.
const MOST_ENUMERATED: usize = 10;
/// Capacity cuts are sought for the seats of this many sizes of vessel.
const MOST_SIZES: usize = 4;
/// The most days over which requests are added up.
const LONGEST_BACKLOG: usize = 4;

/// A row, and the least that it may be.
pub type Cut = (Row, f64);

/// One day of a fractional solution, with at most one demand for each node.
struct Separation<'a> {
    day: usize,
    used: &'a [(Pattern, f64)],
    demands: Vec<Demand>,
}

/// The people to be moved one way at a node.
#[derive(Clone, Copy)]
struct Demand {
    node: Nodes,
    site: usize,
    way: Way,
    people: u32,
    /// For a pick-up, those left waiting there.
    left: f64,
}

pub fn separate(instance: &Instance, sites: &Sites, point: &Point) -> Vec<Cut> {
    let mut cuts = Vec::new();
    for (day, used) in point.used.iter().enumerate().filter(|(_, used)| used.iter().any(|(_, value)| !is_whole(*value)))
    {
        let among = |ways: &[Way]| {
            let demands = sites[day].iter().enumerate().filter_map(|(node, site)| {
                let (need, waiting) = (&instance.days[day].needs[*site], point.backlog(day, *site));
                let mut asked = ways.iter().map(|way| {
                    if *way == Way::Out { (*way, need.deliver, 0.0) } else { (*way, need.request, waiting) }
                });
                asked.find(|(_, people, _)| *people > 0).map(|(way, people, left)| Demand {
                    node: 1 << node,
                    site: *site,
                    way,
                    people,
                    left,
                })
            });
            Separation { day, used, demands: demands.collect() }
        };
        let sizes: BTreeSet<u32> = instance.days[day].shifts.iter().map(|shift| shift.vessel.seats as u32).collect();
        for one_way in Way::BOTH.map(|way| among(&[way])) {
            cuts.extend(sizes.iter().take(MOST_SIZES).flat_map(|size| one_way.capacity_cuts(*size)));
            cuts.extend(one_way.split_cuts(point));
        }
        cuts.extend(among(&Way::BOTH).cover_cuts());
        cuts.extend(sites[day][1..].iter().filter_map(|site| backlog_cut(instance, sites, point, day, *site)));
    }
    cuts
}

impl Separation<'_> {
    /// Whole loads must carry a set of demands. Leaving the last, part-filled load waiting saves one.
    fn capacity_cuts(&self, of: u32) -> Vec<Cut> {
        let all: Nodes = self.demands.iter().map(|demand| demand.node).sum();
        let trips: Vec<(Nodes, f64)> = self
            .used
            .iter()
            .flat_map(|(pattern, value)| {
                pattern.trips.iter().map(move |trip| (*trip, value * f64::from(pattern.seats.div_ceil(of))))
            })
            .collect();
        let people = |nodes: Nodes| self.among(nodes).map(|demand| demand.people).sum::<u32>();
        let left = |nodes: Nodes| self.among(nodes).map(|demand| demand.left).sum::<f64>();
        let last_load = |nodes: Nodes| (people(nodes) - 1) % of + 1;
        let loads =
            |nodes: Nodes| trips.iter().filter(|(trip, _)| trip & nodes != 0).map(|(_, loads)| loads).sum::<f64>();
        let violation = |nodes: Nodes| {
            f64::from(people(nodes).div_ceil(of)) - loads(nodes) - left(nodes) / f64::from(last_load(nodes))
        };

        let sets: Vec<Nodes> = if self.demands.len() <= MOST_ENUMERATED {
            (1..1_u32 << self.demands.len())
                .map(|set| members(set).map(|index| self.demands[index].node).sum())
                .collect()
        } else {
            let spare = |nodes: Nodes| loads(nodes) + (left(nodes) - f64::from(people(nodes))) / f64::from(of);
            self.demands.iter().flat_map(|seed| grow(seed.node, all, spare)).collect()
        };
        let cuts = most_violated(sets, violation).into_iter().map(|nodes| {
            // Where every trip serves the set anyway, counting all trips is as strong, and costs pricing nothing.
            let is_all = nodes == all && trips.iter().all(|(trip, _)| trip & nodes != 0);
            let measure = if is_all { Measure::Loads { of } } else { Measure::LoadsFor { nodes, of } };
            (self.row(measure, nodes, |_| last_load(nodes)), f64::from(people(nodes).div_ceil(of)))
        });
        cuts.collect()
    }

    /// Unless one vessel stops at all of a set of platforms, two share them, or one's people are all left waiting.
    fn cover_cuts(&self) -> Vec<Cut> {
        let routes: Vec<(Nodes, f64)> = self.used.iter().map(|(pattern, value)| (pattern.visited(), *value)).collect();
        let covered = |nodes: Nodes| {
            let count = |(visited, value): &(Nodes, f64)| {
                value * f64::from(u8::from(visited & nodes != 0) + u8::from(nodes & !visited == 0))
            };
            routes
                .iter()
                .map(count)
                .chain(self.among(nodes).map(|demand| demand.left / f64::from(demand.people)))
                .sum::<f64>()
        };
        let is_shared = |node: &Nodes| routes.iter().any(|(visited, value)| visited & node != 0 && !is_whole(*value));
        let shared: Vec<Nodes> = self.demands.iter().map(|demand| demand.node).filter(is_shared).collect();
        let mut triples = Vec::new();
        for (first, a) in shared.iter().enumerate() {
            for (second, b) in shared.iter().enumerate().skip(first + 1) {
                triples.extend(shared[second + 1..].iter().map(|c| (covered(a | b | c), a | b | c)));
            }
        }
        triples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let grown = triples.iter().take(12).flat_map(|(_, seed)| grow(*seed, shared.iter().sum(), covered).take(4));
        let sets = triples.iter().take(200).map(|(_, nodes)| *nodes).chain(grown).collect();
        let chosen = most_violated(sets, |nodes| 2.0 - covered(nodes)).into_iter();
        chosen.map(|nodes| (self.row(Measure::Cover { nodes }, nodes, |demand| demand.people), 2.0)).collect()
    }

    /// A demand that no one stop meets takes two, or someone is left waiting.
    fn split_cuts(&self, point: &Point) -> impl Iterator<Item = Cut> {
        let cuts =
            self.demands.iter().filter(|demand| demand.people > 2).map(|Demand { node, site, way, people, .. }| {
                (self.row(Measure::People { site: *site, way: *way, count: Count::Halves(*people) }, *node, |_| 1), 2.0)
            });
        cuts.filter(|(row, least)| point.value(row) < least - LEAST_VIOLATION)
    }

    fn among(&self, nodes: Nodes) -> impl Iterator<Item = &Demand> {
        self.demands.iter().filter(move |demand| demand.node & nodes != 0)
    }

    /// A row in which so many people left waiting at one of the nodes count as 1.
    fn row(&self, measure: Measure, nodes: Nodes, divisor: impl Fn(&Demand) -> u32) -> Row {
        let pick_ups = self.among(nodes).filter(|demand| demand.way == Way::Home);
        Row {
            backlogs: pick_ups.map(|demand| (self.day, demand.site, divisor(demand) as i32)).collect(),
            ..Row::of(self.day, measure)
        }
    }
}

/// The sets on the way from `seed` to `all`, adding each time the node that leaves the least `slack`.
fn grow(seed: Nodes, all: Nodes, slack: impl Fn(Nodes) -> f64) -> impl Iterator<Item = Nodes> {
    std::iter::successors(Some(seed), move |nodes| {
        let larger = members(all & !nodes).map(|node| nodes | 1 << node);
        larger.map(|nodes| (slack(nodes), nodes)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, nodes)| nodes)
    })
}

/// The few sets that are broken most, and that are not nearly the same. Among equals the smaller come first.
fn most_violated(mut sets: Vec<Nodes>, violation: impl Fn(Nodes) -> f64) -> Vec<Nodes> {
    sets.sort_unstable();
    sets.dedup();
    let scored = sets.into_iter().map(|nodes| (violation(nodes), nodes));
    let mut broken: Vec<(f64, Nodes)> = scored.filter(|(violation, _)| *violation > LEAST_VIOLATION).collect();
    broken.sort_by_key(|(violation, nodes)| ((-1e4 * violation).round() as i64, nodes.count_ones()));
    let mut chosen: Vec<Nodes> = Vec::new();
    for (_, nodes) in broken {
        if chosen.len() < MOST_CUTS
            && chosen.iter().all(|other| 2 * (other & nodes).count_ones() <= (other | nodes).count_ones())
        {
            chosen.push(nodes);
        }
    }
    chosen
}

/// Those who asked from day `first` on are either fetched or still wait, and a stop fetches no more of them than have asked.
pub fn requests_since(instance: &Instance, sites: &Sites, first: usize, last: usize, site: usize) -> Cut {
    let (mut row, mut asked) = (Row { measures: Vec::new(), backlogs: vec![(last, site, 1)] }, 0);
    for (day, sites) in sites.iter().enumerate().take(last + 1).skip(first) {
        asked += instance.days[day].needs[site].request;
        if sites.binary_search(&site).is_ok() {
            row.measures.push((day, Measure::People { site, way: Way::Home, count: Count::UpTo(asked) }));
        }
    }
    (row, f64::from(asked))
}

fn backlog_cut(instance: &Instance, sites: &Sites, point: &Point, last: usize, site: usize) -> Option<Cut> {
    let firsts = (last.saturating_sub(LONGEST_BACKLOG - 1)..last).rev();
    let waited = firsts.take_while(|first| point.backlog(*first, site) > 1e-6);
    waited
        .map(|first| requests_since(instance, sites, first, last, site))
        .find(|(row, least)| point.value(row) < least - LEAST_VIOLATION)
}
