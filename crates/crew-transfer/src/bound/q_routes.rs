//! A bound on one day from q-routes (Christofides, Mingozzi and Toth 1981), for plans on which pricing is slow or out of reach.
//!
//! A q-route may come back to a platform, though not straight away, and keeps only to the seats of both ways together.
//! Each person pays the least share of a q-route by their platform, which is a feasible dual solution whatever the
//! multipliers are. Subgradient steps raise it (Baldacci, Christofides and Mingozzi 2008).

use super::costs::{Costs, capacity};
use super::worth;
use crate::instance::Instance;
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use offing_engine::effort;
use offing_model::sites::Matrix;

pub struct Ascent<'a> {
    pub instance: &'a Instance,
    pub day: usize,
    /// The base, and then the platforms with requests.
    pub sites: Vec<usize>,
    /// By node: what a person earns.
    multipliers: Vec<f64>,
    /// How much better than the best the next step aims to be, as a share.
    aim: f64,
    pub best: f64,
    /// By node: what a person pays in the best.
    pub duals: Vec<f64>,
}

/// The end of a path: its cost, the node before, and the people of its last stop.
#[derive(Clone, Copy)]
struct End {
    cost: f64,
    from: u16,
    people: u16,
}

/// The best end, and the best that comes from another node.
type Best = [End; 2];

/// By load and node: the paths from the base that arrive there, and those that have stopped there.
struct Paths {
    size: usize,
    arriving: Vec<Best>,
    served: Vec<Best>,
}

impl<'a> Ascent<'a> {
    /// `None` if the day has nothing to bound, a trip under way, or too much work for each step.
    pub fn new(instance: &'a Instance, day: usize) -> Option<Self> {
        let today = &instance.days[day];
        let sites: Vec<usize> =
            [BASE].into_iter().chain(instance.platforms().filter(|site| today.needs[*site].requests() > 0)).collect();
        let zeros = vec![0.0; sites.len()];
        let own = Self { instance, day, multipliers: zeros.clone(), sites, aim: 0.3, best: 0.0, duals: zeros };
        let work = today
            .shifts
            .iter()
            .map(|shift| capacity(instance, day, shift))
            .map(|loads| own.sites.len() * loads * (own.sites.len() + loads));
        let is_plain = today.shifts.iter().all(|shift| shift.underway.is_none());
        (is_plain && (1..=PARAMETERS.q_route_work).contains(&work.sum::<usize>())).then_some(own)
    }

    /// `nm` has the shortest ways between sites, if those are not the direct ones.
    pub fn step(&mut self, nm: Option<&Matrix>) {
        let (today, size) = (&self.instance.days[self.day], self.sites.len());
        // By node: the least reduced cost for each person of a q-route by it, and that route's stops.
        let mut through: Vec<(f64, Vec<(usize, usize)>)> = vec![(f64::INFINITY, Vec::new()); size];
        for shift in &today.shifts {
            let charter_per_h = shift.vessel.day_rate / self.instance.hours_of(shift);
            let costs = Costs::new(self.instance, self.day, shift, &self.sites, nm, charter_per_h);
            let [out, home] = [false, true].map(|is_reversed| Paths::new(&costs, &self.multipliers, is_reversed));
            (1..size).for_each(|node| out.join(&home, node, &mut through[node]));
        }
        let (mut value, mut slopes, mut duals) = (0.0, vec![0.0; size], vec![0.0; size]);
        for (node, (share, stops)) in through.iter().enumerate().skip(1) {
            duals[node] = self.multipliers[node] + share;
            let (paid, paying) = worth(self.instance, self.day, self.sites[node], duals[node]);
            value += paid;
            let load: usize = stops.iter().map(|(_, people)| people).sum();
            slopes[node] += paying;
            stops.iter().for_each(|(other, people)| slopes[*other] -= paying * *people as f64 / load as f64);
        }
        if value > self.best {
            (self.best, self.duals) = (value, duals);
        } else {
            self.aim *= PARAMETERS.q_route_decay;
        }
        let people = |node: usize| f64::from(today.needs[self.sites[node]].requests());
        let norm: f64 = (1..size).map(|node| slopes[node].powi(2) / people(node)).sum();
        let length = (self.aim * self.best + 0.5 * (self.best - value)) / norm.max(1.0);
        (1..size).for_each(|node| self.multipliers[node] += length * slopes[node] / people(node));
    }
}

