//! What is left to plan once the fixed trips are taken out, in the terms that all solvers share.

use smallvec::SmallVec;

use super::fleet::{Kind, Lengths, kinds};
use super::plan::{Rates, WeeklySupply, WeeklyTrip};
use super::weather::Passage;
use super::week::{ALL_DAYS, Days, days_where, each, has};
use offing_engine::EPSILON;
use offing_engine::paths::shortest_from_bases;
use offing_model::setting::Setting;
use offing_model::sites::Matrix;

/// The sites of a voyage in visiting order, without the base.
pub type Stops = SmallVec<[u16; 8]>;

/// What a deck forgives: rounding error in a sum of loads.
pub const SPARE_M2: f64 = 1e-7;

pub struct Instance<'a> {
    pub plan: &'a WeeklySupply,
    pub setting: &'a Setting,
    pub miles: &'a Miles,
    /// By site. The base needs nothing.
    pub needs: Vec<Need>,
    /// The sites that still need a visit.
    pub wanting: Vec<usize>,
    pub kinds: Vec<Kind>,
    /// The departures that each day still has room for.
    pub departures: [usize; 7],
    /// The longest voyage that may leave on each day, or 0.
    pub longest: Lengths,
}

#[derive(Clone, Debug, Default)]
pub struct Need {
    /// The visits that no fixed trip makes.
    pub visits: usize,
    pub m2: f64,
    pub service_h: f64,
    pub hours: Option<(f64, f64)>,
    /// The sets of days on which those visits may leave.
    pub patterns: Vec<Days>,
    /// The days of all those patterns.
    pub days: Days,
    /// The days on which fixed trips leave for it, and those on which they serve it.
    pub fixed_days: Days,
    pub fixed_service_days: Days,
}

/// A voyage on its day.
#[derive(Clone, Debug)]
pub struct Departure {
    pub day: usize,
    pub stops: Stops,
}

/// One chartered vessel's week.
#[derive(Clone, Debug)]
pub struct Charter {
    pub kind: usize,
    pub departures: Vec<Departure>,
}

/// The hours and the planned cost of a voyage. Neither depends on its day.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    pub hours: f64,
    pub cost: f64,
}

impl<'a> Instance<'a> {
    /// `fixed` have their days, lengths and times.
    pub fn new(plan: &'a WeeklySupply, setting: &'a Setting, miles: &'a Miles, fixed: &[WeeklyTrip]) -> Self {
        let is_past = |day: usize| plan.departure(day) < setting.not_before - 1e-6;
        let mut departures: [usize; 7] = std::array::from_fn(|day| if is_past(day) { 0 } else { plan.departures[day] });
        let mut needs = vec![Need::default(); plan.platforms.len() + 1];
        let mut taken = vec![[0; 7]; setting.fleet.len()];
        for trip in fixed {
            let day = trip.detail.day.unwrap_or(0);
            departures[day] = departures[day].saturating_sub(1);
            taken[trip.vessel][day] = trip.detail.voyage_days.unwrap_or(0) as u8;
            for stop in trip.calls() {
                needs[stop.site].fixed_days |= 1 << day;
                needs[stop.site].fixed_service_days |= 1 << (day_at(stop.start.unwrap_or(0.0)) % 7);
            }
        }
        let longest: Lengths = std::array::from_fn(|day| {
            let longest = plan.rules.max_voyage_days[day].min(7);
            if departures[day] > 0 && longest >= plan.rules.min_voyage_days { longest as u8 } else { 0 }
        });
        let terms = setting.fleet.iter().map(|vessel| plan.vessels[vessel.row]);
        let kinds = kinds(plan, terms.zip(taken), &longest);
        let open = days_where(|day| longest[day] > 0);
        for (need, platform) in needs[1..].iter_mut().zip(&plan.platforms) {
            let patterns = spread_patterns(platform.visits, platform.departure_days | need.fixed_days);
            need.patterns = patterns.map(|days| days & !need.fixed_days).filter(|days| days & !open == 0).collect();
            need.days = need.patterns.iter().fold(0, |all, days| all | days);
            need.visits = platform.visits.saturating_sub(need.fixed_days.count_ones() as usize);
            (need.m2, need.service_h, need.hours) = (platform.visit_m2, platform.service_h, platform.hours);
        }
        let wanting: Vec<usize> = (1..needs.len()).filter(|site| needs[*site].visits > 0).collect();
        let most = wanting.len().min(setting.fleet.len());
        let departures = std::array::from_fn(|day| if has(open, day) { departures[day].min(most) } else { 0 });
        Self { plan, setting, miles, needs, wanting, kinds, departures, longest }
    }

    #[inline]
    pub fn nm(&self, from: usize, to: usize) -> f64 {
        self.miles.legs.get(from, to)
    }

