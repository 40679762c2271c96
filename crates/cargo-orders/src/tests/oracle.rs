//! An exhaustive search that reads a tiny plan's JSON by itself, and tries every departure on a grid.

use serde_json::Value;

/// Steps in an hour. The tiny plans have their best times on this grid.
const GRID: f64 = 8.0;
const NEVER: f64 = f64::INFINITY;

/// The fewest orders with no penalty that a schedule leaves out, and the least cost of such a schedule.
/// The plan may have one fixed trip.
pub fn nearest(plan: &Value) -> (u32, f64) {
    let orders = rows(plan, "orders");
    let sets = 1 << orders.len();
    let at = |platform: &Value| set_of(orders, |order| order["platform"] == platform["id"]);
    let calls: Vec<usize> = rows(plan, "platforms").iter().filter(|row| row["one_call"] == true).map(at).collect();
    let mut best: Vec<f64> = (0..sets).map(|set| if set == 0 { 0.0 } else { NEVER }).collect();
    for row in rows(plan, "vessels") {
        for copy in 1..=row["count"].as_u64().unwrap() {
            let id = row["id"].as_str().unwrap();
            let name = if row["count"] == 1 { id.to_owned() } else { format!("{id}-{copy}") };
            let own = Vessel { plan, row, name, calls: &calls }.costs();
            let splits = |set: usize| {
                (0..sets).filter(|part| part & set == *part && are_apart(&calls, *part, set ^ part)).collect::<Vec<_>>()
            };
            best = (0..sets)
                .map(|set| splits(set).iter().map(|part| own[*part] + best[set ^ part]).fold(NEVER, f64::min))
                .collect();
        }
    }
    let required = set_of(orders, |order| order["penalty"].is_null());
    let ranks = best.iter().enumerate().filter(|(_, cost)| cost.is_finite()).map(|(set, cost)| {
        let left_out = orders.iter().enumerate().filter(|(order, _)| set >> order & 1 == 0);
        ((required & !set).count_ones(), cost + left_out.map(|(_, order)| number(&order["penalty"])).sum::<f64>())
    });
    ranks.min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(0.0)
}

fn rows<'a>(holder: &'a Value, table: &str) -> &'a [Value] {
    holder[table].as_array().map_or(&[], Vec::as_slice)
}

fn set_of(orders: &[Value], test: impl Fn(&Value) -> bool) -> usize {
    orders.iter().enumerate().filter(|(_, order)| test(order)).map(|(index, _)| 1 << index).sum()
}

/// Whether two sets of orders share neither an order nor a platform that takes one call.
fn are_apart(calls: &[usize], one: usize, other: usize) -> bool {
    one & other == 0 && calls.iter().all(|call| call & one == 0 || call & other == 0)
}

struct Vessel<'a> {
    plan: &'a Value,
    row: &'a Value,
    name: String,
    calls: &'a [usize],
}

/// An order as one vessel sees it.
struct Call {
    site: usize,
    /// The periods in which its service may start.
    starts: Vec<(f64, f64)>,
    service_h: f64,
    loading_h: f64,
    ready: f64,
    is_delivery: bool,
    amounts: Vec<f64>,
}

/// One way to serve a set of orders.
#[derive(Clone, Copy)]
struct Trip {
    set: usize,
    begin: f64,
    end: f64,
    cost: f64,
}

