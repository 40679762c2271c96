//! The periods in which a plan allows no work: closures, nights, and vessels out of service.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashSet;
use serde::Serialize;
use utoipa::ToSchema;

use crate::formats::shown::Shown;
use crate::formats::words::Words;
use crate::weather::windows::terms::Terms;
use crate::weather::windows::{Clocks, base_hours, platforms};
use offing_model::mistake::Mistakes;
use offing_model::record::Record;
use offing_model::setting::Setting;

/// The most periods that are drawn, where one counts once for each vessel or platform that it names.
const MOST_NAMED: usize = 100_000;
/// A label names this many vessels or platforms, and counts the rest.
const MOST_IN_LABEL: usize = 4;

/// Why no work is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = GanttCause)]
pub enum Cause {
    /// A closure, a barred day, or hours that one day lacks.
    Closure,
    /// Outside a platform's daily hours.
    Night,
    /// A vessel is out of service.
    Unavailable,
}

/// A band in hours. Its vessels and sites are `None` where it holds for all.
pub struct Shutdown {
    pub cause: Cause,
    pub label: String,
    pub start: f64,
    pub end: f64,
    pub vessels: Option<Range<usize>>,
    pub sites: Option<Vec<usize>>,
}

/// One row's period. It names at most one platform.
struct Spell {
    cause: Cause,
    period: (f64, f64),
    vessels: Range<usize>,
    site: Option<usize>,
}

/// By start. Platforms that share a period share a band.
pub fn of(shown: &Shown) -> Vec<Shutdown> {
    let (setting, words) = (shown.plan.setting(), Words::of(shown.plan));
    let (_, node) = Setting::read(shown.json, &(shown.plan.kind.form)(), &mut Mistakes::default());
    let rules = Rules { setting, plan: node.record() };
    let own: Box<dyn Iterator<Item = Spell>> = match shown.plan.kind.name {
        "cargo_orders" => Box::new(rules.closures().chain(rules.nights())),
        "crew_transfer" => Box::new(rules.platform_days()),
        "maintenance" => Box::new(rules.vessel_days()),
        _ => Box::new(rules.nights()),
    };
    let (mut shared, mut named) = (BTreeMap::<_, Vec<Option<usize>>>::new(), 0);
    for Spell { cause, period, vessels, site } in rules.restrictions().chain(own) {
        // Adding 0 makes -0 positive, and the bits of positive numbers are in their order.
        let (start, end) = (period.0.max(0.0) + 0.0, period.1.min(setting.calendar.end()));
        if start < end && !vessels.is_empty() {
            named += if vessels.len() == setting.fleet.len() { 1 } else { vessels.len() };
            if named > MOST_NAMED {
                break;
            }
            shared.entry((start.to_bits(), end.to_bits(), cause, vessels.start, vessels.end)).or_default().push(site);
        }
    }
    let bands = shared.into_iter().map(|((start, end, cause, first, last), mut sites)| {
        sites.sort_unstable();
        sites.dedup();
        let sites: Option<Vec<usize>> = sites.into_iter().collect();
        let sites = sites.filter(|sites| sites.len() < setting.sites.platforms().count());
        let vessels =
            Some(first..last).filter(|vessels| cause == Cause::Unavailable || vessels.len() < setting.fleet.len());
        let label = label(setting, &words, cause, vessels.clone(), sites.as_deref());
        Shutdown { cause, label, start: f64::from_bits(start), end: f64::from_bits(end), vessels, sites }
    });
    bands.collect()
}

/// "A, B closed to PSV-2".
fn label(
    setting: &Setting,
    words: &Words,
    cause: Cause,
    vessels: Option<Range<usize>>,
    sites: Option<&[usize]>,
) -> String {
    let listed = |names: Vec<&str>| match names.split_at_checked(MOST_IN_LABEL).filter(|(_, rest)| !rest.is_empty()) {
        Some((first, rest)) => format!("{} and {} more", first.join(", "), rest.len()),
        None => names.join(", "),
    };
    let vessels = vessels.map(|vessels| listed(setting.fleet[vessels].iter().map(|vessel| &*vessel.label).collect()));
    let sites = sites.map(|sites| listed(sites.iter().map(|site| words.site(setting.sites.id(*site))).collect()));
    let sites = sites.unwrap_or("All platforms".into());
    match (cause, vessels) {
        (Cause::Unavailable, vessels) => format!("{} out of service", vessels.unwrap_or_default()),
        (Cause::Night, _) => format!("{sites} closed for the night"),
        (Cause::Closure, Some(vessels)) => format!("{sites} closed to {vessels}"),
        (Cause::Closure, None) => format!("{sites} closed"),
    }
}

