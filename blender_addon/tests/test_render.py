"""Materials, small Cycles frames that are checked against optics, and the quick setup."""

import math

import bmesh
import bpy
import numpy as np
import pytest

from cameras import SIZE, glowing, glowing_box, look, render, white_sky
from layouts import draw_panels
from scenes import box, domain, link, material_names, points, pool, read_image, reopen, save, surface, tank, volume


def colourless(*names):
    for name in names:
        bpy.ops.glug.add_entry(section="materials")
        material = domain().glug.materials[-1]
        material.name = material.preset = name
        material.use_color, material.color = True, (1, 1, 1)


def fresnel(angle, first, second):
    """The share that passes, and its angle."""
    bent = math.asin(first / second * math.sin(angle))
    ratios = math.sin(angle - bent) / math.sin(angle + bent), math.tan(angle - bent) / math.tan(angle + bent)
    return 1 - (ratios[0] ** 2 + ratios[1] ** 2) / 2, bent


def test_a_ray_through_oil_water_and_glass_obeys_snell_and_fresnel():
    dish = tank(1)
    dish.scale.y, dish.glug.domain.resolution = 2, 24
    colourless("water", "olive_oil")
    box("Glass", (-0.1, -0.1, -0.04), (0.9, 0.9, 0.06), "OBSTACLE").glug.obstacle.use_ior = True
    box("Water", (-0.2, -0.2, -0.2), (1, 1, 0.21), "FLUID")
    box("Oil", (-0.1, -0.1, 0.21), (0.9, 0.9, 0.3), "FLUID").glug.fluid.material = "olive_oil"
    bpy.ops.glug.bake()
    bpy.ops.glug.raise_bounces()

    tilt = angle = math.radians(50)
    index, shift, passing = 1.0, 0.0, 1.0
    for next_index, thickness in ((1.47, 0.09), (1.333, 0.15), (1.5, 0.1), (1.0, 0.01)):
        share, angle = fresnel(angle, index, next_index)
        index, shift, passing = next_index, shift + thickness * math.tan(angle), passing * share
    # If the ray through the middle of the picture bends as it should, it lands on the lamp's edge.
    glowing_box((-1, 0.3 + shift, -0.0501), (2, 2, -0.05))
    look((0.4, 0.3, 0.3), tilt, 0.06)
    rows = render(1, 32).mean(axis=(1, 2))
    lit = rows[-10:].mean()
    assert (rows < lit / 2).sum() == pytest.approx(SIZE / 2, abs=1), "a row is 2 mm; unbent, it would be 90 rows off"
    assert lit == pytest.approx(passing, abs=0.02), "a gap of air between water and glass would cost 0.08"


@pytest.mark.parametrize("floor", ["domain", "obstacle"])
def test_colour_deepens_with_depth_by_beers_law(floor):
    tank(1)
    box("Thin", (0.05, 0.05, -0.1), (0.35, 0.35, 0.16), "FLUID").glug.fluid.material = "olive_oil"
    box("Thick", (0.45, 0.05, -0.1), (0.75, 0.35, 0.31), "FLUID").glug.fluid.material = "olive_oil"
    bottom = 0.06 if floor == "obstacle" else 0
    glowing_box((-1, -1, -0.2), (2, 2, bottom)).glug.role = "OBSTACLE" if bottom else "NONE"
    bpy.ops.glug.bake()
    look((0.4, 0.2, 0.4), 0, 0.8)
    pixels = render(1, 32)
    depth = bpy.data.node_groups["Glug olive_oil"].nodes["Depth"].outputs[0].default_value
    for column, top in ((12, 0.16), (36, 0.31)):
        red, _, blue = pixels[21:27, column - 3 : column + 3].mean(axis=(0, 1))
        assert math.log(blue / red) == pytest.approx(math.log(0.12 / 0.8) * (top - bottom) / depth, rel=0.08)


def test_a_liquid_one_cell_thick_shows_its_colour():
    slab = tank(1)
    slab.scale.z, slab.glug.domain.resolution = slab.scale.z / 100, 128
    box("Oil", (-1, -1, -1), (0.4, 1, 1), "FLUID").glug.fluid.material = "olive_oil"
    glowing_box((-1, -1, -0.2), (2, 2, 0))
    bpy.ops.glug.bake()
    look((0.4, 0.2, 0.4), 0, 0.8)
    red, _, blue = render(1, 32)[21:27, 9:15].mean(axis=(0, 1))
    assert blue / red < 0.2, "about the oil's own 0.15, or less"


