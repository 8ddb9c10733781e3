//! Places the vertices of triple lines, and takes the zigzag out of them.

use glam::{Mat2, Mat3A, Vec2, Vec3A};

use super::field::along_sides;
use super::smooth::{REACH, Shift, direction, hold_unbalanced, outer, shift_keeping_volume};
use super::soup::{Freedom, Piece, Soup, Vertex};
use crate::grid::Grid;

/// How strongly a junction keeps its place, against a weight of one for all the surfaces around it.
const ANCHOR: f32 = 0.15;
/// Passes along the line, each of which goes half way to the neighbours' chord.
const PASSES: usize = 2;
/// The share of the way to a neighbour that a junction may go, so that no triangle folds over.
const APPROACH: f32 = 0.8;
/// Cells that a neighbour gives way by, at a proportion of one.
const GIVE: f32 = 0.08;

/// The least weight of each crossing in its junction, so that no triangle is flat.
const LEAST_WEIGHT: f32 = 0.02;

/// The junction of the crossings around a face. With three, it is the point of their triangle nearest to their planes.
pub fn among(piece: &Piece, crossings: &[u32]) -> Vertex {
    let mean = Vertex { normal: Vec3A::ZERO, ..piece.mean(crossings) };
    let Ok(ends) = <[u32; 3]>::try_from(crossings).map(|all| all.map(|index| piece.vertex(index))) else { return mean };
    let offsets = ends.map(|end| end.position - mean.position);
    let (mut matrix, mut pull) = (Mat2::IDENTITY * 1e-3, Vec2::ZERO);
    for (normal, offset) in ends.iter().map(|end| end.normal.normalize_or_zero()).zip(offsets) {
        let row = Vec2::new(normal.dot(offsets[0] - offsets[2]), normal.dot(offsets[1] - offsets[2]));
        matrix += Mat2::from_cols(row * row.x, row * row.y);
        pull += row * normal.dot(offset);
    }
    let change = matrix.inverse() * pull;
    let weights = (Vec3A::new(change.x, change.y, -change.x - change.y) + 1.0 / 3.0).max(Vec3A::splat(LEAST_WEIGHT));
    // As an offset from one end, it stays exactly on any side of the domain that all three are on.
    let sides = Mat3A::from_cols(Vec3A::ZERO, ends[1].position - ends[0].position, ends[2].position - ends[0].position);
    Vertex { position: ends[0].position + sides * weights / weights.element_sum(), ..mean }
}

/// A vertex on a triple line.
struct Junction {
    vertex: usize,
    /// Its neighbours on the surfaces, and on the line.
    around: Vec<usize>,
    along: Vec<usize>,
}

/// Moves junctions, by `strength` of the way, to where the surfaces around them meet. Every volume stays as it is.
pub fn straighten(soup: &mut Soup, grid: &Grid, strength: f32) {
    let junctions = if strength > 0.0 { find(soup) } else { Vec::new() };
    if junctions.is_empty() {
        return;
    }
    let mut shifts = vec![Shift::default(); soup.vertices.len()];
    junctions.iter().for_each(|junction| shifts[junction.vertex].wanted = toward_planes(soup, junction));
    for _ in 0..PASSES {
        let place = |index: usize| soup.vertices[index].position + shifts[index].wanted;
        let toward_chord = |junction: &Junction| match junction.along[..] {
            [a, b] => {
                (place(a) - place(junction.vertex)).reject_from_normalized((place(b) - place(a)).normalize_or_zero())
            }
            _ => Vec3A::ZERO,
        };
        let moves: Vec<Vec3A> = junctions.iter().map(toward_chord).collect();
        junctions.iter().zip(moves).for_each(|(junction, moved)| shifts[junction.vertex].wanted += 0.5 * moved);
    }
    for junction in &junctions {
        shifts[junction.vertex].wanted = allowed(soup, grid, junction, strength * shifts[junction.vertex].wanted);
        for &index in &junction.around {
            let vertex = &soup.vertices[index];
            let give = GIVE * direction(vertex.freedom, vertex.normal);
            // Smoothing may have used up the room of a vertex beside a wall.
            let is_roomy = along_sides(grid, vertex.position + 3.0 * give, give) == give
                && along_sides(grid, vertex.position - 3.0 * give, give) == give;
            shifts[index].give = if is_roomy { give } else { Vec3A::ZERO };
        }
    }
    hold_unbalanced(soup, &mut shifts, usize::MAX);
    shift_keeping_volume(soup, &shifts);
}

/// Those that are clear of obstacles.
fn find(soup: &Soup) -> Vec<Junction> {
    let is_junction = |index: usize| soup.vertices[index].normal == Vec3A::ZERO;
    let edges = soup.surfaces().flatten().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a], [b, a], [c, b], [a, c]]);
    let mut edges: Vec<[u32; 2]> = edges.filter(|edge| is_junction(edge[0] as usize)).collect();
    edges.sort_unstable();
    edges.dedup();
    let junctions = edges.chunk_by(|a, b| a[0] == b[0]).map(|star| {
        let (along, around) = star.iter().map(|edge| edge[1] as usize).partition(|&index| is_junction(index));
        Junction { vertex: star[0][0] as usize, around, along }
    });
    let is_movable = |&index: &usize| soup.vertices[index].freedom != Freedom::Pinned;
    junctions.filter(|junction| !junction.around.is_empty() && junction.around.iter().all(is_movable)).collect()
}

/// Minimises the mean of (nᵢ·(x − pᵢ))², plus ANCHOR |x − p|².
fn toward_planes(soup: &Soup, Junction { vertex, around, .. }: &Junction) -> Vec3A {
    let (mut matrix, mut pull) = (Mat3A::IDENTITY * ANCHOR * around.len() as f32, Vec3A::ZERO);
    for other in around.iter().map(|&index| &soup.vertices[index]) {
        matrix += outer(other.normal);
        pull += other.normal * other.normal.dot(other.position - soup.vertices[*vertex].position);
    }
    matrix.inverse() * pull
}

fn allowed(soup: &Soup, grid: &Grid, junction: &Junction, wanted: Vec3A) -> Vec3A {
    let (position, [low, high]) = (soup.vertices[junction.vertex].position, grid.bounds());
    let wanted = along_sides(grid, position, wanted).max(APPROACH * (low - position)).min(APPROACH * (high - position));
    let room = |&index: &usize| {
        let offset = soup.vertices[index].position - position;
        APPROACH * offset.length_squared() / offset.dot(wanted).max(f32::MIN_POSITIVE)
    };
    (wanted * junction.around.iter().map(room).fold(1.0, f32::min)).clamp_length_max(REACH)
}
