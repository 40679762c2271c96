//! Seeded random plans. All but the tiny and the everyday ones follow the ranges of Halvorsen-Weare and Fagerholt.

mod everyday;

use rand::{RngExt, SeedableRng};
use serde_json::{Map, Value, json};

use super::week::WEEKDAYS;
use offing_engine::{Rng, one_of};
use offing_planner::Size;

pub fn generate(size: Size, seed: u64) -> Value {
    let rng = &mut Rng::seed_from_u64(seed);
    let mut plan = match size {
        Size::Tiny => tiny(rng),
        Size::Paper => field(8, rng),
        Size::Large => field(14, rng),
        Size::Hard => field(16, rng),
        Size::Everyday => everyday::everyday(rng),
        Size::Tenfold => field(140, rng),
    };
    plan["name"] = format!("weekly-supply-{}-{seed}", plan["platforms"].as_array().map_or(0, Vec::len)).into();
    plan
}

/// Five kinds of vessel and three departures a day, for every 14 platforms.
fn field(platforms: usize, rng: &mut Rng) -> Value {
    let scale = platforms.div_ceil(14);
    let platforms = (1..=platforms).map(|number| {
        let visits = one_of(&[1, 2, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6], rng);
        let mut platform = json!({
            "id": format!("P{number}"),
            "x_nm": -rng.random_range(30..=85),
            "y_nm": rng.random_range(-40..=40),
            "visits_per_week": visits,
            "deck_m2_per_week": (visits * 5 * rng.random_range(20..=38)).clamp(250, 960),
            "service_h": 0.25 * f64::from(rng.random_range(9..=28).min(rng.random_range(9..=28))),
        });
        if number % 4 == 0 {
            (platform["opens"], platform["closes"]) = ("07:00".into(), "19:00".into());
        }
        platform
    });
    let vessels =
        [(900, 175_000), (950, 180_000), (1000, 186_000), (1040, 190_000), (1090, 196_000)].map(|(deck, rate)| {
            json!({
                "id": format!("OSV{deck}"), "count": scale, "speed_kn": 12, "deck_m2": deck, "week_rate": rate,
                "sailing_cost_per_h": 500, "service_cost_per_h": 150, "waiting_cost_per_h": 110,
            })
        });
    let departures: Map<String, Value> = WEEKDAYS[..6].iter().map(|day| ((*day).into(), json!(3 * scale))).collect();
    json!({
        "kind": "weekly_supply",
        "start": "2027-03-01",
        "bases": [{"id": "base", "x_nm": 0, "y_nm": 0, "departures": departures}],
        "platforms": platforms.collect::<Vec<_>>(),
        "vessels": vessels,
    })
}

fn tiny(rng: &mut Rng) -> Value {
    let count = one_of(&[2, 3, 3, 3], rng);
    let ids: Vec<String> = (0..=count).map(|site| if site == 0 { "base".into() } else { format!("P{site}") }).collect();
    let mut distances = Vec::new();
    for (from, to) in ids.iter().flat_map(|from| ids.iter().map(move |to| (from, to))) {
        if from != to && rng.random_bool(0.2) {
            distances.push(json!({"from": from, "to": to, "nm": one_of(&[0, 12, 60, 240], rng)}));
        }
    }
    let shortest = one_of(&[1, 2, 2], rng);
    let mut weekly = |choices: &[i32]| -> Map<String, Value> {
        WEEKDAYS.iter().map(|day| ((*day).into(), json!(one_of(choices, rng)))).collect()
    };
    let (departures, longest) = (weekly(&[0, 1, 1, 1, 2, 2]), weekly(&[2, 3, 3, 4]));
    json!({
        "kind": "weekly_supply",
        "start": "2027-03-24",
        "time_zone": "Europe/Oslo",
        "bases": [{
            "id": "base", "x_nm": 0, "y_nm": 0, "departures": departures,
            "departs": one_of(&["16:00", "16:00", "00:00", "09:30", "24:00"], rng), "turnaround_h": one_of(&[0, 8, 8], rng),
        }],
        "platforms": ids[1..].iter().map(|id| tiny_platform(id, rng)).collect::<Vec<_>>(),
        "distances": distances,
        "vessels": [tiny_vessel("A", one_of(&[1, 1, 2], rng), rng), tiny_vessel("B", 1, rng)],
        "rules": {
            "load_factor": one_of(&[1.0, 1.2], rng), "min_voyage_days": shortest, "max_voyage_days": longest,
            "min_stops": one_of(&[1, 1, 1, 1, 2], rng), "max_stops": one_of(&[2, 8], rng),
            "distinct_visit_days": rng.random_bool(0.35),
        },
        "robustness": {
            "slack_h": one_of(&[0, 0, 4], rng), "light_week_bonus": one_of(&[0, 0, 3_000, 25_000], rng),
            "shortfall_cost_per_m2": one_of(&[0, 0, 0, 40], rng), "simulations": 5,
        },
        "barred": tiny_bars(&ids[1..], rng),
    })
}

fn tiny_bars(platforms: &[String], rng: &mut Rng) -> Vec<Value> {
    let count = one_of(&[0, 0, 1, 2], rng);
    let bar =
        |_| json!({"platform": platforms[rng.random_range(0..platforms.len())], "vessel": one_of(&["A", "B"], rng)});
    (0..count).map(bar).collect()
}

fn tiny_platform(id: &str, rng: &mut Rng) -> Value {
    let visits = one_of(&[1, 1, 2, 2, 2, 3, 3, 4, 5], rng);
    let (opens, closes) =
        one_of(&[("00:00", "24:00"), ("00:00", "24:00"), ("07:00", "19:00"), ("14:00", "24:00")], rng);
    json!({
        "id": id, "x_nm": 12 * rng.random_range(0..=9), "y_nm": one_of(&[0, 0, -35, 50], rng),
        "visits_per_week": visits, "deck_m2_per_week": visits * one_of(&[0, 100, 200, 250, 300], rng),
        "service_h": one_of(&[0.0, 2.0, 4.5, 8.0], rng), "opens": opens, "closes": closes,
        "departure_days": if rng.random_bool(0.15) { vec![one_of(&WEEKDAYS, rng)] } else { Vec::new() },
    })
}

fn tiny_vessel(id: &str, count: usize, rng: &mut Rng) -> Value {
    json!({
        "id": id, "count": count, "speed_kn": one_of(&[10, 12, 12], rng), "deck_m2": one_of(&[360, 500, 900], rng),
        "week_rate": one_of(&[0, 20_000, 30_000, 35_000], rng), "sailing_cost_per_h": one_of(&[0, 100, 400, 400], rng),
        "service_cost_per_h": one_of(&[0, 150], rng), "waiting_cost_per_h": one_of(&[0, 110, 110, 600], rng),
        "days_available": one_of(&[7, 7, 7, 5, 4], rng),
    })
}
