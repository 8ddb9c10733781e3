use super::*;
use crate::ErrorKind;

const DOMAIN: &str = "version = 1\n[domain]\nmin = [0, 0, 0]\nmax = [2, 1, 1.5]\n";
const BALL: &str = "shape = { sphere = { center = [1, 0.5, 1], radius = 0.1 } }";

/// A scene of `DOMAIN` and `rest`, in which `;` ends a line and `BALL` is a shape.
fn read(rest: &str) -> crate::Result<Scene> {
    Scene::from_text(&format!("{DOMAIN}{}", rest.replace(';', "\n").replace("BALL", BALL)), "")
}

fn assert_refused<T: std::fmt::Debug>(result: crate::Result<T>, key: &str, mend: &str) {
    let error = result.expect_err(key);
    let message = error.to_string();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(message.starts_with(&format!("{key}: ")) && message.contains(mend), "{key} / {mend}: {message}");
}

#[test]
fn defaults_fill_a_bare_scene() {
    let scene = read("[[obstacles]];BALL;[[obstacles]];BALL").unwrap();
    assert_eq!((scene.grid().size, scene.grid().dx), ([64, 32, 48], 2.0 / 64.0));
    assert_eq!(scene.domain.gravity.at(3.0), [0.0, 0.0, -9.81]);
    assert_eq!((scene.time.fps, scene.time.frames), (24.0, 48));
    assert_eq!(scene.materials()[0].name, "air");
    assert_eq!(scene.obstacles[1].name, "obstacle_2");
    assert_eq!(scene.output.formats, [Format::Obj]);
}

