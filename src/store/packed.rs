//! A plan or a result as it is stored and handed between processes.

use std::borrow::Cow;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::sync::Arc;

use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// A document up to this size stays plain JSON.
const LONGEST_PLAIN: usize = 256 << 10;
const MARK: &str = "gzip:";

/// One line of JSON, or for a large document [`MARK`] and then its gzip in base64.
/// The server only carries these, so it never holds a large document at its full size.
#[derive(Clone, Serialize, Deserialize)]
pub struct Packed(Arc<String>);

impl Packed {
    pub fn of(document: &impl Serialize) -> Self {
        let mut packer = BufWriter::with_capacity(64 << 10, Packer::Plain(Vec::new()));
        let text = serde_json::to_writer(&mut packer, document)
            .map_err(io::Error::from)
            .and_then(|()| packer.into_inner().map_err(|cause| cause.into_error())?.finish());
        Self::from(text.expect("documents have only text for keys, and memory takes every write"))
    }

    /// As it is stored.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The JSON.
    pub fn text(&self) -> io::Result<Cow<'_, str>> {
        self.unpacker().map_or(Ok(self.as_str().into()), |unpacker| io::read_to_string(unpacker).map(Cow::Owned))
    }

    /// It takes no more memory than `T` does.
    pub fn parse<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        match self.unpacker() {
            Some(unpacker) => serde_json::from_reader(BufReader::new(unpacker)),
            None => serde_json::from_str(&self.0),
        }
    }

    fn unpacker(&self) -> Option<impl Read> {
        let encoded = self.0.strip_prefix(MARK)?.as_bytes();
        Some(GzDecoder::new(base64::read::DecoderReader::new(encoded, &BASE64_STANDARD)))
    }
}

/// From the text of [`Packed::as_str`].
impl From<String> for Packed {
    fn from(stored: String) -> Self {
        Self(Arc::new(stored))
    }
}

enum Packer {
    Plain(Vec<u8>),
    Zipped(Box<GzEncoder<Vec<u8>>>),
}

impl Packer {
    fn finish(self) -> io::Result<String> {
        match self {
            Self::Plain(bytes) => String::from_utf8(bytes).map_err(io::Error::other),
            Self::Zipped(encoder) => {
                let mut text = MARK.to_owned();
                base64::Engine::encode_string(&BASE64_STANDARD, encoder.finish()?, &mut text);
                Ok(text)
            }
        }
    }
}

impl Write for Packer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Self::Plain(held) = self
            && held.len() + bytes.len() > LONGEST_PLAIN
        {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::new(2));
            encoder.write_all(held)?;
            *self = Self::Zipped(Box::new(encoder));
        }
        match self {
            Self::Plain(held) => held.write(bytes),
            Self::Zipped(encoder) => encoder.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_large_document_is_compressed_and_each_comes_back_whole() {
        for (rows, is_plain) in [(100, true), (100_000, false)] {
            let document: Vec<String> = (0..rows).map(|row| format!("Åsgard\n{row}")).collect();
            let (json, packed) = (serde_json::to_string(&document).unwrap(), Packed::of(&document));
            assert_eq!(packed.as_str() == json, is_plain);
            assert!(is_plain || packed.as_str().len() < json.len() / 3);
            assert_eq!(packed.text().unwrap(), json);
            assert_eq!(packed.parse::<Vec<String>>().unwrap(), document);
        }
    }
}
