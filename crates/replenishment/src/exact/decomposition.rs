//! The master problem: a mix of itineraries for each class of ships that covers every parcel, or pays for its lack.
//!
//! The static rows are the parcels, and then the classes.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::branching::{Share, WHOLE, candidates};
use super::measures::{Count, Event, Measure};
use super::pricing::{Goal, Itinerary, Pricer};
use super::relaxation::Relaxation;
use crate::incumbent::Incumbent;
use crate::instance::Instance;
use crate::loading;
use crate::parameters::PROOF;
use crate::ship::{Route, Visit};
use offing_engine::fraction;
use offing_engine::kernel::{Decomposition, News, Point, Priced, Program, Request, Variable, Verdict};
use offing_engine::run::Run;

pub struct Itineraries<'a> {
    pub relaxation: &'a Relaxation<'a>,
    pub incumbent: &'a Incumbent<'a>,
}

/// One thread's working space.
pub struct Workspace<'a> {
    pub pricer: Pricer<'a>,
    /// Hashes of the routes that it has handed in.
    offered: FxHashSet<u64>,
}

/// What the classes' pricing problems share in one round.
struct Round<'a> {
    /// The cost of each time that something is counted: a branch's dual, or infinity where it is forbidden.
    charges: Vec<(Count, f64)>,
    shares: Vec<Share<'a>>,
    /// How far below 0 a reduced cost may lie unnoticed.
    allowance: f64,
    most_steps: usize,
}

impl<'a> Round<'a> {
    fn new(request: &Request<'a, Itineraries>, instance: &Instance) -> Self {
        let counts = request.duals.added.iter().filter_map(|(row, dual)| match row {
            Measure::Count(count) => Some((*count, -dual)),
            Measure::Prefix(..) => None,
        });
        let charges = counts.chain(request.rules.iter().map(|count| (*count, f64::INFINITY))).collect();
        // Any node but a whole one under the cutoff only has to be closed, or nearly solved.
        let (shares, excess) = (shares(request.point), request.point.value - request.run.cutoff());
        let is_whole = excess < 0.0 && shares.iter().all(|share| fraction(share.ships) <= WHOLE);
        let room = if is_whole { 0.0 } else { excess.max(-PROOF.near * excess) };
        let most_steps =
            if is_whole && request.stage > 0 { PROOF.closing_steps } else { PROOF.pricing_steps[request.stage] };
        Self { charges, shares, allowance: PROOF.leniency * room / instance.ships.len() as f64, most_steps }
    }
}

