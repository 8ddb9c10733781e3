"""What the node puts out."""

import json

import numpy as np
import pytest

import glug
import hou
from networks import CELL, COLUMN, DEPTH, WATER, boxes, cook, corners, edit, positions, recording, tank, triangles

NO_MESHES = {"show_surfaces": 0, "show_walls": 0, "show_obstacles": 0, "show_droplets": 0}
BLOB = corners((0.2, 0.2, 0.03), (0.36, 0.36, 0.17))


def volumes(geometry):
    return {prim.attribValue("name"): prim for prim in geometry._prims if isinstance(prim, hou.Volume)}


def members(geometry, group):
    return {name: column[geometry._point_groups[group]._numbers] for name, column in geometry._points.items()}


def test_a_surface_faces_up_and_says_what_it_lies_between():
    geometry = cook(tank(WATER, show_walls=0), 2)
    water, air = glug.presets()["water"], glug.presets()["air"]
    assert {name: set(column.tolist()) for name, column in geometry._primitives.items()} == {
        "name": {"water_1-air_0"},
        "kind": {"surface"},
        "ior": {np.float32(water.ior / air.ior)},
        "behind_material": {"water"},
        "behind_region": {1},
        "front_material": {"air"},
        "front_region": {0},
    }
    assert geometry._points["P"][:, 1] == pytest.approx(DEPTH, abs=0.02 * CELL)
    assert np.allclose(geometry._points["N"], (0, 1, 0), atol=0.01)
    assert np.allclose(geometry._points["Cd"], water.color)
    assert min(face.normal()[1] for face in geometry._prims) > 0.99


@pytest.mark.parametrize("speed", [1, 0.25, lambda frame: 1 if frame < 3 else 0.25])
def test_velocity_is_for_a_second_of_the_timeline(speed):
    node = tank(BLOB, fluids_velocity1=(0.4, 0, 0), domain_gravity=(0, 0, 0), domain_ambient="vacuum", time_speed=speed)
    for frame in (1, 4):
        pace = speed(frame) if callable(speed) else speed
        assert cook(node, frame)._points["v"].mean(axis=0) == pytest.approx([0.4 * pace, 0, 0], abs=0.004)


def test_between_frames_the_nearest_one_moves_along_its_velocity():
    node = tank(COLUMN, end_frame=4)
    whole = cook(node, 3)
    for offset in (-0.25, 0.25, 0.5):
        between = cook(node, 3 + offset)
        assert np.array_equal(triangles(between), triangles(whole))
        assert between._points["P"] == pytest.approx(whole._points["P"] + whole._points["v"] * offset / 24, abs=1e-6)
    assert np.array_equal(positions(node, 9.25), positions(node, 4))
    assert np.array_equal(positions(node, -3.25), positions(node, 1))


def test_particles_have_their_material_and_are_the_same_from_the_cache():
    node = tank(WATER, show_particles=1)
    live = members(cook(node, 2), "particles")
    cook(node, 4)
    assert len(live["P"]) > 50
    assert set(live["material"][live["P"][:, 1] < DEPTH - 0.2 * CELL]) == {"water"}
    assert (live["pscale"] > 0).all()
    assert all(np.array_equal(live[name], column) for name, column in members(cook(node, 2), "particles").items())


def test_droplets_and_whitewater_are_points_with_their_radii():
    node = tank(COLUMN, domain_resolution=24, fluids_velocity1=(3, 0, 0), whitewater_enabled=1, whitewater_amount=5)
    geometry = cook(edit(node, show_droplet_points=1, **NO_MESHES), 9)
    with recording(node).read(8) as frame:
        droplets, flecks = frame.droplets(), frame.whitewater()
    assert min(len(droplets), len(flecks)) > 0
    assert np.array_equal(members(geometry, "droplets")["pscale"], droplets.radii)
    assert members(geometry, "droplets")["v"] == pytest.approx(droplets.velocities)
    for kind, group in enumerate(["spray", "foam", "bubbles"]):
        assert np.array_equal(members(geometry, group)["P"], flecks.positions[flecks.kinds == kind])
        assert np.array_equal(members(geometry, group)["pscale"], flecks.radii[flecks.kinds == kind])


