//! A validated plan and the weather that it meets: what all who write a forecast into a plan go by.

use std::ops::Range;

use super::barring::Barred;
use super::closures::{Closure, RoughSea};
use super::limits::Limits;
use super::periods::{self, Period};
use super::series::{Local, Series};
use super::windows::Window;
use offing_model::mistake::{Code, Mistake};
use offing_model::record::Record;
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;

/// The most rows that a forecast may write into one table.
pub const MOST_WRITTEN: usize = 200_000;

pub struct Outlook<'a> {
    pub setting: &'a Setting,
    /// Without what earlier forecasts wrote, where this one replaces them.
    pub plan: &'a Record,
    /// The plan as it came. With `beyond = "keep"`, that stands outside the series.
    pub earlier: (&'a Setting, &'a Record),
    /// That of the whole field.
    pub series: &'a Series,
    pub local: &'a Local,
    pub options: &'a Record,
    pub limits: Limits,
    /// The first instant that the forecast may change.
    pub since: i64,
    /// In a replan, the trips of the old schedule.
    pub sailed: &'a [TimedTrip],
}

/// What a forecast wrote.
#[derive(Default)]
pub struct Written {
    pub windows: Vec<Window>,
    pub barred: Vec<Barred>,
    pub closures: Vec<Closure>,
    pub rough_seas: Vec<RoughSea>,
}

impl Outlook<'_> {
    /// The days that are still to be planned.
    pub fn days(&self) -> Range<usize> {
        let calendar = &self.setting.calendar;
        calendar.day_of(periods::moment(calendar, self.since))..calendar.days()
    }

    /// The time between two clock times of a day.
    pub fn hours(&self, day: usize, (opens, closes): (f64, f64)) -> Period {
        let calendar = &self.setting.calendar;
        periods::instant(calendar, calendar.at(day, opens))..periods::instant(calendar, calendar.at(day, closes))
    }

    /// The part of a period that is still to come.
    pub fn ahead(&self, period: &Period) -> Period {
        period.start.max(self.since)..period.end
    }

    /// The time for which a plan with these daily hours needs to know the weather.
    pub fn horizon(&self, clocks: (f64, f64)) -> Period {
        let days = self.days();
        self.ahead(&(self.hours(days.start, clocks).start..self.hours(days.end - 1, clocks).end))
    }

    /// The sea at a platform, or else in the whole field.
    pub fn sea(&self, site: Option<usize>) -> &Series {
        site.and_then(|site| self.local.at(site)).unwrap_or(self.series)
    }

    /// The parts of `period` in which work is possible: the calms, and outside the series what `was_open`, if that is kept.
    pub fn workable(&self, site: Option<usize>, period: &Period, limit_m: f64, was_open: &Period) -> Vec<Period> {
        let calms = self.sea(site).calms(period, limit_m);
        if !keeps_beyond(self.options) {
            return calms;
        }
        let (span, open) = (self.sea(site).span(), periods::common(period, was_open));
        let (before, after) = (open.start..open.end.min(span.start), open.start.max(span.end)..open.end);
        periods::joined([before].into_iter().chain(calms).chain([after]))
    }
}

pub fn keeps_beyond(options: &Record) -> bool {
    options.text("beyond") == "keep"
}

/// Refuses work that grows as a product. `what` names its factors.
pub fn at_most(most: usize, count: usize, what: &str) -> Result<(), Mistake> {
    if count <= most {
        Ok(())
    } else {
        Err(Mistake::new(Code::TooLarge, "/plan/days", format!("{what} is more than {most}")))
    }
}
