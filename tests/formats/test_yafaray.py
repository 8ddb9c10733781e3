"""YafaRay scenes, held to the rules of its version 3 loader."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

import glug
from shots import ODD_NAME, layers, sphere


@pytest.fixture(scope="module")
def simulation():
    with glug.Simulation(layers([])) as simulation:
        yield simulation


def export(simulation, folder, **settings):
    simulation.export(folder, formats=["obj", "yafaray"], yafaray=settings)
    return ElementTree.parse(folder / "frame_0000.xml").getroot()


def numbers(element, keys="xyz"):
    return np.array([float(element.get(key)) for key in keys])


def meshes(root):
    """Each mesh's material, points, normals and faces, under the material's name."""
    materials, found = {}, {}
    for block in root:
        if block.tag == "material":
            materials[block.get("name")] = block
        elif block.tag == "mesh":
            order = ["p", "n"] * int(block.get("vertices")) + ["set_material"] + ["f"] * int(block.get("faces"))
            assert [child.tag for child in block] == order
            name = block.find("set_material").get("sval")
            points, normals = (np.array([numbers(child) for child in block.iter(tag)]) for tag in "pn")
            faces = np.array([numbers(child, "abc") for child in block.iter("f")], int)
            found[name] = materials[name], points, normals, faces
    return found


def picture_places(root, points):
    """Where the camera shows points, from -1 to 1 across the width and the height."""
    camera = root.find("camera")
    eye, target, above = (numbers(camera.find(key)) for key in ("from", "to", "up"))
    ahead = (target - eye) / np.linalg.norm(target - eye)
    right = np.cross(ahead, above - eye)
    right /= np.linalg.norm(right)
    x, y, depth = (np.array(points) - eye).dot(np.transpose([right, np.cross(right, ahead), ahead])).T
    aspect = int(camera.find("resx").get("ival")) / int(camera.find("resy").get("ival"))
    assert (depth > 0).all()
    return 2 * float(camera.find("focal").get("fval")) * np.transpose([x / depth, aspect * y / depth])


def test_each_interface_is_glass_that_faces_the_lower_index(simulation, tmp_path):
    found = meshes(export(simulation, tmp_path))
    sheets = [sheet for sheet in simulation.meshes() if sheet.kind != "obstacle" or sheet.ior != 1]
    assert {sheet.ior < 1 for sheet in sheets} == {False, True}
    for sheet in sheets:
        material, points, normals, faces = found[sheet.name]
        sign = -1 if sheet.ior < 1 else 1
        assert material.find("type").get("sval") == "glass"
        assert float(material.find("IOR").get("fval")) == pytest.approx(sheet.ior**sign)
        assert np.allclose(points, sheet.positions, rtol=0, atol=1e-6)
        assert np.allclose(normals, sign * sheet.normals, rtol=0, atol=1e-4)
        assert np.array_equal(faces, sheet.triangles[:, [0, 1, 2] if sign > 0 else [0, 2, 1]])

    wine = {sheet.front.material: found[sheet.name][0] for sheet in sheets if sheet.behind.material == ODD_NAME}
    assert numbers(wine["air"].find("absorption"), "rgb") == pytest.approx([0.64, 0.04, 0.09])
    assert numbers(wine["glass & <co>"].find("filter_color"), "rgb") == pytest.approx([0.8, 0.2, 0.3])
    assert numbers(found["ball-air"][0].find("color"), "rgb") == pytest.approx([0.9, 0.4, 0.1])


def test_names_stay_text_and_the_obj_files_do_not_change(simulation, tmp_path):
    export(simulation, tmp_path / "with")
    simulation.export(tmp_path / "without", formats=["obj"])
    for file in (tmp_path / "without").glob("*_0000.*"):
        assert file.read_bytes() == (tmp_path / "with" / file.name).read_bytes()
    names = [sheet["name"] for sheet in json.loads((tmp_path / "with/frame_0000.json").read_bytes())["interfaces"]]
    assert any(name.startswith("r&d_<\"wine\">_$x_'y'_水") for name in names)
    for suffix, keyword in (("obj", "o "), ("obj", "usemtl "), ("mtl", "newmtl ")):
        lines = (tmp_path / f"with/frame_0000.{suffix}").read_text("utf-8").splitlines()
        assert [line.removeprefix(keyword) for line in lines if line.startswith(keyword)] == names


@pytest.mark.parametrize("size", [[640, 360], [200, 500]])
@pytest.mark.parametrize(("high", "up"), [([2, 1, 1.5], 2), ([0.01, 0.03, 0.01], 1), ([1, 0.125, 1], 2)])
def test_the_camera_frames_the_domain_upright(high, up, size, tmp_path):
    domain = {"min": [0, 0, 0], "max": high, "resolution": 8, "gravity": (-9.81 * np.eye(3)[up]).tolist()}
    with glug.Simulation({"version": 1, "domain": domain}) as simulation:
        root, grid = export(simulation, tmp_path, size=size), simulation.description.grid
    extent = np.multiply(grid.size, grid.cell_size)
    assert 0.8 < np.abs(picture_places(root, np.array(list(np.ndindex(2, 2, 2))) * extent)).max() < 1
    x, y = picture_places(root, [extent * (0.5 + 0.5 * np.eye(3)[up])])[0]
    assert abs(x) < 1e-9 < y
    assert [int(root.find(f"render/{key}").get("ival")) for key in ("width", "height")] == size


def test_the_users_camera_and_lights_replace_ours(simulation, tmp_path):
    camera = {"from": [1, 0.42, 1.1], "to": [0, 0.42, 1.1], "fov": 90}
    lights = [{"kind": kind, "from": [0.02, 0.42, 3.16], "brightness": 0.5} for kind in ("point", "area")]
    root = export(simulation, tmp_path, camera=camera, lights=lights, floor=False)
    assert picture_places(root, [[0, 1.42, 1.1]])[0] == pytest.approx([1, 0])
    assert not any("floor" in name for name in meshes(root))
    point, area = root.iter("light")
    assert float(point.find("power").get("fval")) == pytest.approx(0.5 * 2**2)
    corner, first, second = (numbers(area.find(key)) for key in ("corner", "point1", "point2"))
    assert np.cross(first - corner, second - corner) == pytest.approx([0, 0, -1])
    with pytest.raises(glug.InputError, match=r"output\.yafaray\.camera\.up"):
        export(simulation, tmp_path / "bad", camera=camera | {"up": [2, 0, 0]})


def test_milk_and_mercury_are_opaque(tmp_path):
    fluids = [
        {"material": name, "shape": sphere([x, 0.5, 0.5], 0.2)} for name, x in (("milk", 0.25), ("mercury", 0.75))
    ]
    scene = {"version": 1, "domain": {"min": [0, 0, 0], "max": [1, 1, 1], "resolution": 16}, "fluids": fluids}
    with glug.Simulation(scene) as simulation:
        found = {name.split("_")[0]: mesh[0] for name, mesh in meshes(export(simulation, tmp_path)).items()}
    assert found["milk"].find("type").get("sval") == found["mercury"].find("type").get("sval") == "shinydiffusemat"
    assert found["milk"].find("color") is not None
    assert found["mercury"].find("mirror_color") is not None
