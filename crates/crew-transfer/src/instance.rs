//! What is left to plan once the fixed trips are taken out, in the form that all the solvers work on.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::CrewProblem;
use super::parameters::PARAMETERS;
use super::plan::{BASE, CrewTransfer, Rules, VesselType};
use super::shift::Shift;
use offing_engine::EPSILON;
use offing_engine::paths::shortest_from_bases;
use offing_model::sites::Matrix;

/// More people than any plan has.
pub const EVERYONE: u32 = 1 << 30;

#[derive(Clone)]
pub struct Instance {
    pub days: Vec<Day>,
    pub rules: Rules,
    pub turnaround_h: f64,
    /// By site.
    pub setup_h: Vec<f64>,
    /// By site: going by way of it can shorten a leg, so a stop that moves nobody may pay.
    pub short_cut: Vec<bool>,
    pub has_short_cuts: bool,
    /// By site: the shortest way out from the base, and the shortest way home.
    pub radial_nm: Vec<(f64, f64)>,
    /// What the fixed trips cost, with the waiting of those whom they will move.
    pub fixed_cost: f64,
    nm: Arc<Matrix>,
}

#[derive(Clone)]
pub struct Day {
    /// By site. The base's asks for nobody.
    pub needs: Vec<Need>,
    pub shifts: Vec<Shift>,
    /// Some who are due are aboard trips that have left.
    pub has_people_at_sea: bool,
    /// For each such trip whose rest is settled: the platforms whose people it brings back, and when they can leave again.
    pub returns: Vec<(usize, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Way {
    Out,
    Home,
}

/// What one platform still needs on one day. People whom a later fixed trip will move are not counted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Need {
    pub demands: [Demand; 2],
    /// The plan speaks of it: it has a row of its own, or is that of the first day that is open.
    pub is_listed: bool,
    /// Service starts between these moments. A closed platform closes before it opens.
    pub opens: f64,
    pub closes: f64,
    /// How many of those who are due are at the base. The rest are on vessels at sea.
    pub at_base: u32,
    /// No trip that takes any of the rest can leave sooner.
    pub ready: f64,
}

/// The people who go one way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    /// Those who join the backlog on this day.
    pub request: u32,
    /// The most who may be left in it overnight. Below 0 if those kept for fixed trips already overfill the beds.
    pub room: i32,
    /// The most who can be in it when a vessel comes.
    pub most: u32,
}

impl Way {
    pub const BOTH: [Self; 2] = [Self::Out, Self::Home];
}

impl<T> Index<Way> for [T; 2] {
    type Output = T;

    fn index(&self, way: Way) -> &T {
        &self[way as usize]
    }
}

impl<T> IndexMut<Way> for [T; 2] {
    fn index_mut(&mut self, way: Way) -> &mut T {
        &mut self[way as usize]
    }
}

impl Need {
    /// Those who ask to go either way on this day.
    pub fn requests(&self) -> u32 {
        self.demands.iter().map(|demand| demand.request).sum()
    }

    pub fn may_have_people(&self) -> bool {
        self.demands.iter().any(|demand| demand.most > 0)
    }
}

impl Demand {
    /// The most who can be left overnight.
    pub fn most_left(&self) -> u32 {
        self.most.min(self.room.max(0) as u32)
    }

    /// Those of the day's requests who must be moved on that day.
    pub fn urgent(&self) -> u32 {
        (self.request as i32 - self.room).max(0) as u32
    }
}

impl Instance {
    pub fn new(problem: &CrewProblem) -> Self {
        let (plan, setting) = (&problem.plan, &problem.setting);
        let (nm, sites) = (setting.sites.matrix(), setting.sites.all.len());
        let outward = shortest_from_bases(1, sites, |from, to| nm.get(from, to));
        let homeward = if plan.lists_distances {
            shortest_from_bases(1, sites, |from, to| nm.get(to, from))
        } else {
            outward.clone()
        };
        let short_cut: Vec<bool> =
            (0..sites).map(|via| via != BASE && plan.lists_distances && is_short_cut(plan, &nm, via)).collect();
        let mut instance = Self {
            days: (0..setting.calendar.days())
                .map(|day| Day {
                    needs: needs(problem, day),
                    shifts: Vec::new(),
                    has_people_at_sea: false,
                    returns: Vec::new(),
                })
                .collect(),
            rules: plan.rules,
            turnaround_h: plan.turnaround_h,
            setup_h: plan.platforms.iter().map(|platform| platform.setup_h).collect(),
            has_short_cuts: short_cut.contains(&true),
            short_cut,
            radial_nm: outward.into_iter().zip(homeward).collect(),
            fixed_cost: 0.0,
            nm: Arc::new(nm),
        };
        let bookings = instance.bookings(problem);
        instance.fixed_cost = instance.booked_cost(problem, &bookings);
        instance.take_out_fixed_stops(&bookings);
        instance.limit_backlogs();
        instance.hold_back_those_at_sea(problem, &bookings);
        for day in 0..instance.days.len() {
            instance.days[day].shifts = instance.shifts(problem, &bookings, day, true);
        }
        instance
    }

