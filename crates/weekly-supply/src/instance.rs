//! What is left to plan once the fixed trips are taken out, in the terms that all solvers share.

use smallvec::SmallVec;

use super::fleet::{Class, Lengths, classes};
use super::plan::{Rates, WeeklySupply, WeeklyTrip};
use super::weather::Passage;
use super::week::{ALL_DAYS, Days, days_where, each, has};
use offing_engine::paths::shortest_from_bases;
use offing_engine::{EPSILON, effort};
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
    pub classes: Vec<Class>,
    /// The departures that each day still has room for.
    pub departures: [usize; 7],
    /// The longest voyage that may leave on each day, or 0.
    pub longest: Lengths,
    /// In the search for the nearest schedule, the cost of each platform that is short of its visits.
    pub unmet_cost: Option<f64>,
    /// How many of those are so in every schedule. They are not among the wanting.
    pub left_out: usize,
    pub is_pooled: bool,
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
    pub class: usize,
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
        let classes = classes(plan, setting, &taken, &longest);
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
        Self {
            plan,
            setting,
            miles,
            needs,
            wanting,
            classes,
            departures,
            longest,
            unmet_cost: None,
            left_out: 0,
            is_pooled: false,
        }
    }

    /// A relaxation in which all voyages leave on the first day, and vessels lend it all the slots of their weeks.
    /// `plan` is this one without the rules that need to know the day or the order of the stops.
    pub fn pooled(&self, plan: &'a WeeklySupply) -> Self {
        let (mut departures, mut longest) = ([0; 7], [0; 7]);
        (departures[0], longest[0]) = (self.departures.iter().sum(), self.longest_voyage());
        let needs = self.needs.iter().map(|need| Need { patterns: vec![1], days: 1, ..*need }).collect();
        let (wanting, classes) = (self.wanting.clone(), self.classes.clone());
        Self { plan, needs, wanting, classes, departures, longest, is_pooled: true, ..*self }
    }

    /// Lets platforms go short at a cost each, and leaves out those that no voyage can call at.
    pub fn allow_unmet(&mut self, cost: f64) {
        let before = self.wanting.len();
        for (site, need) in self.needs.iter_mut().enumerate().filter(|(_, need)| need.visits > 0) {
            let is_open = need.hours.is_none_or(|(opens, closes)| opens + need.service_h <= closes + EPSILON);
            let is_served = self.classes.iter().any(|class| class.serves(site, need.m2));
            if !is_open || !is_served || need.patterns.is_empty() || self.plan.rules.max_stops == 0 {
                (need.visits, need.days, need.patterns) = (0, 0, Vec::new());
            }
        }
        self.wanting.retain(|site| self.needs[*site].visits > 0);
        (self.unmet_cost, self.left_out) = (Some(cost), before - self.wanting.len());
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
        effort::spend(self.plan.robustness.weather.draws().len() * (50 + 80 * stops.len()));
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

    pub fn round_trip(&self, site: usize) -> f64 {
        self.out[site] + self.home[site]
    }

    /// Whether some site is nearer by way of others.
    pub fn has_shortcuts(&self) -> bool {
        (1..self.out.len()).any(|site| self.round_trip(site) < self.legs.get(0, site) + self.legs.get(site, 0) - 1e-6)
    }
}
