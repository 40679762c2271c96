//! The pricer alone against every sequence of jobs, under random duals, and the tree under each of its switches.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::pricing::{BOUNDING_STAGE, Neighbourhoods};
use super::rank_one::RankOne;
use super::rows::{JobSet, Workload};
use super::rules::Claim;
use super::*;
use crate::KIND;
use crate::generate::generate;
use crate::heuristic::Search;
use crate::tests::with_incumbent;
use crate::timing::Booking;
use offing_engine::kernel::Parameters;
use offing_engine::lp::Simplex;
use offing_engine::rank_one::Multipliers;
use offing_engine::watch::Count;
use offing_engine::{Rng, one_of};
use offing_planner::Size;
use offing_planner::testing::with;

const TOLERANCE: f64 = 1e-6;

/// A tiny plan with its rules, and more orders like its own at any of its platforms.
fn plan(seed: u64, orders: usize) -> Value {
    let (mut plan, rng) = (generate(Size::Tiny, seed), &mut Rng::seed_from_u64(seed));
    let is_roomy = rng.random_bool(0.5);
    let Some(rows) = plan["orders"].as_array_mut() else { return plan };
    while rows.len() < orders {
        let (id, platform) = (json!(format!("O{}", rows.len() + 1)), json!(one_of(&["P1", "P2", "P3"], rng)));
        rows.push(with(&rows[rng.random_range(0..rows.len())], [("/id", id), ("/platform", platform)]));
    }
    if is_roomy {
        rows.iter_mut().filter(|_| rng.random_bool(0.7)).for_each(|order| order["latest"] = json!(48));
        plan["vessels"][0]["capacity_t"] = json!(one_of(&[150, 400], rng));
    }
    plan
}

/// Seven orders of a working week at four platforms, with holds and deadlines that make a second call pay.
fn working_plan(seed: u64) -> Value {
    let (mut plan, rng) = (generate(Size::Everyday, seed), &mut Rng::seed_from_u64(seed));
    plan["vessels"].as_array_mut().unwrap().truncate(1);
    plan["vessels"][0]["capacity_t"] = json!(one_of(&[230, 400], rng));
    plan["platforms"] =
        (1..=4).map(|n| json!({"id": format!("P{n}"), "x_nm": 9 * n, "y_nm": rng.random_range(-3..4)})).collect();
    plan["orders"].as_array_mut().unwrap().truncate(7);
    for (index, order) in plan["orders"].as_array_mut().unwrap().iter_mut().enumerate() {
        (order["platform"], order["earliest"]) = (json!(format!("P{}", 1 + index % 4)), json!(0));
        order["latest"] = json!(one_of(&[12, 16, 90, 90, 90, 90], rng));
    }
    plan
}

/// The same plan in the middle of a trip, if it has one.
fn under_way(plan: &Value, seed: u64) -> Option<Value> {
    let old = KIND.solve(&with(plan, [("/solve", json!({"gap": 0.2}))]), "exact");
    let at = old.schedule.as_ref()?.trips.first()?.depart + 0.25 + (seed % 3) as f64;
    KIND.replan(plan, old.schedule.as_ref()?, &json!({"at": at, "keep": "stops"}), &|plan, _| Ok(plan.clone())).ok()
}

/// Deliveries alone, with no windows and no cost by load, so that a trip costs the same either way round.
pub(super) fn reversible_plan(seed: u64, orders: usize) -> Value {
    let rng = &mut Rng::seed_from_u64(seed);
    let mut site = |id: String| json!({"id": id, "x_nm": rng.random_range(0..60), "y_nm": rng.random_range(0..60)});
    let (base, platforms) = (site("B".into()), Vec::from_iter((0..orders).map(|n| site(format!("P{n}")))));
    let order = |n| json!({"id": format!("O{n}"), "platform": format!("P{n}"), "direction": "deliver", "weight_t": rng.random_range(5..40)});
    let vessel = |id: &str, capacity_t: u32, cost_per_nm: f64| json!({"id": id, "count": orders.div_ceil(2), "speed_kn": 10, "capacity_t": capacity_t, "cost_per_nm": cost_per_nm, "max_trips": 1, "hire_cost": 30});
    json!({
        "kind": "cargo_orders", "start": "2027-01-04", "days": 20, "bases": [base], "platforms": platforms,
        "vessels": [vessel("S", 60, 1.0), vessel("L", 110, 1.4)], "orders": Vec::from_iter((0..orders).map(order)),
    })
}

