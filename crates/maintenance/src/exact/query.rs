//! One pricing problem: a shift under one set of prices at one node.

use super::branching::Rules;
use super::master::Prices;
use super::packing::Packings;
use super::tables::{Strategy, Tables};
use super::timetable::Timetables;
use crate::crew::Crew;
use crate::instance::Instance;
use crate::route::key_of;
use crate::shift::Shift;
use offing_engine::effort;
use offing_engine::run::Run;

/// A trip nets its prizes, less the cuts' penalties and the costs of its crew and of all its miles.
pub struct Query<'a, const K: usize> {
    pub instance: &'a Instance<'a, K>,
    pub tables: &'a Tables<'a, K>,
    pub prices: &'a Prices<K>,
    pub rules: &'a Rules<K>,
    pub shift: usize,
    /// For each job, its revenue and what the rows pay. It is minus infinity if the shift cannot do the job.
    pub prizes: Vec<f64>,
    /// With the wages.
    pub per_head: [f64; K],
}

/// Is shown the sets of jobs that a search comes to.
pub trait Judge<const K: usize> {
    /// Only a trip that nets more than this is wanted. It may rise.
    fn bar(&self) -> f64;

    /// Sees a set that may pass the bar with this crew and these miles. Gives the least miles of any trip that
    /// includes it, or `None` to give up.
    fn judge(&mut self, jobs: &[u16], key: u128, crew: Crew<K>, least_nm: f64) -> Option<f64>;

    /// Whether it would rather end the search than have a proof.
    fn is_content(&self) -> bool {
        false
    }

    /// What the search need not find: trips that pass the bar by less than this.
    fn leeway(&self) -> f64 {
        0.0
    }
}

impl<'a, const K: usize> Query<'a, K> {
    pub fn new(
        instance: &'a Instance<K>,
        tables: &'a Tables<K>,
        prices: &'a Prices<K>,
        rules: &'a Rules<K>,
        shift: usize,
    ) -> Self {
        let terms = &instance.shifts[shift];
        effort::spend(200 + 25 * instance.jobs.len());
        let mut prizes = Vec::from_iter(prices.jobs[terms.day].iter().enumerate().map(|(job, paid)| {
            if instance.suits(job, terms) { instance.revenue(job, terms.day) + paid } else { f64::NEG_INFINITY }
        }));
        rules.closed_jobs(shift).for_each(|job| prizes[job] = f64::NEG_INFINITY);
        let price = |skill: usize| prices.per_head[terms.day][skill] + instance.days[terms.day].wages[skill];
        let per_head = std::array::from_fn(|skill| if terms.is_under_way() { 0.0 } else { price(skill) });
        Self { instance, tables, prices, rules, shift, prizes, per_head }
    }

    pub fn terms(&self) -> &'a Shift<K> {
        &self.instance.shifts[self.shift]
    }

    /// Whether the other has the same trips, each of which nets the same.
    pub fn is_like(&self, other: &Self) -> bool {
        let key =
            |own: &Self| (own.tables.like[own.shift], own.terms().cost_per_nm, own.terms().technicians, own.per_head);
        let have_one_list = match (self.rules.list(self.shift), self.rules.list(other.shift)) {
            (Some(own), Some(other)) => own.is_same(other),
            (own, other) => own.is_none() && other.is_none(),
        };
        have_one_list && key(self) == key(other) && self.prizes == other.prizes
    }

    /// A trip's reduced cost is this less what it nets.
    pub fn threshold(&self) -> f64 {
        -self.prices.shifts[self.shift] - self.terms().start.home_nm * self.terms().cost_per_nm
    }

    pub fn net(&self, jobs: &[u16], crew: Crew<K>, nm: f64) -> f64 {
        let prizes: f64 = jobs.iter().map(|job| self.prizes[usize::from(*job)]).sum();
        let sailing = if nm.is_finite() { nm * self.terms().cost_per_nm } else { nm };
        prizes - self.prices.penalty_of(jobs) - crew.cost(&self.per_head) - sailing
    }

    pub fn crew_for(&self, jobs: &[u16], crew: Crew<K>) -> Option<Crew<K>> {
        self.rules.crew_for(self.instance, self.shift, jobs, crew)
    }

    /// Timetables know nothing of a day that has begun.
    pub fn can_use(&self, strategy: Strategy) -> bool {
        let has_fetches =
            || self.instance.jobs.iter().zip(&self.prizes).any(|(job, prize)| job.ready.is_some() && prize.is_finite());
        strategy == Strategy::Packings || !(self.terms().is_under_way() || has_fetches())
    }

    /// Shows the judge every set that might pass its bar. Gives false if it had to give up.
    ///
    /// A job that earns no more than `least_prize` spoils any trip that it joins, so it is only shown alone.
    pub fn search(&self, strategy: Strategy, least_prize: f64, judge: &mut impl Judge<K>, run: &Run) -> bool {
        let (instance, terms, mut prizes) = (self.instance, self.terms(), self.prizes.clone());
        let ties = || self.rules.pairs(true);
        // The duals split the prize of tied jobs at whim. Even shares give the same tours far tighter bounds.
        for (a, b) in (0..4).flat_map(|_| ties()) {
            let mean = (prizes[a] + prizes[b]) / 2.0;
            (prizes[a], prizes[b]) = (mean, mean);
        }
        let may_help = |job: usize| {
            !self.tables.is_metric
                || terms.start.out.contains(&(job as u16))
                || ties().any(|(a, b)| job == a || job == b)
        };
        let open = prizes.into_iter().enumerate().filter(|(_, prize)| prize.is_finite());
        let (jobs, lone): (Vec<_>, Vec<_>) = open.partition(|(job, prize)| *prize > least_prize || may_help(*job));
        for (index, prize) in lone {
            let job = &instance.jobs[index];
            let (nm, crew) =
                (terms.out_nm(job) + job.back_nm, if job.ready.is_some() { Crew::NOBODY } else { job.team });
            if prize - nm * terms.cost_per_nm > judge.bar()
                && judge.judge(&[index as u16], key_of(index), crew, nm).is_none()
            {
                return false;
            }
        }
        match strategy {
            Strategy::Timetables => Timetables::new(self, &jobs, run).search(judge),
            Strategy::Packings => Packings::new(self, &jobs, run).search(judge),
        }
    }
}