def test_a_film_has_its_thickness_and_other_sheets_have_none():
    node = tank(boxes(BLOB, WATER - np.array([0, 0.1, 0]), materials=["air", "water"]), films=1, domain_resolution=18)
    assert list(volumes(cook(edit(node, show_level_sets=1), 2))) == ["air", "water"]
    geometry = cook(edit(node, show_level_sets=0), 2)
    is_film = geometry._primitives["front_material"] == "soap"
    thickness = geometry._points["thickness"][triangles(geometry)]
    assert is_film.any()
    assert (thickness[is_film] > 0).all()
    assert (thickness[is_film] < 1e-4).all()
    assert not thickness[~is_film].any()


def test_level_sets_follow_the_meshes_and_lie_in_the_domain():
    found = volumes(cook(tank(COLUMN, show_level_sets=1)))
    assert list(found) == ["air", "water"]
    assert found["water"].sample((0.275, 0.125, 0.075)) == pytest.approx(0.055, abs=0.1 * CELL)
    assert found["water"].sample((0.125, 0.275, 0.125)) == pytest.approx(-0.035, abs=0.1 * CELL)


def test_in_a_large_domain_a_level_set_covers_its_material_alone(monkeypatch):
    whole = volumes(cook(tank(COLUMN, show_level_sets=1)))["water"]
    monkeypatch.setattr("glug_houdini.bake.picture.MOST_WHOLE_CELLS", 10)
    found = volumes(cook(tank(COLUMN, show_level_sets=1)))
    assert list(found) == ["water"]
    assert found["water"]._voxels.size < whole._voxels.size
    for point in (0.275, 0.125, 0.075), (0.125, 0.275, 0.125):
        assert found["water"].sample(point) == pytest.approx(whole.sample(point))


def test_a_heater_from_a_sop_warms_the_air_above_it():
    heater = boxes(lambda frame: corners((0.05, 0.05, 0.05), (0.15, 0.15, 0.15)) + np.array([0.3 * (frame > 1), 0, 0]))
    found = volumes(cook(tank(heaters=1, heaters_sop1=heater.path(), heaters_temperature1=900), 5))
    assert list(found) == ["temperature", "soot"]
    assert found["temperature"].sample((0.375, 0.125, 0.075)) == pytest.approx(900, rel=0.05)
    assert found["temperature"].sample((0.375, 0.175, 0.075)) > found["temperature"].sample((0.575, 0.025, 0.075)) + 100


def test_a_scene_with_z_up_is_turned(tmp_path):
    block = {"box": {"min": [-1, 0.08, -1], "max": [0.22, 1, 0.31]}}
    scene = {
        "version": 1,
        "domain": {"min": [0, 0, 0], "max": [0.6, 0.3, 0.4], "resolution": 12},
        "fluids": [{"material": "water", "shape": block, "velocity": [0, 0.1, 0]}],
    }
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    node = tank(source="file", scene_file=str(tmp_path / "scene.json"), show_level_sets=1)
    turned, plain = cook(node), cook(edit(node, up_axis="y"))
    for name in ("P", "N", "v"):
        x, y, z = plain._points[name].T
        assert np.array_equal(turned._points[name], np.column_stack([x, z, -y]))
    assert np.array_equal(triangles(turned), triangles(plain))
    assert volumes(turned)["water"].sample((0.125, 0.175, -0.025)) == pytest.approx(0.055, abs=0.1 * CELL)


def test_names_stay_text():
    name = 'a "b" & <c> $HIP `d`\n水'
    node = tank(boxes(WATER, materials=[name]), materials=1, materials_name1=name, materials_preset1="water")
    edit(node, use_materials_viscosity1=1, materials_viscosity1=lambda frame: 0.01 * frame, show_level_sets=1)
    geometry = cook(node, 2)
    assert name in geometry._primitives["behind_material"]
    assert name in volumes(geometry)


def test_nothing_of_the_input_is_left_when_nothing_is_shown():
    geometry = cook(tank(WATER, **NO_MESHES))
    assert (len(geometry._points["P"]), geometry._prims) == (0, [])
