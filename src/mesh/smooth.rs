//! Takes the cell-sized lumps off surfaces, leaving planes and spheres where they are and every volume as it is.

use glam::{Mat3A, Vec3A};
use rayon::prelude::*;

use super::soup::{Freedom, Neighbours, Soup, Triangle, Vertex};

/// Passes for each unit of the `smoothing` option.
const PASSES: f64 = 4.0;
/// The share of the way to its neighbours' estimate that a pass takes a normal, and a position.
const NORMAL_RATE: f32 = 0.6;
const POSITION_RATE: f32 = 0.8;
/// Cells that a free vertex may move along each axis; it starts at least half a cell from any wall.
pub const REACH: f32 = 0.35;
/// Triangles in a patch so small that walls may leave none of its vertices room to give way.
const SMALL_PATCH: usize = 64;
/// Triangles in one term of a sum, whatever the number of threads.
const CHUNK: usize = 4096;

#[derive(Clone, Copy)]
pub struct Oriented {
    pub position: Vec3A,
    pub normal: Vec3A,
}

pub fn smooth(soup: &mut Soup, neighbours: &Neighbours, amount: f64) {
    let passes = (amount * PASSES).ceil();
    if passes < 1.0 {
        return;
    }
    let strength = (amount * PASSES / passes) as f32;
    let mut now: Vec<_> = soup.vertices.iter().map(|v| Oriented { position: v.position, normal: v.normal }).collect();
    even_normals(&mut now, |index| &neighbours[index], passes as usize, strength * NORMAL_RATE);
    let mut next = now.clone();
    for _ in 0..passes as usize {
        next.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(index, next)| {
            let (vertex, here) = (&soup.vertices[index], now[index]);
            let rise = strength * POSITION_RATE * depth(here, neighbours[index].map(|other| now[other as usize]));
            let moved = here.position - vertex.position + rise * direction(vertex.freedom, here.normal);
            next.position = vertex.position + confine(vertex.freedom, moved);
        });
        std::mem::swap(&mut now, &mut next);
    }
    let shift = |(vertex, now): (&mut Vertex, &Oriented)| {
        let moved = now.position - vertex.position;
        let room = match vertex.freedom {
            Freedom::Along { axis, back, ahead } => (ahead - moved[axis as usize]).min(moved[axis as usize] - back),
            _ => f32::INFINITY,
        };
        vertex.normal = now.normal;
        Shift { wanted: moved, give: direction(vertex.freedom, now.normal) * moved.length().min(room) }
    };
    let mut shifts: Vec<Shift> = soup.vertices.par_iter_mut().zip(&now).with_min_len(CHUNK).map(shift).collect();
    hold_unbalanced(soup, &mut shifts, SMALL_PATCH);
    shift_keeping_volume(soup, &shifts);
}

/// Averages normals among neighbours, each pass going `rate` of the way. Positions are averaged alongside: they tell
/// where each mean normal belongs, and a linear fit carries it back to its vertex. So uneven triangles add no error.
pub fn even_normals<'a>(points: &mut [Oriented], around: impl Fn(usize) -> &'a [u32] + Sync, passes: usize, rate: f32) {
    let (mut now, mut next) = (points.to_vec(), points.to_vec());
    for _ in 0..passes {
        next.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(index, next)| {
            let (here, weight) = (now[index], rate / around(index).len() as f32);
            *next = here;
            for &other in around(index) {
                next.position += weight * (now[other as usize].position - here.position);
                next.normal += weight * (now[other as usize].normal - here.normal);
            }
        });
        std::mem::swap(&mut now, &mut next);
    }
    points.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(index, point)| {
        let mean = now[index];
        let Some(normal) = mean.normal.try_normalize() else { return };
        let others = || around(index).iter().map(|&other| now[other as usize]);
        let spread = others().map(|other| outer(other.position - mean.position)).sum::<Mat3A>();
        let drift = (point.position - mean.position).reject_from_normalized(normal);
        let weights = (spread + outer(normal) + Mat3A::IDENTITY * 0.01).inverse() * drift;
        let turn: Vec3A =
            others().map(|other| (other.normal - mean.normal) * weights.dot(other.position - mean.position)).sum();
        // Around a thread or a rim the normals cancel, and the vertex keeps its own.
        let own = point.normal * (1.0 - mean.normal.length());
        point.normal = (mean.normal + turn + own).normalize_or(point.normal);
    });
}

/// v vᵀ.
#[inline]
pub fn outer(v: Vec3A) -> Mat3A {
    Mat3A::from_cols(v * v.x, v * v.y, v * v.z)
}

