//! JSON as people save it.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::{text, unreadable};
use offing_model::mistake::{Mistake, quoted};

/// Many times what a plan needs, and little enough for any recursion over the value.
const DEEPEST: usize = 64;

/// Parses a JSON file in UTF-8 or UTF-16. An error gives the line and the column.
///
/// A key that an object has twice is an error, since either value may be the one that was meant.
pub fn parse(bytes: &[u8]) -> Result<Value, Mistake> {
    let text = text::unicode(bytes).map_err(|cause| unreadable(format!("the JSON {cause}")))?;
    let mut parser = serde_json::Deserializer::from_str(&text);
    let value = Strict { depth: 0 }.deserialize(&mut parser).and_then(|value| parser.end().map(|()| value));
    value.map_err(|cause| unreadable(format!("the JSON is broken: {cause}")))
}

#[derive(Clone, Copy)]
struct Strict {
    depth: usize,
}

impl Strict {
    fn deeper<E: Error>(self) -> Result<Self, E> {
        if self.depth == DEEPEST {
            return Err(E::custom(format!("lists and objects are nested more than {DEEPEST} deep")));
        }
        Ok(Self { depth: self.depth + 1 })
    }
}

impl<'de> DeserializeSeed<'de> for Strict {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Strict {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(flag.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let (inner, mut items) = (self.deeper()?, Vec::new());
        while let Some(item) = access.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let (inner, mut object) = (self.deeper()?, Map::new());
        while let Some(key) = access.next_key::<String>()? {
            if object.contains_key(&key) {
                return Err(A::Error::custom(format!("the key {} comes a second time", quoted(&key))));
            }
            object.insert(key, access.next_value_seed(inner)?);
        }
        Ok(object.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn byte_order_marks_and_utf16_are_read() {
        let text = r#"{"name": "Åsgard"}"#;
        let marked = format!("\u{feff}{text}");
        let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
        let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [little(&marked), little(text), big, marked.into_bytes()] {
            assert_eq!(parse(&bytes), Ok(serde_json::json!({"name": "Åsgard"})));
        }
    }

    #[test]
    fn an_error_names_its_cause_and_place() {
        let cases: [(&[u8], &str); 4] = [
            (b"{\"days\": 1,\n \"days\": 2}", "the key \"days\" comes a second time at line 2 column 7"),
            (&[b'['; 100_000], "nested more than 64 deep at line 1 column 65"),
            (b"{\n\"name\": \"\xc5sgard\"}", "not UTF-8 text at line 2 column 10"),
            (b"{} {}", "trailing characters at line 1 column 4"),
        ];
        for (bytes, expected) in cases {
            let detail = parse(bytes).unwrap_err().detail;
            assert!(detail.contains(expected), "{detail}");
        }
    }
}