    pub fn sites(&self) -> usize {
        self.setup_h.len()
    }

    pub fn platforms(&self) -> std::ops::Range<usize> {
        1..self.sites()
    }

    #[inline]
    pub fn nm(&self, from: usize, to: usize) -> f64 {
        self.nm.get(from, to)
    }

    /// A vessel that is at a site already sails no leg to it.
    #[inline]
    pub fn leg_h(&self, vessel: &VesselType, from: usize, to: usize) -> f64 {
        if from == to { 0.0 } else { self.nm(from, to) / vessel.speed_kn + self.rules.positioning_h }
    }

    #[inline]
    pub fn service_h(&self, site: usize, people: u32) -> f64 {
        let basket = self.rules.basket_size as u32;
        let lifts =
            if self.rules.whole_lifts { people.div_ceil(basket).into() } else { f64::from(people) / f64::from(basket) };
        self.setup_h[site] + self.rules.lift_h * lifts
    }

    /// No person adds less than this to a stop, on average.
    pub fn person_h(&self) -> f64 {
        self.rules.lift_h / self.rules.basket_size as f64
    }

    /// What each person costs who is left in a backlog overnight.
    pub fn night_cost(&self, way: Way) -> f64 {
        [self.rules.late_cost_per_day.unwrap_or(0.0), self.rules.waiting_cost_per_day][way]
    }

    /// Whether those who are not moved are still there on the next day.
    pub fn carries_over(&self, way: Way) -> bool {
        way == Way::Home || self.rules.late_cost_per_day.is_some()
    }

    /// The most people that a stop can move in `hours`, or nothing if its setup alone takes longer.
    #[inline]
    pub fn people_within(&self, site: usize, hours: f64) -> Option<u32> {
        let lifting_h = hours - self.setup_h[site] + EPSILON;
        let lifts = lifting_h / self.rules.lift_h.max(f64::MIN_POSITIVE);
        let lifts = if self.rules.whole_lifts { f64::from(lifts as u32) } else { lifts };
        (lifting_h >= 0.0).then_some((lifts * self.rules.basket_size as f64) as u32)
    }

    /// No stop of this shift at `site` moves more people than this, both ways together. `None` if it cannot stop there.
    pub fn most_moved(&self, day: usize, shift: &Shift, site: usize) -> Option<u32> {
        let (need, vessel) = (&self.days[day].needs[site], &shift.vessel);
        let [out_h, home_h] =
            [self.radial_nm[site].0, self.radial_nm[site].1].map(|nm| nm / vessel.speed_kn + self.rules.positioning_h);
        let within = |arrives: f64, back: f64, left_h: f64| {
            let start = need.opens.max(arrives);
            self.people_within(site, (back - start).min(left_h) - home_h).filter(|_| start <= need.closes + EPSILON)
        };
        let fresh = shift.spells.iter().map(|(from, until)| within(from + out_h, *until, vessel.max_trip_h - out_h));
        let at_sea = shift.underway.iter().map(|own| {
            let leg_h = if self.has_short_cuts { 0.0 } else { self.leg_h(vessel, own.site, site) };
            within(own.free + leg_h, own.due, f64::INFINITY)
        });
        fresh.chain(at_sea).flatten().max().filter(|_| shift.may_stop(site))
    }