/// How far a vertex lies below where its neighbours would have it: (pⱼ − p)·(nⱼ + n)/2 is zero on a sphere or a cylinder.
#[inline]
fn depth(here: Oriented, around: [Oriented; 4]) -> f32 {
    let terms = around.iter().map(|other| (other.position - here.position) * (other.normal + here.normal));
    terms.sum::<Vec3A>().element_sum() / 8.0
}

/// The move that raises a vertex by one along its normal, or by less if its edge runs nearly along the surface.
#[inline]
pub fn direction(freedom: Freedom, normal: Vec3A) -> Vec3A {
    match freedom {
        Freedom::Pinned => Vec3A::ZERO,
        Freedom::Along { axis, .. } => {
            let along = normal * Vec3A::AXES[axis as usize];
            along / along.length_squared().max(0.3)
        }
        Freedom::Free => normal,
    }
}

#[inline]
fn confine(freedom: Freedom, moved: Vec3A) -> Vec3A {
    let (back, ahead) = match freedom {
        Freedom::Along { back, ahead, .. } => (back, ahead),
        _ => (-REACH, REACH),
    };
    moved.max(Vec3A::splat(back)).min(Vec3A::splat(ahead))
}

/// How a vertex is to move. Both parts run along any wall that it is on, and the second is zero on a triple line.
#[derive(Clone, Copy, Default)]
pub struct Shift {
    pub wanted: Vec3A,
    /// Added, in a proportion common to the vertex's patch, to put the volume back. It is zero where water is calm.
    pub give: Vec3A,
}

/// Moves the vertices so that no surface patch sweeps any net volume; then no region's volume changes.
pub fn shift_keeping_volume(soup: &mut Soup, shifts: &[Shift]) {
    let patches: Vec<&[Triangle]> = soup.surfaces().collect();
    let balanced: Vec<f32> = patches.par_iter().map(|triangles| balance(soup, shifts, triangles).0).collect();
    let mut proportions = vec![0.0; shifts.len()];
    for (triangles, proportion) in patches.iter().zip(balanced) {
        triangles.iter().flatten().for_each(|&index| proportions[index as usize] = proportion);
    }
    for ((vertex, shift), proportion) in soup.vertices.iter_mut().zip(shifts).zip(proportions) {
        vertex.position += shift.wanted + proportion * shift.give;
    }
}

/// Leaves in place every patch of up to `largest` triangles that could not put its volume back.
pub fn hold_unbalanced(soup: &Soup, shifts: &mut [Shift], largest: usize) {
    // Holding a triple line changes what the other patches on it sweep.
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for triangles in soup.surfaces().filter(|triangles| triangles.len() <= largest) {
            let corners = || triangles.iter().flatten().map(|&index| index as usize);
            if corners().any(|index| shifts[index].wanted != Vec3A::ZERO) && !balance(soup, shifts, triangles).1 {
                corners().for_each(|index| shifts[index].wanted = Vec3A::ZERO);
                has_changed = true;
            }
        }
    }
}

/// The proportion at which a patch sweeps no net volume, as nearly as its vertices can give; and whether they can.
fn balance(soup: &Soup, shifts: &[Shift], triangles: &[Triangle]) -> (f32, bool) {
    let mut proportion = 0.0;
    for _ in 0..4 {
        let [volume, slope] = swept(soup, shifts, triangles, proportion);
        let change = if slope > 0.0 { (volume / slope) as f32 } else { 0.0 };
        proportion = (proportion - change).clamp(-2.0, 2.0);
        if change.abs() < 0.02 {
            return (proportion, slope > 0.0);
        }
    }
    (proportion, false)
}

/// Six times the volume that triangles sweep, ∫₀¹ mean move · area(t) dt, and its slope with the proportion.
pub fn swept(soup: &Soup, shifts: &[Shift], triangles: &[Triangle], proportion: f32) -> [f64; 2] {
    let terms: Vec<_> =
        triangles.par_chunks(CHUNK).map(|chunk| swept_by_chunk(soup, shifts, chunk, proportion)).collect();
    terms.iter().fold([0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]])
}

fn swept_by_chunk(soup: &Soup, shifts: &[Shift], triangles: &[Triangle], proportion: f32) -> [f64; 2] {
    let (mut volume, mut slope) = (0.0, 0.0);
    for triangle in triangles {
        let [a, b, c] = triangle.map(|index| soup.vertices[index as usize].position);
        let shifts = triangle.map(|index| shifts[index as usize]);
        let [p, q, r] = shifts.map(|shift| shift.wanted + proportion * shift.give);
        let (growth, start, end) = ((q - p).cross(r - p), (b - a).cross(c - a), (b + q - a - p).cross(c + r - a - p));
        volume += f64::from((p + q + r).dot(0.5 * (start + end) - growth / 6.0));
        slope += f64::from((shifts[0].give + shifts[1].give + shifts[2].give).dot(end));
    }
    [volume, slope]
}
