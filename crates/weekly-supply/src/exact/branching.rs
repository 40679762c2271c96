//! What a fractional solution is split on: first the fleet, then the days, then what sails together.

use std::sync::Arc;

use super::Model;
use super::layout::{Layout, Week};
use super::rules::{Decision, Identity, Row, Tie};
use crate::fleet::voyages_in;
use crate::parameters::PARAMETERS;
use crate::voyages::keep_best;
use crate::week::{ALL_DAYS, Days, days_where, each};
use offing_engine::kernel::{Candidate, Point, Quantity, Restriction};
use offing_engine::{fraction, triples};

const WHOLE: f64 = 1e-6;

type Candidates<'a> = Vec<Candidate<Model<'a>>>;

pub struct Solution<'s, 'a> {
    layout: &'s Layout<'a>,
    point: &'s Point<'s, Model<'a>>,
    /// The weeks in use, with their values.
    pub weeks: Vec<(Week, f64)>,
}

impl<'s, 'a> Solution<'s, 'a> {
    pub fn new(layout: &'s Layout<'a>, point: &'s Point<'s, Model<'a>>) -> Self {
        let weeks = layout.weeks.iter().map(|week| (*week, point.variable(week.variable)));
        Self { layout, point, weeks: weeks.filter(|(_, value)| *value > WHOLE).collect() }
    }

