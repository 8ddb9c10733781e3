//! A Rust program of release 0.1. It names every public item.

use glug::{
    Cache, Contact, Error, ErrorKind, Fleck, FleckKind, Frame, FrameMesh, GridInfo, MaterialVolume, Particle, Region,
    Remote, Result, Scene, Sheet, SheetKind, Side, Simulation, StageTime, Start, Statistics, VdbGrids,
};

fn read(frame: &Frame) -> Result<()> {
    let GridInfo { size, origin, cell_size, .. } = frame.grid();
    assert_eq!((size, origin, cell_size), ([16, 8, 12], [0.0; 3], 0.02));
    let counts = [
        frame.level_set(Some("fuel"), false)?.count(),
        frame.cell_materials().count(),
        frame.cell_regions().count(),
        frame.temperature().map_or(0, Iterator::count),
        frame.soot().map_or(0, Iterator::count),
    ];
    assert_eq!(counts, [16 * 8 * 12; 5]);
    let Particle { position: [..], velocity: [..], radius, material: _, .. } = frame.particles()?[0];
    assert!(radius < frame.droplets()[0].radius);
    for Fleck { position: [..], velocity: [..], radius: _, kind, .. } in frame.whitewater() {
        assert!([FleckKind::Spray, FleckKind::Foam, FleckKind::Bubble].contains(&kind));
    }
    let Region { number, material: _, volume, target_volume, area, pressure, .. } = frame.regions().remove(0);
    assert!((volume + target_volume + area + pressure).is_finite());
    let is_film =
        |&Contact { between, area, film_thickness, .. }| between.contains(&number) && area * film_thickness > 0.0;
    assert!(frame.contacts().iter().any(is_film));

    let FrameMesh { sheets, obstacles, .. } = frame.meshes("smoothing = 0", true)?;
    let Sheet { name, ior, color: [..], positions, normals, velocities, thickness: _, triangles, .. } = &obstacles[0];
    assert_eq!((name.as_str(), *ior, normals.len()), ("glass-air", 1.5, velocities.len()));
    assert!((triangles[0][0] as usize) < positions.len());
    let Sheet { behind: Side { material, region, .. }, front: _, kind, .. } = &obstacles[0];
    assert_eq!((material.as_str(), *region, *kind), ("glass", None, SheetKind::Obstacle));
    for kind in [SheetKind::Surface, SheetKind::Wall, SheetKind::Droplets] {
        assert!(sheets.iter().any(|sheet| sheet.kind == kind));
    }
    Ok(())
}

#[test]
fn it_compiles_and_runs() -> Result<()> {
    let (home, folder) = (concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/0.1"), tempfile::tempdir().unwrap());
    let path = |name: &str| folder.path().join(name);
    let scene = Scene::from_file(format!("{home}/scene.toml"))?;
    assert_eq!(Scene::from_text(&scene.to_json(), home)?, scene);
    assert!(
        Scene::schema().contains("domain") && Scene::presets().contains("water") && scene.describe().contains("grid")
    );

    let mut simulation = Simulation::new(scene.clone(), 1)?;
    let refusal: Error = simulation.set_mesh("obstacles[0]", &[], &[]).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Input);
    simulation.record(path("bake"), Start::Fresh)?;
    simulation.set_value("domain.gravity", &[0.0, 0.0, -9.0])?;
    let remote: Remote = simulation.remote();
    remote.cancel();
    assert_eq!(simulation.step().unwrap_err().kind(), ErrorKind::Cancelled);
    simulation.step()?;
    assert_eq!((remote.progress(), simulation.take_warning()), (1.0, None));
    let Statistics { frame, time, steps, particles, droplets, regions, volumes, stages, .. } =
        simulation.statistics()?;
    assert!(frame == 1 && time > 0.0 && steps > 0 && particles > droplets + regions);
    let MaterialVolume { material: _, start, emitted, present, drained, in_droplets: _, trimmed: _, .. } = volumes[1];
    assert!(((present + drained) / (start + emitted) - 1.0).abs() < 0.02);
    assert!(stages.iter().any(|&StageTime { stage, seconds, .. }| !stage.is_empty() && seconds > 0.0));
    simulation.checkpoint()?;
    simulation.save_state(path("state"))?;
    simulation.close()?;

    let mut simulation = Simulation::new(scene, 0)?;
    simulation.load_state(path("state"))?;
    simulation.export(path("one"), "formats = ['ply']")?;
    let mut grids = VdbGrids::default();
    (grids.level_sets, grids.velocity, grids.fire) = (true, false, false);
    simulation.frame()?.write_vdb(path("one.vdb"), grids)?;
    for start in [Start::Overwrite, Start::Resume] {
        Simulation::new(simulation.scene(), 1)?.bake(path("bake"), start)?;
    }

    let cache = Cache::open(path("bake"), 0)?;
    let last = cache.frame(cache.scene().last_frame())?;
    assert_eq!((cache.frames()?, &cache.statistics(2)?), (vec![0, 1, 2], last.statistics()));
    assert!(last.statistics().pressure_iterations > 0 && last.statistics().viscosity_iterations > 0);
    read(&last)?;
    cache.export(path("all"), 0..=2, "")?;
    Cache::delete(path("bake"))?;
    assert_eq!(simulation.load_state(path("absent")).unwrap_err().kind(), ErrorKind::Io);
    Ok(())
}