/// By the most people still to be moved, and node: the least reduced cost of the way home after a stop there.
pub fn completion_bounds(costs: &Costs, duals: &[f64]) -> Vec<f64> {
    let mut bounds = Vec::from_iter(Paths::new(costs, duals, true).arriving.iter().map(|best| best[0].cost));
    (costs.size..bounds.len()).for_each(|cell| bounds[cell] = bounds[cell].min(bounds[cell - costs.size]));
    bounds
}

/// Keeps the end if it is one of the best two.
#[inline]
fn keep(best: &mut Best, end: End) {
    if end.cost < best[0].cost {
        *best = [end, if best[0].from == end.from { best[1] } else { best[0] }];
    } else if end.cost < best[1].cost && end.from != best[0].from {
        best[1] = end;
    }
}

/// The best end that does not come from this platform.
#[inline]
fn avoiding(best: &Best, node: u16) -> End {
    best[usize::from(best[0].from == node && node != 0)]
}

impl Paths {
    fn new(costs: &Costs, multipliers: &[f64], is_reversed: bool) -> Self {
        let (size, none) = (costs.size, [End { cost: f64::INFINITY, from: u16::MAX, people: 0 }; 2]);
        let (mut arriving, mut served) =
            (vec![none; size * (costs.capacity + 1)], vec![none; size * (costs.capacity + 1)]);
        let legs: Vec<f64> = (0..size * size)
            .map(|cell| costs.legs[if is_reversed { cell % size * size + cell / size } else { cell }])
            .collect();
        served[0][0].cost = 0.0;
        for load in 0..=costs.capacity {
            let (before, here) = (&served[load * size..][..size], &mut arriving[load * size..][..size]);
            for (from, best) in before.iter().enumerate().filter(|(_, best)| best[0].cost.is_finite()) {
                for (to, (leg, here)) in legs[from * size..].iter().zip(&mut *here).enumerate() {
                    if best[0].cost + leg < here[1].cost {
                        keep(here, End { cost: avoiding(best, to as u16).cost + leg, from: from as u16, people: 0 });
                    }
                }
            }
            for (node, best) in here.iter().enumerate().skip(1) {
                for people in 1..=costs.most_people[node].min(costs.capacity - load) {
                    let stop = costs.setups[node] + (costs.per_person - multipliers[node]) * people as f64;
                    for end in best {
                        keep(
                            &mut served[(load + people) * size + node],
                            End { cost: end.cost + stop, people: people as u16, ..*end },
                        );
                    }
                }
            }
        }
        effort::spend(size * costs.capacity * (2 * size + costs.capacity + 30));
        Self { size, arriving, served }
    }

    /// Lowers `through` to the best q-route that stops at the node and goes home by one of the reversed paths.
    fn join(&self, reversed: &Self, node: usize, through: &mut (f64, Vec<(usize, usize)>)) {
        let (size, loads, mut best) = (self.size, self.served.len() / self.size, None);
        for (before, after) in (1..loads).flat_map(|before| (0..loads - before).map(move |after| (before, after))) {
            for first in &self.served[before * size + node] {
                let second = avoiding(&reversed.arriving[after * size + node], first.from);
                let share = (first.cost + second.cost) / (before + after) as f64;
                if share < through.0 {
                    (through.0, best) = (share, Some((*first, before, second, after)));
                }
            }
        }
        if let Some((first, before, second, after)) = best {
            let stops = self.stops_before(node, first, before).chain(reversed.stops_before(node, second, after));
            through.1 = stops.chain([(node, usize::from(first.people))]).collect();
        }
    }

    /// Each earlier stop of a path that ends at the node with this load, and its people.
    fn stops_before(&self, node: usize, end: End, load: usize) -> impl Iterator<Item = (usize, usize)> {
        let back = |(node, end, load): &(usize, End, usize)| {
            let (from, load) = (usize::from(end.from), load - usize::from(end.people));
            (from != 0).then(|| (from, avoiding(&self.served[load * self.size + from], *node as u16), load))
        };
        std::iter::successors(Some((node, end, load)), back)
            .skip(1)
            .map(|(node, end, _)| (node, usize::from(end.people)))
    }
}
