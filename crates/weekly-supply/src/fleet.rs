//! The vessels on offer as the solvers see them: classes of interchangeable vessels, and the weeks that each can sail.

use super::instance::SPARE_M2;
use super::plan::{LIGHT_WEEK, Vessel, WeeklySupply};
use super::week::{ALL_DAYS, Days};
use offing_model::setting::Setting;
use offing_planner::fleet::{self, Scope, VesselClass};

/// For each weekday, the length of the voyage that may leave on it, or 0.
pub type Lengths = [u8; 7];

#[derive(Clone, Debug)]
pub struct Class {
    /// Indices into the fleet.
    pub members: Vec<usize>,
    pub terms: Vessel,
    /// By site: whether it is not barred.
    pub may_call: Vec<bool>,
    /// The fixed trips of its one vessel.
    fixed: Lengths,
    bonus: f64,
    /// A voyage may be shorter than its slot in the week, and a slot may stay empty, so only weeks that cannot
    /// be extended are listed. A class that [`Self::pays_to_sail`] has them all.
    pub weeks: Vec<Lengths>,
    pub most_voyages: usize,
}

impl Class {
    /// What chartering one for this many further voyages adds to the cost of the fixed trips.
    pub fn charter(&self, voyages: usize) -> f64 {
        let cost = |voyages: usize| match voyages {
            0 => 0.0,
            1..=LIGHT_WEEK => self.terms.week_rate - self.bonus,
            _ => self.terms.week_rate,
        };
        let fixed = voyages_in(&self.fixed);
        cost(fixed + voyages) - cost(fixed)
    }

    /// Whether the bonus is above the rate, so that an idle vessel must not count as chartered.
    pub fn pays_to_sail(&self) -> bool {
        self.charter(1) < 0.0
    }

    /// Whether it may call at a site, and has the deck for a visit of `m2`.
    pub fn serves(&self, site: usize, m2: f64) -> bool {
        self.may_call[site] && m2 <= self.terms.deck_m2 + SPARE_M2
    }

    /// The voyage days that its fixed trips leave it.
    pub fn days_left(&self) -> usize {
        self.terms.days_available.saturating_sub(self.fixed.iter().map(|length| usize::from(*length)).sum())
    }

    /// Lists the weeks whose voyages from `day` on are still to be chosen.
    fn list_weeks(&mut self, week: Lengths, day: usize, shortest: u8, longest: &Lengths) {
        if day == 7 {
            let extends = |day: usize| {
                let mut longer = week;
                longer[day] = shortest.max(week[day] + 1);
                let same_cost = self.charter(voyages_in(&longer)) <= self.charter(voyages_in(&week));
                longer[day] <= longest[day] && same_cost && self.fits(&longer)
            };
            if voyages_in(&week) > 0 && (self.pays_to_sail() || !(0..7).any(extends)) {
                self.weeks.push(week);
            }
            return;
        }
        for length in (shortest..=longest[day]).chain([0]) {
            let mut next = week;
            next[day] = length;
            if self.fits(&next) {
                self.list_weeks(next, day + 1, shortest, longest);
            }
        }
    }

    fn fits(&self, week: &Lengths) -> bool {
        let mut busy: Days = 0;
        for (day, length) in week.iter().enumerate().chain(self.fixed.iter().enumerate()) {
            let run = ((1_u16 << length) - 1) << day;
            let days = (run | run >> 7) as Days & ALL_DAYS;
            if busy & days != 0 {
                return false;
            }
            busy |= days;
        }
        busy.count_ones() as usize <= self.terms.days_available
    }
}

pub fn voyages_in(week: &Lengths) -> usize {
    week.iter().filter(|length| **length > 0).count()
}

/// How alike two weeks are: the voyage days of the slots that they have in common.
pub fn shared_days(a: &Lengths, b: &Lengths) -> u8 {
    a.iter().zip(b).map(|(a, b)| a.min(b)).sum()
}

/// The classes of the vessels that can sail again. `taken` has each vessel's fixed trips.
pub fn classes(plan: &WeeklySupply, setting: &Setting, taken: &[Lengths], longest: &Lengths) -> Vec<Class> {
    let shared = fleet::classes(setting, Scope::ALL, |vessel, profile| {
        Some(profile.with((plan.vessels[setting.fleet[vessel].row], taken[vessel])))
    });
    let own = shared.into_iter().map(|VesselClass { profile, members }| {
        let ((terms, fixed), bonus) = (profile.terms, plan.robustness.light_week_bonus);
        let may_call = (0..setting.sites.all.len()).map(|site| profile.access.allows(site)).collect();
        let mut class = Class { members, terms, may_call, fixed, bonus, weeks: Vec::new(), most_voyages: 0 };
        class.list_weeks([0; 7], 0, plan.rules.min_voyage_days as u8, longest);
        class.most_voyages = class.weeks.iter().map(voyages_in).max().unwrap_or(0);
        class
    });
    own.filter(|class| !class.weeks.is_empty()).collect()
}
