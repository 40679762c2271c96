//! Narrows each day's working hours to the longest calm within them.

use std::ops::Range;

use jiff::Timestamp;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::series::Series;
use offing_model::calendar::{Calendar, clock_text};
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::Record;
use offing_model::setting::Setting;

const MOST_WINDOWS: usize = 200_000;

/// The table in which a kind of plan keeps its daily hours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hours {
    /// `transfers`, by platform.
    OfPlatforms,
    /// `vessel_days`, by row of vessels.
    OfVessels,
}

/// What the waves changed for one platform or one row of vessels, on one day.
#[derive(Debug, Serialize, ToSchema)]
pub struct Window {
    pub id: String,
    pub day: usize,
    pub limit_m: f64,
    /// No work is possible, for the waves or for want of data.
    pub closed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub opens: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closes: Option<String>,
    /// The mean height within the window.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_m: Option<f64>,
    /// With the fuel surcharge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost_per_nm: Option<f64>,
    /// The series leaves some of the day's hours unknown.
    pub has_gaps: bool,
}

/// A validated plan and the sea that it meets.
pub struct Outlook<'a> {
    pub hours: Hours,
    pub plan: &'a Record,
    pub setting: &'a Setting,
    pub series: &'a Series,
    pub options: &'a Record,
}

impl Hours {
    /// The daily table, its column that says whose hours a row holds, and the table of those.
    fn names(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::OfPlatforms => ("transfers", "platform", "platforms"),
            Self::OfVessels => ("vessel_days", "vessel", "vessels"),
        }
    }
}

