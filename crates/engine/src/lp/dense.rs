//! A dense matrix. Where most entries are not 0, vector instructions go through all of them sooner than a sparse
//! matrix can be read.

use super::factor::NEGLIGIBLE;
use crate::effort;
use crate::vectors::widest;

const LANES: usize = 8;
/// How many blocks of a sum are kept in registers.
const TILE: usize = 4;

type Block = [f64; LANES];

/// Lines of one length, each padded with 0 to whole blocks.
#[derive(Clone, Default)]
pub struct Dense {
    blocks: Vec<Block>,
    length: usize,
    width: usize,
}

impl Dense {
    pub fn zeros(lines: usize, length: usize) -> Self {
        let width = length.div_ceil(LANES).max(1);
        effort::spend(lines * width);
        Self { blocks: vec![[0.0; LANES]; lines * width], length, width }
    }

    pub fn size(&self) -> usize {
        LANES * self.blocks.len()
    }

    #[inline]
    pub fn line_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.blocks[index * self.width..][..self.width].as_flattened_mut()[..self.length]
    }

    pub fn push(&mut self, line: &[f64]) {
        let index = self.blocks.len() / self.width;
        self.blocks.resize((index + 1) * self.width, [0.0; LANES]);
        self.line_mut(index).copy_from_slice(line);
    }

    pub fn pop(&mut self) {
        self.blocks.truncate(self.blocks.len() - self.width);
    }

    /// The sum of the lines times their weights.
    pub fn combine(&self, weights: impl Iterator<Item = f64>) -> Vec<f64> {
        let terms = (0..).step_by(self.width).zip(weights).filter(|(_, weight)| weight.abs() > NEGLIGIBLE);
        let (mut kept, mut sum) = (Vec::with_capacity(self.blocks.len() / self.width), vec![[0.0; LANES]; self.width]);
        kept.extend(terms);
        effort::spend(50 + kept.len() * (2 + self.width / 2));
        widest(
            #[inline(always)]
            || {
                let (tiles, rest) = sum.as_chunks_mut::<TILE>();
                for (index, tile) in tiles.iter_mut().enumerate() {
                    *tile = self.combine_tile(TILE * index, &kept);
                }
                for (index, block) in rest.iter_mut().enumerate() {
                    [*block] = self.combine_tile(TILE * tiles.len() + index, &kept);
                }
            },
        );
        let mut sum = sum.into_flattened();
        sum.truncate(self.length);
        sum
    }

    #[inline(always)]
    fn combine_tile<const N: usize>(&self, first: usize, terms: &[(usize, f64)]) -> [Block; N] {
        let mut sums = [[0.0; LANES]; N];
        for (start, weight) in terms {
            for (sum, block) in sums.iter_mut().zip(&self.blocks[start + first..][..N]) {
                add(sum, *weight, block);
            }
        }
        sums
    }

    /// The product of each line with a vector.
    pub fn dots(&self, vector: impl Iterator<Item = f64>) -> Vec<f64> {
        let (vector, lines) = (self.padded(vector), self.blocks.chunks_exact(self.width));
        let mut dots = vec![0.0; lines.len()];
        effort::spend(50 + dots.len() * (3 + self.width / 2));
        widest(
            #[inline(always)]
            || {
                for (dot, line) in dots.iter_mut().zip(lines) {
                    let mut sums = [0.0; LANES];
                    for (own, other) in line.iter().zip(&vector) {
                        for lane in 0..LANES {
                            sums[lane] += own[lane] * other[lane];
                        }
                    }
                    // Opaque, or the compiler would give up the whole vectors above to save on this sum.
                    let [a, b, c, d, e, f, g, h] = std::hint::black_box(sums);
                    *dot = ((a + e) + (c + g)) + ((b + f) + (d + h));
                }
            },
        );
        dots
    }

    /// Multiplies each line by the eta matrix that turns `column` into the unit vector at `position`.
    pub fn eliminate(&mut self, position: usize, column: &[f64]) {
        let (inverse, column) = (column[position].recip(), self.padded(column.iter().copied()));
        effort::spend(50 + self.blocks.len());
        widest(
            #[inline(always)]
            || {
                for line in self.blocks.chunks_exact_mut(self.width) {
                    let own = line.as_flattened()[position] * inverse;
                    if own.abs() > NEGLIGIBLE {
                        for (block, column) in line.iter_mut().zip(&column) {
                            add(block, -own, column);
                        }
                    }
                    line.as_flattened_mut()[position] = if own.abs() > NEGLIGIBLE { own } else { 0.0 };
                }
            },
        );
    }

    /// A Givens rotation of a line and the next.
    pub fn rotate(&mut self, index: usize, cosine: f64, sine: f64) {
        let (first, second) = self.blocks[index * self.width..][..2 * self.width].split_at_mut(self.width);
        effort::spend(5 + self.width);
        widest(
            #[inline(always)]
            || {
                for (a, b) in first.as_flattened_mut().iter_mut().zip(second.as_flattened_mut()) {
                    (*a, *b) = (cosine * *a + sine * *b, cosine * *b - sine * *a);
                }
            },
        );
    }

    fn padded(&self, vector: impl Iterator<Item = f64>) -> Vec<Block> {
        let mut blocks = vec![[0.0; LANES]; self.width];
        blocks.as_flattened_mut().iter_mut().zip(vector).for_each(|(own, value)| *own = value);
        blocks
    }
}

#[inline(always)]
fn add(sum: &mut Block, weight: f64, block: &Block) {
    let (mut own, block) = (*sum, *block);
    for lane in 0..LANES {
        own[lane] += weight * block[lane];
    }
    *sum = own;
}
