//! A schedule under search. It keeps every rule, but may leave required jobs undone.

use std::rc::Rc;

use crate::crew::Crew;
use crate::instance::Instance;
use crate::route::{Route, Stops, Tour};
use crate::shift::Shift;
use offing_engine::effort;

pub struct Draft<const K: usize> {
    /// In the order of their shifts. Copies of a draft share the routes that neither has changed.
    pub routes: Vec<Rc<Route<K>>>,
    /// The jobs that no route does, in no order.
    pub undone: Vec<usize>,
    /// The technicians left ashore on each day.
    pub ashore: Vec<Crew<K>>,
    /// The day on which each job is done. It is empty where no job comes after another.
    done_on: Vec<Option<u16>>,
}

impl<const K: usize> Clone for Draft<K> {
    fn clone(&self) -> Self {
        let (routes, undone) = (self.routes.clone(), self.undone.clone());
        Self { routes, undone, ashore: self.ashore.clone(), done_on: self.done_on.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.routes.clone_from(&source.routes);
        self.undone.clone_from(&source.undone);
        self.ashore.clone_from(&source.ashore);
        self.done_on.clone_from(&source.done_on);
    }
}

impl<const K: usize> Draft<K> {
    /// As much of the given trips as keeps the rules.
    pub fn salvaged<'a>(instance: &Instance<K>, trips: impl Iterator<Item = (usize, &'a Stops)>) -> Self {
        let ashore = instance.days.iter().map(|day| day.technicians).collect();
        let has_chains = instance.jobs.iter().any(|job| job.after.is_some());
        let done_on = vec![None; if has_chains { instance.jobs.len() } else { 0 }];
        let mut draft = Self { routes: Vec::new(), undone: Vec::new(), ashore, done_on };
        let mut seen = vec![false; instance.jobs.len()];
        for (shift, stops) in trips {
            let kept: Stops = stops.iter().copied().filter(|job| !seen[usize::from(*job)]).collect();
            // A trip that has lost most of its jobs to others is not worth a vessel.
            if 2 * kept.len() > stops.len() && draft.has_free_vessel(instance, shift) {
                kept.iter().for_each(|job| seen[usize::from(*job)] = true);
                draft.squeeze_in(instance, shift, kept);
            }
        }
        draft.undone.extend((0..instance.jobs.len()).filter(|job| !seen[*job]));
        draft.mend_chains(instance, true);
        draft
    }

    /// The day of a job that is part of a chain, if it is done.
    pub fn day_of(&self, job: usize) -> Option<usize> {
        self.done_on[job].map(usize::from)
    }

    /// Leaves undone the jobs that come no later than the one before them, and if `is_final` those that lack it.
    pub fn mend_chains(&mut self, instance: &Instance<K>, is_final: bool) {
        loop {
            let is_astray = |job: &usize| {
                let due = self.day_of(*job).zip(instance.jobs[*job].after);
                due.is_some_and(|(day, before)| self.day_of(before).map_or(is_final, |earlier| earlier >= day))
            };
            let astray: Vec<usize> = (0..self.done_on.len()).filter(is_astray).collect();
            if astray.is_empty() {
                return;
            }
            self.remove(instance, |job| astray.contains(&job));
        }
    }

    pub fn tours(&self) -> Vec<Tour<K>> {
        self.routes.iter().map(|route| route.tour.clone()).collect()
    }

    pub fn has_free_vessel(&self, instance: &Instance<K>, shift: usize) -> bool {
        let Shift { sharing, vessels, .. } = &instance.shifts[shift];
        let last_vessel = self.first_of(sharing.start) + vessels.len() - 1;
        self.routes.get(last_vessel).is_none_or(|route| route.tour.shift >= sharing.end)
    }

    /// Adds a route whose vessel and crew are free.
    pub fn add(&mut self, instance: &Instance<K>, route: Route<K>) {
        if !route.tour.stops.is_empty() {
            let day = instance.shifts[route.tour.shift].day;
            self.ashore[day] = self.ashore[day] - route.tour.crew;
            self.mark(&route, Some(day as u16));
            self.routes.insert(self.first_of(route.tour.shift), Rc::new(route));
        }
    }

    /// Frees a route's vessel and crew. What becomes of its jobs is up to the caller.
    pub fn take(&mut self, instance: &Instance<K>, index: usize) -> Rc<Route<K>> {
        let route = self.routes.remove(index);
        let ashore = &mut self.ashore[instance.shifts[route.tour.shift].day];
        *ashore = *ashore + route.tour.crew;
        self.mark(&route, None);
        route
    }

    /// Leaves undone the jobs that `goes` picks.
    pub fn remove(&mut self, instance: &Instance<K>, goes: impl Fn(usize) -> bool) {
        let mut hit = Vec::new();
        for index in (0..self.routes.len()).rev() {
            if self.routes[index].tour.stops.iter().any(|job| goes(usize::from(*job))) {
                hit.push(self.take(instance, index));
            }
        }
        for route in hit {
            self.undone.extend(route.tour.jobs().filter(|job| goes(*job)));
            let stops = route.tour.stops.iter().copied().filter(|job| !goes(usize::from(*job)));
            self.squeeze_in(instance, route.tour.shift, stops.collect());
        }
    }

    /// Adds a trip, less the jobs of least worth until it fits. Those are left undone.
    pub fn squeeze_in(&mut self, instance: &Instance<K>, shift: usize, mut stops: Stops) {
        let (day, is_free) = (instance.shifts[shift].day, self.has_free_vessel(instance, shift));
        let worth = |job: &u16| {
            let job = usize::from(*job);
            (
                instance.suits(job, &instance.shifts[shift]),
                instance.jobs[job].ready.is_some(),
                instance.jobs[job].is_needed,
                instance.revenue(job, day).to_bits(),
            )
        };
        while !stops.is_empty() {
            effort::spend(150 + 25 * stops.len());
            let route = Route::new(instance, shift, stops.clone());
            if let Some(route) = route.filter(|route| is_free && route.tour.crew.within(self.ashore[day])) {
                return self.add(instance, route);
            }
            let least = stops.iter().copied().min_by_key(worth).unwrap_or_default();
            stops.retain(|job| *job != least);
            self.undone.push(usize::from(least));
        }
    }

    fn mark(&mut self, route: &Route<K>, day: Option<u16>) {
        if !self.done_on.is_empty() {
            route.tour.jobs().for_each(|job| self.done_on[job] = day);
        }
    }

    fn first_of(&self, shift: usize) -> usize {
        self.routes.partition_point(|route| route.tour.shift < shift)
    }
}