    /// One vessel's legs, stops and turnarounds take no longer than this.
    pub fn hours_of(&self, shift: &Shift) -> f64 {
        let whole = [(shift.opens(), shift.closes())];
        let spells = if shift.underway.is_none() { &shift.spells[..] } else { &whole };
        spells.iter().map(|(from, until)| until - from + self.turnaround_h + 10.0 * EPSILON).sum()
    }

    pub fn can_stop(&self, day: usize, site: usize) -> bool {
        self.days[day].shifts.iter().any(|shift| self.most_moved(day, shift, site).is_some())
    }

    /// The platforms at which some best schedule may stop on a day.
    pub fn worth_a_stop(&self, day: usize) -> impl Iterator<Item = usize> {
        let needs = &self.days[day].needs;
        let has_use = move |site: usize| needs[site].may_have_people() || self.short_cut[site];
        self.platforms().filter(move |site| has_use(*site) && self.can_stop(day, *site))
    }

    /// No schedule costs as much, even one that leaves everybody where they are.
    pub fn ceiling(&self) -> f64 {
        let (mut ceiling, mut asked) = (self.fixed_cost + 1.0, [0.0; 2]);
        for day in &self.days {
            for way in Way::BOTH {
                asked[way] += day.needs.iter().map(|need| f64::from(need.demands[way].request)).sum::<f64>();
                ceiling += self.night_cost(way) * asked[way];
            }
            for Shift { vessel, members, .. } in &day.shifts {
                let hours = 26.0 * vessel.sailing_cost_per_h.max(vessel.service_cost_per_h);
                ceiling += members.len() as f64 * (vessel.day_rate + hours);
            }
            for (shift, own) in day.shifts.iter().filter_map(|shift| Some((shift, shift.underway.as_ref()?))) {
                ceiling += shift.vessel.sailing_cost_per_h * self.leg_h(&shift.vessel, own.site, BASE);
            }
        }
        ceiling
    }

    /// Works out how large each backlog can be.
    fn limit_backlogs(&mut self) {
        let mut left = vec![[0; 2]; self.sites()];
        for day in &mut self.days {
            for (need, left) in day.needs.iter_mut().zip(&mut left) {
                for (demand, left) in need.demands.iter_mut().zip(left) {
                    demand.most = *left + demand.request;
                    *left = demand.most_left();
                }
            }
        }
    }
}

fn needs(problem: &CrewProblem, day: usize) -> Vec<Need> {
    let (plan, calendar) = (&problem.plan, &problem.setting.calendar);
    let [has_begun, is_over] = [day, day + 1].map(|day| problem.setting.past.is_over(calendar.midnight(day)));
    let needs = plan.platforms.iter().enumerate().map(|(site, platform)| {
        let asked = plan.transfer(site, day);
        let demand = |asked: usize, at_start: usize, room: usize| Demand {
            request: (asked + if day == 0 { at_start } else { 0 }) as u32,
            room: room as i32,
            most: 0,
        };
        // A day that is over breaks no rule: those who wait have beds, and those who were due are late or no longer due.
        let out = match plan.rules.late_cost_per_day {
            None if is_over => Demand::default(),
            None => demand(asked.deliver, platform.ashore_at_start, 0),
            Some(_) => demand(asked.deliver, platform.ashore_at_start, EVERYONE as usize),
        };
        let beds = if is_over { EVERYONE as usize } else { platform.beds };
        Need {
            demands: [out, demand(asked.pick_up, platform.waiting_at_start, beds)],
            is_listed: day == 0 || has_begun || asked.row.is_some(),
            opens: calendar.at(day, asked.window.0),
            closes: if asked.closed { f64::NEG_INFINITY } else { calendar.at(day, asked.window.1) },
            at_base: EVERYONE,
            ready: f64::NEG_INFINITY,
        }
    });
    needs.collect()
}

fn is_short_cut(plan: &CrewTransfer, nm: &Matrix, via: usize) -> bool {
    let sites = plan.platforms.len();
    // The extra leg's positioning is worth this many miles to the slowest vessel.
    let detour_nm = plan.rules.positioning_h * plan.vessels.iter().map(|vessel| vessel.speed_kn).fold(1e3, f64::min);
    let shortens = |from, to| nm.get(from, via) + nm.get(via, to) + detour_nm < nm.get(from, to) - 1e-12;
    sites > PARAMETERS.sites_searched_for_short_cuts || (0..sites).any(|from| (0..sites).any(|to| shortens(from, to)))
}