    /// When service starts, for an arrival. Both are hours after departure.
    #[inline]
    pub fn start(&self, site: usize, arrive: f64) -> f64 {
        let need = &self.needs[site];
        let Some((opens, closes)) = need.hours else { return arrive };
        // The first day whose last possible start has not passed. The shift keeps the truncated number positive.
        let late_h = arrive + self.plan.departs + need.service_h - closes - EPSILON;
        let day = 1_000_000 - (1e6 - late_h / 24.0) as i64;
        let day = day + i64::from(late_h > 24.0 * day as f64);
        arrive.max(24.0 * day as f64 + opens - self.plan.departs)
    }

    /// Sails a voyage. `served` sees each site, and the days from departure to the start of its service.
    pub fn sail(
        &self,
        rates: &Rates,
        stops: impl Iterator<Item = u16>,
        mut served: impl FnMut(usize, usize),
    ) -> Timing {
        let (mut at, mut now, mut nm, mut service_h) = (0, 0.0, 0.0, 0.0);
        for site in stops.map(usize::from) {
            let start = self.start(site, now + self.nm(at, site) / rates.speed_kn);
            served(site, day_at(self.plan.departs + start));
            nm += self.nm(at, site);
            service_h += self.needs[site].service_h;
            (at, now) = (site, start + self.needs[site].service_h);
        }
        let (hours, sailing_h) = (now + self.nm(at, 0) / rates.speed_kn, (nm + self.nm(at, 0)) / rates.speed_kn);
        let waiting_h = (hours - sailing_h - service_h).max(0.0);
        let cost = rates.sailing_per_h * sailing_h + rates.service_per_h * service_h + rates.waiting_per_h * waiting_h;
        Timing { hours, cost }
    }

    pub fn timing(&self, rates: &Rates, stops: &[u16]) -> Timing {
        self.sail(rates, stops.iter().copied(), |_, _| {})
    }

    /// The most hours from departure to return in a voyage of so many days.
    pub fn hours_in(&self, length: u8) -> f64 {
        24.0 * f64::from(length) - self.plan.turnaround_h - self.plan.robustness.slack_h + EPSILON
    }

    pub fn length(&self, hours: f64) -> u8 {
        (self.plan.rules.min_voyage_days as u8..8).find(|length| hours <= self.hours_in(*length)).unwrap_or(8)
    }

    pub fn longest_voyage(&self) -> u8 {
        self.longest.into_iter().max().unwrap_or(0)
    }

    pub fn shortfall_cost(&self, rates: &Rates, stops: &[u16], length: u8) -> f64 {
        if !self.plan.prices_shortfall() {
            return 0.0;
        }
        let sites: Vec<usize> = stops.iter().map(|site| usize::from(*site)).collect();
        let passage = Passage::new(self.plan, rates.speed_kn, &sites, length.into(), |from, to| self.nm(from, to));
        passage.expected_shortfall_m2() * self.plan.robustness.shortfall_cost_per_m2
    }

    pub fn visits(&self) -> usize {
        self.needs.iter().map(|need| need.visits).sum()
    }

    pub fn cargo_m2(&self) -> f64 {
        self.needs.iter().map(|need| need.m2 * need.visits as f64).sum()
    }
}

/// The day, from 0, that holds a moment.
#[inline]
pub fn day_at(moment: f64) -> usize {
    ((moment + EPSILON) / 24.0) as usize
}

/// The sets of `visits` days that hold `required` and are spread round the week, judged by the gaps between them.
pub fn spread_patterns(visits: usize, required: Days) -> impl Iterator<Item = Days> {
    (1..=ALL_DAYS).filter(move |days| {
        let gap = |day: usize| (1..7).find(|gap| has(*days, (day + gap) % 7)).unwrap_or(7);
        let is_even = |day: usize| match visits {
            2 => gap(day) >= 3,
            3 => gap(day) <= 3,
            4 => gap(day) + gap((day + gap(day)) % 7) <= 4,
            5 => gap(day) <= 2,
            _ => true,
        };
        days.count_ones() as usize == visits && days & required == required && each(*days).all(is_even)
    })
}

/// The legs, and the shortest ways between the base and each site, which need not be the direct legs.
pub struct Miles {
    legs: Matrix,
    pub out: Vec<f64>,
    pub home: Vec<f64>,
}

impl Miles {
    pub fn new(setting: &Setting) -> Self {
        let (legs, sites) = (setting.sites.matrix(), setting.sites.all.len());
        let out = shortest_from_bases(1, sites, |from, to| legs.get(from, to));
        let home = shortest_from_bases(1, sites, |from, to| legs.get(to, from));
        Self { legs, out, home }
    }
}
