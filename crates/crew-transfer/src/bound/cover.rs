//! A bound on one day from column generation over ng-routes. It keeps to the windows, which q-routes mostly leave out.
//!
//! Where some trip gains at the duals, all of them are lowered by the most that any gains for each of its people.

use super::costs::Costs;
use super::ng_routes::{Network, Trip};
use super::q_routes::Ascent;
use super::worth;
use crate::instance::{Instance, Way};
use crate::parameters::PARAMETERS;
use crate::shift::Shift;
use offing_engine::lp::{End, Simplex};
use offing_engine::run::Run;
use offing_model::sites::Matrix;

/// It has a row for the people of each node, and then one for the vessels in use at each checkpoint of each shift.
pub struct Cover<'a> {
    instance: &'a Instance,
    pub day: usize,
    sites: Vec<usize>,
    networks: Vec<Network>,
    lp: Simplex,
    /// By row: a running mean of the program's duals, at which trips are priced.
    duals: Vec<f64>,
    /// Pricing keeps all labels by now.
    is_exact: bool,
    /// The program's last value. No bound passes it.
    value: f64,
    pub best: f64,
}

impl<'a> Cover<'a> {
    pub fn new(ascent: Ascent<'a>, nm: Option<&Matrix>) -> Self {
        let Ascent { instance, day, sites, mut duals, best, .. } = ascent;
        let (today, mut lp) = (&instance.days[day], Simplex::default());
        duals.iter_mut().for_each(|dual| *dual = if dual.is_finite() { dual.max(0.0) } else { 0.0 });
        let penalty = PARAMETERS.cover_penalty * duals.iter().copied().fold(1.0, f64::max);
        let row = |(node, site): (usize, &usize)| {
            (if node == 0 { 0.0 } else { f64::from(today.needs[*site].requests()) }, f64::INFINITY, penalty)
        };
        lp.add_rows(&Vec::from_iter(sites.iter().enumerate().map(row)), |_, _| {});
        for (node, site) in sites.iter().enumerate().skip(1) {
            for (way, demand) in Way::BOTH.into_iter().zip(today.needs[*site].demands) {
                let may_wait = demand.request.saturating_sub(demand.urgent());
                lp.add_column(instance.night_cost(way), 0.0, f64::from(may_wait), [(node, 1.0)]);
            }
        }
        for Shift { vessel, members, .. } in &today.shifts {
            let (first, count) = (lp.rows(), PARAMETERS.checkpoints);
            lp.add_rows(&vec![(0.0, f64::INFINITY, vessel.day_rate + penalty * vessel.seats as f64); count], |_, _| {});
            lp.add_column(vessel.day_rate, 0.0, members.len() as f64, (first..first + count).map(|row| (row, 1.0)));
            duals.resize(first + count, vessel.day_rate / count as f64);
        }
        let costs = |shift| Costs::new(instance, day, shift, &sites, nm, 0.0);
        let network = |shift| Network::new(instance, day, shift, &sites, costs(shift));
        let networks = today.shifts.iter().map(network).collect();
        Self { instance, day, sites, networks, lp, duals, is_exact: false, value: f64::INFINITY, best }
    }

    /// Whether the bound is within this share of all that it could be.
    pub fn is_within(&self, gap: f64) -> bool {
        self.best >= (1.0 - gap) * self.value
    }

    /// One round of pricing. Gives whether there can be another.
    pub fn step(&mut self, run: &Run) -> bool {
        if self.lp.solve(f64::INFINITY, usize::MAX, run) != End::Optimal {
            return false;
        }
        let latest = self.lp.duals().to_vec();
        let width = if self.is_exact { PARAMETERS.most_width } else { PARAMETERS.narrow_width };
        self.value = self.lp.objective();
        self.duals
            .iter_mut()
            .zip(&latest)
            .for_each(|(mean, dual)| *mean += PARAMETERS.cover_stride * (dual.max(0.0) - *mean));
        let (mut least_share, mut is_complete) = (0.0_f64, true);
        for (shift, network) in self.networks.iter().enumerate() {
            let first = self.sites.len() + shift * PARAMETERS.checkpoints;
            let priced = network.price(&self.duals, &self.duals[first..][..PARAMETERS.checkpoints], width, run);
            (least_share, is_complete) = (least_share.min(priced.least_share), is_complete && priced.is_complete);
            for Trip { cost, people: mut entries, checkpoints } in priced.trips {
                entries.extend(checkpoints.map(|checkpoint| (first + checkpoint, -1.0)));
                if entries.iter().map(|(row, entry)| entry * latest[*row]).sum::<f64>() > (1.0 + 1e-6) * cost {
                    self.lp.add_column(cost, 0.0, f64::INFINITY, entries);
                }
            }
        }
        let hoped = self.worth(least_share);
        if is_complete {
            self.best = self.best.max(hoped);
        }
        run.log(|| format!("ng-routes  day {} value {:.2} bound {:.2}", self.day + 1, self.value, self.best));
        let is_too_large = self.is_exact && !is_complete;
        self.is_exact |= hoped >= (1.0 - PARAMETERS.widening_share) * self.value;
        !is_too_large
    }

    /// What the duals prove if they are feasible once `share` is added to that of each person.
    fn worth(&self, share: f64) -> f64 {
        let nodes = self.sites.iter().zip(&self.duals).skip(1);
        let people = nodes.map(|(site, dual)| worth(self.instance, self.day, *site, dual + share).0);
        let shifts = self.instance.days[self.day].shifts.iter();
        let charters =
            shifts.zip(self.duals[self.sites.len()..].chunks(PARAMETERS.checkpoints)).map(|(shift, duals)| {
                shift.members.len() as f64 * (shift.vessel.day_rate - duals.iter().sum::<f64>()).min(0.0)
            });
        people.chain(charters).sum()
    }
}
