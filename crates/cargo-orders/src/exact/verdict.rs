//! What becomes of a solution of the master: a schedule, cuts or a branch.

use super::assign::{Assignment, assign};
use super::column::Column;
use super::rules::Rules;
use super::{PROOF, Trips, branching, cuts};
use crate::instance::Rota;
use offing_engine::EPSILON;
use offing_engine::kernel::{Point, Verdict};

/// Whole trips break a workload by at least this much, if at all.
const LEAST_BREACH: f64 = 1e-4;

impl<'a> Trips<'a> {
    pub(super) fn judge(&self, rules: &Rules, point: &Point<Self>, cutoff: f64) -> Verdict<Self> {
        let (mut candidates, mut on_fleet) = (Vec::new(), branching::on_fleet(self, point));
        if self.hangs_on_fleet {
            candidates.append(&mut on_fleet);
        }
        candidates.extend(branching::on_dear_orders(self, point, cutoff - point.value));
        if !candidates.is_empty() {
            return Verdict::BranchAtOnce(candidates);
        }
        let mut candidates = branching::on_trips(self, point);
        candidates.append(&mut on_fleet);
        if !candidates.is_empty() {
            let cuts = if point.is_listed { Vec::new() } else { cuts::entries(self, point, PROOF.gross_breach) };
            return if cuts.is_empty() { Verdict::Branch(candidates) } else { Verdict::Cuts(cuts) };
        }
        let cuts = cuts::workloads(self, point, LEAST_BREACH);
        if cuts.is_empty() { self.judge_whole_trips(rules, point) } else { Verdict::Cuts(cuts) }
    }

    /// The master knows only roughly when trips sail. So the vessels may have no time for them, or only at more cost.
    fn judge_whole_trips(&self, rules: &Rules, point: &Point<Self>) -> Verdict<Self> {
        let (instance, master) = (self.instance, &self.master);
        let mut columns = Vec::from_iter(point.columns.iter().filter(|own| own.1 > 1e-5).map(|own| own.0));
        columns.sort_by_key(|column| (column.group, column.jobs[0]));
        columns.dedup_by_key(|column| column.jobs[0]);
        let (mut rotas, mut are_cheapest, mut on_hire) = (Vec::<Rota>::new(), true, Vec::new());
        for own in columns.chunk_by(|a, b| a.group == b.group) {
            let (group, vessels) = (own[0].group, instance.fastest(own[0].group).vessels.len());
            let (wanted, most) = master.groups[group].hired.map_or((own.len().min(vessels), vessels), |hired| {
                let (wanted, most) = (point.variable(hired.variable).round(), point.variable_bounds(hired.variable).1);
                on_hire.extend((wanted < most).then(|| branching::on_variable(hired.variable, wanted)));
                (wanted as usize, most as usize)
            });
            // The groups of the trips under way come first.
            let returns = instance.returns(&rotas).unwrap_or_default();
            match assign(instance, group, own, (wanted, most), &returns) {
                Assignment::Done { rotas: more, is_cheapest } => {
                    rotas.extend(more);
                    are_cheapest &= is_cheapest;
                }
                Assignment::Clash(_) if self.may_be_back_sooner(&columns) => {
                    return self.past_these_trips(rules, point, &columns, true);
                }
                Assignment::Clash(mut clash) => {
                    clash.extend(columns.iter().take_while(|column| column.group < returns.len()));
                    let candidate = branching::on_clash(self, rules, point, &clash);
                    return candidate.map_or(Verdict::Empty, |candidate| Verdict::Branch(vec![candidate]));
                }
                Assignment::Undecided => {
                    return Verdict::Branch(Vec::from_iter(branching::on_clash(self, rules, point, own)));
                }
            }
        }
        self.incumbent.offer(&rotas);
        let penalties = self.left_out(point).map(|(penalty, _)| penalty);
        let cost: f64 = rotas.iter().map(|rota| rota.cost(instance)).chain(penalties).sum();
        if instance.fixed_cost + cost <= point.value + 2e-9 * point.value.abs() + 1e-7 {
            return Verdict::Whole;
        }
        on_hire.extend(branching::on_timing(point));
        if !on_hire.is_empty() {
            return Verdict::Branch(on_hire);
        }
        self.past_these_trips(rules, point, &columns, are_cheapest)
    }

    /// The penalty and the variable of each job that a whole solution leaves out.
    fn left_out(&self, point: &Point<Self>) -> impl Iterator<Item = (f64, usize)> {
        let optional =
            self.instance.jobs.iter().zip(&self.master.left_out).filter_map(|(job, own)| job.penalty.zip(*own));
        optional.filter(|(_, variable)| point.variable(*variable) > 0.5)
    }

    /// Whether a trip under way that has no column could be home sooner by way of some job.
    fn may_be_back_sooner(&self, columns: &[&Column]) -> bool {
        let mut trips = self.instance.under_way().enumerate();
        trips.any(|(group, trip)| {
            trip.soonest_home < trip.straight_home - EPSILON && columns.iter().all(|own| own.group != group)
        })
    }

    /// Narrows the node down to these very trips, whose best schedule has been handed in if they `are_cheapest`.
    fn past_these_trips(
        &self,
        rules: &Rules,
        point: &Point<Self>,
        columns: &[&Column],
        are_cheapest: bool,
    ) -> Verdict<Self> {
        let may_be_served = self.left_out(point).find(|(_, variable)| point.variable_bounds(*variable).0 < 1.0);
        let on_left_out = may_be_served.map(|(_, variable)| branching::on_variable(variable, 0.0));
        match on_left_out.or_else(|| branching::on_clash(self, rules, point, columns)) {
            None if are_cheapest => Verdict::Empty,
            candidate => Verdict::Branch(Vec::from_iter(candidate)),
        }
    }
}
