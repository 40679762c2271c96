//! A schedule under search. It keeps every rule, but may leave required jobs undone.

use std::rc::Rc;

use crate::crew::Crew;
use crate::instance::Instance;
use crate::route::{Route, Stops, Tour};

pub struct Draft<const K: usize> {
    /// In the order of their shifts. Copies of a draft share the routes that neither has changed.
    pub routes: Vec<Rc<Route<K>>>,
    /// The jobs that no route does, in no order.
    pub undone: Vec<usize>,
    /// The technicians left ashore on each day.
    pub ashore: Vec<Crew<K>>,
}

impl<const K: usize> Clone for Draft<K> {
    fn clone(&self) -> Self {
        Self { routes: self.routes.clone(), undone: self.undone.clone(), ashore: self.ashore.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.routes.clone_from(&source.routes);
        self.undone.clone_from(&source.undone);
        self.ashore.clone_from(&source.ashore);
    }
}

impl<const K: usize> Draft<K> {
    /// As much of the given trips as keeps the rules.
    pub fn salvaged<'a>(instance: &Instance<K>, trips: impl Iterator<Item = (usize, &'a Stops)>) -> Self {
        let ashore = instance.days.iter().map(|day| day.technicians).collect();
        let mut draft = Self { routes: Vec::new(), undone: Vec::new(), ashore };
        let mut seen = vec![false; instance.jobs.len()];
        for (shift, stops) in trips {
            let mut kept = Stops::new();
            let mut out: Vec<u16> = Vec::new();
            let place = |job: u16| instance.jobs[usize::from(job)].place;
            for job in stops {
                if let Some(position) = out.iter().position(|other| other == job) {
                    kept.push(out.swap_remove(position));
                } else if !std::mem::replace(&mut seen[usize::from(*job)], true) {
                    if out.iter().all(|other| instance.near(place(*job), place(*other))) {
                        out.push(*job);
                        kept.push(*job);
                    } else {
                        draft.undone.push(usize::from(*job));
                    }
                }
            }
            draft.squeeze_in(instance, shift, kept);
        }
        draft.undone.extend((0..instance.jobs.len()).filter(|job| !seen[*job]));
        draft
    }

    pub fn tours(&self) -> Vec<Tour<K>> {
        self.routes.iter().map(|route| route.tour.clone()).collect()
    }

    pub fn has_free_vessel(&self, instance: &Instance<K>, shift: usize) -> bool {
        let last_vessel = self.first_of(shift) + instance.shifts[shift].vessels.len() - 1;
        self.routes.get(last_vessel).is_none_or(|route| route.tour.shift != shift)
    }

    /// Adds a route whose vessel and crew are free.
    pub fn add(&mut self, instance: &Instance<K>, route: Route<K>) {
        if !route.tour.stops.is_empty() {
            let ashore = &mut self.ashore[instance.shifts[route.tour.shift].day];
            *ashore = *ashore - route.tour.crew;
            self.routes.insert(self.first_of(route.tour.shift), Rc::new(route));
        }
    }

    /// Frees a route's vessel and crew. What becomes of its jobs is up to the caller.
    pub fn take(&mut self, instance: &Instance<K>, index: usize) -> Rc<Route<K>> {
        let route = self.routes.remove(index);
        let ashore = &mut self.ashore[instance.shifts[route.tour.shift].day];
        *ashore = *ashore + route.tour.crew;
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
                instance.jobs[job].required,
                instance.revenue(job, day).to_bits(),
            )
        };
        while !stops.is_empty() {
            let route = Route::new(instance, shift, stops.clone());
            if let Some(route) = route.filter(|route| is_free && route.tour.crew.within(self.ashore[day])) {
                return self.add(instance, route);
            }
            let least = stops.iter().copied().min_by_key(worth).unwrap_or_default();
            stops.retain(|job| *job != least);
            self.undone.push(usize::from(least));
        }
    }

    fn first_of(&self, shift: usize) -> usize {
        self.routes.partition_point(|route| route.tour.shift < shift)
    }
}
