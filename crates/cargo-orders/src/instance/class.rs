//! Like vessels at one speed, with what they cost.

use std::ops::Range;
use std::sync::Arc;

use super::calendar::OwnClosures;
use super::{Job, UnderWay};
use crate::plan::{CargoPlan, Ship};
use crate::timing::Period;
use offing_engine::EPSILON;
use offing_model::schedule::TimedTrip;
use offing_planner::fleet::{self, Access, Profile, Scope, VesselClass};
use offing_planner::problem::Problem;

/// A group of vessels that can stand in for one another, at one of their speeds. Rates are weighted by `alpha`.
///
/// A trip costs `per_trip`, `per_h` for each hour at sea, `per_service_h` for each hour of service, `per_nm` and
/// `per_t_nm` for its legs, and the fuel above the chord.
#[derive(Clone, Default)]
pub struct Class {
    pub group: usize,
    pub vessels: Vec<usize>,
    pub speed_kn: f64,
    pub h_per_nm: f64,
    pub capacity_t: f64,
    /// The room for each of a job's `amounts`.
    pub room: Vec<f64>,
    /// What is left of each vessel's `max_trips`.
    pub trips: usize,
    pub max_trip_h: f64,
    /// When the vessels are first at the base, and the later periods in which fixed trips or outages take them.
    pub ready: f64,
    pub taken: Vec<(f64, f64)>,
    /// Paid once for each vessel that sails. It is 0 where a fixed trip pays it.
    pub hire_cost: f64,
    pub per_trip: f64,
    /// The cost of an hour of waiting, fuel included.
    pub per_h: f64,
    /// What an hour of service, and a mile when empty, cost beyond as long a wait. Either may be below 0.
    pub per_service_h: f64,
    pub per_nm: f64,
    /// What a tonne adds to a mile, on the chord of the concave fuel curve: never too much, and exact when full.
    pub per_t_nm: f64,
    /// The most by which the chord understates the cost of a mile.
    pub chord_error: f64,
    /// The trip whose rest it sails, if it is one under way.
    pub under_way: Option<Arc<UnderWay>>,
    /// The group of the trip that its one vessel is on. `ready` is then only the soonest that it can be back.
    pub follows: Option<usize>,
    pub(super) closures: Arc<OwnClosures>,
    /// `None` if it may stop anywhere.
    access: Option<Access>,
    lightship_t: f64,
    /// Fuel costs this times displacement to the power of 2/3, each mile.
    pub burn: f64,
}

/// What sets a cargo vessel apart, besides what sets any vessel apart.
#[derive(Clone, PartialEq)]
struct Terms {
    ship: Ship,
    closures: Arc<OwnClosures>,
    follows: Option<usize>,
}

/// The classes of the trips under way and of the vessels that may still sail, and the classes of each group.
/// `timed` is the problem's least schedule.
pub fn classes(
    problem: &Problem<CargoPlan>,
    timed: &[TimedTrip],
    under_way: Vec<UnderWay>,
    jobs: usize,
) -> (Vec<Class>, Vec<Range<usize>>) {
    let (plan, setting) = (&problem.plan, &problem.setting);
    let mut rests = vec![None; under_way.len()];
    let describe = |vessel: usize, mut profile: Profile<()>| {
        let follows = under_way.iter().position(|trip| trip.vessel == vessel);
        let closures = Arc::new(OwnClosures::new(plan, setting.fleet.len(), vessel));
        let mut terms = Terms { ship: plan.ships[setting.fleet[vessel].row].clone(), closures, follows };
        let fixed = problem.fixed.iter().zip(timed).filter(|(trip, _)| trip.vessel == vessel);
        let mut periods: Vec<_> = fixed.map(|(_, timed)| (timed.depart - timed.turnaround_h, timed.home())).collect();
        if let Some(group) = follows {
            rests[group] = Some(profile.clone().with(terms.clone()));
            periods.push((f64::NEG_INFINITY, under_way[group].soonest_home));
        }
        periods.iter().for_each(|(from, until)| profile.book(*from, *until));
        profile.free.retain(|(from, until)| *until >= setting.not_before.max(from + plan.turnaround_h) - EPSILON);
        let trips = terms.ship.max_trips.unwrap_or(usize::MAX).saturating_sub(periods.len());
        terms.ship.max_trips = Some(trips.min(jobs));
        terms.ship.hire_cost *= f64::from(periods.is_empty());
        (trips > 0 && !profile.free.is_empty()).then(|| profile.with(terms))
    };
    let like = fleet::classes(setting, Scope::ALL, describe);
    let rests = under_way.into_iter().zip(rests.into_iter().flatten()).enumerate();
    let mut classes: Vec<Class> =
        rests.map(|(group, (trip, profile))| Class::of_rest(plan, group, trip, profile)).collect();
    let mut groups: Vec<_> = (0..classes.len()).map(|class| class..class + 1).collect();
    for like in like {
        let speeds = &like.profile.terms.ship.speeds_kn;
        classes.extend(speeds.iter().map(|speed_kn| Class::new(plan, groups.len(), &like, *speed_kn)));
        groups.push(classes.len() - speeds.len()..classes.len());
    }
    (classes, groups)
}

