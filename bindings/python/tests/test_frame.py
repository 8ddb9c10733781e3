"""What a frame tells of films, whitewater, fire and each material's surface, live and from a cache."""

import numpy as np
import pytest

import glug


def disc(x, z, radius):
    return {"cylinder": {"from": [x, -1, z], "to": [x, 1, z], "radius": radius}}


def slab(width, cells, **rest):
    """A square 2-D scene."""
    domain = {"min": [0, 0, 0], "max": [width, width / cells, width], "resolution": cells}
    return {"version": 1, "domain": domain, "time": {"frames": 1, "speed": 0.01}, "output": {"formats": ["ply"]}} | rest


def both_frames(scene, folder):
    with glug.Simulation(scene) as simulation:
        last = simulation.bake(folder).frame
        return simulation.frame(), glug.Cache(folder).frame(last)


def vertices(path):
    header, body = path.read_bytes().split(b"end_header\n", 1)
    count, *lines = header.decode().split("element vertex ")[1].split("element")[0].splitlines()
    columns = [(name, {"float": "<f4", "uchar": "u1"}[kind]) for _, kind, name in map(str.split, lines)]
    return np.frombuffer(body, columns, int(count))


def test_the_graph_and_the_film_of_a_bubble_over_a_pool(tmp_path):
    pool = {"material": "water", "shape": {"box": {"min": [-1, -1, -1], "max": [1, 1, 0.021]}}}
    scene = slab(
        0.1, 50, films=[{"within": "air"}], fluids=[pool, {"material": "air", "shape": disc(0.05, 0.06, 0.02)}]
    )
    live, read = both_frames(scene, tmp_path)
    assert (live.regions(), live.contacts()) == (read.regions(), read.contacts())
    bubble, water, air = sorted(read.regions(), key=lambda region: region.volume)
    assert [bubble.volume, bubble.target_volume] == pytest.approx([np.pi * 0.02**2 * 0.002] * 2, rel=0.01)
    assert [bubble.area, water.area] == pytest.approx([2 * np.pi * 0.02 * 0.002, 0.1 * 0.002], rel=0.01)
    surface, film = sorted(read.contacts(), key=lambda contact: contact.film_thickness)
    assert (set(surface.between), surface.film_thickness) == ({water.number, air.number}, 0)
    assert (set(film.between), film.area) == ({bubble.number, air.number}, pytest.approx(bubble.area))

    meshes = read.meshes()
    faces = [mesh for mesh in meshes if mesh.thickness is not None]
    assert [mesh.front for mesh in faces] == [glug.Side("soap", None)] * 2
    assert faces[0].thickness.mean() == pytest.approx(film.film_thickness, rel=0.02)
    assert glug.describe(scene).materials[-1].name == "soap"
    expected = [np.zeros(len(mesh.positions)) if mesh.thickness is None else mesh.thickness for mesh in meshes]
    assert np.array_equal(vertices(tmp_path / "frame_0001.ply")["thickness"], np.concatenate(expected))
    assert (read.fire(), len(read.whitewater())) == (None, 0)
    assert not list(tmp_path.glob("whitewater*"))


def test_a_materials_level_set_ignores_other_interfaces():
    fluids = [{"material": "water", "shape": disc(0.3, 0.5, 0.2)}, {"material": "honey", "shape": disc(0.75, 0.5, 0.2)}]
    block = {"shape": {"box": {"min": [-1, -1, -1], "max": [1, 1, 0.403]}}}
    x, z = (np.mgrid[:50, :50] + 0.5) / 50
    exact = np.hypot(x - 0.3, z - 0.5) - 0.2
    with glug.Simulation(slab(1, 50, fluids=fluids)) as simulation:
        found = simulation.level_set("water").distances[:, 0]
    assert found.clip(-0.06, 0.06) == pytest.approx(exact.clip(-0.06, 0.06), abs=0.3 * 0.02)
    with glug.Simulation(slab(1, 50, fluids=fluids, obstacles=[block])) as simulation:
        found = simulation.level_set("water", closed=True).distances[:, 0]
    assert found[15, 17:21] == pytest.approx(0.403 - z[15, 17:21], abs=1e-4)
    assert found.min() == pytest.approx(-0.01), "half the slab"


