//! One pass of labelling for one class, a stop at a time. It is a beam search that is exact when the beam never fills.

use std::ops::Range;
use std::sync::Arc;

use super::super::bits::Bits;
use super::super::prices::Prices;
use super::label::Label;
use super::network::Network;
use super::packing::Packer;
use super::tables::Tables;
use crate::instance::Route;
use crate::timing::sooner;
use crate::voyage::fits;
use offing_engine::run::Run;
use offing_engine::threads::map_on_threads;
use offing_engine::{EPSILON, effort, scramble};

/// For the labels of all threads together.
const MOST_BYTES: usize = 700 << 20;
/// Threads share out a block of labels, a few at a time. Offspring are cut down to the beam only between blocks.
const BLOCK: usize = 2_048;
const LABELS_AT_A_TIME: usize = 16;

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    /// For each job, those that a label at it remembers. Without these, routes are elementary.
    pub neighbourhoods: Option<&'a [Bits]>,
    pub has_short_trips: bool,
    /// The most labels with one number of stops.
    pub width: usize,
    /// Routes must have a reduced cost below this.
    pub limit: f64,
    pub goal: Goal,
    pub threads: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// This many of the cheapest routes.
    Cheapest(usize),
    /// Every route that no other on the same jobs beats, unless there are more than this.
    All(usize),
}

pub struct Found {
    /// With their reduced costs.
    pub routes: Vec<(f64, Route)>,
    pub is_complete: bool,
}

/// A label yet to be made.
#[derive(Clone, Copy)]
struct Offspring {
    /// Only labels of one family are compared.
    family: u64,
    rank: f64,
    bound: f64,
    parent: u32,
    job: u32,
}

#[derive(Clone)]
enum Bounds<'a> {
    Packer(Packer<'a>),
    Tables(Arc<Tables>),
}

struct Labelling<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    pass: Pass<'a>,
    is_timed: bool,
    labels: Vec<Label>,
    /// For each label, its room for backloads by scenario, and then that for deliveries.
    room_t: Vec<f64>,
    /// For each job, the labels there that may beat a new one, each with its rank and end.
    rivals: Vec<Vec<(f64, f64, usize)>>,
    offspring: Vec<Offspring>,
    /// The bound from which offspring no longer fit in the beam.
    beam_limit: f64,
    /// Labels to make routes of, once it is known that they are not too many.
    ends: Vec<usize>,
    found: Found,
}

pub fn label(network: &Network, prices: &Prices, pass: Pass, run: &Run) -> Found {
    let (instance, class) = (network.instance, network.class);
    let must_fit_in = class.trips > 1 && matches!(pass.goal, Goal::All(_));
    let is_timed = must_fit_in
        || class.per_h > 0.0
        || !class.taken.is_empty()
        || !prices.tolls[network.index].is_empty()
        || instance.jobs.iter().any(|job| job.loading_h > 0.0);
    let mut labelling = Labelling {
        network,
        prices,
        pass,
        is_timed,
        labels: vec![Label::at_base(network, prices)],
        room_t: vec![class.capacity_t + EPSILON / 2.0; 2 * instance.probabilities.len()],
        rivals: vec![Vec::new(); instance.jobs.len()],
        offspring: Vec::new(),
        beam_limit: f64::INFINITY,
        ends: Vec::new(),
        found: Found { routes: Vec::new(), is_complete: true },
    };
    labelling.found.is_complete &= labelling.sweep(run).is_some();
    labelling.keep_cheapest();

    labelling.found
}

