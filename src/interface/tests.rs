use glam::{DVec3, Vec3A};
use proptest::array::{uniform3, uniform8};
use proptest::collection::vec;
use proptest::prelude::{Just, Strategy};
use proptest::{prop_assert, prop_assert_eq, proptest};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::grid::Grid;
use crate::scene::Scene;
use crate::solids::{SceneBodies, WalledGrid, Walls};

fn enclosed_volumes(domain: &WalledGrid, level_set: &LevelSet, band: &NarrowBand, slots: usize) -> Vec<f64> {
    Measure::of(domain, level_set, band).totals(domain, level_set, slots)
}
use crate::testing::seeded;

const AIR: Label = Label(1 << 31);
const WATER: Label = Label(1 << 22 | 1);

/// An empty box of unit cells.
fn room([x, y, z]: [usize; 3]) -> (Grid, Walls) {
    let text =
        format!("version = 1\n[domain]\nmin = [0, 0, 0]\nmax = [{x}, {y}, {z}]\nresolution = {}", x.max(y).max(z));
    let scene = Scene::from_text(&text, std::path::Path::new(".")).unwrap();
    (scene.grid(), Walls::sample(&scene.grid(), &SceneBodies::new(&scene).unwrap(), 0.0))
}

/// Water where `phi` is positive.
fn water(domain: &WalledGrid, phi: impl Fn(Vec3A) -> f32) -> (LevelSet, NarrowBand) {
    let (grid, mut level_set, mut band) =
        (&domain.grid, LevelSet::filled(domain.grid, AIR), NarrowBand::new(domain.grid));
    for cell in grid.cells() {
        level_set.stamp_cell(cell, WATER, phi(grid.centre(cell) - grid.lattice_point(DVec3::ZERO)));
    }
    band.find(domain, &level_set.label, 5);
    (level_set, band)
}

fn noise(grid: &Grid, seed: u64) -> LevelSet {
    let (mut random, mut level_set) = (Xoshiro256PlusPlus::seed_from_u64(seed), LevelSet::filled(grid, AIR));
    for cell in grid.cells() {
        let material = random.random_range(0..3);
        (level_set.label[cell], level_set.distance[cell]) = (Label::new(material, false, material), random.random());
    }
    level_set
}

#[test]
fn the_regional_sum_is_the_winners_lead() {
    let (winner, rival, lead) =
        regional_sum([0, 1, 2, 1].map(|material| Label::new(material, false, 0)), [5.0, 3.0, 1.0, 4.0]);
    assert_eq!((winner.material(), rival.map(Label::material), lead), (1, Some(0), 2.0));
}

/// One of three slots of three materials, the first of which has films.
fn any_label() -> impl Strategy<Value = Label> {
    (0..3usize, 0..3usize)
        .prop_map(|(material, slot)| Label::new(material, false, 3 * material + slot).with_films(material == 0))
}

proptest! {
    #![proptest_config(seeded(300))]

    /// Whole numbers, so that sums are exact in any order.
    #[test]
    fn the_regional_sum_does_not_depend_on_order(
        entries in uniform8((any_label(), 0..50u8)),
        params in Just([0, 1, 2, 3, 4, 5, 6, 7]).prop_shuffle(),
    ) {
        let sum = |entries: [(Label, u8); 8]| regional_sum(entries.map(|entry| entry.0), entries.map(|entry| entry.1.into()));
        let (straight, shuffled) = (sum(entries), sum(params.map(|k: usize| entries[k])));
        prop_assert_eq!(straight.2, shuffled.2);
        prop_assert!(straight.2 == 0.0 || straight.0.joins(shuffled.0));
    }

    #[test]
    fn the_flood_agrees_with_a_plain_one(size in uniform3(1..10usize), pattern in vec(any_label(), 1..200)) {
        let (grid, walls) = room(size);
        let (domain, label_of) = (WalledGrid::new(&grid, &walls), |cell: usize| pattern[cell / 2 % pattern.len()]);
        let (mut plain, mut count) = (vec![None; grid.len()], 0);
        for first in grid.cells() {
            let mut stack = vec![first];
            let is_new = plain[first].is_none();
            while let Some(cell) = stack.pop() {
                if plain[cell].is_none() && label_of(cell).joins(label_of(first)) {
                    plain[cell] = Some(count);
                    domain.for_neighbours(cell, |next, _, _| stack.push(next));
                }
            }
            count += usize::from(is_new);
        }
        let components = Components::find(&domain, &(0..domain.grid.len()).map(label_of).collect::<Vec<_>>());
        prop_assert!(grid.cells().all(|cell| components.component_at(cell) == plain[cell]));
    }
}

#[test]
fn a_balls_contact_has_its_area() {
    let (grid, walls) = room([24; 3]);
    let domain = WalledGrid::new(&grid, &walls);
    let (level_set, band) = water(&domain, sphere);
    let contacts = find_contacts(&domain, &level_set, &band);
    assert_eq!(contacts.iter().map(|contact| contact.between).collect::<Vec<_>>(), [[AIR, WATER]]);
    assert!((contacts[0].area / (4.0 * std::f32::consts::PI * 49.0) - 1.0).abs() < 0.01, "{contacts:?}");
}

#[test]
fn the_shares_of_random_fluids_add_up_to_the_box() {
    let (grid, walls) = room([9, 7, 8]);
    let (domain, level_set, mut band) = (WalledGrid::new(&grid, &walls), noise(&grid, 7), NarrowBand::new(&grid));
    band.find(&domain, &level_set.label, 1);
    assert!((enclosed_volumes(&domain, &level_set, &band, 3).iter().sum::<f64>() - 504.0).abs() < 1e-3);
}

