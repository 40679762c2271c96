//! Zip archives, which workbooks are too.

use std::io::{Cursor, Read, Write};

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::upload::File;
use super::{past_limit, unreadable};
use offing_model::mistake::{Code, Mistake};

const MOST_ENTRIES: usize = 1_000;

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// The files of an archive. It stops when nothing is `left` of the limit, whatever the archive says of its own size.
pub fn unpack(file: &File, limit: usize, left: &mut usize) -> Result<Vec<File>, Mistake> {
    let damaged = |cause: &dyn std::fmt::Display| unreadable(format!("{} cannot be unpacked: {cause}", file.name));
    let too_large = || past_limit(&format!("{} unpacks to", file.name), limit);
    let mut archive = ZipArchive::new(Cursor::new(&file.bytes)).map_err(|cause| damaged(&cause))?;
    if archive.len() > MOST_ENTRIES {
        return Err(Mistake::new(Code::TooLarge, "", format!("{} holds more than {MOST_ENTRIES} files", file.name)));
    }
    if archive.decompressed_size().is_some_and(|size| size > *left as u128) {
        return Err(too_large());
    }
    let mut files = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(|cause| damaged(&cause))?;
        let name = entry.name().map_err(|cause| damaged(&cause))?.into_owned();
        let mut bytes = Vec::new();
        entry.take((*left as u64).saturating_add(1)).read_to_end(&mut bytes).map_err(|cause| damaged(&cause))?;
        *left = left.checked_sub(bytes.len()).ok_or_else(too_large)?;
        files.push(File { name, bytes });
    }
    Ok(files)
}

pub fn pack(files: &[File]) -> zip::result::ZipResult<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for file in files {
        archive.start_file(&file.name, SimpleFileOptions::default())?;
        archive.write_all(&file.bytes)?;
    }
    Ok(archive.finish()?.into_inner())
}
