//! The search over sets of jobs by their timetables, which suits trips that are short of seats or technicians.
//!
//! It relaxes a trip to a timetable: each job is an interval, jobs that lie too far apart follow one another
//! with the leg between them, and the teams of overlapping jobs fit in the crew. The vessel may be in several
//! places at once, so the many orders of one round of drop-offs are one timetable. Every trip has a
//! timetable in which no job can start sooner without more crew. Only those are built, in the order of their
//! starts. A set that could be worth enough goes to a [`Judge`], which finds its real trips.

mod parts;

use smallvec::SmallVec;

use self::parts::{Candidate, Item, Node, Pair, Placed};
use super::cuts::Tally;
use super::query::{Judge, Query};
use crate::crew::Crew;
use crate::parameters::PARAMETERS;
use crate::route::key_of;
use crate::shift::Shift;
use offing_engine::run::Run;
use offing_engine::{EPSILON, effort};

/// The day is cut into this many steps, for the table of what the rest of it can earn.
const STEPS: usize = 32;

pub struct Timetables<'a, const K: usize> {
    shift: &'a Shift<K>,
    query: &'a Query<'a, K>,
    run: &'a Run,
    /// By falling prize for a person-hour.
    items: Vec<Item<K>>,
    /// For each two items.
    pairs: Vec<Pair>,
    /// Jobs, each with one that it must have with it.
    ties: Vec<(u16, u16)>,
    first_start: f64,
    last_end: f64,
    steps_per_h: f64,
    /// The most that the jobs which start in or after each step can earn.
    completion: [f64; STEPS + 1],
    /// While the table of completion bounds is built, the most that was earned so far.
    record: Option<f64>,
    placed: Vec<Placed<K>>,
    jobs: Vec<u16>,
    /// The candidates of all nodes on the path, end to end.
    candidates: Vec<Candidate>,
    work: u64,
    most_work: u64,
    gave_up: bool,
}

impl<'a, const K: usize> Timetables<'a, K> {
    /// `jobs` come with their prizes. The shift's vessels are in port, and none of the jobs is a fetch.
    pub fn new(query: &'a Query<K>, jobs: &[(usize, f64)], run: &'a Run) -> Self {
        let (instance, shortest, shift) = (query.instance, &query.tables.shortest, query.terms());
        effort::spend(2_000 + 8 * jobs.len().pow(2));
        let item =
            |(job, prize): &(usize, f64)| Item::new(instance, shift, *job, *prize, query.prices.cuts_of_job[*job]);
        let mut items: Vec<Item<K>> = jobs.iter().map(item).collect();
        items.sort_by(|a, b| b.density().total_cmp(&a.density()));
        let pair = |a: &Item<K>, b: &Item<K>| {
            let (a, b) = (&instance.jobs[a.job], &instance.jobs[b.job]);
            let (there, back) = (shortest.get(a.place, b.place), shortest.get(b.place, a.place));
            Pair {
                gap_h: if instance.near(a.place, b.place) && !(a.stays && b.stays) {
                    f64::NEG_INFINITY
                } else {
                    there.min(back) * shift.hours_per_nm
                },
                nm: (a.out_nm + there + b.back_nm).min(b.out_nm + back + a.back_nm),
            }
        };
        let mut pairs: Vec<Pair> = items.iter().flat_map(|a| items.iter().map(|b| pair(a, b))).collect();
        let item_of = |job: usize| items.iter().position(|item| item.job == job);
        for (a, b) in query.rules.pairs(false).filter_map(|(a, b)| item_of(a).zip(item_of(b))) {
            (pairs[a * items.len() + b].gap_h, pairs[b * items.len() + a].gap_h) = (f64::INFINITY, f64::INFINITY);
        }
        let ties =
            query.rules.pairs(true).flat_map(|(a, b)| [(a, b), (b, a)]).map(|(a, b)| (a as u16, b as u16)).collect();
        let first_start = items.iter().map(|item| item.first_start).fold(shift.hours, f64::min);
        let last_end = items.iter().map(|item| item.last_start + item.span_h).fold(first_start, f64::max);
        Self {
            shift,
            query,
            run,
            pairs,
            ties,
            items,
            first_start,
            last_end,
            steps_per_h: STEPS as f64 / (last_end - first_start + 1e-6),
            completion: [f64::INFINITY; STEPS + 1],
            record: None,
            placed: Vec::new(),
            jobs: Vec::new(),
            candidates: Vec::new(),
            work: 0,
            most_work: 0,
            gave_up: false,
        }
    }

    /// Shows the judge every set that might pass its bar. Gives false if it had to give up.
    pub fn search(mut self, judge: &mut impl Judge<K>) -> bool {
        self.tabulate(judge);
        !self.run.stopped() && self.search_from(0.0, judge, u64::MAX)
    }

