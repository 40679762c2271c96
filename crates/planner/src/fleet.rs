//! The fleet as solvers see it: classes of vessels that can stand in for one another.

use std::sync::Arc;

use offing_model::restrictions::Barring;
use offing_model::setting::Setting;

/// All that sets a vessel apart. `T` is what its kind adds, such as capacities and costs.
///
/// Equality is derived, here and on `T`, so that a new field cannot be forgotten when like vessels are merged.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile<T> {
    pub speed_kn: f64,
    pub terms: T,
    pub access: Access,
    /// The periods of the scope in which it is in service, in order and apart. A trip, with its time in port, lies in one.
    pub free: Vec<(f64, f64)>,
}

#[derive(Clone, Debug)]
pub struct VesselClass<T> {
    pub profile: Profile<T>,
    /// Indices into the fleet, ascending.
    pub members: Vec<usize>,
}

/// The part of the horizon over which vessels are compared.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    /// The one day of the trips, if they have one. What is barred on other days then plays no part.
    pub day: Option<usize>,
    pub from: f64,
    pub until: f64,
}

/// Where a vessel may stop.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Access {
    /// What is barred to the whole fleet, which is often most of it, and what to this vessel besides.
    common: Arc<Bars>,
    own: Bars,
}

/// Sites, each with a day or with `None` for the whole scope, ascending.
type Bars = Vec<(usize, Option<usize>)>;

impl Access {
    /// Whether the site is open on some day of the scope. Where the scope is one day or has no days, that is all.
    pub fn allows(&self, site: usize) -> bool {
        !self.has((site, None))
    }

    pub fn allows_on(&self, site: usize, day: usize) -> bool {
        self.allows(site) && !self.has((site, Some(day)))
    }

    pub fn is_unrestricted(&self) -> bool {
        self.common.is_empty() && self.own.is_empty()
    }

    fn has(&self, bar: (usize, Option<usize>)) -> bool {
        self.common.binary_search(&bar).is_ok() || self.own.binary_search(&bar).is_ok()
    }
}

impl Scope {
    /// Every day, and all time from hour 0.
    pub const ALL: Self = Self { day: None, from: 0.0, until: f64::INFINITY };

    fn barrings(self, setting: &Setting) -> impl Iterator<Item = &Barring> {
        let rows = &setting.restrictions.barred[..];
        let on = |day| &rows[rows.partition_point(|row| row.day < day)..rows.partition_point(|row| row.day <= day)];
        let parts = if self.day.is_some() { [on(None), on(self.day)] } else { [rows, &[]] };
        parts.into_iter().flatten()
    }

    fn bars<'a>(self, barrings: impl Iterator<Item = &'a Barring>) -> Bars {
        let mut bars: Bars = barrings.map(|row| (row.site, row.day.filter(|_| self.day.is_none()))).collect();
        bars.sort_unstable();
        bars.dedup();
        bars
    }

    fn free(self, setting: &Setting, vessel: usize) -> Vec<(f64, f64)> {
        let (mut free, mut from) = (Vec::new(), self.from);
        for outage in setting.restrictions.outages(vessel).take_while(|outage| outage.from < self.until) {
            if from <= outage.from {
                free.push((from, outage.from));
            }
            from = from.max(outage.until);
        }
        if from <= self.until && from.is_finite() {
            free.push((from, self.until));
        }
        free
    }
}

/// The classes of the fleet, in the order of their first members.
///
/// `describe` gets each vessel with its profile so far, and gives the whole profile, or `None` to leave it out.
/// It may narrow `free`, by opening hours or fixed trips, so that vessels differ only in what matters.
pub fn classes<T: PartialEq>(
    setting: &Setting,
    scope: Scope,
    mut describe: impl FnMut(usize, Profile<()>) -> Option<Profile<T>>,
) -> Vec<VesselClass<T>> {
    let (for_all, for_some): (Vec<&Barring>, Vec<_>) =
        scope.barrings(setting).partition(|row| row.vessels.len() == setting.fleet.len());
    let (common, mut classes) = (Arc::new(scope.bars(for_all.into_iter())), Vec::<VesselClass<T>>::new());
    for (index, vessel) in setting.fleet.iter().enumerate() {
        let own = scope.bars(for_some.iter().copied().filter(|row| row.vessels.contains(&index)));
        let access = Access { common: common.clone(), own };
        let shared = Profile { speed_kn: vessel.speed_kn, terms: (), access, free: scope.free(setting, index) };
        let Some(profile) = describe(index, shared) else { continue };
        match classes.iter_mut().rev().find(|class| class.profile == profile) {
            Some(class) => class.members.push(index),
            None => classes.push(VesselClass { profile, members: vec![index] }),
        }
    }
    classes
}

