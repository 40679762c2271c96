//! What the other cells show of how a sheet is written: its decimal mark, and its order of day and month.

use jiff::civil::Date;

use super::dates::{Order, Stamp};
use super::grid::Origin;
use super::names::Path;
use super::numbers::Mark;
use super::table::Cell;
use offing_model::shape::Shape;

const POSITIONS: [&str; 4] = ["lat", "lon", "x_nm", "y_nm"];

#[derive(Clone, Debug, Default)]
pub struct Habits {
    pub decimals: Decimals,
    /// Those that the sheet shows by itself.
    own: Decimals,
    /// The mark that is decimal when nothing shows otherwise.
    pub usual_decimal: Option<Mark>,
    pub order: Option<Order>,
    pub horizon: Horizon,
}

/// As far as it is known.
#[derive(Clone, Copy, Debug, Default)]
pub struct Horizon {
    pub start: Option<Date>,
    pub days: Option<u16>,
}

impl Horizon {
    /// The days from the start to `date`.
    pub fn day_of(self, date: Date) -> Option<i64> {
        Some(self.start?.duration_until(date).as_hours() / 24)
    }
}

/// The decimal marks that cells show. Positions are pasted from elsewhere, with points, even where commas are typed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decimals {
    amounts: Option<Mark>,
    positions: Option<Mark>,
}

pub type Cells<'a> = Vec<(&'a Cell, &'a Path<'a>)>;

impl Decimals {
    pub fn shown_by(cells: &Cells) -> Self {
        let mark = |are_positions: bool| {
            let texts = cells.iter().filter(|(_, path)| POSITIONS.contains(&path.field) == are_positions);
            Mark::shown_by(texts.filter_map(|(cell, path)| match (cell.text()?, path.shape) {
                (text, Shape::Number { .. } | Shape::Whole { .. } | Shape::Moment) => Some(text),
                (text, Shape::Either { .. }) if !may_be_two(text) => Some(text),
                _ => None,
            }))
        };
        Self { amounts: mark(false), positions: mark(true) }
    }
}

/// Whether a comma has more digits after it than an amount of money has decimals: `9000,7000`.
pub fn may_be_two(text: &str) -> bool {
    text.split_once(',').is_some_and(|(one, other)| {
        other.len() > 2 && !one.is_empty() && one.bytes().chain(other.bytes()).all(|byte| byte.is_ascii_digit())
    })
}

impl Habits {
    /// `alike` is what all the tables that were saved in the same way show. With `is_within`, moments lie in the horizon.
    pub fn of(cells: &Cells, origin: Origin, alike: Decimals, horizon: Horizon, is_within: bool) -> Self {
        let own = Decimals::shown_by(cells);
        let decimals =
            Decimals { amounts: own.amounts.or(alike.amounts), positions: own.positions.or(alike.positions) };
        let usual_decimal = match origin {
            Origin::Csv(b',') | Origin::Json => Some(Mark::Point),
            Origin::Csv(b';') => Some(Mark::Comma),
            _ => None,
        };
        let texts = |counts: fn(&Shape) -> bool| {
            cells.iter().filter(move |(_, path)| counts(path.shape)).filter_map(|(cell, _)| cell.text())
        };
        let is_day = if is_within {
            |shape: &Shape| matches!(shape, Shape::Day | Shape::Moment)
        } else {
            |shape: &Shape| matches!(shape, Shape::Day)
        };
        // A day must lie in the horizon, which as a rule it does in one order only.
        let by_horizon = || {
            let days = -1..=i64::from(horizon.days?);
            let fits = |order: &Order| {
                let mut dates =
                    texts(is_day).filter_map(|text| Stamp::parse(text, *order)).map(|stamp| stamp.local.date());
                dates.all(|date| horizon.day_of(date).is_some_and(|day| days.contains(&day)))
            };
            let fitting: Vec<Order> = Order::BOTH.into_iter().filter(fits).collect();
            if let [order] = fitting[..] { Some(order) } else { None }
        };
        let order = Order::shown_by(texts(|shape| matches!(shape, Shape::Date | Shape::Day | Shape::Moment)));
        Self { decimals, own, usual_decimal, order: order.or_else(by_horizon), horizon }
    }

    /// The decimal mark of `field`'s values, as far as cells show it.
    pub fn shown_decimal(&self, field: &str) -> Option<Mark> {
        let Decimals { amounts, positions } = self.decimals;
        if POSITIONS.contains(&field) {
            return positions.or(amounts);
        }
        amounts.or(positions.filter(|mark| *mark == Mark::Comma || self.usual_decimal == Some(Mark::Point)))
    }

    /// Whether only other files show that `decimal` is the mark, which is not the usual one in a file like this.
    pub fn is_borrowed(&self, decimal: Mark) -> bool {
        self.usual_decimal != Some(decimal) && ![self.own.amounts, self.own.positions].contains(&Some(decimal))
    }

    /// The decimal mark for a number in which `mark` may be that or the thousands', if anything settles it.
    pub fn decimal(&self, field: &str, mark: Mark) -> Option<Mark> {
        let is_usual = self.usual_decimal == Some(mark) && self.decimals.positions.is_none_or(|own| own == mark);
        self.shown_decimal(field).or(is_usual.then_some(mark))
    }
}
