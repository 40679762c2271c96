//! The rules of each platform over the days: who is due, who waits, and who is at the base to be taken out.

use super::{Checker, Rule};
use crate::CrewTrip;
use crate::plan::{Moved, Platform};
use offing_model::ledger::TIME_TOLERANCE_H;

/// People whom a trip that had left brings back to the base.
pub struct BroughtBack {
    pub trip: usize,
    pub day: Option<usize>,
    pub people: usize,
}

impl Checker<'_, '_> {
    pub(super) fn check_platform(&mut self, site: usize) {
        let (plan, setting, id) = (self.plan, self.setting, self.setting.sites.id(site));
        let Platform { beds, waiting_at_start: mut waiting, ashore_at_start: mut due, .. } = plan.platforms[site];
        for day in 0..setting.calendar.days() {
            let (asked, is_over) = (plan.transfer(site, day), setting.past.is_over(setting.calendar.midnight(day + 1)));
            let all_due = due + asked.deliver;
            (due, waiting) = self.check_calls(site, day, all_due, waiting + asked.pick_up);
            if let Some(late_cost) = plan.rules.late_cost_per_day.filter(|_| due > 0) {
                self.account.costs[day].late += late_cost * due as f64;
                self.account.ashore.push((day as u16, site as u16, due as u32));
            } else if let missing @ 1.. = std::mem::take(&mut due)
                && !is_over
            {
                let gets = all_due - missing;
                let detail = format!("{id} needs {all_due} delivered on day {}, and gets {gets}", day + 1);
                self.ledger.leaves_unmet(plan.pointer(site, day), Rule::DeliveryUnmet, detail);
            }
            // A later day with no row of its own adds nobody, so there is nothing more to say of it.
            let is_first = day == 0 || setting.past.is_over(setting.calendar.midnight(day));
            if waiting > beds && !is_over && (is_first || asked.row.is_some()) {
                let detail = format!("{id} has {waiting} waiting at the end of day {}, and {beds} beds", day + 1);
                self.ledger.leaves_unmet(plan.pointer(site, day), Rule::TooFewBeds, detail);
            }
            if waiting > 0 {
                self.account.costs[day].waiting += plan.rules.waiting_cost_per_day * waiting as f64;
                self.account.waiting.push((day as u16, site as u16, waiting as u32));
            }
        }
    }

    /// Takes a day's stops from those who are due and those who wait, and gives who are left.
    fn check_calls(&mut self, site: usize, day: usize, mut due: usize, mut waiting: usize) -> (usize, usize) {
        let (id, mut calls) = (self.setting.sites.id(site), self.calls.remove(&(site, day)).unwrap_or_default());
        // Facts come first, and then trips in the order in which they leave, so that the last gets the blame.
        calls.sort_by(|a, b| {
            let key = |(index, position): &(usize, usize)| {
                (!self.ledger.is_fact(*index, *position), self.ledger.trips[*index].depart)
            };
            key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1))
        });
        for (index, position) in calls {
            let Moved { deliver, pick_up } = self.trips[index].stops[position].detail;
            let (vessel, at_sea) = (&self.setting.fleet[self.trips[index].vessel].id, self.at_sea(site, day, index));
            let day = day + 1;
            if deliver > due {
                let detail = format!("{vessel} delivers {deliver} to {id} on day {day}, where {due} are still due");
                self.ledger.stop_breaks(index, position, Rule::TooManyDelivered, detail);
            } else if deliver > due.saturating_sub(at_sea) {
                let detail = format!(
                    "{vessel} takes {deliver} to {id} on day {day}, but of the {due} who are due, {at_sea} are still at sea as it gets ready"
                );
                self.ledger.stop_breaks(index, position, Rule::NotAtBase, detail);
            }
            if pick_up > waiting {
                let detail = format!("{vessel} picks up {pick_up} at {id} on day {day}, where {waiting} are waiting");
                self.ledger.stop_breaks(index, position, Rule::TooManyPickedUp, detail);
            }
            (due, waiting) = (due.saturating_sub(deliver), waiting.saturating_sub(pick_up));
        }
        (due, waiting)
    }

    /// When those whom a trip takes out are back at the base, if it takes more than the day's others.
    pub(super) fn people_back(&self, trip: &CrewTrip, day: usize) -> f64 {
        let returns = trip.calls().iter().filter(|stop| stop.detail.deliver > 0).flat_map(|stop| {
            let others = self.brought_back.get(&stop.site).into_iter().flatten();
            let others = others.filter(|own| own.day == Some(day) || self.plan.rules.late_cost_per_day.is_some());
            let at_sea: usize = others.clone().map(|own| own.people).sum();
            let must_wait = stop.detail.deliver + at_sea > self.plan.transfer(stop.site, day).deliver;
            others.filter(move |_| must_wait).map(|own| self.ledger.trips[own.trip].home())
        });
        returns.fold(f64::NEG_INFINITY, f64::max)
    }

    /// Those due at a platform who are not back yet when the turnaround of a trip begins. A trip that has left has its own.
    fn at_sea(&self, site: usize, day: usize, index: usize) -> usize {
        let Some(others) = self.brought_back.get(&site).filter(|_| self.ledger.sailed(index).is_none()) else {
            return 0;
        };
        let begins = self.ledger.trips[index].depart - self.plan.turnaround_h;
        let is_due = |own: &&BroughtBack| own.day == Some(day) || self.plan.rules.late_cost_per_day.is_some();
        let is_out = |own: &&BroughtBack| self.ledger.trips[own.trip].home() > begins + TIME_TOLERANCE_H;
        others.iter().filter(is_due).filter(is_out).map(|own| own.people).sum()
    }
}
