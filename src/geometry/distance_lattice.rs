//! A solid's signed distance, sampled on a lattice as far as it is asked for. Lengths are in cells.

use std::sync::OnceLock;

use glam::{DVec3, IVec3, Vec3, Vec3A};

use super::Solid;

/// The lattice tells of surfaces that are this near.
pub const LATTICE_REACH: f32 = 2.0;

/// That, and the diagonal of a cube.
const NODE_REACH: f32 = LATTICE_REACH + 1.75;

/// Nodes along the edge of a block.
const BLOCK: i32 = 4;

/// The least cosine between the normals of one smooth face, and between one and the reverse of a face opposite.
const SMOOTH: f32 = 0.985;
const OPPOSITE: f32 = 0.9;

/// The most that interpolation errs by. Nearer to the surface, it cannot tell the side.
const ERROR: f32 = 0.04;

/// The same for one corner's tangent plane, which is all that tells the two faces of a thin wall apart.
const PLANE_ERROR: f32 = 0.15;

/// What the lattice knows of the surface near a point.
pub enum Lookup {
    Far,
    Smooth(SmoothFace),
    /// It has an edge, a tight bend or a narrow gap there, and must be asked itself.
    Rough,
}

/// The nearest point of a face that is nearly flat, with two cells of room in front.
pub struct SmoothFace {
    /// Negative inside.
    pub distance: f32,
    pub normal: Vec3A,
    /// Of the wall behind it, up to two cells.
    pub thickness: f32,
}

#[derive(Clone, Copy, Debug)]
struct Node {
    distance: f32,
    /// Zero if there is no room in front of the face.
    normal: Vec3,
    thickness: f32,
}

const FAR: Node = Node { distance: NODE_REACH, normal: Vec3::ZERO, thickness: 0.0 };

#[derive(Debug)]
pub struct DistanceLattice {
    solid: Solid,
    /// The first node, in the solid's coordinates.
    origin: DVec3,
    /// In blocks.
    size: IVec3,
    /// A block that is far from the surface has no nodes.
    blocks: Vec<OnceLock<Vec<Node>>>,
}

impl DistanceLattice {
    pub fn new(solid: Solid) -> Self {
        // The fractions keep the nodes off faces that were modelled on the grid.
        let (bounds, border) = (solid.shape.bounds(), f64::from(NODE_REACH) + DVec3::new(0.371, 0.419, 0.463));
        let size = ((bounds.size() / solid.room.cell + 2.0 * border) / f64::from(BLOCK)).ceil().as_ivec3();
        let blocks = (0..size.element_product()).map(|_| OnceLock::new()).collect();
        Self { origin: bounds.min - border * solid.room.cell, solid, size, blocks }
    }

    pub fn solid(&self) -> &Solid {
        &self.solid
    }

    /// `point` is in the solid's coordinates, and known to be inside it or not.
    pub fn look(&self, point: DVec3, is_inside: bool) -> Lookup {
        let at = ((point - self.origin) / self.solid.room.cell).as_vec3a();
        let (base, sign) = (at.floor(), if is_inside { -1.0 } else { 1.0 });
        let mut corners = [(FAR, Vec3A::ZERO); 8];
        for (k, (node, offset)) in corners.iter_mut().enumerate() {
            let place = base + Vec3A::new((k & 1) as f32, (k >> 1 & 1) as f32, (k >> 2) as f32);
            (*node, *offset) = (self.node(place.as_ivec3()), at - place);
            if node.distance.abs() - offset.length() >= LATTICE_REACH {
                return Lookup::Far;
            }
        }
        // In a thin wall, or beside one, some corners are nearest to its other face.
        let (mut least, mut facing) = (f32::MAX, Vec3A::ZERO);
        for (node, offset) in &corners {
            let depth = sign * (node.distance + offset.dot(node.normal.into()));
            if depth > -PLANE_ERROR && depth < least {
                (least, facing) = (depth, node.normal.into());
            }
        }
        let (mut normal, mut mean_offset, mut distance, mut thickness, mut total) =
            (Vec3A::ZERO, Vec3A::ZERO, 0.0, 0.0, 0.0);
        let mut doubt = ERROR;
        for (node, offset) in &corners {
            let (own, weight) = (Vec3A::from(node.normal), (1.0 - offset.abs()).element_product() + 1e-6);
            if own.dot(facing) > SMOOTH {
                (normal, mean_offset) = (normal + weight * own, mean_offset + weight * offset);
                distance += weight * (node.distance + 0.5 * own.dot(*offset));
                (thickness, total) = (thickness + weight * node.thickness, total + weight);
            } else if own.dot(facing) > -OPPOSITE {
                return Lookup::Rough;
            } else if node.thickness < 0.5 {
                doubt = PLANE_ERROR;
            }
        }
        // d = dᵢ + ½ (nᵢ + n)·(x − xᵢ), the trapezium rule from each corner.
        let normal = normal.normalize();
        match (distance + 0.5 * normal.dot(mean_offset)) / total {
            distance if sign * distance < doubt => Lookup::Rough,
            distance if sign * distance >= LATTICE_REACH => Lookup::Far,
            distance => Lookup::Smooth(SmoothFace { distance, normal, thickness: thickness / total }),
        }
    }

    #[inline]
    fn node(&self, at: IVec3) -> Node {
        let (block, within) = (at.div_euclid(IVec3::splat(BLOCK)), at.rem_euclid(IVec3::splat(BLOCK)));
        if block.min_element() < 0 || block.cmpge(self.size).any() {
            return FAR;
        }
        let nodes = &self.blocks[(block.x + self.size.x * (block.y + self.size.y * block.z)) as usize];
        let nodes = nodes.get_or_init(|| self.sample_block(block * BLOCK));
        nodes.get((within.x + BLOCK * (within.y + BLOCK * within.z)) as usize).copied().unwrap_or(FAR)
    }

    fn sample_block(&self, first: IVec3) -> Vec<Node> {
        let (cell, half) = (self.solid.room.cell, DVec3::splat(0.5 * f64::from(BLOCK - 1)));
        let corner = self.origin + first.as_dvec3() * cell;
        if !self.solid.may_be_near(corner + half * cell, (half.length() + f64::from(NODE_REACH)) * cell) {
            return Vec::new();
        }
        let offsets = (0..BLOCK.pow(3)).map(|k| IVec3::new(k % BLOCK, k / BLOCK % BLOCK, k / BLOCK.pow(2)));
        offsets.map(|offset| self.sample(corner + offset.as_dvec3() * cell)).collect()
    }

    fn sample(&self, point: DVec3) -> Node {
        let (solid, cell) = (&self.solid, self.solid.room.cell);
        let Some(foot) = solid.nearest(point, f64::from(NODE_REACH) * cell) else { return FAR };
        let start = foot.point + foot.normal * 2.0 * solid.room.tolerance();
        let has_room = solid.cast_from_outside(start, start + foot.normal * 2.0 * cell).is_none();
        Node {
            distance: (foot.distance / cell) as f32,
            normal: if has_room { foot.normal.as_vec3() } else { Vec3::ZERO },
            thickness: (solid.thickness(foot.point, foot.normal, 2.0 * cell) / cell) as f32,
        }
    }
}
