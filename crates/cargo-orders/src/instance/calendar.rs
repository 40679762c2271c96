//! Opening hours, closures and rough seas, as they act on a vessel's ready time.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Class, Instance, Job};
use crate::plan::{CargoPlan, Closure, RoughSea};
use crate::ready_time::{ReadyTime, Side, Stretch};
use crate::timing::{later, sooner};
use offing_engine::EPSILON;

/// Periods that no service overlaps, ascending. They may touch: a service that takes no time fits in between.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Closed(Vec<(f64, f64)>);

/// The closures that hold for some vessels only.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OwnClosures {
    everywhere: Closed,
    /// Ascending.
    by_site: Vec<(usize, Closed)>,
}

impl Closed {
    fn new(periods: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut periods: Vec<(f64, f64)> = periods.filter(|(from, until)| from < until).collect();
        periods.sort_by(|a, b| a.0.total_cmp(&b.0));
        periods.dedup_by(|next, last| {
            let overlaps = next.0 < last.1;
            last.1 = if overlaps { last.1.max(next.1) } else { last.1 };
            overlaps
        });
        Self(periods)
    }

    /// What holds for the whole fleet at each of the sites: its nights and its closures. Then what holds at every site.
    pub fn for_fleet(plan: &CargoPlan, vessels: usize, sites: &[usize]) -> (Vec<Arc<Self>>, Self) {
        let closures = |site| periods(plan.closures_naming(site), move |row| row.vessels.len() == vessels);
        let mut alike = FxHashMap::default();
        let by_site = sites.iter().map(|site| {
            let (platform, days) = (plan.platforms[*site], &plan.days);
            let closed = || {
                let opens = (0..days.days()).map(|day| days.at(day, platform.opens)).chain([f64::INFINITY]);
                let closes = (0..days.days()).map(|day| days.at(day, platform.closes));
                let nights = platform.has_hours().then(|| [f64::NEG_INFINITY].into_iter().chain(closes).zip(opens));
                Arc::new(Self::new(nights.into_iter().flatten().chain(closures(Some(*site)))))
            };
            let key =
                (platform.opens.to_bits(), platform.closes.to_bits(), closures(Some(*site)).next().map(|_| *site));
            alike.entry(key).or_insert_with(closed).clone()
        });
        (by_site.collect(), Self::new(closures(None)))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The first period that ends after a moment.
    fn next(&self, moment: f64) -> Option<(f64, f64)> {
        self.0.get(self.0.partition_point(|(_, until)| *until <= moment)).copied()
    }
}

impl OwnClosures {
    pub fn new(plan: &CargoPlan, vessels: usize, vessel: usize) -> Self {
        let is_own = |row: &Closure| row.vessels.len() < vessels && row.vessels.contains(&vessel);
        let sites = plan.closures.chunk_by(|a, b| a.site == b.site);
        let by_site = sites.filter_map(|rows| Some((rows[0].site?, Closed::new(periods(rows, is_own)))));
        Self {
            everywhere: Closed::new(periods(plan.closures_naming(None), is_own)),
            by_site: by_site.filter(|(_, closed)| !closed.is_empty()).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.everywhere.is_empty() && self.by_site.is_empty()
    }

    fn at(&self, site: usize) -> &Closed {
        static NONE: Closed = Closed(Vec::new());
        self.by_site.binary_search_by_key(&site, |(site, _)| *site).map_or(&NONE, |index| &self.by_site[index].1)
    }
}

fn periods(rows: &[Closure], holds: impl Fn(&Closure) -> bool) -> impl Iterator<Item = (f64, f64)> {
    rows.iter().filter(move |row| holds(row)).map(|row| (row.from, row.until))
}

impl Instance<'_> {
    /// Whether there are opening hours, closures or rough seas. Duration segments are exact without them,
    /// and with them a relaxation.
    pub fn has_calendar(&self) -> bool {
        self.has_calendar
    }

    /// After a further leg.
    pub fn sail(&self, class: &Class, before: &ReadyTime, nm: f64) -> ReadyTime {
        if nm == 0.0 {
            return before.clone();
        }
        before.then(|left, side| Some(leg(&self.problem.plan.rough_seas, class.speed_kn, nm, left, side)))
    }

    /// After a further service, on arriving for it.
    pub fn serve(&self, class: &Class, arrival: &ReadyTime, job: &Job) -> ReadyTime {
        arrival.then(|arrive, side| {
            let (first, last) = self.starts(class, job, arrive, side)?;
            let (until, slope) = if first > arrive { (first, 0.0) } else { (last, 1.0) };
            Some(Stretch { until, end: first + job.span.busy_h, slope })
        })
    }

    /// The first period of moments, from `from` on, at which the class may start the job.
    pub fn start_window(&self, class: &Class, job: &Job, from: f64) -> Option<(f64, f64)> {
        self.starts(class, job, from, Side::At)
    }

    fn starts(&self, class: &Class, job: &Job, from: f64, side: Side) -> Option<(f64, f64)> {
        let own = &class.closures;
        let lists = [&*self.closed[job.place], &self.closed_everywhere, &own.everywhere, own.at(job.site)];
        let mut first = later(from, job.earliest);
        loop {
            let (slack, tried) = (if first > from { EPSILON } else { side.slack() }, first);
            let mut last = job.span.latest;
            if first > last + slack {
                return None;
            }
            for (closes, until) in lists.iter().filter_map(|closed| closed.next(tried)) {
                last = sooner(last, closes - job.span.busy_h);
                if tried + job.span.busy_h > closes + slack {
                    first = later(first, until);
                }
            }
            if first == tried {
                return Some((first, later(first, last)));
            }
        }
    }
}

/// A leg's arrival moves with its departure by the ratio of the paces at its ends, until either pace changes.
pub fn leg(seas: &[RoughSea], speed_kn: f64, nm: f64, left: f64, side: Side) -> Stretch {
    let mut next = seas.partition_point(|sea| sea.until <= left);
    let mut pace_at = |moment: f64| match seas.get(next) {
        Some(sea) if moment >= sea.from => {
            next += 1;
            (later(speed_kn - sea.speed_loss_kn, 0.0), sea.until)
        }
        sea => (speed_kn, sea.map_or(f64::INFINITY, |sea| sea.from)),
    };
    let (first_pace, first_change) = pace_at(left);
    let (mut pace, mut change, mut now, mut to_go) = (first_pace, first_change, left, nm);
    while pace == 0.0 || to_go > pace * (change - now + side.slack()) {
        (to_go, now) = (later(to_go - pace * (change - now), 0.0), change);
        (pace, change) = pace_at(now);
    }
    let (end, slope) = (sooner(now + to_go / pace, change), first_pace / pace);
    let until = if slope > 0.0 { sooner(first_change, left + (change - end) / slope) } else { first_change };
    Stretch { until, end, slope }
}