    /// Fills the table of completion bounds from the end of the day backwards, each entry with the help of the later
    /// ones. Those that take too long stay infinite.
    fn tabulate(&mut self, judge: &mut impl Judge<K>) {
        let first_end = self.items.iter().map(|item| item.first_start + item.span_h).fold(f64::INFINITY, f64::min);
        self.record = Some(0.0);
        for step in (self.step_of(first_end)..STEPS).rev() {
            let start = self.first_start + step as f64 / self.steps_per_h - EPSILON;
            if !self.search_from(start, judge, PARAMETERS.completion_work) {
                break;
            }
            self.completion[step] = self.bar(judge);
        }
        self.record = None;
    }

    fn search_from(&mut self, start: f64, judge: &mut impl Judge<K>, most_work: u64) -> bool {
        (self.most_work, self.gave_up) = (most_work, false);
        let usable = |item: &Item<K>| start <= item.last_start && (self.record.is_none() || item.prize > 0.0);
        let items = self.items.iter().enumerate().filter(|(_, item)| usable(item));
        self.candidates =
            items.map(|(index, item)| Candidate { item: index, free_from: item.first_start.max(start) }).collect();
        let is_given = self.shift.has_free_crew && self.shift.technicians.heads() <= self.shift.seats;
        let (crew, tally) = (if is_given { self.shift.technicians } else { Crew::NOBODY }, Tally::default());
        let root = Node { now: (-1.0, 0), earned: 0.0, crew, parts_t: 0.0, least_nm: 0.0, tally, key: 0 };
        self.branch(&root, 0, judge);
        !self.gave_up
    }

    /// Tries each of the candidates from `first` on, at each start that it may have.
    fn branch(&mut self, node: &Node<K>, first: usize, judge: &mut impl Judge<K>) {
        let last = self.candidates.len();
        effort::spend(60 + 15 * (last - first));
        let mut ends: SmallVec<[f64; 12]> =
            self.placed.iter().map(|placed| placed.end).filter(|end| *end >= node.now.0).collect();
        ends.sort_unstable_by(f64::total_cmp);
        ends.dedup();
        let waits = SmallVec::<[_; 12]>::from_iter(ends.into_iter().map(|end| {
            (
                end,
                self.working(|placed| placed.end > end),
                self.working(|placed| placed.start < end && placed.end >= end),
            )
        }));
        let shortest_h = self.candidates[first..]
            .iter()
            .map(|candidate| self.items[candidate.item].span_h)
            .fold(f64::INFINITY, f64::min);
        for index in first..last {
            let Candidate { item, free_from } = self.candidates[index];
            let Item { span_h, team, last_start, rank, .. } = self.items[item];
            let at = |start: f64, spared| Placed { item, start, end: start + span_h, team, spared };
            if (free_from, rank) > node.now {
                let working = self.working(|placed| placed.end > free_from);
                self.place(node, at(free_from, None), working + team, first..last, shortest_h, judge);
            }
            for (end, working, just_before) in &waits {
                if *end > free_from && *end <= last_start && (*end, rank) > node.now {
                    self.place(
                        node,
                        at(*end, Some(*just_before + team)),
                        *working + team,
                        first..last,
                        shortest_h,
                        judge,
                    );
                }
            }
            if self.gave_up {
                return;
            }
        }
    }

    fn place(
        &mut self,
        parent: &Node<K>,
        placed: Placed<K>,
        working: Crew<K>,
        siblings: std::ops::Range<usize>,
        shortest_h: f64,
        judge: &mut impl Judge<K>,
    ) {
        let crew = parent.crew.max(working);
        let waits_needlessly = |placed: &Placed<K>| placed.spared.is_some_and(|spared| spared.within(crew));
        let parts_t = parent.parts_t + self.items[placed.item].parts_t;
        if waits_needlessly(&placed)
            || parts_t > self.shift.payload_t + 2.0 * EPSILON
            || !crew.fits(self.shift.technicians, self.shift.seats)
            || (crew != parent.crew && self.placed.iter().any(waits_needlessly))
        {
            return;
        }
        let (item, pairs) = (&self.items[placed.item], &self.pairs[placed.item * self.items.len()..]);
        let tally = parent.tally.with(item.cuts);
        let mut node = Node {
            now: (placed.start, item.rank),
            earned: parent.earned + item.prize - self.query.prices.penalty(tally.twice ^ parent.tally.twice),
            crew,
            parts_t,
            least_nm: self
                .placed
                .iter()
                .map(|other| pairs[other.item].nm)
                .fold(parent.least_nm.max(item.round_trip_nm), f64::max),
            tally,
            key: parent.key ^ key_of(item.job),
        };
        let costs = self.costs(&node);
        if parent.earned + self.completion[self.step_of(placed.start)] - costs <= self.bar(judge) {
            return;
        }
        self.work += 1;
        self.gave_up |=
            self.work > self.most_work || (self.work.is_multiple_of(256) && (self.run.stopped() || judge.is_content()));
        effort::spend(50 + 5 * siblings.len());
        self.jobs.push(item.job as u16);
        self.placed.push(placed);
        if node.earned - costs > self.bar(judge) {
            self.hand_in(&mut node, judge);
        }
        let (first, missing) = (self.candidates.len(), self.bar(judge) - node.earned + self.costs(&node));
        if missing.is_finite()
            && !self.gave_up
            && self.narrow(&node, working, siblings, shortest_h, missing)
            && self.can_keep_ties(first)
        {
            self.branch(&node, first, judge);
        }
        self.candidates.truncate(first);
        self.jobs.pop();
        self.placed.pop();
    }