#[test]
fn specks_that_meet_across_a_diagonal_get_equal_volumes() {
    let (grid, walls) = room([6; 3]);
    let domain = WalledGrid::new(&grid, &walls);
    let (mut level_set, band) =
        water(&domain, |at| 0.3 - at.distance(Vec3A::splat(2.5)).min(at.distance(Vec3A::new(3.5, 3.5, 2.5))));
    level_set.label[grid.index([5, 5, 4])] = WATER.with_slot(2);
    let volumes = enclosed_volumes(&domain, &level_set, &band, 3);
    assert!(volumes[1] > 0.0 && (volumes[1] - volumes[2]).abs() < 1e-5, "{volumes:?}");
}

#[test]
fn a_tilted_plane_is_measured_exactly_and_a_ball_to_second_order() {
    let (grid, walls) = room([40; 3]);
    let domain = WalledGrid::new(&grid, &walls);
    let volume = |phi: &dyn Fn(Vec3A) -> f32| {
        let (level_set, band) = water(&domain, phi);
        enclosed_volumes(&domain, &level_set, &band, 2)[1]
    };
    let plane = volume(&|at| (17.3 - at.z) * 0.96 + (at.x - 20.0) * 0.28);
    assert!((plane / (1600.0 * 17.3) - 1.0).abs() < 1e-5, "{plane}");
    let errors = [8.0f32, 16.0].map(|radius| {
        1.0 - volume(&|at| radius - at.distance(Vec3A::splat(20.2))) / (4.188_79 * f64::from(radius).powi(3))
    });
    assert!(errors[1] < 0.003 && (3.5..4.5).contains(&(errors[0] / errors[1])), "{errors:?}");
}

fn sphere(at: Vec3A) -> f32 {
    7.0 - at.distance(Vec3A::splat(12.1))
}

#[test]
fn normalising_restores_the_slope_and_leaves_the_surface() {
    let (grid, walls) = room([24; 3]);
    let domain = WalledGrid::new(&grid, &walls);
    let ((mut level_set, band), (exact, _)) = (water(&domain, |at| 0.5 * sphere(at)), water(&domain, sphere));
    let before = enclosed_volumes(&domain, &level_set, &band, 2)[1];
    level_set.normalise(&domain, &band, &mut vec![0.0; grid.len()]);
    assert!((enclosed_volumes(&domain, &level_set, &band, 2)[1] / before - 1.0).abs() < 1e-3);
    // The slope stops at the edge of its tolerance, 0.9.
    let mut cells = band.cells[0].iter().map(|&cell| cell as usize);
    assert!(cells.all(|cell| (level_set.distance[cell] - 0.9 * exact.distance[cell]).abs() < 0.03));
}

#[test]
fn redistancing_rebuilds_the_rings_that_curvature_reads() {
    let (grid, walls) = room([24; 3]);
    let domain = WalledGrid::new(&grid, &walls);
    let (exact, band) = water(&domain, sphere);
    let mut level_set = exact.clone();
    band.cells[1..].concat().iter().for_each(|&cell| level_set.distance[cell as usize] = BAND);
    (0..6).for_each(|_| level_set.redistance(&domain, &band));
    let error = |&cell: &u32| (level_set.distance[cell as usize] - exact.distance[cell as usize]).abs();
    let worst = band.cells[..3].concat().iter().map(error).fold(0.0, f32::max);
    assert!(worst < 0.05, "{worst} cells");
}

#[test]
fn a_split_and_a_merge_keep_the_target() {
    let (grid, walls) = room([30, 12, 12]);
    let (domain, mut regions) = (WalledGrid::new(&grid, &walls), Regions::default());
    assert_eq!([regions.create(AIR, 0.0, 0).unwrap(), regions.create(WATER, 900.0, 0).unwrap()], [AIR, WATER]);
    let follow = |level_set: &mut LevelSet, band: &NarrowBand, regions: &mut Regions| {
        let families = regions.follow(&Components::find(&domain, &level_set.label), level_set).unwrap();
        regions.set_enclosed(&enclosed_volumes(&domain, level_set, band, regions.slot_count()));
        families.iter().for_each(|family| regions.share_target(family, Region::volume));
        regions
            .iter()
            .filter(|region| !region.label.is_gas())
            .map(|region| (region.number, region.target.round()))
            .collect::<Vec<_>>()
    };
    let (mut level_set, band) = water(&domain, |at| (10.0 - at.x).max(at.x - 25.0));
    assert_eq!(follow(&mut level_set, &band, &mut regions), [(1, 600.0), (2, 300.0)]);
    assert_eq!(follow(&mut level_set, &band, &mut regions), [(1, 600.0), (2, 300.0)]);
    grid.row(2, 2).for_each(|cell| level_set.stamp_cell(cell, WATER, 0.5));
    assert_eq!(follow(&mut level_set, &band, &mut regions), [(1, 900.0)]);
}

#[test]
fn cells_of_a_region_that_has_ended_start_an_empty_one() {
    let (grid, walls) = room([12; 3]);
    let (domain, mut regions) = (WalledGrid::new(&grid, &walls), Regions::default());
    regions.create(AIR, 1000.0, 0).unwrap();
    let mut level_set = LevelSet::filled(&grid, AIR);
    grid.row(4, 4).for_each(|cell| level_set.stamp_cell(cell, WATER.with_slot(0), 0.5));
    regions.follow(&Components::find(&domain, &level_set.label), &mut level_set).unwrap();
    let found: Vec<_> = regions.iter().map(|region| (region.label, region.target)).collect();
    assert_eq!(found, [(AIR, 1000.0), (WATER, 0.0)]);
}