impl Vessel<'_> {
    /// The least cost at which it serves each set of orders.
    fn costs(&self) -> Vec<f64> {
        let (sets, step) = (1 << rows(self.plan, "orders").len(), |hours: f64| (hours * GRID - 1e-6).ceil() as usize);
        let (mut trips, fixed) = self.trips();
        let last = step(number(&self.plan["rules"]["return_by"]));
        trips.sort_by(|a, b| {
            (a.set, step(a.begin), step(a.end), a.cost)
                .partial_cmp(&(b.set, step(b.begin), step(b.end), b.cost))
                .unwrap()
        });
        trips.dedup_by(|next, kept| {
            (next.set, step(next.begin)) == (kept.set, step(kept.begin)) && next.cost >= kept.cost
        });
        let hire_cost = self.weights().0 * number(&self.row["hire_cost"]);
        let (first, cost) = fixed.map_or((0, 0.0), |fixed| (fixed.set, fixed.cost));
        // By set and step: the least cost of being free then.
        let mut free_by = vec![vec![NEVER; last + 1]; sets];
        free_by[first].fill(cost);
        for _ in usize::from(fixed.is_some())..self.row["max_trips"].as_u64().unwrap_or(6) as usize {
            let before = free_by.clone();
            for (set, costs) in before.iter().enumerate().filter(|(_, costs)| costs[last].is_finite()) {
                for trip in trips
                    .chunk_by(|a, b| a.set == b.set)
                    .filter(|same| are_apart(self.calls, set, same[0].set))
                    .flatten()
                {
                    let cell = &mut free_by[set | trip.set][step(trip.end)];
                    *cell = cell.min(costs[step(trip.begin)] + trip.cost);
                }
            }
            free_by.iter_mut().for_each(|costs| (1..=last).for_each(|at| costs[at] = costs[at].min(costs[at - 1])));
        }
        free_by.iter().enumerate().map(|(set, costs)| costs[last] + if set > 0 { hire_cost } else { 0.0 }).collect()
    }

    fn is_named(&self, row: &Value) -> bool {
        row["vessel"].is_null() || row["vessel"] == self.name || row["vessel"] == self.row["id"]
    }

    /// Those of operating cost and of fuel.
    fn weights(&self) -> (f64, f64) {
        self.plan["rules"]["alpha"].as_f64().map_or((1.0, 1.0), |alpha| (alpha, 1.0 - alpha))
    }

    /// Every trip that it can make, and its fixed one.
    fn trips(&self) -> (Vec<Trip>, Option<Trip>) {
        let (plan, calls) =
            (self.plan, rows(self.plan, "orders").iter().map(|order| self.call(order)).collect::<Vec<_>>());
        let fixed = rows(plan, "fixed").iter().find(|trip| trip["vessel"] == self.name).map(|trip| {
            let orders = rows(trip, "stops").iter().filter_map(|stop| stop["order"].as_str());
            let orders: Vec<usize> = orders.map(|id| id[1..].parse::<usize>().unwrap() - 1).collect();
            self.sail(&calls, &orders, number(&trip["speed_kn"]), &[number(&trip["depart"])])[0]
        });
        let outages = rows(plan, "unavailable").iter().filter(|row| self.is_named(row));
        let outages = outages.map(|row| (number(&row["from"]), row["until"].as_f64().unwrap_or(NEVER)));
        let taken: Vec<(f64, f64)> = outages.chain(fixed.map(|fixed| (fixed.begin, fixed.end))).collect();
        let steps =
            (number(&plan["not_before"]) * GRID) as usize..=(number(&plan["rules"]["return_by"]) * GRID) as usize;
        let departures: Vec<f64> = steps.map(|step| step as f64 / GRID).collect();
        let speeds =
            self.row["speeds_kn"].as_array().map_or(std::slice::from_ref(&self.row["speed_kn"]), Vec::as_slice);
        let (mut trips, mut open) = (Vec::new(), vec![Vec::new()]);
        while let Some(orders) = open.pop() {
            let set: usize = orders.iter().map(|order| 1_usize << order).sum();
            let is_left = |call: &usize| call & set > 0 && orders.last().is_some_and(|last| call >> last & 1 == 0);
            let barred = self.calls.iter().filter(|call| is_left(call)).fold(set, |barred, call| barred | call);
            for next in (0..calls.len()).filter(|next| barred >> next & 1 == 0 && !calls[*next].starts.is_empty()) {
                let orders = [&orders[..], &[next]].concat();
                if self.loads(&calls, &orders).is_some() {
                    trips
                        .extend(speeds.iter().flat_map(|speed| self.sail(&calls, &orders, number(speed), &departures)));
                    open.push(orders);
                }
            }
        }
        trips.retain(|trip| taken.iter().all(|(from, until)| trip.end <= from + 1e-9 || trip.begin >= until - 1e-9));
        (trips, fixed)
    }

    fn call(&self, order: &Value) -> Call {
        let (plan, id) = (self.plan, &order["platform"]);
        let site = 1 + rows(plan, "platforms").iter().position(|row| row["id"] == *id).unwrap();
        let weights_t = || rows(order, "scenario_t").iter().map(number);
        let pace = plan["rules"]["handling_t_per_h"].as_f64().unwrap_or(NEVER);
        let service_h = number(&order["service_h"]) + weights_t().fold(0.0, f64::max) / pace;
        let clock = |name: &str, usual: f64| {
            let text = plan["platforms"][site - 1][name].as_str();
            text.map_or(usual, |text| text[..2].parse::<f64>().unwrap() + text[3..].parse::<f64>().unwrap() / 60.0)
        };
        let mut starts = match (clock("opens", 0.0), clock("closes", 24.0)) {
            (0.0, 24.0) => vec![(0.0, NEVER)],
            (opens, closes) => [0.0, 24.0, 48.0].map(|day| (day + opens, day + closes - service_h)).to_vec(),
        };
        let holds = |row: &&Value| self.is_named(row) && (row["platform"].is_null() || row["platform"] == *id);
        for row in rows(plan, "closures").iter().filter(holds) {
            let (last, first) = (number(&row["from"]) - service_h, number(&row["until"]));
            starts = starts.iter().flat_map(|(from, to)| [(*from, to.min(last)), (from.max(first), *to)]).collect();
        }
        starts
            .iter_mut()
            .for_each(|own| *own = (own.0.max(number(&order["earliest"])), own.1.min(number(&order["latest"]))));
        starts.retain(|(from, to)| from <= to && !rows(plan, "barred").iter().any(|row| holds(&row)));
        Call {
            site,
            starts,
            service_h,
            loading_h: number(&order["loading_h"]),
            ready: number(&order["ready"]),
            is_delivery: order["direction"] == "deliver",
            amounts: weights_t().chain(["deck_m2", "mud_m3"].map(|name| number(&order["load"][name]))).collect(),
        }
    }

    /// By amount and leg, unless there is no room for them.
    fn loads(&self, calls: &[Call], orders: &[usize]) -> Option<Vec<Vec<f64>>> {
        let rooms = rows(self.plan, "scenarios").iter().map(|_| number(&self.row["capacity_t"]));
        let rooms = rooms.chain(["deck_m2", "mud_m3"].map(|name| number(&self.row["capacity"][name])));
        let on_leg = |cell: usize, leg: usize| {
            let stops = orders.iter().map(|order| &calls[*order]).enumerate();
            stops
                .filter(|(stop, call)| call.is_delivery == (*stop >= leg))
                .map(|(_, call)| call.amounts[cell])
                .sum::<f64>()
        };
        let by_leg =
            |(cell, room)| (0..=orders.len()).map(|leg| Some(on_leg(cell, leg)).filter(|load| *load <= room)).collect();
        rooms.enumerate().map(by_leg).collect()
    }

    fn legs(&self, calls: &[Call], orders: &[usize]) -> Vec<f64> {
        let ids = orders.iter().map(|order| self.plan["platforms"][calls[*order].site - 1]["id"].as_str().unwrap());
        let sites: Vec<&str> = ["base"].into_iter().chain(ids).chain(["base"]).collect();
        let listed = |from: &str, to: &str| {
            rows(self.plan, "distances").iter().find(|row| row["from"] == from && row["to"] == to)
        };
        let nm = |leg: &[&str]| {
            listed(leg[0], leg[1]).or_else(|| listed(leg[1], leg[0])).map_or(0.0, |row| number(&row["nm"]))
        };
        sites.windows(2).map(nm).collect()
    }

    /// The orders as one trip, from each of the departures at which that is valid.
    fn sail(&self, calls: &[Call], orders: &[usize], speed_kn: f64, departures: &[f64]) -> Vec<Trip> {
        let (plan, own, legs) = (self.plan, |name: &str| number(&self.row[name]), self.legs(calls, orders));
        let (stops, nm) = (orders.iter().map(|order| &calls[*order]), legs.iter().sum::<f64>());
        let mut fuel_t = 0.0;
        for (probability, loads) in rows(plan, "scenarios").iter().zip(self.loads(calls, orders).unwrap()) {
            for (nm, load_t) in legs.iter().zip(loads) {
                let share = (own("lightship_t") + load_t) / (own("lightship_t") + own("capacity_t"));
                let per_h = own("fuel_t_per_day") / 24.0 * (speed_kn / own("design_speed_kn")).powi(3);
                fuel_t += number(probability) * per_h * share.powf(2.0 / 3.0) * nm / speed_kn;
            }
        }
        let service_h: f64 = stops.clone().map(|call| call.service_h).sum();
        let waiting_per_h = own("waiting_fuel_t_per_day") / 24.0;
        fuel_t += own("service_fuel_t_per_day") / 24.0 * service_h - waiting_per_h * (service_h + nm / speed_kn);
        let (operating, per_t) = (self.weights().0, self.weights().1 * number(&plan["rules"]["fuel_cost_per_t"]));
        let cost = operating * (own("cost_per_trip") + own("cost_per_nm") * nm) + per_t * fuel_t;
        let per_h = operating * own("cost_per_h") + per_t * waiting_per_h;
        let port_h = number(&plan["bases"][0]["turnaround_h"]) + stops.clone().map(|call| call.loading_h).sum::<f64>();
        let ready = stops.clone().map(|call| call.ready).fold(0.0, f64::max);
        let seas: Vec<[f64; 3]> = rows(plan, "rough_seas")
            .iter()
            .map(|row| ["from", "until", "speed_loss_kn"].map(|name| number(&row[name])))
            .collect();
        let back = |depart: f64| {
            let left = stops.clone().zip(&legs).try_fold(depart, |left, (call, nm)| {
                let arrive = arrival(&seas, speed_kn, left, *nm);
                call.starts
                    .iter()
                    .find(|(_, to)| arrive <= to + 1e-9)
                    .map(|(from, _)| from.max(arrive) + call.service_h)
            })?;
            Some(arrival(&seas, speed_kn, left, legs[orders.len()]))
        };
        let (set, due) = (orders.iter().map(|order| 1_usize << order).sum(), number(&plan["rules"]["return_by"]));
        let longest_h = self.row["max_trip_h"].as_f64().unwrap_or(NEVER);
        let timed = departures.iter().filter(|depart| **depart - port_h >= ready - 1e-9);
        let timed = timed.map_while(|depart| Some((*depart, back(*depart).filter(|end| *end <= due + 1e-9)?)));
        let short = timed.filter(|(depart, end)| end - depart <= longest_h + 1e-9);
        short
            .map(|(depart, end)| Trip { set, begin: depart - port_h, end, cost: cost + per_h * (end - depart) })
            .collect()
    }
}

/// Each rough sea that the leg meets puts its end off by what it takes.
fn arrival(seas: &[[f64; 3]], speed_kn: f64, left: f64, nm: f64) -> f64 {
    seas.iter().fold(left + nm / speed_kn, |end, [from, until, loss_kn]| {
        let (from, share) = (from.max(left), (1.0 - loss_kn / speed_kn).max(0.0));
        if end <= from + 1e-9 || from >= *until {
            return end;
        }
        (from + (end - from) / share).min(end + (until - from) * (1.0 - share))
    })
}
