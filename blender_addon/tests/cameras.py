"""Cameras and lights for small Cycles frames."""

import math

import bpy
import numpy as np

from scenes import box, link, read_image

SIZE = 48


def render(frame, samples=16):
    """Gives linear pixels."""
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", samples, False
    scene.render.resolution_x = scene.render.resolution_y = SIZE
    scene.render.image_settings.file_format, scene.render.filepath = "OPEN_EXR", f"{bpy.app.tempdir}frame.exr"
    if bpy.app.version >= (5, 0):
        scene.cycles.volume_biased = True
    scene.frame_set(frame)
    bpy.ops.render.render(write_still=True)
    return read_image(scene.render.filepath)


def look(at, tilt, width):
    """A parallel view, tilted from straight down toward +y."""
    camera = bpy.context.scene.camera = link("Camera", bpy.data.cameras.new("Camera"))
    camera.data.type, camera.data.ortho_scale, camera.rotation_euler.x = "ORTHO", width, tilt
    camera.location = np.array(at) + 3 * np.array([0, -math.sin(tilt), math.cos(tilt)])


def glowing(owner):
    """Gives the node that makes a material or a world glow."""
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    nodes = owner.node_tree.nodes
    glow = nodes.new("ShaderNodeEmission")
    output = next(node for node in nodes if node.type.startswith("OUTPUT"))
    owner.node_tree.links.new(glow.outputs[0], output.inputs["Surface"])
    return glow


def white_sky():
    bpy.context.scene.world = bpy.data.worlds.new("Sky")
    glowing(bpy.context.scene.world).inputs["Color"].default_value = 1, 1, 1, 1


def glowing_box(low, high):
    lamp = box("Lamp", low, high)
    lamp.data.materials.append(bpy.data.materials.new("Lamp"))
    glowing(lamp.data.materials[0]).inputs["Color"].default_value = 1, 1, 1, 1
    return lamp
