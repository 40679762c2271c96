//! Warnings about values that are allowed, but are more likely slips.

use super::{CargoPlan, Order, Ship};
use offing_engine::EPSILON;
use offing_model::mistake::{Code, Mistakes, child};
use offing_model::setting::Setting;

pub fn warn_of_slips(plan: &CargoPlan, setting: &Setting, mistakes: &mut Mistakes) {
    let ships = || setting.fleet.iter().map(|vessel| &plan.ships[vessel.row]);
    let largest = ships().map(|ship| ship.capacity_t).reduce(f64::max).unwrap_or(f64::INFINITY);
    let most_room = |name: usize| ships().map(|ship| ship.capacity[name]).reduce(f64::max).unwrap_or(f64::INFINITY);
    let most_room: Vec<f64> = (0..plan.load_names.len()).map(most_room).collect();
    for (index, order) in plan.orders.iter().enumerate() {
        let Order { id, weight_t, .. } = order;
        let (field, weight_t) = match plan.scenarios.get() {
            Some(given) => ("scenario_t", given.heaviest_t(index)),
            None => ("weight_t", *weight_t),
        };
        if weight_t > largest {
            let detail = format!("{id} weighs {weight_t} t, and the largest vessel takes {largest} t");
            mistakes.warn(Code::CannotBeServed, format!("/orders/{index}/{field}"), detail);
        }
        for (field, verb, moment) in [("earliest", "opens", order.earliest), ("ready", "is ready", order.ready)] {
            if moment > plan.return_by {
                let detail =
                    format!("{id} {verb} after {}, when all must be back", setting.calendar.when(plan.return_by));
                mistakes.warn(Code::CannotBeServed, format!("/orders/{index}/{field}"), detail);
            }
        }
        for ((name, amount), room) in plan.load_names.iter().zip(&order.load).zip(&most_room) {
            if amount > room {
                let detail = format!("{id} needs {amount} of {name}, and the most that a vessel has is {room}");
                mistakes.warn(Code::CannotBeServed, child(&format!("/orders/{index}/load"), name), detail);
            }
        }
        let platform = plan.platforms[order.site];
        if platform.has_hours() && order.service_h > platform.closes - platform.opens + EPSILON {
            let (site, open_h) = (setting.sites.id(order.site), platform.closes - platform.opens);
            let detail = format!("{id} takes {} h, and {site} is open for {open_h:.2} h a day", order.service_h);
            mistakes.warn(Code::CannotBeServed, format!("/orders/{index}/service_h"), detail);
        }
    }
    let burns = |ship: &Ship| ship.fuel_t_per_day + ship.waiting_fuel_t_per_day + ship.service_fuel_t_per_day > 0.0;
    if plan.fuel_cost_per_t > 0.0 && !ships().any(burns) {
        mistakes.warn(Code::NoEffect, "/rules/fuel_cost_per_t", "no vessel has fuel_t_per_day, so fuel costs nothing");
    }
    if plan.return_by > setting.calendar.end() {
        mistakes.warn(Code::UnusualValue, "/rules/return_by", "return_by is after the end of the horizon");
    }
}
