//! The ways in which a trip can be sailed, and the cheapest choice among them for all the trips of one vessel.

use smallvec::SmallVec;

use super::instance::Route;
use super::timing::{Booking, Period, later, sooner};
use offing_engine::EPSILON;

/// A trip at one speed, over a range of moments at which its time in port may begin.
/// Its return and its cost are linear in that moment. Each pair holds the values at the two ends of the range.
#[derive(Clone, Copy, Debug)]
pub struct Sailing {
    pub class: usize,
    pub begin: [f64; 2],
    pub end: [f64; 2],
    pub cost: [f64; 2],
}

impl Sailing {
    /// The part that lies in a period.
    pub fn within(self, period: Period) -> Option<Self> {
        self.where_at_most(self.begin.map(|begin| -begin), -period.from)
            .and_then(|own| own.where_at_most(own.end, period.to))
    }

    /// The part in which a linear quantity, given by its values at the ends, is at most `limit`.
    pub fn where_at_most(self, [first, last]: [f64; 2], limit: f64) -> Option<Self> {
        let crossing = || ((limit - first) / (last - first)).clamp(0.0, 1.0);
        match (first <= limit + EPSILON, last <= limit + EPSILON) {
            (true, true) => Some(self),
            (true, false) => Some(self.part([0.0, crossing()])),
            (false, true) => Some(self.part([crossing(), 1.0])),
            (false, false) => None,
        }
    }

    fn part(self, shares: [f64; 2]) -> Self {
        let part = |ends: [f64; 2]| shares.map(|share| between(ends, share));
        Self { class: self.class, begin: part(self.begin), end: part(self.end), cost: part(self.cost) }
    }

    pub fn least_cost(&self) -> f64 {
        sooner(self.cost[0], self.cost[1])
    }

    /// The first moment at which it costs least.
    pub fn cheapest_begin(&self) -> f64 {
        self.begin[usize::from(is_cheaper(self.cost[1], self.cost[0]))]
    }

    /// The route that begins at this moment. Where the duration is the same over the whole range, it keeps the range.
    pub fn route(&self, jobs: Vec<usize>, begin: f64) -> Route {
        let own = self.part([share_of(self.begin, begin); 2]);
        let is_steady = ((self.end[1] - self.begin[1]) - (self.end[0] - self.begin[0])).abs() <= EPSILON / 4.0;
        let [earliest, latest] = if is_steady { self.begin } else { own.begin };
        let booking = Booking { earliest, latest, hours: own.end[0] - own.begin[0] };
        Route { class: self.class, jobs, booking, cost: own.cost[0] }
    }
}

/// The cost of the cheapest of a trip's sailings within a period, if any fits.
pub fn least_cost(sailings: &[Sailing], period: Period) -> Option<f64> {
    sailings.iter().filter_map(|sailing| Some(sailing.within(period)?.least_cost())).reduce(sooner)
}

fn between([first, last]: [f64; 2], share: f64) -> f64 {
    if share >= 1.0 { last } else { first + share * (last - first) }
}

fn share_of([first, last]: [f64; 2], value: f64) -> f64 {
    if last > first { ((value - first) / (last - first)).clamp(0.0, 1.0) } else { 0.0 }
}

/// By more than rounding.
fn is_cheaper(cost: f64, other: f64) -> bool {
    cost < other - 1e-12 * other.abs()
}

/// A way to sail the trips so far: a part of a sailing of the last, over which the cost of them all falls.
#[derive(Clone, Copy)]
struct Label {
    part: Sailing,
    sailing: usize,
    parent: Option<usize>,
}

/// The cheapest times for a vessel's trips in a given order, by dynamic programming over linear pieces.
pub struct Timetable {
    labels: SmallVec<[Label; 16]>,
    last: Option<usize>,
    pub cost: f64,
}

