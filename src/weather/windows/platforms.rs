//! The windows of a `crew_transfer` plan, in `transfers`.

use rustc_hash::FxHashMap;

use super::{Clocks, Shift, base_hours};
use crate::weather::draft::{Draft, Key};
use crate::weather::outlook::{MOST_WRITTEN, Outlook, Written, at_most};
use crate::weather::periods;
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::record::Record;

/// A window holds for every vessel at its platform, so the lowest limit among them counts.
pub fn write(outlook: &Outlook, draft: &mut Draft, mistakes: &mut Mistakes) -> Result<Written, Mistake> {
    let (setting, base) = (outlook.setting, base_hours(outlook.plan));
    at_most(MOST_WRITTEN, setting.sites.platforms().count() * outlook.days().len(), "platforms times days")?;
    let (own, earlier) = (transfers(outlook.plan), transfers(outlook.earlier.1));
    let groups = outlook.limits.groups(setting, outlook.plan, |_| false);
    let may_be_late = outlook.plan.block("rules").get("late_cost_per_day").is_given();
    let mut windows = Vec::new();
    for site in setting.sites.platforms() {
        let Some(limit_m) = groups.iter().map(|group| outlook.limits.of_pair(group, site)).reduce(f64::min) else {
            break;
        };
        for day in outlook.days() {
            let (id, row) = (setting.sites.id(site), own.get(&(site, day)).copied());
            let was_open = hours(earlier.get(&(site, day)).copied(), base);
            let shift = hours(row, base).and_then(|own| Shift::new(outlook, Some(site), day, own, was_open, limit_m));
            let Some(shift) = shift.filter(|shift| shift.workable.first() != Some(&shift.ahead)) else { continue };
            let window = shift.window(id, periods::longest(&shift.workable).as_ref());
            let mut values = window.values();
            values.extend(window.closed.then(|| ("closed".into(), true.into())));
            draft.set(
                Key { table: "transfers", platform: Some(id.to_owned()), day: Some(day), ..Key::default() },
                values,
            );
            if let Some(row) = row.filter(|row| window.closed && row.number("deliver") > 0.0 && !may_be_late) {
                let detail = format!("{id} is closed on day {}, so its delivery must move to another day", window.day);
                mistakes.warn(Code::CannotBeServed, format!("/plan{}", row.at("deliver")), detail);
            }
            windows.push(window);
        }
    }
    Ok(Written { windows, ..Written::default() })
}

/// By site and day.
fn transfers(plan: &Record) -> FxHashMap<(usize, usize), &Record> {
    plan.rows("transfers").filter_map(|row| Some((row.index("platform").zip(row.index("day"))?, row))).collect()
}

/// `None` where the platform is closed.
pub fn hours(row: Option<&Record>, (opens, closes): Clocks) -> Option<Clocks> {
    let Some(row) = row else { return Some((opens, closes)) };
    let own = (row.optional_number("opens").unwrap_or(opens), row.optional_number("closes").unwrap_or(closes));
    (!row.flag("closed")).then_some(own)
}
