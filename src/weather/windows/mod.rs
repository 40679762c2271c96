//! Narrows each day's working hours to the longest calm within them.

pub mod platforms;
pub mod terms;
pub mod vessels;

use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::outlook::Outlook;
use super::periods::{self, Period};
use offing_model::calendar::{Calendar, clock_text};
use offing_model::record::Record;

/// When a window opens and closes, in hours on the clock.
pub type Clocks = (f64, f64);

/// What the weather changed for one platform, or for one vessel or row of vessels, on one day.
#[derive(Debug, Serialize, ToSchema)]
pub struct Window {
    pub id: String,
    pub day: usize,
    pub limit_m: f64,
    /// No work is possible, for the weather or for want of data.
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

/// The time for which a plan needs to know the weather: the base's hours, from the first day to the last.
pub fn horizon(outlook: &Outlook) -> Period {
    outlook.horizon(base_hours(outlook.plan))
}

pub fn base_hours(plan: &Record) -> Clocks {
    plan.rows("bases").next().map_or((0.0, 24.0), |base| (base.number("opens"), base.number("closes")))
}

/// The hours that a platform or a vessel has on one day, and the weather in them.
struct Shift<'a> {
    outlook: &'a Outlook<'a>,
    /// The platform, where the hours are one's.
    site: Option<usize>,
    day: usize,
    limit_m: f64,
    hours: Period,
    /// The part of them that is still to come.
    ahead: Period,
    workable: Vec<Period>,
}

impl<'a> Shift<'a> {
    /// `earlier` is the window of the plan as it came. There is no shift once the hours are over.
    fn new(
        outlook: &'a Outlook,
        site: Option<usize>,
        day: usize,
        own: Clocks,
        earlier: Option<Clocks>,
        limit_m: f64,
    ) -> Option<Self> {
        // A platform that is open for one instant can still be served.
        let period = |clocks| {
            let hours = outlook.hours(day, clocks);
            hours.start..hours.end.max(hours.start + 1)
        };
        let (hours, was_open) = (period(own), earlier.map_or(0..0, period));
        let ahead = Some(outlook.ahead(&hours)).filter(|ahead| !ahead.is_empty())?;
        Some(Self {
            outlook,
            site,
            day,
            limit_m,
            workable: outlook.workable(site, &ahead, limit_m, &was_open),
            hours,
            ahead,
        })
    }

    /// The window that leaves just `calm` for work, or `None` for a day that is closed.
    /// Hours that have passed stay in it, unless the calm only begins later.
    fn clocks(&self, calm: Option<&Period>) -> Option<Clocks> {
        let (opens, closes) = match calm {
            Some(calm) if calm.start > self.ahead.start => (calm.start, calm.end),
            Some(calm) => (self.hours.start, calm.end),
            None => (self.hours.start, self.ahead.start),
        };
        let calendar = &self.outlook.setting.calendar;
        let clocks = (clock(calendar, self.day, opens, true), clock(calendar, self.day, closes, false));
        Some(clocks).filter(|(opens, closes)| opens < closes)
    }

    fn window(&self, id: &str, calm: Option<&Period>) -> Window {
        let (clocks, series) = (self.clocks(calm), self.outlook.sea(self.site));
        Window {
            id: id.to_owned(),
            day: self.day + 1,
            limit_m: self.limit_m,
            closed: clocks.is_none(),
            opens: clocks.map(|(opens, _)| clock_text(opens)),
            closes: clocks.map(|(_, closes)| clock_text(closes)),
            mean_m: calm.and_then(|calm| series.mean_m(calm)).map(rounded),
            cost_per_nm: None,
            has_gaps: !series.gaps(&self.ahead).is_empty(),
        }
    }
}

impl Window {
    /// What its row gets.
    fn values(&self) -> Map<String, Value> {
        let values = [
            ("opens", self.opens.clone().map(Value::from)),
            ("closes", self.closes.clone().map(Value::from)),
            ("cost_per_nm", self.cost_per_nm.map(Value::from)),
        ];
        values.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
    }
}

fn rounded(number: f64) -> f64 {
    (number * 1e4).round() / 1e4
}

/// The clock time of an instant of `day`. In the hour that comes twice, a window must not open at the first.
fn clock(calendar: &Calendar, day: usize, at: i64, is_opening: bool) -> f64 {
    let (midnight, local) =
        (calendar.date(day).at(0, 0, 0, 0), calendar.zoned(periods::moment(calendar, at)).datetime());
    let clock = midnight.duration_until(local).as_secs_f64() / 3600.0;
    if is_opening && periods::instant(calendar, calendar.at(day, clock)) < at { clock.floor() + 1.0 } else { clock }
}
