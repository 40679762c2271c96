//! One end of a trip: how it grows, when it makes another needless, and how it joins the other end.
//!
//! It relaxes the trip in ways that never overstate its cost. Fuel is on the chord, only the tightest loads count,
//! and a leg takes the least time that any sea allows.

use super::graph::{Graph, Leg, Loads, mirrored};
use crate::timing::{Booking, Segment, later};
use offing_engine::EPSILON;
use offing_engine::rank_one::Remainders;

/// What dominance forgives in a time or a load.
const SLACK: f64 = EPSILON / 1024.0;

#[derive(Clone, Copy)]
pub struct Label {
    /// The reduced cost so far, with the carriage of what it has loaded over the shortest way on.
    pub cost: f64,
    /// Its `busy_h` holds the waiting that no departure avoids.
    pub segment: Segment,
    /// The most aboard on any leg so far, and what stays aboard to the end.
    peak: Loads,
    loaded: Loads,
    /// Expected tonnes.
    pub unloaded_t: f64,
    pub loaded_t: f64,
    pub nm: f64,
    pub loading_h: f64,
    pub ready: f64,
    /// Before the step of its own stop.
    pub progress: f64,
    /// What it has towards the next charge of each rank-1 cut.
    pub remainders: Remainders,
    pub stop: u32,
    pub stops: u32,
}

