//! What a forecast did to a plan, and what its file lacks.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Serialize;
use utoipa::ToSchema;

use super::points::Match;
use super::waves::Waves;
use crate::weather::barring::Barred;
use crate::weather::chain::SeaState;
use crate::weather::closures::{Closure, RoughSea};
use crate::weather::outlook::{Outlook, keeps_beyond};
use crate::weather::periods::{self, Period};
use crate::weather::windows::Window;
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::setting::Setting;

/// Past this many, gaps and missing values are only counted.
const MOST_LISTED: usize = 1_000;

/// Times are in the plan's zone.
#[derive(Debug, Default, Serialize, ToSchema)]
#[schema(as = ForecastReport)]
pub struct Report {
    /// The header of the heights that were read.
    pub column: String,
    /// The unit in which they were read.
    pub height_unit: String,
    /// The header or headers of the times.
    pub time_column: String,
    /// The header of the wind speeds, where the wind has a limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wind_column: Option<String>,
    /// The unit in which they were read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wind_unit: Option<String>,
    /// The zone in which times with no offset were read.
    pub time_zone: String,
    /// The point that stands for each platform, where the series has positions.
    pub points: Vec<Match>,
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
    /// The rows added to a `maintenance` or `replenishment` plan.
    pub barred: Vec<Barred>,
    /// The rows added to a `cargo_orders` plan.
    pub closures: Vec<Closure>,
    /// The rows added to a `cargo_orders` plan.
    pub rough_seas: Vec<RoughSea>,
    /// The rows of earlier forecasts that were taken back.
    pub replaced: usize,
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
    pub(super) fn of(waves: &Waves, setting: &Setting) -> Self {
        let missing = waves.missing.iter().take(MOST_LISTED);
        Self {
            column: waves.column.clone(),
            height_unit: waves.unit.to_owned(),
            time_column: waves.time_column.clone(),
            points: waves.points.clone(),
            wind_column: waves.wind.as_ref().map(|wind| wind.name.clone()),
            wind_unit: waves.wind.as_ref().map(|wind| wind.unit.to_owned()),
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

    pub(super) fn list_gaps(&mut self, waves: &Waves, setting: &Setting, period: &Period) {
        let gaps = waves.series.gaps(period);
        let listed = |gap: &Period| Gap {
            hours: hours(std::slice::from_ref(gap)),
            from: stamp(setting, gap.start),
            to: stamp(setting, gap.end),
        };
        self.unknown_h = hours(&gaps);
        self.gaps = gaps.iter().take(MOST_LISTED).map(listed).collect();
    }

    /// A series for other dates is a slip, and would only close every day.
    pub(super) fn check_cover(&self, waves: &Waves, outlook: &Outlook, period: &Period, mistakes: &mut Mistakes) {
        let (setting, covered) = (outlook.setting, periods::common(&waves.series.span(), period));
        if covered.is_empty() && !period.is_empty() {
            let (from, to) = (stamp(setting, period.start), stamp(setting, period.end));
            let detail =
                format!("the series runs from {} to {}, but the plan from {from} to {to}", self.first, self.last);
            mistakes.error(Code::OutsideHorizon, "/series", detail);
        }
        let closed_h = hours(&waves.series.gaps(if keeps_beyond(outlook.options) { &covered } else { period }));
        if closed_h > 0.0 {
            let detail = format!("the sea is unknown for {closed_h:.1} h of the plan, and no work is put there");
            mistakes.warn(Code::UnusualValue, "/series", detail);
        }
        if waves.is_zone_assumed && setting.time_zone != "UTC" {
            let detail = format!("the series names no time zone, so it is read as UTC, not as {}", setting.time_zone);
            mistakes.warn(Code::Ambiguous, "/options/time_zone", detail);
        }
    }
}

fn hours(periods: &[Period]) -> f64 {
    periods.iter().map(|period| period.end - period.start).sum::<i64>() as f64 / 3600.0
}

fn stamp(setting: &Setting, at: i64) -> String {
    let (instant, zone) = (Timestamp::from_second(at).unwrap_or_default(), TimeZone::get(&setting.time_zone));
    instant.display_with_offset(zone.unwrap_or(TimeZone::UTC).to_offset(instant)).to_string()
}
