//! The voyage-based model, as rows and variables.
//!
//! A column is a voyage on a day. The variables are a platform's pattern of departure days, a vessel class's week,
//! and upgrades, which let a voyage take a slot with a larger deck or more days than it needs. The rows are:
//!
//! - cover: the voyages that leave for a platform on a day equal its patterns with that day;
//! - each platform takes one pattern;
//! - slots: the voyages of a day, deck and length fit in the slots that the weeks and upgrades provide;
//! - counts of vessels, by class and in all, and of voyages, by day and in all;
//! - where visit days must differ, at most one service at a platform on a weekday.
//!
//! A platform with one visit has one cover row for the whole week, and needs no patterns. In the pooled relaxation that
//! holds for every platform, and weeks differ only in the lengths of their slots.

use crate::bound;
use crate::fleet::{Lengths, voyages_in};
use crate::instance::{Charter, Departure, Instance};
use crate::voyages::{CALLS_A_SITE, Group, Voyage};
use crate::week::{ALL_DAYS, Days, each, has};
use offing_engine::kernel::{Program, Variable};

pub struct Layout<'a> {
    pub instance: &'a Instance<'a>,
    pub groups: Vec<Group>,
    /// By class: its group and its deck.
    pub decks: Vec<(usize, usize)>,
    pub fleet_row: usize,
    pub class_rows: Vec<usize>,
    pub voyages_row: usize,
    pub day_rows: [usize; 7],
    /// In the search for the nearest schedule, it counts the platforms that are short of their visits.
    pub unmet_row: Option<usize>,
    /// By site and day.
    cover_rows: Vec<[Option<usize>; 7]>,
    /// By site: the first of seven rows, one for each weekday of service.
    service_rows: Vec<Option<usize>>,
    /// By deck, day and length.
    slot_rows: Vec<[[Option<usize>; 8]; 7]>,
    /// By site: the days on which its voyages may leave, each with its variable if it needs one.
    pub patterns: Vec<Vec<(Days, Option<usize>)>>,
    pub weeks: Vec<Week>,
}

#[derive(Clone, Copy)]
pub struct Week {
    pub variable: usize,
    pub class: usize,
    pub lengths: Lengths,
}

impl<'a> Layout<'a> {
    /// `patterns` are by site. `offset` is the cost of all that is settled.
    pub fn new(instance: &'a Instance, patterns: &[Vec<Days>], offset: f64) -> (Self, Program) {
        let (mut program, groups) = (Program { offset, ..Program::default() }, Group::all(instance));
        let deck_of = |class: usize| {
            let group = groups.iter().position(|group| group.classes.contains(&class)).unwrap_or(0);
            let smaller = groups[group].decks.partition_point(|deck| *deck < instance.classes[class].terms.deck_m2);
            (group, groups[group].first_deck + smaller)
        };
        let (vessels, voyages) = (instance.setting.fleet.len(), instance.departures.iter().sum::<usize>());
        let fewest =
            |count: usize, most: usize| if instance.unmet_cost.is_some() { 0.0 } else { count.min(most) as f64 };
        let mut layout = Self {
            decks: (0..instance.classes.len()).map(deck_of).collect(),
            fleet_row: program.add_count(fewest(bound::fewest_vessels(instance).unwrap_or(0), vessels), vessels as f64),
            class_rows: instance.classes.iter().map(|own| program.add_count(0.0, own.members.len() as f64)).collect(),
            voyages_row: program.add_count(fewest(bound::fewest_voyages(instance), voyages), voyages as f64),
            day_rows: instance.departures.map(|most| program.add_block(0.0, most as f64)),
            unmet_row: instance.unmet_cost.map(|_| program.add_count(0.0, instance.wanting.len() as f64)),
            cover_rows: vec![[None; 7]; instance.needs.len()],
            service_rows: vec![None; instance.needs.len()],
            slot_rows: Vec::new(),
            patterns: vec![Vec::new(); instance.needs.len()],
            weeks: Vec::new(),
            instance,
            groups,
        };
        instance.wanting.iter().for_each(|site| layout.add_platform(*site, &patterns[*site], &mut program));
        (0..layout.groups.len()).for_each(|group| layout.add_slots(group, &mut program));
        (0..instance.classes.len()).for_each(|class| layout.add_weeks(class, &mut program));
        let unmet_cost = instance.unmet_cost.unwrap_or(0.0);
        program.total_row = Some(layout.voyages_row);
        program.penalty = bound::dearest_week(instance) + unmet_cost;
        program.ceiling = offset + bound::ceiling(instance) + unmet_cost * instance.wanting.len() as f64;
        (layout, program)
    }

