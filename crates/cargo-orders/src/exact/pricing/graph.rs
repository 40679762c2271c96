//! A network with reduced costs, as labels of one direction see it.
//!
//! Backward labelling is forward labelling in a mirror: time runs back from the last return, and deliveries and
//! backloads change parts. So there is one label, one extension and one dominance rule for both.

use super::super::PROOF;
use super::super::rules::Rules;
use super::network::{LOADS, Network};
use super::prices::Prices;
use crate::timing::Segment;
use offing_engine::{EPSILON, effort};

pub type Loads = [f64; LOADS];

/// The resources that labels carry. To drop one is a relaxation, and loses nothing where it does not bind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resources {
    pub time: bool,
    /// Of backloads, and of deliveries.
    pub loads: [bool; 2],
    /// The number of stops, for when nothing else ends a cycle.
    pub stops: bool,
}

pub struct Graph<'a> {
    pub network: &'a Network<'a>,
    pub prices: &'a Prices,
    pub is_backward: bool,
    pub resources: Resources,
    /// The jobs, and after them the base.
    pub stops: Vec<Stop>,
    legs: Vec<Leg>,
    first_legs: Vec<usize>,
    pub room: Loads,
    /// Labels advance in the resource that binds most, which is time, a load or else their stops. The progress of two labels that
    /// meet at a stop, and that stop's step, add up to at most the range.
    pub is_led_by_time: bool,
    pub range: f64,
    /// Deliveries fill the vessel sooner than backloads do.
    is_led_by_deliveries: bool,
    /// How long a trip takes and how late it can leave matter in themselves, not only for their cost.
    pub is_timed: bool,
    /// No label waits beyond this moment.
    pub last_opening: f64,
    /// The most expected tonnes that a trip can unload.
    pub most_unloaded_t: f64,
}

#[derive(Clone, Copy)]
pub struct Stop {
    pub segment: Segment,
    /// It has several windows.
    pub has_gaps: bool,
    /// Less its price.
    pub cost: f64,
    pub unloads: Loads,
    pub loads: Loads,
    pub unloads_t: f64,
    pub loads_t: f64,
    pub loading_h: f64,
    pub ready: f64,
    pub step: f64,
    /// The shortest way on to the trip's end.
    pub onward_nm: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Leg {
    pub to: u32,
    /// It leaves a place that takes one call.
    pub ends_call: bool,
    pub nm: f64,
    pub hours: f64,
    /// Less its price, and without its hours and its load.
    pub cost: f64,
}

impl Resources {
    pub const ALL: Self = Self { time: true, loads: [true; 2], stops: false };