    fn hand_in(&mut self, node: &mut Node<K>, judge: &mut impl Judge<K>) {
        if let Some(most) = &mut self.record {
            *most = node.earned;
            return;
        }
        match judge.judge(&self.jobs, node.key, node.crew, node.least_nm) {
            Some(least_nm) => node.least_nm = node.least_nm.max(least_nm),
            None => self.gave_up = true,
        }
    }

    /// Lists the siblings that can follow the last job placed, and gives whether they might earn more than `missing`.
    fn narrow(
        &mut self,
        node: &Node<K>,
        working: Crew<K>,
        siblings: std::ops::Range<usize>,
        shortest_h: f64,
        missing: f64,
    ) -> bool {
        let (now, last) = (node.now.0, self.placed[self.placed.len() - 1]);
        let (mut next_end, mut is_at_an_end) = (f64::INFINITY, false);
        let mut room = f64::from(self.shift.seats) * (self.last_end - now) + EPSILON;
        for placed in self.placed.iter().filter(|placed| placed.end >= now) {
            is_at_an_end |= placed.end == now;
            next_end = next_end.min(if placed.end > now { placed.end } else { f64::INFINITY });
            room -= f64::from(placed.team.heads()) * (placed.end - now);
        }
        let pairs = &self.pairs[last.item * self.items.len()..];
        let (mut by_step, mut packed) = ([0.0; STEPS], 0.0);
        for index in siblings {
            let Candidate { item: own, free_from } = self.candidates[index];
            let (item, free_from) = (&self.items[own], free_from.max(last.end + pairs[own].gap_h));
            // A job whose moment has passed starts when another ends.
            let mut start = match (free_from, item.rank) > node.now {
                true => free_from,
                false if is_at_an_end && item.rank > node.now.1 => now,
                false => next_end.min(now + shortest_h),
            };
            if start < next_end && !node.crew.max(working + item.team).fits(self.shift.technicians, self.shift.seats) {
                start = next_end;
            }
            if start > item.last_start || own == last.item {
                continue;
            }
            self.candidates.push(Candidate { item: own, free_from });
            if item.prize > 0.0 {
                by_step[self.step_of(start)] += item.prize;
                packed += if item.person_hours <= room {
                    item.prize
                } else {
                    item.prize * room.max(0.0) / item.person_hours.max(EPSILON)
                };
                room -= item.person_hours.min(room.max(0.0));
            }
        }
        // The jobs that can start before a step earn their prizes at most, and the rest its completion bound.
        let mut sooner = 0.0;
        packed > missing
            && (self.step_of(now)..STEPS).all(|step| {
                let most = sooner + self.completion[step];
                sooner += by_step[step];
                most > missing
            })
    }

    /// Whether each job that a placed one is tied to is placed too, or among the candidates from `first` on.
    fn can_keep_ties(&self, first: usize) -> bool {
        let is_ahead = |job: u16| {
            self.candidates[first..].iter().any(|candidate| self.items[candidate.item].job == usize::from(job))
        };
        self.record.is_some()
            || self.ties.iter().all(|(a, b)| !self.jobs.contains(a) || self.jobs.contains(b) || is_ahead(*b))
    }

    fn working(&self, is_out: impl Fn(&Placed<K>) -> bool) -> Crew<K> {
        self.placed.iter().filter(|placed| is_out(placed)).fold(Crew::NOBODY, |crew, placed| crew + placed.team)
    }

    /// Completion bounds are prizes alone: miles and crew are shared with the earlier part of the trip.
    fn costs(&self, node: &Node<K>) -> f64 {
        match self.record {
            Some(_) => 0.0,
            None if node.least_nm == f64::INFINITY => f64::INFINITY,
            None => node.least_nm * self.shift.cost_per_nm + node.crew.cost(&self.query.per_head),
        }
    }

    fn bar(&self, judge: &impl Judge<K>) -> f64 {
        self.record.map_or_else(|| judge.bar() + judge.leeway(), |most| most + judge.leeway() / 3.0)
    }

    fn step_of(&self, start: f64) -> usize {
        (((start - self.first_start) * self.steps_per_h) as usize).min(STEPS - 1)
    }
}
