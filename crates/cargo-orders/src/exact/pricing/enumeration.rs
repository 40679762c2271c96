//! What a gap rules out: the legs that no better schedule sails, and all trips but those of a list.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::super::PROOF;
use super::super::bits::Bits;
use super::super::column::Column;
use super::super::master::Group;
use super::super::rows::Row;
use super::calls::Calls;
use super::completion::Completions;
use super::elementary::{self, Bounds, Goal, Pass};
use super::graph::{Graph, Resources};
use super::paths::signature;
use super::relaxation::{Halves, needed_legs};
use super::sweep::{Breadth, Halt, Sweep};
use super::{Experience, Pricing, Round, STAGES};
use crate::instance::BASE;
use crate::pool::key;

impl Pricing<'_> {
    /// For each network, whether each leg is on a trip under the round's limit. `None` if that takes too long.
    pub fn needed_legs(&self, round: Round, experience: &mut [Experience]) -> Option<Vec<Vec<bool>>> {
        (!self.is_by_calls()).then_some(())?;
        let legs = self.for_each_network(experience, round.run, |index, experience, threads| {
            self.with_completions(index, round, experience, threads, |forward, backward| {
                needed_legs(forward, backward, round, threads)
            })
        });
        legs.into_iter().collect::<Option<Vec<_>>>().filter(|legs| legs.len() == self.networks.len())
    }

    /// Every trip under the round's limit that a best schedule may need, unless there are over `most`.
    /// `branches` are the sums that the node has branched on.
    pub fn enumerate(
        &self,
        round: Round,
        experience: &mut [Experience],
        groups: &[Group],
        branches: &[&Row],
        most: usize,
    ) -> Option<Vec<Column>> {
        (round.prices.jobs.len() < Bits::CAPACITY).then_some(())?;
        let count = AtomicUsize::new(0);
        let lists = self.for_each_network(experience, round.run, |index, experience, threads| {
            let most = most.checked_sub(count.load(Relaxed))?;
            let graph = &self.graph(index, round, Resources::ALL, false);
            let goal = Goal::All { most, branches, is_timed: groups[graph.network.class.group].is_timed };
            let pass = Pass { graph, rules: round.rules, width: 3 * most, limit: round.limit, goal, threads };
            let list = match self.places_of(index) {
                _ if self.is_elementary() => {
                    elementary::label(pass, self.packer(index, graph, round.rules, pass.width), round.run)
                }
                Some(places) => {
                    let completions =
                        Completions::new(graph, places, PROOF.by_calls[STAGES - 1].0, experience.multipliers);
                    elementary::label(pass, Bounds::Calls(&Calls { completions, may_return: true }), round.run)
                }
                None => self.with_completions(index, round, experience, threads, |_, backward| {
                    elementary::label(pass, Bounds::Backward(backward), round.run).ok_or(Halt::Unfinished)
                }),
            };
            count.fetch_add(list.as_ref().map_or(most + 1, |(columns, _)| columns.len()), Relaxed);
            Some(list?.0)
        });
        let lists = lists.into_iter().collect::<Option<Vec<_>>>().filter(|lists| lists.len() == self.networks.len())?;
        Some(self.undominated(lists.into_iter().flatten().map(|(_, column)| column), groups, branches))
    }

    /// Does `work` with a network's forward graph and its completion bounds under the round's limit.
    fn with_completions<T>(
        &self,
        index: usize,
        round: Round,
        experience: &mut Experience,
        threads: usize,
        work: impl Fn(&Graph, &Sweep) -> Result<T, Halt>,
    ) -> Option<T> {
        let neighbourhoods = round.rules.neighbourhoods.as_ref()?;
        loop {
            let graphs = [false, true].map(|is_backward| self.graph(index, round, experience.resources, is_backward));
            let halves = Halves::new(&graphs, neighbourhoods, (experience.midpoint, Breadth::EXACT), threads, round);
            let completions = halves.and_then(|halves| halves.completions(round.limit, round.run));
            match completions.and_then(|backward| work(&graphs[0], &backward)) {
                Err(halt) if experience.learns_from(halt) => {}
                result => return result.ok(),
            }
        }
    }

    /// Drops each column for which another on the same jobs is no dearer and fits wherever it does.
    fn undominated(&self, columns: impl Iterator<Item = Column>, groups: &[Group], branches: &[&Row]) -> Vec<Column> {
        let family = |column: &Column| {
            let place = |job: Option<usize>| job.map_or(BASE, |job| self.networks[0].place(job));
            let sums = column.legs().map(|(from, to)| signature(branches, place(from), place(to)));
            sums.fold(key(column.group, &column.jobs), u64::wrapping_add)
        };
        let mut keyed = Vec::from_iter(columns.map(|column| (family(&column), column)));
        keyed.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.cost.total_cmp(&b.1.cost)));
        let (mut kept, mut first, mut last_family) = (Vec::<Column>::new(), 0, None);
        for (family, column) in keyed {
            if last_family.replace(family) != Some(family) {
                first = kept.len();
            }
            let is_free = !groups[column.group].is_timed;
            let stands_in = |other: &Column| is_free || (other.is_rigid && other.booking.fits_within(column.booking));
            if !kept[first..].iter().any(stands_in) {
                kept.push(column);
            }
        }
        kept
    }
}
