//! The solvers against a search of all schedules, which knows trips only through the checker.

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::{PROVERS, trip, with_incumbent};
use crate::exact::Model;
use crate::generate::generate;
use crate::week::WEEKDAYS;
use crate::{KIND, reasons};
use offing_planner::testing::with;
use offing_planner::{Plan, Size};

const SEEDS: u64 = 100;

/// Sets of weekdays, for each platform and each vessel.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Week {
    departures: [u8; 3],
    services: [u8; 3],
    sailings: [u8; 3],
    busy: [u8; 3],
}

#[derive(Clone, Copy)]
struct Voyage {
    takes: Week,
    planned: f64,
    cost: f64,
}

impl Week {
    fn with(&self, other: &Self) -> Option<Self> {
        let join = |a: [u8; 3], b: [u8; 3]| (0..3).all(|i| a[i] & b[i] == 0).then(|| [0, 1, 2].map(|i| a[i] | b[i]));
        Some(Self {
            departures: join(self.departures, other.departures)?,
            services: join(self.services, other.services)?,
            sailings: join(self.sailings, other.sailings)?,
            busy: join(self.busy, other.busy)?,
        })
    }
}

/// What one trip takes and costs, unless it breaks a rule by itself.
fn voyage(plan: &Value, read: &Plan, trip: &Value) -> Option<Voyage> {
    let checked = read.evaluate(&json!({"trips": [trip]})).unwrap();
    if checked.violations.iter().any(|violation| violation.pointer.starts_with("/trips")) {
        return None;
    }
    let timed = &checked.schedule.trips[0];
    let [day, length] = ["day", "voyage_days"].map(|name| timed.more[name].as_u64().unwrap());
    let vessel = read.setting().fleet.iter().position(|vessel| vessel.id == timed.vessel).unwrap();
    let mut takes = Week::default();
    takes.sailings[vessel] = 1 << (day - 1);
    takes.busy[vessel] = (0..length).map(|offset| 1 << ((day - 1 + offset) % 7)).sum();
    for stop in &timed.stops[..timed.stops.len() - 1] {
        let platform = stop.site[1..].parse::<usize>().unwrap() - 1;
        takes.departures[platform] = 1 << (day - 1);
        takes.services[platform] =
            u8::from(plan["rules"]["distinct_visit_days"] == true) << (((stop.start + 1e-9) / 24.0) as usize % 7);
    }
    let term = |name: &str| checked.breakdown[name].as_f64().unwrap();
    let planned = term("sailing") + term("service") + term("waiting");
    Some(Voyage { takes, planned, cost: planned + term("shortfall") })
}

/// A vessel's voyages on a day, in the cheapest order for what each takes.
fn voyages(plan: &Value, read: &Plan, vessel: &str, day: usize) -> Vec<Voyage> {
    let ids = &["P1", "P2", "P3"][..plan["platforms"].as_array().unwrap().len()];
    let mut orders = vec![Vec::new()];
    for index in 0.. {
        let Some(order) = orders.get(index).cloned() else { break };
        orders.extend(ids.iter().filter(|id| !order.contains(*id)).map(|id| [&order[..], &[*id]].concat()));
    }
    let all: Vec<Voyage> =
        orders[1..].iter().filter_map(|order| voyage(plan, read, &trip(vessel, day + 1, order))).collect();
    let is_cheapest =
        |own: &&Voyage| all.iter().all(|other| other.takes != own.takes || other.planned > own.planned - 1e-7);
    all.iter().filter(is_cheapest).copied().collect()
}

fn patterns(platform: &Value) -> Vec<u8> {
    let visits = platform["visits_per_week"].as_u64().unwrap() as u32;
    let (run, fewest, most) = [(1, 0, 1), (3, 0, 1), (3, 1, 3), (4, 2, 4), (2, 1, 2)][visits as usize - 1];
    let in_run = |days: u8, first: usize| (first..first + run).filter(|day| days >> (day % 7) & 1 == 1).count();
    let is_required = |day: usize| platform["departure_days"].as_array().unwrap().contains(&json!(WEEKDAYS[day]));
    let holds = |days: u8, day: usize| {
        (fewest..=most).contains(&in_run(days, day)) && (days >> day & 1 == 1 || !is_required(day))
    };
    (0..128_u8).filter(|days| days.count_ones() == visits && (0..7).all(|day| holds(*days, day))).collect()
}

/// The least cost with the `fixed` trips, and no other before `first_day`.
fn optimum(plan: &Value, fixed: &[Value], first_day: usize) -> Option<f64> {
    optimum_without(plan, fixed, first_day, 0)
}

