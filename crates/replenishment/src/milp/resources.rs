//! The continuous part of the compact model: each leg's clock, load and fuel, and the stocks' levels.

use std::collections::BTreeMap;

use super::legs::{Choice, Leg};
use super::{Model, NEGLIGIBLE, Terms, UNLIMITED};
use crate::ship::Ship;
use crate::store::Store;

/// The columns that one leg hands to the next.
#[derive(Default)]
pub struct Carried {
    pub clock: Option<usize>,
    delivered_t: Option<usize>,
    run_nm: Option<usize>,
    /// By product, the units that the resumed trip unloads.
    from_aboard: BTreeMap<usize, Terms>,
}

/// An amount that is used up, unless it is negligible.
fn counted(amount: f64) -> f64 {
    if amount < NEGLIGIBLE { 0.0 } else { amount }
}

/// The units in which a store's quantities are measured, so that its rows are of one size whatever its product's unit.
fn unit(store: &Store) -> f64 {
    (store.room[store.room.len() - 1] / 128.0).max(1e-9).log2().round().exp2()
}

impl Model<'_> {
    pub fn add_resources(&mut self, ship: &Ship, leg: &Leg, dawn_h: f64, carried: &mut Carried) {
        self.add_clock(ship, leg, dawn_h, carried);
        self.add_load(ship, leg, carried);
        if ship.range_nm.is_finite() {
            self.add_fuel(ship, leg, carried);
        }
    }

    /// The clock is the hour at which the leg's service ends.
    fn add_clock(&mut self, ship: &Ship, leg: &Leg, dawn_h: f64, carried: &mut Carried) {
        let (instance, timetable) = (self.instance, self.instance.timetable(leg.day));
        // Far enough past the day that no closing time is a negligible way from it.
        let (slots, latest_h) = (&timetable.slots, timetable.length_h.max(dawn_h) + 1.0);
        let clock = self.lp.add_column(0.0, 0.0, latest_h, &[]);
        let free = |choice: &Choice| instance.free_hours(ship, leg.day, choice.from.period).unwrap_or_default();
        let length_h = |Choice { from, to, .. }: &Choice| {
            slots[from.site].turnaround_h
                + instance.nm.get(from.site, to.site) * ship.h_per_nm
                + slots[to.site].service_h
        };
        let with_clock = |terms: Terms| [terms, vec![(clock, 1.0)]].concat();
        let refuelling = || Some((leg.refuel, -counted(ship.refuel_h))).filter(|(_, hours)| *hours != 0.0);

        let mut follows = with_clock(leg.terms(|choice| -counted(length_h(choice))));
        follows.extend(refuelling().into_iter().chain(carried.clock.map(|before| (before, -1.0))));
        self.lp.add_row(if carried.clock.is_some() { 0.0 } else { counted(dawn_h) }, UNLIMITED, &follows);
        self.lp.add_row(0.0, UNLIMITED, &with_clock(leg.terms(|choice| -counted(choice.to.hour))));
        if ship.is_restricted {
            let mut in_service = with_clock(leg.terms(|choice| -counted(free(choice).0.max(0.0) + length_h(choice))));
            in_service.extend(refuelling());
            self.lp.add_row(0.0, UNLIMITED, &in_service);
        }
        let due_h = |choice: &Choice| {
            let slot = slots[choice.to.site];
            (slot.last_start + slot.service_h).min(free(choice).1)
        };
        self.lp.add_row(-UNLIMITED, latest_h, &with_clock(leg.terms(|choice| latest_h - due_h(choice))));
        carried.clock = Some(clock);
    }

    fn add_load(&mut self, ship: &Ship, leg: &Leg, carried: &mut Carried) {
        let (instance, capacity_t) = (self.instance, ship.capacity_t.max(NEGLIGIBLE));
        let delivered_t = self.lp.add_column(0.0, 0.0, capacity_t, &[]);
        let (mut grows, mut calls) = (vec![(delivered_t, 1.0)], BTreeMap::<_, Vec<usize>>::new());
        leg.choices.iter().for_each(|own| calls.entry((own.to.site, own.to.is_resumed)).or_default().push(own.column));
        for ((site, is_resumed), arrivals) in calls {
            for index in &instance.stores_at[site] {
                let store = &instance.stores[*index];
                let (unit, fits) =
                    (unit(store), if store.weight_t > 0.0 { ship.capacity_t / store.weight_t } else { UNLIMITED });
                let most = store.room[leg.day].min(if is_resumed { ship.aboard[store.product] } else { fits }) / unit;
                if most == 0.0 {
                    continue;
                }
                let amount = self.lp.add_column(0.0, 0.0, most.max(NEGLIGIBLE), &[]);
                let link = arrivals.iter().map(|column| (*column, most.max(NEGLIGIBLE))).chain([(amount, -1.0)]);
                self.lp.add_row(0.0, UNLIMITED, &Vec::from_iter(link));
                if is_resumed {
                    carried.from_aboard.entry(store.product).or_default().push((amount, unit));
                } else if counted(unit * store.weight_t) > 0.0 {
                    grows.push((amount, -unit * store.weight_t));
                }
                self.deliveries.entry((*index, leg.day)).or_default().push((amount, -1.0));
            }
        }
        self.lp.add_row(0.0, UNLIMITED, &grows);
        if let Some(before) = carried.delivered_t.replace(delivered_t) {
            let reloads = leg.terms(|choice| if instance.is_base(choice.from.site) { capacity_t } else { 0.0 });
            self.lp.add_row(0.0, UNLIMITED, &[grows, reloads, vec![(before, -1.0)]].concat());
        }
    }

    /// A resumed trip unloads no more of a product than it has.
    pub fn limit_to_aboard(&mut self, ship: &Ship, carried: Carried) {
        for (product, terms) in carried.from_aboard {
            let shares = terms.into_iter().map(|(column, unit)| (column, 128.0 * unit / ship.aboard[product]));
            self.lp.add_row(0.0, 128.0, &Vec::from_iter(shares.filter(|(_, share)| counted(*share) > 0.0)));
        }
    }

    fn add_fuel(&mut self, ship: &Ship, leg: &Leg, carried: &mut Carried) {
        let (instance, range_nm) = (self.instance, ship.range_nm.max(NEGLIGIBLE));
        let leaves_base = leg.terms(|choice| f64::from(instance.is_base(choice.from.site)));
        self.lp.add_row(0.0, UNLIMITED, &[leaves_base, vec![(leg.refuel, -1.0)]].concat());
        let run_nm = self.lp.add_column(0.0, 0.0, range_nm, &[]);
        let miles = leg.terms(|choice| -counted(instance.nm.get(choice.from.site, choice.to.site)));
        let mut grows = [miles, vec![(run_nm, 1.0)]].concat();
        self.lp.add_row(0.0, UNLIMITED, &grows);
        let before = carried.run_nm.replace(run_nm);
        grows.extend(before.map(|before| (before, -1.0)).into_iter().chain([(leg.refuel, range_nm)]));
        self.lp.add_row(
            if before.is_some() { 0.0 } else { counted(ship.start.run_nm.min(range_nm)) },
            UNLIMITED,
            &grows,
        );
    }

    /// A level is what is held less what is short. It changes by the day's deliveries less its need.
    pub fn add_stocks(&mut self) {
        for (index, store) in self.instance.stores.iter().enumerate() {
            let (unit, mut yesterday, mut needed) = (unit(store), Terms::new(), 0.0);
            for (day, (need, room)) in store.need.iter().zip(&store.room).enumerate() {
                // What is held even if nothing comes is a sunk cost.
                let (need, room) = (need.max(0.0) / unit, room / unit);
                let held = self.lp.add_column(unit * store.holding_cost, 0.0, (room - need).max(0.0), &[]);
                let short = self.lp.add_column(unit * store.shortage_cost, (need - room).max(0.0), UNLIMITED, &[]);
                let delivered = self.deliveries.remove(&(index, day)).unwrap_or_default();
                let balance = [yesterday, delivered, vec![(held, 1.0), (short, -1.0)]].concat();
                self.lp.add_row(needed - need, needed - need, &balance);
                (yesterday, needed) = (vec![(held, -1.0), (short, 1.0)], need);
            }
        }
        self.lp.add_column(self.instance.sunk_cost, 1.0, 1.0, &[]);
    }
}
