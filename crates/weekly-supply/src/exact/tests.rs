//! The pricer alone, under random duals, against a list of all visiting orders.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::pricing::{Enumeration, Pricer, Prices};
use super::rules::{Identity, Rules, Tie};
use super::*;
use crate::generate::generate;
use crate::instance::Stops;
use crate::tests::with_incumbent;
use offing_engine::{Rng, one_of};
use offing_planner::Size;

const BAR: f64 = -1e-6;

impl Model<'_> {
    /// As on a plan whose voyages are too many to enumerate.
    pub fn labelling_only(self) -> Self {
        Self { enumeration: Enumeration::never(), ..self }
    }
}

/// Seven platforms, with legs that are shorter one way, and every rule in some of the plans.
fn plan(rng: &mut Rng) -> Value {
    let mut plan = generate(Size::Everyday, rng.random());
    plan["platforms"].as_array_mut().unwrap().truncate(7);
    plan["vessels"].as_array_mut().unwrap().truncate(2);
    plan["barred"] = json!([{"platform": "P2", "vessel": one_of(&["PSV1", "PSV2"], rng)}]);
    plan["distances"] = json!([
        {"from": "P1", "to": "P3", "nm": 0}, {"from": "P3", "to": "P1", "nm": 40}, {"from": "base", "to": "P4", "nm": 400},
    ]);
    plan["vessels"][0]["waiting_cost_per_h"] = one_of(&[0, 110, 2_000], rng).into();
    plan["rules"]["min_stops"] = one_of(&[1, 1, 3], rng).into();
    plan["rules"]["max_stops"] = 5.into();
    plan["rules"]["distinct_visit_days"] = rng.random_bool(0.25).into();
    plan["robustness"]["shortfall_cost_per_m2"] = one_of(&[0, 0, 0, 30], rng).into();
    plan["robustness"]["simulations"] = 3.into();
    plan
}

/// Each column in its cheapest order, unless the same calls can be made in fewer days for no more.
fn all_columns(model: &Model) -> Vec<Voyage> {
    let (instance, mut all) = (model.layout.instance, Vec::new());
    for group in &model.layout.groups {
        let (mut orders, mut cheapest) = (vec![Stops::new()], BTreeMap::<_, (f64, Voyage)>::new());
        while let Some(stops) = orders.pop() {
            let further = group.sites.iter().map(|site| *site as u16).filter(|site| !stops.contains(site));
            let further = further.filter(|_| stops.len() < instance.plan.rules.max_stops);
            orders.extend(further.map(|site| stops.iter().copied().chain([site]).collect::<Stops>()));
            let mut voyage = group.planned(instance, &stops);
            let load_m2: f64 = voyage.sites().map(|site| instance.needs[site].m2).sum();
            if stops.len() >= instance.plan.rules.min_stops
                && voyage.days != 0
                && group.decks.iter().any(|deck| load_m2 <= deck + 1e-7)
            {
                let (mut calls, planned) = (voyage.calls.clone(), voyage.cost);
                calls.sort_unstable();
                voyage.cost += instance.shortfall_cost(&group.rates, &stops, voyage.length);
                let known = cheapest.entry((calls, voyage.length)).or_insert((planned, voyage.clone()));
                if planned < known.0 - 1e-6 || (planned < known.0 + 1e-6 && voyage.cost < known.1.cost) {
                    *known = (planned, voyage);
                }
            }
        }
        for ((calls, length), (_, voyage)) in &cheapest {
            let mut shorter = (0..*length).filter_map(|length| cheapest.get(&(calls.clone(), length)));
            if shorter.all(|(_, other)| other.cost > voyage.cost + 1e-6) {
                all.extend(crate::week::each(voyage.days).map(|day| voyage.on(day)));
            }
        }
    }
    all
}

/// Prizes of about what a visit costs, with a few that would pay for a second call. Longer slots cost more.
fn duals(model: &Model, columns: &[Voyage], rng: &mut Rng) -> Vec<f64> {
    let layout = &model.layout;
    let scale = columns.iter().map(|own| own.cost / own.calls.len() as f64).sum::<f64>() / columns.len() as f64;
    let prize = |_| scale * rng.random_range(-0.2..1.0) * one_of(&[1.0, 1.0, 1.0, 4.0], rng);
    let mut duals = Vec::from_iter((0..model.program.rows.len()).map(prize));
    let (per_deck, per_day) = (scale * rng.random::<f64>(), scale * rng.random::<f64>());
    for (deck, length, day) in (0..56 * layout.deck_count()).map(|index| (index / 56, index / 7 % 8, index % 7)) {
        if let Some([slot, ..]) = layout.voyage_rows(deck, length, day) {
            duals[slot] = -per_deck * deck as f64 - per_day * length as f64 - scale * day as f64;
        }
    }
    duals
}

