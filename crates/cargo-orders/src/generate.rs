//! Seeded plans. The larger sizes follow the paper's recipe, with vessels of our own since it gives none.

mod everyday;
mod tiny;

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use offing_engine::Rng;
use offing_planner::planner::Size;

pub fn generate(size: Size, seed: u64) -> Value {
    let rng = &mut Rng::seed_from_u64(seed);
    match size {
        Size::Tiny => tiny::tiny(rng),
        Size::Paper => field(6, rng.random_range(12..=16), 3, rng),
        Size::Large => field(6, 24, 4, rng),
        Size::Hard => field(8, 32, 6, rng),
        Size::Everyday => everyday::everyday(rng),
        Size::Tenfold => field(60, 240, 40, rng),
    }
}

/// A cluster of platforms 16 to 19 hours out, with backloads of 70 to 150 t in windows of 30 to 70 hours.
fn field(platforms: usize, orders: usize, vessels: usize, rng: &mut Rng) -> Value {
    let mut tenths = |low: f64, high: f64| (rng.random_range(low..high) * 10.0).round() / 10.0;
    let platform = |n| json!({"id": format!("P{n}"), "x_nm": tenths(176.0, 209.0), "y_nm": tenths(-7.0, 7.0)});
    let sites: Vec<Value> = (1..=platforms).map(platform).collect();
    let order = |n: usize| {
        let width_h = tenths(30.0, 70.0);
        let earliest = tenths(19.0, 149.0 - width_h);
        json!({
            "id": format!("O{}", n + 1), "platform": format!("P{}", n % platforms + 1), "direction": "collect",
            "weight_t": tenths(70.0, 150.0).round(), "spread": 0.3,
            "earliest": earliest, "latest": ((earliest + width_h) * 10.0).round() / 10.0,
        })
    };
    json!({
        "kind": "cargo_orders", "start": "2027-03-01", "days": 7,
        "bases": [{"id": "base", "x_nm": 0, "y_nm": 0}],
        "platforms": sites,
        "vessels": [{
            "id": "PSV", "count": vessels, "speed_kn": 11, "capacity_t": 600, "cost_per_h": 900,
            "fuel_t_per_day": 17, "design_speed_kn": 12, "lightship_t": 2000,
        }],
        "orders": (0..orders).map(order).collect::<Vec<_>>(),
        "rules": {"handling_t_per_h": 35, "fuel_cost_per_t": 700, "alpha": 0.5},
    })
}
