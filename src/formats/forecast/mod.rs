//! Lays a file of wave heights over a plan, and reports what it did and what the file lacks.

mod waves;

use std::ops::Range;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::upload::File;
use crate::planners::{self, Plan};
use crate::weather::chain::{self, SeaState};
use crate::weather::options;
use crate::weather::windows::{Hours, Outlook, Window};
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::setting::Setting;
use waves::Waves;

/// Past this many, gaps and missing values are only counted.
const MOST_LISTED: usize = 1_000;

/// `json` is the plan that `plan` was read from. Mistakes point into `{plan, series, options}`.
pub fn apply(
    json: &Value,
    plan: &Plan,
    series: &File,
    options: &Value,
    limit: usize,
) -> Result<Forecast, Vec<Mistake>> {
    let hours = daily_hours(plan).map_err(|mistake| vec![mistake])?;
    let (setting, node) = Setting::read(json, &(plan.kind.form)(), &mut Mistakes::default());
    let options = options::read(options, &setting)?;
    let mut mistakes = Mistakes::default();
    if options.flag("fuel_surcharge") && hours != Some(Hours::OfVessels) {
        let detail = "only maintenance plans have a cost of sailing for each day, which the fuel surcharge needs";
        return Err(vec![Mistake::new(Code::Inconsistent, options.at("fuel_surcharge"), detail)]);
    }
    let waves = Waves::read(series, &options, limit, &mut mistakes).map_err(|mistake| vec![mistake])?;
    let (mut changed, series) = (json.clone(), &waves.series);
    let mut report = Report::of(&waves, &setting);
    match hours.map(|hours| Outlook { hours, plan: node.record(), setting: &setting, series, options: &options }) {
        Some(outlook) => {
            report.list_gaps(&waves, &setting, &outlook.period());
            report.check_cover(&waves, &setting, &outlook.period(), &mut mistakes);
            report.windows = outlook.apply(&mut changed, &mut mistakes);
        }
        None => {
            report.list_gaps(&waves, &setting, &series.span());
            report.states = chain::apply(&mut changed, node.record(), series, &options, &mut mistakes);
        }
    }
    // A fixed trip may now lie outside its window. Only the planner can say which of the two should give way.
    for Mistake { code, pointer, detail } in planners::read(&changed).err().unwrap_or_default() {
        mistakes.warn(code, format!("/plan{pointer}"), detail);
    }
    report.warnings = std::mem::take(&mut mistakes.warnings);
    mistakes.or(Forecast { plan: changed, report })
}

/// Where the plan keeps its daily hours, or `None` if it takes a chain.
fn daily_hours(plan: &Plan) -> Result<Option<Hours>, Mistake> {
    match plan.kind.name {
        "crew_transfer" => Ok(Some(Hours::OfPlatforms)),
        "maintenance" => Ok(Some(Hours::OfVessels)),
        "weekly_supply" => Ok(None),
        other => {
            let detail = format!("waves change crew_transfer, maintenance and weekly_supply plans, but not {other}");
            Err(Mistake::new(Code::UnknownValue, "/plan/kind", detail))
        }
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Forecast {
    /// The changed plan, ready to solve.
    #[schema(value_type = Object)]
    pub plan: Value,
    pub report: Report,
}

/// Times are in the plan's zone.
#[derive(Debug, Default, Serialize, ToSchema)]
#[schema(as = ForecastReport)]
pub struct Report {
    /// The header of the heights that were read.
    pub column: String,
    /// The zone in which times with no offset were read.
    pub time_zone: String,
    pub first: String,
    pub last: String,
    pub step_h: f64,
    pub readings: usize,
    /// The hours in all gaps.
    pub unknown_h: f64,
    /// Where the sea is unknown: within the horizon, or for a chain within the series. The first 1000.
    pub gaps: Vec<Gap>,
    pub missing_count: usize,
    /// The first 1000 readings with no value, or with a code for none.
    pub missing: Vec<Missing>,
    /// The days that changed, in a `crew_transfer` or `maintenance` plan.
    pub windows: Vec<Window>,
    /// What the chain of a `weekly_supply` plan was counted from.
    pub states: Vec<SeaState>,
    pub warnings: Vec<Mistake>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Gap {
    pub from: String,
    pub to: String,
    pub hours: f64,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = MissingValue)]
pub struct Missing {
    pub row: u32,
    pub time: String,
    /// As the file has it.
    pub value: String,
}

impl Report {
    fn of(waves: &Waves, setting: &Setting) -> Self {
        let missing = waves.missing.iter().take(MOST_LISTED);
        Self {
            column: waves.column.clone(),
            time_zone: waves.zone_name.clone(),
            first: stamp(setting, waves.series.span().start),
            last: stamp(setting, waves.series.span().end),
            step_h: waves.series.step_s as f64 / 3600.0,
            readings: waves.series.readings.len(),
            missing_count: waves.missing.len(),
            missing: missing
                .map(|(row, at, value)| Missing { row: *row, time: stamp(setting, *at), value: value.clone() })
                .collect(),
            ..Self::default()
        }
    }

    fn list_gaps(&mut self, waves: &Waves, setting: &Setting, period: &Range<i64>) {
        let gaps = waves.series.gaps(period);
        let hours = |gap: &Range<i64>| (gap.end - gap.start) as f64 / 3600.0;
        let listed = |gap| Gap { hours: hours(gap), from: stamp(setting, gap.start), to: stamp(setting, gap.end) };
        self.unknown_h = gaps.iter().map(hours).fold(0.0, |sum, hours| sum + hours);
        self.gaps = gaps.iter().take(MOST_LISTED).map(listed).collect();
    }

    /// A series for other dates is a slip, and would only close every day.
    fn check_cover(&self, waves: &Waves, setting: &Setting, period: &Range<i64>, mistakes: &mut Mistakes) {
        let span = waves.series.span();
        if span.end <= period.start || span.start >= period.end {
            let (from, to) = (stamp(setting, period.start), stamp(setting, period.end));
            let detail =
                format!("the series runs from {} to {}, but the plan from {from} to {to}", self.first, self.last);
            mistakes.error(Code::OutsideHorizon, "/series", detail);
        }
        if self.unknown_h > 0.0 {
            let detail =
                format!("the sea is unknown for {:.1} h of the plan, and no work is put there", self.unknown_h);
            mistakes.warn(Code::UnusualValue, "/series", detail);
        }
        if waves.is_zone_assumed && setting.time_zone != "UTC" {
            let detail = format!("the series names no time zone, so it is read as UTC, not as {}", setting.time_zone);
            mistakes.warn(Code::Ambiguous, "/options/time_zone", detail);
        }
    }
}

fn stamp(setting: &Setting, at: i64) -> String {
    let (instant, zone) = (Timestamp::from_second(at).unwrap_or_default(), TimeZone::get(&setting.time_zone));
    instant.display_with_offset(zone.unwrap_or(TimeZone::UTC).to_offset(instant)).to_string()
}
