use serde_json::json;

use super::*;
use crate::ErrorKind;

const SCENE: &str = r#"
version = 1
domain = { min = [0, 0, 0], max = [2, 1, 1.5] }
materials."Olive Oil".viscosity = 0.1
materials."a.b=c" = { preset = "milk" }

[[fluids]]
material = "olive_oil"
shape.box = { min = [0, 0, 0], max = [1, 1, 1] }

[[fluids]]
material = "a.b=c"
shape.union = [{ sphere = { center = [1, 0.5, 1], radius = 0.1 } }]

[[inflows]]
name = "the \"tap\""
material = "honey"
shape.sphere = { center = [1, 0.5, 1], radius = 0.1 }
rate.keys = [[0, 1], [2, 3]]
"#;

/// A scene for each value of the last override.
fn read(overrides: &[&str]) -> Result<Vec<Value>> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scene.toml");
    std::fs::write(&path, SCENE).unwrap();
    let lists = overrides.iter().map(|text| Override::list(text)).collect::<Result<Vec<_>>>()?;
    let (last, others) = lists.split_last().unwrap();
    let sets: Vec<Vec<_>> = last.iter().map(|it| others.iter().flatten().chain([it]).collect()).collect();
    Ok(Scene::variants(&path, &sets)?.iter().map(Scene::to_tree).collect())
}