/// The same, with no visits to a set of platforms.
pub fn optimum_without(plan: &Value, fixed: &[Value], first_day: usize, left_out: usize) -> Option<f64> {
    let read = KIND.read(plan).unwrap();
    let fleet = &read.setting().fleet;
    let rows = plan["platforms"].as_array().unwrap().iter().enumerate();
    let patterns =
        Vec::from_iter(rows.map(|(row, own)| if left_out >> row & 1 == 1 { vec![0] } else { patterns(own) }));
    let kept = fixed.iter().map(|trip| voyage(plan, &read, trip).unwrap());
    let start = kept
        .fold((Week::default(), 0.0), |(week, cost), voyage| (week.with(&voyage.takes).unwrap(), cost + voyage.cost));
    let mut weeks = FxHashMap::from_iter([start]);
    for day in 0..7 {
        for vessel in fleet.iter().filter(|_| day >= first_day) {
            let voyages = voyages(plan, &read, &vessel.id, day);
            for (week, cost) in weeks.clone() {
                for (next, voyage) in voyages.iter().filter_map(|voyage| Some((week.with(&voyage.takes)?, voyage))) {
                    let least = weeks.entry(next).or_insert(f64::INFINITY);
                    *least = least.min(cost + voyage.cost);
                }
            }
        }
        let (past, most) = ((2 << day) - 1, plan["bases"][0]["departures"][WEEKDAYS[day]].as_u64().unwrap() as u8);
        weeks.retain(|week, _| {
            let can_finish = |(own, days): (&Vec<u8>, u8)| own.iter().any(|pattern| pattern & past == days & past);
            week.sailings.iter().map(|days| days >> day & 1).sum::<u8>() <= most
                && patterns.iter().zip(week.departures).all(can_finish)
        });
    }
    let charter = |week: &Week, index: usize| {
        let (row, voyages) = (&plan["vessels"][fleet[index].row], week.sailings[index].count_ones());
        let bonus = if voyages <= 2 { plan["robustness"]["light_week_bonus"].as_f64()? } else { 0.0 };
        let cost = if voyages > 0 { row["week_rate"].as_f64()? - bonus } else { 0.0 };
        (u64::from(week.busy[index].count_ones()) <= row["days_available"].as_u64()?).then_some(cost)
    };
    let totals = weeks.iter().filter_map(|(week, cost)| {
        Some(cost + (0..fleet.len()).map(|index| charter(week, index)).sum::<Option<f64>>()?)
    });
    totals.reduce(f64::min)
}

/// What the tree proves by labelling, after the pooled relaxation, with no enumeration of all voyages and no search.
fn by_labelling(plan: &Value) -> Option<f64> {
    with_incumbent(plan, |incumbent| {
        let run = incumbent.run;
        reasons::evident(incumbent.instance).is_empty().then_some(())?;
        let plain = incumbent.instance.plan.without_order();
        Model::new(incumbent, &incumbent.instance.pooled(&plain)).labelling_only().kernel().work(run);
        let pooled_bound = run.bound();
        let model = Model::new(incumbent, incumbent.instance).labelling_only();
        let kernel = model.kernel();
        kernel.work(run);
        let proof = run.proof();
        assert!((kernel.is_barren(run) || run.is_optimal(&proof)) && proof.faults.is_empty(), "{proof:?}\n{plan}");
        assert!(pooled_bound <= proof.best + 1e-4, "{plan}");
        proof.best.is_finite().then_some(proof.best)
    })
}

/// `milp` can take minutes on three platforms, so it gets the plans with few visits.
fn methods(plan: &Value) -> &'static [&'static str] {
    let visits = plan["platforms"].as_array().unwrap().iter().filter_map(|row| row["visits_per_week"].as_u64());
    &PROVERS[..if visits.sum::<u64>() <= 4 { 3 } else { 2 }]
}

/// In one plan of four all weekdays are alike, and in some one vessel of a row is barred where its sister is not.
fn tiny(seed: u64) -> Value {
    let mut plan = generate(Size::Tiny, seed);
    if seed % 4 == 1 {
        plan["bases"][0]["departures"] = WEEKDAYS.iter().map(|day| ((*day).to_owned(), json!(1))).collect();
        plan["rules"]["max_voyage_days"] = 3.into();
    }
    if plan["vessels"][0]["count"] == 2 {
        plan = with(&plan, [("/barred/-", json!({"platform": "P1", "vessel": "A-1"}))]);
    }
    plan
}

fn rounded(cost: Option<f64>) -> Option<f64> {
    cost.map(|cost| (cost * 10.0 + 0.123).round())
}

#[test]
fn every_method_agrees_with_brute_force() {
    let mut feasible = 0;
    for seed in 0..SEEDS {
        let plan = tiny(seed);
        let expected = optimum(&plan, &[], 0);
        KIND.assert_proves(&plan, methods(&plan), expected);
        if expected.is_some() && seed % 5 == 0 {
            assert!(rounded(KIND.solve(&plan, "heuristic").objective) >= rounded(expected), "{plan}");
        }
        assert_eq!(rounded(by_labelling(&plan)), rounded(expected), "{plan}");
        feasible += u64::from(expected.is_some());
    }
    assert!((SEEDS / 4..SEEDS).contains(&feasible), "{feasible} plans are feasible");
}

#[test]
fn every_method_agrees_with_brute_force_around_fixed_trips() {
    for seed in SEEDS..2 * SEEDS {
        // The trips to fix come from a plan with other costs, so that they are not simply the optimum's.
        let plan = generate(Size::Tiny, seed);
        let other = with(
            &plan,
            [("/vessels/1/week_rate", json!(seed % 2 * 90_000)), ("/robustness/light_week_bonus", json!(0))],
        );
        let Some(schedule) = KIND.solve(&other, "exact").schedule else { continue };
        let fixed: Vec<Value> = schedule.trips.iter().step_by(2).take(2).map(|trip| json!(trip)).collect();
        let first_day = seed as usize % 3;
        let replanned = with(
            &plan,
            [
                ("/fixed", json!(fixed)),
                (
                    "/not_before",
                    json!(
                        schedule.trips[0].depart
                            - 24.0 * (schedule.trips[0].more["day"].as_f64().unwrap() - 1.0 - first_day as f64)
                    ),
                ),
            ],
        );
        KIND.assert_proves(&replanned, methods(&plan), optimum(&plan, &fixed, first_day));
    }
}

#[test]
fn labelling_proves_the_optimum_of_the_enumeration() {
    let plan = generate(Size::Paper, 3);
    assert_eq!(rounded(by_labelling(&plan)), rounded(KIND.solve(&plan, "exact").objective));
}
