//! The windows of a `maintenance` plan, in `vessel_days`, and the turbines that cannot take what the vessels can.

use rustc_hash::FxHashSet;

use super::terms::Terms;
use super::{Shift, Window, base_hours, rounded};
use crate::weather::barring::{self, MOST_VISITS, Visit};
use crate::weather::draft::{Draft, Key};
use crate::weather::limits::Group;
use crate::weather::outlook::{MOST_WRITTEN, Outlook, Written, at_most};
use crate::weather::periods::{self, Period};
use offing_model::calendar::clock_text;
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::record::Record;
use offing_model::schedule::{TimedStop, TimedTrip};
use offing_model::shape::SITES;

/// The turbines that have a task.
pub fn visited(plan: &Record) -> Vec<usize> {
    let mut sites: Vec<usize> = plan.rows("tasks").filter_map(|task| task.index("platform")).collect();
    sites.sort_unstable();
    sites.dedup();
    sites
}

pub fn write(outlook: &Outlook, draft: &mut Draft, mistakes: &mut Mistakes) -> Result<Written, Mistake> {
    let (setting, farm, mut written) = (outlook.setting, Farm::of(outlook), Written::default());
    let mut windows = Vec::new();
    let (mut shifts, mut visits) = (0, 0);
    for day in outlook.days() {
        let stands_apart = |vessel| farm.own.has_row(vessel, day) || farm.trip_of(vessel, day).is_some();
        let groups = outlook.limits.groups(setting, outlook.plan, stands_apart);
        (shifts, visits) = (shifts + groups.len(), visits + groups.len() * farm.limited.len());
        at_most(MOST_WRITTEN, shifts, "vessels times days")?;
        at_most(MOST_VISITS, visits, "platforms times vessels times days")?;
        let mut at_sea = Vec::new();
        for group in &groups {
            let Some((window, hours)) = farm.narrow(group, day, mistakes) else { continue };
            windows.extend(window.map(|window| (group.vessels.start, window)));
            at_sea.extend(hours.map(|hours| (group, hours)));
        }
        for &(site, limit_m) in &farm.limited {
            // A task may be put anywhere in the vessel's window, so all of it must be calm enough.
            let visits = at_sea.iter().map(|(group, period)| Visit {
                group,
                period: period.clone(),
                limit_m,
                needs_s: period.end - period.start,
            });
            let mut rows = barring::rows(outlook, site, day, visits);
            let id = setting.sites.id(site);
            if !rows.is_empty() && day == outlook.days().start && farm.manned.contains(id) {
                let detail =
                    format!("the waves pass the limit of {id} today, but it is not barred, since a team is out there");
                mistakes.warn(Code::UnusualValue, "/series", detail);
                rows.clear();
            }
            barring::add(rows, draft, &mut written.barred)?;
        }
    }
    windows.sort_by_key(|(vessel, _)| *vessel);
    for (_, window) in windows {
        let mut values = window.values();
        if window.closed {
            values.extend(["opens", "closes"].map(|name| (name.into(), clock_text(base_hours(outlook.plan).0).into())));
        }
        let key =
            Key { table: "vessel_days", vessel: Some(window.id.clone()), day: Some(window.day - 1), ..Key::default() };
        draft.set(key, values);
        written.windows.push(window);
    }
    Ok(written)
}

struct Farm<'a> {
    outlook: &'a Outlook<'a>,
    own: Terms<'a>,
    earlier: Terms<'a>,
    /// The moment of `outlook.since`.
    now: f64,
    /// The turbines that have a task and a limit of their own, with that limit.
    limited: Vec<(usize, f64)>,
    /// Some turbine that has a task has no limit of its own.
    has_plain_turbine: bool,
    /// The trips that have left on the day under way.
    today: Vec<&'a TimedTrip>,
    /// The tasks whose teams are out, and their turbines.
    out: FxHashSet<&'a str>,
    manned: FxHashSet<&'a str>,
}

impl<'a> Farm<'a> {
    fn of(outlook: &'a Outlook) -> Self {
        let (setting, base, visited) = (outlook.setting, base_hours(outlook.plan), visited(outlook.plan));
        let limited: Vec<_> =
            visited.iter().filter_map(|site| Some((*site, outlook.limits.of_platform(*site)?))).collect();
        let now = periods::moment(&setting.calendar, outlook.since);
        let day = setting.calendar.midnight(outlook.days().start)..now;
        let today: Vec<_> = outlook.sailed.iter().filter(|trip| day.contains(&trip.depart)).collect();
        let begun = || today.iter().flat_map(|trip| &trip.stops).filter(|stop| stop.start < now);
        let fetched: FxHashSet<&str> = begun().filter_map(|stop| task(stop, "pick_up")).collect();
        let out = begun().filter_map(|stop| Some((task(stop, "drop_off")?, stop.site.as_str())));
        let (out, manned) = out.filter(|(task, _)| !fetched.contains(task)).unzip();
        Self {
            outlook,
            own: Terms::of(setting, outlook.plan, base),
            earlier: Terms::of(setting, outlook.earlier.1, base),
            now,
            has_plain_turbine: limited.len() < visited.len(),
            limited,
            today,
            out,
            manned,
        }
    }

