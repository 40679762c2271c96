//! Significant wave heights, and perhaps the wind, over time. Instants are seconds of Unix time.
//!
//! The sea is known only between two neighbouring readings that both have a value. It counts as calm there
//! only if both are within the limits, so nothing that is unknown is ever calm.

use rustc_hash::FxHashMap;

use super::periods::{self, Period};

/// Readings further apart than this say too little about the sea between them.
pub const LONGEST_STEP_S: i64 = 12 * 3600;
/// This many equal steps in a row are a change of pace, as in a forecast's later days, and not gaps.
const STEADY_STEPS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub at: i64,
    /// `None` for a missing value.
    pub height_m: Option<f64>,
    /// Whether the wind is above its limit: never where it has none, and `None` for a missing value.
    pub is_windy: Option<bool>,
}

#[derive(Debug)]
pub struct Series {
    /// In order of time, one for each instant.
    pub readings: Vec<Reading>,
    /// The usual time between two readings.
    pub step_s: i64,
    stretches: Vec<Stretch>,
}

/// The time between two neighbouring readings that both have a height.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub period: Period,
    heights_m: [f64; 2],
    pub is_windy: Option<bool>,
}

impl Stretch {
    pub fn highest_m(&self) -> f64 {
        self.heights_m[0].max(self.heights_m[1])
    }

    fn between(first: &Reading, last: &Reading) -> Option<Self> {
        let is_windy = first.is_windy.zip(last.is_windy).map(|(first, last)| first || last);
        Some(Self { period: first.at..last.at, heights_m: [first.height_m?, last.height_m?], is_windy })
    }
}

impl Series {
    /// Takes readings in any order. Of several at one instant, the highest values stand. It needs two instants.
    pub fn new(mut readings: Vec<Reading>) -> Option<Self> {
        let height = |reading: &Reading| reading.height_m.unwrap_or(-1.0);
        readings.sort_by(|a, b| a.at.cmp(&b.at).then(height(b).total_cmp(&height(a))));
        readings.dedup_by(|repeat, kept| {
            if repeat.at == kept.at {
                kept.is_windy = kept.is_windy.max(repeat.is_windy);
            }
            repeat.at == kept.at
        });
        let steps: Vec<i64> = readings.windows(2).map(|pair| pair[1].at - pair[0].at).collect();
        let mut sorted = steps.clone();
        sorted.sort_unstable();
        let step_s = *sorted.get(sorted.len().checked_sub(1)? / 2)?;
        let is_regular = steps.chunk_by(|a, b| a == b).flat_map(|run| {
            let is_regular = run[0] <= LONGEST_STEP_S && (2 * run[0] <= 3 * step_s || run.len() >= STEADY_STEPS);
            std::iter::repeat_n(is_regular, run.len())
        });
        let pairs = readings.windows(2).zip(is_regular).filter(|(_, is_regular)| *is_regular);
        let stretches = pairs.filter_map(|(pair, _)| Stretch::between(&pair[0], &pair[1])).collect();
        Some(Self { stretches, step_s, readings })
    }

    /// From the first reading to the last.
    pub fn span(&self) -> Period {
        self.readings[0].at..self.readings[self.readings.len() - 1].at
    }

    /// The reading nearest to an instant, if that is less than half a step away.
    pub fn reading_near(&self, at: i64) -> Option<&Reading> {
        let next = self.readings.partition_point(|reading| reading.at < at);
        let around = &self.readings[next.saturating_sub(1)..(next + 1).min(self.readings.len())];
        let nearest = around.iter().min_by_key(|reading| (reading.at - at).abs());
        nearest.filter(|nearest| 2 * (nearest.at - at).abs() < self.step_s)
    }

    /// The parts of `period` in which the waves, or a wind that has a limit, are not known.
    pub fn gaps(&self, period: &Period) -> Vec<Period> {
        periods::without(period, &self.parts(period, |stretch| stretch.is_windy.is_some()))
    }

    /// The parts of `period` with waves of at most `limit_m`, and no wind above its limit.
    pub fn calms(&self, period: &Period, limit_m: f64) -> Vec<Period> {
        self.parts(period, |stretch| stretch.highest_m() <= limit_m && stretch.is_windy == Some(false))
    }

    /// The mean height over the known parts of `period`.
    pub fn mean_m(&self, period: &Period) -> Option<f64> {
        let (area, seconds) = self.within(period).fold((0.0, 0.0), |(area, seconds), stretch| {
            let (length, [first, last]) = ((stretch.period.end - stretch.period.start) as f64, stretch.heights_m);
            (area + length * first.midpoint(last), seconds + length)
        });
        (seconds > 0.0).then(|| area / seconds)
    }

