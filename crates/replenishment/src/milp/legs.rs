//! The binaries of the compact model, and how they chain up into routes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::resources::Carried;
use super::{MOST_COLUMNS, Model, Terms, UNLIMITED};
use crate::ship::{Position, Route, Ship};
use offing_engine::run::Run;

/// A site, and at sea the period of service and whether the trip is a resumed one. So a trip keeps to its period.
type Place = (usize, u16, bool);

pub struct Leg {
    pub day: usize,
    pub choices: Vec<Choice>,
    pub refuel: usize,
}

/// One way to sail a leg, as early as it can be.
pub struct Choice {
    pub from: Position,
    pub to: Position,
    pub column: usize,
}

impl Leg {
    /// The choices, each times a figure.
    pub fn terms(&self, figure: impl Fn(&Choice) -> f64) -> Terms {
        let terms = self.choices.iter().map(|choice| (choice.column, figure(choice)));
        terms.filter(|(_, figure)| *figure != 0.0).collect()
    }
}

impl Model<'_> {
    pub fn add_ship(&mut self, ship: &Ship, route: &Route, is_free: impl Fn(usize) -> bool, run: &Run) -> Option<()> {
        let (instance, mut legs, mut carried) = (self.instance, Vec::<Leg>::new(), Carried::default());
        // By place, the column that says that the ship is there at midnight.
        let mut lies_at = BTreeMap::from([(self.place(&ship.start), self.lp.add_column(0.0, 1.0, 1.0, &[]))]);
        for day in ship.start.day..instance.days {
            let (first, dawn) = (legs.len(), ship.start.on(day));
            let mut kept = route.iter().filter(|visit| visit.day == day);
            let at_dawn = |&(site, period, is_resumed): &Place| Position { site, period, is_resumed, ..dawn };
            let mut reached: Vec<Position> = lies_at.keys().map(at_dawn).collect();
            carried.clock = None;
            loop {
                let ends =
                    if is_free(day) { 0..instance.sites } else { kept.next().map_or(0..0, |to| to.site..to.site + 1) };
                let Some(leg) = self.add_leg(ship, &mut reached, ends, !is_free(day), legs.len() == first) else {
                    break;
                };
                self.add_resources(ship, &leg, dawn.hour, &mut carried);
                legs.push(leg);
                if self.lp.columns() > MOST_COLUMNS || run.stopped() {
                    return None;
                }
            }
            // A call where the ship already is takes the place of a leg in the model, but is none.
            if dawn.may_serve {
                let sailed =
                    legs.iter().flat_map(|leg| leg.terms(|choice| f64::from(choice.from.site != choice.to.site)));
                self.lp.add_row(0.0, f64::from(ship.max_legs.saturating_sub(dawn.legs)), &Vec::from_iter(sailed));
            }
            lies_at = self.chain(&legs[first..], &lies_at, !dawn.may_lie_out(), day + 1 == instance.days);
        }
        self.limit_to_aboard(ship, carried);
        self.legs.push(legs);
        Some(())
    }

    fn place(&self, at: &Position) -> Place {
        if self.instance.is_base(at.site) { (at.site, 0, false) } else { (at.site, at.period, at.is_resumed) }
    }

    /// Adds the next leg of a day, if any fits, and moves `reached`, the earliest arrival at each place, past it.
    fn add_leg(
        &mut self,
        ship: &Ship,
        reached: &mut Vec<Position>,
        ends: Range<usize>,
        is_sailed: bool,
        is_first: bool,
    ) -> Option<Leg> {
        let (instance, mut choices, mut earliest) = (self.instance, Vec::new(), BTreeMap::new());
        for from in reached.iter().flat_map(|at| instance.departures(ship, *at)) {
            for to in ends.clone().filter_map(|site| instance.sail(ship, &from, site, false)) {
                let charter = if is_first && ship.paid_day() != Some(from.day) { ship.day_rate } else { 0.0 };
                let cost = instance.nm.get(from.site, to.site) * ship.cost_per_nm + charter;
                choices.push(Choice { from, to, column: self.lp.add_integer(cost, 0.0, 1.0, &[]) });
                let known: &mut Position = earliest.entry(self.place(&to)).or_insert(to);
                (known.hour, known.legs) = (known.hour.min(to.hour), known.legs.min(to.legs));
            }
            if self.lp.columns() > MOST_COLUMNS {
                break;
            }
        }
        *reached = earliest.into_values().collect();
        let day = reached.first()?.day;
        let leg =
            Leg { day, choices, refuel: self.lp.add_integer(0.0, 0.0, f64::from(ship.range_nm.is_finite()), &[]) };
        self.lp.add_row(f64::from(is_sailed), 1.0, &leg.terms(|_| 1.0));
        Some(leg)
    }

    /// Each leg leaves from where the one before it ended, and a ship at sea that `has_to_sail` does.
    /// Gives where it may lie at the next midnight.
    fn chain(
        &mut self,
        legs: &[Leg],
        lies_at: &BTreeMap<Place, usize>,
        has_to_sail: bool,
        is_last_day: bool,
    ) -> BTreeMap<Place, usize> {
        // By place, and by the number of legs sailed, what comes there less what leaves.
        let mut flows = BTreeMap::<Place, Vec<Terms>>::new();
        let mut add = |place, number: usize, column, sign| {
            flows.entry(place).or_insert_with(|| vec![Terms::new(); legs.len() + 1])[number].push((column, sign));
        };
        lies_at.iter().for_each(|(place, column)| add(*place, 0, *column, 1.0));
        for (number, leg) in legs.iter().enumerate() {
            for Choice { from, to, column } in &leg.choices {
                add(self.place(from), number, *column, -1.0);
                add(self.place(to), number + 1, *column, 1.0);
            }
        }
        let night = |(place, by_number): (Place, Vec<Terms>)| {
            let (is_base, mut stays) = (self.instance.is_base(place.0), BTreeMap::new());
            for (number, remains) in by_number.iter().enumerate().filter(|(_, remains)| !remains.is_empty()) {
                self.lp.add_row(0.0, if number == 0 && !is_base && has_to_sail { 0.0 } else { UNLIMITED }, remains);
                remains.iter().for_each(|(column, sign)| *stays.entry(*column).or_insert(0.0) += sign);
            }
            let column = self.lp.add_column(0.0, 0.0, f64::from(is_base || !is_last_day), &[]);
            let stays = stays.into_iter().filter(|(_, sign)| *sign != 0.0).chain([(column, -1.0)]);
            self.lp.add_row(0.0, 0.0, &Vec::from_iter(stays));
            (place, column)
        };
        flows.into_iter().map(night).collect()
    }
}
