//! Smooth normals on obstacles that are made of flat faces. Creases stay sharp.

use rayon::prelude::*;

use super::smooth::{Oriented, even_normals};
use super::soup::{Front, Soup};
use crate::geometry::CREASE;
use crate::scene::{Obstacle, Shape};

/// Enough to round off faces a few cells wide.
const WALL_PASSES: usize = 3;

/// Whether a shape has a mesh in it. Primitives have exact normals, and an inside.
pub fn has_mesh(shape: &Shape) -> bool {
    match shape {
        Shape::Union(shapes) | Shape::Difference(shapes) => shapes.iter().any(has_mesh),
        _ => matches!(shape, Shape::Mesh(_) | Shape::Vdb(_)),
    }
}

/// Evens out the normals of the wall sheets on meshes, which come from whichever face a cast has met.
pub fn smooth_wall_normals(soup: &mut Soup, obstacles: &[Obstacle]) {
    let is_on_mesh =
        |front: Front| matches!(front, Front::Obstacle(index) if has_mesh(&obstacles[index as usize].shape));
    let walls = soup.patches.iter().filter(|patch| is_on_mesh(patch.0.1));
    let mut edges: Vec<[u32; 2]> =
        walls.flat_map(|patch| patch.1).flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
    let normal = |index: u32| soup.vertices[index as usize].wall_normal.normalize_or_zero();
    edges.retain(|&[a, b]| normal(a).dot(normal(b)) > CREASE);
    // Every vertex that is a neighbour has neighbours of its own, on the sheet's rim too.
    edges.extend_from_within(..);
    let half = edges.len() / 2;
    edges[..half].iter_mut().for_each(|edge| edge.reverse());
    edges.par_sort_unstable();
    edges.dedup();
    let (mut members, mut starts) = (Vec::new(), vec![0]);
    let mut places = vec![0; if edges.is_empty() { 0 } else { soup.vertices.len() }];
    for star in edges.chunk_by(|a, b| a[0] == b[0]) {
        places[star[0][0] as usize] = members.len() as u32;
        starts.push(starts[members.len()] + star.len());
        members.push(star[0][0]);
    }
    let around: Vec<u32> = edges.iter().map(|edge| places[edge[1] as usize]).collect();
    let oriented = |&index: &u32| Oriented { position: soup.vertices[index as usize].position, normal: normal(index) };
    let mut points: Vec<Oriented> = members.iter().map(oriented).collect();
    even_normals(&mut points, |member| &around[starts[member]..starts[member + 1]], WALL_PASSES, 0.7);
    for (index, point) in members.into_iter().zip(points) {
        soup.vertices[index as usize].wall_normal = point.normal;
    }
}