    /// Those that look as if they limit a trip.
    pub fn binding(network: &Network) -> Self {
        let binds = |stops: f64| stops <= PROOF.binding_within * network.most_stops();
        let has_windows = network.openness < 1.0 - 1e-6;
        Self {
            time: has_windows || binds(network.stops_by_time),
            loads: network.stops_by_load.map(binds),
            stops: false,
        }
    }
}

impl<'a> Graph<'a> {
    pub fn without_legs(network: &'a Network, prices: &'a Prices, resources: Resources, is_backward: bool) -> Self {
        let (instance, class, last) = (network.instance, network.class, network.last_return);
        let pays_for_time = !prices.workloads[class.group].is_empty();
        let resources = Resources { time: resources.time || pays_for_time || class.under_way.is_some(), ..resources };
        let is_roomy = network.is_roomy();
        let leading = usize::from(network.stops_by_load[1] <= network.stops_by_load[0]);
        let is_led_by_time = (!is_roomy && network.stops_by_time <= network.stops_by_load[leading])
            || network.openness < PROOF.narrow_windows;
        let cell = |index: usize| network.cells.get(index).copied();
        let room: Loads = std::array::from_fn(|index| cell(index).map_or(0.0, |cell| class.room[cell] + EPSILON));
        let seen = |segment: Segment| if is_backward { mirrored(segment, last) } else { segment };
        let base = Stop {
            segment: seen(Segment::new(network.first_departure, last, 0.0)),
            has_gaps: false,
            cost: 0.0,
            unloads: Loads::default(),
            loads: Loads::default(),
            unloads_t: 0.0,
            loads_t: 0.0,
            loading_h: 0.0,
            ready: network.free,
            step: 0.0,
            onward_nm: 0.0,
        };
        let mut stops = vec![base; network.base() + 1];
        for index in network.servable.iter().copied() {
            let (job, (opens, closes)) = (&instance.jobs[index], network.window(index));
            let is_carried = resources.loads[usize::from(job.is_delivery)];
            let amounts =
                std::array::from_fn(|index| cell(index).filter(|_| is_carried).map_or(0.0, |cell| job.amounts[cell]));
            let (own, none) = ((amounts, job.mean_t), (Loads::default(), 0.0));
            let ((unloads, unloads_t), (loads, loads_t)) =
                if job.is_delivery != is_backward { (own, none) } else { (none, own) };
            let leading_amount = if usize::from(job.is_delivery) == leading { amounts[0] } else { 0.0 };
            stops[index] = Stop {
                segment: seen(Segment::new(opens, closes, job.span.busy_h)),
                has_gaps: network.windows[index].len() > 1,
                cost: class.per_service_h * job.span.busy_h - prices.jobs[index],
                unloads,
                loads,
                unloads_t,
                loads_t,
                loading_h: if network.varies_in_port { job.loading_h } else { 0.0 },
                ready: if network.varies_in_port { job.ready } else { network.free },
                step: if is_led_by_time {
                    job.span.busy_h
                } else if is_roomy {
                    1.0
                } else {
                    leading_amount
                },
                onward_nm: if is_backward { network.outward_nm[job.place] } else { instance.homeward_nm[job.place] },
            };
        }
        // What a trip under way does not deliver, it unloads at the base.
        let aboard_t = class.under_way.as_ref().map_or(0.0, |trip| trip.aboard_t);
        let unloaded_t = stops.iter().map(|stop| stop.unloads_t).sum::<f64>().max(aboard_t);
        let opening = |job: &usize| match &network.windows[*job][..] {
            _ if is_backward && class.under_way.is_some() => f64::INFINITY,
            windows if is_backward => last - windows[0].1 - instance.jobs[*job].span.busy_h,
            windows => windows[windows.len() - 1].0,
        };
        Self {
            network,
            prices,
            is_backward,
            resources,
            legs: Vec::new(),
            first_legs: vec![0],
            room,
            is_led_by_time,
            is_led_by_deliveries: leading == 1,
            range: if is_led_by_time {
                last - network.first_departure
            } else if is_roomy {
                network.servable.len() as f64
            } else {
                room[0]
            } + 1e-6,
            is_timed: pays_for_time || class.max_trip_h.is_finite() || (network.varies_in_port && !is_backward),
            last_opening: network.servable.iter().map(opening).fold(f64::NEG_INFINITY, f64::max),
            most_unloaded_t: unloaded_t.min(class.capacity_t * (1.0 + 1e-4)),
            stops,
        }
    }

    /// Whether the load that matters most after the leading resource is that of backloads.
    #[inline]
    pub fn has_second_backloads(&self) -> bool {
        self.is_led_by_deliveries != self.is_led_by_time
    }

