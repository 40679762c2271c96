//! Backward reduction of equally likely samples to a few scenarios.

/// Drops, one at a time, the sample whose probability times the distance to its nearest neighbour is least, and
/// gives that probability to the neighbour. `samples` is by order, then sample. Gives those kept, with their probabilities.
pub fn backward(samples: &[Vec<f64>], keep: usize) -> Vec<(usize, f64)> {
    let count = samples[0].len();
    let squares = squared_distances(samples);
    let square = |a: usize, b: usize| squares[a.max(b)][a.min(b)];
    let nearest_to = |sample: usize, alive: &[usize]| {
        let others = alive.iter().filter(|other| **other != sample).map(|other| (*other, square(sample, *other)));
        others.min_by(|a, b| a.1.total_cmp(&b.1)).map_or((sample, 0.0), |(other, square)| (other, square.sqrt()))
    };
    let mut alive: Vec<usize> = (0..count).collect();
    let mut nearest: Vec<(usize, f32)> = alive.iter().map(|sample| nearest_to(*sample, &alive)).collect();
    let mut mass = vec![1.0; count];
    while alive.len() > keep {
        let loss = |place: &usize| mass[alive[*place]] * nearest[alive[*place]].1;
        let place = (0..alive.len()).min_by(|a, b| loss(a).total_cmp(&loss(b))).unwrap_or(0);
        let dropped = alive.remove(place);
        mass[nearest[dropped].0] += mass[dropped];
        for sample in &alive {
            if nearest[*sample].0 == dropped {
                nearest[*sample] = nearest_to(*sample, &alive);
            }
        }
    }
    alive.into_iter().map(|sample| (sample, f64::from(mass[sample]) / count as f64)).collect()
}

/// From each sample to those before it.
fn squared_distances(samples: &[Vec<f64>]) -> Vec<Vec<f32>> {
    let mut squares: Vec<Vec<f32>> = (0..samples[0].len()).map(|sample| vec![0.0; sample]).collect();
    // A few orders at a time stay in the cache.
    for orders in samples.chunks(32) {
        let orders: Vec<Vec<f32>> =
            orders.iter().map(|row| row.iter().map(|weight| *weight as f32).collect()).collect();
        for (sample, sums) in squares.iter_mut().enumerate() {
            for row in &orders {
                let own = row[sample];
                sums.iter_mut().zip(row).for_each(|(sum, other)| *sum += (own - other) * (own - other));
            }
        }
    }
    squares
}
