//! What a header or a setting's name stands for, however it is spelt.

use super::layout::MOST_NUMBERED;
use super::table::trim;
use super::units::{Measure, Notation, SIGNS};
use offing_model::mistake::child;
use offing_model::shape::{Field, Shape};

/// Longer than any field's name with any key.
const LONGEST_NAME: usize = 2_100;
const LONGEST_FIELD: usize = 40;
/// The length of a name that is taken apart.
const LONGEST_WORDS: usize = 200;
const DEEPEST: usize = 8;
const JOINERS: [char; 7] = ['.', '_', ' ', ':', '/', '[', '('];
const SYNONYMS: [(&str, &str); 5] =
    [("latitude", "lat"), ("longitude", "lon"), ("long", "lon"), ("lng", "lon"), ("startdate", "start")];

/// The place of a value within a record.
#[derive(Clone, Debug)]
pub struct Path<'a> {
    pub steps: Vec<Step>,
    pub shape: &'a Shape,
    /// The innermost field on the way, whose name holds the unit.
    pub field: &'static str,
    pub notation: Notation,
    /// The header is another word for the field, or has another unit. One that is the field's own name goes before it.
    pub is_loose: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Key(String),
    /// A user's own key, in a header whose letter case has been changed.
    Recased(String),
    Index(usize),
}

impl<'a> Path<'a> {
    /// Finds `Speed (km/h)`, `RULES.LIFT_MIN`, `team welder` or `revenue[3]` among the fields.
    pub fn find(name: &str, fields: &'a [Field]) -> Option<Self> {
        if name.len() > LONGEST_NAME || !name.contains(char::is_alphabetic) {
            return None;
        }
        let with_remark = || {
            let (head, remark) = name.strip_suffix([')', ']'])?.rsplit_once(['(', '['])?;
            Self::plainly(trim(head), fields)?.noted(remark)
        };
        Self::plainly(name, fields).or_else(with_remark)
    }

    fn plainly(name: &str, fields: &'a [Field]) -> Option<Self> {
        let named = |name: &str| {
            let name = letters(name);
            let name = SYNONYMS.iter().find(|(synonym, _)| *synonym == name).map_or(&*name, |(_, own)| own);
            fields.iter().find(|field| field.name.bytes().filter(|byte| *byte != b'_').eq(name.bytes()))
        };
        let joints = || {
            let joints = name.match_indices(JOINERS).take_while(|(at, _)| *at <= LONGEST_FIELD);
            joints.map(|(at, joiner)| {
                let rest = trim(&name[at + 1..]);
                (
                    &name[..at],
                    joiner,
                    if matches!(joiner, "[" | "(") { rest.trim_end_matches([']', ')']) } else { rest },
                )
            })
        };
        let mut nested = joints().filter_map(|(head, joiner, rest)| {
            let field = named(head)?;
            let is_map = matches!(field.shape, Shape::Map { .. });
            // `Capacity (tonnes)` is a weight, and no amount that goes by the name of tonnes.
            let is_tonnes = || Notation::of(rest, "weight_t", &Shape::Derived).is_some_and(|unit| unit.scale == 1.0);
            match joiner {
                "." => None,
                _ if is_map && is_tonnes() => return named(&format!("{}_t", field.name)).map(Self::of),
                _ => Self::of(field).noted(rest).filter(|_| !is_map),
            }
            .or_else(|| Self::of(field).within(rest, head != field.name))
        });
        let completed = || {
            let bare = (fields.iter().any(|field| field.name == "nm")).then_some(("distance", "", name));
            joints().chain(bare.filter(|_| name.len() > 1)).find_map(|(head, joiner, rest)| {
                let (head, rest) = (letters(head), if joiner == "/" { format!("/{rest}") } else { rest.to_owned() });
                fields.iter().find_map(|field| {
                    let notation = Measure::of(field.name).completed(&head, &rest)?;
                    Some(Self { notation, is_loose: true, ..Self::of(field) })
                })
            })
        };
        let sign = name.matches(SIGNS).next();
        let whole = named(name).map(Self::of).and_then(|path| sign.map_or(Some(path.clone()), |sign| path.noted(sign)));
        // `team.+` has only the letters of `team`, and `start_from` is no part of `start`.
        let found = if name.contains('.') { nested.next().or(whole) } else { whole.or_else(|| nested.next()) };
        found.or_else(completed)
    }

