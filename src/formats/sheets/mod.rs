//! Plans as spreadsheets. The layout follows the kind's form, so a field needs no code here.
//!
//! Writing: `layout` makes tables of JSON, and `csv` or `xlsx` makes files of them.
//! Reading: `csv`, `workbook` or `geojson` makes grids of files, and `assemble` makes JSON of them.
//! Whatever in a file could change a value is either used or named to the user.

pub mod assemble;
mod assembly;
pub mod csv;
mod currency;
pub mod dates;
pub mod geojson;
pub mod grid;
mod habits;
mod header;
pub mod identify;
mod keys;
pub mod layout;
mod listing;
mod matrix;
pub mod names;
pub mod numbers;
pub mod places;
pub mod positions;
mod settings;
pub mod table;
#[cfg(test)]
mod tests;
mod units;
mod values;
pub mod workbook;
pub mod xlsx;
pub mod zones;