impl Labelling<'_> {
    /// `None` if it had to give up.
    fn sweep(&mut self, run: &Run) -> Option<()> {
        let mut bounds = if self.pass.has_short_trips {
            Bounds::Packer(Packer::new(self.network, self.prices, 3 * self.pass.width.isqrt()))
        } else {
            Bounds::Tables(Arc::new(Tables::new(self.network, self.prices)))
        };
        let most_labels = MOST_BYTES / run.threads.max(2) / (size_of::<Label>() + size_of_val(&self.room_t[..]));
        let mut frontier = 0..1;
        for _ in 0..self.network.servable.len() {
            self.beam_limit = f64::INFINITY;
            let is_shared = self.pass.threads > 1 && frontier.len() > 4 * LABELS_AT_A_TIME;
            for block in pieces(frontier, if is_shared { BLOCK } else { LABELS_AT_A_TIME }) {
                let mut offspring = std::mem::take(&mut self.offspring);
                if is_shared {
                    offspring.extend(self.branch_out_on_threads(block, &bounds, run)?.into_iter().flatten());
                } else {
                    block.for_each(|index| self.branch_out(index, &mut bounds, &mut offspring));
                }
                self.offspring = offspring;
                if self.offspring.len() >= 2 * self.pass.width {
                    self.narrow()?;
                }
                (!run.stopped()).then_some(())?;
            }
            self.narrow()?;
            let first = self.labels.len();
            (first + self.offspring.len() <= most_labels).then_some(())?;
            self.bear(run)?;
            frontier = first..self.labels.len();
        }
        std::mem::take(&mut self.ends).into_iter().for_each(|index| self.make_route(index));
        Some(())
    }

    fn branch_out_on_threads(&self, block: Range<usize>, bounds: &Bounds, run: &Run) -> Option<Vec<Vec<Offspring>>> {
        map_on_threads(self.pass.threads, pieces(block, LABELS_AT_A_TIME), run, |labels| {
            let (mut bounds, mut offspring) = (bounds.clone(), Vec::new());
            labels.for_each(|index| self.branch_out(index, &mut bounds, &mut offspring));
            offspring
        })
    }

    /// Lists the extensions of a label that may still end below the limit.
    fn branch_out(&self, index: usize, bounds: &mut Bounds, offspring: &mut Vec<Offspring>) {
        effort::spend(300 + 15 * self.network.servable.len());
        let (network, prices, label) = (self.network, self.prices, &self.labels[index]);
        let (class, limit, scenarios) = (network.class, sooner(self.pass.limit, self.beam_limit), self.scenarios());
        let room_t = &self.room_t[2 * scenarios * index..][..2 * scenarios];
        let extended = |job: usize| label.extended(index as u32, job, self.pass.recalled(job), network, prices);
        let floor = |label: &Label| {
            let (cost, booking) = label.home_by(network.instance.homeward_nm[network.place(label.stop)], network)?;
            let is_tolled = !prices.tolls[network.index].is_empty();
            Some((cost, if is_tolled { prices.least_toll(network.index, booking, &[])?.0 } else { 0.0 }))
        };
        let mut list = |child: &Label, bound: f64| {
            let (job, jobs) = (child.stop as u64, if self.pass.neighbourhoods.is_some() { 0 } else { child.jobs_hash });
            if bound < limit {
                let (family, rank) = (jobs ^ scramble(!job), child.rank(network));
                offspring.push(Offspring { family, rank, bound, parent: index as u32, job: job as u32 });
            }
        };
        match bounds {
            Bounds::Packer(packer) => {
                let Some((cost, toll)) = floor(label) else { return };
                let waited_h = |label: &Label| label.span.hours() - label.span.busy_h;
                packer.promising(label, room_t, cost + toll - limit, |job, gain| {
                    if network.next_set[label.stop].has(job)
                        && let Some(child) = extended(job)
                        && let Some((_, toll)) = floor(&child)
                    {
                        list(&child, cost - gain + toll + class.per_h * (waited_h(&child) - waited_h(label)));
                    }
                });
            }
            Bounds::Tables(tables) => {
                for job in network.next[label.stop].iter().copied().filter(|job| !label.memory.has(*job)) {
                    let own = &network.instance.jobs[job];
                    if fits(&own.weights_t, &room_t[scenarios * usize::from(own.is_delivery)..])
                        && let Some(child) = extended(job)
                        && let bound = child.cost + class.per_h * child.span.hours() + tables.completion(&child)
                        && bound < limit
                        && let Some((_, toll)) = floor(&child)
                    {
                        list(&child, bound + toll);
                    }
                }
            }
        }
    }

    /// Cuts the offspring down to the width of the beam. `None` if that defeats the goal.
    fn narrow(&mut self) -> Option<()> {
        if self.offspring.len() > self.pass.width {
            matches!(self.pass.goal, Goal::Cheapest(_)).then_some(())?;
            self.beam_limit =
                self.offspring.select_nth_unstable_by(self.pass.width, |a, b| a.bound.total_cmp(&b.bound)).1.bound;
            self.offspring.truncate(self.pass.width);
            self.found.is_complete = false;
        }
        Some(())
    }

    /// Makes labels of the offspring that no rival beats, and routes of those that can go home.
    fn bear(&mut self, run: &Run) -> Option<()> {
        let mut offspring = std::mem::take(&mut self.offspring);
        offspring.sort_unstable_by(|a, b| a.family.cmp(&b.family).then(a.rank.total_cmp(&b.rank)));
        for (count, child) in offspring.iter().enumerate() {
            let (job, parent) = (child.job as usize, child.parent as usize);
            if self.pass.neighbourhoods.is_none() && (count == 0 || offspring[count - 1].family != child.family) {
                self.rivals[job].clear();
            }
            (count % 1024 != 1023 || !run.stopped()).then_some(())?;
            let label =
                self.labels[parent].extended(child.parent, job, self.pass.recalled(job), self.network, self.prices);
            let Some(label) = label.filter(|_| child.bound < self.pass.limit) else { continue };
            effort::spend(200 + self.rivals[job].len());
            let first = self.room_t.len();
            self.push_room(parent, job);
            if self.is_beaten(&label, &self.room_t[first..]) {
                self.room_t.truncate(first);
                continue;
            }
            self.rivals[job].push((child.rank, label.span.soonest_end, self.labels.len()));
            self.labels.push(label);
            self.go_home(self.labels.len() - 1)?;
        }
        offspring.clear();
        self.offspring = offspring;
        Some(())
    }

    /// A delivery is aboard on all the legs so far. A backload is aboard on the next, along with later deliveries.
    fn push_room(&mut self, parent: usize, job: usize) {
        let (scenarios, first, job) = (self.scenarios(), self.room_t.len(), &self.network.instance.jobs[job]);
        self.room_t.extend_from_within(2 * scenarios * parent..2 * scenarios * (parent + 1));
        let (backloads, deliveries) = self.room_t[first..].split_at_mut(scenarios);
        for ((backloads, deliveries), weight_t) in backloads.iter_mut().zip(deliveries).zip(&job.weights_t) {
            *(if job.is_delivery { &mut *deliveries } else { &mut *backloads }) -= weight_t;
            *deliveries = sooner(*deliveries, *backloads);
        }
    }

    fn is_beaten(&self, label: &Label, room_t: &[f64]) -> bool {
        let (rank, end) = (label.rank(self.network) + 1e-13 * label.cost.abs(), label.span.soonest_end + EPSILON);
        let mut rivals = self.rivals[label.stop].iter().rev().filter(|rival| (rival.0 <= rank) & (rival.1 <= end));
        rivals.any(|(_, _, rival)| {
            let mut rooms = self.room_t[rival * room_t.len()..].iter().zip(room_t);
            self.labels[*rival].beats(label, self.is_timed, self.network, self.prices)
                && rooms.all(|(theirs, own)| *theirs >= own - EPSILON / 1024.0)
        })
    }

    fn go_home(&mut self, index: usize) -> Option<()> {
        let (network, limit, label) = (self.network, self.pass.limit, &self.labels[index]);
        let Some((cost, booking)) = label.straight_home(network).filter(|(cost, _)| *cost < limit) else {
            return Some(());
        };
        if self
            .prices
            .least_toll(network.index, booking, &network.class.taken)
            .is_none_or(|(toll, _)| cost + toll >= limit)
        {
            return Some(());
        }
        match self.pass.goal {
            Goal::All(most) => {
                self.ends.push(index);
                return (self.ends.len() <= most).then_some(());
            }
            Goal::Cheapest(count) if self.found.routes.len() >= 2 * count => self.keep_cheapest(),
            Goal::Cheapest(_) => {}
        }
        self.make_route(index);
        Some(())
    }

    fn make_route(&mut self, index: usize) {
        let (network, limit) = (self.network, self.pass.limit);
        let ancestors = std::iter::successors(self.labels.get(index), |label| self.labels.get(label.parent as usize));
        let mut jobs: Vec<usize> = ancestors.map(|label| label.stop).collect();
        jobs.pop();
        jobs.reverse();
        if let Some(route) = network.instance.route(network.index, jobs)
            && network.allows(&route)
            && let Some((cost, _)) = self.prices.reduced_cost(network.instance, &route, limit)
        {
            self.found.routes.push((cost, route));
        }
    }

    /// Once there are enough routes, only better ones are of interest.
    fn keep_cheapest(&mut self) {
        if let Goal::Cheapest(count) = self.pass.goal
            && self.found.routes.len() > count
        {
            self.pass.limit = self.found.routes.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0)).1.0;
            self.found.routes.truncate(count);
        }
    }

    fn scenarios(&self) -> usize {
        self.network.instance.probabilities.len()
    }
}

fn pieces(whole: Range<usize>, size: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    whole.clone().step_by(size).map(move |first| first..whole.end.min(first + size))
}

impl Pass<'_> {
    #[inline]
    fn recalled(&self, job: usize) -> Bits {
        self.neighbourhoods.map_or(!Bits::default(), |neighbourhoods| neighbourhoods[job])
    }
}
