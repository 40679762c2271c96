//! Correlation between the normal scores of orders. Scores are held as one row for each order.

use super::dot;

/// The most uncertain orders whose whole correlation matrix is factored.
pub const MOST_CORRELATED: usize = 500;

pub enum Correlation {
    /// The same for every pair.
    Common(f64),
    /// The Cholesky factor of the matrix.
    Factor(Triangle),
}

/// The rows of a lower triangle.
type Triangle = Vec<Vec<f64>>;

impl Correlation {
    /// Each pair names its later order first. `None` if the correlations contradict one another.
    pub fn of_pairs(orders: usize, common: f64, pairs: &[(usize, usize, f64)]) -> Option<Self> {
        let mut matrix: Triangle = (0..orders).map(|row| [vec![common; row], vec![1.0]].concat()).collect();
        pairs.iter().for_each(|(a, b, correlation)| matrix[*a][*b] = *correlation);
        cholesky(matrix).map(Self::Factor)
    }

    /// Mixes independent rows. There is one more than there are orders: the factor that they may all share.
    pub(super) fn impose(&self, scores: &mut Vec<Vec<f64>>) {
        let shared = scores.pop().unwrap_or_default();
        match self {
            Self::Common(common) => {
                scores.iter_mut().for_each(|row| blend(row, (1.0 - common).sqrt(), &shared, common.sqrt()));
            }
            Self::Factor(factor) => {
                for (index, shares) in factor.iter().enumerate().rev() {
                    let (earlier, row) = scores.split_at_mut(index);
                    blend(&mut row[0], shares[index], &shared, 0.0);
                    for (other, share) in earlier.iter().zip(shares).filter(|(_, share)| **share != 0.0) {
                        blend(&mut row[0], 1.0, other, *share);
                    }
                }
            }
        }
    }
}

/// Makes rows of mean 0 uncorrelated, by dividing out the Cholesky factor of the correlation that chance gave them.
/// That takes more samples than rows. With fewer, they are left as they are.
pub(super) fn remove_spurious(scores: &mut [Vec<f64>]) {
    let samples = scores[0].len();
    if scores.len() >= samples || scores.len() > MOST_CORRELATED + 1 {
        return;
    }
    let covariances =
        |row: usize| scores[..=row].iter().map(|other| dot(&scores[row], other) / samples as f64).collect();
    let factor = cholesky((0..scores.len()).map(covariances).collect());
    let Some(factor) = factor.filter(|factor| factor.iter().all(|row| row.last() > Some(&1e-3))) else { return };
    for (index, shares) in factor.iter().enumerate() {
        let (earlier, row) = scores.split_at_mut(index);
        earlier.iter().zip(shares).for_each(|(other, share)| blend(&mut row[0], 1.0, other, -share));
        row[0].iter_mut().for_each(|score| *score /= shares[index]);
    }
}

fn blend(row: &mut [f64], own_share: f64, other: &[f64], other_share: f64) {
    row.iter_mut().zip(other).for_each(|(own, other)| *own = own_share * *own + other_share * other);
}

/// `None` unless the matrix is positive semidefinite.
fn cholesky(mut matrix: Triangle) -> Option<Triangle> {
    for index in 0..matrix.len() {
        let (earlier, row) = matrix.split_at_mut(index);
        let row = &mut row[0];
        for (column, other) in earlier.iter().enumerate() {
            let left = row[column] - dot(&row[..column], other);
            row[column] =
                if other[column] > 1e-7 { left / other[column] } else { (left.abs() < 1e-6).then_some(0.0)? };
        }
        let left = row[index] - dot(&row[..index], &row[..index]);
        row[index] = (left > -1e-9).then(|| left.max(0.0).sqrt())?;
    }
    Some(matrix)
}