    /// With the legs that the rules allow. A `shortlist` names the only stops that each may lead to.
    pub fn with_legs(mut self, rules: &Rules, shortlist: Option<&[Vec<u32>]>) -> Self {
        let (network, class, base) = (self.network, self.network.class, self.network.base());
        let kept = rules.fixing.as_ref().and_then(|fixing| fixing.is_kept.get(network.number));
        let all = Vec::from_iter(0..=base as u32);
        let mut is_open = vec![false; base + 1];
        network.servable.iter().chain([&base]).for_each(|stop| is_open[*stop] = true);
        let barred = rules.decisions.iter().filter_map(|decision| decision.bars(network.index, class.group));
        barred.chain(rules.excluded.iter().copied()).for_each(|job| is_open[job] = false);
        let on_legs = Vec::from_iter(rules.decisions.iter().filter(|decision| decision.is_on_leg()));
        let job = |stop: usize| (stop != base).then_some(stop);
        effort::spend(2_000 + 60 * base);
        for own in 0..=base {
            let others = shortlist.map_or(&all, |shortlist| &shortlist[own]);
            effort::spend((8 + on_legs.len()) * others.len());
            let one_call = network.instance.jobs.get(own).is_some_and(|job| job.one_call);
            for other in others.iter().map(|other| *other as usize).filter(|other| is_open[own] && is_open[*other]) {
                let (from, to) = if self.is_backward { (other, own) } else { (own, other) };
                if kept.is_none_or(|kept| {
                    kept[from * (base + 1) + to] || (network.is_symmetric && kept[to * (base + 1) + from])
                }) && let hours = network.hours(from, to)
                    && hours.is_finite()
                    && on_legs.iter().all(|decision| decision.allows_leg(job(from), job(to)))
                {
                    let (nm, ends_call) = (network.nm(from, to), one_call && network.place(from) != network.place(to));
                    let cost = class.per_nm * nm - self.prices.leg(from, to);
                    self.legs.push(Leg { to: other as u32, ends_call, nm, hours, cost });
                }
            }
            self.first_legs.push(self.legs.len());
        }
        self
    }

    /// Whether this backward graph's labels will do for those of the `forward` one, since every trip can be sailed the
    /// other way round at the same cost.
    pub fn mirrors(&self, forward: &Self) -> bool {
        self.network.is_symmetric
            && !(self.resources.time || self.is_led_by_time || self.is_timed || self.network.varies_in_port)
            && self.network.class.per_t_nm == 0.0
            && self.stops.iter().all(|stop| stop.unloads == Loads::default())
            && (&self.first_legs, &self.legs) == (&forward.first_legs, &forward.legs)
    }

    /// For a heuristic: keeps of the legs from each job the one home, and the `most` that look the best.
    pub fn thin_out(&mut self, most: usize) {
        let (base, per_h) = (self.network.base(), self.network.class.per_h);
        let (mut legs, mut first_legs, mut ranked) = (Vec::new(), vec![0], Vec::new());
        effort::spend(8 * self.legs.len());
        for from in 0..=base {
            ranked.extend(self.legs(from).iter().map(|leg| {
                let stop = &self.stops[leg.to as usize];
                let cost = leg.cost + per_h * leg.hours + 0.5 * (stop.cost + per_h * stop.segment.busy_h);
                (if leg.to as usize == base { f64::NEG_INFINITY } else { cost }, *leg)
            }));
            if from != base && ranked.len() > most + 1 {
                ranked.select_nth_unstable_by(most + 1, |a, b| a.0.total_cmp(&b.0));
                ranked.truncate(most + 1);
            }
            legs.extend(ranked.drain(..).map(|(_, leg)| leg));
            first_legs.push(legs.len());
        }
        (self.legs, self.first_legs) = (legs, first_legs);
    }

    /// In the order of their ends, unless they come from a shortlist.
    #[inline]
    pub fn legs(&self, from: usize) -> &[Leg] {
        &self.legs[self.first_legs[from]..self.first_legs[from + 1]]
    }

    #[inline]
    pub fn leg(&self, from: usize, to: usize) -> Option<&Leg> {
        let legs = self.legs(from);
        legs.binary_search_by_key(&(to as u32), |leg| leg.to).ok().map(|index| &legs[index])
    }

    /// The first moment from `end` on at which the service of a job with several windows can end.
    pub fn next_end(&self, job: usize, end: f64) -> f64 {
        let (windows, last) = (&self.network.windows[job], self.network.last_return);
        if self.is_backward {
            let window = windows.iter().rev().find(|window| window.0 <= last - end + EPSILON);
            window.map_or(end, |window| end.max(last - window.1))
        } else {
            let service_h = self.stops[job].segment.busy_h;
            let window = windows.iter().find(|window| end - service_h <= window.1 + EPSILON);
            window.map_or(end, |window| end.max(window.0 + service_h))
        }
    }
}

/// The same run of stops with time running back from `last`. Its `busy_h` must hold its waiting.
#[inline]
pub fn mirrored(segment: Segment, last: f64) -> Segment {
    Segment { busy_h: segment.busy_h, soonest_end: last - segment.latest, latest: last - segment.soonest_end }
}
