"""Level sets that OpenVDB wrote, as shapes."""

import json

import numpy as np
import openvdb
import pytest

import glug
from shots import command, volume

CENTRE, RADIUS = np.array([3.3, -2.1, 0.4]), 9.0


def ball(name="ball", half_width=3.0):
    """In index space; a test gives it its transform."""
    grid = openvdb.createLevelSetSphere(RADIUS, tuple(CENTRE), 1.0, half_width)
    grid.name = name
    return grid


def scene(path, **keys):
    shape = {"vdb": {"path": str(path), **keys}}
    domain = {"min": [-30, -30, -30], "max": [30, 30, 30], "resolution": 12}
    return {"version": 1, "domain": domain, "obstacles": [{"shape": shape, "ior": 1.5}]}


def assert_is_the_ball(transform, path, **keys):
    with glug.Simulation(scene(path, **keys)) as simulation:
        (mesh,) = simulation.meshes()
    indices = np.array([transform.worldToIndex(tuple(map(float, point))) for point in mesh.positions])
    assert np.linalg.norm(indices - CENTRE, axis=1) == pytest.approx(RADIUS, abs=0.05)
    assert abs(volume(indices, mesh.triangles)) == pytest.approx(4 / 3 * np.pi * RADIUS**3, rel=0.01)


def linear(rows, translation=(0, 0, 0)):
    return openvdb.createLinearTransform([*([*map(float, row), 0.0] for row in rows), [*map(float, translation), 1.0]])


TRANSFORMS = {
    "UniformScaleMap": lambda: openvdb.createLinearTransform(0.7),
    "UniformScaleTranslateMap": lambda: linear(np.eye(3) * 1.5, (1, 2, -3)),
    "ScaleMap": lambda: linear(np.diag([1, -2, 0.5])),
    "ScaleTranslateMap": lambda: linear(np.diag([1, 2, 0.5]), (1, 2, -3)),
    "AffineMap": lambda: linear([[0.8, 0.6, 0], [-0.9, 1.2, 0.3], [0, 0.2, 1]], (1, 2, -3)),
    "NonlinearFrustumMap": lambda: openvdb.createFrustumTransform((-10, -14, -12), (15, 13, 12), 0.6, 1.2, 20),
}


@pytest.mark.parametrize("kind", TRANSFORMS)
def test_any_transform(kind, tmp_path):
    grid = ball()
    grid.transform = TRANSFORMS[kind]()
    assert grid.transform.typeName == kind
    openvdb.write(str(tmp_path / "a.vdb"), grid)
    assert_is_the_ball(grid.transform, tmp_path / "a.vdb")


@pytest.mark.parametrize("is_half", [False, True])
@pytest.mark.parametrize("kind", [openvdb.FloatGrid, openvdb.DoubleGrid])
def test_any_precision(kind, is_half, tmp_path):
    values = np.zeros((32, 32, 32), np.float32)
    ball().copyToArray(values, (-16, -16, -16))
    grid = kind(3.0)
    grid.copyFromArray(values.astype(np.float32 if kind is openvdb.FloatGrid else np.float64), (-16, -16, -16))
    grid.gridClass, grid.saveFloatAsHalf = openvdb.GridClass.LEVEL_SET, is_half
    openvdb.write(str(tmp_path / "a.vdb"), grid)
    assert_is_the_ball(grid.transform, tmp_path / "a.vdb")


def test_a_band_too_thin_to_hold_every_corner_of_a_cube(tmp_path):
    grid = ball(half_width=1.05)
    openvdb.write(str(tmp_path / "a.vdb"), grid)
    assert_is_the_ball(grid.transform, tmp_path / "a.vdb")


def test_a_named_grid_that_shares_anothers_tree(tmp_path):
    first = ball("first")
    second = first.copy()
    second.name, second.transform = "zweite 水", linear(np.eye(3) * 1.5, (1, 2, -3))
    openvdb.write(str(tmp_path / "a & $b.vdb"), [openvdb.Vec3SGrid(), first, second])
    assert_is_the_ball(second.transform, tmp_path / "a & $b.vdb", grid="zweite 水")
    with pytest.raises(glug.InputError, match=r'several level sets.*"first" \(float, level set\), "zweite 水"'):
        glug.Simulation(scene(tmp_path / "a & $b.vdb"))


def test_a_sequence_moves_an_obstacle_and_a_single_file_holds_fluid(tmp_path):
    for number in (1, 2):
        grid = ball()
        grid.transform = linear(np.eye(3) * 2, (number, 0, 0))
        openvdb.write(str(tmp_path / f"ball_{number}.vdb"), grid)
    with glug.Simulation(scene(tmp_path / "ball_#.vdb", frames=[1, 2])) as simulation:
        simulation.step()
        assert simulation.meshes()[0].velocities.mean(0) == pytest.approx([24, 0, 0], abs=0.1)
    filled = scene(tmp_path / "ball_1.vdb")
    filled["fluids"] = [{"material": "water", "shape": filled.pop("obstacles")[0]["shape"]}]
    filled["domain"]["resolution"] = 32
    with glug.Simulation(filled) as simulation:
        assert simulation.statistics.volumes["water"].present == pytest.approx(4 / 3 * np.pi * 18**3, rel=0.02)


def test_a_file_that_is_cut_short_or_holds_no_level_set_gives_status_2(tmp_path):
    fog = openvdb.FloatGrid()
    fog.name, fog.gridClass = "density", openvdb.GridClass.FOG_VOLUME
    openvdb.write(str(tmp_path / "fog.vdb"), fog)
    openvdb.write(str(tmp_path / "cut.vdb"), ball())
    (tmp_path / "cut.vdb").write_bytes((tmp_path / "cut.vdb").read_bytes()[:-100])
    (tmp_path / "text.vdb").write_text("v 0 0 0")
    expected = {
        "fog.vdb": ("no level set", 'grids found: "density" (float, fog volume)'),
        "cut.vdb": ("damaged", 'grids found: "ball" (float, level set)'),
        "text.vdb": ("does not start like a VDB", "grids found: none"),
    }
    for name, words in expected.items():
        (tmp_path / "scene.json").write_text(json.dumps(scene(name)))
        done = command("bake", tmp_path / "scene.json", "-o", tmp_path / "out")
        assert done.returncode == 2
        assert all(word in done.stderr for word in (name, *words)), done.stderr


def test_damage_to_blosc_blocks_is_refused_or_harmless(tmp_path):
    grid = openvdb.createLevelSetSphere(3.2, (12, 12, 12), 1.0)
    openvdb.write(str(tmp_path / "a.vdb"), grid)
    whole, random, refused = (tmp_path / "a.vdb").read_bytes(), np.random.default_rng(1), 0
    # The leaves' values end the file.
    for at in range(len(whole) - 3000, len(whole), 11):
        (tmp_path / "a.vdb").write_bytes(whole[:at] + random.bytes(2) + whole[at + 2 :])
        try:
            glug.Simulation(scene(tmp_path / "a.vdb"), threads=1).close()
        except glug.InputError:
            refused += 1
    assert refused > 20