impl Class {
    fn new(plan: &CargoPlan, group: usize, like: &VesselClass<Terms>, speed_kn: f64) -> Self {
        let Profile { terms: Terms { ship, closures, follows }, access, free, .. } = &like.profile;
        let (operating, fuel) = plan.alpha.map_or((1.0, 1.0), |alpha| (alpha, 1.0 - alpha));
        let per_daily_t = fuel * plan.fuel_cost_per_t / 24.0;
        let waiting_per_h = per_daily_t * ship.waiting_fuel_t_per_day;
        let full_per_nm = per_daily_t * ship.fuel_t_per_day * (speed_kn / ship.design_speed_kn).powi(3) / speed_kn;
        let displacement = (ship.lightship_t + ship.capacity_t).max(f64::MIN_POSITIVE);
        let probabilities = &plan.scenarios().probabilities;
        // An outage for good lasts until nothing can sail any more.
        let returns = free[1..].iter().map(|period| period.0).chain([plan.return_by + 1.0]);
        let taken = free.iter().map(|period| period.1).zip(returns).filter(|(from, _)| *from < plan.return_by);
        let mut class = Self {
            group,
            vessels: like.members.clone(),
            speed_kn,
            h_per_nm: speed_kn.recip(),

            room: probabilities.iter().map(|_| ship.capacity_t).chain(ship.capacity.iter().copied()).collect(),
            trips: ship.max_trips.unwrap_or(usize::MAX),
            max_trip_h: ship.max_trip_h,
            ready: free[0].0,
            taken: taken.collect(),
            hire_cost: operating * ship.hire_cost,
            per_trip: operating * ship.cost_per_trip,
            per_h: operating * ship.cost_per_h + waiting_per_h,
            per_service_h: per_daily_t * ship.service_fuel_t_per_day - waiting_per_h,
            follows: *follows,
            closures: closures.clone(),
            access: (!access.is_unrestricted()).then(|| access.clone()),
            lightship_t: ship.lightship_t,
            burn: full_per_nm / displacement.powf(2.0 / 3.0),
            ..Self::default()
        };
        // Given probabilities may be rounded, so that they miss 1 by a little.
        let certainty: f64 = probabilities.iter().sum();
        class.per_nm = operating * ship.cost_per_nm + certainty * class.fuel(0.0) - waiting_per_h * class.h_per_nm;
        class.draw_chord(ship.capacity_t);
        class
    }

    /// The class of the rest of a trip under way.
    fn of_rest(plan: &CargoPlan, group: usize, trip: UnderWay, mut profile: Profile<Terms>) -> Self {
        profile.free = vec![(trip.free, f64::INFINITY)];
        let mut class = Self::new(plan, group, &VesselClass { profile, members: vec![trip.vessel] }, trip.speed_kn);
        let probabilities = plan.scenarios().probabilities.iter();
        let loaded: f64 =
            probabilities.zip(&trip.aboard).map(|(p, load_t)| p * (class.fuel(*load_t) - class.fuel(0.0))).sum();
        class.per_trip = -(trip.home_nm * (class.per_nm + loaded) + class.per_h * (trip.straight_home - trip.free));
        class.room.iter_mut().zip(&trip.aboard).for_each(|(room, aboard)| *room = room.max(*aboard));
        let heaviest_t = class.room[..plan.scenarios().probabilities.len()].iter().copied().fold(0.0, f64::max);
        class.draw_chord(heaviest_t);
        Self {
            trips: 1,
            max_trip_h: f64::INFINITY,
            hire_cost: 0.0,
            follows: None,
            under_way: Some(Arc::new(trip)),
            ..class
        }
    }

    fn draw_chord(&mut self, capacity_t: f64) {
        self.capacity_t = capacity_t;
        if self.fuel(capacity_t) > self.fuel(0.0) {
            self.per_t_nm = (self.fuel(capacity_t) - self.fuel(0.0)) / capacity_t;
            let parallel_t =
                ((2.0 / 3.0 * self.burn / self.per_t_nm).powi(3) - self.lightship_t).clamp(0.0, capacity_t);
            self.chord_error = (self.fuel(parallel_t) - self.fuel(0.0) - self.per_t_nm * parallel_t).max(0.0);
        }
    }

    /// The cost of the fuel for a mile.
    pub(super) fn fuel(&self, load_t: f64) -> f64 {
        self.burn * (self.lightship_t + load_t).max(0.0).powf(2.0 / 3.0)
    }

    /// The cost of a mile when empty, its time included.
    pub fn sailing_per_nm(&self) -> f64 {
        self.per_nm + self.per_h * self.h_per_nm
    }

    pub fn can_carry(&self, job: &Job) -> bool {
        job.amounts.iter().zip(&self.room).all(|(amount, room)| *amount <= room + EPSILON)
    }

    #[inline]
    pub fn may_call(&self, job: &Job) -> bool {
        let is_its_own = match &self.under_way {
            None => !job.has_had_its_call,
            Some(trip) => {
                (!job.is_delivery || job.aboard == Some(self.group))
                    && (!job.has_had_its_call || (trip.is_in_call && trip.place == job.place))
            }
        };
        is_its_own && self.access.as_ref().is_none_or(|access| access.allows(job.site))
    }

    /// The periods in which the vessels are free, in order.
    pub fn periods(&self) -> impl Iterator<Item = Period> + Clone {
        let starts = std::iter::once(self.ready).chain(self.taken.iter().map(|taken| taken.1));
        let ends = self.taken.iter().map(|taken| taken.0).chain([f64::INFINITY]);
        starts.zip(ends).map(|(from, to)| Period { from, to })
    }
}
