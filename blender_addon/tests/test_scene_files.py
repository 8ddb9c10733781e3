"""Scene files that are imported or exported, against the command line's bake of them."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
import tomllib

from conftest import ADDON
from scenes import box, domain, points, wave

EXAMPLES = sorted((ADDON.parent / "examples").glob("*.toml"))

KEYED = {
    "version": 1,
    "domain": {
        "min": [0, 0, 0],
        "max": [0.4, 0.2, 1 / 3],
        "resolution": 12,
        "gravity": {"keys": [[0, [0, 0, -9.81]], [0.07, [3, 0, -9]]]},
    },
    "time": {"frames": 4, "fps": 29.97, "speed": 0.9},
    "materials": {"a.b": {"preset": "water", "viscosity": {"keys": [[0.01, 0], [0.1, 5]]}}},
    "fluids": [
        {"name": "pool", "material": "a.b", "shape": {"box": {"min": [-1, -1, -1], "max": [1, 1, 0.12]}}},
        {"name": "drop", "material": "milk", "shape": {"sphere": {"center": [0.1, 0.1, 0.15], "radius": 0.07}}},
    ],
    "obstacles": [
        {
            "name": "paddle",
            "shape": {"box": {"min": [0.25, 0.05, 0.05], "max": [0.32, 0.15, 0.2]}},
            "rotate": {"keys": [[0, [10, 0, 0]], [0.08, [0, 20, 30]]]},
        },
        {
            "name": "ball",
            "shape": {"sphere": {"center": [0.2, 0.1, 0.1], "radius": 0.04}},
            "transform": {
                "keys": [[0, np.eye(4).ravel().tolist()], [1, [0, -1, 0, 0.3, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]]]
            },
        },
    ],
    "outflows": [
        {"shape": {"box": {"min": [0, 0, 0], "max": [0.1, 0.1, 0.1]}}, "enabled": {"keys": [[0, False], [0.05, True]]}}
    ],
    "forces": [
        {
            "kind": "vortex",
            "strength": 3,
            "position": [0.2, 0.1, 0],
            "direction": {"keys": [[0, [0, 1, 2]], [1, [3, 0, 0]]]},
        }
    ],
}


def written(path, scene):
    path.write_text(json.dumps(scene))
    return path


def command_line_bake(scene, folder, *words):
    site = Path(sys.modules["glug"].__file__).parents[1]
    subprocess.run([sys.executable, "-m", "glug", "bake", scene, "-o", folder, "-q", *words], cwd=site, check=True)
    return folder


@pytest.fixture
def meshes(addon):
    """Of a cache's last frame; by default of the domain's."""

    def meshes(folder=None):
        with addon("errors").glug.Cache(folder or addon("bake.homes").own_folder(domain())) as cache:
            sheets = cache.meshes(cache.frames()[-1])
        assert sheets
        return [(it.name, it.positions.tobytes(), it.velocities.tobytes(), it.triangles.tobytes()) for it in sheets]

    return meshes


@pytest.fixture
def shot(addon):
    def shot():
        with contextlib.closing(addon("bake.shot").Shot()) as shot:
            list(shot.read(bpy.context.scene.name, bpy.context.view_layer.name))
        return shot

    return shot


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_imported_example_hands_the_solver_the_scene_of_its_file(addon, shot, path):
    bpy.ops.glug.import_scene(filepath=str(path))
    read, describe = shot(), addon("errors").glug.describe
    assert not any(read.frames), "nothing is left to hand in frame by frame"
    given, sent = describe(path).scene, describe(read.scene).scene
    for scene in (given, sent):
        del scene["output"]
        for reaction in scene.get("reactions", []):
            del reaction["name"]
    assert json.loads(json.dumps(sent).replace(f"{path.parent}/", "")) == given


@pytest.mark.parametrize("name", ["wine", "foam", "burning_oil"])
def test_an_imported_example_bakes_to_the_command_lines_meshes(meshes, tmp_path, name):
    path = ADDON.parent / "examples" / f"{name}.toml"
    bpy.ops.glug.import_scene(filepath=str(path))
    domain().glug.domain.resolution, bpy.context.scene.frame_end = 16, 3
    bpy.ops.glug.bake()
    assert meshes() == meshes(command_line_bake(path, tmp_path, "--set=domain.resolution=16", "--set=time.frames=2"))


@pytest.mark.parametrize(("speed", "unit"), [(0.9, 0.01), ({"keys": [[0.02, 1], [0.08, 0.4]]}, 1)])
def test_every_kind_of_key_bakes_to_the_command_lines_meshes(meshes, tmp_path, speed, unit):
    path = written(tmp_path / "keyed.json", KEYED | {"time": KEYED["time"] | {"speed": speed}})
    bpy.context.scene.unit_settings.scale_length, bpy.context.scene.frame_start = unit, 5
    bpy.ops.glug.import_scene(filepath=str(path))
    bpy.ops.glug.bake()
    assert meshes() == meshes(command_line_bake(path, tmp_path / "out"))
    bpy.ops.glug.export_scene(filepath=str(tmp_path / "again.toml"))
    assert meshes() == meshes(command_line_bake(tmp_path / "again.toml", tmp_path / "again"))


def test_what_is_edited_after_an_import_comes_from_blender_and_the_rest_from_the_file(shot, tmp_path):
    bpy.ops.glug.import_scene(filepath=str(written(tmp_path / "keyed.json", KEYED)))
    things = bpy.data.objects
    things["drop"].location.x += 0.2
    things["paddle"].data.vertices[0].co.z += 0.01
    things["paddle"].data.update()
    things["outflow_1"].animation_data_clear()
    things["force_1"].glug.force.strength = 3.01
    read = shot()
    bodies = {f"{entry}.{key}" for entry in ("fluids[1]", "obstacles[0]") for key in ("mesh", "transform")}
    assert set(read.frames[0]) == bodies | {"outflows[0].enabled", "forces[0].strength"}
    assert read.scene["fluids"][0]["shape"] == KEYED["fluids"][0]["shape"]
    bpy.ops.glug.bake()
    top = points(1)[points(1)[:, 2] > 0.205]
    assert top[:, :2].mean(axis=0) == pytest.approx([0.3, 0.1], abs=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fluids": [{"material": "watter", "shape": {"mesh": {}}}]}, 'did you mean "water"'),
        ({"obstacles": [{"name": "cup", "shape": {"mesh": {"path": "cup.obj"}}}]}, '"cup" cannot be imported.*cup.obj'),
        ({"obstacles": [{"name": "cup", "shape": {"mesh": {}}}]}, '"cup" is empty'),
    ],
)
def test_a_faulty_scene_is_named_and_adds_nothing(tmp_path, change, message):
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.glug.import_scene(filepath=str(written(tmp_path / "faulty.json", KEYED | change)))
    assert not bpy.data.objects
    assert not bpy.data.collections


def test_an_exported_scene_of_still_objects_bakes_to_the_same_meshes(meshes, tmp_path):
    wave()
    glass = box("Glass", (0.5, 0.1, 0.05), (0.62, 0.3, 0.3), "OBSTACLE")
    glass.glug.obstacle.use_ior, glass.location.x, glass.rotation_euler.z = True, 0.03, 0.1
    bpy.ops.glug.bake()
    bpy.ops.glug.export_scene(filepath=str(tmp_path / "still.toml"))
    assert len(tomllib.loads((tmp_path / "still.toml").read_text())["fluids"]) == 2
    assert meshes() == meshes(command_line_bake(tmp_path / "still.toml", tmp_path / "out"))


@pytest.mark.parametrize(
    ("name", "exporter", "options"),
    [
        ("a.obj", "obj_export", {"forward_axis": "Y", "up_axis": "Z", "export_colors": True}),
        ("a.ply", "ply_export", {"export_normals": True}),
        ("a.ply", "ply_export", {"ascii_format": True}),
        ("a.stl", "stl_export", {}),
        ("a.stl", "stl_export", {"ascii_format": True}),
    ],
)
def test_a_mesh_from_blenders_own_exporter_holds_its_volume(name, exporter, options, tmp_path):
    import glug

    bpy.ops.mesh.primitive_cylinder_add(vertices=32, radius=0.3, depth=0.6, location=(0.5, 0.5, 0.5))
    bpy.context.object.data.color_attributes.new("Tint", "FLOAT_COLOR", "POINT")
    getattr(bpy.ops.wm, exporter)(filepath=str(tmp_path / name), **options)
    fluid = {"material": "water", "shape": {"mesh": {"path": name}}}
    scene = {"version": 1, "domain": {"min": [0, 0, 0], "max": [1, 1, 1], "resolution": 40}, "fluids": [fluid]}
    with glug.Simulation(scene, base_dir=tmp_path) as simulation:
        prism = 16 * np.sin(np.pi / 16) * 0.3**2 * 0.6
        assert simulation.statistics.volumes["water"].start == pytest.approx(prism, rel=0.02)
