//! Lays a file of waves and wind over a plan, and reports what it did and what the file lacks.

mod gridded;
mod headers;
mod heights;
mod points;
mod quality;
mod records;
mod report;
mod request;
mod samples;
mod sheet;
mod source;
#[cfg(test)]
mod tests;
mod times;
mod waves;
mod wind;

use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::upload::{File, Refusal};
use crate::planners;
use crate::weather::draft::Draft;
use crate::weather::limits::Limits;
use crate::weather::outlook::{Outlook, Written, keeps_beyond};
use crate::weather::{barring, chain, closures, options, periods, record, windows};
use offing_model::form::Form;
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::record::Record;
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;
use points::Platform;
pub use report::Report;
pub use request::series_file;
use waves::Waves;

#[derive(Debug, Serialize, ToSchema)]
pub struct Forecast {
    /// The changed plan, ready to solve.
    #[schema(value_type = Object)]
    pub plan: Value,
    pub report: Report,
}

/// `plan` is valid. Mistakes point into `{plan, series, options}`.
pub fn apply(plan: &Value, series: &File, options: &Value, limit: usize) -> Result<Forecast, Refusal> {
    lay(plan, None, series, options, limit)
}

/// Lays it over only the time after the moment `at`, in place of earlier forecasts. `sailed` is the old schedule.
/// Mistakes point into `/forecast`, or into the plan.
pub fn lay_after(
    plan: &Value,
    at: f64,
    sailed: &[TimedTrip],
    series: &File,
    options: &Value,
    limit: usize,
) -> Result<Forecast, Vec<Mistake>> {
    let in_replan = |mistakes: Vec<Mistake>| {
        let pointer = |own: &str| match own.strip_prefix("/plan") {
            Some(in_plan) => in_plan.to_owned(),
            None => format!("/forecast{}", if own.is_empty() { "/series" } else { own }),
        };
        mistakes.into_iter().map(|mistake| Mistake { pointer: pointer(&mistake.pointer), ..mistake }).collect()
    };
    let mut forecast =
        lay(plan, Some((at, sailed)), series, options, limit).map_err(|refusal| in_replan(refusal.errors))?;
    forecast.report.warnings = in_replan(forecast.report.warnings);
    Ok(forecast)
}

/// As [`lay_after`], for the `{series, options}` of a request.
pub fn lay_request(
    plan: &Value,
    at: f64,
    sailed: &[TimedTrip],
    request: &Value,
    limit: usize,
) -> Result<Forecast, Vec<Mistake>> {
    let (series, options) = request::read(request)?;
    lay_after(plan, at, sailed, &series, &options, limit)
}

/// The moment of a replan, and the trips of the old schedule.
type Replan<'a> = Option<(f64, &'a [TimedTrip])>;

fn lay(json: &Value, replan: Replan, series: &File, options: &Value, limit: usize) -> Result<Forecast, Refusal> {
    let mut mistakes = Mistakes::default();
    match try_to_lay(json, replan, series, options, limit, &mut mistakes) {
        Ok(mut forecast) if mistakes.is_clean() => {
            forecast.report.warnings = mistakes.warnings;
            Ok(forecast)
        }
        laid => {
            mistakes.errors.extend(laid.err().into_iter().flat_map(|refusal| refusal.errors));
            Err(Refusal { errors: mistakes.errors, warnings: mistakes.warnings })
        }
    }
}

