//! A bound for trips of many calls, whose day graphs are too coarse or too large: a linear program over the legs of
//! each day, with cuts on sets of platforms and days. All bases are one, and all ships are the best of the fleet.

mod cuts;

use self::cuts::Cut;
use crate::bound::LONGEST_DAY_H;
use crate::instance::Instance;
use crate::parameters::PROOF;
use crate::parcels::Parcels;
use crate::ship::Ship;
use offing_engine::effort;
use offing_engine::lp::{End, Simplex};
use offing_engine::run::Run;

/// The legs at one platform on one day that the program starts with, and the most that enter it in a round.
const FIRST_LEGS: usize = 7;
const LEGS_OF_A_CALL: usize = 3;
/// A cut goes once it has been slack for so many rounds.
const SLACK_ROUNDS: usize = 4;

/// Site 0 stands for all bases.
#[derive(Clone, Copy, PartialEq)]
enum Variable {
    /// The legs between two sites, either way. The lower comes first.
    Legs {
        day: usize,
        ends: [usize; 2],
    },
    Calls {
        day: usize,
        site: usize,
    },
    /// The ships that lie there in the night after the day.
    Nights {
        day: usize,
        site: usize,
    },
    Delivery {
        day: usize,
        site: usize,
        parcel: usize,
    },
    Unmet,
}

/// Its rows are the legs at each site on each day, the departures and the nights of each day, the parcels, and the cuts.
struct LegFlow<'a> {
    instance: &'a Instance<'a>,
    parcels: &'a Parcels,
    lp: Simplex,
    variables: Vec<Variable>,
    /// Each with the rounds for which it has been slack.
    cuts: Vec<(Cut, usize)>,
    /// By the two ends.
    leg_costs: Vec<f64>,
    /// No trip unloads as much.
    hold_t: f64,
    penalty: f64,
}

/// Whether the relaxation holds for the plan, and is small enough.
pub fn suits(instance: &Instance, parcels: &Parcels) -> bool {
    !instance.has_ships_at_sea()
        && instance.days * (parcels.len() + instance.sites.pow(2) / 50) <= PROOF.most_flow_variables
}

/// Proves better and better bounds, until they level off.
pub fn prove(instance: &Instance, parcels: &Parcels, run: &Run) {
    let (mut own, mut bounds) = (LegFlow::new(instance, parcels), Vec::new());
    while own.lp.solve(f64::INFINITY, usize::MAX, run) == End::Optimal && !run.stopped() {
        let (bound, legs) = own.price();
        run.prove_bound(bound);
        let (value, rows) = (parcels.settled_cost + own.lp.objective(), own.lp.rows());
        run.log(|| format!("leg flow  value {value:.2} bound {bound:.2} best {:.2}  rows {rows}", run.best_cost()));
        // Cuts wait while the legs that are missing cost the bound much.
        let gap = (run.best_cost() - bound).min(value);
        let is_priced = value - bound < PROOF.flow_pricing_share * gap;
        let cuts = if is_priced || legs.is_empty() { cuts::broken(&own) } else { Vec::new() };
        bounds.extend(is_priced.then_some(bound));
        let rise = bounds.len().checked_sub(PROOF.flow_rounds).map_or(f64::INFINITY, |before| bound - bounds[before]);
        if (cuts.is_empty() && legs.is_empty()) || (is_priced && rise < PROOF.flow_level * gap) {
            break;
        }
        own.add_cuts(cuts);
        legs.into_iter().for_each(|(day, ends)| own.add_legs(day, ends));
    }
}