    /// The splits that move the bound most: the size of the fleet, its members, and the number of voyages.
    pub fn on_fleet(&self) -> Option<Candidates<'a>> {
        let layout = self.layout;
        let levels = [layout.unmet_row.as_slice(), &[layout.fleet_row], &layout.class_rows, &[layout.voyages_row]];
        levels.into_iter().find_map(|rows| any(self.on_rows(rows))).or_else(|| any(self.on_light_weeks()))
    }

    /// There are none if the solution is a schedule.
    pub fn on_the_rest(&self) -> Option<Candidates<'a>> {
        any(self.on_rows(&self.layout.day_rows))
            .or_else(|| any(self.on_visits()))
            .or_else(|| any(self.on_slots()))
            .or_else(|| any(self.on_weeks()))
            .or_else(|| any(self.on_pairs()))
            .or_else(|| any(self.on_columns()))
    }

    fn on_rows(&self, rows: &[usize]) -> Candidates<'a> {
        let split = |row: &usize| Candidate::rounding(Quantity::Row(*row), self.point.activity(*row), 1.0);
        rows.iter().filter_map(split).collect()
    }

    /// `rows` gives the measures that a fractional week is in.
    fn on_measures<R: IntoIterator<Item = Row>>(&self, rows: impl Fn(&Week) -> R) -> Candidates<'a> {
        let (mut seen, mut candidates) = (Vec::new(), Vec::new());
        for row in self.weeks.iter().filter(|(_, value)| fraction(*value) > WHOLE).flat_map(|(week, _)| rows(week)) {
            if !seen.contains(&row) {
                seen.push(row);
                let value = self.weeks.iter().map(|(week, value)| value * row.of_week(week)).sum();
                if fraction(value) > WHOLE {
                    candidates.extend(Candidate::rounding(Quantity::Measure(Arc::new(row)), value, 1.0));
                }
            }
        }
        candidates
    }

    /// How many vessels of a class lose the bonus.
    fn on_light_weeks(&self) -> Candidates<'a> {
        self.on_measures(|week| {
            let class = &self.layout.instance.classes[week.class];
            let heavy = (2..=voyages_in(&week.lengths)).find(|voyages| class.charter(*voyages) > class.charter(1));
            heavy.map(|voyages| Row::Busy { class: week.class, voyages })
        })
    }

    /// How many long slots a class has in the week, whatever their days.
    pub fn on_lengths(&self) -> Option<Candidates<'a>> {
        let shortest = self.layout.instance.plan.rules.min_voyage_days as u8;
        any(self.on_measures(|&Week { class, lengths, .. }| {
            let longest = lengths.into_iter().max().unwrap_or(0);
            (shortest..=longest).map(move |length| Row::Slots { class, length, days: ALL_DAYS })
        }))
    }

    /// How many vessels of a class may leave on a day.
    fn on_slots(&self) -> Candidates<'a> {
        self.on_measures(|&Week { class, lengths, .. }| {
            each(days_where(|day| lengths[day] > 0)).map(move |day| Row::Slots { class, length: 1, days: 1 << day })
        })
    }

    fn on_weeks(&self) -> Candidates<'a> {
        let split = |(week, value): &(Week, f64)| Candidate::rounding(Quantity::Variable(week.variable), *value, 1.0);
        self.weeks.iter().filter_map(split).collect()
    }

    /// Large cargoes for distant platforms shape a day most.
    fn weight(&self, site: usize) -> f64 {
        (1.0 + self.layout.instance.needs[site].m2) * (1.0 + self.layout.instance.miles.out[site])
    }

    /// Whether a voyage leaves for a platform on a day, or for one with a single visit, on some of the days.
    fn on_visits(&self) -> Candidates<'a> {
        let instance = self.layout.instance;
        let mut visits = vec![[0.0; 7]; instance.needs.len()];
        for (column, value) in &self.point.columns {
            column.sites().for_each(|site| visits[site][column.day()] += value);
        }
        let mut splits = Vec::new();
        for &site in &instance.wanting {
            let (mut days, mut value) = (0, 0.0);
            for day in (0..7).filter(|day| visits[site][*day] > 0.0) {
                if instance.needs[site].visits > 1 {
                    (days, value) = (0, 0.0);
                }
                (days, value) = (days | 1 << day, value + visits[site][day]);
                splits.extend((fraction(value) > WHOLE).then_some((site, days, value)));
            }
        }
        keep_best(&mut splits, PARAMETERS.candidates, |(site, _, value)| -self.weight(*site) * fraction(*value));
        let split = |(site, days, value): (usize, Days, f64)| {
            Candidate::new((site, days), [false, true].map(|is_made| self.visit(site, days, is_made)), value, 1.0)
        };
        splits.into_iter().map(split).collect()
    }

    /// The side on which a voyage leaves for the site on one of `days`, or on which none does.
    fn visit(&self, site: usize, days: Days, is_made: bool) -> Vec<Restriction<Model<'a>>> {
        let (mut side, mut open) = (Vec::new(), 0);
        for &(pattern, variable) in &self.layout.patterns[site] {
            if variable.is_some_and(|variable| self.point.variable_bounds(variable).1 == 0.0) {
                continue;
            } else if (pattern & days != 0) == is_made {
                open |= pattern;
            } else {
                side.extend(variable.map(|variable| Restriction::Bounds(Quantity::Variable(variable), 0.0, 0.0)));
            }
        }
        side.push(Restriction::Rule(Decision::Open(site, open)));
        side
    }

    /// How much of a voyage of `days` each two platforms share, where that is fractional.
    fn pairs(&self, days: Days) -> impl Iterator<Item = ([usize; 2], Days, f64)> + use<> {
        let columns = self.point.columns.iter().filter(|(column, _)| column.days & days != 0);
        let shares = Vec::from_iter(columns.map(|(column, value)| triples::share(column.sites(), *value)));
        let pairs = triples::pairs(&shares).into_iter().filter(|(_, value)| fraction(*value) > WHOLE);
        pairs.map(move |(sites, value)| (sites.into(), days, value))
    }

    /// Whether two platforms are on one voyage of a day (Ryan and Foster 1981).
    fn on_pairs(&self) -> Candidates<'a> {
        let mut pairs = Vec::from_iter((0..7).flat_map(|day| self.pairs(1 << day)));
        let weight = |sites: &[usize; 2]| self.weight(sites[0]) + self.weight(sites[1]);
        keep_best(&mut pairs, PARAMETERS.candidates, |(sites, _, value)| -weight(sites) * fraction(*value));
        let split = |([a, b], days, value): ([usize; 2], Days, f64)| {
            let ties = [[a, b], [b, a]].map(|sites| Restriction::Rule(Decision::Tie(Tie::Brings(sites, days))));
            let together = [a, b].into_iter().flat_map(|site| self.visit(site, days, true)).chain(ties).collect();
            let apart = vec![Restriction::Rule(Decision::Tie(Tie::Apart([a, b], days)))];
            Candidate::new((a, b, days), [apart, together], value, 1.0)
        };
        pairs.into_iter().map(split).collect()
    }

    /// The same platforms may still be sailed in two ways: by two groups, or with other days of service.
    fn on_columns(&self) -> Candidates<'a> {
        let fractional = self.point.columns.iter().filter(|(_, value)| fraction(*value) > WHOLE);
        let splits = fractional.take(PARAMETERS.candidates).map(|(column, value)| {
            let tie = |tie: fn(Identity) -> Tie| Restriction::Rule(Decision::Tie(tie(Identity::of(column))));
            let with = column.sites().flat_map(|site| self.visit(site, column.days, true)).chain([tie(Tie::With)]);
            Candidate::new(Identity::of(column), [vec![tie(Tie::Without)], with.collect()], *value, 1.0)
        });
        splits.collect()
    }
}

fn any<T>(items: Vec<T>) -> Option<Vec<T>> {
    (!items.is_empty()).then_some(items)
}
