//! Marching cubes over the leaves of a level set.

use std::collections::{BTreeSet, HashMap};

use foldhash::fast::FixedState;
use glam::{DVec3, IVec3};

use super::tidy::Voxels;
use super::{Parsed, damaged};
use crate::geometry::Cases;
use crate::geometry::triangle_mesh::MAX_TRIANGLES;

/// Voxels along a leaf.
const LEAF: i32 = 8;

/// The share of its edge that a vertex keeps from either end, so that a level on a voxel makes no two vertices equal.
const CLEARANCE: f64 = 1e-3;

type Surface = (Vec<[f32; 3]>, Vec<[u32; 3]>);

/// The closed surface at level 0, with `place` taking indices to the scene.
pub fn march(voxels: &Voxels, place: impl Fn(DVec3) -> DVec3) -> Parsed<Surface> {
    if voxels.leaves().values().flatten().any(|value| value.is_nan()) {
        return Err(damaged("a value is not a number"));
    }
    // A cube belongs to the place of its low corner, which may have no leaf of its own.
    let below = |&origin: &[i32; 3]| (0..8).map(move |at| (IVec3::from(origin) - LEAF * corner(at)).to_array());
    let places: BTreeSet<[i32; 3]> = voxels.leaves().keys().flat_map(below).collect();
    let (cases, mut crossings) = (Cases::new(), HashMap::with_hasher(FixedState::default()));
    let (mut points, mut triangles) = (Vec::new(), Vec::new());
    for origin in places.into_iter().map(IVec3::from) {
        let sources: [_; 8] = std::array::from_fn(|at| {
            let origin = (origin + LEAF * corner(at)).to_array();
            voxels.leaves().get(&origin).ok_or_else(|| voxels.tile(origin))
        });
        let value = |at: IVec3| {
            let (source, within) =
                ((at / LEAF).dot(IVec3::new(1, 2, 4)), (at % LEAF).dot(IVec3::new(LEAF * LEAF, LEAF, 1)));
            sources[source as usize].map_or_else(|tile| tile, |leaf| leaf[within as usize])
        };
        for cube in (0..LEAF.pow(3)).map(|at| IVec3::new(at / (LEAF * LEAF), at / LEAF % LEAF, at % LEAF)) {
            let values: [f32; 8] = std::array::from_fn(|at| value(cube + corner(at)).clamp(f32::MIN, f32::MAX));
            for ring in cases.rings((0..8).map(|at| usize::from(values[at] >= 0.0) << at).sum()) {
                let crossing = |&(at, axis): &(usize, usize)| {
                    let low = origin + cube + corner(at);
                    *crossings.entry((low, axis)).or_insert_with(|| {
                        let [here, there] = [at, at | 1 << axis].map(|end| f64::from(values[end]));
                        let share = (here / (here - there)).clamp(CLEARANCE, 1.0 - CLEARANCE);
                        points.push(low.as_dvec3() + share * DVec3::AXES[axis]);
                        points.len() as u32 - 1
                    })
                };
                let mut outline: Vec<u32> = ring.edges.iter().map(crossing).collect();
                if ring.repeats_a_face {
                    points.push(outline.iter().map(|&at| points[at as usize]).sum::<DVec3>() / outline.len() as f64);
                    outline.push(outline[0]);
                    outline.insert(0, points.len() as u32 - 1);
                }
                triangles.extend(outline[1..].windows(2).map(|edge| [outline[0], edge[0], edge[1]]));
            }
        }
        if triangles.len() > MAX_TRIANGLES {
            return Err(format!("its surface takes over {MAX_TRIANGLES} triangles; save it with larger voxels"));
        }
    }
    let positions: Vec<[f32; 3]> = points.into_iter().map(|point| place(point).as_vec3().into()).collect();
    if !positions.as_flattened().iter().all(|value| value.is_finite()) {
        return Err(damaged("it puts the surface at no finite place"));
    }
    Ok((positions, triangles))
}

fn corner(index: usize) -> IVec3 {
    IVec3::from([0, 1, 2].map(|axis| (index >> axis & 1) as i32))
}