#[test]
fn every_kind_of_key_and_value_reaches_its_place() {
    let cases = [
        ("domain.resolution=96", "/domain/resolution", json!(96)),
        (" time . fps = .5 ", "/time/fps", json!(0.5)),
        ("domain.walls.z_max=No Slip", "/domain/walls/z_max", json!("no_slip")),
        ("domain.walls={all=open, z_min=slip}", "/domain/walls", json!({"all": "open", "z_min": "slip"})),
        ("domain.max[0]=3", "/domain/max", json!([3.0, 1.0, 1.5])),
        ("domain.gravity[0]=1", "/domain/gravity", json!([1.0, 0.0, -9.81])),
        ("domain.gravity=[1, 2, 3]", "/domain/gravity", json!([1.0, 2.0, 3.0])),
        ("time.speed.keys=[[0,1],[1,2]]", "/time/speed", json!({"keys": [[0.0, 1.0], [1.0, 2.0]]})),
        (r#"time.speed={"keys": [[0, 2]]}"#, "/time/speed", json!({"keys": [[0.0, 2.0]]})),
        ("time.speed={keys=[[0,.5]]}", "/time/speed", json!({"keys": [[0.0, 0.5]]})),
        ("inflows[0].rate.keys[1][1]=5", "/inflows/0/rate", json!({"keys": [[0.0, 1.0], [2.0, 5.0]]})),
        (r#"inflows."the \"tap\"".rate=4"#, "/inflows/0/rate", json!(4.0)),
        (r#"inflows['the "tap"'].enabled=false"#, "/inflows/0/enabled", json!(false)),
        ("fluids.fluid_2.velocity[2]=-1", "/fluids/1/velocity", json!([0.0, 0.0, -1.0])),
        ("fluids.1.shape.union[0].sphere.radius=0.25", "/fluids/1/shape/union/0/sphere/radius", json!(0.25)),
        ("fluids[0].shape.mesh.path=it's {{a}} $b.obj", "/fluids/0/shape/mesh/path", json!("it's {{a}} $b.obj")),
        ("fluids[0].name=12", "/fluids/0/name", json!("12")),
        ("fluids[0].name=\"a,\nb\"", "/fluids/0/name", json!("a,\nb")),
        ("fluids[2]={material=water,shape.sphere={center=[0,0,0],radius=1}}", "/fluids/2/material", json!("water")),
        ("output.formats=[ply,obj]", "/output/formats", json!(["ply", "obj"])),
        ("output.formats[1]=ply", "/output/formats", json!(["obj", "ply"])),
        ("materials.olive_oil.density=900", "/materials/olive_oil", json!({"density": 900.0, "viscosity": 0.1})),
        ("materials.olive_oil.viscosity=null", "/materials/olive_oil", json!({})),
        ("materials.air.density=2", "/materials/air", json!({"density": 2.0})),
        ("materials.honey.color[2]=1", "/materials/honey/color", json!([0.9, 0.48, 1.0])),
        (r#"materials."a.b=c".color[0]=0"#, "/materials/a.b=c/color", json!([0.0, 0.93, 0.87])),
    ];
    for (text, pointer, wanted) in cases {
        let scenes = read(&[text]).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(scenes.iter().map(|scene| scene.pointer(pointer)).collect::<Vec<_>>(), [Some(&wanted)], "{text}");
    }
}

#[test]
fn only_commas_outside_brackets_and_quotes_make_a_wedge() {
    let values = |text| Override::list(text).unwrap().into_iter().map(|it| it.value).collect::<Vec<_>>();
    assert_eq!(values("a=1, 2e-3,-4"), ["1", "2e-3", "-4"]);
    assert_eq!(values("a=[1,2,3],{keys=[[0,[1,2,3]]]}"), ["[1,2,3]", "{keys=[[0,[1,2,3]]]}"]);
    assert_eq!(values(r#"a="x\",y",'z,\',it's,["],"]"#), [r#""x\",y""#, r"'z,\'", "it's", r#"["],"]"#]);
}

#[test]
fn entries_keep_their_numbers_until_all_removals_are_done() {
    let scene = &read(&["fluids[0]=null", "fluids[1].name=kept"]).unwrap()[0];
    assert_eq!(scene["fluids"].as_array().unwrap().len(), 1);
    assert_eq!((&scene["fluids"][0]["name"], &scene["fluids"][0]["material"]), (&json!("kept"), &json!("a.b=c")));
}

#[test]
fn a_constant_need_matter_to_only_one_scene_of_a_wedge() {
    assert_eq!(read(&["materials.water.tension=0", "fluids[0].material=milk,water"]).unwrap().len(), 2);
    assert!(read(&["materials.water.tension=0", "fluids[0].material=milk,honey"]).is_err());
}

#[test]
fn each_mistake_names_its_key_and_mend() {
    let mistakes: &[(&[&str], &str)] = &[
        (&["domain.resolutoin=8"], "domain.resolutoin: unknown key; did you mean \"resolution\""),
        (&["domian.resolution=null"], "domian: unknown key; did you mean \"domain\""),
        (&["domain.walls={al=\"open\"}"], "domain.walls.al: unknown key"),
        (&["fluids[0].shape.spere.radius=1"], "shape.spere: unknown key; did you mean \"sphere\""),
        (&["materials.hony.density=900"], "materials.hony: nothing in the scene is made of it; did you mean \"honey\""),
        (&["fluids.fluid_3.name=a"], "fluids.fluid_3: no entry has this name; did you mean"),
        (&["fluids[7].name=a"], "fluids[7]: is past the end of a list of 2"),
        (&["domain.max[3]=1"], "domain.max[3]: is past the end"),
        (&["domain[0]=1"], "domain: is a table"),
        (&["domain.resolution.x=1"], "domain.resolution: has no parts"),
        (&["fluids[0].scale[0]=2"], "fluids[0].scale: has no such part in this scene; set all of it"),
        (&["inflows[0].rate[0]=2"], "inflows[0].rate: is animated"),
        (&["domain.resolution=8,0"], "with --set domain.resolution=0: domain.resolution: must be from 1"),
        (&["time.fps=fast"], "time.fps: must be a number, not the text"),
        (&["time.fps=nan"], "not finite"),
        (&["domain.gravity=0,0,-1"], "domain.gravity: must be a list of 3 numbers; put brackets round it"),
        (&["output.formats=obj,ply"], "put brackets round it"),
        (&["materials.honey.viscosity=[1,2,3]"], "for a wedge, list the values without brackets"),
        (&["domain.gravity=[0,0"], "close its quotes and brackets"),
        (&["time.fps=1,,2"], "time.fps: a value is missing"),
        (&["time.fps"], "write KEY=VALUE"),
        (&["time..fps=1"], "write KEY=VALUE"),
        (&["fluids[0].name=a", "fluids.a={}"], "fluids[0].name: is set again by `fluids.a`"),
    ];
    for (overrides, wanted) in mistakes {
        let error = read(overrides).expect_err(wanted);
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(wanted), "{wanted}: {error}");
    }
}

proptest::proptest! {
    #[test]
    fn no_text_panics(key in r#"(fluids|materials|domain\.gravity|time\.speed)(\.keys|\[0\]|[."'\[\]é0a]){0,4}"#,
                      value in r#"[\[\]{}"'\\,= é1a.\n]{0,12}"#) {
        if let Err(error) = read(&[&format!("{key}={value}")]) {
            proptest::prop_assert_eq!(error.kind(), ErrorKind::Input);
        }
    }
}

#[test]
fn a_cell_size_and_a_resolution_take_each_others_place() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scene.toml");
    for (own, given, cells) in
        [("resolution = 8", "domain.cell_size=0.1", 20), ("cell_size = 0.1", "domain.resolution=8", 8)]
    {
        std::fs::write(&path, format!("version = 1\n[domain]\nmin = [0, 0, 0]\nmax = [2, 1, 1]\n{own}")).unwrap();
        let scene = Scene::variants(&path, &[Override::list(given).unwrap().iter().collect()]).unwrap().remove(0);
        assert_eq!(scene.grid().size, [cells, cells / 2, cells / 2]);
        assert_eq!(Scene::from_text(&scene.to_json(), "").unwrap(), scene);
    }
}
