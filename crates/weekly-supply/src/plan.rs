//! A weekly supply plan after reading and validation.

use super::weather::Weather;
use super::week::{Days, WEEKDAYS, named};
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::{Node, Record};
use offing_model::trip::Trip;

#[derive(Clone, Debug)]
pub struct WeeklySupply {
    /// The hour of the day at which every voyage leaves.
    pub departs: f64,
    pub turnaround_h: f64,
    pub departures: [usize; 7],
    /// Platform `i` is site `i + 1`.
    pub platforms: Vec<Platform>,
    /// One for each row of `vessels`.
    pub vessels: Vec<Vessel>,
    pub rules: Rules,
    pub robustness: Robustness,
}

#[derive(Clone, Copy, Debug)]
pub struct Platform {
    pub visits: usize,
    /// The deck that one visit takes, `load_factor` included.
    pub visit_m2: f64,
    pub service_h: f64,
    /// When it opens and closes, unless it never closes.
    pub hours: Option<(f64, f64)>,
    pub departure_days: Days,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vessel {
    pub deck_m2: f64,
    pub week_rate: f64,
    pub rates: Rates,
    pub days_available: usize,
}

/// All that the times and the cost of a voyage depend on in its vessel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rates {
    pub speed_kn: f64,
    pub sailing_per_h: f64,
    pub service_per_h: f64,
    pub waiting_per_h: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub min_voyage_days: usize,
    pub max_voyage_days: [usize; 7],
    pub min_stops: usize,
    pub max_stops: usize,
    pub distinct_visit_days: bool,
}

#[derive(Clone, Debug)]
pub struct Robustness {
    pub slack_h: f64,
    pub light_week_bonus: f64,
    pub shortfall_cost_per_m2: f64,
    pub extra_cost_per_m2: Option<f64>,
    pub weather: Weather,
}

/// A vessel with at most this many voyages earns the light-week bonus.
pub const LIGHT_WEEK: usize = 2;

/// What a trip may say of itself. The checker works out what it leaves out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sailing {
    pub day: Option<usize>,
    pub voyage_days: Option<usize>,
}

pub type WeeklyTrip = Trip<Sailing, ()>;

impl WeeklySupply {
    pub fn read(plan: &Record, mistakes: &mut Mistakes) -> Self {
        let base = plan.get("bases").items().first().unwrap_or(&Node::Bad).record();
        let (rules, robustness) = (plan.block("rules"), plan.block("robustness"));
        let load_factor = rules.number("load_factor");
        let read = Self {
            departs: base.number("departs"),
            turnaround_h: base.number("turnaround_h"),
            departures: by_weekday(base.get("departures")).map(|most| most.unwrap_or(0.0) as usize),
            platforms: plan.rows("platforms").map(|row| platform(row, load_factor, mistakes)).collect(),
            vessels: plan.rows("vessels").map(vessel).collect(),
            rules: read_rules(rules, mistakes),
            robustness: Robustness {
                slack_h: robustness.number("slack_h"),
                light_week_bonus: robustness.number("light_week_bonus"),
                shortfall_cost_per_m2: robustness.number("shortfall_cost_per_m2"),
                extra_cost_per_m2: robustness.optional_number("extra_cost_per_m2"),
                weather: Weather::read(robustness, mistakes),
            },
        };
        if mistakes.is_clean() {
            read.warn_of_platforms(plan, mistakes);
            read.warn_of_values(plan, mistakes);
        }
        read
    }

    pub fn platform(&self, site: usize) -> &Platform {
        &self.platforms[site - 1]
    }

    /// The moment at which the voyages of a weekday leave.
    pub fn departure(&self, day: usize) -> f64 {
        24.0 * day as f64 + self.departs
    }

    pub fn prices_shortfall(&self) -> bool {
        self.robustness.shortfall_cost_per_m2 > 0.0
    }

    /// A relaxation in which an earlier arrival is never worse.
    pub fn without_order(&self) -> Self {
        let mut plan = self.clone();
        (plan.rules.distinct_visit_days, plan.robustness.shortfall_cost_per_m2) = (false, 0.0);
        plan
    }