#[test]
fn pricing_and_enumeration_agree_with_all_orders_under_random_duals() {
    let (mut negative, mut cycles) = (0, 0);
    for seed in 0..40 {
        let rng = &mut Rng::seed_from_u64(seed);
        let plan = plan(rng);
        with_incumbent(&plan, |incumbent| {
            let (model, run) = (Model::new(incumbent, incumbent.instance), incumbent.run);
            let (all, mut pricer) = (all_columns(&model), Pricer::new(&model.layout));
            let enumeration = Enumeration::new(&model.layout);
            for round in 0..4 {
                let mut rules = model.rules();
                rules.open[rng.random_range(1..8)] &= rng.random::<u8>();
                let ties = [Tie::Apart([1, 3], ALL_DAYS), Tie::Brings([5, 6], 0b101)];
                rules.ties.extend(ties.into_iter().filter(|_| round == 3));
                let voyages = enumeration.attend(&model.layout, &pricer, run);
                negative += compare(&model, &mut pricer, voyages, &all, &rules, &duals(&model, &all, rng), &plan);
            }
            cycles += usize::from(pricer.has_met_cycles());
        });
    }
    assert!(negative > 200 && cycles > 20, "{negative} days with columns, and cycles in {cycles} plans");
}

/// Gives on how many days a column pays.
fn compare(
    model: &Model,
    pricer: &mut Pricer,
    voyages: Option<&[Voyage]>,
    all: &[Voyage],
    rules: &Rules,
    duals: &[f64],
    plan: &Value,
) -> usize {
    let view = offing_engine::kernel::Duals::<Model> { rows: duals, added: Vec::new() };
    let reduced = |column: &Voyage| view.reduced_cost(model, column);
    let allowed = Vec::from_iter(all.iter().filter(|own| rules.allows(own)).map(|own| (reduced(own), own)));
    let of_day = |day| allowed.iter().filter(|(_, own)| own.day() == day).fold(0.0, |least, own| own.0.min(least));
    let (least, prices) =
        ([0, 1, 2, 3, 4, 5, 6].map(of_day), Prices::new(&model.layout, duals, rules, model.incumbent.run));
    let lowest = least.into_iter().fold(0.0, f64::min);

    let mut results = Vec::from_iter((0..3).map(|stage| pricer.label(&prices, stage, BAR)));
    results.extend(voyages.map(|voyages| prices.inspect(voyages, BAR)));
    for (stage, priced) in results.into_iter().enumerate() {
        assert!(
            priced.columns.iter().all(|own| rules.allows(own) && reduced(own) < 0.0 && reduced(own) > lowest - 1e-4)
        );
        assert_eq!(priced.least.is_some(), stage >= 2);
        if let Some(proven) = priced.least {
            assert!(proven.iter().zip(least).all(|(own, least)| *own <= least + 1e-4), "{proven:?} {least:?}\n{plan}");
            assert_eq!(priced.columns.is_empty(), lowest > BAR, "{plan}");
            assert!(!priced.columns.is_empty() || proven.iter().all(|own| *own >= BAR), "{plan}");
            // Memories grow only until some route is elementary, so a cycle may still hold the bound down.
            assert!(stage == 2 || proven.iter().any(|own| (own - lowest).abs() < 1e-4), "{plan}");
        }
    }
    let reach = 0.6 * lowest + 500.0;
    for source in [None, voyages] {
        let listed = prices.enumerate(source, reach, usize::MAX / 2).unwrap();
        let listed = rustc_hash::FxHashMap::from_iter(listed.iter().map(|own| (Identity::of(own), own.cost)));
        for (_, column) in allowed.iter().filter(|(reduced, _)| *reduced < reach - 1e-4) {
            let cost = listed.get(&Identity::of(column));
            assert!(cost.is_some_and(|cost| (cost - column.cost).abs() < 1e-4), "{column:?} is at {cost:?}\n{plan}");
        }
    }
    least.iter().filter(|own| **own < BAR).count()
}
