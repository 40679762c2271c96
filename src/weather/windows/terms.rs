//! A vessel's terms on each day of a `maintenance` plan: the rows of `vessel_days`, and what they fall back on.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Clocks;
use offing_model::record::Record;
use offing_model::setting::{Named, Setting};

pub struct Terms<'a> {
    setting: &'a Setting,
    plan: &'a Record,
    base: Clocks,
    /// By the vessels' row and the day.
    of_rows: FxHashMap<(usize, usize), &'a Record>,
    /// By the single vessel and the day.
    of_vessels: FxHashMap<(usize, usize), &'a Record>,
}

impl<'a> Terms<'a> {
    pub fn of(setting: &'a Setting, plan: &'a Record, base: Clocks) -> Self {
        let (mut of_rows, mut of_vessels) = (FxHashMap::default(), FxHashMap::default());
        for row in plan.rows("vessel_days") {
            let Some((Named { vessels, is_row }, day)) = setting.named(row).zip(row.index("day")) else { continue };
            match vessels.clone().next() {
                Some(vessel) if is_row => of_rows.insert((setting.fleet[vessel].row, day), row),
                Some(vessel) => of_vessels.insert((vessel, day), row),
                None => None,
            };
        }
        Self { setting, plan, base, of_rows, of_vessels }
    }

    /// The vessels and the day of each row.
    pub fn special_days(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        self.plan.rows("vessel_days").filter_map(|row| Some((self.setting.named(row)?.vessels, row.index("day")?)))
    }

    pub fn has_row(&self, vessel: usize, day: usize) -> bool {
        self.of_vessels.contains_key(&(vessel, day))
    }

    fn given(&self, vessel: usize, day: usize, name: &str) -> Option<f64> {
        let rows = [self.of_vessels.get(&(vessel, day)), self.of_rows.get(&(self.setting.fleet[vessel].row, day))];
        rows.into_iter().flatten().find_map(|row| row.optional_number(name))
    }

    /// `speed_kn` or `cost_per_nm`.
    pub fn number(&self, vessel: usize, day: usize, name: &str) -> f64 {
        let usual = || self.plan.get("vessels").items()[self.setting.fleet[vessel].row].record().number(name);
        self.given(vessel, day, name).unwrap_or_else(usual)
    }

    /// `None` where the vessel stays in port.
    pub fn hours(&self, vessel: usize, day: usize) -> Option<Clocks> {
        let given = |name| self.given(vessel, day, name);
        Some((given("opens").unwrap_or(self.base.0), given("closes").unwrap_or(self.base.1)))
            .filter(|(from, to)| from < to)
    }
}