fn try_to_lay(
    json: &Value,
    replan: Replan,
    series: &File,
    options: &Value,
    limit: usize,
    mistakes: &mut Mistakes,
) -> Result<Forecast, Refusal> {
    let kind = planners::kind_named(&json["kind"])?;
    let form = (kind.form)();
    let (setting, node) = Setting::read(json, &form, &mut Mistakes::default());
    let (given, options) = (options, options::read(options, &setting)?);
    if options.flag("fuel_surcharge") && kind.name != "maintenance" {
        let detail = "only maintenance plans have a cost of sailing for each day, which the fuel surcharge needs";
        return Err(Mistake::new(Code::Inconsistent, options.at("fuel_surcharge"), detail).into());
    }
    let visited = match kind.name {
        "maintenance" => windows::vessels::visited(node.record()),
        _ => setting.sites.platforms().collect(),
    };
    let all: Vec<usize> = setting.sites.platforms().collect();
    let platforms = Platform::all(&setting, if visited.is_empty() { &all } else { &visited });
    let waves = Waves::read(series, &options, platforms.as_deref(), limit, mistakes)?;
    let mut forecast = Forecast { plan: json.clone(), report: Report::of(&waves, &setting) };
    if form.weekly {
        forecast.report.list_gaps(&waves, &setting, &waves.series.span());
        forecast.report.states = chain::apply(&mut forecast.plan, node.record(), &waves.series, &options, mistakes);
    } else {
        let laying = Laying {
            kind: kind.name,
            form,
            setting: &setting,
            plan: node.record(),
            waves: &waves,
            options: &options,
            given,
            visited,
        };
        laying.write(replan, &mut forecast, mistakes)?;
    }
    for Mistake { code, pointer, detail } in planners::read(&forecast.plan).err().unwrap_or_default() {
        match code {
            // A replan writes its own record of what has sailed.
            Code::FixedTripInvalid if replan.is_some() => {}
            // Only the planner can say whether the trip or the weather's rows should give way.
            Code::FixedTripInvalid => mistakes.warn(code, format!("/plan{pointer}"), detail),
            _ => mistakes.error(code, format!("/plan{pointer}"), format!("with the forecast, {detail}")),
        }
    }
    Ok(forecast)
}

type Writer = fn(&Outlook, &mut Draft, &mut Mistakes) -> Result<Written, Mistake>;

/// A series on its way into a plan that has days.
struct Laying<'a> {
    kind: &'static str,
    form: Form,
    setting: &'a Setting,
    plan: &'a Record,
    waves: &'a Waves,
    options: &'a Record,
    /// The options as they were written.
    given: &'a Value,
    /// The platforms that have work.
    visited: Vec<usize>,
}

impl Laying<'_> {
    fn write(&self, replan: Replan, forecast: &mut Forecast, mistakes: &mut Mistakes) -> Result<(), Mistake> {
        let (series, options, Forecast { plan: json, report }) = (&self.waves.series, self.options, forecast);
        let since = self.since(replan);
        if replan.is_some() || options.flag("replace") {
            let (mut draft, ahead) = (Draft::new(json.take(), self.setting), since..i64::MAX);
            report.replaced =
                draft.take_back(&if keeps_beyond(options) { periods::common(&ahead, &series.span()) } else { ahead });
            *json = draft.finish();
        }
        let own = (report.replaced > 0).then(|| Setting::read(json, &self.form, &mut Mistakes::default()));
        let (setting, plan) =
            own.as_ref().map_or((self.setting, self.plan), |(setting, node)| (setting, node.record()));
        let (limits, sailed) =
            (Limits::read(setting, options, &self.visited, mistakes), replan.map_or(&[][..], |(_, sailed)| sailed));
        let outlook = Outlook {
            setting,
            plan,
            earlier: (self.setting, self.plan),
            series,
            local: &self.waves.local,
            options,
            limits,
            since,
            sailed,
        };
        let mut draft = Draft::new(json.take(), setting);
        let (horizon, write): (_, Writer) = match self.kind {
            "crew_transfer" => (windows::horizon(&outlook), windows::platforms::write),
            "maintenance" => (windows::horizon(&outlook), windows::vessels::write),
            "cargo_orders" => (closures::horizon(&outlook), closures::write),
            _ => (outlook.horizon((0.0, 24.0)), |outlook, draft, _| barring::write(outlook, draft)),
        };
        report.list_gaps(self.waves, setting, &horizon);
        report.check_cover(self.waves, &outlook, &horizon, mistakes);
        Written {
            windows: report.windows,
            barred: report.barred,
            closures: report.closures,
            rough_seas: report.rough_seas,
        } = write(&outlook, &mut draft, mistakes)?;
        *json = draft.finish();
        record::write(&outlook, self.given, json);
        Ok(())
    }

    /// The first instant to change. Outside a replan, the kinds that go by days change the whole day of `not_before`.
    fn since(&self, replan: Replan) -> i64 {
        let (calendar, not_before) = (&self.setting.calendar, self.plan.optional_number("not_before").unwrap_or(0.0));
        let moment = match replan {
            Some((at, _)) => at,
            None if self.kind == "cargo_orders" => not_before,
            None => calendar.midnight(calendar.day_of(not_before)),
        };
        periods::instant(calendar, moment.max(0.0))
    }
}