    fn trip_of(&self, vessel: usize, day: usize) -> Option<&'a TimedTrip> {
        let today = self.today.iter().filter(|_| day == self.outlook.days().start);
        today.copied().find(|trip| trip.vessel == self.outlook.setting.fleet[vessel].id)
    }

    /// That of the vessels' window. It is of no use to sail in more than any turbine can take.
    fn limit_m(&self, group: &Group) -> Option<f64> {
        let (limits, own) = (&self.outlook.limits, self.outlook.limits.of_vessels(group));
        if self.has_plain_turbine {
            return Some(own.unwrap_or(limits.usual_m));
        }
        let highest = self.limited.iter().map(|(_, limit_m)| *limit_m).reduce(f64::max)?;
        Some(own.map_or(highest, |own| own.min(highest)))
    }

    /// The window, if it changes, and the calm that the vessels can still work in.
    fn narrow(&self, group: &Group, day: usize, mistakes: &mut Mistakes) -> Option<(Option<Window>, Option<Period>)> {
        let (outlook, vessel) = (self.outlook, group.vessels.start);
        let (own, earlier) = (self.own.hours(vessel, day)?, self.earlier.hours(vessel, day));
        let cost_per_nm = self.own.number(vessel, day, "cost_per_nm");
        let trip = self.trip_of(vessel, day);
        // A trip that has left costs what it did when it left.
        let as_sailed = Some(self.earlier.number(vessel, day, "cost_per_nm")).filter(|cost| *cost != cost_per_nm);
        let limit_m = self.limit_m(group)?;
        let Some(shift) = Shift::new(outlook, None, day, own, earlier, limit_m) else {
            return Some((as_sailed.map(|cost| Window::unchanged(group.id, day, limit_m, cost)), None));
        };
        let (calm, window, cost) = match trip {
            Some(trip) => {
                let calm = shift.workable.first().filter(|calm| calm.start == shift.ahead.start).cloned();
                let window =
                    self.way_home(trip, &shift, calm.as_ref(), self.own.number(vessel, day, "speed_kn"), mistakes);
                (calm.filter(|_| trip.stops.last().is_some_and(|home| home.arrive > self.now)), Some(window), as_sailed)
            }
            None => {
                let calm = periods::longest(&shift.workable);
                let mean_m = calm.as_ref().and_then(|calm| outlook.series.mean_m(calm));
                let factor = mean_m.filter(|_| outlook.options.flag("fuel_surcharge")).and_then(fuel_factor);
                (calm.clone(), calm, factor.map(|factor| rounded(factor * cost_per_nm)))
            }
        };
        let is_changed = window.as_ref() != Some(&shift.ahead) || cost.is_some();
        Some((is_changed.then(|| Window { cost_per_nm: cost, ..shift.window(group.id, window.as_ref()) }), calm))
    }

    /// The hours left to a vessel that has sailed: the calm that it is in, but enough to fetch its teams and come home.
    fn way_home(
        &self,
        trip: &TimedTrip,
        shift: &Shift,
        calm: Option<&Period>,
        speed_kn: f64,
        mistakes: &mut Mistakes,
    ) -> Period {
        let setting = self.outlook.setting;
        let ahead = &trip.stops[trip.stops.partition_point(|stop| stop.end <= self.now)..];
        let is_due = |stop: &&TimedStop| task(stop, "pick_up").is_some_and(|task| self.out.contains(task));
        let Some((last, home)) = ahead.iter().rfind(is_due).or(ahead.first()).zip(ahead.last()) else {
            return shift.ahead.clone();
        };
        let site = |stop: &TimedStop| setting.context.ids.get(SITES)?.get(&stop.site).copied();
        let direct = site(last).zip(site(home)).map(|(from, to)| last.end + setting.sites.nm(from, to) / speed_kn);
        let back = (direct.map_or(home.arrive, |direct| direct.min(home.arrive)) * 60.0).ceil() / 60.0;
        let (needed, calm_until) =
            (periods::instant(&setting.calendar, back), calm.map_or(shift.ahead.start, |calm| calm.end));
        if needed.min(shift.ahead.end) > calm_until {
            let [back, rough] =
                [back, periods::moment(&setting.calendar, calm_until)].map(|at| setting.calendar.when(at));
            let detail = format!(
                "{} has no calm from {rough}, but may stay out until {back} to fetch its teams and come home",
                trip.vessel
            );
            mistakes.warn(Code::UnusualValue, "/series", detail);
        }
        shift.ahead.start..needed.clamp(calm_until, shift.ahead.end)
    }
}

impl Window {
    /// Of a day that is over, and only keeps its cost.
    fn unchanged(id: &str, day: usize, limit_m: f64, cost_per_nm: f64) -> Self {
        let (opens, closes, mean_m, closed, has_gaps) = Default::default();
        Self {
            id: id.to_owned(),
            day: day + 1,
            limit_m,
            closed,
            opens,
            closes,
            mean_m,
            cost_per_nm: Some(cost_per_nm),
            has_gaps,
        }
    }
}

/// The stop's task, if this is its action.
fn task<'a>(stop: &'a TimedStop, action: &str) -> Option<&'a str> {
    stop.more.get("task")?.as_str().filter(|_| stop.more.get("action").is_some_and(|own| own == action))
}

/// What waves add to a crew transfer vessel's fuel: nothing up to 0.5 m, and else a tenth for each 1.5 m.
fn fuel_factor(mean_m: f64) -> Option<f64> {
    (rounded(mean_m) > 0.5).then(|| 1.0 + 0.1 * mean_m / 1.5)
}
