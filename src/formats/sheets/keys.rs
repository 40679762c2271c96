//! The user's own keys that headers have, however they are spelt. `Load Deck m2` must meet `capacity.deck_m2`.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::grid::{Grid, Row};
use super::names::{Path, Step, letters};

pub struct Keys<'a> {
    grids: &'a [Grid],
    /// Each text as it is written, by its lower case and by its letters alone.
    spellings: OnceCell<FxHashMap<String, &'a str>>,
    known: FxHashMap<String, String>,
}

impl<'a> Keys<'a> {
    pub fn of(grids: &'a [Grid]) -> Self {
        Self { grids, spellings: OnceCell::new(), known: FxHashMap::default() }
    }

    /// Takes these as they are spelt.
    pub fn learn<'b>(&mut self, keys: impl Iterator<Item = &'b String>) {
        self.known.extend(keys.map(|key| (loosely(key), key.clone())));
    }

    /// The path with a key such as the `WELDER` of `TEAM.WELDER` spelt as other headers spell it, or else the cells.
    /// A schedule's sheet does not have the plan's spelling, which is most often like that of a field.
    pub fn respelt<'b>(&mut self, path: &Path<'b>, is_schedule: bool) -> Path<'b> {
        let mut path = path.clone();
        for step in &mut path.steps {
            let Step::Recased(key) = step else { continue };
            let spellings = self.spellings.get_or_init(|| {
                let texts = self.grids.iter().flat_map(|grid| &grid.rows).flat_map(Row::texts);
                let spellings = texts.map(|(_, text)| ((letters(text), text), (text.to_lowercase(), text)));
                let (mut loose, close): (FxHashMap<_, _>, FxHashMap<_, _>) = spellings.unzip();
                loose.extend(close);
                loose
            });
            let spelling = [key.to_lowercase(), letters(key)].iter().find_map(|key| spellings.get(key).copied());
            let guess = || if is_schedule { key.to_lowercase().replace(' ', "_") } else { key.clone() };
            let known = self.known.entry(loosely(key)).or_insert_with(|| spelling.map_or_else(guess, str::to_owned));
            *step = Step::Key(known.clone());
        }
        path
    }
}

/// A key without its case and what joins its words. `C` and `C++` still differ.
fn loosely(key: &str) -> String {
    key.to_lowercase().replace([' ', '_', '-', '(', ')'], "").replace('²', "2").replace('³', "3")
}