@pytest.mark.parametrize("display", ["FULL", "NONE"])
def test_motion_blur_follows_the_velocity_and_darkens_no_frame(tmp_path, display):
    scene = bpy.context.scene
    scene.use_gravity = False
    tank(4).glug.domain.resolution = 24
    domain().glug.domain.ambient, domain().glug.display = "vacuum", display
    colourless("water")
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3, radius=0.1, location=(0.2, 0.2, 0.2))
    bpy.context.object.glug.role = "FLUID"
    bpy.context.object.glug.fluid.velocity = 2.4, 0, 0
    bpy.ops.glug.bake()
    bpy.ops.glug.raise_bounces()
    white_sky()
    look((0.4, 0.2, 0.4), 0, 0.8)
    scene.render.use_motion_blur, scene.render.motion_blur_shutter = True, 1
    render(1, 1)

    scene.render.filepath = str(tmp_path / "clear_")
    scene.cycles.samples = 16
    bpy.ops.render.render(animation=True)
    for frame in range(1, 5):
        lost = (1 - read_image(tmp_path / f"clear_{frame:04}.exr")).mean() * 0.8**2 / (math.pi * 0.1**2)
        assert abs(lost) < 0.02, "a clear drop under a white sky passes all the light that falls on it"

    glowing(bpy.data.materials["Glug water | vacuum"]).inputs["Color"].default_value = 0, 0, 0, 1
    spreads = []
    for scene.render.use_motion_blur in (False, True):
        shadow = (1 - render(3, 64)).mean(axis=(0, 2))
        x = (np.arange(SIZE) + 0.5) * 0.8 / SIZE
        middle = np.average(x, weights=shadow)
        assert middle == pytest.approx(0.4, abs=0.01)
        spreads.append(np.average((x - middle) ** 2, weights=shadow))
    assert math.sqrt(12 * (spreads[1] - spreads[0])) == pytest.approx(0.1, rel=0.15), "the length of the smear"


def test_milk_scatters_and_mercury_mirrors():
    tank(1)
    box("Milk", (0.05, 0.05, 0.05), (0.35, 0.35, 0.2), "FLUID").glug.fluid.material = "milk"
    box("Mercury", (0.45, 0.05, 0.05), (0.75, 0.35, 0.2), "FLUID").glug.fluid.material = "mercury"
    bpy.ops.glug.bake()
    look((0.4, 0.2, 0.2), math.radians(20), 0.8)
    sun = link("Sun", bpy.data.lights.new("Sun", "SUN"))
    sun.data.energy, sun.rotation_euler.y = math.pi, 0.5
    milk, mercury = render(1)[24, [12, 36]].mean(axis=1)
    assert milk > 0.5
    assert mercury < 0.02
    sun.hide_render = True
    white_sky()
    assert render(1)[24, 36] == pytest.approx([0.78] * 3, abs=0.03)


def test_bubbles_and_droplets_share_their_pairs_material_and_face_outward():
    pool(1)
    box("Bubble", (0.21, 0.21, 0.06), (0.24, 0.24, 0.09), "FLUID").glug.fluid.material = "air"
    box("Drop", (0.51, 0.21, 0.31), (0.54, 0.24, 0.34), "FLUID")
    bpy.ops.glug.bake()
    assert material_names(1) == {"Glug water | air", "Glug floor | water"}
    for middle, outward in (((0.225, 0.225, 0.075), -1), ((0.525, 0.225, 0.325), 1)):
        mesh, offsets = surface().data, points() - middle
        near = [loop for loop in mesh.loops if np.linalg.norm(offsets[loop.vertex_index]) < 0.05]
        assert near
        for loop in near:
            offset = offsets[loop.vertex_index]
            assert outward * np.dot(mesh.corner_normals[loop.index].vector, offset / np.linalg.norm(offset)) > 0.9


def test_a_bubble_that_pokes_out_of_its_liquid_is_no_dark_speck():
    pool(1)
    box("Bubble", (0.21, 0.21, 0.06), (0.24, 0.24, 0.09), "FLUID").glug.fluid.material = "air"
    bpy.ops.glug.bake()
    bpy.ops.glug.raise_bounces()
    white_sky()
    look((0.225, 0.225, 0.3), 0, 0.02)
    mesh = surface(1).data
    for index in np.flatnonzero(np.linalg.norm(points() - (0.225, 0.225, 0.075), axis=1) < 0.05):
        mesh.vertices[index].co.z += 0.225
    red, _, blue = render(1).mean(axis=(0, 1))
    assert red / blue > 0.75, "only the pool beneath may tint it, and not the 3 m from the camera"


