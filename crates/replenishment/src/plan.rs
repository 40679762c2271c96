//! The fields of a replenishment plan, and the rules that they must meet.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde_json::json;

use offing_model::form::{Form, MOST_VESSELS};
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::Record;
use offing_model::setting::Setting;
use offing_model::shape::{COST, Field, HOURS, MOST_ROWS, ROW_OR_VESSEL, Shape, map, number, table, whole};

/// A result lists every stock's level on every day, which bounds their product.
const MOST_STOCK_DAYS: usize = 6_000_000;
const QUANTITY: Shape = number(0.0, 1e9);
const TONNES: Shape = number(0.0, 1e9);

pub struct Replenishment {
    /// By site.
    pub site_hours: Vec<SiteHours>,
    /// By index in the fleet.
    pub vessels: Vec<Vessel>,
    pub products: Vec<Product>,
    pub stocks: Vec<Stock>,
    /// By platform and product.
    pub stock_of: FxHashMap<(usize, usize), usize>,
    /// By index in the fleet.
    pub fixed: Vec<Vec<FixedTrip>>,
    /// By row of `sailed`.
    pub voyages: Vec<Voyage>,
}

/// What is left of a trip that has sailed.
pub struct Voyage {
    /// By product, the units that it has still to unload.
    pub aboard: BTreeMap<usize, f64>,
    /// The base to which it can always go straight home.
    pub home: usize,
}

/// The hours of a site. A base is always open and has no service, and a platform has no turnaround.
#[derive(Clone, Copy)]
pub struct SiteHours {
    pub turnaround_h: f64,
    pub opens: f64,
    pub closes: f64,
    pub service_h: f64,
}

#[derive(Clone, Copy)]
pub struct Vessel {
    pub home: usize,
    /// Where it lies before its first trip, and what its tank then lacks.
    pub first_base: usize,
    pub first_burnt_t: f64,
    pub capacity_t: f64,
    pub cost_per_nm: f64,
    pub day_rate: f64,
    pub tank_t: Option<f64>,
    pub fuel_t_per_nm: f64,
    pub refuel_h: f64,
    pub max_legs_per_day: usize,
}

pub struct Product {
    pub id: String,
    pub weight_t: f64,
}

pub struct Stock {
    pub platform: usize,
    pub product: usize,
    pub holding_cost: f64,
    pub shortage_cost: f64,
    pub initial: f64,
    pub max: Option<f64>,
    /// Days and quantities, as the rows give them.
    pub demands: Vec<(usize, f64)>,
}

