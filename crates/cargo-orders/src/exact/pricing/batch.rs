//! Which of the routes that pricing finds go to the master.

use rustc_hash::FxHashSet;

use super::super::PROOF;
use super::super::column::Column;
use super::Round;
use super::graph::Graph;
use super::relaxation::{self, Found};
use crate::pool::key;
use offing_engine::effort;

/// A varied choice of the columns under the limit that some routes make, and whether the first route breaks a rule.
pub fn columns_of(graphs: &[Graph; 2], found: &[Found], round: Round) -> (Vec<(f64, Column)>, bool) {
    let (mut columns, mut breaks_a_rule, mut spread) = (Vec::new(), false, Spread::new(round.prices.jobs.len()));
    for (rank, route) in found.iter().enumerate() {
        if spread.has_room(0, &route.1) {
            effort::spend(500 + 100 * route.1.len());
            let own = relaxation::columns(graphs, route);
            breaks_a_rule |= rank == 0 && own.is_empty();
            let priced = own.into_iter().filter(|column| round.rules.allows(column));
            let priced = priced.map(|column| (round.prices.reduced_cost(&column), column));
            if let Some(best) = priced.filter(|(cost, _)| *cost < round.limit).min_by(|a, b| a.0.total_cmp(&b.0)) {
                spread.add(0, &route.1);
                columns.push(best);
            }
        }
    }
    (columns, breaks_a_rule)
}

pub fn varied(mut columns: Vec<(f64, Column)>, jobs: usize) -> Vec<Column> {
    columns.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut spread = Spread::new(jobs);
    columns
        .retain(|(_, own)| spread.has_room(own.group, &own.jobs).then(|| spread.add(own.group, &own.jobs)).is_some());
    columns.into_iter().map(|(_, column)| column).collect()
}

/// The best columns are much alike, and the master gains more from a batch that is spread over the jobs.
struct Spread {
    counts: Vec<usize>,
    sets: FxHashSet<u64>,
}

impl Spread {
    fn new(jobs: usize) -> Self {
        Self { counts: vec![0; jobs], sets: FxHashSet::default() }
    }

    fn has_room(&self, group: usize, jobs: &[usize]) -> bool {
        let load: usize = jobs.iter().map(|job| self.counts[*job]).sum();
        load < PROOF.columns_of_a_job.max(jobs.len()) * jobs.len() && !self.sets.contains(&key(group, jobs))
    }

    fn add(&mut self, group: usize, jobs: &[usize]) {
        jobs.iter().for_each(|job| self.counts[*job] += 1);
        self.sets.insert(key(group, jobs));
    }
}