impl Itineraries<'_> {
    /// `duals` are a guess at those of the static rows.
    pub fn program(&self, duals: Vec<f64>, run: &Run) -> Program {
        let Relaxation { instance, parcels, .. } = self.relaxation;
        let mut program = Program {
            offset: parcels.settled_cost,
            penalty: PROOF.penalty * run.best_cost(),
            ceiling: f64::INFINITY,
            duals,
            ..Program::default()
        };
        for cost in &parcels.unmet {
            let entries = vec![(program.add_row(1.0, f64::INFINITY), 1.0)];
            // With room above 1, a parcel's dual never passes the cost of its lack.
            program.add_variable(Variable { cost: *cost, lower: 0.0, upper: 2.0, is_whole: false, entries });
        }
        for ships in &instance.classes {
            program.add_block(ships.len() as f64, ships.len() as f64);
        }
        program
    }

    /// Adds a class's best columns, and gives a bound on its least reduced cost. The completion bounds must be its own.
    fn price_class(
        &self,
        class: usize,
        pricer: &mut Pricer,
        request: &Request<Self>,
        round: &Round,
        columns: &mut Vec<Itinerary>,
    ) -> f64 {
        let (duals, class_dual) = (request.duals, request.duals.rows[self.relaxation.parcels.len() + class]);
        // The routes in use, loaded afresh, are cheap columns and give the search a gain to beat.
        let mut in_use = Vec::from_iter(round.shares.iter().filter(|share| share.class == class).map(|share| {
            let column = pricer.itinerary(class, share.route.to_vec());
            (duals.reduced_cost(self, &column), column)
        }));
        in_use.sort_by(|a, b| a.0.total_cmp(&b.0));
        let least = in_use.first().map_or(f64::INFINITY, |(reduced, _)| *reduced);
        let least = if round.allowance > 0.0 { least.min(-round.allowance) } else { least };
        let prefixes = duals.added.iter().filter_map(|(row, dual)| match row {
            Measure::Prefix(own, prefix) if *own == class => Some((prefix.as_slice(), *dual)),
            _ => None,
        });
        let first_calls = round.charges.iter().filter_map(|(count, cost)| match count.event {
            Event::FirstCall(site) if count.concerns(class) && cost.is_finite() => Some((site, count.days.0, -cost)),
            _ => None,
        });
        let goal = Goal {
            class,
            prefixes: prefixes.collect(),
            first_calls: first_calls.collect(),
            known: 0.1 * request.tolerance - least - class_dual,
            most_steps: round.most_steps,
        };
        let (routes, gain) = pricer.search(&goal, request.run);
        columns.extend(routes.into_iter().rev().take(PROOF.routes_a_round).map(|route| pricer.itinerary(class, route)));
        columns.extend(in_use.into_iter().take(PROOF.routes_a_round).map(|(_, column)| column));
        -gain - class_dual
    }

    fn unloaded(&self, class: usize, route: Route) -> Itinerary {
        let instance = self.relaxation.instance;
        Itinerary { class, cost: instance.route_cost(instance.ship_of(class), &route), route, parcels: Vec::new() }
    }

    /// An itinerary for each ship. A store's deliveries take its parcels in order.
    fn best_schedule(&self) -> Option<Vec<Itinerary>> {
        let (Relaxation { instance, parcels, .. }, routes) = (self.relaxation, self.incumbent.best_routes());
        let (cargo, mut columns, mut deliveries) = (loading::load(instance, &routes, &[])?, Vec::new(), Vec::new());
        for (class, ship) in
            instance.classes.iter().enumerate().flat_map(|(class, ships)| ships.iter().map(move |ship| (class, *ship)))
        {
            for (visit, units) in routes[ship].iter().zip(&cargo[ship]) {
                deliveries.extend(units.iter().map(|(store, units)| (*visit, columns.len(), *store, *units)));
            }
            columns.push(self.unloaded(class, routes[ship].clone()));
        }
        deliveries.sort_by_key(|(visit, ..)| visit.day);
        let mut brought = vec![0.0; instance.stores.len()];
        for (visit, column, store, units) in deliveries {
            for (parcel, share) in parcels.shares(store, brought[store]..brought[store] + units) {
                let cost = parcels.cost(parcel, visit.site, visit.day);
                if cost < parcels.unmet[parcel] {
                    columns[column].cost += share * cost;
                    columns[column].parcels.push((parcel, share));
                }
            }
            brought[store] += units;
        }
        Some(columns)
    }

    /// Hands in the schedule in which the ships of each class take the routes of the largest shares.
    fn offer_rounded(&self, shares: &[Share], offered: &mut FxHashSet<u64>) {
        let instance = self.relaxation.instance;
        let mut left = Vec::from_iter(shares.iter().map(|share| share.ships));
        let mut routes = vec![Route::new(); instance.ships.len()];
        for (class, ships) in instance.classes.iter().enumerate() {
            for ship in ships {
                let own = (0..shares.len()).filter(|index| shares[*index].class == class);
                let Some(largest) = own.max_by(|a, b| left[*a].total_cmp(&left[*b])) else { return };
                left[largest] -= 1.0;
                routes[*ship] = shares[largest].route.to_vec();
            }
        }
        if offered.insert(FxBuildHasher.hash_one(&routes)) {
            self.incumbent.offer(&routes, &[]);
        }
    }
}

