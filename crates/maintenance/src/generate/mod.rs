//! Seeded plans: the thesis's recipe on a made-up farm, working days, and tiny awkward ones for tests.

mod everyday;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Map, Value, json};

pub use self::everyday::with_field_rules;
use offing_engine::{Rng, one_of};
use offing_planner::Size;

const SKILLS: [&str; 4] = ["electrical", "mechanical", "hydraulic", "blades"];
const SEATS: usize = 24;
const TURBINE_SPACING_NM: f64 = 0.75;

pub fn generate(size: Size, seed: u64) -> Value {
    let rng = &mut Rng::seed_from_u64(seed);
    let mut plan = match size {
        Size::Tiny => {
            let (plan, share) = (tiny(rng), one_of(&[0.0, 0.3, 0.7], rng));
            with_field_rules(plan, share, rng)
        }
        Size::Paper => Recipe { tasks: 10, vessels: 2, days: 3, skills: 2 }.plan(rng),
        Size::Large => Recipe { tasks: 60, vessels: 2, days: 14, skills: 4 }.plan(rng),
        Size::Everyday => everyday::plan(rng),
        Size::Hard => Recipe { tasks: 40, vessels: 2, days: 10, skills: 4 }.plan(rng),
        Size::Tenfold => Recipe { tasks: 600, vessels: 20, days: 14, skills: 4 }.plan(rng),
    };
    plan["name"] = format!("maintenance, {size:?}, seed {seed}").to_lowercase().into();
    plan
}

struct Recipe {
    tasks: usize,
    vessels: usize,
    days: usize,
    skills: usize,
}

impl Recipe {
    fn plan(&self, rng: &mut Rng) -> Value {
        let vessels = Vec::from_iter((0..self.vessels).map(|index| {
            let (speed_kn, cost_per_nm) = [(27, 21), (22, 39)][index % 2];
            json!({"id": format!("V{}", index + 1), "seats": SEATS, "speed_kn": speed_kn, "cost_per_nm": cost_per_nm})
        }));
        let vessel_days = self.weather(&vessels, rng);
        let share = SEATS * self.vessels / self.skills;
        let rosters = (1..=self.days).flat_map(|day| SKILLS[..self.skills].iter().map(move |skill| (day, skill)));
        let technicians = Vec::from_iter(rosters.map(|(day, skill)| {
            json!({"skill": skill, "day": day, "available": rng.random_range((4 * share).div_ceil(5)..=share)})
        }));
        json!({
            "kind": "maintenance", "start": "2027-03-01", "days": self.days,
            "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}], "platforms": self.turbines(rng),
            "vessels": vessels, "vessel_days": vessel_days, "technicians": technicians, "tasks": self.tasks(rng),
            "rules": {"safety_distance_nm": 2},
        })
    }

    /// Some turbines of a square farm of at least a hundred, whose nearest row is 29 nm out.
    fn turbines(&self, rng: &mut Rng) -> Vec<Value> {
        let side = (3 * self.tasks / 2).isqrt().max(9) + 1;
        let mut cells: Vec<usize> = (0..side * side).collect();
        cells.shuffle(rng);
        let turbines = cells.iter().take(self.tasks).enumerate().map(|(index, cell)| {
            let (row, column) = ((cell / side) as f64, (cell % side) as f64 - side as f64 / 2.0);
            json!({"id": format!("T{}", index + 1), "x_nm": 29.0 + TURBINE_SPACING_NM * row, "y_nm": TURBINE_SPACING_NM * column})
        });
        turbines.collect()
    }

    /// Waves shorten some days, and raise the fuel burnt by up to a tenth.
    fn weather(&self, vessels: &[Value], rng: &mut Rng) -> Vec<Value> {
        let mut rows = Vec::new();
        for day in 1..=self.days {
            let closes = one_of(&["20:00", "20:00", "20:00", "20:00", "18:00", "15:30", "14:00", "08:00"], rng);
            let surcharge = rng.random_range(1.0..1.1);
            rows.extend(vessels.iter().map(|vessel| {
                let cost = (vessel["cost_per_nm"].as_f64().unwrap_or(0.0) * surcharge * 100.0).round() / 100.0;
                json!({"vessel": vessel["id"], "day": day, "closes": closes, "cost_per_nm": cost})
            }));
        }
        rows
    }

