//! Arithmetic on whole vectors, which every system's kernels share.

use crate::grid::kernel;

/// Values in one vector operation. Sums are kept for each lane, which fixes their order on any processor.
pub const LANES: usize = 16;
pub type Lanes = [f32; LANES];

/// What a pass of the stencil writes.
#[derive(Clone, Copy)]
pub enum Pass {
    /// A x, summing x·A x.
    Product,
    /// b − A x.
    Residual,
    /// x + ω D⁻¹ (b − A x), summing its product with b.
    Jacobi(f32),
}

/// `count` vectors of a field, from a cell on.
#[inline(always)]
pub fn lanes(field: &[f32], first: usize, count: usize) -> &[Lanes] {
    &field[first..].as_chunks().0[..count]
}

/// What a pass writes, given A x. It adds its terms to `sums`.
#[inline(always)]
pub fn finish(pass: Pass, [x, b, inverse, product]: [Lanes; 4], sums: &mut Lanes) -> Lanes {
    let mut result = [0.0; LANES];
    match pass {
        Pass::Product => {
            for l in 0..LANES {
                result[l] = if inverse[l] > 0.0 { product[l] } else { 0.0 };
                sums[l] += result[l] * x[l];
            }
        }
        Pass::Residual => {
            for l in 0..LANES {
                result[l] = if inverse[l] > 0.0 { b[l] - product[l] } else { 0.0 };
            }
        }
        Pass::Jacobi(weight) => {
            for l in 0..LANES {
                result[l] = x[l] + weight * inverse[l] * (b[l] - product[l]);
                sums[l] += result[l] * b[l];
            }
        }
    }
    result
}

#[inline(always)]
pub fn total(sums: Lanes) -> f64 {
    sums.into_iter().map(f64::from).sum()
}

kernel! {
    pub fn dot(x: &[f32], y: &[f32]) -> f64 {
        let mut sums = [0.0; LANES];
        for (x, y) in x.as_chunks::<LANES>().0.iter().zip(lanes(y, 0, x.len() / LANES)) {
            for l in 0..LANES {
                sums[l] += x[l] * y[l];
            }
        }
        total(sums)
    }

    /// x ← a x + b y; returns x·x.
    pub fn combine(a: f32, x: &mut [f32], b: f32, y: &[f32]) -> f64 {
        let (mut sums, count) = ([0.0; LANES], x.len() / LANES);
        for (x, &y) in x.as_chunks_mut::<LANES>().0.iter_mut().zip(lanes(y, 0, count)) {
            let mut value = *x;
            for l in 0..LANES {
                value[l] = a * value[l] + b * y[l];
                sums[l] += value[l] * value[l];
            }
            *x = value;
        }
        total(sums)
    }
}