pub(super) fn with_trips(plan: &Value, work: impl FnOnce(&Trips, &Run)) {
    with_incumbent(plan, |incumbent, run| {
        if !incumbent.instance.jobs.is_empty() && !incumbent.instance.classes.is_empty() {
            work(&Trips::new(incumbent, run).unwrap(), run);
        }
    });
}

/// Every trip that makes whole calls, at the first and the last moment of each way to sail it.
fn all_columns(instance: &Instance, jobs: &mut Vec<usize>, columns: &mut Vec<Column>) {
    let is_whole = |job: &usize| {
        let mut call = instance.calls[instance.jobs[*job].place].iter();
        !instance.jobs[*job].one_call
            || call.all(|other| jobs.contains(other) || instance.jobs[*other].penalty.is_some())
    };
    for class in (0..instance.classes.len()).filter(|_| !jobs.is_empty() && jobs.iter().all(is_whole)) {
        for (sailing, end) in instance.sailings(class, jobs).into_iter().flat_map(|own| [(own, 0), (own, 1)]) {
            let (begin, hours) = (sailing.begin[end], sailing.end[end] - sailing.begin[end]);
            let booking = Booking { earliest: begin, latest: begin, hours };
            columns.push(Column::of_route(
                instance,
                &Route { class, jobs: jobs.clone(), booking, cost: sailing.cost[end] },
            ));
        }
    }
    for job in 0..instance.jobs.len() {
        if !jobs.contains(&job) {
            jobs.push(job);
            all_columns(instance, jobs, columns);
            jobs.pop();
        }
    }
}

/// Sets of jobs are whole places, so that the order within a call makes no odds to a row.
pub(super) fn random_rows(trips: &Trips, scale: f64, rng: &mut Rng) -> Vec<(Row, f64)> {
    let (instance, is_elementary) = (trips.instance, trips.pricing.is_elementary());
    let row = |_| {
        let (count, denominator) = (rng.random_range(3..=5).min(instance.jobs.len()), rng.random_range(2..=3));
        let jobs = rand::seq::index::sample(rng, instance.jobs.len(), count).into_vec();
        let (places, a, b) =
            (rng.random::<u8>(), instance.jobs[*jobs.first()?].place, instance.jobs[*jobs.get(1)?].place);
        let multipliers =
            Multipliers::new(jobs.iter().map(|job| (*job, rng.random_range(1..denominator))), denominator);
        let set = |more: &[usize]| -> JobSet {
            let is_in = |place: usize| {
                places >> (place % 8) & 1 == 1 || more.iter().any(|job| instance.jobs[*job].place == place)
            };
            instance.jobs.iter().map(|job| is_in(job.place)).collect()
        };
        let (from, dual) = (rng.random_range(0.0..20.0), rng.random_range(0.0..scale));
        let group = rng.random_range(0..instance.groups.len());
        let workload =
            Workload::new(instance, group, (from, from + one_of(&[0.01, 3.0, 12.0], rng)), rng.random_range(0..3));
        Some(match rng.random_range(0..if is_elementary { 2 } else { 6 }) {
            0 => (Row::Workload(workload), -dual),
            1 => (Row::RankOne(RankOne { multipliers, memory: None }), -dual),
            2 => (Row::RankOne(RankOne { multipliers, memory: Some(set(&jobs)) }), -dual),
            3 => (Row::Entries(set(&[])), dual / 2.0),
            4 => (Row::Calls(a), dual - scale / 2.0),
            _ => (Row::Legs(if a == b { 0 } else { a.min(b) }, a.max(b)), dual - scale / 2.0),
        })
    };
    (0..6).filter_map(row).collect()
}

