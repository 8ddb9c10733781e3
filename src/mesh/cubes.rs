//! Marches over the cubes between nodes. Corner `c` of a cube is at `(c & 1, c >> 1 & 1, c >> 2)`.

use arrayvec::ArrayVec;

use super::contour::Contour;
use super::cut_cube::CutCube;
use super::edges::{ANY_CUT, Edges};
use super::soup::Piece;
use super::span::{fan, patch};
use crate::geometry::Cases;
use crate::interface::Label;

/// The surfaces, and the sheets on obstacles, between the planes of nodes `z` and `z + 1`.
pub fn march_layer(edges: &Edges, cases: &Cases, z: usize) -> Piece<'static> {
    let field = edges.field;

    let (mut contour, mut cut_cube) = (Contour::new(edges), CutCube::default());
    let (mut kinds, [xs, ys, _]) =
        (vec![0; field.nodes[0].len()], field.nodes.clone().map(|nodes| nodes.start..nodes.end - 1));
    for (xs, y) in ys.flat_map(|y| field.grid.fine_within(xs.clone(), y, z).map(move |xs| (xs, y))) {
        let kinds = &mut kinds[..=xs.len()];
        let start = field.grid.index([xs.start, y, z]);
        let [a, b, c, d] = field.grid.cube_rows(start).map(|first| &edges.kinds[first..][..=xs.len()]);
        for (index, kind) in kinds.iter_mut().enumerate() {
            *kind = a[index] | b[index] | c[index] | d[index];
        }
        for (offset, pair) in kinds.windows(2).enumerate().filter(|(_, pair)| pair[0] | pair[1] != 0) {
            let nodes = field.grid.cube(start + offset);
            let labels = nodes.map(|node| field.label[node]);
            let (low, high) = labels.iter().fold((labels[0], labels[0]), |(low, high), &l| (low.min(l), high.max(l)));
            let may_be_cut = (pair[0] | pair[1]) & ANY_CUT != 0;
            if may_be_cut || labels.iter().any(|&label| label != low && label != high) {
                cut_cube.mesh(&mut contour, [xs.start + offset, y, z]);
            } else if low != high {
                // The cases cut off the higher label, as `Contour::divide` does.
                let case = (0..8).map(|corner| usize::from(labels[corner] == high) << corner).sum::<usize>();
                for ring in cases.rings(case) {
                    let crossing =
                        |&(corner, axis): &(usize, usize)| edges.crossing(nodes[corner], z + (corner >> 2), axis);
                    let vertices: ArrayVec<u32, 12> = ring.edges.iter().map(crossing).collect();
                    fill(&mut contour.piece, [low, high], &vertices, ring.repeats_a_face);
                }
            }
        }
    }
    contour.piece.finish()
}

#[inline]
fn fill(piece: &mut Piece, pair: [Label; 2], ring: &[u32], repeats_a_face: bool) {
    let mut before = ring[ring.len() - 1];
    for &vertex in ring {
        piece.edges.push([before, vertex]);
        before = vertex;
    }
    if repeats_a_face {
        return fan(piece, pair, ring);
    }
    let length = |a: u32, b: u32| piece.vertex(a).position.distance_squared(piece.vertex(b).position);
    match *ring {
        [a, b, c] => patch(piece, pair).push([a, b, c]),
        // The bias keeps the diagonals of calm water from flipping with its noise.
        [a, b, c, d] if length(a, c) < 1.05 * length(b, d) => patch(piece, pair).extend([[a, b, c], [a, c, d]]),
        [a, b, c, d] => patch(piece, pair).extend([[b, c, d], [b, d, a]]),
        [a, b, c, d, e, f]
            if length(a, c) + length(c, e) + length(e, a) < length(b, d) + length(d, f) + length(f, b) =>
        {
            patch(piece, pair).extend([[a, b, c], [c, d, e], [e, f, a], [a, c, e]]);
        }
        [a, b, c, d, e, f] => patch(piece, pair).extend([[b, c, d], [d, e, f], [f, a, b], [b, d, f]]),
        _ => {
            let turned = |tip: usize, by: usize| ring[(tip + by) % 5];
            let diagonals = [0, 1, 2, 3, 4].map(|tip| length(ring[tip], turned(tip, 2)));
            let cost = |tip: usize| diagonals[tip] + diagonals[(tip + 3) % 5];
            let tip = (1..5).fold(0, |best, tip| if cost(tip) < cost(best) { tip } else { best });
            patch(piece, pair).extend([1, 2, 3].map(|by| [ring[tip], turned(tip, by), turned(tip, by + 1)]));
        }
    }
}
