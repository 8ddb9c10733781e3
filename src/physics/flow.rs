//! The velocity fields.

use glam::{Vec3A, Vec4};

use super::Layout;
use crate::grid::{Grid, map_cells, store};

pub const LIQUID: usize = 0;
pub const GAS: usize = 1;

/// Rings whose velocity comes from the particles. Deeper velocity is advected on the grid.
pub const PARTICLE_RINGS: u8 = 2;

/// Velocities in cells per second. Pressure works on the staggered faces; particles and advection work on cell
/// centres, where one interpolation gives all three components.
pub struct Flow {
    /// The flux of both phases through each face. Between steps: the detail that the centres cannot hold.
    pub face: [Vec<f32>; 3],
    /// The liquid's and the gas's velocity. Each holds the other's where it has none of its own.
    /// Between steps the last lane is 1 where a phase is present.
    pub centre: [Vec<Vec4>; 2],
    /// What the step added to `centre`, and then the particles' sums. From the forces to the extension they are
    /// lent out: the gas's holds [`Flow::before`], and the liquid's is the pressure's workspace.
    pub change: [Vec<Vec4>; 2],
}

impl Flow {
    /// Without gas its velocity is empty.
    pub fn new(grid: &Grid, has_gas: bool) -> Self {
        Self {
            face: [0; 3].map(|_| vec![0.0; grid.len()]),
            centre: [true, has_gas].map(|used| bytemuck::zeroed_vec(if used { grid.len() } else { 0 })),
            change: [0; 2].map(|_| bytemuck::zeroed_vec(grid.len())),
        }
    }

    /// The flux through the three faces below each cell, before this step's forces.
    #[inline(always)]
    pub fn before(&self) -> &[Vec4] {
        &self.change[GAS]
    }

    pub fn before_mut(&mut self) -> &mut [Vec4] {
        &mut self.change[GAS]
    }

    /// The phases that have fields.
    pub fn phases(&self) -> std::ops::Range<usize> {
        0..1 + usize::from(!self.centre[GAS].is_empty())
    }

    /// The velocity of the fluid in a cell.
    #[inline(always)]
    pub fn own(&self, layout: &Layout, cell: usize) -> Vec3A {
        let is_vacuum = layout.constants.for_gas().density(layout.level_set.label[cell]) == 0.0;
        if is_vacuum { Vec3A::ZERO } else { Vec3A::from_vec4(self.centre[layout.phase(cell)][cell]) }
    }

    /// The velocity of the interface beside a cell: the liquid's, if there is one.
    pub fn surface(&self, layout: &Layout, cell: usize) -> Vec3A {
        let liquid = self.centre[LIQUID][cell];
        if liquid.w > 0.0 {
            return Vec3A::from_vec4(liquid);
        }
        self.own(
            layout,
            layout.level_set.across(&layout.space, cell).filter(|&next| layout.phase(next) == LIQUID).unwrap_or(cell),
        )
    }

    /// Sets a cell's velocity, whatever its particles say.
    pub fn impose(&mut self, phase: usize, cell: usize, velocity: Vec3A) {
        self.centre[phase][cell] = velocity.extend(1.0);
        self.change[phase][cell] = Vec4::ZERO;
    }

    /// At the start, gives the cells beside each phase its velocity, so that the first particles get it undiluted.
    pub fn spread_start(&mut self, layout: &Layout) {
        for phase in self.phases() {
            for (ring, cells) in layout.rings.cells.iter().enumerate().take(3) {
                let values = map_cells(cells, |cell| {
                    let mut value = self.centre[phase][cell];
                    layout.space.for_neighbours(cell, |next, _, _| {
                        if layout.phase(cell) != phase
                            && (layout.phase(next) == phase || usize::from(layout.rings.ring[next]) < ring)
                        {
                            value = self.centre[phase][next];
                        }
                    });
                    value
                });
                store(&mut self.centre[phase], cells, &values, |centre, value| *centre = *value);
            }
            layout.space.grid.mirror_ghosts(&mut self.centre[phase], |_, _, value| value);
        }
    }

    /// Near interfaces, replaces the advected velocity by the mean of the particles' sums.
    pub fn gather_particles(&mut self, layout: &Layout) {
        for phase in self.phases() {
            for (ring, cells) in layout.rings.cells.iter().enumerate().take(PARTICLE_RINGS.into()) {
                let values = map_cells(cells, |cell| {
                    let (sums, advected) = (self.change[phase][cell], self.centre[phase][cell]);
                    let is_own = layout.phase(cell) == phase;
                    // The advected value counts as a fraction of a particle, which matters where the band has thinned.
                    let trust = if !is_own {
                        0.0
                    } else if ring == 0 {
                        1e-3
                    } else {
                        0.3
                    };
                    let sums = sums + advected.with_w(1.0) * trust;
                    if is_own || sums.w > 0.05 { sums / sums.w } else { advected.with_w(0.0) }
                });
                store(&mut self.centre[phase], cells, &values, |centre, value| *centre = *value);
            }
        }
        self.tie_slivers(&layout.for_gas());
    }

    /// Draws buried cells at an interface to the velocity of their open neighbours. Their level set is only continued
    /// from outside and cannot yield, so with a velocity of their own its errors would drive them ever faster.
    pub(super) fn tie_slivers(&mut self, layout: &Layout) {
        let space = &layout.space;
        for cell in layout.rings.cells[0]
            .iter()
            .map(|&cell| cell as usize)
            .filter(|&cell| space.is_buried(cell) && !layout.is_vacuum(cell))
        {
            let (phase, mut sum) = (layout.phase(cell), Vec4::ZERO);
            space.for_neighbours(cell, |next, _, _| {
                if !space.is_buried(next) && layout.phase(next) == phase {
                    sum += self.centre[phase][next].with_w(1.0);
                }
            });
            let wall = layout.obstacle_velocity(cell).extend(1.0);
            let own = self.centre[phase][cell].with_w(1.0);
            let tied = if sum.w > 0.0 { sum / sum.w } else { wall.lerp(own, 0.8) };
            self.centre[phase][cell] = own.lerp(tied, layout.sliver_tie).with_w(1.0);
            self.change[phase][cell] *= 1.0 - layout.sliver_tie;
        }
    }
}
