//! What it costs to put jobs into a voyage, in constant time for each position and amount.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::Voyage;
use crate::instance::{Class, Instance, Job, Totals};
use crate::parameters::SEARCH;
use crate::sailing::least_cost;
use crate::timing::{Period, Segment, later, sooner};
use offing_engine::EPSILON;

/// Jobs that go into a voyage together, one after another.
pub struct Parcel<'a> {
    pub jobs: SmallVec<[&'a Job; 4]>,
    /// Their windows and services, if there are no miles between them, so that the speed plays no part.
    span: Option<Segment>,
    totals: Totals,
    /// The backloads and the deliveries: their amounts, which are empty if there are none, and their expected weight.
    amounts: [Cow<'a, [f64]>; 2],
    weights_t: [f64; 2],
}

impl<'a> Parcel<'a> {
    pub fn new(instance: &Instance, jobs: impl IntoIterator<Item = &'a Job>) -> Self {
        let mut own = Self {
            jobs: SmallVec::new(),
            span: None,
            totals: Totals::default(),
            amounts: Default::default(),
            weights_t: [0.0; 2],
        };
        for job in jobs {
            let nm = own.jobs.last().map_or(0.0, |last| instance.nm.get(last.place, job.place));
            own.totals.add(nm, 0.0, Some(job));
            own.weights_t[usize::from(job.is_delivery)] += job.mean_t;
            match &mut own.amounts[usize::from(job.is_delivery)] {
                sums if sums.is_empty() => *sums = Cow::Borrowed(&job.amounts),
                sums => sums.to_mut().iter_mut().zip(&job.amounts).for_each(|(sum, amount)| *sum += amount),
            }
            own.span = if own.jobs.is_empty() {
                Some(job.span)
            } else {
                own.span.filter(|_| nm == 0.0).and_then(|span| span.then(0.0, job.span))
            };
            own.jobs.push(job);
        }
        own
    }

    #[cold]
    fn span_for(&self, instance: &Instance, class: &Class) -> Option<Segment> {
        self.jobs.windows(2).try_fold(self.jobs[0].span, |span, leg| {
            span.then(instance.nm.get(leg[0].place, leg[1].place) * class.h_per_nm, leg[1].span)
        })
    }
}

impl Voyage {
    /// The position at which the job adds least, and less than `limit`, with what it adds.
    /// `per_overload_t` may be infinite. `blink` skips a position.
    pub fn cheapest_insertion(
        &self,
        instance: &Instance,
        job: &Job,
        gap: Period,
        mut limit: f64,
        per_overload_t: f64,
        mut blink: impl FnMut() -> bool,
    ) -> Option<(usize, f64)> {
        let mut best = None;
        self.insertions(instance, &Parcel::new(instance, [job]), gap, limit, per_overload_t, |position, added, _| {
            if !blink() {
                (best, limit) = (Some((position, added)), added);
            }
            limit
        });
        best
    }

    /// Shows `see` each position at which the parcel adds less than the limit, with what it adds and how much of that is
    /// the price of an overload. `see` gives the limit from then on. For a timetabled voyage these are estimates.
    #[inline]
    pub fn insertions(
        &self,
        instance: &Instance,
        parcel: &Parcel,
        gap: Period,
        mut limit: f64,
        per_overload_t: f64,
        mut see: impl FnMut(usize, f64, f64) -> f64,
    ) -> Option<()> {
        let (class, pace) = (&instance.classes[self.class], &instance.classes[self.pace]);
        let (first, last, span) = (
            parcel.jobs[0],
            parcel.jobs[parcel.jobs.len() - 1],
            parcel.span.or_else(|| parcel.span_for(instance, class))?,
        );
        let may_call = || class.under_way.is_none() && parcel.jobs.iter().all(|job| class.may_call(job));
        (!instance.restricts_calls || may_call()).then_some(())?;

        // A job is aboard for the fewest legs as the first delivery or the last backload.
        let least_price = self.overload_price(instance, parcel, [self.jobs.len(), 0], per_overload_t);
        let service = pace.per_service_h * parcel.totals.service_h;
        (least_price == 0.0 || least_price + service < limit).then_some(())?;
        let ready =
            later(gap.from, later(self.totals.ready, parcel.totals.ready)) + self.totals.port_h + parcel.totals.port_h;
        let per_nm = pace.per_nm + pace.per_h * (pace.h_per_nm - class.h_per_nm);
        let must_join = first.one_call && self.legs.iter().any(|leg| leg.to == first.place);
        let soonest = self.legs.partition_point(|leg| leg.tail.latest + EPSILON < span.soonest_end);
        for (position, leg) in self.legs.iter().enumerate().skip(soonest) {
            if leg.head.soonest_end > span.latest + EPSILON {
                break;
            }
            let (to_nm, on_nm) = (instance.nm.get(leg.from, first.place), instance.nm.get(last.place, leg.to));
            let tonne_nm = parcel.weights_t[0] * (on_nm + leg.nm_after) + parcel.weights_t[1] * (leg.nm_before + to_nm);
            let detour_nm = to_nm + parcel.totals.nm + on_nm - leg.nm;
            let sailing = detour_nm * (per_nm + pace.per_t_nm * leg.load_t) + pace.per_t_nm * tonne_nm + service;
            if sailing + least_price >= limit
                || if must_join { leg.from != first.place && leg.to != first.place } else { leg.is_in_call }
            {
                continue;
            }
            let whole = leg.head.then(to_nm * class.h_per_nm, span);
            let whole = whole.and_then(|head| head.then(on_nm * class.h_per_nm, leg.tail)?.not_before(ready));
            let Some(whole) = whole.filter(|whole| whole.soonest_end <= gap.to + EPSILON) else { continue };
            let added = sailing + class.per_h * (whole.hours() - self.hours);
            if added < limit && whole.hours() <= class.max_trip_h + EPSILON {
                let price = self.overload_price(instance, parcel, [position; 2], per_overload_t);
                if added + price < limit {
                    limit = see(position, added + price, price);
                }
            }
        }
        Some(())
    }

    /// The price of what the parcel adds to the overload, with its backloads and its deliveries at these positions.
    #[inline(always)]
    fn overload_price(&self, instance: &Instance, parcel: &Parcel, positions: [usize; 2], per_overload_t: f64) -> f64 {
        let (units_t, [home, out]) = (&instance.tonnes_per_unit, &parcel.amounts);
        let (onward, so_far) = (positions[0] * units_t.len(), (positions[1] + self.legs.len()) * units_t.len());
        let (onward, so_far) = (&self.room[onward..], &self.room[so_far..]);
        let fits = |amounts: &[f64], rooms: &[f64]| {
            amounts.iter().zip(rooms).fold(true, |all, (amount, room)| all & (amount <= room))
        };
        if fits(home, onward) && fits(out, so_far) {
            return 0.0;
        } else if per_overload_t.is_infinite() {
            return f64::INFINITY;
        }
        let (mut more_t, cells) = (0.0, self.room.iter().zip(units_t));
        let mut add = |shortage: f64, (least, unit_t): (&f64, &f64)| {
            more_t += later(shortage + sooner(*least, 0.0), 0.0) * unit_t
        };
        if home.is_empty() || out.is_empty() {
            let (amounts, rooms) = if home.is_empty() { (out, so_far) } else { (home, onward) };
            for ((amount, room), cell) in amounts.iter().zip(rooms).zip(cells) {
                add(amount - room, cell);
            }
        } else {
            cells.enumerate().for_each(|(at, cell)| add(later(home[at] - onward[at], out[at] - so_far[at]), cell));
        }
        let onset_t =
            if self.overload_t > 0.0 { 0.0 } else { SEARCH.overload_onset * instance.classes[self.class].capacity_t };
        per_overload_t * (more_t + onset_t)
    }

    /// What its sailing within the period costs beyond what the estimate of an insertion knows of. An insertion may
    /// use up that waiting, and add so much less.
    pub fn hidden_waiting(&self, instance: &Instance, period: Period) -> f64 {
        let (class, pace) = (&instance.classes[self.class], &instance.classes[self.pace]);
        let hours = self.hours + self.totals.nm * (pace.h_per_nm - class.h_per_nm);
        let above =
            self.above_chord.get().filter(|_| class.burn > 0.0).map_or(0.0, |above| above * pace.burn / class.burn);
        later(
            least_cost(&self.sailings, period).unwrap_or(self.cost)
                - self.totals.cost(pace)
                - above
                - pace.per_h * hours,
            0.0,
        )
    }
}