impl<'a> LegFlow<'a> {
    fn new(instance: &'a Instance, parcels: &'a Parcels) -> Self {
        let (sites, ships, days) = (instance.sites, &instance.ships, instance.first_day..instance.days);
        let per_h = |ship: &Ship| if ship.paid_day().is_some() { 0.0 } else { ship.day_rate / LONGEST_DAY_H };
        let least = |cost: &dyn Fn(&Ship) -> f64| ships.iter().map(cost).fold(f64::MAX, f64::min);
        let per_nm = least(&|ship| ship.cost_per_nm + per_h(ship) * ship.h_per_nm);
        let leg_cost = |cell: usize| {
            let (a, b) = (cell / sites, cell % sites);
            let origins = if a == 0 { 0..instance.bases } else { a..a + 1 };
            per_nm * origins.map(|a| instance.nm.get(a, b).min(instance.nm.get(b, a))).fold(f64::MAX, f64::min)
        };
        let leg_costs = Vec::from_iter((0..sites * sites).map(leg_cost));
        let penalty = 4.0 * parcels.unmet.iter().chain(&leg_costs).fold(1.0, |most, own| own.max(most));
        let mut own = Self {
            instance,
            parcels,
            lp: Simplex::default(),
            variables: Vec::new(),
            cuts: Vec::new(),
            leg_costs,
            hold_t: ships.iter().map(|ship| ship.capacity_t).fold(0.0, f64::max) * (1.0 + 1e-7) + 1e-4,
            penalty,
        };

        let departures = |day: usize| {
            let timetable = instance.timetable(day);
            let turnaround_h =
                timetable.slots[..instance.bases].iter().map(|slot| slot.turnaround_h).fold(f64::MAX, f64::min);
            let most = ((timetable.length_h + 1e-3) / turnaround_h).floor();
            ships.iter().map(|ship| 2.0 * most.min(f64::from(ship.max_legs))).sum::<f64>()
        };
        let of_days = (0..instance.days).flat_map(|day| [departures(day), ships.len() as f64]);
        let rows = std::iter::repeat_n((0.0, 0.0), instance.days * sites)
            .chain(of_days.map(|most| (f64::NEG_INFINITY, most)))
            .chain(std::iter::repeat_n((1.0, 1.0), parcels.len()));
        own.lp.add_rows(&Vec::from_iter(rows.map(|(lower, upper)| (lower, upper, penalty))), |_, _| {});
        for (parcel, cost) in parcels.unmet.iter().enumerate() {
            own.add(Variable::Unmet, *cost, 1.0, vec![(own.parcel_row(parcel), 1.0)]);
        }
        let first_legs = own.first_legs();
        for (day, site) in days.flat_map(|day| (instance.bases..sites).map(move |site| (day, site))) {
            let (row, service) =
                (own.site_row(day, site), least(&per_h) * instance.timetable(day).slots[site].service_h);
            own.add(Variable::Calls { day, site }, service, own.most_legs(), vec![(row, -2.0)]);
            first_legs.iter().filter(|ends| ends[1] == site).for_each(|ends| own.add_legs(day, *ends));
            if day + 1 < instance.days {
                let (today, tomorrow) = (own.day_row(day), own.day_row(day + 1));
                let entries = vec![(row, 1.0), (row + sites, -1.0), (today, 1.0), (today + 1, 1.0), (tomorrow, -1.0)];
                own.add(Variable::Nights { day, site }, 0.0, ships.len() as f64, entries);
            }
            for (parcel, cost) in parcels.at[site].clone().zip(parcels.costs(site, day)) {
                if *cost < parcels.unmet[parcel] {
                    own.add(Variable::Delivery { day, site, parcel }, *cost, 1.0, vec![(own.parcel_row(parcel), 1.0)]);
                }
            }
        }
        own
    }

    /// Those from the bases, and the shortest at each platform.
    fn first_legs(&self) -> Vec<[usize; 2]> {
        let (platforms, mut legs) = (self.instance.bases..self.instance.sites, Vec::new());
        for site in platforms.clone() {
            let ends = platforms.clone().filter(|other| *other != site).map(|other| [site.min(other), site.max(other)]);
            let mut own = Vec::from_iter(ends);
            own.sort_by(|a, b| self.leg_cost(*a).total_cmp(&self.leg_cost(*b)));
            legs.extend(own.into_iter().take(FIRST_LEGS).chain([[0, site]]));
        }
        legs.sort_unstable();
        legs.dedup();
        legs
    }

    fn leg_cost(&self, [a, b]: [usize; 2]) -> f64 {
        self.leg_costs[a * self.instance.sites + b]
    }

    /// Twice a site's calls are its legs, with the night after and without the night before.
    fn site_row(&self, day: usize, site: usize) -> usize {
        day * self.instance.sites + site
    }

    /// That of twice the day's departures. The next is that of its nights.
    fn day_row(&self, day: usize) -> usize {
        self.site_row(self.instance.days, 2 * day)
    }

    fn parcel_row(&self, parcel: usize) -> usize {
        self.day_row(self.instance.days) + parcel
    }

    /// Of the whole fleet on one day.
    fn most_legs(&self) -> f64 {
        self.instance.ships.iter().map(|ship| f64::from(ship.max_legs)).sum()
    }

