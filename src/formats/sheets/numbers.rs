//! Numbers as people type them.

/// A number whose decimal mark may be in doubt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numeral {
    /// With the decimal mark that its writer evidently uses, if it shows one.
    Sure(f64, Option<Mark>),
    /// `1,234` or `1.234`: this much if `mark` is the decimal mark, and else a thousand times as much.
    Either { small: f64, mark: Mark },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    fn sign(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// The decimal mark of all the texts that show one, if they agree.
    pub fn shown_by<'a>(texts: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut marks =
            texts.filter_map(|text| if let Numeral::Sure(_, mark) = Numeral::parse(text)? { mark } else { None });
        let first = marks.next()?;
        marks.all(|mark| mark == first).then_some(first)
    }
}

impl Numeral {
    /// Takes decimal commas, grouped thousands, exponents, and the minus signs of typesetters and accountants.
    pub fn parse(text: &str) -> Option<Self> {
        let text: String = text.trim().chars().map(ascii).collect();
        // A round price in Scandinavia and Germany: `3.400,-`.
        let text = text.strip_suffix(",-").map_or_else(|| text.clone(), |whole| format!("{whole},00"));
        let negative = text.strip_prefix('-').or(text.strip_suffix('-'));
        let negative = negative.or_else(|| text.strip_prefix('(')?.strip_suffix(')'));
        let digits = negative.unwrap_or(text.strip_prefix('+').unwrap_or(&text)).trim();
        let sign = if negative.is_some() { "-" } else { "" };
        let (digits, exponent) = digits.split_at(digits.find(['e', 'E']).unwrap_or(digits.len()));
        let with_mark = |mark: Mark| {
            let (whole, fraction) = digits.split_once(mark.sign()).unwrap_or((digits, ""));
            let whole = ungrouped(whole, mark.other().sign())?;
            let number = format!("{sign}{whole}.{fraction}{exponent}").parse::<f64>().ok();
            number.filter(|number| number.is_finite())
        };
        match (with_mark(Mark::Point), with_mark(Mark::Comma)) {
            (None, None) => None,
            (Some(number), None) => Some(Self::Sure(number, Some(Mark::Point))),
            (None, Some(number)) => Some(Self::Sure(number, Some(Mark::Comma))),
            (Some(point), Some(comma)) if point == comma => Some(Self::Sure(point, None)),
            (Some(point), Some(comma)) => {
                let (small, mark) = if digits.contains('.') { (point, Mark::Point) } else { (comma, Mark::Comma) };
                Some(if exponent.is_empty() { Self::Either { small, mark } } else { Self::Sure(small, Some(mark)) })
            }
        }
    }

    /// The number, if it is sure or `decimal` settles it.
    pub fn value(self, decimal: Option<Mark>) -> Option<f64> {
        match self {
            Self::Sure(number, _) => Some(number),
            Self::Either { small, mark } => Some(if decimal? == mark { small } else { (small * 1000.0).round() }),
        }
    }
}

/// The plain form of full-width digits and of typesetters' signs and spaces.
fn ascii(c: char) -> char {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        '\u{2212}' | '\u{2013}' => '-',
        '\u{2019}' => '\'',
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

/// The digits before the decimal mark, if any groups among them are proper thousands.
fn ungrouped(digits: &str, group_mark: char) -> Option<String> {
    let groups: Vec<&str> = digits.split([group_mark, ' ', '\'']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let digits = groups.concat();
    (digits.bytes().all(|byte| byte.is_ascii_digit()) && (groups.len() == 1 || is_grouped)).then_some(digits)
}

/// A number that is never in the thousands, such as a wave's height, so that the mark in `1,234` is a decimal one.
pub fn decimal(text: &str) -> Option<f64> {
    let (Numeral::Sure(number, _) | Numeral::Either { small: number, .. }) = Numeral::parse(text)?;
    Some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_typed() {
        let read = |text: &str| Numeral::parse(text).and_then(|numeral| numeral.value(None));
        for text in ["1234.5", "1,234.5", "1.234,5", "1\u{a0}234,5", "1'234.50", "1,2345E+03", "+１２３４.５"] {
            assert_eq!(read(text), Some(1234.5), "{text}");
        }
        assert_eq!(["-0,125", "\u{2212}.125", "(0.125)", "0.125-"].map(read), [Some(-0.125); 4]);
        assert_eq!(
            ["1,234", "12,34,5", "1 2", "NaN", "inf", "1e999", "about 5", "", "-", "1.-2"].map(read),
            [None; 10]
        );
    }

    #[test]
    fn other_numbers_settle_a_doubtful_one() {
        let read = |others: [&str; 2]| Numeral::parse("1.234").unwrap().value(Mark::shown_by(others.into_iter()));
        assert_eq!([["7", "2.5"], ["7", "2,5"], ["2.5", "2,5"]].map(read), [Some(1.234), Some(1234.0), None]);
    }
}