/// The least sum of reduced costs over columns that share no job.
fn least_packing(priced: &[(f64, &Column)], jobs: usize) -> f64 {
    let mut least = vec![0.0_f64; 1 << jobs];
    for (cost, column) in priced.iter().filter(|(cost, _)| *cost < 0.0) {
        let own: usize = column.jobs.iter().map(|job| 1 << job).sum();
        (0..1 << jobs)
            .filter(|set| set & own == own)
            .for_each(|set| least[set] = least[set].min(least[set ^ own] + cost));
    }
    least[(1 << jobs) - 1]
}

#[test]
fn pricing_and_enumeration_match_every_sequence_under_random_duals() {
    let (lp, mut cycles, mut short_trips, mut rests, mut by_calls) = (Simplex::default(), 0, 0, 0, 0);
    let mut sums = 0;
    for seed in 0..205 {
        let (plan, rng) = (plan(seed, 6 + usize::from(seed % 8 == 0)), &mut Rng::seed_from_u64(seed));
        let plan = if seed % 4 == 1 { under_way(&plan, seed).unwrap_or(plan) } else { plan };
        let plan = match seed {
            ..160 => plan,
            160..190 => working_plan(seed),
            _ => reversible_plan(seed, 7),
        };
        with_trips(&plan, |trips, run| {
            let (instance, mut columns, point) = (trips.instance, Vec::new(), &Point::empty(&lp));
            all_columns(instance, &mut Vec::new(), &mut columns);
            short_trips += usize::from(trips.pricing.is_elementary());
            by_calls += usize::from(trips.pricing.is_by_calls());
            rests += usize::from(instance.is_under_way());
            let scale = columns.iter().map(|column| column.cost / column.jobs.len() as f64).sum::<f64>()
                / (1 + columns.len()) as f64;
            for round in 0..8 {
                let (scale, mut rules, pricer) = (1.0 + scale.abs(), trips.root_rules(), &mut trips.pricer());
                // The smallest neighbourhoods let cycles in.
                let neighbourhoods = Neighbourhoods::nearest(instance, 1 + round % 3 * 2, 1);
                rules.neighbourhoods.iter_mut().for_each(|own| *own = Arc::new(neighbourhoods.clone()));
                let claim = Claim::InGroup { job: 0, group: rng.random_range(0..instance.groups.len()) };
                rules.decisions.extend(rng.random_bool(0.3).then(|| Decision(claim, rng.random())));
                let added = if round % 2 == 0 { Vec::new() } else { random_rows(trips, scale, rng) };
                let dual = |row: usize| {
                    scale * rng.random_range(if row < instance.jobs.len() { -0.3..2.0 } else { -1.0..0.0 })
                };
                let rows = &Vec::from_iter((0..trips.master.program.rows.len()).map(dual));
                let duals = &Duals { rows, added: added.iter().map(|(row, dual)| (row, *dual)).collect() };
                let allowed = columns.iter().filter(|column| rules.allows(column));
                let priced = Vec::from_iter(allowed.map(|column| (duals.reduced_cost(trips, column), column)));
                let prices = Prices::new(trips, duals);
                let is_appraised =
                    |(cost, own): &(f64, &Column)| (prices.appraise(own, f64::MAX) - cost).abs() < TOLERANCE;
                assert!(priced.iter().all(is_appraised), "{seed} {round}");

                let request = Request { duals, rules: &rules, stage: BOUNDING_STAGE, tolerance: TOLERANCE, point, run };
                let Priced { columns: found, least, least_sum } = trips.price(pricer, &request);
                let least = least.unwrap();
                assert!(
                    priced.iter().all(|(cost, own)| least[own.group] <= cost + TOLERANCE),
                    "{seed} {round}: {least:?}"
                );
                if let Some(least_sum) = least_sum {
                    assert!(least_sum <= least_packing(&priced, instance.jobs.len()) + TOLERANCE, "{seed} {round}");
                    sums += 1;
                }
                assert!(!found.is_empty() || least.iter().all(|least| *least >= -2.0 * TOLERANCE), "{seed} {round}");
                for column in &found {
                    let cost = duals.reduced_cost(trips, column);
                    assert!(
                        rules.allows(column) && cost < 0.0 && least[column.group] <= cost + TOLERANCE,
                        "{seed} {round}"
                    );
                    cycles += usize::from(!column.is_elementary);
                }
                if added.is_empty() {
                    assert_lists(trips, rules, duals, &priced, scale * rng.random_range(-1.0..1.0), seed);
                }
            }
        });
    }
    assert!(sums > 300, "{sums}");
    assert!(cycles > 100 && short_trips > 5 && rests > 5 && by_calls > 35, "{cycles} {short_trips} {rests} {by_calls}");
}

