//! The form of a crew transfer plan, its reading and its validation.

use rustc_hash::FxHashMap;

use offing_model::calendar::clock_text;
use offing_model::form::Form;
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::Record;
use offing_model::setting::Setting;
use offing_model::shape::{COST, Field, HOURS, MINUTES, MOST_ROWS, PEOPLE, Shape, table, whole};
use offing_model::trip::Stop;

/// The site of the one base. Platform row `i` is site `i + 1`.
pub const BASE: usize = 0;

#[derive(Clone, Debug)]
pub struct CrewTransfer {
    /// The base's opening and closing, as clock times.
    pub hours: (f64, f64),
    pub turnaround_h: f64,
    /// By site, with an empty entry for the base.
    pub platforms: Vec<Platform>,
    /// By row of `vessels`.
    pub vessels: Vec<VesselType>,
    pub rules: Rules,
    /// Without rows of distances, every leg is a straight line, and no detour is shorter.
    pub lists_distances: bool,
    /// By row of `sailed`: the stops for which the trip was loaded.
    pub loaded: Vec<Vec<Stop<Moved>>>,
    /// By site and day.
    transfers: FxHashMap<(usize, usize), Transfer>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Platform {
    pub setup_h: f64,
    pub beds: usize,
    pub waiting_at_start: usize,
    pub ashore_at_start: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VesselType {
    pub speed_kn: f64,
    pub seats: usize,
    pub day_rate: f64,
    pub sailing_cost_per_h: f64,
    pub service_cost_per_h: f64,
    pub max_trips_per_day: usize,
    pub max_trip_h: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub waiting_cost_per_day: f64,
    /// Without it, nobody goes out late.
    pub late_cost_per_day: Option<f64>,
    pub basket_size: usize,
    pub lift_h: f64,
    pub whole_lifts: bool,
    pub positioning_h: f64,
}

/// What one platform asks for on one day.
#[derive(Clone, Copy, Debug, Default)]
pub struct Transfer {
    pub row: Option<usize>,
    pub deliver: usize,
    pub pick_up: usize,
    /// Clock times between which service may start.
    pub window: (f64, f64),
    pub closed: bool,
}

/// The people moved at one stop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Moved {
    pub deliver: usize,
    pub pick_up: usize,
}

impl CrewTransfer {
    pub fn from_record(setting: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Self {
        let base = plan.rows("bases").next();
        let hours = base.map_or((f64::NAN, f64::NAN), |base| base.window((7.0, 21.0), mistakes));
        let platforms = plan.rows("platforms").map(|row| Platform {
            setup_h: row.number("setup_min") / 60.0,
            beds: row.whole("beds"),
            waiting_at_start: row.whole("waiting_at_start"),
            ashore_at_start: row.whole("ashore_at_start"),
        });
        let rules = plan.block("rules");
        let read = Self {
            hours,
            turnaround_h: base.map_or(0.0, |base| base.number("turnaround_h")),
            platforms: [Platform::default()].into_iter().chain(platforms).collect(),
            vessels: plan.rows("vessels").map(vessel_type).collect(),
            rules: Rules {
                waiting_cost_per_day: rules.number("waiting_cost_per_day"),
                late_cost_per_day: rules.optional_number("late_cost_per_day"),
                basket_size: rules.whole("basket_size"),
                lift_h: rules.number("lift_min") / 60.0,
                whole_lifts: rules.flag("whole_lifts"),
                positioning_h: rules.number("positioning_min") / 60.0,
            },
            lists_distances: plan.rows("distances").len() > 0,
            loaded: Vec::new(),
            transfers: transfers(plan, hours, mistakes),
        };
        if mistakes.is_clean() {
            read.warn_of_slips(setting, plan, mistakes);
        }
        read
    }

    /// The row for a platform and day, or what holds where there is none.
    pub fn transfer(&self, site: usize, day: usize) -> Transfer {
        self.transfers.get(&(site, day)).copied().unwrap_or(Transfer { window: self.hours, ..Transfer::default() })
    }

    /// Where the plan speaks of a platform and day.
    pub fn pointer(&self, site: usize, day: usize) -> String {
        let row = self.transfer(site, day).row;
        row.map_or_else(|| format!("/platforms/{}", site - 1), |row| format!("/transfers/{row}"))
    }

    fn warn_of_slips(&self, setting: &Setting, plan: &Record, mistakes: &mut Mistakes) {
        let (opens, closes) = self.hours;
        if self.turnaround_h > closes - opens {
            let detail =
                format!("a turnaround of {} h fills the base's whole day. Is it in minutes?", self.turnaround_h);
            mistakes.warn(Code::UnusualValue, "/bases/0/turnaround_h", detail);
        }
        for row in plan.rows("platforms").filter(|row| row.whole("waiting_at_start") > row.whole("beds")) {
            let detail = format!("{} starts with more people waiting than it has beds", row.text("id"));
            mistakes.warn(Code::UnusualValue, row.at("waiting_at_start"), detail);
        }
        for row in plan.rows("vessels") {
            if let Some(field) =
                ["seats", "max_trips_per_day", "max_trip_h"].iter().find(|name| row.number(name) == 0.0)
            {
                let detail = format!("{} can carry nobody, since its {field} is 0", row.text("id"));
                mistakes.warn(Code::NoEffect, row.at(field), detail);
            }
        }
        if self.rules.late_cost_per_day.is_none() {
            plan.rows("transfers").for_each(|row| self.warn_of_delivery(setting, row, mistakes));
        }
    }

    fn warn_of_delivery(&self, setting: &Setting, row: &Record, mistakes: &mut Mistakes) {
        let Some((site, day)) = place(row).filter(|_| row.whole("deliver") > 0) else { return };
        let (Transfer { deliver, window, closed, .. }, (opens, closes)) = (self.transfer(site, day), self.hours);
        let allowed = setting.fleet.iter().enumerate().filter_map(|(index, vessel)| {
            setting.restrictions.barring(index, site, Some(day)).is_none().then_some(self.vessels[vessel.row].seats)
        });
        let mut seats = 0;
        let has_seats = allowed.into_iter().any(|own| {
            seats += own;
            seats >= deliver
        });
        let cause = if closed {
            "it is closed".to_owned()
        } else if window.1 < opens || window.0 > closes {
            format!("its window lies outside the base's hours of {} to {}", clock_text(opens), clock_text(closes))
        } else if !has_seats {
            format!("the vessels that may stop there have {seats} seats, and each does so once a day")
        } else {
            return;
        };
        let detail = format!("{} needs {deliver} delivered on day {}, but {cause}", setting.sites.id(site), day + 1);
        mistakes.warn(Code::CannotBeServed, row.at("deliver"), detail);
    }
}

fn vessel_type(row: &Record) -> VesselType {
    VesselType {
        speed_kn: row.number("speed_kn"),
        seats: row.whole("seats"),
        day_rate: row.number("day_rate"),
        sailing_cost_per_h: row.number("sailing_cost_per_h"),
        service_cost_per_h: row.number("service_cost_per_h"),
        max_trips_per_day: row.whole("max_trips_per_day"),
        max_trip_h: row.number("max_trip_h"),
    }
}

fn place(row: &Record) -> Option<(usize, usize)> {
    row.index("platform").zip(row.index("day"))
}

fn transfers(plan: &Record, hours: (f64, f64), mistakes: &mut Mistakes) -> FxHashMap<(usize, usize), Transfer> {
    plan.unique_rows("transfers", "platform and day", place, mistakes);
    // Hours that the base has reversed are its own mistake, not that of every row which inherits one.
    let inherited = if hours.0 <= hours.1 { hours } else { (f64::NAN, f64::NAN) };
    let rows = plan.rows("transfers").enumerate().filter_map(|(index, row)| {
        let transfer = Transfer {
            row: Some(index),
            deliver: row.whole("deliver"),
            pick_up: row.whole("pick_up"),
            window: row.window(inherited, mistakes),
            closed: row.flag("closed"),
        };
        Some((place(row)?, transfer))
    });
    rows.collect()
}

pub fn read_stop(stop: &Record, at_base: bool, mistakes: &mut Mistakes) -> Moved {
    let [deliver, pick_up] = ["deliver", "pick_up"].map(|name| {
        if !at_base {
            return stop.require(name, "at a platform", mistakes).whole();
        }
        if stop.whole(name) > 0 {
            let detail =
                format!("{name} belongs on a stop that works at a platform: all who are aboard leave at the base");
            mistakes.error(Code::Inconsistent, stop.at(name), detail);
        }
        0
    });
    Moved { deliver, pick_up }
}

pub fn form() -> Form {
    let transfer = vec![
        Field::required("platform", Shape::Ref("platforms"), "The platform."),
        Field::required("day", Shape::Day, "The day. A platform has at most one row for each."),
        Field::default("deliver", PEOPLE, 0, "People who are due to go out on this day."),
        Field::default("pick_up", PEOPLE, 0, "People who ask to go home from this day on."),
        Field::optional("opens", Shape::Clock, "The earliest start of service. The base's opening, if left out."),
        Field::optional("closes", Shape::Clock, "The latest start of service. The base's closing, if left out."),
        Field::default("closed", Shape::Flag, false, "No vessel may stop here on this day."),
    ];
    let rules = vec![
        Field::required("waiting_cost_per_day", COST, "The cost of each person still waiting at the end of a day."),
        Field::optional("late_cost_per_day", COST, "Lets people go out late, at this cost for each night ashore."),
        Field::default("basket_size", whole(1, 1_000), 4, "People moved by one lift."),
        Field::default("lift_min", MINUTES, 5, "Minutes for one lift."),
        Field::default("whole_lifts", Shape::Flag, false, "A part-filled lift takes as long as a full one."),
        Field::default("positioning_min", MINUTES, 5, "Minutes added to every leg, the one home too."),
    ];
    Form {
        barred_by_day: true,
        base: vec![
            Field::default("opens", Shape::Clock, "07:00", "When the first turnaround of a day may begin."),
            Field::default("closes", Shape::Clock, "21:00", "When every vessel must be back."),
            Field::default("turnaround_h", HOURS, 0, "Hours at the base just before every departure."),
        ],
        platform: vec![
            Field::default("setup_min", MINUTES, 10, "Minutes that every stop takes before the first lift."),
            Field::default("beds", PEOPLE, 20, "The most people who may be left waiting at the end of a day."),
            Field::default("waiting_at_start", PEOPLE, 0, "People already waiting to go home before day 1."),
            Field::default("ashore_at_start", PEOPLE, 0, "People already due to go out before day 1."),
        ],
        vessel: vec![
            Field::required("seats", PEOPLE, "The most passengers aboard on any leg."),
            Field::required("day_rate", COST, "The charter for each day on which it sails."),
            Field::required("sailing_cost_per_h", COST, "The cost of an hour on a leg, positioning included."),
            Field::default("service_cost_per_h", COST, 0, "The cost of an hour of service at a platform."),
            Field::default("max_trips_per_day", whole(0, 1_000), 3, "The most trips that it makes in a day."),
            Field::default("max_trip_h", HOURS, 10, "The longest trip, from departure to return."),
        ],
        plan: vec![
            Field::required("transfers", table(transfer, MOST_ROWS), "Who goes out and who comes home, by day."),
            Field::required("rules", Shape::Record(rules), "The cost of waiting, and how long transfers take."),
        ],
        trip: vec![Field::optional("day", Shape::Day, "The day of the trip. That of depart, if left out.")],
        stop: vec![
            Field::optional("deliver", PEOPLE, "People put on the platform. Required at a platform."),
            Field::optional("pick_up", PEOPLE, "People taken off the platform. Required at a platform."),
            Field::derived("aboard", "Passengers on the leg that ends here."),
            Field::derived("outbound", "Those of them who have come from the base."),
            Field::derived("homebound", "Those of them who have been picked up."),
        ],
        ..Form::default()
    }
}