#[test]
fn each_mistake_names_its_key_and_mend() {
    let keyed = |keys: &str| format!("[[inflows]];material = 'water';BALL;rate = {{ keys = {keys} }}");
    let shape = |shape: &str| format!("[[obstacles]];shape = {shape}");
    let pair = |between: &str| format!("[[interfaces]];between = {between};tension = 0.1;");
    let mistakes: &[(&str, &str, &str)] = &[
        ("resolutoin = 8", "domain.resolutoin", "did you mean \"resolution\""),
        ("resolution = 0", "domain.resolution", "from 1 to"),
        ("cell_size = 0", "domain.cell_size", "greater than 0"),
        ("cell_size = 1e-6", "domain.cell_size", "over 16384 cells along a side"),
        ("cell_size = 0.1;resolution = 77", "domain.cell_size", "`resolution` is 77; keep one"),
        ("resolution = 6.5", "domain.resolution", "whole number"),
        ("resolution = '64'", "domain.resolution", "not the text"),
        ("resolution = { keys = [[0, 1]] }", "domain.resolution", "cannot be animated"),
        ("gravity = [0, 0, nan]", "domain.gravity[2]", "not finite"),
        ("gravity = [0, 0, -9,81]", "domain.gravity", "with a point"),
        ("gravity = [0, 0, -1e30]", "domain.gravity[2]", "no larger than"),
        ("advancing_angle = 50\nreceding_angle = 60", "domain.receding_angle", "no more than `advancing_angle`"),
        ("contact_angle = 181", "domain.contact_angle", "from 0 to 180 degrees"),
        ("contact_angle = 45,5", "line 5, column 19", "with a point"),
        ("walls = { z_max = 'opne' }", "domain.walls.z_max", "did you mean \"open\""),
        ("ambient = 'aer'", "domain.ambient", "did you mean \"air\""),
        ("[time];fps = 0", "time.fps", "greater than 0"),
        ("[time];fps = 1e-300", "time.fps", "at least 1e-12"),
        ("[time];fps =\u{a0}24", "line 6, column 6", "no-break space"),
        ("// saved today", "line 5, column 4", "remove the comment"),
        ("[time];frames = -1", "time.frames", "from 0 to"),
        ("[time];speed = { keys = [[0, 1], [1, 0]] }", "time.speed.keys[1][1]", "greater than 0"),
        ("[[film]];within = 'air'", "film", "did you mean \"films\""),
        ("[fluids];material = 'water'", "fluids", "[[fluids]]"),
        ("[[fluids]];material = 'watter';BALL", "fluids[0].material", "did you mean \"water\""),
        ("[[fluids]];material = 'vacuum';BALL", "fluids[0].material", "only domain.ambient"),
        ("[[fluids]];material = 'water'", "fluids[0].shape", "is missing"),
        ("[materials.water];density = -5", "materials.water.density", "greater than 0"),
        ("[materials.water];viscosity = -1", "materials.water.viscosity", "at least 0"),
        ("[materials.water];color = [255, 0, 0]", "materials.water.color[0]", "from 0 to 1"),
        ("[materials.water];elastcity = 1", "materials.water.elastcity", "did you mean \"elasticity\""),
        ("[materials.'my goo'];ior = 1.4", "materials.\"my goo\".density", "`preset`"),
        ("[materials.goo];preset = 'hony'", "materials.goo.preset", "did you mean \"honey\""),
        ("[materials.wall];density = 1", "materials.wall", "reserved"),
        ("[materials.Water];[materials.water]", "materials.water", "second table"),
        (&pair("['water', 'oill']"), "interfaces[0].between", "unknown material \"oill\""),
        (&pair("['water', 'Water']"), "interfaces[0].between", "two different"),
        (&(pair("['water', 'air']") + &pair("['air', 'water']")), "interfaces[1].between", "already in interfaces[0]"),
        ("[[interfaces]];between = ['water', 'air'];tension = -1", "interfaces[0].tension", "at least 0"),
        ("[[inflows]];material = 'water';BALL", "inflows[0]", "`rate`"),
        (&keyed("[]"), "inflows[0].rate.keys", "one or more"),
        (&keyed("[[1, 1], [1, 2]]"), "inflows[0].rate.keys[1]", "increasing time"),
        (&keyed("[[-1, 1], [1, -2]]"), "inflows[0].rate.keys[1][1]", "at least 0"),
        (&keyed("[[0, 1, 2]]"), "inflows[0].rate.keys[0]", "[time, value]"),
        (&keyed("[[inf, 1]]"), "inflows[0].rate.keys[0][0]", "not finite"),
        ("[[obstacles]];BALL;rotate = { key = [] }", "obstacles[0].rotate.key", "did you mean \"keys\""),
        ("[[obstacles]];BALL;name = 'cup';ior = 0", "obstacles[0].ior", "(in \"cup\")"),
        ("[[obstacles]];BALL;name = 'a';[[obstacles]];BALL;name = 'a'", "obstacles[1].name", "rename"),
        ("[[obstacles]];BALL;scale = [1, 0, 1]", "obstacles[0].scale", "flattens"),
        ("[[obstacles]];BALL;transform = [1,0,0,0, 0,1,0,0, 0,0,1,0, 5,0,0,1]", "obstacles[0].transform", "row by row"),
        (&shape("{ sphre = {} }"), "obstacles[0].shape.sphre", "did you mean \"sphere\""),
        (&shape("'box'"), "obstacles[0].shape", "just one of box, sphere"),
        (&shape("{ union = [] }"), "obstacles[0].shape.union", "one or more"),
        (
            &shape("{ union = [{ sphere = { center = [0, 0, 0], radius = -1 } }] }"),
            "obstacles[0].shape.union[0].sphere.radius",
            "greater than 0",
        ),
        (&shape("{ box = { min = [0, 0, 0], max = [1, 0, 1] } }"), "obstacles[0].shape.box.max", "y is 0"),
        (&shape("{ mesh = { path = 'a.obj', frames = [1, 2] } }"), "obstacles[0].shape.mesh.path", "no #"),
        (&shape("{ union = [{ mesh = {} }] }"), "obstacles[0].shape.union[0].mesh.path", "whole shape"),
        ("[[forces]];kind = 'wind';strength = 1;direction = [0, 0, 0]", "forces[0].direction", "no length"),
        ("[output];formats = ['fbx']", "output.formats[0]", "obj, ply, particles"),
    ];
    for (text, key, mend) in mistakes {
        assert_refused(read(text), key, mend);
    }
}

#[test]
fn the_version_is_checked_before_anything_else() {
    assert_refused(Scene::from_text("novelty = nan\nversion = 2", ""), "version", "update Glug");
    assert_refused(Scene::from_text("", ""), "version", "version = 1");
}

#[test]
fn without_a_host_every_mesh_needs_a_file() {
    let scene = read("[[outflows]];shape = { mesh = {} }").unwrap();
    assert_refused(scene.require_mesh_files(), "outflows[0].shape.mesh.path", "OBJ, PLY or STL");
}

