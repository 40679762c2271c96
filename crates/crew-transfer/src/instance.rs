//! What is left to plan once the fixed trips are taken out, in the form that all the solvers work on.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::plan::{BASE, CrewTransfer, Rules, VesselType};
use super::{CrewProblem, CrewTrip};
use offing_engine::EPSILON;
use offing_engine::paths::shortest_from_bases;
use offing_model::sites::Matrix;

/// With more sites than this, listed distances are not searched for short cuts: any platform may be one.
const MOST_SITES_SEARCHED: usize = 300;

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
    /// What the fixed trips cost, with the waiting of those whom they will fetch.
    pub fixed_cost: f64,
    nm: Arc<Matrix>,
}

#[derive(Clone)]
pub struct Day {
    /// By site. The base's asks for nobody.
    pub needs: Vec<Need>,
    pub shifts: Vec<Shift>,
}

/// What one platform still needs on one day. People whom a later fixed trip will fetch are not counted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Need {
    pub deliver: u32,
    /// People who join those waiting.
    pub request: u32,
    /// The most who may be left waiting. Below 0 if those kept for fixed trips already overfill the beds.
    pub beds: i32,
    /// The most who can be waiting when a vessel comes.
    pub most_waiting: u32,
    /// Service starts between these moments. A closed platform closes before it opens.
    pub opens: f64,
    pub closes: f64,
}

/// Vessels that are interchangeable on one day.
#[derive(Clone, Debug)]
pub struct Shift {
    /// Its day rate and trips are what the fixed trips leave.
    pub vessel: VesselType,
    /// Indices into the fleet.
    pub members: SmallVec<[usize; 2]>,
    /// The spells between fixed trips: the earliest departure and the latest return of each.
    pub spells: SmallVec<[(f64, f64); 1]>,
    /// The platforms that its fixed trips stop at.
    pub barred: Vec<usize>,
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
                .map(|day| Day { needs: needs(problem, day), shifts: Vec::new() })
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
        instance.form_shifts(problem);
        instance.take_out_fixed_stops(problem);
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

    #[inline]
    pub fn leg_h(&self, vessel: &VesselType, from: usize, to: usize) -> f64 {
        self.nm(from, to) / vessel.speed_kn + self.rules.positioning_h
    }

    #[inline]
    pub fn service_h(&self, site: usize, people: u32) -> f64 {
        let basket = self.rules.basket_size as u32;
        let lifts =
            if self.rules.whole_lifts { people.div_ceil(basket).into() } else { f64::from(people) / f64::from(basket) };
        self.setup_h[site] + self.rules.lift_h * lifts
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
        let in_spell = |(from, until): &(f64, f64)| {
            let start = need.opens.max(from + out_h);
            let hours = (until - start).min(vessel.max_trip_h - out_h) - home_h;
            self.people_within(site, hours).filter(|_| start <= need.closes + EPSILON)
        };
        shift.spells.iter().filter_map(in_spell).max().filter(|_| !shift.barred.contains(&site))
    }

    pub fn can_stop(&self, day: usize, site: usize) -> bool {
        self.days[day].shifts.iter().any(|shift| self.most_moved(day, shift, site).is_some())
    }

    /// The platforms at which some best schedule may stop on a day.
    pub fn worth_a_stop(&self, day: usize) -> impl Iterator<Item = usize> {
        let needs = &self.days[day].needs;
        let has_use = move |site: usize| needs[site].deliver + needs[site].most_waiting > 0 || self.short_cut[site];
        self.platforms().filter(move |site| has_use(*site) && self.can_stop(day, *site))
    }

    /// Works out `most_waiting` from the requests and the beds.
    fn limit_backlogs(&mut self) {
        let mut left = vec![0; self.sites()];
        for day in &mut self.days {
            for (need, left) in day.needs.iter_mut().zip(&mut left) {
                need.most_waiting = *left + need.request;
                *left = need.most_waiting.min(need.beds.max(0) as u32);
            }
        }
    }

    fn form_shifts(&mut self, problem: &CrewProblem) {
        let (plan, setting) = (&problem.plan, &problem.setting);
        let mut fixed = FxHashMap::<(usize, usize), Vec<&CrewTrip>>::default();
        for trip in &problem.fixed {
            fixed.entry((trip.detail.unwrap_or(0), trip.vessel)).or_default().push(trip);
        }
        let mut alike: Vec<(VesselType, Vec<usize>)> = Vec::new();
        for (index, vessel) in setting.fleet.iter().map(|vessel| plan.vessels[vessel.row]).enumerate() {
            match alike.iter_mut().find(|(other, _)| *other == vessel) {
                Some((_, members)) => members.push(index),
                None => alike.push((vessel, vec![index])),
            }
        }
        for day in 0..self.days.len() {
            let Need { opens, closes, .. } = self.days[day].needs[BASE];
            let spells = smallvec![((opens + plan.turnaround_h).max(setting.not_before), closes)];
            let mut shifts = Vec::new();
            for (vessel, members) in &alike {
                let mut free = Shift {
                    vessel: *vessel,
                    members: SmallVec::new(),
                    spells: SmallVec::clone(&spells),
                    barred: Vec::new(),
                };
                for member in members {
                    match fixed.get_mut(&(day, *member)) {
                        Some(trips) => {
                            shifts.push(self.around(Shift { members: smallvec![*member], ..free.clone() }, trips))
                        }
                        None => free.members.push(*member),
                    }
                }
                shifts.push(free);
            }
            shifts.retain_mut(|shift| {
                shift.spells.retain(|(from, until)| *from <= *until + EPSILON);
                shift.members.len() * shift.spells.len() * shift.vessel.seats * shift.vessel.max_trips_per_day > 0
            });
            self.days[day].shifts = shifts;
        }
    }