def test_whitewater_is_the_same_live_cached_and_in_its_file(tmp_path):
    column = {"material": "water", "shape": {"box": {"min": [-1, -1, -1], "max": [0.7, 1, 1.4]}}}
    scene = slab(2, 40, fluids=[column], whitewater={"enabled": True, "amount": 5}, time={"frames": 3, "speed": 12})
    live, read = (frame.whitewater() for frame in both_frames(scene, tmp_path))
    rows = vertices(tmp_path / "whitewater_0003.ply")
    assert len(read) > 10
    assert ((read.positions >= 0) & (read.positions <= [2, 0.05, 2])).all()
    assert ((read.radii > 0) & (read.radii < 0.05)).all()
    assert 0.5 < np.abs(read.velocities).max() < 30
    for field, columns in (("positions", "x y z"), ("velocities", "vx vy vz"), ("radii", "radius"), ("kinds", "kind")):
        assert np.array_equal(getattr(live, field), getattr(read, field))
        assert np.array_equal(getattr(read, field), np.squeeze([rows[name] for name in columns.split()]).T)


def test_fire_is_where_the_heater_is(tmp_path):
    scene = slab(
        1, 40, heaters=[{"shape": disc(0.2, 0.6, 0.1), "temperature": 1234}], fire={"ambient_temperature": 280}
    )
    live, read = (frame.fire() for frame in both_frames(scene, tmp_path))
    assert np.array_equal(live.temperature, read.temperature)
    assert read.temperature.shape == read.soot.shape == read.grid.size
    assert read.temperature[8, 0, 24] == pytest.approx(1234, abs=0.5)
    assert read.temperature[24, 0, 8] == 280
    assert not read.soot.any()


@pytest.mark.parametrize(("resolution", "every"), [(40, 1), (90, 2)])
def test_a_preview_encloses_each_material(pool, resolution, every):
    centre, radius = np.array([0.2, 0.1, 0.2]), 0.07
    pool["domain"]["resolution"] = resolution
    pool["fluids"].append({"material": "milk", "shape": {"sphere": {"center": centre, "radius": radius}}})
    with glug.Simulation(pool) as simulation, simulation.frame() as frame:
        water, milk = frame.preview()
    assert [(it.behind.material, it.front.material) for it in (water, milk)] == [("water", "air"), ("milk", "air")]
    for sheet, volume in (water, 0.4 * 0.2 * 0.11), (milk, 4 / 3 * np.pi * radius**3):
        corners = sheet.positions[sheet.triangles].astype(float)
        assert np.linalg.det(corners).sum() / 6 == pytest.approx(volume, rel=0.03)
    outward = milk.positions - centre
    assert np.linalg.norm(outward, axis=1) == pytest.approx(radius, abs=0.1 * every * 0.4 / resolution)
    assert ((outward * milk.normals).sum(axis=1) > 0.95 * radius).all()
    # Surface nets have 1.5 vertices for each cell's area of a sphere.
    assert len(milk.positions) == pytest.approx(6 * np.pi * (radius * resolution / 0.4 / every) ** 2, rel=0.1)


def ball_in_a_room(edge):
    ball = {"material": "water", "shape": {"sphere": {"center": [0.3, 0.4, 0.5], "radius": 0.1}}}
    domain = {"min": [0, 0, 0], "max": [edge] * 3, "cell_size": 0.01}
    return {"version": 1, "domain": domain, "time": {"frames": 1}, "fluids": [ball], "output": {"formats": ["ply"]}}


def test_a_window_holds_what_the_whole_domain_has_there(tmp_path):
    for frame in both_frames(ball_in_a_room(1), tmp_path):
        window = frame.cells_around("water")
        assert window[:2] == (range(16, 44), range(26, 54))
        whole, part = frame.level_set(), frame.level_set(window=window)
        for name in "distances", "materials", "regions":
            assert np.array_equal(getattr(part, name), getattr(whole, name)[np.ix_(*window)])
        assert (part.distances < 0).sum() == (whole.distances < 0).sum() > 4000
        assert part.grid.origin == pytest.approx([0.01 * span.start for span in window])
        assert frame.cells_around("air") == (range(100),) * 3


def test_a_larger_domain_keeps_its_cell_size_and_its_detail():
    found = []
    for edge in 1, 3:
        with glug.Simulation(ball_in_a_room(edge)) as simulation, simulation.frame() as frame:
            assert simulation.description.grid.size == (100 * edge,) * 3
            found.append(frame.level_set(window=frame.cells_around()).distances)
    assert np.array_equal(*found)


def test_the_estimate_of_memory_follows_the_liquid():
    small, large = (glug.describe(ball_in_a_room(edge)).memory for edge in (1, 4))
    assert large < 2 * small


@pytest.mark.parametrize("window", [(range(4), range(4)), (range(0), range(4), range(4)), (range(99),) * 3, (1, 2, 3)])
def test_a_bad_window_is_refused(window, pool):
    with glug.Simulation(pool) as simulation, pytest.raises(glug.InputError, match="window"):
        simulation.frame().level_set(window=window)


def test_there_is_no_window_around_nothing(pool):
    with glug.Simulation(pool | {"fluids": []}) as simulation:
        assert simulation.frame().cells_around() is None
