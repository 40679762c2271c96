//! The waves and limits of a forecast, noted in the plan so that its charts can show them.

use serde_json::{Value, json};

use super::outlook::{Outlook, keeps_beyond};
use super::periods::{self, Period};
use offing_model::calendar::Calendar;
use offing_model::forecast_rows::{LIMITS, WAVES};

/// A chart has no room for more. A finer series is noted by the worst of each few readings.
const MOST_ROWS: usize = 2_000;

#[derive(Clone)]
struct Sea {
    period: Period,
    height_m: f64,
    is_windy: bool,
}

/// What earlier forecasts said stays for the time that this one leaves alone. `options` are as they were given.
pub fn write(outlook: &Outlook, options: &Value, plan: &mut Value) {
    let calendar = &outlook.setting.calendar;
    let horizon = periods::instant(calendar, 0.0)..periods::instant(calendar, calendar.end());
    let mut ahead = outlook.ahead(&horizon);
    if keeps_beyond(outlook.options) {
        ahead = periods::common(&ahead, &outlook.series.span());
    }
    let earlier = outlook.plan.rows(WAVES).flat_map(|row| {
        let [from, until] = ["from", "until"].map(|name| periods::instant(calendar, row.number(name)));
        let sea = |period| Sea { period, height_m: row.number("height_m"), is_windy: row.flag("windy") };
        periods::without(&(from..until), std::slice::from_ref(&ahead)).into_iter().map(sea).collect::<Vec<_>>()
    });
    let latest = outlook.series.within(&ahead).map(|stretch| Sea {
        height_m: stretch.highest_m(),
        is_windy: stretch.is_windy == Some(true),
        period: stretch.period,
    });
    let mut seas: Vec<Sea> = earlier.chain(latest).collect();
    seas.sort_by_key(|sea| sea.period.start);
    let shortest_s = (horizon.end - horizon.start) / MOST_ROWS as i64;
    seas.dedup_by(|next, sea| {
        let is_alike = (sea.height_m, sea.is_windy) == (next.height_m, next.is_windy);
        let joins = sea.period.end == next.period.start && (is_alike || sea.period.end - sea.period.start < shortest_s);
        if joins {
            sea.period.end = next.period.end;
            (sea.height_m, sea.is_windy) = (sea.height_m.max(next.height_m), sea.is_windy || next.is_windy);
        }
        joins
    });
    plan[WAVES] = seas.iter().map(|sea| row(calendar, sea)).collect();
    plan[LIMITS] = limits(options).into();
}

fn row(calendar: &Calendar, sea: &Sea) -> Value {
    let [from, until] = [sea.period.start, sea.period.end].map(|instant| periods::timestamp(calendar, instant));
    let mut row = json!({"from": from, "until": until, "height_m": (sea.height_m * 1e3).round() / 1e3});
    if sea.is_windy {
        row["windy"] = true.into();
    }
    row
}

fn limits(options: &Value) -> Vec<Value> {
    let usual = options["limit_m"].as_f64().map(|limit_m| json!({"limit_m": limit_m}));
    let own = [("vessels", "vessel"), ("platforms", "platform")].into_iter().flat_map(|(table, field)| {
        let limits = options[table].as_object().into_iter().flatten().filter(|(_, limit_m)| limit_m.is_number());
        limits.map(move |(id, limit_m)| json!({field: id, "limit_m": limit_m}))
    });
    usual.into_iter().chain(own).collect()
}
