//! Particles that keep the edges of colours, shares and sources sharp. There are none where those are smooth.
//!
//! They move with the fluid and give their values to the grid. Where the flow draws an edge out into streaks finer than a
//! cell, they relax to their cell's mean (the IEM model of mixing), so that what is stirred blends without speckle.

use std::io::{self, Read};

use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::advection::velocity_gradient;
use super::{Fields, Group, Layout};
use crate::boundaries::Sources;
use crate::grid::{BATCH, Field, batch_of, kernel, point_of};
use crate::solids::WalledGrid;
use crate::state::{Step, StepView, VelocityFields};
use crate::storage::container::Writer;
use crate::storage::{Sections, read_array};

/// Neighbours that differ by more than this have an edge between them.
const EDGE: f32 = 0.15;

/// Where a cell's tracers start: at the corners of a tetrahedron.
const SEEDS: [Vec3A; 4] = [
    Vec3A::new(-0.25, -0.25, -0.25),
    Vec3A::new(0.25, 0.25, -0.25),
    Vec3A::new(0.25, -0.25, 0.25),
    Vec3A::new(-0.25, 0.25, 0.25),
];

/// The fewest and the most in a cell at an edge.
const CROWD: [u8; 2] = [2, 8];

/// The least weight at which a cell takes its tracers' value. They weigh about 1 together; less is from beyond the cell.
const COVERED: f32 = 0.3;

/// The rate of mixing over the rate of strain.
const MIXING: f32 = 0.25;

/// The least weight that counts.
const FAINT: f32 = 1e-3;

/// Tracers in one task, and in one that only lists them.
const TASK: usize = 512;
const LIST: usize = 1 << 16;

#[derive(Default)]
pub struct Tracers {
    /// For each: its position with its owner, and then its value in each sharp group.
    rows: Vec<Vec4>,
    /// From the splat to the step's end: each one's cell. Its values are then differences from that cell's.
    homes: Vec<Option<u32>>,
}

impl Tracers {
    /// Drops those that are far from an edge or crowded, and adds some where an edge has too few.
    pub fn seed(&mut self, layout: &Layout, domain: &WalledGrid, fields: &Fields) {
        let (grid, sharp) = (domain.grid, &fields.groups[..layout.sharp()]);
        if sharp.is_empty() {
            return;
        }
        let in_plane = |z: usize| {
            let mut cells = Vec::new();
            for cell in grid.rows(z).flatten().filter(|&cell| fields.owner[cell] != 0) {
                for next in grid.all_above(cell).into_iter().filter(|&next| fields.owner[next] == fields.owner[cell]) {
                    if sharp.iter().any(|field| !field[next].abs_diff_eq(field[cell], EDGE)) {
                        cells.extend([cell, next]);
                    }
                }
            }
            cells
        };
        let edges: Vec<usize> = grid.planes().flat_map_iter(in_plane).collect();
        // 0 away from edges, and else 1 more than the tracers in the cell.
        let (mut counts, mut cells) = (Field::<u8>::zeroed(grid), Vec::new());
        for is_around in [false, true] {
            for cell in if is_around { cells.clone() } else { edges.clone() } {
                let mut mark = |cell: usize| {
                    cells.extend((counts[cell] == 0).then_some(cell));
                    counts[cell] = 1;
                };
                if is_around { domain.for_neighbours(cell, |next, _, _| mark(next)) } else { mark(cell) }
            }
        }
        let mut rows = Vec::with_capacity(self.rows.len());
        for row in self.rows.chunks_exact(1 + sharp.len()) {
            let count = &mut counts[domain.location(Vec3A::from_vec4(row[0])).cell];
            if (1..=CROWD[1]).contains(count) {
                *count += 1;
                rows.extend_from_slice(row);
            }
        }
        for cell in cells.into_iter().filter(|&cell| counts[cell] <= CROWD[0] && fields.owner[cell] != 0) {
            for offset in &SEEDS[usize::from(counts[cell]) - 1..] {
                let here = domain.location_of(cell);
                let point = domain.move_to(here, here.point + offset * grid.freedom()).point;
                rows.push(point.extend(fields.owner[cell].into()));
                rows.extend(sharp.iter().map(|field| field[cell]));
            }
        }
        self.rows = rows;
    }

