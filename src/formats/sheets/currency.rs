//! Currencies, as headers, cells and number formats name them.

use std::fmt;

/// The codes that are known in any letter case, and within a title. Any other must be three capitals.
const COMMON: [&str; 14] =
    ["EUR", "USD", "GBP", "NOK", "DKK", "SEK", "PLN", "AUD", "CAD", "BRL", "CNY", "JPY", "SGD", "TWD"];
/// Each with the codes that it may stand for.
const SIGNS: [(&[&str], &[&str]); 7] = [
    (&["€", "euro", "euros"], &["EUR"]),
    (&["£", "sterling"], &["GBP"]),
    (&["us$"], &["USD"]),
    (&["r$"], &["BRL"]),
    (&["$", "dollar", "dollars"], &["USD", "AUD", "CAD", "NZD", "SGD", "TWD", "HKD", "MXN"]),
    (&["kr", "kr.", "kroner", "kronor"], &["NOK", "DKK", "SEK", "ISK"]),
    (&["¥"], &["JPY", "CNY"]),
];

/// A code such as `NOK`, or a sign such as `kr`, which several currencies share.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Currency(String);

impl Currency {
    pub fn named(word: &str) -> Option<Self> {
        let is_code = word.len() == 3 && word.bytes().all(|byte| byte.is_ascii_uppercase());
        Self::common(word).or_else(|| is_code.then(|| Self(word.to_owned())))
    }

    fn common(word: &str) -> Option<Self> {
        let code = COMMON.into_iter().find(|code| code.eq_ignore_ascii_case(word));
        code.or_else(|| Some(sign(word)?.0[0])).map(|name| Self(name.to_owned()))
    }

    /// The first that a title such as `Rates in NOK` or a number format such as `#,##0 "kr"` mentions.
    pub fn within(text: &str) -> Option<Self> {
        // In a number format, `[$€-407]` is the euro in Germany, and `[$-409]` only a language.
        let text = text.replace("[$", " ");
        let mut words = text.split(|c: char| !c.is_alphabetic() && !"€£$¥".contains(c));
        words.find_map(Self::common)
    }

    /// Whether both may be the same currency.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let may_be = |sign_of: &Self, code: &Self| sign(&sign_of.0).is_some_and(|(_, codes)| codes.contains(&&*code.0));
        let shared = sign(&self.0).zip(sign(&other.0)).is_some_and(|(a, b)| a.1.iter().any(|code| b.1.contains(code)));
        self == other || shared || may_be(self, other) || may_be(other, self)
    }

    pub fn is_code(&self) -> bool {
        sign(&self.0).is_none()
    }
}

fn sign(word: &str) -> Option<(&'static [&'static str], &'static [&'static str])> {
    SIGNS.into_iter().find(|(spellings, _)| spellings.iter().any(|own| own.eq_ignore_ascii_case(word)))
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The currencies that a plan's files name. All its costs are in one.
#[derive(Default)]
pub struct Mentions(Vec<Mention>);

pub struct Mention {
    pub currency: Currency,
    pub pointer: String,
    /// Completes "… NOK".
    pub place: String,
    /// A header or a cell says so, and not just a title or a number format.
    pub is_sure: bool,
}

impl Mentions {
    const MOST_KEPT: usize = 100;

    pub fn add(&mut self, currency: &Currency, is_sure: bool, at: impl FnOnce() -> (String, String)) {
        let is_known = self.0.iter().any(|known| known.currency == *currency && known.is_sure == is_sure);
        if !is_known && self.0.len() < Self::MOST_KEPT {
            let (pointer, place) = at();
            self.0.push(Mention { currency: currency.clone(), pointer, place, is_sure });
        }
    }

    /// Each mention that differs from the plan's own currency, or else from the others, with the whole sentence.
    pub fn conflicts(&self, own: Option<&str>) -> Vec<(&Mention, String)> {
        let stated = own.and_then(|own| Currency::named(own.trim()).or_else(|| Currency::within(own)));
        let surest = self.0.iter().rev().max_by_key(|mention| (mention.is_sure, mention.currency.is_code()));
        let (standard, source) = match (&stated, surest) {
            (Some(stated), _) => (stated, format!("the plan's currency is {}", own.unwrap_or_default())),
            (None, Some(first)) => (&first.currency, format!("{} {}", first.place, first.currency)),
            (None, None) => return Vec::new(),
        };
        let others = self.0.iter().filter(|mention| !mention.currency.agrees_with(standard));
        let sentence = |Mention { place, currency, .. }: &Mention| {
            format!("{place} {currency}, but {source}. All costs must be in one currency")
        };
        others.map(|mention| (mention, sentence(mention))).collect()
    }
}