    /// What one vessel's fixed trips leave of its day. Their cost goes into `fixed_cost`.
    fn around(&mut self, mut shift: Shift, trips: &mut [&CrewTrip]) -> Shift {
        let span = |trip: &CrewTrip| {
            (trip.depart.unwrap_or(0.0), trip.stops.last().and_then(|stop| stop.arrive).unwrap_or(0.0))
        };
        trips.sort_by(|a, b| span(a).0.total_cmp(&span(b).0));
        let vessel = shift.vessel;
        self.fixed_cost += std::mem::take(&mut shift.vessel.day_rate);
        shift.vessel.max_trips_per_day = vessel.max_trips_per_day.saturating_sub(trips.len());
        for trip in trips {
            let ((from, until), (depart, back)) = (shift.spells.pop().unwrap_or_default(), span(trip));
            shift
                .spells
                .extend([(from, until.min(depart - self.turnaround_h)), (from.max(back + self.turnaround_h), until)]);
            shift.barred.extend(trip.calls().iter().map(|stop| stop.site));
            let mut previous = BASE;
            for stop in &trip.stops {
                let service_h = self.service_h(stop.site, (stop.detail.deliver + stop.detail.pick_up) as u32);
                let leg_h = self.leg_h(&vessel, std::mem::replace(&mut previous, stop.site), stop.site);
                self.fixed_cost += vessel.sailing_cost_per_h * leg_h + vessel.service_cost_per_h * service_h;
            }
        }
        shift
    }

    /// A fixed stop takes the latest requests first. Those whom it takes from earlier days must be left waiting for it.
    fn take_out_fixed_stops(&mut self, problem: &CrewProblem) {
        let mut fetched = vec![Vec::new(); self.days.len()];
        for trip in &problem.fixed {
            let day = trip.detail.unwrap_or(0);
            for stop in trip.calls() {
                self.days[day].needs[stop.site].deliver -= stop.detail.deliver as u32;
                fetched[day].push((stop.site, stop.detail.pick_up as u32));
            }
        }
        let mut kept = vec![0; self.sites()];
        for (day, fetched) in self.days.iter_mut().zip(fetched).rev() {
            for (need, kept) in day.needs.iter_mut().zip(&kept) {
                need.beds -= *kept as i32;
                self.fixed_cost += self.rules.waiting_cost_per_day * f64::from(*kept);
            }
            fetched.into_iter().for_each(|(site, people)| kept[site] += people);
            for (need, kept) in day.needs.iter_mut().zip(&mut kept) {
                let taken = need.request.min(*kept);
                (need.request, *kept) = (need.request - taken, *kept - taken);
            }
        }
        self.limit_backlogs();
    }
}

fn needs(problem: &CrewProblem, day: usize) -> Vec<Need> {
    let (plan, calendar) = (&problem.plan, &problem.setting.calendar);
    let needs = plan.platforms.iter().enumerate().map(|(site, platform)| {
        let asked = plan.transfer(site, day);
        Need {
            deliver: asked.deliver as u32,
            request: (asked.pick_up + if day == 0 { platform.waiting_at_start } else { 0 }) as u32,
            beds: platform.beds as i32,
            most_waiting: 0,
            opens: calendar.at(day, asked.window.0),
            closes: if asked.closed { f64::NEG_INFINITY } else { calendar.at(day, asked.window.1) },
        }
    });
    needs.collect()
}

fn is_short_cut(plan: &CrewTransfer, nm: &Matrix, via: usize) -> bool {
    let sites = plan.platforms.len();
    // The extra leg's positioning is worth this many miles to the slowest vessel.
    let detour_nm = plan.rules.positioning_h * plan.vessels.iter().map(|vessel| vessel.speed_kn).fold(1e3, f64::min);
    let shortens = |from, to| nm.get(from, via) + nm.get(via, to) + detour_nm < nm.get(from, to) - 1e-12;
    sites > MOST_SITES_SEARCHED || (0..sites).any(|from| (0..sites).any(|to| shortens(from, to)))
}
