//! Completion bounds for long trips: the cheapest way home that minds one resource, rounded down, and may repeat
//! jobs, though not straight after one other.

use super::super::prices::Prices;
use super::label::Label;
use super::network::Network;
use crate::instance::{BASE, Job};

const USUAL_LEVELS: f64 = 100.0;
const MOST_LEVELS: f64 = 600.0;
const SLACK: f64 = 1e-6;

pub struct Tables {
    by_time: Option<Table>,
    by_load: Option<Table>,
    /// No completion earns more.
    all_prices: f64,
}

struct Table {
    step: f64,
    jobs: usize,
    /// By level, then job.
    cells: Vec<Cell>,
}

#[derive(Clone, Copy)]
struct Cell {
    best: f64,
    /// The next stop of the best way, and the best way with another next stop.
    via: usize,
    second: f64,
}

impl Tables {
    pub fn new(network: &Network, prices: &Prices) -> Self {
        let (instance, class) = (network.instance, network.class);
        let jobs = || network.servable.iter().map(|job| &instance.jobs[*job]);
        let sail_h = |from: &Job, to: &Job| instance.nm.get(from.place, to.place) * class.h_per_nm;
        let legs = network.servable.iter().flat_map(|from| network.next[*from].iter().map(move |to| (*from, *to)));
        let shortest_h =
            legs.map(|(from, to)| sail_h(&instance.jobs[from], &instance.jobs[to]) + instance.jobs[to].span.busy_h);
        let last_end = jobs().map(|job| job.span.latest + job.span.busy_h).fold(0.0, f64::max);
        let by_time =
            Table::new(network, prices, last_end, shortest_h.fold(f64::INFINITY, f64::min), |end, from, to| {
                let arrive = end + sail_h(from, to);
                (arrive <= to.span.latest + SLACK).then(|| arrive.max(to.earliest) + to.span.busy_h)
            });
        let directions = [false, true].into_iter().filter(|way| jobs().any(|job| job.is_delivery == *way)).count();
        let room_t = directions as f64 * class.capacity_t * (1.0 + 2e-5);
        let lightest_t = jobs().map(|job| job.mean_t).fold(f64::INFINITY, f64::min);
        let by_load = Table::new(network, prices, room_t, lightest_t, |load_t, _, to| {
            Some(load_t + to.mean_t).filter(|load_t| *load_t <= room_t + SLACK)
        });
        Self { by_time, by_load, all_prices: prices.jobs.iter().map(|price| price.max(0.0)).sum() }
    }

    /// The least that finishing the label adds to its reduced cost, tolls aside.
    #[inline]
    pub fn completion(&self, label: &Label) -> f64 {
        let look_up = |table: &Option<Table>, used: f64| {
            let cell = table.as_ref().map(|table| table.cell(table.level(used), label.stop));
            cell.map_or(-self.all_prices, |cell| {
                if cell.via < usize::MAX && label.memory.has(cell.via) { cell.second } else { cell.best }
            })
        };
        look_up(&self.by_time, label.span.soonest_end)
            .max(look_up(&self.by_load, label.delivered_t + label.collected_t))
    }
}

impl Table {
    /// `advance` gives the resource after a leg and its job, which is at least `least_step` more and at most `range`.
    fn new(
        network: &Network,
        prices: &Prices,
        range: f64,
        least_step: f64,
        advance: impl Fn(f64, &Job, &Job) -> Option<f64>,
    ) -> Option<Self> {
        let (instance, class) = (network.instance, network.class);
        let step = (least_step * (1.0 - 1e-9)).min(range / USUAL_LEVELS);
        if step <= SLACK || range / step > MOST_LEVELS {
            return None;
        }
        let (levels, per_nm) = (((range + SLACK) / step) as usize + 2, class.sailing_per_nm());
        let home = instance.jobs.iter().enumerate().map(|(index, job)| {
            let best =
                if network.may_end.has(index) { per_nm * instance.nm.get(job.place, BASE) } else { f64::INFINITY };
            Cell { best, via: usize::MAX, second: f64::INFINITY }
        });
        let mut table = Self { step, jobs: instance.jobs.len(), cells: home.collect::<Vec<_>>().repeat(levels) };
        for level in (0..levels).rev() {
            for from in network.servable.iter().copied() {
                let (own, mut cell) = (&instance.jobs[from], table.cell(level, from));
                for to in network.next[from].iter().copied() {
                    let job = &instance.jobs[to];
                    let Some(used) = advance(level as f64 * step, own, job) else { continue };
                    let onward = table.cell(table.level(used), to);
                    let cost = per_nm * instance.nm.get(own.place, job.place) + class.per_h * job.span.busy_h
                        - prices.jobs[to]
                        + if onward.via == from { onward.second } else { onward.best };
                    if cost < cell.best {
                        cell = Cell { best: cost, via: to, second: cell.best };
                    } else if cost < cell.second {
                        cell.second = cost;
                    }
                }
                table.cells[level * table.jobs + from] = cell;
            }
        }
        Some(table)
    }

    #[inline]
    fn level(&self, used: f64) -> usize {
        (used / self.step) as usize
    }

    #[inline]
    fn cell(&self, level: usize, job: usize) -> Cell {
        self.cells[level * self.jobs + job]
    }
}
