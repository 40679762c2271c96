//! A solution of the master, and what cuts, branches and the search read from it.

use std::collections::BTreeMap;

use super::branch;
use super::rows::{Pattern, Row};
use crate::instance::Instance;
use crate::route::Route;

pub struct Point {
    /// By day: the routes in use, and how much.
    pub used: Vec<Vec<(Pattern, f64)>>,
    /// By day and site.
    pub backlogs: BTreeMap<(usize, usize), f64>,
}

impl Point {
    /// The schedule that it is, if it uses every route whole.
    pub fn whole_routes(&self) -> Option<Vec<Route>> {
        let used = self.used.iter().flatten();
        let routes =
            used.clone().flat_map(|(pattern, value)| std::iter::repeat_n(&pattern.route, value.round() as usize));
        used.clone().all(|(_, value)| branch::is_whole(*value)).then(|| routes.cloned().collect())
    }

    /// The routes in most use, as long as each has a vessel and mostly stops where the others do not.
    pub fn favoured_routes(&self, instance: &Instance) -> Vec<Route> {
        let mut routes: Vec<Route> = Vec::new();
        for used in &self.used {
            let mut used: Vec<&(Pattern, f64)> = used.iter().collect();
            used.sort_by(|a, b| b.1.total_cmp(&a.1));
            let (first, mut served) = (routes.len(), 0);
            for (pattern, value) in used {
                let sailing = routes[first..].iter().filter(|route| route.shift == pattern.route.shift).count();
                let is_new =
                    *value > 0.5 || 4 * (pattern.visited() & served).count_ones() <= pattern.visited().count_ones();
                if is_new && sailing < instance.shift(&pattern.route).members.len() {
                    served |= pattern.visited();
                    routes.push(pattern.route.clone());
                }
            }
        }
        routes
    }

    pub fn backlog(&self, day: usize, site: usize) -> f64 {
        self.backlogs.get(&(day, site)).copied().unwrap_or(0.0)
    }

    pub fn value(&self, row: &Row) -> f64 {
        let routes = row.measures.iter().flat_map(|(day, measure)| {
            self.used[*day].iter().map(|(pattern, value)| value * f64::from(measure.of(pattern)))
        });
        routes
            .chain(row.backlogs.iter().map(|(day, site, divisor)| self.backlog(*day, *site) / f64::from(*divisor)))
            .sum()
    }
}