/// As much of a fixed trip as tells it from the vessel's other trips.
pub struct FixedTrip {
    pub depart: Option<f64>,
    pub first_day: Option<usize>,
    pub sites: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct TripDetail {
    /// If left out, the vessel refuels when the trip needs it.
    pub refuel: Option<bool>,
}

#[derive(Clone, Debug, Default)]
pub struct StopDetail {
    pub day: Option<usize>,
    /// Products and quantities.
    pub unload: Vec<(usize, f64)>,
}

pub fn form() -> Form {
    let product = vec![
        Field::required("id", Shape::Id, "The product's key."),
        Field::optional("name", Shape::Text, "A name to show."),
        Field::required("weight_t", number(0.0, 1e6), "The weight of one unit."),
    ];
    let stock = vec![
        Field::required("platform", Shape::Ref("platforms"), "Where the stock is kept."),
        Field::required("product", Shape::Ref("products"), "What is kept."),
        Field::required("holding_cost", COST, "For each unit in stock at the end of a day."),
        Field::required("shortage_cost", COST, "For each unit of backlog at the end of a day."),
        Field::default("initial", number(-1e9, 1e9), 0, "The level before the first day. Below 0 it is a backlog."),
        Field::optional("max", QUANTITY, "The highest level allowed at the end of a day."),
    ];
    let demand = vec![
        Field::required("platform", Shape::Ref("platforms"), "Where the product is used."),
        Field::required("product", Shape::Ref("products"), "What is used. The platform must have a stock of it."),
        Field::required("day", Shape::Day, "When it is used."),
        Field::required("quantity", QUANTITY, "Units used. Rows for the same stock and day add up."),
    ];
    let start = vec![
        Field::required("vessel", Shape::Ref(ROW_OR_VESSEL), "A row of vessels, or one vessel such as PSV-2."),
        Field::optional("base", Shape::Ref("bases"), "Where it lies before its first trip. Its home, if left out."),
        Field::optional("fuel_t", TONNES, "The fuel that it then has. A full tank, if left out."),
    ];
    Form {
        barred_by_day: true,
        weekly: false,
        many_bases: true,
        base: vec![Field::default("turnaround_h", HOURS, 0, "Hours at the base just before every departure.")],
        platform: vec![
            Field::default("opens", Shape::Clock, "00:00", "The earliest start of a service on any day."),
            Field::default("closes", Shape::Clock, "24:00", "The latest start of a service on any day."),
            Field::default("service_h", HOURS, 0, "The length of a call, even one that unloads nothing."),
        ],
        vessel: vec![
            Field::required(
                "home",
                Shape::Ref("bases"),
                "The base where the vessel starts, and goes if it breaks down.",
            ),
            Field::required("capacity_t", TONNES, "The most that one trip can unload."),
            Field::required("cost_per_nm", COST, "The cost of each mile."),
            Field::default("day_rate", COST, 0, "The cost of each day on which the vessel sails a leg."),
            Field::optional("tank_t", TONNES, "The fuel that a full tank holds. There is no limit if left out."),
            Field::default("fuel_t_per_nm", number(0.0, 1e6), 0, "The fuel that each mile burns."),
            Field::default("refuel_h", HOURS, 0, "Hours that refuelling adds to a turnaround."),
            Field::default("max_legs_per_day", whole(0, 1_000), 8, "The most legs that the vessel sails in a day."),
        ],
        plan: vec![
            Field::required("products", table(product, 10_000), "What the bases supply, without limit."),
            Field::required("stocks", table(stock, MOST_ROWS), "The products that each platform takes."),
            Field::required("demands", table(demand, MOST_ROWS), "What each platform uses on each day."),
            Field::default(
                "vessel_starts",
                table(start, 2 * MOST_VESSELS),
                json!([]),
                "Vessels that do not start at home with a full tank.",
            ),
        ],
        trip: vec![
            Field::optional("refuel", Shape::Flag, "Whether the tank is filled first. If left out, when it has to be."),
            Field::derived("load", "The units of each product that the trip leaves with."),
            Field::derived("load_t", "The weight of that load."),
            Field::derived("fuel_t", "The fuel aboard at departure, for a vessel with a tank_t."),
        ],
        stop: vec![
            Field::optional("day", Shape::Day, "The day of the leg and its service. The earliest, if left out."),
            Field::optional("unload", map(Shape::Ref("products"), QUANTITY), "The units of each product unloaded."),
            Field::derived("unload_t", "The weight of what is unloaded."),
            Field::derived("fuel_t", "The fuel aboard on arrival, for a vessel with a tank_t."),
        ],
    }
}

pub fn read(setting: &Setting, plan: &Record, mistakes: &mut Mistakes) -> Replenishment {
    let rows: Vec<Vessel> = plan.rows("vessels").map(|row| vessel(row, mistakes)).collect();
    let product = |row: &Record| Product { id: row.text("id").to_owned(), weight_t: row.number("weight_t") };
    let mut read = Replenishment {
        site_hours: site_hours(plan, mistakes),
        vessels: setting.fleet.iter().filter_map(|vessel| rows.get(vessel.row).copied()).collect(),
        products: plan.rows("products").map(product).collect(),
        stocks: plan.rows("stocks").map(stock).collect(),
        stock_of: plan.rows("stocks").enumerate().filter_map(|(index, row)| Some((stock_key(row)?, index))).collect(),
        fixed: fixed_trips(setting, plan),
        voyages: Vec::new(),
    };
    plan.unique_rows("stocks", "platform and product", stock_key, mistakes);
    read.add_demands(setting, plan, mistakes);
    read.place_vessels(setting, plan, mistakes);
    if let Some(days) = setting.known_days().filter(|days| days * read.stocks.len() > MOST_STOCK_DAYS) {
        let stocks = read.stocks.len();
        let detail = format!("{stocks} stocks over {days} days pass the limit of {MOST_STOCK_DAYS} stock-days");
        mistakes.error(Code::TooLarge, "/stocks", detail);
    }
    if mistakes.is_clean() {
        read.warn_of_idle_stocks(setting, mistakes);
    }
    read
}

pub fn read_stop(stop: &Record) -> StopDetail {
    let entries = stop.get("unload").entries().iter();
    let unload = entries.filter_map(|(product, quantity)| Some((product.index()?, quantity.number())));
    StopDetail { day: stop.index("day"), unload: unload.collect() }
}

fn site_hours(plan: &Record, mistakes: &mut Mistakes) -> Vec<SiteHours> {
    let base =
        |row: &Record| SiteHours { turnaround_h: row.number("turnaround_h"), opens: 0.0, closes: 24.0, service_h: 0.0 };
    let mut site_hours: Vec<SiteHours> = plan.rows("bases").map(base).collect();
    for (row, _) in plan.rows("bases").zip(&site_hours).filter(|(_, base)| base.turnaround_h >= 24.0) {
        let detail = format!("no trip can leave {}: a turnaround and a leg must fit in one day", row.text("id"));
        mistakes.warn(Code::UnusualValue, row.at("turnaround_h"), detail);
    }
    for row in plan.rows("platforms") {
        let ((opens, closes), service_h) = (row.window((0.0, 24.0), mistakes), row.number("service_h"));
        if opens + service_h > 24.0 {
            let detail = format!("a service at {} cannot end on the day on which it starts", row.text("id"));
            mistakes.warn(Code::CannotBeServed, row.at("service_h"), detail);
        }
        site_hours.push(SiteHours { turnaround_h: 0.0, opens, closes, service_h });
    }
    site_hours
}

fn vessel(row: &Record, mistakes: &mut Mistakes) -> Vessel {
    let vessel = Vessel {
        home: row.index("home").unwrap_or(0),
        first_base: row.index("home").unwrap_or(0),
        first_burnt_t: 0.0,
        capacity_t: row.number("capacity_t"),
        cost_per_nm: row.number("cost_per_nm"),
        day_rate: row.number("day_rate"),
        tank_t: row.optional_number("tank_t"),
        fuel_t_per_nm: row.number("fuel_t_per_nm"),
        refuel_h: row.number("refuel_h"),
        max_legs_per_day: row.whole("max_legs_per_day"),
    };
    if vessel.tank_t.is_some() && vessel.fuel_t_per_nm == 0.0 {
        let detail = format!("{} has a tank but burns no fuel: give it a fuel_t_per_nm", row.text("id"));
        mistakes.warn(Code::NoEffect, row.at("tank_t"), detail);
    }
    vessel
}

fn stock(row: &Record) -> Stock {
    let (platform, product) = stock_key(row).unwrap_or_default();
    Stock {
        platform,
        product,
        holding_cost: row.number("holding_cost"),
        shortage_cost: row.number("shortage_cost"),
        initial: row.number("initial"),
        max: row.optional_number("max"),
        demands: Vec::new(),
    }
}

fn stock_key(row: &Record) -> Option<(usize, usize)> {
    row.index("platform").zip(row.index("product"))
}

fn fixed_trips(setting: &Setting, plan: &Record) -> Vec<Vec<FixedTrip>> {
    let mut fixed: Vec<Vec<FixedTrip>> = setting.fleet.iter().map(|_| Vec::new()).collect();
    for trip in plan.rows("fixed") {
        if let Some(trips) = trip.index("vessel").and_then(|vessel| fixed.get_mut(vessel)) {
            trips.push(FixedTrip {
                depart: trip.optional_number("depart"),
                first_day: trip.rows("stops").next().and_then(|stop| stop.index("day")),
                sites: trip.rows("stops").filter_map(|stop| stop.index("site")).collect(),
            });
        }
    }
    fixed
}

impl Replenishment {
    fn add_demands(&mut self, setting: &Setting, plan: &Record, mistakes: &mut Mistakes) {
        // A stock row that is unreadable or repeated is probably the very one that its demands would miss.
        let stocks_are_known = self.stock_of.len() == self.stocks.len()
            && !mistakes.errors.iter().any(|mistake| mistake.pointer == "/stocks");
        for row in plan.rows("demands") {
            let Some((platform, product)) = stock_key(row) else { continue };
            if let Some(stock) = self.stock_of.get(&(platform, product)) {
                self.stocks[*stock].demands.extend(row.index("day").map(|day| (day, row.number("quantity"))));
            } else if stocks_are_known
                && let (Some(site), Some(product)) = (setting.sites.all.get(platform), self.products.get(product))
            {
                let detail = format!("{} has no stock of {}: add a row for it to stocks", site.id, product.id);
                mistakes.error(Code::UnknownId, row.at("product"), detail);
            }
        }
    }

