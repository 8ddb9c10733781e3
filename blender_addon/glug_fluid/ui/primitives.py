"""The objects that ready-made shots are built of."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import bmesh
import bpy
from mathutils import Matrix

from ..bake.space import Array, metres_in_unit

Profile = Sequence[tuple[float, float]]

TUMBLER: Profile = [
    (0, 0),
    (0.028, 0),
    (0.032, 0.004),
    (0.04, 0.092),
    (0.0362, 0.092),
    (0.029, 0.016),
    (0.024, 0.011),
    (0, 0.011),
]
"""A drinking glass's profile from the middle of its foot: radius and height, m."""


def add_object(context: Any, name: str, shape: Any) -> Any:
    thing = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    shape.to_mesh(thing.data)
    shape.free()
    context.collection.objects.link(thing)
    return thing


def in_fixed_order(shape: Any) -> Any:
    """A bevel orders its faces differently in each run. Its points still vary in their last digit."""
    ordered = bmesh.new()
    points = {at: ordered.verts.new(at) for at in sorted({tuple(point.co) for point in shape.verts})}
    rings = ([tuple(point.co) for point in face.verts] for face in shape.faces)
    for ring in sorted(ring[ring.index(min(ring)) :] + ring[: ring.index(min(ring))] for ring in rings):
        ordered.faces.new([points[at] for at in ring])
    shape.free()
    return ordered


def add_domain(context: Any, low: Array, high: Array) -> Any:
    shape = bmesh.new()
    bmesh.ops.create_cube(shape, size=1, matrix=Matrix.Diagonal((*(high - low), 1)))
    domain = add_object(context, "Glug Domain", shape)
    domain.location = (low + high) / 2
    domain.glug.role = "DOMAIN"
    domain.glug.domain.walls.z_max = "open"
    return domain


def add_material(domain: Any, preset: str) -> Any:
    material = domain.glug.materials.add()
    material.name = material.preset = preset
    return material


def add_vessel(context: Any, name: str, profile: Profile) -> Any:
    """It stands on the 3D cursor."""
    shape, unit = bmesh.new(), metres_in_unit(context.scene)
    points = [shape.verts.new((radius / unit, 0, height / unit)) for radius, height in profile]
    edges = [shape.edges.new(pair) for pair in itertools.pairwise(points)]
    bmesh.ops.spin(shape, geom=points + edges, axis=(0, 0, 1), angle=math.tau, steps=96)
    bmesh.ops.remove_doubles(shape, verts=shape.verts, dist=1e-5 / unit)
    bmesh.ops.recalc_face_normals(shape, faces=shape.faces)
    rings = [edge for edge in shape.edges if abs(edge.verts[0].co.z - edge.verts[1].co.z) < 1e-6 / unit]
    rings = [edge for edge in rings if edge.calc_face_angle(0) > 0.2]
    bmesh.ops.bevel(shape, geom=rings, offset=0.0016 / unit, segments=5, profile=0.5, affect="EDGES")
    vessel = add_object(context, name, in_fixed_order(shape))
    vessel.data.shade_smooth()
    vessel.location = context.scene.cursor.location
    return vessel