    /// The stretches that overlap `period`, cut to it.
    pub fn within(&self, period: &Period) -> impl Iterator<Item = Stretch> {
        let first = self.stretches.partition_point(|stretch| stretch.period.end <= period.start);
        let cut = |stretch: &Stretch| Stretch { period: periods::common(&stretch.period, period), ..*stretch };
        self.stretches[first..].iter().map(cut).take_while(|stretch| !stretch.period.is_empty())
    }

    fn parts(&self, period: &Period, counts: impl Fn(&Stretch) -> bool) -> Vec<Period> {
        periods::joined(self.within(period).filter(counts).map(|stretch| stretch.period))
    }
}

/// The sea at each platform, where a forecast has several points.
#[derive(Debug, Default)]
pub struct Local {
    points: Vec<Series>,
    /// The point of each platform, by its site.
    sites: FxHashMap<usize, usize>,
}

impl Local {
    /// With the series of the whole field: the worst of its `points`, and unknown where one of them is.
    pub fn of(mut points: Vec<Series>, sites: FxHashMap<usize, usize>) -> (Series, Self) {
        let several = points.iter().filter(|_| points.len() > 1);
        let mut all: Vec<Reading> = several.flat_map(|point| &point.readings).copied().collect();
        all.sort_by_key(|reading| reading.at);
        let worst = all.chunk_by(|a, b| a.at == b.at).map(|alike| {
            let height_m = alike.iter().try_fold(0.0, |highest: f64, reading| Some(highest.max(reading.height_m?)));
            let is_windy = alike.iter().try_fold(false, |any, reading| Some(any | reading.is_windy?));
            Reading { at: alike[0].at, height_m: height_m.filter(|_| alike.len() == points.len()), is_windy }
        });
        match Series::new(worst.collect()) {
            Some(field) => (field, Self { points, sites }),
            None => (points.swap_remove(0), Self::default()),
        }
    }

    /// Whether all platforms have the same sea.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    pub fn at(&self, site: usize) -> Option<&Series> {
        self.sites.get(&site).map(|point| &self.points[*point])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = 3600;

    /// A negative height stands for a missing one.
    fn series(readings: &[(i64, f64)]) -> Series {
        let reading = |(hour, height): &(i64, f64)| Reading {
            at: hour * HOUR,
            height_m: Some(*height).filter(|m| *m >= 0.0),
            is_windy: Some(false),
        };
        Series::new(readings.iter().map(reading).collect()).unwrap()
    }

    fn hours(range: Period) -> (i64, i64) {
        (range.start / HOUR, range.end / HOUR)
    }

    #[test]
    fn calm_lies_between_readings_within_the_limit() {
        let sea = series(&[(0, 1.0), (1, 1.0), (2, 2.0), (3, 1.5), (4, 1.0), (5, 0.5), (6, 1.6)]);
        let calm = |limit_m: f64| periods::longest(&sea.calms(&(0..6 * HOUR), limit_m)).map(hours);
        assert_eq!([2.0, 1.5, 1.0, 0.5].map(calm), [Some((0, 6)), Some((3, 5)), Some((0, 1)), None]);
        assert_eq!(sea.mean_m(&(3 * HOUR..5 * HOUR)), Some(1.0));
    }

    #[test]
    fn neither_a_gap_nor_a_missing_value_is_calm() {
        let sea = series(&[(1, 0.1), (2, 0.1), (3, -1.0), (4, 0.1), (5, 0.1), (6, 0.1), (9, 0.1), (10, 0.1)]);
        let day = 0..12 * HOUR;
        assert_eq!(sea.gaps(&day).into_iter().map(hours).collect::<Vec<_>>(), [(0, 1), (2, 4), (6, 9), (10, 12)]);
        assert_eq!(periods::longest(&sea.calms(&day, 9.0)).map(hours), Some((4, 6)));
    }

    #[test]
    fn wind_that_is_too_strong_or_unknown_is_not_calm() {
        let winds = [Some(false), Some(false), Some(true), Some(false), Some(false), None, Some(false)];
        let readings =
            (0..).zip(winds).map(|(hour, is_windy)| Reading { at: hour * HOUR, height_m: Some(1.0), is_windy });
        let sea = Series::new(readings.collect()).unwrap();
        assert_eq!(sea.calms(&sea.span(), 2.0).into_iter().map(hours).collect::<Vec<_>>(), [(0, 1), (3, 4)]);
        assert_eq!(sea.gaps(&sea.span()).into_iter().map(hours).collect::<Vec<_>>(), [(4, 6)]);
    }

    #[test]
    fn a_forecast_may_slow_its_pace() {
        let sea = series(&[0, 1, 2, 3, 4, 5, 6, 9, 12, 15, 18].map(|hour| (hour, 1.0)));
        assert_eq!((sea.step_s, sea.gaps(&sea.span())), (HOUR, vec![]));
    }
}
