//! Seeded random plans. All but the tiny and the everyday ones follow the recipe in section 5 of the paper.

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use offing_engine::{Rng, one_of};
use offing_model::calendar::clock_text;
use offing_planner::Size;

const NM_PER_KM: f64 = 1.0 / 1.852;
const WINDOW_MIN: u32 = 180;

pub fn generate(size: Size, seed: u64) -> Value {
    let rng = &mut Rng::seed_from_u64(seed);
    let small = |count: usize| {
        json!({"id": "CTV", "count": count, "speed_kn": 16.1987, "seats": 12, "day_rate": 500,
            "sailing_cost_per_h": 600, "service_cost_per_h": 120})
    };
    let large = json!({"id": "LARGE", "count": 8, "speed_kn": 20, "seats": 24, "day_rate": 1100,
        "sailing_cost_per_h": 960, "service_cost_per_h": 180});
    let mut plan = match size {
        Size::Tiny => tiny(rng),
        Size::Paper => after_the_paper(5, 7, json!([small(5)]), rng),
        Size::Large => after_the_paper(10, 3, json!([small(4)]), rng),
        Size::Everyday => everyday(rng),
        Size::Hard => after_the_paper(10, 7, json!([small(5)]), rng),
        Size::Tenfold => after_the_paper(rng.random_range(50..=100), 7, json!([small(20), large]), rng),
    };
    plan["name"] = format!("Crew transfer, {size:?} size, seed {seed}").into();
    plan
}

fn after_the_paper(platforms: usize, days: usize, vessels: Value, rng: &mut Rng) -> Value {
    let mut nm = |km: std::ops::Range<f64>| (rng.random_range(km) * NM_PER_KM * 1e3).round() / 1e3;
    let sites: Vec<Value> = (1..=platforms)
        .map(|n| json!({"id": format!("P{n}"), "x_nm": nm(30.0..50.0), "y_nm": nm(-20.0..20.0)}))
        .collect();
    let mut transfers = Vec::new();
    for day in 1..=days {
        for site in &sites {
            let opens = rng.random_range(7 * 60..=21 * 60 - WINDOW_MIN);
            transfers.push(json!({
                "platform": site["id"], "day": day,
                "deliver": rng.random_range(0..=4), "pick_up": rng.random_range(0..=4),
                "opens": clock(opens), "closes": clock(opens + WINDOW_MIN),
            }));
        }
    }
    json!({
        "kind": "crew_transfer", "start": "2027-03-01", "days": days,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}], "platforms": sites, "vessels": vessels,
        "transfers": transfers, "rules": {"waiting_cost_per_day": 500},
    })
}

/// A working week: a field, a chain or two clusters of platforms, most of them open all day, and one or two types of
/// vessel. Some weeks have crew changes in the morning, slow lifts, bad weather, or people who may go out late.
fn everyday(rng: &mut Rng) -> Value {
    let (platforms, days, layout) = (rng.random_range(6..=14), rng.random_range(3..=6), rng.random_range(0..3));
    let reach_nm = one_of(&[15.0, 25.0, 35.0], rng);
    let sites = (1..=platforms).map(|n| {
        let (along, across): (f64, f64) = (rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0));
        let (x, y) = match layout {
            0 => (reach_nm + 8.0 * along, 10.0 * across),
            1 => (reach_nm * (1.0 + 0.6 * along), 2.0 * across),
            _ => (0.8 * reach_nm + 3.0 * along, 0.5 * reach_nm * [1.0, -1.0][n % 2] + 3.0 * across),
        };
        json!({"id": format!("P{n}"), "x_nm": (10.0 * x).round() / 10.0, "y_nm": (10.0 * y).round() / 10.0, "beds": one_of(&[8, 20, 40], rng)})
    });
    let sites: Vec<Value> = sites.collect();
    let (crew, busy_share, morning_share) =
        (one_of(&[4, 6, 9], rng), rng.random_range(0.45..0.85), one_of(&[0.0, 0.0, 0.25], rng));
    let mut transfers = Vec::new();
    for (day, site) in (1..=days).flat_map(|day| sites.iter().map(move |site| (day, site))) {
        let mut row = json!({"platform": site["id"], "day": day, "deliver": rng.random_range(0..=crew), "pick_up": rng.random_range(0..=crew)});
        if rng.random_bool(morning_share) {
            row["closes"] = one_of(&["11:00", "12:30"], rng).into();
        }
        transfers.extend(rng.random_bool(busy_share).then_some(row));
    }
    let mut vessels = vec![json!({"id": "FCS", "count": 2 + platforms / 4, "speed_kn": one_of(&[20, 25], rng),
        "seats": one_of(&[16, 24, 30], rng), "day_rate": one_of(&[1500, 3000, 4500], rng),
        "sailing_cost_per_h": one_of(&[300, 450], rng), "service_cost_per_h": one_of(&[0, 90], rng)})];
    vessels.extend(rng.random_bool(0.4).then(
        || json!({"id": "CTV", "count": 2, "speed_kn": 22, "seats": 12, "day_rate": 1400, "sailing_cost_per_h": 240}),
    ));
    let mut plan = json!({
        "kind": "crew_transfer", "start": "2027-03-01", "days": days,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0, "opens": "06:00", "closes": one_of(&["18:00", "20:00", "22:00"], rng),
            "turnaround_h": one_of(&[0.0, 0.5], rng)}],
        "platforms": sites, "vessels": vessels, "transfers": transfers,
        "rules": {"waiting_cost_per_day": one_of(&[150, 350, 800], rng), "lift_min": one_of(&[3, 5, 8], rng),
            "whole_lifts": rng.random_bool(0.25)},
    });
    if rng.random_bool(0.3) {
        let (day, platform) = (rng.random_range(1..=days), format!("P{}", rng.random_range(1..=platforms)));
        plan["rules"]["late_cost_per_day"] = 900.into();
        plan["barred"] = json!([{"platform": platform, "day": day}]);
        plan["unavailable"] = json!([{"vessel": "FCS-1", "from": 24 * day - 13, "until": 24 * day - 10}]);
    }
    plan
}