impl<'a> Decomposition for Itineraries<'a> {
    type Column = Itinerary;
    type Row = Measure;
    /// What may not happen at all.
    type Rules = Vec<Count>;
    type Decision = Count;
    type Pricer = Workspace<'a>;

    fn pricer(&self) -> Workspace<'a> {
        Workspace { pricer: Pricer::new(self.relaxation), offered: FxHashSet::default() }
    }

    fn cost(&self, column: &Itinerary) -> f64 {
        column.cost
    }

    fn block(&self, column: &Itinerary) -> usize {
        column.class
    }

    fn entries(&self, column: &Itinerary, entries: &mut Vec<(usize, f64)>) {
        entries.extend(&column.parcels);
        entries.push((self.relaxation.parcels.len() + column.class, 1.0));
    }

    fn coefficient(&self, row: &Measure, column: &Itinerary) -> f64 {
        row.of(self.relaxation.instance, column.class, &column.route) as f64
    }

    fn decide(&self, rules: &mut Vec<Count>, decision: &Count) {
        rules.push(*decision);
    }

    fn allows(&self, rules: &Vec<Count>, column: &Itinerary) -> bool {
        rules.iter().all(|count| count.of(self.relaxation.instance, column.class, &column.route) == 0)
    }

    /// The least that each class can sail, and the best schedule.
    fn seeds(&self, news: News) -> Vec<Itinerary> {
        if news == News::Nothing {
            return Vec::new();
        }
        let instance = self.relaxation.instance;
        let idle = (0..instance.classes.len()).map(|class| self.unloaded(class, instance.ship_of(class).way_home()));
        idle.filter(|_| news == News::First).chain(self.best_schedule().into_iter().flatten()).collect()
    }

    fn price(&self, workspace: &mut Workspace, request: &Request<Self>) -> Priced<Itinerary> {
        let (Relaxation { instance, parcels, networks, .. }, pricer) = (self.relaxation, &mut workspace.pricer);
        let mut priced = (Vec::new(), vec![0.0; instance.classes.len()]);
        let round = Round::new(request, instance);
        pricer.items.reprice(parcels, instance.days, &request.duals.rows[..parcels.len()]);
        for network in networks {
            let mut is_shared = false;
            for &class in &network.classes {
                let has_own = round.charges.iter().any(|(count, _)| count.class == Some(class));
                if !std::mem::replace(&mut is_shared, !has_own) || has_own {
                    pricer.costs.reset(instance, instance.ship_of(class));
                    for (count, cost) in round.charges.iter().filter(|(count, _)| count.concerns(class)) {
                        count.charge(instance, *cost, &mut pricer.costs);
                    }
                    pricer.completion.work_out(class, &pricer.items, &pricer.costs);
                }
                priced.1[class] = self.price_class(class, pricer, request, &round, &mut priced.0);
            }
        }
        Priced { columns: priced.0, least: Some(priced.1), least_sum: None }
    }

    fn examine(&self, workspace: &mut Workspace, _: &Vec<Count>, point: &Point<Self>, _: &Run) -> Verdict<Self> {
        let shares = shares(point);
        self.offer_rounded(&shares, &mut workspace.offered);
        let candidates = candidates(self.relaxation.instance, &shares);
        if candidates.is_empty() { Verdict::Whole } else { Verdict::Branch(candidates) }
    }
}

/// The routes of a solution. Those that differ only in their loads or where they refuel are one.
fn shares<'a>(point: &Point<'a, Itineraries>) -> Vec<Share<'a>> {
    let key = |share: &Share<'a>| share.route.iter().map(|visit: &Visit| (visit.day, visit.site));
    let all =
        point.columns.iter().map(|(column, ships)| Share { class: column.class, route: &column.route, ships: *ships });
    let mut shares = Vec::from_iter(all);
    shares.sort_by(|a, b| a.class.cmp(&b.class).then_with(|| key(a).cmp(key(b))));
    shares.dedup_by(|next, kept| {
        (next.class == kept.class && key(next).eq(key(kept))).then(|| kept.ships += next.ships).is_some()
    });
    shares
}
