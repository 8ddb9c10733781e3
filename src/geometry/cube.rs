//! The cases of marching cubes. Corner `c` of a cube is at `(c & 1, c >> 1 & 1, c >> 2)`.

use arrayvec::ArrayVec;

/// A loop of crossed edges, each given by its low corner and its axis.
pub struct Ring {
    pub edges: ArrayVec<(usize, usize), 12>,
    /// Then a diagonal could lie in that face, so the ring must be filled from a point of its own.
    pub repeats_a_face: bool,
}

/// The rings of a cube, for each set of corners that are high.
pub struct Cases(Vec<Vec<Ring>>);

impl Cases {
    pub fn new() -> Self {
        Self((0..256).map(rings).collect())
    }

    /// Bit `c` of `case` says whether corner `c` is high.
    #[inline]
    pub fn rings(&self, case: usize) -> &[Ring] {
        &self.0[case]
    }
}

/// On each face, every stretch of high corners is cut off. So two cubes agree on the face that they share.
fn rings(case: usize) -> Vec<Ring> {
    let is_high = |corner: usize| case >> corner & 1 != 0;
    let edge = |a: usize, b: usize| (a & b, (a ^ b).trailing_zeros() as usize);
    let mut segments = Vec::new();
    for face in 0..6 {
        let [across, u, v] = [0, 1, 2].map(|turn| 1 << ((face / 2 + turn) % 3));
        let mut corners = [0, u, u | v, v].map(|corner| corner | (across * (face % 2)));
        if face % 2 == 0 {
            corners.reverse();
        }
        let corner = |index: usize| corners[index % 4];
        for start in (0..4).filter(|&index| !is_high(corner(index)) && is_high(corner(index + 1))) {
            let end = start + (start + 1..).take_while(|&index| is_high(corner(index))).count();
            segments.push((edge(corner(end), corner(end + 1)), edge(corner(start), corner(start + 1)), face));
        }
    }
    let mut rings = Vec::new();
    while let Some(&(mut next, _, _)) = segments.first() {
        let (mut edges, mut faces) = (ArrayVec::new(), 0u8);
        while let Some(found) = segments.iter().position(|segment| segment.0 == next) {
            let (from, to, face) = segments.swap_remove(found);
            edges.push(from);
            (next, faces) = (to, faces | 1 << face);
        }
        rings.push(Ring { repeats_a_face: edges.len() > faces.count_ones() as usize, edges });
    }
    rings
}
