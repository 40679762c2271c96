//! The days on which the weather bars a platform: in `replenishment`, and at a turbine with a limit of its own.

use serde::Serialize;
use serde_json::Map;
use utoipa::ToSchema;

use super::draft::{Draft, Key};
use super::limits::Group;
use super::outlook::{MOST_WRITTEN, Outlook, Written, at_most};
use super::periods::Period;
use offing_model::mistake::Mistake;
use offing_model::setting::Setting;

/// The most visits, each of some vessels at a platform on a day, that are held against the weather.
pub const MOST_VISITS: usize = 5_000_000;

/// A platform that gets no stop on a day, for the weather or for want of data.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = ForecastBarring)]
pub struct Barred {
    pub platform: String,
    /// Every vessel, if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vessel: Option<String>,
    pub day: usize,
    pub limit_m: f64,
}

/// Vessels that could call at a platform within `period`, and the calm that they need there.
pub struct Visit<'a> {
    pub group: &'a Group<'a>,
    pub period: Period,
    pub limit_m: f64,
    pub needs_s: i64,
}

/// Bars each platform on the days that have no calm as long as its service.
pub fn write(outlook: &Outlook, draft: &mut Draft) -> Result<Written, Mistake> {
    let (setting, mut barred) = (outlook.setting, Vec::new());
    let groups = outlook.limits.groups(setting, outlook.plan, |_| false);
    let visits = setting.sites.platforms().count() * groups.len() * outlook.days().len();
    at_most(MOST_VISITS, visits, "platforms times vessels times days")?;
    for (site, row) in setting.sites.platforms().zip(outlook.plan.rows("platforms")) {
        let needs_s = ((row.number("service_h") * 3600.0).round() as i64).max(1);
        for day in outlook.days() {
            // Service starts within the platform's hours, and ends within the day.
            let open = outlook.hours(day, (row.number("opens"), row.number("closes")));
            let period = outlook.ahead(&(open.start..(open.end + needs_s).min(outlook.hours(day, (0.0, 24.0)).end)));
            if period.end - period.start >= needs_s {
                let limit_m = |group| outlook.limits.of_pair(group, site);
                let visits = groups.iter().map(|group| Visit {
                    group,
                    period: period.clone(),
                    limit_m: limit_m(group),
                    needs_s,
                });
                let rows = rows(outlook, site, day, visits);
                add(rows, draft, &mut barred)?;
            }
        }
    }
    Ok(Written { barred, ..Written::default() })
}

/// The rows that bar the visits for which there is no calm: a single one, if that is all of them.
pub fn rows<'a>(outlook: &Outlook, site: usize, day: usize, visits: impl Iterator<Item = Visit<'a>>) -> Vec<Barred> {
    let (mut rows, mut is_for_all) = (Vec::new(), true);
    let is_barred = |setting: &Setting, group: &Group| {
        group.vessels.clone().all(|vessel| setting.restrictions.barring(vessel, site, Some(day)).is_some())
    };
    for Visit { group, period, limit_m, needs_s } in visits.filter(|visit| !is_barred(outlook.setting, visit.group)) {
        let was_open = if is_barred(outlook.earlier.0, group) { &(0..0) } else { &period };
        if outlook.workable(Some(site), &period, limit_m, was_open).iter().any(|calm| calm.end - calm.start >= needs_s)
        {
            is_for_all = false;
        } else {
            let platform = outlook.setting.sites.id(site).to_owned();
            rows.push(Barred { platform, vessel: Some(group.id.to_owned()), day: day + 1, limit_m });
        }
    }
    if !is_for_all {
        return rows;
    }
    let most_lenient = rows.into_iter().max_by(|a, b| a.limit_m.total_cmp(&b.limit_m));
    most_lenient.map(|row| Barred { vessel: None, ..row }).into_iter().collect()
}

pub fn add(rows: Vec<Barred>, draft: &mut Draft, written: &mut Vec<Barred>) -> Result<(), Mistake> {
    for row in rows {
        let (platform, vessel) = (Some(row.platform.clone()), row.vessel.clone());
        draft.add(Key { table: "barred", platform, vessel, day: Some(row.day - 1), period: None }, Map::new());
        written.push(row);
    }
    at_most(MOST_WRITTEN, written.len(), "the number of barred days")
}
