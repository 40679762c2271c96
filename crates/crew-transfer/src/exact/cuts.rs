//! Valid inequalities that a fractional solution breaks.

use std::collections::BTreeSet;

use super::network::Nodes;
use super::rows::{Column, Count, Measure, Row};
use super::solution::{Solution, is_whole};
use super::windows::Cuts;
use crate::instance::Way;
use crate::parameters::PARAMETERS;
use offing_engine::{effort, kernel, members};

/// A row, and the least that it may be.
type Cut = (Row, f64);

/// One day of a fractional solution, with at most one demand for each node.
struct Separation<'a> {
    day: usize,
    is_loose: bool,
    used: &'a [(&'a Column, f64)],
    demands: Vec<Demand>,
}

/// The people to be moved one way at a node.
#[derive(Clone, Copy)]
struct Demand {
    node: Nodes,
    site: usize,
    way: Way,
    people: u32,
    /// Those who are left overnight, and their variable if any can be.
    left: f64,
    backlog: Option<usize>,
}

pub fn separate(solution: &Solution) -> Vec<kernel::Cut<Row>> {
    let (master, mut cuts) = (solution.master, Vec::new());
    for day in (0..master.days.len()).filter(|day| solution.is_fractional(*day)) {
        let (sites, today, first) = (&master.days[day].sites, &master.instance.days[day], cuts.len());
        let among = |ways: &[Way]| {
            let demands = sites.iter().enumerate().filter_map(|(node, site)| {
                let asked = ways.iter().map(|way| Demand {
                    node: 1 << node,
                    site: *site,
                    way: *way,
                    people: today.needs[*site].demands[*way].request,
                    left: solution.backlog(day, *site, *way),
                    backlog: master.backlog(day, *site, *way),
                });
                asked.filter(|demand| demand.people > 0).min_by(|a, b| a.left.total_cmp(&b.left))
            });
            Separation {
                day,
                is_loose: master.days[day].is_loose(),
                used: &solution.used[day],
                demands: demands.collect(),
            }
        };
        let sizes: BTreeSet<u32> = today.shifts.iter().map(|shift| shift.seats()).collect();
        for way in Way::BOTH {
            let one_way = among(&[way]);
            cuts.extend(sizes.iter().take(PARAMETERS.sizes_cut).flat_map(|size| one_way.capacity_cuts(*size)));
            cuts.extend(one_way.split_cuts(solution));
            cuts.extend(sites[1..].iter().filter_map(|site| backlog_cut(solution, day, *site, way)));
        }
        cuts.extend(among(&Way::BOTH).cover_cuts());
        let is_remembered =
            |row: &Row| row.measures.iter().any(|(own, measure)| *own == day && measure.is_remembered());
        let remembered = solution.point.added.iter().filter(|row| is_remembered(row)).count();
        cuts.truncate(first + (Cuts::BITS as usize).saturating_sub(remembered));
    }
    cuts.into_iter().map(|(row, lower)| kernel::Cut { row, lower, upper: f64::INFINITY }).collect()
}