impl Graph<'_> {
    /// The label at the base. The forward one pays for the trip.
    pub fn root(&self) -> Label {
        let (class, base) = (self.network.class, self.network.base());
        let period = self.stops[base].segment;
        Label {
            cost: if self.is_backward { 0.0 } else { class.per_trip - self.prices.trips[class.group] },
            segment: Segment {
                latest: if self.is_backward { period.latest } else { self.network.last_departure },
                ..period
            },
            peak: Loads::default(),
            loaded: Loads::default(),
            unloaded_t: 0.0,
            loaded_t: 0.0,
            nm: 0.0,
            loading_h: 0.0,
            ready: self.network.free,
            progress: 0.0,
            remainders: Remainders::default(),
            stop: base as u32,
            stops: 0,
        }
    }

    /// The label at the base that ends a forward graph's labels.
    pub fn other_root(&self) -> Label {
        let period = self.stops[self.network.base()].segment;
        Label { cost: 0.0, segment: mirrored(period, self.network.last_return), ..self.root() }
    }

    /// That of the label's extension along a leg.
    #[inline]
    pub fn progress(&self, label: &Label, leg: &Leg) -> f64 {
        if self.is_led_by_time {
            let (next, origin) = (self.stops[leg.to as usize].segment, self.stops[self.network.base()].segment);
            later(label.segment.soonest_end + leg.hours, next.soonest_end - next.busy_h) - origin.soonest_end
        } else {
            label.progress + self.stops[label.stop as usize].step
        }
    }

    /// About the least that its extension along a leg costs.
    #[inline]
    pub fn least_cost(&self, label: &Label, leg: &Leg) -> f64 {
        let stop = &self.stops[leg.to as usize];
        label.cost + leg.cost + stop.cost + self.network.class.per_h * (leg.hours + stop.segment.busy_h)
    }

    /// On to a job, if there is time and room.
    #[inline(always)]
    pub fn extend(&self, label: &Label, leg: &Leg) -> Option<Label> {
        let (class, to) = (self.network.class, leg.to as usize);
        let (last, stop) = (&self.stops[label.stop as usize], &self.stops[to]);
        let (loading_h, ready) = (label.loading_h + stop.loading_h, later(label.ready, stop.ready));
        let mut segment = Segment { busy_h: label.segment.busy_h + leg.hours + stop.segment.busy_h, ..label.segment };
        if self.resources.time {
            segment = label.segment.then(leg.hours, stop.segment)?;
            if self.network.varies_in_port && !self.is_backward {
                segment = segment.not_before(ready + self.network.turnaround_h + loading_h)?;
            }
            if stop.has_gaps {
                segment.soonest_end = self.next_end(to, segment.soonest_end);
            }
            segment.busy_h = segment.hours();
            (segment.busy_h + stop.onward_nm * class.h_per_nm <= class.max_trip_h + 1e-7).then_some(())?;
        }
        let loaded: Loads = std::array::from_fn(|cell| label.loaded[cell] + stop.loads[cell]);
        let peak: Loads = std::array::from_fn(|cell| later(label.peak[cell] + stop.unloads[cell], loaded[cell]));
        is_within(peak, self.room).then_some(())?;
        let (charge, remainders) = self.prices.charges.serve(label.remainders, to);
        let nm = label.nm + leg.nm;
        let tonne_miles = label.loaded_t * (leg.nm + stop.onward_nm - last.onward_nm)
            + stop.loads_t * stop.onward_nm
            + stop.unloads_t * nm;
        let own = class.per_h * (segment.busy_h - label.segment.busy_h) + class.per_t_nm * tonne_miles;
        Some(Label {
            cost: label.cost + leg.cost + stop.cost + own + charge,
            segment,
            peak,
            loaded,
            unloaded_t: label.unloaded_t + stop.unloads_t,
            loaded_t: label.loaded_t + stop.loads_t,
            nm,
            loading_h,
            ready,
            progress: self.progress(label, leg),
            remainders,
            stop: leg.to,
            stops: label.stops + 1,
        })
    }

    /// What a label has used of the resource that matters most after the leading one.
    #[inline]
    pub fn second_resource(&self, label: &Label) -> f64 {
        if self.resources.time && !self.is_led_by_time { label.segment.soonest_end } else { label.peak[0] }
    }

    /// The most of that resource that a label may have used, to join `other` as it comes the other way along `leg`.
    #[inline]
    pub fn second_resource_left(&self, leg: &Leg, other: &Label) -> f64 {
        let time_left = self.network.last_return - other.segment.soonest_end - leg.hours;
        1e-6 + if self.resources.time && !self.is_led_by_time { time_left } else { self.room[0] - other.loaded[0] }
    }

    /// The room that a forward label has left for backloads, or else for deliveries, in what is tightest.
    #[inline]
    pub fn room_left(&self, label: &Label, is_for_backloads: bool) -> f64 {
        self.room[0] - if is_for_backloads { label.loaded[0] } else { label.peak[0] }
    }

    /// Whether `own` has as much time and room left as `other`, at the same stop.
    #[inline]
    pub fn has_as_much_left(&self, own: &Label, other: &Label) -> bool {
        (!self.resources.time || own.segment.soonest_end <= other.segment.soonest_end + SLACK)
            & is_within(own.peak, other.peak)
            & is_within(own.loaded, other.loaded)
    }

    /// Whether every way to finish `other` finishes `own` at no more cost. Memories are the caller's to compare.
    #[inline]
    pub fn dominates(&self, own: &Label, other: &Label) -> bool {
        self.lead(own, other)
            .is_some_and(|lead| self.prices.charges.are_at_most(own.remainders.above(other.remainders), lead))
    }

    /// How much less any trip costs after `own` than after `other`, but for the cuts, if it has the time and the room.
    #[inline]
    pub fn lead(&self, own: &Label, other: &Label) -> Option<f64> {
        let is_ahead = self.has_as_much_left(own, other)
            && (!self.resources.stops || own.stops <= other.stops)
            && (!self.is_timed || is_as_quick(own, other))
            && (!self.network.varies_in_port || (own.loading_h <= other.loading_h + SLACK && own.ready <= other.ready));
        is_ahead.then(|| other.cost - own.cost - self.handicap(own, other))
    }

    /// The most by which the rest of a trip may cost more after `own` than after `other`: for the waiting that follows
    /// from having to leave sooner, for carrying more, and for carrying later deliveries over more miles.
    #[inline]
    pub fn handicap(&self, own: &Label, other: &Label) -> f64 {
        let (class, mut handicap) = (self.network.class, -1e-13 * own.cost.abs());
        if class.per_h > 0.0 && self.resources.time {
            let latest_end = |label: &Label| (label.segment.latest + label.segment.busy_h).min(self.last_opening);
            handicap += class.per_h * later(latest_end(other) - latest_end(own), 0.0);
        }
        if class.per_t_nm > 0.0 {
            let left_h = self.stops[self.network.base()].segment.latest - other.segment.soonest_end;
            let detour_nm = left_h / class.h_per_nm - self.stops[own.stop as usize].onward_nm;
            let carried = later(own.loaded_t - other.loaded_t, 0.0) * later(detour_nm, 0.0);
            let delayed = later(own.nm - other.nm, 0.0) * later(self.most_unloaded_t - other.unloaded_t, 0.0);
            handicap += class.per_t_nm * (carried + delayed);
        }
        handicap
    }

    /// The reduced cost and the booking of a whole trip: `own`, which is of this graph, and `other`, which comes the
    /// other way along `leg`. It is at least their costs and the leg's, with its hours.
    #[inline]
    pub fn join(&self, own: &Label, leg: &Leg, other: &Label) -> Option<(f64, Booking)> {
        let (network, class) = (self.network, self.network.class);
        let aboard = |a: &Label, b: &Label| std::array::from_fn(|cell| a.peak[cell] + b.loaded[cell]);
        (is_within(aboard(own, other), self.room) & is_within(aboard(other, own), self.room)).then_some(())?;
        let (head, tail) = if self.is_backward { (other, own) } else { (own, other) };
        let port_h = network.turnaround_h + own.loading_h + other.loading_h;
        let mut whole = Segment::new(
            network.first_departure,
            network.last_return,
            head.segment.busy_h + leg.hours + tail.segment.busy_h,
        );
        if self.resources.time {
            whole = head.segment.then(leg.hours, mirrored(tail.segment, network.last_return))?;
            whole = whole.not_before(later(own.ready, other.ready) + port_h)?;
            (whole.hours() <= class.max_trip_h + 1e-7).then_some(())?;
        }
        let (instance, booking) = (network.instance, whole.booking(port_h));
        let charge = self.prices.charges.sum(own.remainders.carries(other.remainders));
        let mut cost = own.cost + other.cost + leg.cost + charge;
        cost += class.per_h * (whole.hours() - own.segment.busy_h - other.segment.busy_h);
        if class.per_t_nm > 0.0 {
            let home_nm = leg.nm + tail.nm - instance.homeward_nm[network.place(head.stop as usize)];
            let out_nm = leg.nm + head.nm - network.outward_nm[network.place(tail.stop as usize)];
            cost += class.per_t_nm * (head.loaded_t * home_nm + tail.loaded_t * out_nm);
        }
        Some((cost + self.prices.for_time(class.group, booking), booking))
    }
}

/// Whether `own` can leave as late as `other`, and takes no longer.
#[inline]
pub fn is_as_quick(own: &Label, other: &Label) -> bool {
    (own.segment.latest >= other.segment.latest - SLACK) & (own.segment.busy_h <= other.segment.busy_h + SLACK)
}

#[inline]
fn is_within(loads: Loads, limits: Loads) -> bool {
    loads.iter().zip(limits).fold(true, |fits, (load, limit)| fits & (*load <= limit + SLACK))
}
