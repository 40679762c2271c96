//! The highest waves in which each vessel may work at each platform.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::options::HIGHEST_LIMIT_M;
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::Record;
use offing_model::setting::{Setting, Vessel};
use offing_model::shape::ROW_OR_VESSEL;

pub struct Limits {
    /// Where neither the vessel nor the platform has its own.
    pub usual_m: f64,
    /// For each vessel of the fleet.
    vessels: Vec<Option<f64>>,
    platforms: FxHashMap<usize, f64>,
}

/// Vessels that a row of a table can name at once: a row of `vessels`, or one of them.
#[derive(Clone, Debug)]
pub struct Group<'a> {
    pub id: &'a str,
    /// Indices into the fleet. They have the same limit.
    pub vessels: Range<usize>,
}

impl Limits {
    /// Reports a vessel that has no limit at one of the `visited` platforms.
    pub fn read(setting: &Setting, options: &Record, visited: &[usize], mistakes: &mut Mistakes) -> Self {
        let own = |table: &str| -> FxHashMap<usize, f64> {
            options
                .get(table)
                .entries()
                .iter()
                .filter_map(|(key, limit)| Some((key.index()?, limit.number())))
                .collect()
        };
        let (named, platforms) = (own("vessels"), own("platforms"));
        let of_vessel = |vessel: &Vessel| {
            let key = setting.context.ids.get(ROW_OR_VESSEL).and_then(|ids| ids.get(&vessel.id));
            key.and_then(|key| named.get(key)).or(named.get(&vessel.row)).copied()
        };
        let vessels: Vec<Option<f64>> = setting.fleet.iter().map(of_vessel).collect();
        let usual_m = options.optional_number("limit_m");
        if usual_m.is_none()
            && let Some(vessel) = vessels.iter().position(Option::is_none)
            && let Some(site) = visited.iter().find(|site| !platforms.contains_key(site))
        {
            let cause = format!("neither {} nor {} has a limit", setting.fleet[vessel].id, setting.sites.id(*site));
            if options.get("wind_limit_ms").is_given() {
                mistakes.warn(
                    Code::MissingField,
                    options.at("limit_m"),
                    format!("{cause}, so only the wind counts there"),
                );
            } else {
                mistakes.error(
                    Code::MissingField,
                    options.at("limit_m"),
                    format!("limit_m is required, since {cause}"),
                );
            }
        }
        Self { usual_m: usual_m.unwrap_or(HIGHEST_LIMIT_M), vessels, platforms }
    }

    pub fn of_vessels(&self, group: &Group) -> Option<f64> {
        self.vessels[group.vessels.start]
    }

    pub fn of_platform(&self, site: usize) -> Option<f64> {
        self.platforms.get(&site).copied()
    }

    /// The lower of their own limits, or else the usual one.
    pub fn of_pair(&self, group: &Group, site: usize) -> f64 {
        self.of_vessels(group).into_iter().chain(self.of_platform(site)).reduce(f64::min).unwrap_or(self.usual_m)
    }

    /// The rows of `vessels`. A row comes as its single vessels if their limits differ, or if one `stands_apart`.
    pub fn groups<'a>(
        &self,
        setting: &'a Setting,
        plan: &'a Record,
        stands_apart: impl Fn(usize) -> bool,
    ) -> Vec<Group<'a>> {
        let (mut groups, mut first) = (Vec::new(), 0);
        for row in setting.fleet.chunk_by(|a, b| a.row == b.row) {
            let vessels = first..first + row.len();
            if vessels.clone().any(|vessel| stands_apart(vessel) || self.vessels[vessel] != self.vessels[first]) {
                groups
                    .extend(vessels.map(|vessel| Group { id: &setting.fleet[vessel].id, vessels: vessel..vessel + 1 }));
            } else {
                groups.push(Group { id: plan.get("vessels").items()[row[0].row].record().text("id"), vessels });
            }
            first += row.len();
        }
        groups
    }
}