    fn warn_of_platforms(&self, plan: &Record, mistakes: &mut Mistakes) {
        let on_offer = plan.rows("vessels").filter(|row| row.whole("count") > 0);
        let largest = on_offer.map(|row| row.number("deck_m2")).fold(f64::NAN, f64::max);
        let closed = super::week::days_where(|day| self.departures[day] == 0);
        for (row, platform) in plan.rows("platforms").zip(&self.platforms) {
            let mut warn = |field: &str, cause: String| {
                mistakes.warn(Code::CannotBeServed, row.at(field), format!("{}: {cause}", row.text("id")));
            };
            if platform.visit_m2 > largest + 1e-9 {
                let cause = format!("a visit takes {:.1} m², and the largest deck has {largest}", platform.visit_m2);
                warn("deck_m2_per_week", cause);
            }
            if platform.hours.is_some_and(|(opens, closes)| opens + platform.service_h > closes + 1e-9) {
                warn("service_h", "its service is longer than its opening hours".into());
            }
            if platform.departure_days.count_ones() as usize > platform.visits {
                warn("departure_days", "it has more departure days than visits".into());
            } else if platform.departure_days & closed != 0 {
                warn("departure_days", format!("nothing leaves on {}", named(platform.departure_days & closed)));
            }
        }
    }

    fn warn_of_values(&self, plan: &Record, mistakes: &mut Mistakes) {
        let bonus = self.robustness.light_week_bonus;
        if let Some(row) = plan.rows("vessels").find(|row| row.number("week_rate") < bonus) {
            let detail = format!("the bonus is above the week_rate of {}, so chartering it pays", row.text("id"));
            mistakes.warn(Code::UnusualValue, "/robustness/light_week_bonus", detail);
        }
        let load_factor = plan.block("rules").number("load_factor");
        if !(1.0..=3.0).contains(&load_factor) {
            let detail = format!("load_factor is {load_factor}. It multiplies the cargo: 1.2 adds 20%");
            mistakes.warn(Code::UnusualValue, "/rules/load_factor", detail);
        }
    }
}

fn platform(row: &Record, load_factor: f64, mistakes: &mut Mistakes) -> Platform {
    let hours = row.window((0.0, 24.0), mistakes);
    let days = row.get("departure_days").items().iter().filter_map(weekday);
    Platform {
        visits: row.whole("visits_per_week"),
        visit_m2: load_factor * row.number("deck_m2_per_week") / row.number("visits_per_week"),
        service_h: row.number("service_h"),
        hours: (hours != (0.0, 24.0)).then_some(hours),
        departure_days: days.fold(0, |days, day| days | 1 << day),
    }
}

fn vessel(row: &Record) -> Vessel {
    Vessel {
        deck_m2: row.number("deck_m2"),
        week_rate: row.number("week_rate"),
        rates: Rates {
            speed_kn: row.number("speed_kn"),
            sailing_per_h: row.number("sailing_cost_per_h"),
            service_per_h: row.number("service_cost_per_h"),
            waiting_per_h: row.number("waiting_cost_per_h"),
        },
        days_available: row.whole("days_available"),
    }
}

fn read_rules(rules: &Record, mistakes: &mut Mistakes) -> Rules {
    let longest = longest_voyages(rules, mistakes);
    let (shortest, fewest, most) =
        (rules.number("min_voyage_days"), rules.number("min_stops"), rules.number("max_stops"));
    if longest.iter().all(|longest| *longest < shortest) {
        let detail = format!("min_voyage_days is {shortest}, which is above max_voyage_days");
        mistakes.error(Code::Inconsistent, rules.at("min_voyage_days"), detail);
    }
    if fewest > most {
        let detail = format!("min_stops is {fewest}, which is above max_stops ({most})");
        mistakes.error(Code::Inconsistent, rules.at("min_stops"), detail);
    }
    Rules {
        min_voyage_days: shortest as usize,
        max_voyage_days: longest.map(|days| days as usize),
        min_stops: fewest as usize,
        max_stops: most as usize,
        distinct_visit_days: rules.flag("distinct_visit_days"),
    }
}

fn longest_voyages(rules: &Record, mistakes: &mut Mistakes) -> [f64; 7] {
    let node = rules.get("max_voyage_days");
    let Node::Map(entries) = node else { return [node.number(); 7] };
    let longest = by_weekday(node);
    let missing = super::week::days_where(|day| longest[day].is_none());
    // A misspelt weekday has been reported, and is probably the one that is missing.
    if missing != 0 && entries.iter().all(|(key, _)| weekday(key).is_some()) {
        let detail = format!("max_voyage_days needs all seven weekdays, and lacks {}", named(missing));
        mistakes.error(Code::MissingField, rules.at("max_voyage_days"), detail);
    }
    longest.map(|days| days.unwrap_or(f64::NAN))
}

fn by_weekday(node: &Node) -> [Option<f64>; 7] {
    let on = |day| node.entries().iter().find(|(key, _)| weekday(key) == Some(day));
    std::array::from_fn(|day| on(day).map(|(_, value)| value.number()))
}

fn weekday(node: &Node) -> Option<usize> {
    WEEKDAYS.iter().position(|name| node.text() == Some(name))
}
