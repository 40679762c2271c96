//! When platforms may be served, and when the sea is rough.

use std::ops::Range;

use super::CargoPlan;
use offing_model::calendar::Calendar;
use offing_model::form::MOST_DAYS;
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::Record;
use offing_model::setting::Setting;

#[derive(Clone, Copy)]
pub struct Platform {
    /// Clock times, in hours.
    pub opens: f64,
    pub closes: f64,
    pub one_call: bool,
}

pub struct Closure {
    pub row: usize,
    pub from: f64,
    pub until: f64,
    /// Every platform, if `None`.
    pub site: Option<usize>,
    pub vessels: Range<usize>,
}

#[derive(Clone, Copy)]
pub struct RoughSea {
    pub from: f64,
    pub until: f64,
    pub speed_loss_kn: f64,
}

impl Platform {
    const DEFAULT: Self = Self { opens: 0.0, closes: 24.0, one_call: false };

    pub fn has_hours(self) -> bool {
        self.opens > 0.0 || self.closes < 24.0
    }
}

impl CargoPlan {
    /// The closures that name just this site, or with `None` no site, by their beginning.
    pub fn closures_naming(&self, site: Option<usize>) -> &[Closure] {
        let rows = &self.closures;
        &rows[rows.partition_point(|row| row.site < site)..rows.partition_point(|row| row.site <= site)]
    }
}

pub fn platforms(root: &Record, mistakes: &mut Mistakes) -> Vec<Platform> {
    let bases = root.rows("bases").map(|_| Platform::DEFAULT);
    let platforms = root.rows("platforms").map(|row| {
        let (opens, closes) = row.window((0.0, 24.0), mistakes);
        Platform { opens, closes, one_call: row.flag("one_call") }
    });
    bases.chain(platforms).collect()
}

pub fn days(setting: &Setting, platforms: &[Platform], return_by: f64, mistakes: &mut Mistakes) -> Calendar {
    let (calendar, has_hours) = (&setting.calendar, platforms.iter().any(|platform| platform.has_hours()));
    let beyond = if has_hours { ((return_by - calendar.end()) / 24.0).ceil() as usize } else { 0 };
    if beyond > MOST_DAYS && setting.known_days().is_some() {
        let detail =
            format!("where platforms have opening hours, return_by is at most {MOST_DAYS} days past the horizon");
        mistakes.error(Code::TooLarge, "/rules/return_by", detail);
    }
    // One day more holds a service that takes no time at the last midnight, and any change of the clocks.
    let days = calendar.days() + beyond.min(MOST_DAYS) + usize::from(has_hours);
    Calendar::new(calendar.date(0), calendar.zoned(0.0).time_zone().clone(), days)
}

pub fn closures(setting: &Setting, root: &Record, mistakes: &mut Mistakes) -> Vec<Closure> {
    let closures = root.rows("closures").enumerate().map(|(index, row)| {
        let (from, until) = row.period(mistakes);
        let vessels = setting.named(row).map_or(0..setting.fleet.len(), |named| named.vessels);
        Closure { row: index, from, until, site: row.index("platform"), vessels }
    });
    let mut closures: Vec<Closure> = closures.collect();
    closures.sort_by(|a, b| a.site.cmp(&b.site).then(a.from.total_cmp(&b.from)));
    closures
}

pub fn rough_seas(root: &Record, mistakes: &mut Mistakes) -> Vec<RoughSea> {
    let rows = root.rows("rough_seas").map(|row| {
        let (from, until) = row.period(mistakes);
        (row, RoughSea { from, until, speed_loss_kn: row.number("speed_loss_kn") })
    });
    let mut rows: Vec<(&Record, RoughSea)> = rows.filter(|(_, sea)| sea.from < sea.until).collect();
    rows.sort_by(|a, b| a.1.from.total_cmp(&b.1.from));
    let mut last_to_end: Option<(&Record, f64)> = None;
    for (row, sea) in &rows {
        if let Some((other, _)) = last_to_end.filter(|(_, until)| sea.from < *until) {
            let detail = format!("rows of rough_seas may not overlap, and this begins within {}", other.pointer);
            mistakes.error(Code::Inconsistent, row.at("from"), detail);
        }
        last_to_end = last_to_end.filter(|(_, until)| *until > sea.until).or(Some((row, sea.until)));
    }
    rows.into_iter().map(|(_, sea)| sea).filter(|sea| sea.speed_loss_kn > 0.0).collect()
}
