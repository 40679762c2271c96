//! The Markov chain of sea states that a long series shows.

use jiff::Timestamp;
use jiff::tz::Offset;
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::options::numbers;
use super::series::{Reading, Series};
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::Record;

/// With less than this, the chances say more of one spell of weather than of a season.
const FEW_DAYS: f64 = 60.0;

/// A sea state, and how much of the series stands behind its chances.
#[derive(Debug, Serialize, ToSchema)]
pub struct SeaState {
    /// The highest waves. The last state has no limit.
    pub limit_m: Option<f64>,
    pub readings: usize,
    /// Those that have another reading one step later.
    pub transitions: usize,
}

/// Replaces `initial` and `transitions` in the plan's `robustness.weather`. Its step and its states stay.
pub fn apply(
    json: &mut Value,
    plan: &Record,
    series: &Series,
    options: &Record,
    mistakes: &mut Mistakes,
) -> Vec<SeaState> {
    let weather = plan.block("robustness").block("weather");
    let (limits, states, step_h) =
        (numbers(options, "state_limits_m"), weather.rows("states").len(), weather.number("step_h"));
    if limits.len() + 1 != states || !limits.is_sorted_by(|a, b| a < b) {
        let detail =
            format!("the plan has {states} sea states, so state_limits_m must be {} rising heights", states - 1);
        mistakes.error(Code::WrongLength, options.at("state_limits_m"), detail);
        return Vec::new();
    }
    let no_lifting = weather.rows("states").position(|state| !state.get("service_factor").is_given());
    if no_lifting.is_none() && options.get("wind_limit_ms").is_given() {
        let detail = "wind above the limit counts as a sea state with no lifting, and the plan has no such state";
        mistakes.error(Code::Inconsistent, options.at("wind_limit_ms"), detail);
        return Vec::new();
    }
    let state = |reading: &Reading| {
        let (height_m, least) = (reading.height_m?, if reading.is_windy? { no_lifting? } else { 0 });
        Some(limits.partition_point(|limit| *limit < height_m).max(least))
    };
    let (seen, moves) = count(series, states, state, (step_h * 3600.0).round() as i64, &numbers(options, "months"));
    let totals: Vec<usize> = moves.iter().map(|row| row.iter().sum()).collect();
    if totals.iter().all(|total| *total == 0) {
        let detail = format!(
            "in the months asked for, the series has no two values {step_h} h apart, which is the plan's step_h"
        );
        mistakes.error(Code::Inconsistent, "/series", detail);
        return Vec::new();
    }
    let days = seen.iter().sum::<usize>() as f64 * series.step_s as f64 / 86_400.0;
    if days < FEW_DAYS {
        mistakes.warn(Code::UnusualValue, "/series", format!("the chain rests on only {days:.0} days of waves"));
    }
    for state in (0..states).filter(|state| totals[*state] == 0) {
        let detail = format!(
            "the series never shows what follows state {}, so its transitions are the initial chances",
            state + 1
        );
        mistakes.warn(Code::UnusualValue, format!("/plan/robustness/weather/transitions/{state}"), detail);
    }
    let rows = moves.iter().zip(&totals).map(|(row, total)| chances(if *total == 0 { &seen } else { row }));
    let block = &mut json["robustness"]["weather"];
    (block["initial"], block["transitions"]) = (json!(chances(&seen)), rows.collect());
    let state = |state: usize| SeaState {
        limit_m: limits.get(state).copied(),
        readings: seen[state],
        transitions: totals[state],
    };
    (0..states).map(state).collect()
}

/// The readings in each state, and how often each state follows each. Every reading begins a step.
fn count(
    series: &Series,
    states: usize,
    state: impl Fn(&Reading) -> Option<usize>,
    step_s: i64,
    months: &[f64],
) -> (Vec<usize>, Vec<Vec<usize>>) {
    let is_in_season = |at: i64| {
        let month = Offset::UTC.to_datetime(Timestamp::from_second(at).unwrap_or_default()).month();
        months.is_empty() || months.contains(&month.into())
    };
    let (mut seen, mut moves) = (vec![0; states], vec![vec![0; states]; states]);
    for reading in series.readings.iter().filter(|reading| is_in_season(reading.at)) {
        let Some(now) = state(reading) else { continue };
        seen[now] += 1;
        if let Some(later) =
            series.reading_near(reading.at + step_s).and_then(&state).filter(|_| step_s >= series.step_s)
        {
            moves[now][later] += 1;
        }
    }
    (seen, moves)
}

/// Shares to six decimals. The largest takes what rounding leaves, so that they sum to 1.
fn chances(counts: &[usize]) -> Vec<f64> {
    const WHOLE: usize = 1_000_000;
    let total: usize = counts.iter().sum();
    let mut shares: Vec<usize> = counts.iter().map(|count| count * WHOLE / total).collect();
    let rest = WHOLE - shares.iter().sum::<usize>();
    shares.iter_mut().max().into_iter().for_each(|largest| *largest += rest);
    shares.into_iter().map(|share| share as f64 / WHOLE as f64).collect()
}
