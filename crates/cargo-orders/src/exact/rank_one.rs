//! Rank-1 cuts with a limited memory (Pecin, Pessoa, Poggi and Uchoa 2017). A trip's sum of multipliers loses its
//! fraction at every stop that the cut does not remember, so that few labels have to carry it.

use super::column::Column;
use super::rows::JobSet;
use offing_engine::rank_one::Multipliers;

/// A trip with more gaps between a cut's jobs has them all remembered.
const MOST_GAPS: usize = 6;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RankOne {
    pub multipliers: Multipliers,
    /// It holds the cut's own jobs. Without it, all are remembered.
    pub memory: Option<JobSet>,
}

impl RankOne {
    /// The cut that remembers the jobs of `memory`, and as few more as these trips need to count in full.
    pub fn remembering<'c>(
        multipliers: Multipliers,
        mut memory: JobSet,
        columns: impl Iterator<Item = &'c Column>,
    ) -> Self {
        multipliers.numerators().iter().for_each(|(job, _)| memory[*job] = true);
        for column in columns.filter(|column| may_count(&multipliers, column)) {
            needed_gaps(&multipliers, &column.jobs, &memory).into_iter().flatten().for_each(|job| memory[*job] = true);
        }
        Self { multipliers, memory: Some(memory) }
    }

    #[inline]
    pub fn coefficient(&self, column: &Column) -> f64 {
        if !may_count(&self.multipliers, column) {
            return 0.0;
        }
        let (denominator, mut count, mut remainder) = (self.multipliers.denominator(), 0, 0);
        for job in column.jobs.iter().copied() {
            if self.memory.as_ref().is_some_and(|memory| !memory[job]) {
                remainder = 0;
                continue;
            }
            remainder += self.multipliers.numerator(job);
            if remainder >= denominator {
                (remainder, count) = (remainder - denominator, count + 1);
            }
        }
        f64::from(count)
    }
}

#[inline]
fn may_count(multipliers: &Multipliers, column: &Column) -> bool {
    !column.is_elementary || multipliers.count(|job| column.may_serve(job)) > 0
}

/// The runs of stops between a cut's jobs that it must remember for a trip to count in full. They add the fewest jobs
/// to `memory`.
fn needed_gaps<'j>(multipliers: &Multipliers, jobs: &'j [usize], memory: &JobSet) -> Vec<&'j [usize]> {
    let stops = Vec::from_iter((0..jobs.len()).filter(|index| multipliers.numerator(jobs[*index]) > 0));
    let gaps = Vec::from_iter(stops.windows(2).map(|pair| &jobs[pair[0]..pair[1]]));
    if gaps.len() > MOST_GAPS {
        return gaps;
    }
    let count = |bridged: usize| {
        let (mut count, mut sum) = (0, 0);
        for (index, stop) in stops.iter().enumerate() {
            sum += multipliers.numerator(jobs[*stop]);
            if bridged >> index & 1 == 0 {
                count += std::mem::take(&mut sum) / multipliers.denominator();
            }
        }
        count
    };
    let chosen =
        |bridged: usize| gaps.iter().enumerate().filter(move |own| bridged >> own.0 & 1 == 1).map(|own| *own.1);
    let all = (1 << gaps.len()) - 1;
    let enough = (0..=all).filter(|bridged| count(*bridged) == count(all));
    let best = enough.min_by_key(|bridged| chosen(*bridged).flatten().filter(|job| !memory[**job]).count());
    chosen(best.unwrap_or(all)).collect()
}
