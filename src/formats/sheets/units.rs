//! What a header, a row of units or a cell says of its values: a unit, a currency, a zone or an order of dates.

use jiff::tz::TimeZone;

use super::currency::Currency;
use super::dates::Order;
use super::names::letters;
use super::zones;
use offing_model::shape::Shape;

/// The units of each quantity, each with its size and the letters of its spellings. Miles and tons are missing, as each
/// has several sizes.
const QUANTITIES: [&[(f64, &[&str])]; 6] = [
    &[
        (1852.0, &["nm", "nmi", "nauticalmile", "nauticalmiles"]),
        (1000.0, &["km", "kilometre", "kilometres", "kilometer", "kilometers"]),
        (1.0, &["m", "metre", "metres", "meter", "meters"]),
    ],
    &[
        (1852.0, &["kn", "kt", "kts", "knot", "knots", "knop"]),
        (1000.0, &["kmh", "kph", "kmt"]),
        (3600.0, &["ms", "mps"]),
        (1609.344, &["mph"]),
    ],
    &[
        (3600.0, &["h", "hr", "hrs", "hour", "hours"]),
        (60.0, &["min", "mins", "minute", "minutes"]),
        (1.0, &["s", "sec", "second", "seconds"]),
    ],
    &[
        (1000.0, &["t", "mt", "te", "tonn", "tonne", "tonnes", "metricton", "metrictons"]),
        (1.0, &["kg", "kgs", "kilogram", "kilograms"]),
        (0.453_592_37, &["lb", "lbs"]),
    ],
    &[(1.0, &["m2", "sqm"]), (0.092_903_04, &["ft2", "sqft"])],
    &[(1000.0, &["m3", "cbm"]), (1.0, &["l", "litre", "litres", "liter", "liters"]), (158.987_294_928, &["bbl"])],
];
/// The letters of a name leave these out, though they change its values.
pub const SIGNS: [char; 6] = ['%', '‰', '€', '$', '£', '¥'];
const MONEY: [&str; 6] = ["cost", "rate", "revenue", "bonus", "penalty", "loss_per_day"];
/// Words that change no value.
const COUNTED: [&str; 8] = ["pax", "persons", "people", "pcs", "no", "number", "count", "qty"];
const REMARKS: [&str; 7] = ["optional", "required", "mandatory", "text", "yesno", "yn", "truefalse"];

#[derive(Clone, Debug)]
pub struct Notation {
    /// What a number is multiplied by, to be in its field's own unit.
    pub scale: f64,
    pub currency: Option<Currency>,
    /// The zone of moments that have no offset.
    pub zone: Option<TimeZone>,
    pub order: Option<Order>,
}

impl Default for Notation {
    fn default() -> Self {
        Self { scale: 1.0, currency: None, zone: None, order: None }
    }
}

impl Notation {
    pub fn scaled(scale: f64) -> Self {
        Self { scale, ..Self::default() }
    }

    /// What `km`, `EUR/day`, `%`, `UTC` or `dd/mm/yyyy` says of a field's values. `None` if it is no notation for them.
    pub fn of(remark: &str, field: &str, shape: &Shape) -> Option<Self> {
        let (word, shape) = (letters(remark), leaf(shape));
        match shape {
            _ if REMARKS.contains(&&*word) => Some(Self::default()),
            _ if matches!(field, "lat" | "lon") => super::positions::sign_of(remark, field).map(Self::scaled),
            Shape::Date | Shape::Day | Shape::Moment | Shape::Clock => Self::of_time(remark, shape),
            Shape::Whole { .. } if COUNTED.contains(&&*word) => Some(Self::default()),
            Shape::Number { .. } if word == "hhmm" && field.ends_with("_h") => Some(Self::default()),
            Shape::Number { max, .. } if remark.trim() == "%" || ["pct", "percent"].contains(&&*word) => {
                (*max <= 1000.0 && Measure::of(field).is_ratio()).then(|| Self::scaled(0.01))
            }
            Shape::Number { .. } | Shape::Whole { .. } | Shape::Derived => Measure::of(field).read(remark).map(|r| r.0),
            _ => None,
        }
    }

    fn of_time(remark: &str, shape: &Shape) -> Option<Self> {
        let word = letters(remark);
        let is_pattern = word.len() >= 4 && word.chars().all(|c| "dmyhs".contains(c));
        let is_hours = matches!(shape, Shape::Moment) && QUANTITIES[2][0].1.contains(&&*word);
        if is_pattern || is_hours || ["local", "localtime", "lt", "date"].contains(&&*word) {
            return Some(Self { order: Order::of_pattern(remark), ..Self::default() });
        }
        let (_, zone) = zones::named(remark).filter(|_| matches!(shape, Shape::Moment))?;
        Some(Self { zone: Some(zone), ..Self::default() })
    }