impl Timetable {
    /// `None` if the trips do not fit one after another, each within its period. Of equal timetables it takes the soonest.
    pub fn new<'a>(trips: impl IntoIterator<Item = (Period, &'a [Sailing])>) -> Option<Self> {
        let mut table = Self { labels: SmallVec::new(), last: None, cost: 0.0 };
        let mut parents = 0..0;
        for (period, sailings) in trips {
            let parts = sailings.iter().enumerate().filter_map(|(index, own)| Some((index, own.within(period)?)));
            // The cheapest label so far. It undercuts most later sailings, on the days that are like its own.
            let (mut cheapest, mut seen) = ((f64::INFINITY, f64::INFINITY), parents.end);
            for (sailing, part) in parts {
                let is_undercut =
                    |before: f64| cheapest.0 <= part.end[0] && !is_cheaper(before + part.least_cost(), cheapest.1);
                if parents.is_empty() && !is_undercut(0.0) {
                    table.add(Label { part, sailing, parent: None });
                }
                for parent in parents.clone() {
                    let Sailing { end, cost, .. } = &table.labels[parent].part;
                    if end[0] > part.begin[1] + EPSILON {
                        break;
                    } else if !is_undercut(cost[1]) {
                        table.extend(parent, sailing, part);
                    }
                }
                for label in &table.labels[std::mem::replace(&mut seen, table.labels.len())..] {
                    cheapest = if label.part.cost[1] < cheapest.1 {
                        (label.part.end[1], label.part.cost[1])
                    } else {
                        cheapest
                    };
                }
            }
            table.drop_dominated(parents.end);
            parents = parents.end..table.labels.len();
            let cost = |label: usize| table.labels[label].part.cost[1];
            let best =
                parents.clone().reduce(|best, label| if is_cheaper(cost(label), cost(best)) { label } else { best })?;
            (table.cost, table.last) = (cost(best), Some(best));
        }
        Some(table)
    }

    /// The next trip begins either just as the parent's is back, or after the parent's cheapest return.
    fn extend(&mut self, parent: usize, sailing: usize, part: Sailing) {
        let Sailing { end, cost, .. } = self.labels[parent].part;
        let from = |free: f64| part.within(Period { from: free, to: f64::INFINITY });
        let at_once = (end[0] < end[1]).then(|| from(end[0]).and_then(|own| own.where_at_most(own.begin, end[1])));
        for mut part in [at_once.flatten(), from(end[1])].into_iter().flatten() {
            part.cost = [0, 1].map(|side| part.cost[side] + between(cost, share_of(end, part.begin[side])));
            self.add(Label { part, sailing, parent: Some(parent) });
        }
    }

    fn add(&mut self, mut label: Label) {
        let Sailing { end, cost, .. } = label.part;
        if !is_cheaper(cost[1], cost[0]) {
            label.part = label.part.part([0.0; 2]);
        } else if end[1] <= end[0] {
            label.part = label.part.part([1.0; 2]);
        }
        self.labels.push(label);
    }

    /// Sorts the labels from `first` on by their return, and drops those that one which is back sooner undercuts.
    fn drop_dominated(&mut self, first: usize) {
        let key = |label: &Label| (label.part.end[0], label.part.cost[1]);
        self.labels[first..].sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        let mut kept = first;
        for index in first..self.labels.len() {
            let own = self.labels[index].part;
            let dominates = |other: &Label| {
                let Sailing { end, cost, .. } = other.part;
                (0..2).all(|side| !is_cheaper(own.cost[side], between(cost, share_of(end, own.end[side]))))
                    && !is_cheaper(
                        between(own.cost, share_of(own.end, end[1])),
                        between(cost, share_of(end, later(end[1], own.end[0]))),
                    )
            };
            if !self.labels[first..kept].iter().rev().any(dominates) {
                self.labels.swap(kept, index);
                kept += 1;
            }
        }
        self.labels.truncate(kept);
    }

    /// For each trip, which of its sailings it takes and when it begins.
    pub fn choices(&self) -> Vec<(usize, f64)> {
        let mut next_begin = f64::INFINITY;
        let labels = std::iter::successors(self.last, |label| self.labels[*label].parent);
        let choices = labels.map(|label| {
            let Label { part, sailing, .. } = self.labels[label];
            next_begin = between(part.begin, share_of(part.end, next_begin));
            (sailing, next_begin)
        });
        let mut choices: Vec<_> = choices.collect();
        choices.reverse();
        choices
    }
}