    /// With the unit, currency or zone that `remark` names. `None` if it names none that fits.
    pub fn noted(self, remark: &str) -> Option<Self> {
        let notation = self.notation.clone().and(Notation::of(remark, self.measure(), self.shape)?)?;
        Some(Self { is_loose: self.is_loose || notation.scale != 1.0, notation, ..self })
    }

    /// As [`Self::find`], and a field of a block is also known without the block's name.
    pub fn find_setting(name: &str, fields: &'a [Field]) -> Option<Self> {
        Self::find(name, fields).or_else(|| {
            let mut blocks = fields.iter().filter(|field| matches!(field.shape, Shape::Record(_)));
            blocks.find_map(|block| Self::of(block).within(name, false))
        })
    }

    pub fn of(field: &'a Field) -> Self {
        let steps = vec![Step::Key(field.name.to_owned())];
        Self { steps, shape: &field.shape, field: field.name, notation: Notation::default(), is_loose: false }
    }

    /// The part of this value that `name` stands for.
    pub fn within(mut self, name: &str, is_recased: bool) -> Option<Self> {
        let (head, tail) = name.split_once('.').map_or((name, None), |(head, tail)| (head, Some(tail)));
        let index =
            head.parse::<usize>().ok().filter(|number| (1..=MOST_NUMBERED).contains(number)).map(|number| number - 1);
        let (step, shape, tail) = match self.shape {
            _ if name.is_empty() || self.steps.len() == DEEPEST => return None,
            Shape::Either { many, .. } => return Self { shape: many, ..self }.within(name, is_recased),
            Shape::Record(fields) => {
                let inner = Self::find(name, fields)?;
                self.steps.extend(inner.steps);
                return Some(Self { steps: self.steps, ..inner });
            }
            Shape::List { item, .. } => (Step::Index(index?), &**item, tail),
            Shape::Map { key, value } => match **key {
                Shape::Choice(choices) => (Step::Key(choice(name, choices)?.to_owned()), &**value, None),
                _ if is_recased => (Step::Recased(name.to_owned()), &**value, None),
                _ => (Step::Key(name.to_owned()), &**value, None),
            },
            Shape::Derived => (index.map_or_else(|| Step::Key(head.to_owned()), Step::Index), self.shape, tail),
            _ => return None,
        };
        self.steps.push(step);
        self.shape = shape;
        match tail {
            Some(tail) => self.within(tail, is_recased),
            None => Some(self),
        }
    }

    /// The name that holds the unit: a user's own, such as the `deck_m2` of `load.deck_m2`, or else the field's.
    pub fn measure(&self) -> &str {
        match &self.steps[..] {
            [Step::Key(field), Step::Key(key) | Step::Recased(key)] if field == self.field && key.contains('_') => key,
            _ => self.field,
        }
    }

    pub fn pointer(&self) -> String {
        self.steps.iter().fold(String::new(), |pointer, step| match step {
            Step::Key(key) | Step::Recased(key) => child(&pointer, key),
            Step::Index(index) => format!("{pointer}/{index}"),
        })
    }
}

/// A name without its case, spaces and punctuation.
pub fn letters(name: &str) -> String {
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .map(|c| match c {
            '²' => '2',
            '³' => '3',
            _ => c,
        })
        .collect()
}

/// The choice that `Drop off`, `MON` or `Monday` stands for.
pub fn choice(text: &str, choices: &'static [&'static str]) -> Option<&'static str> {
    let text = letters(text);
    let text = if super::dates::WEEKDAYS.contains(&&*text) { &text[..3] } else { &text };
    choices.iter().copied().find(|choice| letters(choice) == text)
}

/// The words of `fclNsDeg`, `wave_height_Hm0` or `Lat (WGS84)`, in lower case.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for c in name.chars().take(LONGEST_WORDS) {
        spaced.extend((c.is_uppercase() && previous.is_lowercase()).then_some(' '));
        spaced.push(c);
        previous = c;
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(letters).collect()
}

/// The name that an unknown one is probably a slip for.
pub fn slip_for<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = letters(name).chars().take(LONGEST_FIELD).collect();
    let likeness = |known: &str| strsim::jaro_winkler(&name, &letters(known));
    known.filter(|known| likeness(known) >= 0.86).max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}