    /// With what a further remark adds. `None` if the two name different units.
    pub fn and(self, more: Self) -> Option<Self> {
        let scale = if self.scale == 1.0 { more.scale } else { self.scale };
        (more.scale == 1.0 || more.scale == scale).then(|| Self {
            scale,
            currency: more.currency.or(self.currency),
            zone: more.zone.or(self.zone),
            order: more.order.or(self.order),
        })
    }

    /// The amount in its field's own unit, without the noise of binary fractions.
    pub fn convert(&self, amount: f64) -> f64 {
        if self.scale == 1.0 { amount } else { format!("{:.11e}", amount * self.scale).parse().unwrap_or(f64::MAX) }
    }
}

/// The shape of a field's single values.
fn leaf(shape: &Shape) -> &Shape {
    match shape {
        Shape::List { item: inner, .. } | Shape::Either { single: inner, .. } | Shape::Map { value: inner, .. } => {
            leaf(inner)
        }
        _ => shape,
    }
}

pub fn is_money(field: &str) -> bool {
    MONEY.iter().any(|money| field.contains(money))
}

/// A field's name, taken apart: `fuel_t_per_day` is fuel, in t, per day.
pub struct Measure<'a> {
    field: &'a str,
    /// The name up to `_per_`, and its last word, which is the unit if it has one.
    head: &'a str,
    unit: &'a str,
    per: Option<&'a str>,
}

impl<'a> Measure<'a> {
    pub fn of(field: &'a str) -> Self {
        let (head, per) = field.split_once("_per_").map_or((field, None), |(head, per)| (head, Some(per)));
        Self { field, head, unit: head.rsplit('_').next().unwrap_or(head), per: per.or(field.strip_suffix("_rate")) }
    }

    fn is_ratio(&self) -> bool {
        self.per.is_none() && size(self.unit).is_none() && !is_money(self.field)
    }

    /// What the remark says, and whether it names a unit and what that is per.
    fn read(&self, remark: &str) -> Option<(Notation, bool, bool)> {
        let remark = remark.replace('_', " ");
        let remark = remark.trim().strip_prefix("in ").unwrap_or(remark.trim());
        if let Some(notation) = self.amount(remark) {
            return Some((notation, true, false));
        }
        let spaced = format!(" {remark}");
        let (amount, per) = ["/", " per ", " Per ", " PER "].into_iter().find_map(|joint| spaced.split_once(joint))?;
        let (own, per) = (self.per?, letters(per));
        let is_same = per == letters(own) || matches!((own, &*per), ("day", "d") | ("week", "wk"));
        let scale = if is_same { 1.0 } else { ratio(own, &per)? };
        let has_amount = !amount.trim().is_empty();
        let notation = if has_amount { self.amount(amount.trim())? } else { Notation::default() };
        Some((Notation { scale: notation.scale * scale, ..notation }, has_amount, true))
    }

    fn amount(&self, word: &str) -> Option<Notation> {
        if is_money(self.field) {
            return Currency::named(word).map(|currency| Notation { currency: Some(currency), ..Notation::default() });
        }
        // `N/m` has the letters of `nm`, but only a speed is written with a slash.
        let word =
            Some(letters(word)).filter(|_| !word.contains(SIGNS) && (!word.contains('/') || self.unit == "kn"))?;
        if word == self.unit { Some(Notation::default()) } else { ratio(&word, self.unit).map(Notation::scaled) }
    }

    /// The notation of a header whose remark makes up for what its `name` leaves out: `Speed (km/h)`, `Cost per km`.
    pub fn completed(&self, name: &str, remark: &str) -> Option<Notation> {
        // Every cell that may be a header comes here for every field, and nearly all differ at once.
        if self.field != "nm" && name.bytes().next() != self.field.bytes().next() {
            return None;
        }
        let bare = self.head.strip_suffix(self.unit).filter(|_| size(self.unit).is_some()).map(letters);
        let is_distance = self.field == "nm" && ["distance", "dist", "length", "distanse", "avstand"].contains(&name);
        let is_bare = is_distance || bare.as_deref() == Some(name);
        let lacks_unit = bare.zip(self.per).is_some_and(|(bare, per)| name == format!("{bare}per{}", letters(per)));
        if !(is_bare || lacks_unit || name == letters(self.head)) {
            return None;
        }
        let (notation, has_unit, has_per) = self.read(remark)?;
        ((has_unit || !(is_bare || lacks_unit)) && (lacks_unit || has_per == self.per.is_some())).then_some(notation)
    }
}

/// A unit's quantity and size.
fn size(unit: &str) -> Option<(usize, f64)> {
    let within = |units: &[(f64, &[&str])]| Some(units.iter().find(|(_, spellings)| spellings.contains(&unit))?.0);
    QUANTITIES.into_iter().enumerate().find_map(|(quantity, units)| Some((quantity, within(units)?)))
}

/// How many of the `other` unit make one of `unit`.
fn ratio(unit: &str, other: &str) -> Option<f64> {
    let ((quantity, own), (other_quantity, other)) = size(unit).zip(size(other))?;
    (quantity == other_quantity).then_some(own / other)
}
