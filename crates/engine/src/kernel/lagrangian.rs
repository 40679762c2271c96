//! The bound that any duals give, once pricing has proven the least reduced costs at them.

use super::decomposition::Decomposition;
use super::master::Master;
use super::program::Program;

/// A Lagrangian bound, and the duals that prove it.
pub struct Certificate {
    pub duals: Vec<f64>,
    /// A schedule costs at least this, plus the reduced cost of any one of its columns.
    pub floor: f64,
    /// The same bound without the counting rows' part, from which whole rows and variables are narrowed.
    pub plain_floor: f64,
}

/// The Lagrangian bound of `duals`, where no column of each block has a reduced cost under `least` and no
/// schedule's add up to under `least_sum`, and then a [`Certificate`]'s two floors.
pub fn lagrangian<D: Decomposition>(
    program: &Program,
    master: &Master<D>,
    duals: &[f64],
    (least, least_sum): (&[f64], Option<f64>),
) -> (f64, f64, f64) {
    let lp = &master.lp;
    // The least that `rate` times a sum between two bounds can be.
    let lowest = |rate: f64, (lower, upper): (f64, f64)| match if rate > 0.0 { lower } else { upper } {
        side if rate == 0.0 || side == 0.0 => 0.0,
        side => rate * side,
    };
    let rows: f64 = duals.iter().enumerate().map(|(row, dual)| lowest(*dual, lp.row_bounds(row))).sum();
    let variables = lp.columns()[..master.first_column()].iter().enumerate();
    let variables =
        variables.map(|(index, own)| lowest(own.cost - lp.entries().dot(index, duals), (own.lower, own.upper)));
    let base = program.offset + rows + variables.sum::<f64>();

    // A counting row is kept as a constraint, so its dual is taken out again.
    let term = |row: usize, least: f64| {
        lowest(duals[row] + least.min(1e30), lp.row_bounds(row)) - lowest(duals[row], lp.row_bounds(row))
    };
    let blocks = program.blocks.iter().zip(least);
    let (by_block, largest) = blocks
        .clone()
        .map(|(row, least)| term(*row, *least))
        .fold((0.0, 0.0), |(sum, most), own| (sum + own, own.max(most)));
    let worst = least.iter().fold(0.0, |worst, own| own.min(worst));
    let in_all = program.total_row.map_or(f64::NEG_INFINITY, |row| term(row, worst));
    let least_sum = least_sum.unwrap_or(f64::NEG_INFINITY);
    let in_all = in_all.max(least_sum);
    let plain: f64 = blocks.map(|(row, least)| lowest(least.min(0.0), lp.row_bounds(*row))).sum();
    let floor = if largest > 0.0 { (by_block - largest).max(plain) } else { by_block };
    (base + by_block.max(in_all), base + floor.max(in_all), base + plain.max(least_sum))
}
