//! The two forms of a column's entries.

/// A vector and its negation, interleaved, and long enough to need no bounds check.
pub type Signed = [f64; 1 << 16];

pub trait Entry: Copy {
    /// It adds nothing to a product.
    const PADDING: Self;

    fn minus(row: usize) -> Self;
    fn row(self) -> usize;
    fn coefficient(self) -> f64;
    fn times(self, vector: &Signed) -> f64;
}

/// A coefficient of 1 or -1. It takes two bytes, and a product takes no multiplication.
#[derive(Clone, Copy)]
pub struct Unit(u16);

/// A row and any coefficient.
pub type Weighted = (u16, f64);

impl Unit {
    pub fn plus(row: usize) -> Self {
        Self(2 * row as u16)
    }
}

impl Entry for Unit {
    const PADDING: Self = Self(u16::MAX);

    fn minus(row: usize) -> Self {
        Self(2 * row as u16 + 1)
    }

    #[inline]
    fn row(self) -> usize {
        usize::from(self.0 / 2)
    }

    #[inline]
    fn coefficient(self) -> f64 {
        1.0 - 2.0 * f64::from(self.0 & 1)
    }

    #[inline]
    fn times(self, vector: &Signed) -> f64 {
        vector[usize::from(self.0)]
    }
}

impl Entry for Weighted {
    const PADDING: Self = (0, 0.0);

    fn minus(row: usize) -> Self {
        (row as u16, -1.0)
    }

    #[inline]
    fn row(self) -> usize {
        usize::from(self.0)
    }

    #[inline]
    fn coefficient(self) -> f64 {
        self.1
    }

    #[inline]
    fn times(self, vector: &Signed) -> f64 {
        self.1 * vector[usize::from(self.0.wrapping_mul(2))]
    }
}
