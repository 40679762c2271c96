//! A planner's working week, in a shape that varies with the seed: short runs to a few fields with frequent visits,
//! or long voyages with few and large deliveries, under whichever rules the operator has.

use rand::RngExt;
use serde_json::{Map, Value, json};

use crate::week::WEEKDAYS;
use offing_engine::{Rng, one_of};

/// What one visit takes, and how often platforms get one.
struct Trade {
    visits: &'static [u32],
    visit_m2: (u32, u32),
    service_h: (u32, u32),
    field_nm: (i32, i32),
    voyage_days: (u32, u32),
}

const TRADES: [Trade; 4] = [
    Trade {
        visits: &[2, 3, 3, 4, 5, 6],
        visit_m2: (90, 210),
        service_h: (2, 5),
        field_nm: (40, 90),
        voyage_days: (2, 3),
    },
    Trade {
        visits: &[1, 2, 2, 3, 3],
        visit_m2: (60, 300),
        service_h: (3, 8),
        field_nm: (70, 150),
        voyage_days: (2, 4),
    },
    Trade {
        visits: &[1, 1, 1, 2, 2, 3],
        visit_m2: (60, 350),
        service_h: (5, 20),
        field_nm: (60, 130),
        voyage_days: (1, 5),
    },
    Trade { visits: &[1, 2, 3, 4, 5], visit_m2: (30, 120), service_h: (1, 3), field_nm: (15, 45), voyage_days: (1, 2) },
];

pub fn everyday(rng: &mut Rng) -> Value {
    let (trade, count) = (&TRADES[rng.random_range(0..TRADES.len())], rng.random_range(7..=20));
    let field =
        |_| (rng.random_range(trade.field_nm.0..=trade.field_nm.1), rng.random_range(-1..=1) * trade.field_nm.0);
    let fields: Vec<(i32, i32)> = (0..2 + count / 8).map(field).collect();
    let (nights, days) = (one_of(&[0.0, 0.2, 0.4], rng), one_of(&[0.0, 0.0, 0.2], rng));
    let platforms = Vec::from_iter((1..=count).map(|number| {
        let ((x_nm, y_nm), visits) = (one_of(&fields, rng), one_of(trade.visits, rng));
        let service_h = f64::from(rng.random_range(2 * trade.service_h.0..=2 * trade.service_h.1)) / 2.0;
        let mut platform = json!({
            "id": format!("P{number}"), "x_nm": x_nm + rng.random_range(-10..=10), "y_nm": y_nm / 2 + rng.random_range(-10..=10),
            "visits_per_week": visits, "deck_m2_per_week": visits * rng.random_range(trade.visit_m2.0..=trade.visit_m2.1),
            "service_h": service_h,
        });
        if rng.random_bool(nights) && service_h <= 8.0 {
            (platform["opens"], platform["closes"]) = ("07:00".into(), "19:00".into());
        }
        if rng.random_bool(days) {
            platform["departure_days"] = json!([one_of(&WEEKDAYS[..6], rng)]);
        }
        platform
    }));
    let (vessels, each) = vessels(trade, &platforms, rng);
    let open = &WEEKDAYS[..one_of(&[6, 6, 7], rng)];
    let departures: Map<String, Value> = open.iter().map(|day| ((*day).into(), json!(2 + each))).collect();
    let bars = if rng.random_bool(0.3) { count / 3 } else { 0 };
    let barred = (0..bars).map(|bar| {
        json!({"platform": format!("P{}", 3 * bar + 1), "vessel": vessels[rng.random_range(0..vessels.len())]["id"]})
    });
    json!({
        "kind": "weekly_supply",
        "start": "2027-03-01",
        "barred": barred.collect::<Vec<_>>(),
        "bases": [{"id": "base", "x_nm": 0, "y_nm": 0, "departures": departures, "turnaround_h": 4 * trade.voyage_days.0}],
        "platforms": platforms,
        "vessels": vessels,
        "rules": {
            "min_voyage_days": trade.voyage_days.0, "max_voyage_days": trade.voyage_days.1,
            "max_stops": one_of(&[5, 6, 8, 8], rng), "distinct_visit_days": rng.random_bool(0.15),
        },
        "robustness": {
            "slack_h": one_of(&[0, 0, 0, 4], rng), "light_week_bonus": one_of(&[0, 0, 0, 0, 10_000], rng),
            "shortfall_cost_per_m2": one_of(&[0, 0, 0, 0, 0, 0, 0, 60], rng), "simulations": 30,
        },
    })
}

/// Two to four types, with about twice the vessels that the week takes. Gives how many there are of each.
fn vessels(trade: &Trade, platforms: &[Value], rng: &mut Rng) -> (Vec<Value>, usize) {
    let total = |figure: &dyn Fn(&Value) -> Option<f64>| platforms.iter().filter_map(figure).sum::<f64>();
    let (types, smallest_m2) = (rng.random_range(2..=4), 3 * trade.visit_m2.1);
    let by_deck =
        total(&|own| own["deck_m2_per_week"].as_f64()) / f64::from(smallest_m2 * 7 / (trade.voyage_days.0 + 1));
    let by_hours = total(&|own| Some(own["service_h"].as_f64()? * own["visits_per_week"].as_f64()?)) / 60.0;
    let (each, is_mixed) = ((2.0 * by_deck.max(by_hours).max(1.5) / f64::from(types)).ceil(), rng.random_bool(0.5));
    let vessel = |size: u32| {
        let step = if is_mixed { size } else { 0 };
        json!({
            "id": format!("PSV{}", size + 1), "count": each as usize, "speed_kn": 11 + step / 2,
            "deck_m2": smallest_m2 * (10 + 2 * size) / 10, "week_rate": 120_000 + 14_000 * size + 1_000 * rng.random_range(0..6),
            "sailing_cost_per_h": 420 + 40 * step, "service_cost_per_h": 150, "waiting_cost_per_h": 110,
        })
    };
    ((0..types).map(vessel).collect(), each as usize)
}
