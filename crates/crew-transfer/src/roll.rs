//! What carries over into a rolled plan: those who wait to go home, and those who are still ashore.

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::plan::CrewTransfer;
use offing_planner::live::Roll;

pub fn roll(roll: &Roll<CrewTransfer>, plan: &mut Value) {
    let last_day = roll.day.min(roll.old.setting.calendar.days());
    if last_day == 0 {
        return;
    }
    for (table, field) in [("waiting", "waiting_at_start"), ("ashore", "ashore_at_start")] {
        let rows = roll.evaluation.report.get(table).and_then(Value::as_array).into_iter().flatten();
        let left = rows
            .filter(|row| row["day"] == last_day)
            .filter_map(|row| Some((row["platform"].as_str()?, &row["people"])));
        let (left, sites) = (left.collect::<FxHashMap<_, _>>(), &roll.old.setting.sites);
        let platforms = plan["platforms"].as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut);
        for (platform, site) in platforms.zip(sites.platforms()) {
            match left.get(sites.id(site)) {
                Some(people) => platform.insert(field.into(), Value::clone(people)),
                None => platform.shift_remove(field),
            };
        }
    }
}