impl Separation<'_> {
    /// Whole loads must carry a set of demands. Leaving the last, part-filled load waiting saves one.
    fn capacity_cuts(&self, of: u32) -> Vec<Cut> {
        let all: Nodes = self.demands.iter().map(|demand| demand.node).sum();
        let trips: Vec<(Nodes, f64)> = self
            .used
            .iter()
            .flat_map(|(column, value)| {
                column.trips.iter().map(move |trip| (*trip, value * f64::from(column.seats.div_ceil(of))))
            })
            .collect();
        let people = |nodes: Nodes| self.among(nodes).map(|demand| demand.people).sum::<u32>();
        let left = |nodes: Nodes| self.among(nodes).map(|demand| demand.left).sum::<f64>();
        let last_load = |nodes: Nodes| (people(nodes) - 1) % of + 1;
        let loads = |nodes: Nodes| {
            effort::spend(10 + trips.len() + 4 * self.demands.len());
            trips.iter().filter(|(trip, _)| trip & nodes != 0).map(|(_, loads)| loads).sum::<f64>()
        };
        let violation = |nodes: Nodes| {
            f64::from(people(nodes).div_ceil(of)) - loads(nodes) - left(nodes) / f64::from(last_load(nodes))
        };

        let sets: Vec<Nodes> = if self.demands.len() <= PARAMETERS.demands_enumerated {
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
    /// On a loose day the same goes for trips.
    fn cover_cuts(&self) -> Vec<Cut> {
        let mut routes: Vec<(Nodes, f64)> = Vec::new();
        for (column, value) in self.used {
            match self.is_loose {
                true => routes.extend(column.trips.iter().map(|trip| (*trip, *value))),
                false => routes.push((column.visited(), *value)),
            }
        }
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
        effort::spend((triples.len() + 200 + 36 * shared.len()) * (20 + 3 * routes.len() + 2 * self.demands.len()));
        triples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let grown = triples.iter().take(12).flat_map(|(_, seed)| grow(*seed, shared.iter().sum(), covered).take(4));
        let sets = triples.iter().take(200).map(|(_, nodes)| *nodes).chain(grown).collect();
        let chosen = most_violated(sets, |nodes| 2.0 - covered(nodes)).into_iter();
        let cuts = chosen.map(|nodes| {
            let measure = if self.is_loose { Measure::Together { nodes } } else { Measure::Cover { nodes } };
            let mut row = self.row(measure, nodes, |demand| demand.people);
            row.measures.extend(self.is_loose.then_some((self.day, Measure::LoadsFor { nodes, of: u32::MAX })));
            (row, 2.0)
        });
        cuts.collect()
    }

    /// A demand that no one stop meets takes two, or someone is left waiting.
    fn split_cuts(&self, solution: &Solution) -> impl Iterator<Item = Cut> {
        let cuts =
            self.demands.iter().filter(|demand| demand.people > 2).map(|Demand { node, site, way, people, .. }| {
                (self.row(Measure::People { site: *site, way: *way, count: Count::Halves(*people) }, *node, |_| 1), 2.0)
            });
        cuts.filter(|(row, least)| solution.value(row) < least - PARAMETERS.least_violation)
    }

    fn among(&self, nodes: Nodes) -> impl Iterator<Item = &Demand> {
        self.demands.iter().filter(move |demand| demand.node & nodes != 0)
    }

    /// A row in which so many people left waiting at one of the nodes count as 1.
    fn row(&self, measure: Measure, nodes: Nodes, divisor: impl Fn(&Demand) -> u32) -> Row {
        let variables = self.among(nodes).filter_map(|demand| Some((demand.backlog?, 1, divisor(demand))));
        Row { variables: variables.collect(), ..Row::of(self.day, measure) }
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
    let mut broken: Vec<(f64, Nodes)> =
        scored.filter(|(violation, _)| *violation > PARAMETERS.least_violation).collect();
    broken.sort_by_key(|(violation, nodes)| ((-1e4 * violation).round() as i64, nodes.count_ones()));
    let mut chosen: Vec<Nodes> = Vec::new();
    for (_, nodes) in broken {
        if chosen.len() < PARAMETERS.cuts_a_family
            && chosen.iter().all(|other| 2 * (other & nodes).count_ones() <= (other | nodes).count_ones())
        {
            chosen.push(nodes);
        }
    }
    chosen
}

/// Those who have waited for some days are moved by stops that take no more of them than have asked.
fn backlog_cut(solution: &Solution, last: usize, site: usize, way: Way) -> Option<Cut> {
    let firsts = (last.saturating_sub(PARAMETERS.longest_backlog - 1)..last).rev();
    let waited = firsts.take_while(|first| solution.backlog(*first, site, way) > 1e-6);
    waited
        .map(|first| solution.master.requests_since(first, last, site, way))
        .find(|(row, least)| solution.value(row) < least - PARAMETERS.least_violation)
}
