"""Our VDB files, as OpenVDB and Blender read them."""

import bpy
import numpy as np
import openvdb
import pytest

import glug
from shots import ODD_NAME, command, layers, volume


@pytest.fixture(scope="module")
def bake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bake & 水")
    with glug.Simulation(layers(["obj", "ply", "vdb", "yafaray"])) as simulation:
        simulation.bake(folder)
        simulation.frame().write_vdb(folder / "live.vdb")
    return folder


@pytest.fixture(scope="module")
def frame(bake):
    return glug.Cache(bake).frame(1)


@pytest.fixture(scope="module")
def grids(bake):
    return {grid.name: grid for grid in openvdb.readAll(str(bake / "frame_0001.vdb"))[0]}


def dense(grid, cells):
    """The values at the centres of the domain's cells, found through the grid's own transform."""
    first = grid.transform.worldToIndex(tuple(np.add(cells.origin, 0.5 * cells.cell_size)))
    assert first == pytest.approx(np.round(first), abs=1e-9)
    assert grid.transform.voxelSize() == pytest.approx([cells.cell_size] * 3)
    values = np.zeros(cells.size + np.shape(grid.background), np.float32)
    grid.copyToArray(values, tuple(round(index) for index in first))
    return values


def test_each_material_is_a_narrow_band_level_set_that_encloses_its_volume(bake, frame, grids):
    assert set(grids) == {"air", "water", ODD_NAME, "velocity", "temperature", "soot"}
    for name, account in glug.Cache(bake).statistics(1).volumes.items():
        grid, ours = grids[name], frame.level_set(name, closed=True)
        assert (grid.gridClass, grid.background) == ("level set", pytest.approx(0.03))
        assert dense(grid, ours.grid) == pytest.approx(ours.distances.clip(-0.03, 0.03), abs=1e-8)
        assert np.abs(grid.evalMinMax()).max() < 0.03
        points, quads = grid.convertToQuads()
        # OpenVDB's quads wind clockwise, and its mesher bevels the tank's edges.
        enclosed = volume(points, np.concatenate([quads[:, [2, 1, 0]], quads[:, [3, 2, 0]]]))
        assert enclosed == pytest.approx(account.present, rel=0.03)


def test_deep_water_is_a_tile_and_the_file_is_smaller_than_its_values(bake, grids):
    assert any(item.count == 8**3 and item.value < 0 for item in grids["water"].citerOffValues())
    values = sum(grid.activeVoxelCount() * 4 * np.size(grid.background) for grid in grids.values())
    assert (bake / "frame_0001.vdb").stat().st_size < values


def test_fire_is_active_only_where_it_is_hot(frame, grids):
    fire = frame.fire()
    assert grids["temperature"].gridClass == grids["soot"].gridClass == "fog volume"
    assert np.array_equal(dense(grids["temperature"], fire.grid), fire.temperature)
    assert 20 < grids["temperature"].activeVoxelCount() == np.count_nonzero(fire.temperature > 293.2) < 500


def test_velocity_fills_the_liquid_only_if_the_bake_asked_for_vdb(tmp_path):
    scene = layers([]) | {"fluids": layers([])["fluids"][:1], "obstacles": []}
    scene["domain"] |= {"resolution": 16, "walls": {"all": "open"}, "ambient": "vacuum", "gravity": [0, 0, 0]}
    scene["fluids"][0]["velocity"] = [0.5, -1, 0]
    for formats in (["vdb"], []):
        with glug.Simulation(scene | {"output": {"formats": formats}}) as simulation, simulation.frame() as frame:
            frame.write_vdb(tmp_path / "a.vdb", level_sets=False, fire=False)
            cells = frame.level_set()
        (grid,), _ = openvdb.readAll(str(tmp_path / "a.vdb"))
        moves = np.isclose(dense(grid, cells.grid), [0.5, -1, 0], atol=0.01).all(3)
        assert moves[:, :, 8].all()
        assert moves[cells.distances < 0].all() == bool(formats)


def test_blender_loads_it_as_a_volume_in_the_scenes_place(bake):
    data = bpy.data.volumes.new("frame")
    data.filepath = str(bake / "frame_0001.vdb")
    assert data.grids.load(), data.grids.error_message
    assert all(grid.load() for grid in data.grids)
    assert (data.grids["water"].data_type, data.grids["velocity"].data_type) == ("FLOAT", "VECTOR_FLOAT")
    thing = bpy.data.objects.new("frame", data)
    bpy.context.scene.collection.objects.link(thing)
    corners = np.array(thing.evaluated_get(bpy.context.evaluated_depsgraph_get()).bound_box)
    # Blender bounds the voxels of whole leaves, and the band takes one leaf beyond each side of the domain.
    assert corners.min(0) == pytest.approx(np.subtract([-0.1, 0.3, 1], 0.075), abs=1e-6)
    assert corners.max(0) == pytest.approx(np.add([0.14, 0.54, 1.32], 0.075), abs=1e-6)


def test_an_export_and_a_live_frame_give_the_bakes_bytes(bake, tmp_path):
    done = command("export", bake, "-o", tmp_path, "--threads", 1)
    assert done.returncode == 0, done.stderr
    names = sorted(file.name for file in bake.glob("*_0001.*"))
    assert {"frame_0001.vdb", "frame_0001.xml", "whitewater_0001.ply"} < set(names)
    assert all((tmp_path / name).read_bytes() == (bake / name).read_bytes() for name in names)
    assert (bake / "live.vdb").read_bytes() == (bake / "frame_0001.vdb").read_bytes()