    /// One vessel's row stands over its whole row's, field by field.
    fn place_vessels(&mut self, setting: &Setting, plan: &Record, mistakes: &mut Mistakes) {
        plan.unique_rows("vessel_starts", "vessel", |row| row.index("vessel"), mistakes);
        let mut rows = Vec::from_iter(plan.rows("vessel_starts").filter_map(|row| Some((setting.named(row)?, row))));
        rows.sort_by_key(|(named, _)| !named.is_row);
        for (named, row) in rows {
            let (vessels, fuel_t) =
                (self.vessels.get_mut(named.vessels).unwrap_or_default(), row.optional_number("fuel_t"));
            let tanks = vessels.first().and_then(|vessel| vessel.tank_t).zip(fuel_t);
            if let Some((tank_t, fuel_t)) = tanks.filter(|(tank_t, fuel_t)| fuel_t > tank_t) {
                let detail = format!("{fuel_t} t is more than the tank holds, so the vessel starts with {tank_t} t");
                mistakes.warn(Code::UnusualValue, row.at("fuel_t"), detail);
            }
            for vessel in vessels {
                vessel.first_base = row.index("base").unwrap_or(vessel.first_base);
                vessel.first_burnt_t =
                    tanks.map_or(vessel.first_burnt_t, |(tank_t, fuel_t)| (tank_t - fuel_t).max(0.0));
            }
        }
    }

    fn warn_of_idle_stocks(&self, setting: &Setting, mistakes: &mut Mistakes) {
        for (index, stock) in self.stocks.iter().enumerate() {
            if stock.shortage_cost == 0.0 && !stock.demands.is_empty() {
                let name = self.stock_name(setting, stock);
                let detail = format!("a backlog of {name} costs nothing, so none will be delivered");
                mistakes.warn(Code::UnusualValue, format!("/stocks/{index}/shortage_cost"), detail);
            }
        }
    }

    /// A stock in a message: "diesel at Alpha".
    pub fn stock_name(&self, setting: &Setting, stock: &Stock) -> String {
        format!("{} at {}", self.products[stock.product].id, setting.sites.id(stock.platform))
    }
}