    fn add_platform(&mut self, site: usize, patterns: &[Days], program: &mut Program) {
        let (instance, need) = (self.instance, &self.instance.needs[site]);
        if instance.is_pooled {
            self.cover_rows[site][0] = Some(program.add_row(need.visits as f64, need.visits as f64));
            return self.patterns[site].push((1, None));
        }
        let (any, common) = patterns.iter().fold((0, ALL_DAYS), |(any, common), days| (any | days, common & days));
        let pattern_row = (need.visits == 1 || patterns.len() > 1).then(|| program.add_row(1.0, 1.0));
        for day in each(any) {
            let sure = f64::from(has(common, day));
            self.cover_rows[site][day] = if need.visits == 1 { pattern_row } else { Some(program.add_row(sure, sure)) };
        }
        for &days in patterns {
            let is_short = (days.count_ones() as usize) < need.visits;
            let variable = pattern_row.filter(|_| need.visits > 1 || is_short).map(|row| {
                let cover = each(days & !common).filter_map(|day| self.cover_rows[site][day]).map(|row| (row, -1.0));
                let counts = self.unmet_row.filter(|_| is_short).into_iter().chain([row]).map(|row| (row, 1.0));
                let cost = instance.unmet_cost.filter(|_| is_short).unwrap_or(0.0);
                let entries = cover.chain(counts).collect();
                program.add_variable(Variable { cost, lower: 0.0, upper: 1.0, is_whole: true, entries })
            });
            self.patterns[site].push((days, variable));
        }
        if instance.plan.rules.distinct_visit_days && (need.visits > 1 || need.fixed_service_days != 0) {
            let row = |day| program.add_row(f64::NEG_INFINITY, f64::from(!has(need.fixed_service_days, day)));
            self.service_rows[site] = Some(std::array::from_fn::<_, 7, _>(row)[0]);
        }
    }

    fn add_slots(&mut self, group: usize, program: &mut Program) {
        let (instance, group) = (self.instance, &self.groups[group]);
        let (shortest, lower) =
            (instance.plan.rules.min_voyage_days, if group.must_fill { 0.0 } else { f64::NEG_INFINITY });
        self.slot_rows.extend(group.decks.iter().map(|_| {
            instance.longest.map(|longest| {
                std::array::from_fn(|length| {
                    (shortest..=longest.into()).contains(&length).then(|| program.add_row(lower, 0.0))
                })
            })
        }));
        let decks = &self.slot_rows[group.first_deck..];
        for (deck, day, length) in (0..decks.len() * 56).map(|index| (index / 56, index / 8 % 7, index % 8)) {
            let Some(row) = decks[deck][day][length] else { continue };
            let larger = decks.get(deck + 1).map(|rows| rows[day][length]);
            for better in [larger, decks[deck][day].get(length + 1).copied()].into_iter().flatten().flatten() {
                // An upgrade is never at its upper bound, so the duals pay no more for a larger slot than for a smaller.
                let (upper, entries) = (instance.departures[day] as f64 + 1.0, vec![(row, -1.0), (better, 1.0)]);
                program.add_variable(Variable { cost: 0.0, lower: 0.0, upper, is_whole: false, entries });
            }
        }
    }

    fn add_weeks(&mut self, index: usize, program: &mut Program) {
        let (class, rows) = (&self.instance.classes[index], self.slot_rows[self.decks[index].1]);
        let mut weeks = class.weeks.clone();
        if self.instance.is_pooled {
            weeks.iter_mut().for_each(|lengths| lengths.sort_unstable());
            weeks.sort_unstable();
            weeks.dedup();
        }
        for lengths in weeks {
            let slot = |day: usize| rows[if self.instance.is_pooled { 0 } else { day }][usize::from(lengths[day])];
            let slots = Vec::from_iter((0..7).filter_map(slot));
            let slots = slots.chunk_by(|a, b| a == b).map(|alike| (alike[0], -(alike.len() as f64)));
            let entries = slots.chain([(self.fleet_row, 1.0), (self.class_rows[index], 1.0)]).collect();
            let (cost, upper) = (class.charter(voyages_in(&lengths)), class.members.len() as f64);
            let variable = program.add_variable(Variable { cost, lower: 0.0, upper, is_whole: true, entries });
            self.weeks.push(Week { variable, class: index, lengths });
        }
    }

    pub fn call_rows(&self, call: usize, day: usize) -> impl Iterator<Item = usize> {
        let service = self.service_rows[call / CALLS_A_SITE].map(|first| first + (day + call % CALLS_A_SITE) % 7);
        self.cover_rows[call / CALLS_A_SITE][day].into_iter().chain(service)
    }

    /// The rows of a voyage as a whole, unless none of this length may leave on the day.
    pub fn voyage_rows(&self, deck: usize, length: usize, day: usize) -> Option<[usize; 3]> {
        Some([self.slot_rows[deck][day][length]?, self.day_rows[day], self.voyages_row])
    }

    pub fn deck_count(&self) -> usize {
        self.slot_rows.len()
    }

    /// Gives each voyage of a whole solution a slot in the weeks chosen.
    pub fn charters(&self, weeks: &[Week], voyages: &[&Voyage]) -> Option<Vec<Charter>> {
        let mut charters = Vec::from_iter(weeks.iter().map(|own| Charter { class: own.class, departures: Vec::new() }));
        let mut voyages = voyages.to_vec();
        // Those that need the largest decks choose first, and each takes the shortest slot that fits.
        voyages.sort_by_key(|voyage| std::cmp::Reverse((voyage.deck, voyage.length)));
        for voyage in voyages {
            let day = voyage.day();
            let fits = |ship: &usize| {
                let (group, deck) = self.decks[weeks[*ship].class];
                (self.groups[group].first_deck..=deck).contains(&voyage.deck.into())
                    && weeks[*ship].lengths[day] >= voyage.length
                    && charters[*ship].departures.iter().all(|own| own.day != day)
            };
            let ship = (0..weeks.len()).filter(fits).min_by_key(|ship| weeks[*ship].lengths[day])?;
            charters[ship].departures.push(Departure { day, stops: voyage.stops() });
        }
        charters.retain(|charter| !charter.departures.is_empty());
        charters.iter_mut().for_each(|charter| charter.departures.sort_by_key(|own| own.day));
        Some(charters)
    }
}