#[derive(Clone, Copy)]
struct Rules<'a> {
    setting: &'a Setting,
    plan: &'a Record,
}

impl Rules<'_> {
    fn fleet(self) -> Range<usize> {
        0..self.setting.fleet.len()
    }

    /// `unavailable`, and the rows of `barred` that name a day.
    fn restrictions(self) -> impl Iterator<Item = Spell> {
        let (restrictions, calendar) = (&self.setting.restrictions, &self.setting.calendar);
        let outages = restrictions.unavailable.iter().map(|own| Spell {
            cause: Cause::Unavailable,
            period: (own.from, own.until),
            vessels: own.vessels.clone(),
            site: None,
        });
        outages.chain(restrictions.barred.iter().filter_map(|own| {
            let period = (calendar.midnight(own.day?), calendar.midnight(own.day? + 1));
            Some(Spell { cause: Cause::Closure, period, vessels: own.vessels.clone(), site: Some(own.site) })
        }))
    }

    fn closures(self) -> impl Iterator<Item = Spell> {
        self.plan.rows("closures").map(move |row| Spell {
            cause: Cause::Closure,
            period: (row.number("from"), row.number("until")),
            vessels: self.setting.named(row).map_or(self.fleet(), |named| named.vessels),
            site: row.index("platform"),
        })
    }

    /// From each day's closing to the next day's opening, and before the first.
    fn nights(self) -> impl Iterator<Item = Spell> {
        let calendar = &self.setting.calendar;
        let hours = self.plan.rows("platforms").map(|row| (row.number("opens"), row.number("closes")));
        let closing: Vec<_> =
            self.setting.sites.platforms().zip(hours).filter(|(_, hours)| *hours != (0.0, 24.0)).collect();
        (0..=calendar.days()).flat_map(move |day| {
            closing.clone().into_iter().map(move |(site, (opens, closes))| {
                let from = day.checked_sub(1).map_or(0.0, |before| calendar.at(before, closes));
                let until = if day < calendar.days() { calendar.at(day, opens) } else { calendar.end() };
                Spell { cause: Cause::Night, period: (from, until), vessels: self.fleet(), site: Some(site) }
            })
        })
    }

    /// The base's hours that a row of `transfers` takes from its platform.
    fn platform_days(self) -> impl Iterator<Item = Spell> {
        let days = self.plan.rows("transfers").filter_map(|row| Some((row, row.index("day")?)));
        days.flat_map(move |(row, day)| {
            let lost = self.lost(day, platforms::hours(Some(row), base_hours(self.plan)));
            lost.map(|period| Spell {
                cause: Cause::Closure,
                period,
                vessels: self.fleet(),
                site: row.index("platform"),
            })
        })
    }

    /// The base's hours that `vessel_days` takes from a vessel.
    fn vessel_days(self) -> impl Iterator<Item = Spell> {
        let (terms, mut seen) = (Terms::of(self.setting, self.plan, base_hours(self.plan)), FxHashSet::default());
        let days = terms.special_days().flat_map(|(vessels, day)| vessels.map(move |vessel| (vessel, day)));
        let days: Vec<_> = days.filter(|key| seen.insert(*key)).take(MOST_NAMED).collect();
        days.into_iter().flat_map(move |(vessel, day)| {
            let lost = self.lost(day, terms.hours(vessel, day));
            lost.map(|period| Spell { cause: Cause::Closure, period, vessels: vessel..vessel + 1, site: None })
        })
    }

    /// The base's hours before and after a window, or all of them where there is none. Either may be empty.
    fn lost(self, day: usize, window: Option<Clocks>) -> [(f64, f64); 2] {
        let ((first, last), calendar) = (base_hours(self.plan), &self.setting.calendar);
        let (opens, closes) = window.unwrap_or((last, last));
        [(first, opens.min(last)), (closes.max(first), last)]
            .map(|(from, until)| (calendar.at(day, from), calendar.at(day, until)))
    }
}
