//! The momentum that particles hand to the fluid on the grid.

use std::collections::HashMap;

use arrayvec::ArrayVec;
use bytemuck::{Pod, Zeroable};
use foldhash::fast::FixedState;
use glam::{Vec3, Vec3A, Vec4};

use crate::interface::{Label, LevelSet};
use crate::solids::{Location, WalledGrid};
use crate::storage::columns;

/// The most volume, in cells, whose momentum one cell takes in a step. With more it would outrun what struck it.
const CAPACITY: f32 = 0.25;

/// How many cells a blow may be spread over.
const DEEPEST: usize = 80;

/// It acts with the forces of the next step.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Impulse {
    pub cell: u32,
    /// The fluid that is to take it.
    pub label: Label,
    /// kg/m³ × cells × cells per second.
    pub momentum: Vec3,
}

columns!(Impulse { "cell": cell, "label": label, "momentum": momentum });

/// The drag between one particle and the fluid of a cell, in a step.
#[derive(Clone, Copy)]
pub struct Drag {
    pub cell: usize,
    /// The momentum that the particle has lost, had the fluid not yielded.
    pub momentum: Vec3A,
    /// That over the velocity by which it outran the fluid: a mass.
    pub coupling: f32,
}

#[derive(Default)]
pub struct Impulses {
    pub pending: Vec<Impulse>,
    /// The volume that has struck each cell in this step.
    struck: HashMap<usize, f32, FixedState>,
}

impl Impulses {
    pub fn take(&mut self) -> Vec<Impulse> {
        self.struck.clear();
        std::mem::take(&mut self.pending)
    }

    /// Gives momentum to the cell of a fluid that is nearest to a point.
    pub fn push(&mut self, (domain, level_set): (&WalledGrid, &LevelSet), at: Location, label: Label, momentum: Vec3A) {
        let impulse = |cell: usize| Impulse { cell: cell as u32, label, momentum: momentum.into() };
        self.pending.extend(nearest_cell(domain, level_set, at, label).map(impulse));
    }

    /// Hands over the momentum of `volume` that meets its own fluid at a velocity of `relative`. What one cell cannot
    /// take goes to the next ones of that fluid, along its path first.
    pub fn strike(
        &mut self,
        (domain, level_set): (&WalledGrid, &LevelSet),
        at: Location,
        (label, density): (Label, f32),
        mut volume: f32,
        relative: Vec3A,
    ) {
        let is_own = |cell: usize| level_set.label[cell].is_like(label);
        let mut cells: ArrayVec<usize, { DEEPEST + 6 }> =
            nearest_cell(domain, level_set, at, label).into_iter().collect();
        for turn in 0..DEEPEST {
            let Some(&cell) = cells.get(turn) else { break };
            let struck = self.struck.entry(cell).or_default();
            let part = volume.min(CAPACITY - *struck).max(0.0);
            (*struck, volume) = (*struck + part, volume - part);
            if part > 0.0 {
                self.pending.push(Impulse { cell: cell as u32, label, momentum: (relative * density * part).into() });
            }
            if volume <= 0.0 {
                break;
            }
            if cells.len() < DEEPEST {
                let mut beside = ArrayVec::<(f32, usize), 6>::new();
                domain.for_neighbours(cell, |next, axis, high| {
                    let behind = if high { -relative[axis] } else { relative[axis] };
                    beside.extend((is_own(next) && !cells.contains(&next)).then_some((behind, next)));
                });
                beside.sort_by(|a, b| a.0.total_cmp(&b.0));
                cells.extend(beside.iter().map(|entry| entry.1));
            }
        }
    }

    /// Lets the fluid of each cell yield to the drags in it: (ρ + Σ coupling) Δu = Σ momentum. Returns the momentum
    /// that each particle gets back for that, so the exchange is exact, and stable however dense the spray.
    pub fn exchange(&mut self, drags: &[Option<Drag>], labels: &[Label], density: impl Fn(Label) -> f32) -> Vec<Vec3A> {
        let (mut places, mut sums) = (HashMap::<_, _, FixedState>::default(), Vec::<(usize, Vec4)>::new());
        let mut place = |drag: &Drag| {
            let place = *places.entry(drag.cell).or_insert_with(|| {
                sums.push((drag.cell, Vec4::W * density(labels[drag.cell])));
                sums.len() - 1
            });
            sums[place].1 += drag.momentum.extend(drag.coupling);
            (place, drag.coupling)
        };
        let shares: Vec<_> = drags.iter().map(|drag| drag.as_ref().map(&mut place)).collect();
        let change = |place: usize| Vec3A::from_vec4(sums[place].1) / sums[place].1.w;
        for (place, &(cell, _)) in sums.iter().enumerate() {
            let label = labels[cell];
            self.pending.push(Impulse { cell: cell as u32, label, momentum: (change(place) * density(label)).into() });
        }
        shares
            .into_iter()
            .map(|share| share.map_or(Vec3A::ZERO, |(place, coupling)| coupling * change(place)))
            .collect()
    }
}

fn nearest_cell(domain: &WalledGrid, level_set: &LevelSet, at: Location, label: Label) -> Option<usize> {
    let stencil = domain.stencil(at);
    let corners = stencil.cells.into_iter().zip(stencil.weights());
    let own = corners.filter(|&(cell, _)| level_set.label[cell].is_like(label) && domain.links[cell] != 0);
    own.max_by(|a, b| a.1.total_cmp(&b.1)).map(|corner| corner.0)
}
