//! Routes to start a descent from, made as a dispatcher would: the first ship free goes where stocks run out soonest.

use rand::RngExt;

use crate::instance::Instance;
use crate::parameters::SEARCH;
use crate::ship::{Position, Route, Ship};
use offing_engine::Rng;
use offing_engine::run::Run;

pub fn dispatch(instance: &Instance, rng: &mut Rng, run: &Run) -> Vec<Route> {
    let mut dispatcher = Dispatcher::new(instance, rng.random_range(2..=4));
    let mut routes = vec![Route::new(); instance.ships.len()];
    let mut free: Vec<Position> = instance.ships.iter().map(|ship| ship.start).collect();
    let moment = |at: &Position| at.day as f64 * 100.0 + at.hour;
    while let Some(ship) = (0..free.len()).min_by(|a, b| moment(&free[*a]).total_cmp(&moment(&free[*b])))
        && free[ship].day < instance.days
        && !run.stopped()
    {
        let back = dispatcher.trip(&instance.ships[ship], free[ship], &mut routes[ship], rng);
        free[ship] = back.unwrap_or(free[ship].on(free[ship].day + 1));
    }
    routes
}

struct Dispatcher<'a> {
    instance: &'a Instance<'a>,
    /// By site and day, the tonnes that it needs in all up to then.
    need_t: Vec<Vec<f64>>,
    /// By site.
    delivered_t: Vec<f64>,
    nearest_base: Vec<usize>,
    /// A call brings enough for this many days.
    cover_days: usize,
}

impl<'a> Dispatcher<'a> {
    fn new(instance: &'a Instance, cover_days: usize) -> Self {
        let need_t = |stores: &Vec<usize>| {
            let stores = || stores.iter().map(|store| &instance.stores[*store]);
            (0..instance.days)
                .map(|day| stores().map(|store| store.need[day].max(0.0) * store.weight_t).sum())
                .collect()
        };
        Self {
            instance,
            need_t: instance.stores_at.iter().map(need_t).collect(),
            delivered_t: vec![0.0; instance.sites],
            nearest_base: (0..instance.sites).map(|site| instance.nearest_base(site)).collect(),
            cover_days,
        }
    }

    /// Adds a trip that leaves on the ship's current day, if any is called for, and gives where it ends.
    fn trip(&mut self, ship: &Ship, mut at: Position, route: &mut Route, rng: &mut Rng) -> Option<Position> {
        let (mut left_t, mut back) = (ship.hold_t(&at), None);
        if !at.is_resumed && at.run_nm > 0.4 * ship.range_nm {
            (at.hour, at.run_nm) = (at.hour + ship.refuel_h, 0.0);
        }
        while left_t > SEARCH.leftover * ship.capacity_t
            && let Some((call, home)) = self.next_call(ship, &at, rng)
        {
            let tonnes = self.lack_t(call.site, call.day + self.cover_days).min(left_t);
            self.delivered_t[call.site] += tonnes;
            route.push(call.visit());
            (at, left_t, back) = (call, left_t - tonnes, Some(home));
        }
        let back = back.or(ship.homecoming.filter(|_| at.is_resumed).map(|home| home.at));
        route.extend(back.map(|home| home.visit()));
        back
    }

    /// The call that is most urgent for the time that it takes, and the way home from it.
    fn next_call(&self, ship: &Ship, at: &Position, rng: &mut Rng) -> Option<(Position, Position)> {
        let (instance, mut best, mut best_score) = (self.instance, None, 0.0);
        for site in instance.bases..instance.sites {
            let Some(call) = instance.reach(ship, at, site) else { continue };
            let week_t = self.lack_t(site, call.day + 6);
            let urgency = (7.0 * self.lack_t(site, call.day + 1) / week_t).min(4.0);
            let hours = 24.0 * (call.day - at.day) as f64 + call.hour - at.hour;
            let score = urgency.sqrt() / (hours + 2.0) * rng.random_range(0.9..1.1);
            if week_t > 0.0
                && score > best_score
                && let Some(home) = instance.reach(ship, &call, self.nearest_base[site])
            {
                (best, best_score) = (Some((call, home)), score);
            }
        }
        best
    }

    /// What a site still needs up to a day. Crumbs do not count.
    fn lack_t(&self, site: usize, day: usize) -> f64 {
        let need_t = self.need_t[site][day.min(self.instance.days - 1)];
        if need_t > 1.000_001 * self.delivered_t[site] { need_t - self.delivered_t[site] } else { 0.0 }
    }
}