    fn add(&mut self, variable: Variable, cost: f64, upper: f64, mut entries: Vec<(usize, f64)>) {
        let in_cuts =
            (self.parcel_row(self.parcels.len())..).zip(self.cuts.iter().map(|(cut, _)| cut.coefficient(variable)));
        entries.extend(in_cuts.filter(|(_, value)| *value != 0.0));
        effort::spend(100 + 5 * self.cuts.len());
        self.lp.add_column(cost, 0.0, upper, entries);
        self.variables.push(variable);
    }

    fn add_legs(&mut self, day: usize, ends: [usize; 2]) {
        let entries = ends.map(|site| (if site == 0 { self.day_row(day) } else { self.site_row(day, site) }, 1.0));
        self.add(Variable::Legs { day, ends }, self.leg_cost(ends), f64::INFINITY, entries.into());
    }

    /// The Lagrangian bound of the duals, and the legs that would improve the program.
    fn price(&self) -> (f64, Vec<(usize, [usize; 2])>) {
        let (&Instance { sites, bases, days, first_day, .. }, lp) = (self.instance, &self.lp);
        let side = |rate: f64, (lower, upper): (f64, f64)| if rate > 0.0 { lower } else { upper };
        let signed = |(row, dual): (usize, &f64)| if side(*dual, lp.row_bounds(row)).is_finite() { *dual } else { 0.0 };
        let duals = Vec::from_iter(lp.duals().iter().enumerate().map(signed));
        let rows = duals
            .iter()
            .enumerate()
            .filter(|(_, dual)| **dual != 0.0)
            .map(|(row, dual)| dual * side(*dual, lp.row_bounds(row)));
        let bounded = lp.columns().iter().enumerate().filter(|(_, own)| own.upper.is_finite());
        let bounded = bounded.map(|(index, own)| own.upper * (own.cost - lp.entries().dot(index, &duals)).min(0.0));
        let (mut bound, mut legs) = (self.parcels.settled_cost + rows.chain(bounded).sum::<f64>(), Vec::new());
        let mut costs = vec![0.0; self.leg_costs.len()];
        for day in first_day..days {
            let mut least = 0.0_f64;
            costs.copy_from_slice(&self.leg_costs);
            for ((cut, _), dual) in
                self.cuts.iter().zip(&duals[self.parcel_row(self.parcels.len())..]).filter(|own| *own.1 > 0.0)
            {
                let inner = cut.sites_on(day);
                effort::spend(inner.len().pow(2));
                inner.iter().for_each(|a| inner.iter().for_each(|b| costs[a * sites + b] += dual));
            }
            let dual = |site: usize| duals[if site == 0 { self.day_row(day) } else { self.site_row(day, site) }];
            for b in bases..sites {
                let reduced = [0].into_iter().chain(bases..b).map(|a| (costs[a * sites + b] - dual(a) - dual(b), a));
                let mut paying = Vec::from_iter(reduced.filter(|(cost, _)| *cost < 0.0));
                paying.sort_by(|a, b| a.0.total_cmp(&b.0));
                least = paying.first().map_or(least, |(cost, _)| least.min(*cost));
                let best = paying.into_iter().take(LEGS_OF_A_CALL).filter(|(cost, _)| *cost < -4.0 * lp.tolerance());
                legs.extend(best.map(|(_, a)| (day, [a, b])));
            }
            effort::spend(4 * sites * sites);
            bound += least * self.most_legs();
        }
        (bound, legs)
    }

    /// Drops those that have long been slack.
    fn add_cuts(&mut self, cuts: Vec<Cut>) {
        if cuts.is_empty() {
            return;
        }
        let mut keep = vec![true; self.parcel_row(self.parcels.len())];
        self.cuts.retain_mut(|(_, rounds)| {
            *rounds = if self.lp.is_slack(keep.len()) { *rounds + 1 } else { 0 };
            *keep.push_mut(*rounds < SLACK_ROUNDS)
        });
        self.lp.retain_rows(&keep);
        effort::spend(3 * cuts.len() * self.variables.len());
        self.lp.add_rows(
            &Vec::from_iter(cuts.iter().map(|cut| (cut.lower(), f64::INFINITY, self.penalty))),
            |column, entries| {
                let values = cuts.iter().map(|cut| cut.coefficient(self.variables[column]));
                entries.extend(values.enumerate().filter(|(_, value)| *value != 0.0));
            },
        );
        self.cuts.extend(cuts.into_iter().map(|cut| (cut, 0)));
    }
}