impl<T> Profile<T> {
    pub fn with<U>(self, terms: U) -> Profile<U> {
        Profile { speed_kn: self.speed_kn, terms, access: self.access, free: self.free }
    }

    /// Keeps only the free time from `from` to `until`.
    pub fn clip(&mut self, from: f64, until: f64) {
        self.free.iter_mut().for_each(|period| *period = (period.0.max(from), period.1.min(until)));
        self.free.retain(|period| period.0 <= period.1);
    }

    /// Takes a period, such as that of a fixed trip, out of the free time.
    pub fn book(&mut self, from: f64, until: f64) {
        let parts =
            self.free.iter().flat_map(|period| [(period.0, period.1.min(from)), (period.0.max(until), period.1)]);
        self.free = parts.filter(|period| period.0 <= period.1).collect();
    }
}

#[cfg(test)]
mod tests {
    use offing_model::form::Form;
    use offing_model::mistake::Mistakes;
    use serde_json::json;

    use super::*;

    fn setting() -> Setting {
        let plan = json!({
            "kind": "any", "start": "2027-03-01", "days": 3,
            "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}],
            "platforms": [{"id": "A", "x_nm": 1, "y_nm": 0}, {"id": "B", "x_nm": 2, "y_nm": 0}],
            "vessels": [{"id": "V", "speed_kn": 10, "count": 3}, {"id": "W", "speed_kn": 10}],
            "barred": [{"platform": "A", "vessel": "V-2", "day": 2}, {"platform": "B", "day": 3}],
            "unavailable": [
                {"vessel": "W", "from": 30, "until": 34}, {"vessel": "W", "from": 32, "until": 40},
                {"vessel": "W", "from": 60},
            ],
        });
        let mut mistakes = Mistakes::default();
        let (setting, _) = Setting::read(&plan, &Form { barred_by_day: true, ..Form::default() }, &mut mistakes);
        assert_eq!(mistakes.errors, []);
        setting
    }

    fn on_day(day: usize) -> Vec<VesselClass<()>> {
        let scope = Scope { day: Some(day), from: 24.0 * day as f64, until: 24.0 * (day + 1) as f64 };
        classes(&setting(), scope, |_, profile| Some(profile))
    }

    #[test]
    fn vessels_are_told_apart_only_by_what_holds_in_the_scope() {
        let members = |day| on_day(day).into_iter().map(|class| class.members).collect::<Vec<_>>();
        assert_eq!(members(0), [[0, 1, 2, 3]]);
        assert_eq!(members(1), [&[0, 2][..], &[1], &[3]]);
        assert_eq!(
            on_day(1).iter().map(|class| class.profile.access.allows(1)).collect::<Vec<_>>(),
            [true, false, true]
        );
        assert!(on_day(2).iter().all(|class| !class.profile.access.allows(2)));
    }

    #[test]
    fn overlapping_outages_and_bookings_leave_the_time_between_them() {
        let mut last = classes(&setting(), Scope::ALL, |_, profile| Some(profile)).pop().unwrap().profile;
        assert_eq!(last.free, [(0.0, 30.0), (40.0, 60.0)]);
        assert!(last.access.allows(2) && last.access.allows_on(2, 1) && !last.access.allows_on(2, 2));
        last.book(10.0, 45.0);
        last.clip(5.0, 50.0);
        assert_eq!(last.free, [(5.0, 10.0), (45.0, 50.0)]);
    }
}