    pub fn advect(&mut self, layout: &Layout, view: &StepView, step: &Step, flow: &VelocityFields) {
        let stride = 1 + layout.sharp();
        let phase = |row: &[Vec4]| usize::from(view.constants.kinds[row[0].w as usize - 1].is_gas());
        self.rows.par_chunks_mut(BATCH * stride).with_min_len(TASK / BATCH).for_each(|mut rows| {
            while !rows.is_empty() {
                let own = phase(rows);
                let count = rows.chunks_exact(stride).take_while(|row| phase(row) == own).count();
                let batch = rows.split_off_mut(..count * stride).expect("no more than there are");
                advect_batch(&view.domain, &flow.centre[own], step.dt, batch, stride);
            }
        });
    }

    /// Gives the grid their values, by the squares of the trilinear weights.
    pub fn splat(&mut self, layout: &Layout, domain: &WalledGrid, fields: &mut Fields) {
        let (grid, stride) = (domain.grid, 1 + layout.sharp());
        if self.rows.is_empty() {
            return;
        }
        // Each plane lists the tracers that reach it, in their order.
        let list = |(part, rows): (usize, &[Vec4])| {
            let mut planes = vec![Vec::new(); grid.plane_count()];
            for (row, index) in rows.chunks_exact(stride).zip((part * LIST) as u32..) {
                planes[domain.location(Vec3A::from_vec4(row[0])).point.z as usize].push(index);
            }
            planes
        };
        let lists: Vec<_> = self.rows.par_chunks(LIST * stride).enumerate().map(list).collect();
        let in_plane = |z: usize| {
            let (cells, mut sums) = (grid.plane(z), Sums::default());
            for indices in lists.iter().flat_map(|planes| &planes[z - 1..=z]).filter(|it| !it.is_empty()) {
                sums.places.resize(cells.len(), 0);
                add_rows(layout, domain, &fields.owner, (&self.rows, indices), cells.start, &mut sums);
            }
            (sums.heads, sums.values)
        };
        let source = layout.place(Group::Source);
        for (heads, values) in grid.planes().map(in_plane).collect::<Vec<_>>() {
            for (&(cell, total, _), sums) in heads.iter().zip(values.chunks_exact(stride - 1)) {
                for (group, (field, &sum)) in fields.groups.iter_mut().zip(sums).enumerate().filter(|_| total > COVERED)
                {
                    field[cell] = if Some(group) == source { sum } else { sum / total };
                }
            }
        }
        let settle = |row: &mut [Vec4]| {
            let home = home_of(domain, &fields.owner, row[0])?;
            row[1..].iter_mut().zip(&fields.groups).for_each(|(value, field)| *value -= field[home]);
            Some(home as u32)
        };
        self.rows.par_chunks_exact_mut(stride).with_min_len(TASK).map(settle).collect_into_vec(&mut self.homes);
    }

    /// Takes up what has happened to each one's cell since the splat, and mixes.
    pub fn follow_grid(
        &mut self,
        layout: &Layout,
        view: &StepView,
        step: &Step,
        (flow, fields): (&VelocityFields, &Fields),
        sources: &Sources,
    ) {
        let (stride, dx) = (1 + layout.sharp(), view.domain.grid.dx);
        let mut fresh: Vec<usize> = sources.deliveries.iter().flat_map(|delivery| &delivery.cells).copied().collect();
        fresh.sort_unstable();
        self.rows.par_chunks_exact_mut(stride).zip(&mut self.homes).with_min_len(TASK).for_each(|(row, home)| {
            *home = home.filter(|&cell| {
                fields.owner[cell as usize] == row[0].w as u16 && fresh.binary_search(&(cell as usize)).is_err()
            });
            let Some(cell) = home.map(|cell| cell as usize) else { return };
            let gradient = glam::Mat3A::from_cols_array_2d(&velocity_gradient(view, flow, cell).map(Into::into));
            let strain =
                (0.5 * (gradient + gradient.transpose()).to_cols_array().iter().map(|it| it * it).sum::<f32>()).sqrt();
            let diffusion = layout.mixture(row[0].w as usize - 1).map_or(0.0, |blend| blend.diffusivity / (dx * dx));
            let kept = (-(MIXING * strain + diffusion as f32) * step.dt).exp();
            for ((value, field), &group) in row[1..].iter_mut().zip(&fields.groups).zip(&layout.groups) {
                *value = if group == Group::Source {
                    field[cell] + *value
                } else {
                    (field[cell] + *value * kept).clamp(Vec4::ZERO, Vec4::ONE)
                };
            }
        });
        let mut is_kept = self.homes.drain(..).flat_map(|home| std::iter::repeat_n(home.is_some(), stride));
        self.rows.retain(|_| is_kept.next() == Some(true));
    }

