//! A coordinator's week, in a shape that varies with the seed, and the rules of the field for any plan.

use rand::RngExt;
use serde_json::{Value, json};

use super::{SKILLS, team};
use offing_engine::{Rng, one_of};

/// Short and long tasks close together, several at some turbines, and days and vessels that are much alike.
pub fn plan(rng: &mut Rng) -> Value {
    let (vessels, days, skills) = (one_of(&[1, 1, 2, 2, 3], rng), rng.random_range(2..=6), rng.random_range(1..=3));
    let (seats, tasks) = (one_of(&[8, 12, 12, 16], rng), (vessels * days * rng.random_range(3..=7)).clamp(10, 70));
    let (turbines, offshore_nm, spacing_nm) =
        (tasks * rng.random_range(6..=10) / 10, rng.random_range(8.0..32.0), rng.random_range(0.5..1.1));
    let (columns, rows) = (rng.random_range(6..=14), rng.random_range(5..=10));
    let platforms = Vec::from_iter((1..=turbines).map(|index| {
        let (row, column) = (f64::from(rng.random_range(0..rows)), f64::from(rng.random_range(0..columns)));
        json!({"id": format!("T{index}"), "x_nm": offshore_nm + spacing_nm * row, "y_nm": spacing_nm * (column + 0.3 * row)})
    }));
    let (longest_h, faults) = (one_of(&[3, 5, 7], rng), one_of(&[0.0, 0.1, 0.3], rng));
    let tasks = Vec::from_iter((0..tasks).map(|index| {
        let mut heads = vec![0; skills];
        (0..rng.random_range(2..=4))
            .for_each(|_| heads[rng.random_range(0..skills).min(rng.random_range(0..skills))] += 1);
        let mut task = json!({
            "id": format!("M{}", index + 1), "platform": format!("T{}", index % turbines + 1), "team": team(&heads),
            "work_h": f64::from(rng.random_range(2..=2 * longest_h)) / 2.0, "revenue": 100 * rng.random_range(8..=70),
        });
        if rng.random_bool(faults) {
            let output = 500 * rng.random_range(4..=16);
            (task["revenue"], task["loss_per_day"]) = (json!(output * (days + 2)), json!(output));
        }
        task
    }));
    let vessel = |id: &str, count: usize, rng: &mut Rng| json!({"id": id, "count": count, "seats": seats, "speed_kn": rng.random_range(18..=26), "cost_per_nm": rng.random_range(15..=40)});
    let others = rng.random_range(0..vessels).min(1);
    let staffing = rng.random_range(0.7..1.3) * (seats * vessels) as f64;
    let technicians = Vec::from_iter((0..skills).map(|skill| {
        let share = (2 * (skills - skill) - 1) as f64 / (skills * skills) as f64;
        json!({"skill": SKILLS[skill], "available": ((share * staffing).round() as usize).max(4)})
    }));
    let rough_days: Vec<usize> = (1..=days).filter(|_| rng.random_bool(0.15)).collect();
    let plan = json!({
        "kind": "maintenance", "start": "2027-05-03", "days": days,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0, "opens": "07:00", "closes": one_of(&["17:00", "19:00", "19:00"], rng)}],
        "platforms": platforms, "vessels": [vessel("CTV", vessels - others, rng), vessel("Spare", others, rng)],
        "vessel_days": Vec::from_iter(rough_days.iter().map(|day| json!({"vessel": "CTV", "day": day, "closes": "14:00", "speed_kn": 16}))),
        "technicians": technicians, "tasks": tasks,
        "rules": {"safety_distance_nm": one_of(&[2, 3, 5, 20], rng), "transfer_min": one_of(&[5, 10, 15, 20], rng)},
    });
    let share = one_of(&[0.0, 0.3, 0.6], rng);
    with_field_rules(plan, share, rng)
}

/// The plan with each rule of the field put in play by this chance.
pub fn with_field_rules(mut plan: Value, chance: f64, rng: &mut Rng) -> Value {
    let rows = |table: &str| plan[table].as_array().cloned().unwrap_or_default();
    let (tasks, days) = (rows("tasks"), plan["days"].as_u64().unwrap_or(1));
    let mut names = Vec::new();
    for row in rows("vessels") {
        let (id, count) = (row["id"].as_str().unwrap_or_default(), row["count"].as_u64().unwrap_or(1));
        names.extend(
            (count > 0)
                .then(|| id.to_owned())
                .into_iter()
                .chain((1..=count).filter(|_| count > 1).map(|n| format!("{id}-{n}"))),
        );
    }
    let [windows, chains, stays, parts, losses, wages, bars, outages, own_days] =
        [(); 9].map(|()| rng.random_bool(chance));
    // A small plan needs a rule on many of its tasks to feel it.
    let often = (2.0 / tasks.len() as f64).clamp(0.15, 0.4);
    let (mut barred, mut unavailable) = (Vec::new(), Vec::new());
    for (index, given) in tasks.iter().enumerate() {
        let (task, day) = (&mut plan["tasks"][index], rng.random_range(1..=days));
        let worth = given["revenue"].get(0).unwrap_or(&given["revenue"]).as_f64().unwrap_or(0.0);
        let rules = [
            (windows, one_of(&["first_day", "last_day"], rng), json!(day)),
            (chains && index > 0, "after", tasks[rng.random_range(0..index.max(1))]["id"].clone()),
            (stays && given["work_h"].as_f64() <= Some(3.0), "stays", json!(true)),
            (losses, "loss_per_day", json!((worth * one_of(&[0.1, 0.6], rng)).round())),
        ];
        rules
            .into_iter()
            .filter(|(is_on, ..)| *is_on && rng.random_bool(often))
            .for_each(|(_, name, value)| task[name] = value);
        if parts {
            task["parts_t"] = json!(one_of(&[0.0, 0.25, 0.5, 1.0], rng));
        }
        if bars && rng.random_bool(often) {
            let (vessel, day) = (&names[rng.random_range(0..names.len())], rng.random_bool(0.7).then_some(day));
            let vessel = (day.is_none() || rng.random_bool(0.5)).then_some(vessel);
            barred.push(json!({"platform": given["platform"], "vessel": vessel, "day": day}));
        }
    }
    for name in &names {
        let day = rng.random_range(1..=days);
        let from = 24 * (day - 1) + rng.random_range(6..=15);
        if outages && rng.random_bool(0.6) {
            unavailable.push(json!({"vessel": name, "from": from, "until": from + one_of(&[1, 2, 20], rng)}));
        }
        if let Some(rows) = plan["vessel_days"].as_array_mut().filter(|_| own_days && name.contains('-')) {
            rows.push(json!({"vessel": name, "day": day, "speed_kn": one_of(&[12, 25], rng)}));
        }
    }
    for vessel in plan["vessels"].as_array_mut().into_iter().flatten().filter(|_| parts) {
        vessel["payload_t"] = json!(if tasks.len() < 10 { one_of(&[1.0, 1.5], rng) } else { one_of(&[2.0, 3.5], rng) });
    }
    for roster in plan["technicians"].as_array_mut().into_iter().flatten().filter(|_| wages) {
        roster["day_rate"] = json!(one_of(&[0, 3, 4, 6], rng) * if tasks.len() < 6 { 10 } else { 100 });
    }
    for (table, rows) in [("barred", barred), ("unavailable", unavailable)].into_iter().filter(|own| !own.1.is_empty())
    {
        plan[table] = rows.into();
    }
    plan
}