/// After legs have been fixed, the list still has a stand-in for every trip within reach.
fn assert_lists<'a>(
    trips: &Trips<'a>,
    mut rules: Rules,
    duals: &Duals<Trips<'a>>,
    priced: &[(f64, &Column)],
    reach: f64,
    seed: u64,
) {
    let (run, pricer) = (&Run::for_tests(), &mut trips.pricer());
    let round = Round { prices: &Prices::new(trips, duals), rules: &rules, limit: reach, run };
    let is_kept = trips.pricing.needed_legs(round, &mut pricer.networks).unwrap_or_default();
    rules.fixing = Some(Arc::new(Fixing { is_kept, reach }));
    let round = Round { prices: &Prices::new(trips, duals), rules: &rules, limit: reach, run };
    let mut list = rustc_hash::FxHashMap::<u64, Vec<Column>>::default();
    let key = |column: &Column| crate::pool::key(column.group, &column.jobs);
    for column in trips.pricing.enumerate(round, &mut pricer.networks, &trips.master.groups, &[], 1_000_000).unwrap() {
        list.entry(key(&column)).or_default().push(column);
    }
    for (_, column) in priced.iter().filter(|(cost, _)| *cost < reach - TOLERANCE) {
        let Booking { earliest, hours, .. } = column.booking;
        let is_in_time = |own: Booking| {
            own.latest >= earliest - 1e-6 && own.earliest.max(earliest) + own.hours <= earliest + hours + 1e-6
        };
        let is_timed = trips.master.groups[column.group].is_timed;
        let stands_in = |own: &Column| own.cost <= column.cost + TOLERANCE && (!is_timed || is_in_time(own.booking));
        assert!(list.get(&key(column)).is_some_and(|own| own.iter().any(stands_in)), "{seed}: {column:?}");
    }
}

/// Plans that are small enough for brute force are listed at the root. Here the tree has to do without that, and
/// without the search's schedules.
#[test]
fn the_tree_proves_the_same_under_any_parameters() {
    let mut feasible = 0;
    for seed in 0..90 {
        let plan = plan(1_000 + seed, 7 + seed as usize % 2);
        let plan = if seed % 4 == 1 { under_way(&plan, seed).unwrap_or(plan) } else { plan };
        let least = KIND.solve(&plan, "auto").objective;
        feasible += usize::from(least.is_some());
        with_trips(&plan, |trips, run| {
            let list_limit = [0, 0, 12][seed as usize % 3];
            let parameters =
                Parameters { list_limit, diving_share: 0.0, root_rounds: seed as usize % 4, ..PROOF.kernel() };
            let mut rules = trips.root_rules();
            rules
                .neighbourhoods
                .iter_mut()
                .for_each(|own| *own = Arc::new(Neighbourhoods::nearest(trips.instance, 1, 1)));
            let kernel = Kernel::new(trips, trips.master.program.clone(), rules, parameters);
            kernel.work(run);
            let proof = run.proof();
            let is_proven = |least: f64| run.is_optimal(&proof) && (proof.best - least).abs() <= 1e-4 + 1e-7 * least;
            assert!(
                proof.faults.is_empty() && least.map_or(kernel.is_barren(run), is_proven),
                "{seed}: {proof:?}, not {least:?}"
            );
        });
    }
    assert!(feasible > 30, "{feasible}");
}

