//! Gives each sheet its own vertices, in the scene's units.

use std::collections::BTreeMap;

use glam::Vec3A;
use rayon::prelude::*;

use super::Sheet;
use super::catalogue::Catalogue;
use super::film::Rims;
use super::soup::{Front, HashMap, Soup, Triangle};
use super::thickness::Drainage;
use crate::grid::Grid;

const UNUSED: u32 = u32::MAX;

impl Sheet {
    /// Appends a vertex given in lattice coordinates and cells per second.
    #[inline]
    pub(super) fn push(&mut self, grid: &Grid, position: Vec3A, normal: Vec3A, velocity: Vec3A) -> u32 {
        self.positions.push(grid.scene_point(position).as_vec3().to_array());
        self.normals.push(normal.to_array());
        self.velocities.push((velocity * grid.dx as f32).to_array());
        self.positions.len() as u32 - 1
    }
}

/// Surfaces, then walls.
pub fn sheets(soup: &Soup, rims: &Rims, grid: &Grid, catalogue: &Catalogue, drainage: &Drainage) -> Vec<Sheet> {
    let mut sheets = fill(soup, grid, &soup.patches, |label, front| catalogue.patch(label, front));
    sheets.par_iter_mut().for_each(|((label, front), sheet)| {
        if let Front::Region(other) | Front::Film(other) = *front {
            sheet.thickness = drainage.thickness([*label, other], sheet);
        }
    });
    let rims = fill(soup, grid, rims, |film, front| (catalogue.rim(film, front), false));
    let mut sheets: Vec<Sheet> = sheets.into_iter().map(|it| it.1).chain(rims.into_iter().map(|it| it.1)).collect();
    sheets.sort_by_key(|sheet| sheet.kind);
    sheets
}

/// `blank` gives a patch's empty sheet, and whether it is turned over. Patches on the domain's sides make one sheet.
fn fill<Behind: Copy + PartialEq + Send + Sync>(
    soup: &Soup,
    grid: &Grid,
    patches: &BTreeMap<(Behind, Front), Vec<Triangle>>,
    blank: impl Fn(Behind, Front) -> (Sheet, bool) + Sync,
) -> Vec<((Behind, Front), Sheet)> {
    let patches: Vec<_> = patches.iter().collect();
    let groups =
        patches.par_chunk_by(|a, b| matches!((a.0, b.0), ((a, Front::Side(_)), (b, Front::Side(_))) if a == b));
    let new_filler = || Filler { soup, grid, places: vec![UNUSED; soup.vertices.len()], used: Vec::new() };
    let sheets = groups.map_init(new_filler, |filler, group| {
        let &(behind, front) = group[0].0;
        let (mut sheet, is_turned) = blank(behind, front);
        for &(&(_, front), triangles) in group {
            match front {
                Front::Region(_) | Front::Film(_) => filler.surface(&mut sheet, triangles, is_turned),
                Front::Side(side) => filler.side(&mut sheet, triangles, side),
                Front::Obstacle(_) => filler.obstacle(&mut sheet, triangles),
            }
            filler.used.drain(..).for_each(|index| filler.places[index as usize] = UNUSED);
        }
        ((behind, front), sheet)
    });
    sheets.collect()
}

struct Filler<'a> {
    soup: &'a Soup,
    grid: &'a Grid,
    /// Where each vertex of the soup is in the sheet, for the patch at hand.
    places: Vec<u32>,
    used: Vec<u32>,
}

impl Filler<'_> {
    fn copy(&self, sheet: &mut Sheet, index: u32, normal: Vec3A) -> u32 {
        let vertex = &self.soup.vertices[index as usize];
        sheet.push(self.grid, vertex.position, normal, vertex.velocity)
    }

    #[inline]
    fn place(&mut self, sheet: &mut Sheet, index: u32, normal: Vec3A) -> u32 {
        if self.places[index as usize] == UNUSED {
            self.places[index as usize] = self.copy(sheet, index, normal);
            self.used.push(index);
        }
        self.places[index as usize]
    }

    /// A vertex on a triple line has no normal of its own: it takes those of its neighbours in this sheet.
    fn surface(&mut self, sheet: &mut Sheet, triangles: &[Triangle], is_turned: bool) {
        let (soup, sign) = (self.soup, if is_turned { -1.0 } else { 1.0 });
        let mut borrowed: HashMap<u32, Vec3A> = HashMap::default();
        sheet.triangles.reserve(triangles.len());
        for &triangle in triangles {
            let normals = triangle.map(|index| sign * soup.vertices[index as usize].normal);
            let [a, b, c] = [0, 1, 2].map(|corner| self.place(sheet, triangle[corner], normals[corner]));
            sheet.triangles.push(if is_turned { [a, c, b] } else { [a, b, c] });
            for (place, _) in [a, b, c].into_iter().zip(normals).filter(|corner| corner.1 == Vec3A::ZERO) {
                *borrowed.entry(place).or_default() += normals.iter().sum::<Vec3A>() + sign * soup.area(triangle);
            }
        }
        for (place, normal) in borrowed {
            sheet.normals[place as usize] = normal.normalize_or(Vec3A::Z).to_array();
        }
    }

    fn side(&mut self, sheet: &mut Sheet, triangles: &[Triangle], side: u8) {
        let mut normal = Vec3A::ZERO;
        normal[usize::from(side / 2)] = if side % 2 == 1 { 1.0 } else { -1.0 };
        for triangle in triangles {
            let triangle = triangle.map(|index| self.place(sheet, index, normal));
            sheet.triangles.push(triangle);
        }
    }

    /// Vertices have the obstacle's own normals. One on a crease gets a copy for each face that meets there.
    fn obstacle(&mut self, sheet: &mut Sheet, triangles: &[Triangle]) {
        let soup = self.soup;
        let mut on_creases: HashMap<u32, Vec<(Vec3A, u32)>> = HashMap::default();
        for &triangle in triangles {
            let area = soup.area(triangle);
            let normals = triangle.map(|index| -soup.vertices[index as usize].wall_normal.normalize_or_zero());
            let fits = normals.map(|normal| normal != Vec3A::ZERO && normal.dot(area) > 0.5 * area.length() - 1e-3);
            let fitting: Vec3A = (0..3).filter(|&corner| fits[corner]).map(|corner| normals[corner]).sum();
            let stand_in = fitting.normalize_or(area.normalize_or(Vec3A::Z));
            let corners = [0, 1, 2].map(|corner| {
                let index = triangle[corner];
                if fits[corner] {
                    return self.place(sheet, index, normals[corner]);
                }
                let copies = on_creases.entry(index).or_default();
                let alike = copies.iter().find(|copy| copy.0.dot(stand_in) > 0.9999).map(|copy| copy.1);
                alike.unwrap_or_else(|| {
                    copies.push((stand_in, self.copy(sheet, index, stand_in)));
                    copies[copies.len() - 1].1
                })
            });
            sheet.triangles.push(corners);
        }
    }
}
