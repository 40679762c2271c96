//! The readings of one place. A buoy may report its wind every ten minutes and its waves every hour, in the same rows.

use crate::weather::series::Reading;

/// Up to this pace, values that come unevenly still count as a slower sensor's, and not as a faster one's gaps.
const LONGEST_UNEVEN_S: i64 = 3600;
/// The steps that it takes to show a pace.
const FEWEST_STEPS: usize = 3;

#[derive(Clone, Copy)]
pub struct Sample {
    /// Its place among the sheet's rows.
    pub row: usize,
    pub reading: Reading,
    /// A quality flag has taken its values.
    pub is_failed: bool,
}

/// Sorts the samples, and mends those that only lie between the readings of a slower sensor. Without wind they go, if
/// the rest keep a steady pace. Else they get the worse of the values on either side.
pub fn bridge(samples: &mut Vec<Sample>, has_wind: bool) {
    samples.sort_by_key(|sample| sample.reading.at);
    let has_height = |sample: &Sample| sample.reading.height_m.is_some() || sample.is_failed;
    if let Some(pace) = Pace::of(samples, has_height) {
        let mut is_between = vec![false; samples.len()];
        for (before, after) in pace.spans(samples) {
            let [one, other] = [before, after].map(|index| samples[index].reading.height_m);
            for index in before + 1..after {
                (samples[index].reading.height_m, is_between[index]) = (one.zip(other).map(|(a, b)| a.max(b)), true);
            }
        }
        let (first, last) =
            (samples[pace.valued[0]].reading.at, samples[pace.valued[pace.valued.len() - 1]].reading.at);
        let is_just_outside =
            |at: i64| (first - pace.step_s + 1..first).contains(&at) || (last + 1..last + pace.step_s).contains(&at);
        let mut is_between = is_between.into_iter().map(|is_between| is_between && pace.is_steady && !has_wind);
        samples.retain(|sample| is_between.next() == Some(false) && !is_just_outside(sample.reading.at));
    }
    let pace = Pace::of(samples, |sample| sample.reading.is_windy.is_some() || sample.is_failed);
    for (before, after) in pace.map(|pace| pace.spans(samples)).unwrap_or_default() {
        let is_windy = samples[before].reading.is_windy.zip(samples[after].reading.is_windy).map(|(a, b)| a || b);
        samples[before + 1..after].iter_mut().for_each(|sample| sample.reading.is_windy = is_windy);
    }
}

/// The pace of values that most rows lack.
struct Pace {
    /// The places of the samples that have one.
    valued: Vec<usize>,
    step_s: i64,
    is_steady: bool,
}

impl Pace {
    fn of(samples: &[Sample], has_value: impl Fn(&Sample) -> bool) -> Option<Self> {
        let steps = |places: &[usize]| {
            let steps = places.windows(2).map(|pair| samples[pair[1]].reading.at - samples[pair[0]].reading.at);
            let mut steps: Vec<i64> = steps.filter(|step| *step > 0).collect();
            steps.sort_unstable();
            Some(steps).filter(|steps| steps.len() >= FEWEST_STEPS)
        };
        let all: Vec<usize> = (0..samples.len()).collect();
        let valued: Vec<usize> = all.iter().copied().filter(|index| has_value(&samples[*index])).collect();
        let (of_rows, of_values) = (steps(&all)?, steps(&valued)?);
        let step_s = of_values[(of_values.len() - 1) * 3 / 4];
        let is_steady = 4 * of_values.iter().filter(|step| **step == step_s).count() >= 3 * of_values.len();
        let is_slower = step_s > of_rows[of_rows.len() / 2] && 4 * valued.len() <= 3 * all.len();
        (is_slower && (is_steady || step_s <= LONGEST_UNEVEN_S)).then_some(Self { valued, step_s, is_steady })
    }

    /// The neighbouring values that are no further apart than usual.
    fn spans(&self, samples: &[Sample]) -> Vec<(usize, usize)> {
        let is_usual =
            |pair: &&[usize]| 10 * (samples[pair[1]].reading.at - samples[pair[0]].reading.at) <= 11 * self.step_s;
        self.valued.windows(2).filter(is_usual).map(|pair| (pair[0], pair[1])).collect()
    }
}