    /// A tenth are failures, which earn the output of all days to come. The rest lose 5% a day.
    fn tasks(&self, rng: &mut Rng) -> Vec<Value> {
        let output: Vec<u32> = (0..self.days).map(|_| rng.random_range(6_400..=16_400)).collect();
        let tasks = (0..self.tasks).map(|index| {
            let routine = rng.random_range(500.0..20_000.0);
            let revenue = Vec::from_iter((0..self.days).map(|day| {
                if index < self.tasks.div_ceil(10) {
                    output[day..].iter().sum()
                } else {
                    (routine * 0.95_f64.powi(day as i32)) as u32
                }
            }));
            let team = loop {
                let heads: Vec<u32> = (0..self.skills).map(|_| rng.random_range(0..=4)).collect();
                if [3, 4, 6].contains(&heads.iter().sum::<u32>()) {
                    break team(&heads);
                }
            };
            let (id, platform, work_h) =
                (format!("M{}", index + 1), format!("T{}", index + 1), f64::from(rng.random_range(2..=12)) / 2.0);
            json!({"id": id, "platform": platform, "work_h": work_h, "team": team, "revenue": revenue})
        });
        tasks.collect()
    }
}

/// Up to five tasks, with shared turbines, exact fits, zeros, and distances that break the triangle inequality.
fn tiny(rng: &mut Rng) -> Value {
    let (days, turbines) = (rng.random_range(1..=3), rng.random_range(2..=4));
    let site = |index: usize| if index == 0 { "port".to_owned() } else { format!("T{index}") };
    let platforms = Vec::from_iter(
        (1..=turbines)
            .map(|index| json!({"id": site(index), "x_nm": rng.random_range(8..=11), "y_nm": rng.random_range(0..=2)})),
    );
    let listed_share = one_of(&[0.0, 0.0, 0.4], rng);
    let mut distances = Vec::new();
    for (from, to) in (0..=turbines).flat_map(|from| (0..=turbines).map(move |to| (from, to))) {
        if from != to && rng.random_bool(listed_share) {
            distances.push(json!({"from": site(from), "to": site(to), "nm": one_of(&[0, 1, 2, 5, 30], rng)}));
        }
    }
    let vessels = Vec::from_iter((1..=rng.random_range(1..=2)).map(|index| {
        json!({
            "id": format!("V{index}"), "count": one_of(&[1, 1, 2], rng), "seats": one_of(&[3, 4, 6, 12], rng),
            "speed_kn": one_of(&[10, 20], rng), "cost_per_nm": one_of(&[0, 10, 10, 25], rng),
        })
    }));
    let tasks = Vec::from_iter((1..=rng.random_range(3..=5)).map(|index| {
        let revenues: Vec<u32> = (0..days).map(|_| one_of(&[0, 30, 150, 400, 420, 900], rng)).collect();
        json!({
            "id": format!("M{index}"), "platform": site(rng.random_range(1..=turbines)),
            "work_h": one_of(&[0.0, 1.0, 1.5, 2.0, 3.0, 4.0], rng), "team": team(&[(); 2].map(|()| rng.random_range(0..=2))),
            "revenue": if rng.random_bool(0.3) { json!(revenues[0]) } else { json!(revenues) }, "required": rng.random_bool(0.2),
        })
    }));
    json!({
        "kind": "maintenance", "start": "2027-03-01", "days": days,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0, "closes": one_of(&["13:00", "14:00", "16:00"], rng)}],
        "platforms": platforms, "distances": distances, "vessels": vessels, "tasks": tasks,
        "vessel_days": [{"vessel": "V1", "day": days, "closes": one_of(&["08:00", "12:00", "15:00"], rng), "speed_kn": 16}],
        "technicians": [
            {"skill": SKILLS[0], "available": rng.random_range(2..=5)},
            {"skill": SKILLS[1], "available": rng.random_range(2..=5)},
            {"skill": SKILLS[1], "day": 1, "available": rng.random_range(1..=4)},
        ],
        "rules": {"safety_distance_nm": one_of(&[0, 1, 2, 2, 50], rng), "transfer_min": one_of(&[0, 0, 15], rng)},
    })
}

fn team(heads: &[u32]) -> Map<String, Value> {
    SKILLS
        .iter()
        .zip(heads)
        .filter(|(_, heads)| **heads > 0)
        .map(|(skill, heads)| (skill.to_string(), json!(heads)))
        .collect()
}