    pub fn fit(&self, layout: &Layout, materials: usize) -> bool {
        let stride = 1 + layout.sharp();
        self.rows.len().is_multiple_of(stride)
            && self.rows.iter().all(|value| value.is_finite())
            && self.rows.iter().step_by(stride).all(|head| (1.0..=materials as f32).contains(&head.w))
    }
}

/// What tracers give the cells of one plane.
#[derive(Default)]
struct Sums {
    /// Each cell's place in the lists, counted from 1.
    places: Vec<u32>,
    /// The cell, Σ w and the most w.
    heads: Vec<(usize, f32, f32)>,
    /// Σ w v for each sharp group.
    values: Vec<Vec4>,
}

kernel! {
    fn advect_batch(domain: &WalledGrid, velocity: &[Vec4], dt: f32, rows: &mut [Vec4], stride: usize) {
        let starts = batch_of(rows.iter().step_by(stride).map(|&head| Vec3A::from_vec4(head)));
        let goals = domain.trace_batch(velocity, starts, rows.len() / stride, dt);
        for (i, head) in rows.iter_mut().step_by(stride).enumerate() {
            let (start, mut end) = (domain.location(point_of(&starts, i)), domain.location(point_of(&goals, i)));
            if !domain.is_clear(start, end) {
                end = domain.trace(velocity, start, domain.velocity(velocity, start), dt).0;
            }
            *head = end.point.extend(head.w);
        }
    }

    /// Adds some tracers to the plane that starts at the cell `first`.
    fn add_rows(layout: &Layout, domain: &WalledGrid, owners: &[u16], tracers: (&[Vec4], &[u32]), first: usize, sums: &mut Sums) {
        let (sharp, source, Sums { places, heads, values }) = (layout.sharp(), layout.place(Group::Source), sums);
        for &index in tracers.1 {
            let row = &tracers.0[index as usize * (1 + sharp)..][..1 + sharp];
            let (stencil, owner) = (domain.stencil(domain.location(Vec3A::from_vec4(row[0]))), row[0].w as u16);
            for (cell, weight) in stencil.cells.into_iter().zip(stencil.weights()) {
                let weight = weight * weight;
                let Some(place) = places.get_mut(cell.wrapping_sub(first)) else { continue };
                if weight < FAINT || owners[cell] != owner {
                    continue;
                } else if *place == 0 {
                    heads.push((cell, 0.0, 0.0));
                    values.resize(heads.len() * sharp, Vec4::ZERO);
                    *place = heads.len() as u32;
                }
                let place = *place as usize - 1;
                let (_, total, heaviest) = &mut heads[place];
                for (group, (sum, &value)) in values[place * sharp..].iter_mut().zip(&row[1..]).enumerate() {
                    if Some(group) != source {
                        *sum += value * weight;
                    } else if weight > *heaviest {
                        (*sum, *heaviest) = (value, weight);
                    }
                }
                *total += weight;
            }
        }
    }
}

/// The cell of a tracer's owner on which it weighs most.
#[inline(always)]
fn home_of(domain: &WalledGrid, owners: &[u16], head: Vec4) -> Option<usize> {
    let (at, is_own) = (domain.location(Vec3A::from_vec4(head)), |cell: usize| owners[cell] == head.w as u16);
    if is_own(at.cell) {
        return Some(at.cell);
    }
    let stencil = domain.stencil(at);
    let corners = stencil.cells.into_iter().zip(stencil.weights());
    corners
        .filter(|&(cell, weight)| weight * weight >= FAINT && is_own(cell))
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|it| it.0)
}

impl Sections for Tracers {
    fn save(&self, out: &mut Writer) -> io::Result<()> {
        out.array("tracers", &self.rows)
    }

    fn load(&mut self, name: &str, section: &mut dyn Read) -> io::Result<()> {
        if name == "tracers" {
            self.rows = read_array(section)?;
        }
        Ok(())
    }
}
