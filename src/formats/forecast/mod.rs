//! Lays a file of waves and wind over a plan, and reports what it did and what the file lacks.

mod headers;
mod records;
mod report;
mod waves;
mod wind;

use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::upload::File;
use crate::planners;
use crate::weather::draft::Draft;
use crate::weather::limits::Limits;
use crate::weather::outlook::{Outlook, Written, keeps_beyond};
use crate::weather::{barring, chain, closures, options, periods, windows};
use offing_model::form::Form;
use offing_model::mistake::{Code, Mistake, Mistakes, child, quoted, suggestion};
use offing_model::record::Record;
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;
pub use report::Report;
use waves::Waves;

#[derive(Debug, Serialize, ToSchema)]
pub struct Forecast {
    /// The changed plan, ready to solve.
    #[schema(value_type = Object)]
    pub plan: Value,
    pub report: Report,
}

/// `plan` is valid. Mistakes point into `{plan, series, options}`.
pub fn apply(plan: &Value, series: &File, options: &Value, limit: usize) -> Result<Forecast, Vec<Mistake>> {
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
    let mut forecast = lay(plan, Some((at, sailed)), series, options, limit).map_err(in_replan)?;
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
    const FIELDS: [&str; 2] = ["series", "options"];
    let mut mistakes = Mistakes::default();
    let Some(fields) = request.as_object() else {
        return Err(vec![Mistake::new(
            Code::WrongType,
            "/forecast",
            "forecast must be an object with series and options",
        )]);
    };
    for name in fields.keys().filter(|name| !FIELDS.contains(&name.as_str())) {
        let detail = format!("there is no field {}{}", quoted(name), suggestion(name, FIELDS));
        mistakes.error(Code::UnknownField, child("/forecast", name), detail);
    }
    if request["series"].is_null() {
        mistakes.error(Code::MissingField, "/forecast/series", "series is required");
    }
    let options = Some(request["options"].clone()).filter(|options| !options.is_null()).unwrap_or(json!({}));
    lay_after(plan, at, sailed, &mistakes.or(series_file(&request["series"]))?, &options, limit)
}

/// The series of a JSON request. Text is a file's content.
pub fn series_file(series: &Value) -> File {
    File {
        name: "the series".into(),
        bytes: series.as_str().map_or_else(|| series.to_string(), str::to_owned).into_bytes(),
    }
}

/// The moment of a replan, and the trips of the old schedule.
type Replan<'a> = Option<(f64, &'a [TimedTrip])>;

fn lay(json: &Value, replan: Replan, series: &File, options: &Value, limit: usize) -> Result<Forecast, Vec<Mistake>> {
    let kind = planners::kind_named(&json["kind"]).map_err(|mistake| vec![mistake])?;
    let form = (kind.form)();
    let (setting, node) = Setting::read(json, &form, &mut Mistakes::default());
    let options = options::read(options, &setting)?;
    if options.flag("fuel_surcharge") && kind.name != "maintenance" {
        let detail = "only maintenance plans have a cost of sailing for each day, which the fuel surcharge needs";
        return Err(vec![Mistake::new(Code::Inconsistent, options.at("fuel_surcharge"), detail)]);
    }
    let mut mistakes = Mistakes::default();
    let waves = Waves::read(series, &options, limit, &mut mistakes).map_err(|mistake| vec![mistake])?;
    let mut forecast = Forecast { plan: json.clone(), report: Report::of(&waves, &setting) };
    if form.weekly {
        forecast.report.list_gaps(&waves, &setting, &waves.series.span());
        forecast.report.states =
            chain::apply(&mut forecast.plan, node.record(), &waves.series, &options, &mut mistakes);
    } else {
        let laying =
            Laying { kind: kind.name, form, setting: &setting, plan: node.record(), waves: &waves, options: &options };
        laying.write(replan, &mut forecast, &mut mistakes).map_err(|mistake| vec![mistake])?;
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
    forecast.report.warnings = std::mem::take(&mut mistakes.warnings);
    mistakes.or(forecast)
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
        let visited = match self.kind {
            "maintenance" => windows::vessels::visited(plan),
            _ => setting.sites.platforms().collect(),
        };
        let (limits, sailed) =
            (Limits::read(setting, options, &visited, mistakes), replan.map_or(&[][..], |(_, sailed)| sailed));
        let outlook =
            Outlook { setting, plan, earlier: (self.setting, self.plan), series, options, limits, since, sailed };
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