/// Too large for brute force, but their roots take rounds of rank-1 cuts, which plain branching does without.
#[test]
fn rank_one_cuts_lead_to_the_same_proof() {
    let mut cuts = 0;
    for seed in 0..12 {
        let mut plan = reversible_plan(seed, 22);
        plan["vessels"].as_array_mut().unwrap().truncate(1 + seed as usize % 2);
        plan["vessels"][0]["count"] = json!(22);
        let [with_cuts, without] = [40, 0].map(|rounds| {
            let mut least = 0.0;
            with_trips(&plan, |trips, run| {
                let (list_limit, node_rounds) = if rounds == 0 { (100_000, 0) } else { (0, 2) };
                let parameters = Parameters {
                    root_rounds: rounds,
                    trunk_rounds: rounds,
                    node_rounds,
                    listed_rounds: 0,
                    list_limit,
                    ..PROOF.kernel()
                };
                Kernel::new(trips, trips.master.program.clone(), trips.root_rules(), parameters).work(run);
                let proof = run.proof();
                assert!(proof.faults.is_empty() && run.is_optimal(&proof), "{seed}: {proof:?}");
                (least, cuts) = (proof.best, cuts + run.watch().count(Count::Cuts));
            });
            least
        });
        assert!((with_cuts - without).abs() <= 1e-6 * without, "{seed}: {with_cuts}, not {without}");
    }
    assert!(cuts > 100, "{cuts}");
}

#[test]
fn a_cut_remembers_enough_for_its_trips_to_count_in_full() {
    with_trips(&reversible_plan(0, 12), |trips, _| {
        let (rng, mut forgotten) = (&mut Rng::seed_from_u64(0), 0);
        for _ in 0..500 {
            let (jobs, denominator) = (rand::seq::index::sample(rng, 12, 5), rng.random_range(2..=3));
            let multipliers =
                Multipliers::new(jobs.iter().map(|job| (job, rng.random_range(1..denominator))), denominator);
            let columns = [0; 2].map(|_| {
                let jobs = (0..8).map(|_| rng.random_range(0..12)).collect();
                Column::with_cycle(trips.instance, 0, jobs, 0.0, Booking { earliest: 0.0, latest: 0.0, hours: 0.0 })
            });
            let cut = RankOne::remembering(multipliers.clone(), vec![false; 12].into(), columns.iter());
            for column in &columns {
                let sum: u8 = column.jobs.iter().map(|job| multipliers.numerator(*job)).sum();
                assert_eq!(cut.coefficient(column), f64::from(sum / denominator));
            }
            forgotten += cut.memory.unwrap().iter().filter(|is_kept| !**is_kept).count();
        }
        assert!(forgotten > 2_000, "{forgotten}");
    });
}

#[test]
fn entropic_duals_lead_to_the_same_proof() {
    let mut feasible = 0;
    for seed in 0..80 {
        let plan = if seed % 4 == 0 { reversible_plan(seed, 7) } else { plan(3_000 + seed, 8) };
        let Some(least) = KIND.solve(&plan, "auto").objective else { continue };
        with_trips(&plan, |trips, run| {
            Search::new(trips.incumbent, run).descend(1, &mut run.rng(0));
            feasible += usize::from(run.best_cost().is_finite());
            let parameters = Parameters { ascent_rows: 0, ..PROOF.kernel() };
            Kernel::new(trips, trips.master.program.clone(), trips.root_rules(), parameters).work(run);
            let proof = run.proof();
            assert!(proof.faults.is_empty() && run.is_optimal(&proof), "{seed}: {proof:?}");
            assert!((proof.best - least).abs() <= 1e-4 + 1e-7 * least, "{seed}: {proof:?}, not {least}");
        });
    }
    assert!(feasible > 30, "{feasible}");
}

#[test]
fn the_flow_relaxation_is_a_true_bound() {
    let mut tight = 0;
    for plan in (0..150).map(|seed| plan(2_000 + seed, 6)) {
        let Some(least) = KIND.solve(&plan, "exact").objective else { continue };
        with_trips(&plan, |trips, run| {
            flow_bound(trips.instance, run);
            assert!(run.bound() <= least + 1e-6 * (1.0 + least), "{} over {least}: {plan}", run.bound());
            tight += usize::from(run.bound() > 0.9 * least);
        });
    }
    assert!(tight > 5, "{tight}");
}

#[test]
fn the_smallest_everyday_plans_are_proven() {
    let plans = (0..).map(|seed| generate(Size::Everyday, seed));
    for plan in plans.filter(|plan| plan["orders"].as_array().unwrap().len() <= 12).take(4) {
        KIND.assert_proves(&plan, &["exact"], Some(KIND.solve(&plan, "auto").objective.unwrap()));
    }
}