impl Outlook<'_> {
    /// The days that are still to be planned: those that end after `not_before`.
    fn days(&self) -> Range<usize> {
        let calendar = &self.setting.calendar;
        calendar.day_of(self.plan.optional_number("not_before").unwrap_or(0.0))..calendar.days()
    }

    /// The time for which the plan needs to know the sea.
    pub fn period(&self) -> Range<i64> {
        let (calendar, days, (opens, closes)) = (&self.setting.calendar, self.days(), self.base_hours());
        instant(calendar, calendar.at(days.start, opens))..instant(calendar, calendar.at(days.end - 1, closes))
    }

    fn base_hours(&self) -> (f64, f64) {
        self.plan.rows("bases").next().map_or((0.0, 24.0), |base| (base.number("opens"), base.number("closes")))
    }

    /// Writes the windows into the plan's JSON, and lists those that changed.
    pub fn apply(&self, json: &mut Value, mistakes: &mut Mistakes) -> Vec<Window> {
        let (table, key, owners) = self.hours.names();
        if self.plan.rows(owners).len() * self.days().len() > MOST_WINDOWS {
            mistakes.error(Code::TooLarge, "/plan/days", format!("{owners} times days is more than {MOST_WINDOWS}"));
            return Vec::new();
        }
        let daily = self.plan.rows(table).enumerate();
        let daily: FxHashMap<_, _> =
            daily.map(|(index, row)| ((row.index(key), row.index("day")), (index, row))).collect();
        let mut rows = json[table].as_array().cloned().unwrap_or_default();
        let mut windows = Vec::new();
        for (index, owner, limit_m) in self.limits(mistakes) {
            for day in self.days() {
                let given = daily.get(&(Some(index), Some(day)));
                let Some(window) = self.window(owner, given.map(|(_, row)| *row), day, limit_m) else { continue };
                let row = match given {
                    Some((place, _)) => &mut rows[*place],
                    None => rows.push_mut(json!({key: window.id, "day": window.day})),
                };
                self.write(&window, row);
                if let Some((_, row)) = given.filter(|(_, row)| window.closed && self.has_delivery(row)) {
                    let detail = format!(
                        "{} is closed on day {}, so its delivery must move to another day",
                        window.id, window.day
                    );
                    mistakes.warn(Code::CannotBeServed, format!("/plan{}", row.at("deliver")), detail);
                }
                windows.push(window);
            }
        }
        if !windows.is_empty() {
            json[table] = rows.into();
        }
        windows
    }

    fn has_delivery(&self, row: &Record) -> bool {
        self.hours == Hours::OfPlatforms && row.number("deliver") > 0.0
    }

    /// Each platform or row of vessels with its index and its limit. A window holds for every vessel at a
    /// platform, or for every platform that a vessel may work at, so the lowest limit among those counts.
    fn limits(&self, mistakes: &mut Mistakes) -> Vec<(usize, &Record, f64)> {
        let own = |table: &str| -> FxHashMap<_, _> {
            self.options.get(table).entries().iter().map(|(key, limit)| (key.index(), limit.number())).collect()
        };
        let (of_vessels, of_platforms) = (own("vessels"), own("platforms"));
        let vessels = self.plan.rows("vessels").enumerate().filter(|(_, row)| row.whole("count") > 0);
        let vessels: Vec<_> = vessels.map(|(index, row)| (index, row, of_vessels.get(&Some(index)).copied())).collect();
        let has_work = |site: &usize| {
            self.hours == Hours::OfPlatforms
                || self.plan.rows("tasks").any(|task| task.index("platform") == Some(*site))
        };
        let platforms =
            self.setting.sites.platforms().zip(self.plan.rows("platforms")).filter(|(site, _)| has_work(site));
        let platforms: Vec<_> =
            platforms.map(|(site, row)| (site, row, of_platforms.get(&Some(site)).copied())).collect();
        let (owners, others) =
            if self.hours == Hours::OfPlatforms { (platforms, vessels) } else { (vessels, platforms) };
        let usual = self.options.optional_number("limit_m");
        let limits = owners.into_iter().filter_map(|(index, row, own)| {
            let mut lowest = None::<f64>;
            for (_, other, its) in &others {
                let Some(limit) = [own, *its].into_iter().flatten().reduce(f64::min).or(usual) else {
                    let detail = format!(
                        "limit_m is required, since neither {} nor {} has a limit",
                        row.text("id"),
                        other.text("id")
                    );
                    mistakes.error(Code::MissingField, self.options.at("limit_m"), detail);
                    return None;
                };
                lowest = Some(lowest.map_or(limit, |lowest| lowest.min(limit)));
            }
            Some((index, row, lowest?))
        });
        limits.collect()
    }

    /// `None` where the waves change nothing.
    fn window(&self, owner: &Record, row: Option<&Record>, day: usize, limit_m: f64) -> Option<Window> {
        let calendar = &self.setting.calendar;
        let given = |name: &str| row.and_then(|row| row.optional_number(name));
        let (opens, closes) =
            (given("opens").unwrap_or(self.base_hours().0), given("closes").unwrap_or(self.base_hours().1));
        let [from, to] = [opens, closes].map(|clock| instant(calendar, calendar.at(day, clock)));
        let is_shut = match self.hours {
            Hours::OfPlatforms => row.is_some_and(|row| row.flag("closed")),
            Hours::OfVessels => from == to,
        };
        if is_shut {
            return None;
        }
        // A platform that is open for one instant can still be served.
        let period = from..to.max(from + 1);
        let calm = self.series.longest_calm(&period, limit_m);
        let mean_m = calm.as_ref().and_then(|calm| self.series.mean_m(calm));
        let cost_per_nm = mean_m
            .filter(|_| self.options.flag("fuel_surcharge"))
            .and_then(fuel_factor)
            .map(|factor| rounded(factor * given("cost_per_nm").unwrap_or(owner.number("cost_per_nm"))));
        if calm.as_ref() == Some(&period) && cost_per_nm.is_none() {
            return None;
        }
        let clocks = calm.map(|calm| (clock(calendar, day, calm.start, true), clock(calendar, day, calm.end, false)));
        let clocks = clocks.filter(|(opens, closes)| opens < closes);
        Some(Window {
            id: owner.text("id").to_owned(),
            day: day + 1,
            limit_m,
            closed: clocks.is_none(),
            opens: clocks.map(|(opens, _)| clock_text(opens)),
            closes: clocks.map(|(_, closes)| clock_text(closes)),
            mean_m: mean_m.map(rounded),
            cost_per_nm,
            has_gaps: !self.series.gaps(&period).is_empty(),
        })
    }

    fn write(&self, window: &Window, row: &mut Value) {
        match (window.closed, self.hours) {
            (false, _) => (row["opens"], row["closes"]) = (json!(window.opens), json!(window.closes)),
            (true, Hours::OfPlatforms) => row["closed"] = true.into(),
            (true, Hours::OfVessels) => {
                let opens = json!(clock_text(self.base_hours().0));
                (row["opens"], row["closes"]) = (opens.clone(), opens);
            }
        }
        if let Some(cost_per_nm) = window.cost_per_nm {
            row["cost_per_nm"] = cost_per_nm.into();
        }
    }
}

/// What waves add to a crew transfer vessel's fuel: nothing up to 0.5 m, and else a tenth for each 1.5 m.
fn fuel_factor(mean_m: f64) -> Option<f64> {
    (rounded(mean_m) > 0.5).then(|| 1.0 + 0.1 * mean_m / 1.5)
}

fn rounded(number: f64) -> f64 {
    (number * 1e4).round() / 1e4
}

fn instant(calendar: &Calendar, moment: f64) -> i64 {
    calendar.zoned(moment).timestamp().as_second()
}

/// The clock time of an instant of `day`. In the hour that comes twice, a window must not open at the first.
fn clock(calendar: &Calendar, day: usize, at: i64, is_opening: bool) -> f64 {
    let moment = calendar.hours(Timestamp::from_second(at).unwrap_or_default());
    let midnight = calendar.date(day).at(0, 0, 0, 0);
    let clock = midnight.duration_until(calendar.zoned(moment).datetime()).as_secs_f64() / 3600.0;
    if is_opening && instant(calendar, calendar.at(day, clock)) < at { clock.floor() + 1.0 } else { clock }
}
