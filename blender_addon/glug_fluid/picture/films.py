"""The shader of a soap film: a faint mirror in interference colours, which lets the rest through unbent.

Its two sheets lie thousands of times further apart than its real faces, so they must not refract. The one by which a
ray enters stands for the whole film, and the one by which it leaves does nothing.
"""

from math import pi, tau
from typing import Any

import numpy as np
from numpy.typing import NDArray

import glug

from .nodes import (
    WHITE,
    add_node,
    attribute,
    is_lighting,
    knob,
    math,
    mix_colors,
    mix_shaders,
    smooth_normal,
    vector_math,
)

THICKNESS = "thickness"
"""A mesh attribute, in metres."""

BORDER = "glug_border"
"""A mesh attribute: the distance to a film's edge in cells, up to 1."""

BANDS = ((610, 26), (545, 27), (455, 21))
"""The wavelengths that red, green and blue stand for: a mean and a standard deviation, nm."""


def border_distances(sheet: glug.Interface, cell_size: float) -> NDArray[np.float32]:
    """For each vertex. A sheet's border is made of the edges that only one triangle has."""
    distances = np.ones(len(sheet.positions), np.float32)
    corners = sheet.triangles.astype(np.int64)
    starts, ends = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    is_single = ~np.isin(starts << 32 | ends, ends << 32 | starts)
    distances[starts[is_single]] = 0
    lengths = np.linalg.norm(sheet.positions[starts] - sheet.positions[ends], axis=1) / cell_size
    for _ in range(2):
        np.minimum.at(distances, ends, distances[starts] + lengths)
    return distances


def film_shader(tree: Any, outer_ior: float, size: float, *, is_lone: bool) -> Any:
    """`size` is the domain's longest side in metres. A lone sheet is the whole film from either side."""
    normal = smooth_normal(tree)
    reflected = _reflectance(tree, normal, _swirled_thickness(tree, size), outer_ior)
    # Only a ray's first reflection is brightened, or a foam would multiply light without end.
    is_first = math(tree, "LESS_THAN", add_node(tree, "LightPath").outputs["Glossy Depth"], 0.5)
    shine = math(tree, "POWER", knob(tree, "Shine", 2.5), is_first)
    brightened = vector_math(tree, "MINIMUM", vector_math(tree, "MULTIPLY", reflected, shine), WHITE[:3])
    mirror = add_node(tree, "BsdfAnisotropic", {"Color": brightened, "Roughness": 0.0, "Normal": normal})
    passing = add_node(tree, "BsdfTransparent", {"Color": mix_colors(tree, 1.0, WHITE, reflected, "SUBTRACT")})
    film = add_node(tree, "AddShader", {0: mirror.outputs[0], 1: passing.outputs[0]}).outputs[0]
    # Where films meet, liquid gathers in a Plateau border, which scatters light. These outline a foam's bubbles.
    border = add_node(tree, "MapRange", {0: attribute(tree, BORDER), 2: knob(tree, "Border", 0.16), 3: 0.7, 4: 0.0})
    sides = (add_node(tree, side, {"Color": WHITE}).outputs[0] for side in ("BsdfDiffuse", "BsdfTranslucent"))
    film = mix_shaders(tree, border.outputs[0], film, mix_shaders(tree, 0.4, *sides))
    is_idle = is_lighting(tree)
    if not is_lone:
        is_idle = math(tree, "MAXIMUM", is_idle, add_node(tree, "NewGeometry").outputs["Backfacing"])
    return mix_shaders(tree, is_idle, film, add_node(tree, "BsdfTransparent", {"Color": WHITE}).outputs[0])


def _swirled_thickness(tree: Any, size: float) -> Any:
    """In nm. The eddies of a real film are far finer than a cell, so drifting noise stands in for them."""
    frame = add_node(tree, "Attribute", attribute_type="VIEW_LAYER", attribute_name="frame_current").outputs["Fac"]
    drift = vector_math(tree, "MULTIPLY", frame, (0.012, 0.007, -0.009))
    place = vector_math(tree, "MULTIPLY_ADD", add_node(tree, "TexCoord").outputs["Object"], [2 / size] * 3, drift)
    noise = add_node(tree, "TexNoise", {"Vector": place, "Scale": 2.0, "Detail": 1.0, "Distortion": 1.5})
    swirl = math(tree, "MULTIPLY", math(tree, "SUBTRACT", noise.outputs[0], 0.5), knob(tree, "Swirl", 1.0))
    return math(tree, "MULTIPLY", attribute(tree, THICKNESS), math(tree, "MULTIPLY_ADD", swirl, 1e9, 1e9))


def _reflectance(tree: Any, normal: Any, thickness: Any, outer_ior: float) -> Any:
    """Airy's R = F s / (1 + F s), with F = 4 r / (1 - r)² for one face's reflectance r, and s = sin²(π path / λ).

    The path difference is 2 h √(n² - n₀² sin²θ). Averaged over a band of wavelengths, the fringes fade as it grows.
    """
    ior = knob(tree, "Film IOR", 1.33)
    incoming = add_node(tree, "NewGeometry").outputs["Incoming"]
    cosine = add_node(tree, "VectorMath", {0: normal, 1: incoming}, operation="DOT_PRODUCT").outputs["Value"]
    across = math(tree, "MULTIPLY_ADD", math(tree, "MULTIPLY", cosine, cosine), outer_ior**2, -(outer_ior**2))
    slant = math(tree, "SQRT", math(tree, "MULTIPLY_ADD", ior, ior, across))
    path = math(tree, "MULTIPLY", math(tree, "MULTIPLY", thickness, 2.0), slant)
    squared = math(tree, "MULTIPLY", path, path)

    # Cycles' Fresnel node inverts the index on a back face.
    side = math(tree, "MULTIPLY_ADD", add_node(tree, "NewGeometry").outputs["Backfacing"], -2.0, 1.0)
    relative = math(tree, "POWER", math(tree, "DIVIDE", ior, outer_ior), side)
    face = math(tree, "MINIMUM", add_node(tree, "Fresnel", {"IOR": relative, "Normal": normal}).outputs[0], 0.99)
    finesse = math(
        tree, "DIVIDE", math(tree, "MULTIPLY", face, 4.0), math(tree, "POWER", math(tree, "SUBTRACT", 1.0, face), 2.0)
    )

    fading = [
        math(tree, "EXPONENT", math(tree, "MULTIPLY", squared, -2 * (pi * spread / mean**2) ** 2))
        for mean, spread in BANDS
    ]
    fringes = vector_math(tree, "COSINE", vector_math(tree, "MULTIPLY", path, [tau / mean for mean, _ in BANDS]))
    fringes = vector_math(tree, "MULTIPLY", fringes, add_node(tree, "CombineXYZ", dict(enumerate(fading))).outputs[0])
    strength = vector_math(tree, "MULTIPLY", vector_math(tree, "MULTIPLY_ADD", fringes, [-0.5] * 3, [0.5] * 3), finesse)
    return vector_math(tree, "DIVIDE", strength, vector_math(tree, "ADD", strength, WHITE[:3]))