def test_edits_to_materials_survive_a_new_bake_and_the_rest_follows_the_settings(tmp_path):
    pool(1)
    box("Oil", (0.2, 0.1, 0.1), (0.5, 0.3, 0.3), "FLUID").glug.fluid.material = "olive_oil"
    bpy.ops.glug.bake()
    bpy.data.materials["Glug water | air"].node_tree.nodes["Interface"].inputs["Roughness"].default_value = 0.25
    bpy.data.node_groups["Glug water"].nodes["Color"].outputs[0].default_value = 1, 0, 0, 1
    surface().material_slots["Glug olive_oil | air"].material = bpy.data.materials.new("Mine")
    colourless("water", "olive_oil")
    domain().glug.materials["water"].use_ior, domain().glug.materials["water"].ior = True, 1.4
    bpy.ops.glug.free()
    save(tmp_path / "edited.blend")
    reopen(tmp_path / "edited.blend")
    bpy.ops.glug.bake()

    assert material_names(1) == {"Glug water | air", "Glug floor | water", "Glug olive_oil | water", "Mine"}
    glass = bpy.data.materials["Glug water | air"].node_tree.nodes["Interface"].inputs
    assert (glass["Roughness"].default_value, glass["IOR"].default_value) == pytest.approx((0.25, 1.4))
    colours = [bpy.data.node_groups[f"Glug {name}"].nodes["Color"].outputs[0] for name in ("water", "olive_oil")]
    assert [tuple(colour.default_value) for colour in colours] == [(1, 0, 0, 1), (1, 1, 1, 1)]


def test_a_liquid_in_a_hidden_container_has_a_surface_all_round():
    pool(2)
    bowl = box("Bowl", (-0.1, -0.1, -0.1), (0.3, 0.5, 0.3), "OBSTACLE")
    bpy.ops.glug.bake()
    assert material_names(1) == {"Glug water | air", "Glug floor | water", "Glug Bowl | water"}
    bowl.hide_render = True
    assert material_names(1) == {"Glug water | air", "Glug floor | water"}
    assert volume() == pytest.approx(0.5 * 0.4 * 0.16, rel=0.01)


def test_raising_the_bounces_is_offered_until_it_is_done():
    pool()
    bpy.context.scene.cycles.glossy_bounces = 100
    assert "glug.raise_bounces" in draw_panels(domain()).operators
    bpy.ops.glug.raise_bounces()
    assert "glug.raise_bounces" not in draw_panels(domain()).operators
    assert bpy.context.scene.cycles.glossy_bounces == 100


def test_quick_setup_drops_a_solid_object_as_water():
    bpy.ops.mesh.primitive_uv_sphere_add(location=(5, 0, 3))
    bpy.ops.glug.quick_setup()
    domain().glug.domain.resolution, bpy.context.scene.frame_end = 20, 7
    bpy.ops.glug.bake()
    assert volume(7) == pytest.approx(4 / 3 * math.pi, rel=0.12)
    assert points(7)[:, 2].mean() == pytest.approx(3 - 9.81 / 2 / 4**2, abs=0.08)
    with pytest.raises(RuntimeError, match='"Glug Domain" is this scene\'s domain already'):
        bpy.ops.glug.quick_setup()


def test_quick_setup_fills_a_vessel_halfway_and_stops():
    bpy.ops.mesh.primitive_cylinder_add(radius=0.5, depth=0.8, end_fill_type="NGON", location=(3, 1, 0))
    cup, shape = bpy.context.object, bmesh.new()
    shape.from_mesh(cup.data)
    bmesh.ops.delete(shape, geom=[face for face in shape.faces if face.normal.z > 0.5], context="FACES_ONLY")
    shape.to_mesh(cup.data)
    bpy.ops.glug.quick_setup()
    assert (cup.glug.role, cup.glug.obstacle.use_ior) == ("OBSTACLE", True)
    spout, frames = bpy.data.objects["Glug Inflow"], 0
    assert (spout.location.xy - cup.location.xy).length + spout.dimensions.x / 2 < 0.5
    while spout.glug.inflow.enabled and frames < 500:
        frames += 1
        bpy.context.scene.frame_set(1 + frames)
    poured = math.pi / 4 * spout.dimensions.x**2 * -spout.glug.inflow.velocity.z * frames / 24
    assert 0.45 < poured / (math.pi * 0.5**2 * 0.8) < 0.65


def test_the_tutorial_ends_in_a_pour_in_a_glass(tmp_path):
    """Its steps, at a lower resolution and for fewer frames."""
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.delete()
    bpy.ops.glug.quick_setup()
    domain().glug.domain.resolution, bpy.context.scene.frame_end = 24, 8
    save(tmp_path / "pour.blend")
    bpy.ops.glug.bake()
    bpy.ops.glug.add_studio()
    assert material_names(8) - {"Glug floor | water"} == {"Glug water | air", "Glug Glass | water", "Glug Glass | air"}
    poured = render(8)
    bpy.ops.glug.free()
    assert 0.1 < np.median(poured) < 2
    assert abs(render(8) - poured).mean() > 0.01