/// Up to three platforms, vessels and days, with every limit close to binding.
fn tiny(rng: &mut Rng) -> Value {
    let (platforms, days) = (rng.random_range(2..=3), rng.random_range(1..=3));
    let sites: Vec<Value> = (1..=platforms).map(|n| tiny_platform(n, rng)).collect();
    let counts: &[usize] = one_of(&[&[1][..], &[2], &[1, 1], &[2, 1], &[1, 1], &[3]], rng);
    let vessels: Vec<Value> = counts.iter().enumerate().map(|(row, count)| tiny_vessel(row, *count, rng)).collect();
    let mut transfers = Vec::new();
    for day in 1..=days {
        transfers.extend(sites.iter().filter_map(|site| tiny_transfer(&site["id"], day, rng)));
    }
    let mut distances = Vec::new();
    if rng.random_bool(0.4) {
        let ids: Vec<Value> = sites.iter().map(|site| site["id"].clone()).chain([json!("port")]).collect();
        for (from, to) in ids.iter().flat_map(|from| ids.iter().map(move |to| (from, to))) {
            if from != to && rng.random_bool(0.5) {
                distances.push(json!({"from": from, "to": to, "nm": one_of(&[0, 2, 5, 15, 30, 45], rng)}));
            }
        }
    }
    let mut plan = json!({
        "kind": "crew_transfer", "start": "2027-03-01", "days": days,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0, "closes": one_of(&["16:00", "18:00", "21:00"], rng),
            "turnaround_h": one_of(&[0.0, 0.0, 0.5, 1.0], rng)}],
        "platforms": sites, "distances": distances, "vessels": vessels, "transfers": transfers,
        "rules": {
            "waiting_cost_per_day": one_of(&[0, 40, 200, 500, 1500], rng), "basket_size": rng.random_range(1..=3),
            "lift_min": one_of(&[0, 5, 20, 30], rng), "whole_lifts": rng.random_bool(0.4),
            "positioning_min": one_of(&[0, 5, 15], rng),
        },
    });
    if days < 3 && rng.random_bool(0.5) {
        plan["rules"]["late_cost_per_day"] = one_of(&[0, 100, 700], rng).into();
    }
    let vessel = |rng: &mut Rng| {
        if counts[0] > 1 && rng.random_bool(0.6) {
            "V0-2".into()
        } else {
            format!("V{}", rng.random_range(0..counts.len()))
        }
    };
    let barred = (0..one_of(&[0, 0, 1, 2], rng)).map(|_| {
        let mut row = json!({"platform": format!("P{}", rng.random_range(1..=platforms)), "vessel": vessel(rng)});
        if rng.random_bool(0.6) {
            row["day"] = rng.random_range(1..=days).into();
        }
        row
    });
    plan["barred"] = barred.collect();
    let unavailable = (0..one_of(&[0, 0, 1, 2], rng)).map(|_| {
        let from = 24 * rng.random_range(0..days) + rng.random_range(6..16);
        json!({"vessel": vessel(rng), "from": from, "until": from + one_of(&[1, 2, 6], rng)})
    });
    plan["unavailable"] = unavailable.collect();
    plan
}

fn tiny_platform(n: usize, rng: &mut Rng) -> Value {
    json!({
        "id": format!("P{n}"), "x_nm": rng.random_range(4..=18), "y_nm": rng.random_range(-8..=8),
        "setup_min": one_of(&[0, 10, 30], rng), "beds": rng.random_range(0..=4),
        "waiting_at_start": one_of(&[0, 0, 1, 2], rng),
    })
}

fn tiny_vessel(row: usize, count: usize, rng: &mut Rng) -> Value {
    json!({
        "id": format!("V{row}"), "count": count, "speed_kn": one_of(&[10, 15, 20], rng), "seats": rng.random_range(2..=5),
        "day_rate": one_of(&[0, 300, 900], rng), "sailing_cost_per_h": one_of(&[0, 100, 250, 400], rng),
        "service_cost_per_h": one_of(&[0, 60, 300], rng), "max_trips_per_day": rng.random_range(1..=3),
        "max_trip_h": one_of(&[3.5, 5.0, 10.0], rng),
    })
}

fn tiny_transfer(platform: &Value, day: usize, rng: &mut Rng) -> Option<Value> {
    let mut row = json!({"platform": platform, "day": day, "pick_up": rng.random_range(0..=3)});
    if rng.random_bool(0.08) {
        row["closed"] = true.into();
    } else {
        row["deliver"] = rng.random_range(0..=3).into();
    }
    if rng.random_bool(0.6) {
        let opens = 30 * rng.random_range(17..=27);
        row["opens"] = clock(opens).into();
        row["closes"] = clock(opens + one_of(&[0, 45, 120, 240], rng)).into();
    }
    rng.random_bool(0.85).then_some(row)
}

fn clock(minutes: u32) -> String {
    clock_text(f64::from(minutes) / 60.0)
}