#[test]
fn json_mistakes_name_their_key() {
    let json = |domain: &str| Scene::from_text(&format!(r#"{{"version": 1, "domain": {{{domain}}}}}"#), "");
    assert_refused(json(r#""min": [0, NaN, 0]"#), "domain.min[1]", "not finite");
    assert_refused(json(r#""min": [0, -Infinity, 0]"#), "domain.min[1]", "not finite");
    assert_refused(json(r#""min": [0, 0, 0], "max": [1, -1, 1]"#), "domain.max", "y is -1");
    assert!(json(r#""min": 1, "min": 2"#).unwrap_err().to_string().contains("\"min\" is given twice"));
}

#[test]
fn endless_nesting_is_refused() {
    for depth in [20, 100_000] {
        let shape = format!("{}{{ mesh = {{ path = 'a' }} }}{}", "{ union = [".repeat(depth), "] }".repeat(depth));
        assert_eq!(read(&format!("[[obstacles]];shape = {shape}")).unwrap_err().kind(), ErrorKind::Input);
    }
}

#[test]
fn files_as_people_save_them_read_alike() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scène.TOML");
    let clean = format!("{DOMAIN}resolution = 32\n[[fluids]]\nname = 'thé'\nmaterial = 'olive_oil'\n{BALL}\n");
    let typed = clean.replace("olive_oil", "Olive Oil").replace("32", "32.0").replace('\n', " \t\r\n");
    let utf16 =
        |order: fn(u16) -> [u8; 2], mark: &str| format!("{mark}{typed}").encode_utf16().flat_map(order).collect();
    let files: [Vec<u8>; 7] = [
        typed.replace('\n', "").into(),
        typed.trim_end().into(),
        format!("\u{feff}{typed}").into(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        typed.chars().map(|c| c as u8).collect(),
    ];
    for bytes in files {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(Scene::from_file(&path).unwrap(), Scene::from_text(&clean, "").unwrap());
    }
    std::fs::write(&path, encoding_rs::WINDOWS_1251.encode(&clean.replace("thé", "вода")).0).unwrap();
    assert_refused(Scene::from_file(&path), &format!("{}: line 7", path.display()), "as UTF-8");
    std::fs::write(&path, clean.replace("32", "0")).unwrap();
    assert_refused(Scene::from_file(&path), &format!("{}: domain.resolution", path.display()), "from 1");
}

#[test]
fn windows_paths_are_found_however_they_are_quoted() {
    for (typed, meant) in [
        (r"'meshes\glass.obj'", "meshes/glass.obj"),
        (r#""meshes\\glass.obj""#, "meshes/glass.obj"),
        (r#""meshes\glass.obj""#, "meshes/glass.obj"),
        (r#""meshes\table.obj""#, "meshes/table.obj"),
        (r#""my\paths\table.obj""#, "my/paths/table.obj"),
    ] {
        let scene = read(&format!("[[obstacles]];shape = {{ mesh = {{ path = {typed} }} }}")).unwrap();
        let Shape::Mesh(source) = &scene.obstacles[0].shape else { panic!("not a mesh") };
        assert_eq!(scene.resolve_path(source.path.as_ref().unwrap()), Path::new(meant));
    }
}

#[test]
fn the_manuals_scene_survives_json() {
    let page = include_str!("../../docs/scene.md");
    let example = page.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    let scene = Scene::from_text(example, "").unwrap();
    assert_eq!(Scene::from_text(&scene.to_json(), "elsewhere").unwrap(), scene);
    assert_eq!(scene.domain.walls.side(2, true), WallKind::Open);
    assert_eq!(scene.domain.walls.side(2, false), WallKind::Slip);
}

#[test]
fn tables_start_from_presets() {
    let scene = read("[materials.water];density = 1025;[materials.syrup];preset = 'honey';viscosity = 2;[materials.fog];phase = 'gas';density = 2").unwrap();
    let [water, syrup, fog] = ["water", "syrup", "fog"].map(|name| scene.material(name).unwrap());
    assert_eq!((water.density, water.tension), (1025.0, 0.0727));
    assert_eq!((syrup.density, syrup.viscosity), (1421.0, 2.0));
    assert_eq!((fog.ior, fog.viscosity, fog.is_vacuum()), (1.0, 0.0, false));
    assert!(read("ambient = 'vacuum'").unwrap().materials()[0].is_vacuum());
    const { assert!(validate::MOST_MATERIALS == crate::interface::Label::MATERIALS) };
}

#[test]
fn pairs_get_listed_measured_or_estimated_tensions() {
    let fluids = ["water", "olive_oil", "mercury", "honey"].map(|name| format!("[[fluids]];material = '{name}';BALL;"));
    let scene = read(&(fluids.concat() + "[[interfaces]];between = ['honey', 'water'];tension = 0.003")).unwrap();
    let tension =
        |a: &str, b: &str| scene.tension(&scene.material(a).unwrap(), &scene.material(b).unwrap(), Span::default());
    assert_eq!(tension("water", "honey"), 0.003);
    assert_eq!(tension("air", "water"), 0.0727);
    assert_eq!(tension("water", "mercury"), 0.415);
    assert!((0.023..0.026).contains(&tension("olive_oil", "water")), "outside the measured range");
    let names = scene.material_names();
    let is_sound = |a: &str, b: &str| tension(a, b) > 0.0 && tension(a, b) == tension(b, a);
    assert!((0..5).all(|a| (0..a).all(|b| is_sound(names[a], names[b]))));
}

#[test]
fn keys_are_linear_between_and_held_outside() {
    let ramp = Keyed::Keys { keys: vec![(1.0, 2.0), (3.0, 6.0), (4.0, 2.0)] };
    assert_eq!([0.0, 1.0, 2.0, 3.5, 9.0].map(|time| ramp.at(time)), [2.0, 2.0, 4.0, 4.0, 2.0]);
    assert_eq!([(0.0, 1.0), (0.0, 5.0), (4.0, 5.0)].map(|(a, b)| ramp.changes_between(a, b)), [false, true, false]);
    let switch = Keyed::Keys { keys: vec![(0.0, true), (1.0, false)] };
    assert_eq!([0.99, 1.0].map(|time| switch.at(time)), [true, false]);
}

#[test]
fn frames_follow_the_keyed_speed() {
    let after = |time: &Time, frames: u32| (0..frames).fold(0.0, |start, _| time.frame_end(start));
    assert_eq!(after(&Time::default(), 2400), 100.0);
    // dt/dτ = 1 − t/2 gives t = 2 (1 − e^(−τ/2)), which reaches the last key at τ = 2 ln 2.
    let slowing = Time { speed: Keyed::Keys { keys: vec![(0.0, 1.0), (1.0, 0.5)] }, ..Time::default() };
    assert!((after(&slowing, 24) - 2.0 * (1.0 - (-0.5_f64).exp())).abs() < 1e-12);
    assert!((after(&slowing, 48) - (1.0 + 0.5 * (2.0 - 2.0 * 2.0_f64.ln()))).abs() < 1e-12);
}

#[test]
fn a_sequence_numbers_its_files() {
    let source = MeshSource { path: Some("#1/wave_###.obj".into()), frames: Some([9, 10]), fps: None };
    let files: Vec<_> = source.files(4.0).collect();
    assert_eq!(files, [(0.0, "#1/wave_009.obj".into()), (0.25, "#1/wave_010.obj".into())]);
}

#[test]
fn a_hosts_value_is_reached_at_the_frames_end() {
    let mut scene = read("[[inflows]];material = 'water';BALL;rate = 1").unwrap();
    scene.animate("inflows[0].rate", &[9.0], 1.0, 2.0).unwrap();
    scene.animate("inflows[0].rate", &[3.0], 1.0, 2.0).unwrap();
    assert_eq!([1.0, 1.5, 7.0].map(|time| scene.inflows[0].rate.as_ref().unwrap().at(time)), [1.0, 2.0, 3.0]);
    let before = scene.clone();
    assert_refused(scene.animate("inflows[0].rate", &[-1.0], 2.0, 3.0), "inflows[0].rate", "at least 0");
    assert_refused(scene.animate("inflows[0].rat", &[1.0], 2.0, 3.0), "inflows[0].rat", "\"inflows[0].rate\"");
    assert_refused(scene.animate("domain.gravity", &[1.0], 2.0, 3.0), "domain.gravity", "3 numbers");
    assert_refused(scene.animate("time.speed", &[f64::NAN], 2.0, 3.0), "time.speed", "not finite");
    assert_refused(scene.animate("inflows[0].enabled", &[], 2.0, 3.0), "inflows[0].enabled", "0 for off");
    assert_eq!(scene, before);
}
