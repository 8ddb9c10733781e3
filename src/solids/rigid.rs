//! What is worked out once for a body that keeps its shape, in its own frame, and then only moved with it.

use std::sync::{Arc, Mutex, PoisonError};

use glam::{DAffine3, DMat3, DVec3};

use super::track::Stamp;
use crate::geometry::{DistanceLattice, Lookup, Room, Shape, SmoothFace, SmoothSurface, Solid, invert};

/// In cells³. Of a body whose box is larger, the domain holds too little for this to pay.
const LARGEST: f64 = 6.4e7;

/// Scales that differ by less than this share count as one. It covers the rounding of a host's matrices.
const SCALE_STEP: f64 = 1e-4;

/// The rate of strain, 1/s, above which a body is being stretched.
const STRETCHING: f64 = 1e-3;

/// The body's meshes and its scale: all that its own frame depends on.
type Recipe = (Vec<Option<(u64, f64)>>, DVec3);

#[derive(Debug)]
struct OwnFrame {
    recipe: Recipe,
    lattice: DistanceLattice,
    /// With the detail that it was made for.
    surface: Mutex<Option<(f64, Arc<SmoothSurface>)>>,
}

/// The latest own frame of a body, shared between its copies.
#[derive(Clone, Debug, Default)]
pub struct RigidMemo(Arc<Mutex<Option<Arc<OwnFrame>>>>);

/// A rigid body at one instant.
#[derive(Clone, Debug)]
pub struct Rigid {
    own: Arc<OwnFrame>,
    /// A rotation and a translation, and their inverse.
    to_world: DAffine3,
    to_own: DAffine3,
}

impl RigidMemo {
    /// `meshes` are those in `shape`. None if the body deforms, is sheared or is being stretched, or the scene is flat.
    pub fn at(
        &self,
        (shape, meshes): (&Shape, impl Iterator<Item = Option<Stamp>>),
        [frame, rate]: [DAffine3; 2],
        room: Room,
    ) -> Option<Rigid> {
        let linear = frame.matrix3;
        let lengths = DVec3::from([0, 1, 2].map(|axis| linear.col(axis).length()));
        let scale = lengths.map(|length| ((length.ln() / SCALE_STEP).round() * SCALE_STEP).exp())
            * DVec3::new(linear.determinant().signum(), 1.0, 1.0);
        let to_world = frame * DAffine3::from_scale(scale.recip());
        let (to_own, gradient) = (invert(&to_world)?, rate.matrix3 * linear.inverse());
        // A fast spin leaves some strain in a difference over time.
        let slack = STRETCHING + 1e-3 * DVec3::from([0, 1, 2].map(|axis| gradient.col(axis).length())).max_element();
        let is_rigid = (to_world.matrix3.transpose() * to_world.matrix3).abs_diff_eq(DMat3::IDENTITY, 4.0 * SCALE_STEP)
            && (gradient + gradient.transpose()).abs_diff_eq(DMat3::ZERO, slack)
            && !shape.is_deforming();
        let cells = (shape.bounds().size() * lengths / room.cell + 16.0).element_product();
        if !is_rigid || room.flat.any() || shape.bounds().is_empty() || cells > LARGEST {
            return None;
        }
        let recipe = (meshes.map(|stamp| stamp.map(|stamp| (stamp.fingerprint, stamp.cell))).collect(), scale);
        let mut latest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let own = latest.take().filter(|own| own.recipe == recipe).unwrap_or_else(|| {
            let shape = shape.clone().placed(DAffine3::from_scale(scale), 0);
            let room = Room { bounds: shape.bounds().grown(16.0 * room.cell), ..room };
            Arc::new(OwnFrame {
                recipe,
                lattice: DistanceLattice::new(Solid { shape, room }),
                surface: Mutex::default(),
            })
        });
        Some(Rigid { own: latest.insert(own).clone(), to_world, to_own })
    }
}

impl Rigid {
    /// See [`DistanceLattice::look`]. The point and the normal are in the scene's coordinates.
    pub fn look(&self, point: DVec3, is_inside: bool) -> Lookup {
        match self.own.lattice.look(self.to_own.transform_point3(point), is_inside) {
            Lookup::Smooth(face) => {
                let normal = (self.to_world.matrix3 * face.normal.as_dvec3()).normalize().as_vec3a();
                Lookup::Smooth(SmoothFace { normal, ..face })
            }
            other => other,
        }
    }

    /// The surface, and the transform that takes it to the scene.
    pub fn surface(&self, detail: f64) -> (Arc<SmoothSurface>, DAffine3) {
        let memo = || self.own.surface.lock().unwrap_or_else(PoisonError::into_inner);
        let known = memo().clone().filter(|known| known.0 == detail);
        // Unlocked meanwhile: it is made on the pool, whose threads may come here too.
        let made = known.unwrap_or_else(|| (detail, Arc::new(SmoothSurface::of(self.own.lattice.solid(), detail))));
        (memo().insert(made).1.clone(), self.to_world)
    }
}
