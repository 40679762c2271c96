//! Turns a set of routes into rotas, or proves that the vessels cannot sail them all.

use rustc_hash::FxHashSet;

use super::super::instance::{Class, Instance, Rota, Route};

const MOST_STEPS: usize = 50_000;

pub enum Assignment<'a> {
    Done(Vec<Rota>),
    /// No schedule holds all of these routes.
    Clash(Vec<&'a Route>),
    /// The search for an order was too long.
    Undecided,
}

pub fn assign<'a>(instance: &Instance, routes: &[&'a Route]) -> Assignment<'a> {
    let mut rotas = Vec::new();
    for (index, class) in instance.classes.iter().enumerate() {
        let mut own: Vec<&Route> = routes.iter().copied().filter(|route| route.class == index).collect();
        own.sort_by(|a, b| a.booking.latest.total_cmp(&b.booking.latest));
        let mut sequencer = Sequencer::new(class, &own);
        match sequencer.search() {
            None => return Assignment::Undecided,
            Some(false) => return Assignment::Clash(smallest_clash(class, own)),
            Some(true) => {
                rotas.extend(sequencer.vessels.iter().filter(|vessel| !vessel.routes.is_empty()).map(|vessel| Rota {
                    group: index,
                    routes: vessel.routes.iter().map(|route| own[*route].clone()).collect(),
                }))
            }
        }
    }
    Assignment::Done(rotas)
}

fn smallest_clash<'a>(class: &Class, mut routes: Vec<&'a Route>) -> Vec<&'a Route> {
    for index in (0..routes.len()).rev() {
        let route = routes.remove(index);
        if Sequencer::new(class, &routes).search() != Some(false) {
            routes.insert(index, route);
        }
    }
    routes
}

/// A depth-first search in which the vessel that is free first takes its next route, or takes no more.
struct Sequencer<'a> {
    class: &'a Class,
    routes: &'a [&'a Route],
    is_open: Vec<bool>,
    vessels: Vec<Vessel>,
    dead_ends: FxHashSet<State>,
}

/// The open routes, and each vessel's free moment and trips made.
type State = (Vec<bool>, Vec<(u64, usize)>);

#[derive(Clone)]
struct Vessel {
    /// Infinity once it takes no more.
    free: f64,
    routes: Vec<usize>,
}

impl<'a> Sequencer<'a> {
    fn new(class: &'a Class, routes: &'a [&'a Route]) -> Self {
        let vessels = vec![Vessel { free: class.ready, routes: Vec::new() }; class.vessels.len().min(routes.len())];
        Self { class, routes, is_open: vec![true; routes.len()], vessels, dead_ends: FxHashSet::default() }
    }

    /// `None` when it runs out of steps.
    fn search(&mut self) -> Option<bool> {
        let open: Vec<usize> = (0..self.routes.len()).filter(|route| self.is_open[*route]).collect();
        let first = (0..self.vessels.len()).min_by(|a, b| self.vessels[*a].free.total_cmp(&self.vessels[*b].free));
        let Some(first) = first.filter(|_| !open.is_empty()) else { return Some(open.is_empty()) };
        let (free, class) = (self.vessels[first].free, self.class);
        let end = |route: &usize| {
            let booking = self.routes[*route].booking;
            Some(booking.begin(free, &class.taken)? + booking.hours)
        };
        let active = self.vessels.iter().filter(|vessel| vessel.free.is_finite());
        let trips_left: usize = active.map(|vessel| class.trips - vessel.routes.len()).sum();
        let ends: Option<Vec<f64>> = open.iter().map(end).collect();
        let Some(ends) = ends.filter(|_| open.len() <= trips_left && self.is_new_state()) else { return Some(false) };
        if self.dead_ends.len() > MOST_STEPS {
            return None;
        }
        let is_limited = class.trips < self.routes.len();
        let first_end = ends.iter().copied().fold(f64::INFINITY, f64::min);
        for (route, end) in open.into_iter().zip(ends) {
            // With trips to spare, a vessel need not sit idle through a route that it could have sailed.
            if !is_limited && end > first_end && end - self.routes[route].booking.hours > first_end {
                continue;
            }
            let vessel = &mut self.vessels[first];
            vessel.routes.push(route);
            vessel.free = if vessel.routes.len() < class.trips { end } else { f64::INFINITY };
            self.is_open[route] = false;
            if self.search()? {
                return Some(true);
            }
            self.is_open[route] = true;
            self.vessels[first].routes.pop();
        }
        self.vessels[first].free = f64::INFINITY;
        let found = is_limited && self.search()?;
        self.vessels[first].free = free;
        Some(found)
    }

    fn is_new_state(&mut self) -> bool {
        let is_limited = self.class.trips < self.routes.len();
        let state = |vessel: &Vessel| (vessel.free.to_bits(), if is_limited { vessel.routes.len() } else { 0 });
        let mut vessels: Vec<_> = self.vessels.iter().map(state).collect();
        vessels.sort_unstable();
        self.dead_ends.insert((self.is_open.clone(), vessels))
    }
}
