//! Voyages whose cost depends on their speed and on when they sail.

use std::cell::RefCell;

use super::Voyage;
use crate::instance::{Class, Instance, Totals};
use crate::sailing::{Sailing, least_cost};
use crate::timing::{Period, sooner};
use offing_engine::effort;

thread_local! {
    /// The jobs and the sailings of a voyage that is only tried.
    static TRIAL: RefCell<(Vec<usize>, Vec<Sailing>)> = RefCell::default();
}

impl Voyage {
    pub fn sailings(&self) -> &[Sailing] {
        &self.sailings
    }

    pub(super) fn sailings_within(&self, period: Period) -> impl Iterator<Item = Sailing> {
        self.sailings.iter().filter_map(move |sailing| sailing.within(period))
    }

    /// The rest of a trip under way has one sailing, and no legs: its insertions are all tried in full.
    pub(super) fn refresh_rest(&mut self, instance: &Instance) -> Option<()> {
        self.sailings = instance.sailings(self.class, &self.jobs);
        self.cost = self.sailings.first()?.cost[0];
        Some(())
    }

    pub(super) fn refresh_sailings(&mut self, instance: &Instance) -> Option<()> {
        let class = &instance.classes[self.class];
        self.above_chord.set(Some(instance.above_chord(class, &self.jobs)));
        // A vessel that makes one trip, at any time, has no use for any but the cheapest sailing.
        let is_free = class.trips == 1 && class.taken.is_empty() && !instance.is_under_way();
        let (mut sailings, mut limit) = (std::mem::take(&mut self.sailings), f64::INFINITY);
        sailings.clear();
        for class in self.speeds(instance) {
            self.add_sailings(instance, class, (&self.jobs, &self.totals), limit, &mut sailings);
            limit = if is_free { sailings.iter().map(Sailing::least_cost).fold(limit, sooner) } else { limit };
        }
        let cheapest = sailings.iter().min_by(|a, b| a.least_cost().total_cmp(&b.least_cost()))?;
        (self.pace, self.cost) = (cheapest.class, cheapest.least_cost());
        self.sailings = sailings;
        Some(())
    }

    /// Shows `judge` its sailings with more jobs at a position. They are exact but for capacity and the fuel above the
    /// chord, which is taken to stay as it is. Speeds that cost `limit` or more are left out, and so are those that cost
    /// more than another does within `gap`, if it is alone there.
    pub fn try_with<T>(
        &self,
        instance: &Instance,
        (position, more): (usize, &[usize]),
        (mut limit, gap, is_alone): (f64, Period, bool),
        judge: impl FnOnce(&[Sailing]) -> T,
    ) -> T {
        TRIAL.with_borrow_mut(|(jobs, sailings)| {
            jobs.clear();
            [&self.jobs[..position], more, &self.jobs[position..]].into_iter().for_each(|part| jobs.extend(part));
            if instance.classes[self.class].under_way.is_some() {
                effort::spend(30 * jobs.len() * (1 + instance.probabilities.len()));
                return judge(&instance.sailings(self.class, jobs));
            }
            let mut totals = instance.totals(jobs);
            totals.ready = totals.ready.max(gap.from);
            sailings.clear();
            for class in self.speeds(instance) {
                let known = sailings.len();
                self.add_sailings(instance, class, (jobs, &totals), limit, sailings);
                if is_alone {
                    limit = sooner(limit, least_cost(&sailings[known..], gap).unwrap_or(limit));
                }
            }
            judge(sailings)
        })
    }

    /// The classes of its group, with the likeliest first.
    fn speeds(&self, instance: &Instance) -> impl Iterator<Item = usize> + use<> {
        let (classes, pace) = (instance.groups[instance.classes[self.class].group].clone(), self.pace);
        (pace..classes.end).chain((classes.start..pace).rev())
    }

    /// Adds nothing if the class would cost `limit` or more even with no waiting.
    fn add_sailings(
        &self,
        instance: &Instance,
        class: usize,
        (jobs, totals): (&[usize], &Totals),
        limit: f64,
        sailings: &mut Vec<Sailing>,
    ) {
        let (own, fastest): (&Class, _) = (&instance.classes[class], &instance.classes[self.class]);
        let above =
            self.above_chord.get().filter(|_| fastest.burn > 0.0).map_or(0.0, |above| above * own.burn / fastest.burn);
        if totals.cost(own) + above + own.per_h * (totals.nm * own.h_per_nm + totals.service_h) < limit {
            effort::spend(jobs.len() * if instance.has_calendar() { 90 } else { 10 });
            instance.add_sailings(class, jobs, totals, || above, sailings);
        }
    }
}
