"""Scenes with soap films, and what theory says of them."""

import math
import tomllib

import numpy as np

from cases import Result
from playing import ROOT, Body, Moment, play
from scenes import WEIGHTLESS, Table, ball, disc, fluid, plane, rectangle, space

SOAP_TENSION = 0.025
CONTROLS = ["auto", "global", "regional", "selfish", "benevolent", "off"]


def soapy(lifetime: float = 1e6) -> Table:
    """The keys of a scene whose air has films, each as one sheet."""
    return {"films": [{"within": "air", "lifetime": lifetime}], "output": {"film": "none"}}


def bubbles(moment: Moment) -> dict[int, Body]:
    """Each region of air but the largest, by its number."""
    regions = sorted((region for region in moment.frame.regions() if region.material == "air"), key=lambda r: r.volume)
    return {region.number: moment.region(region.number) for region in regions[:-1]}


def pressure_jump(radius: float, dimensions: int, cells: int = 8) -> Result:
    """Inside a soap bubble of `cells` in a radius: 2 sigma / R for each direction in which it curves."""
    side = 3 * radius
    keys = {"gravity": WEIGHTLESS, **soapy()}
    if dimensions == 2:
        scene = plane(side, side, 3 * cells, 0.02, 1, fluids=[fluid("air", disc(side / 2, side / 2, radius))], **keys)
    else:
        scene = space([side] * 3, 3 * cells, 0.02, 1, fluids=[fluid("air", ball([side / 2] * 3, radius))], **keys)
    inside, outside = sorted(play(scene)[-1].frame.regions(), key=lambda region: region.volume)
    return Result(inside.pressure - outside.pressure, 2 * SOAP_TENSION * (dimensions - 1) / radius)


def double_bubble() -> tuple[Result, Result, Result]:
    """Two rectangles relax to caps of radii R and 1.5 R at 120°. Their heights, and the length of the shared film."""
    radius, height = 0.02, 0.05
    small, large = (area * radius**2 / height for area in (_cap_area(1, 1.5), _cap_area(1.5, 1)))
    shapes = [rectangle(0.05 - small, 0.025, 0.05, 0.075), rectangle(0.05, 0.025, 0.05 + large, 0.075)]
    keys = {"gravity": WEIGHTLESS, "materials": {"air": {"viscosity": 0.002}}, **soapy()}
    last = play(plane(0.14, 0.1, 84, 0.6, 2, fluids=[fluid("air", shape) for shape in shapes], **keys))[-1]
    (first, one), (second, other) = bubbles(last).items()
    shared = next(contact for contact in last.frame.contacts() if set(contact.between) == {first, second})
    junction = math.sqrt(3) / 2 * 1.5 / math.sqrt(1 + 1.5**2 - 1.5)
    return (
        Result(float(np.ptp(one.points[:, 2])), 2 * radius),
        Result(float(np.ptp(other.points[:, 2])), 3 * radius),
        Result(shared.area / last.cell, 2 * 3 * radius * math.asin(junction / 3)),
    )


def _cap_area(own: float, other: float) -> float:
    """Of one side of a planar double bubble, from the radii of both outer arcs."""
    distance = math.sqrt(own**2 + other**2 - own * other)
    half_chord = math.sqrt(3) / 2 * own * other / distance
    angle = math.acos((distance**2 + own**2 - other**2) / (2 * distance * own))
    film = own * other / (other - own)
    bulge = math.asin(half_chord / film)
    segments = [(own, math.pi - angle), (film, bulge)]
    return sum(radius**2 * (half - math.sin(half) * math.cos(half)) for radius, half in segments)


def through_flow(control: str, frames: int) -> list[Moment]:
    """examples/through_flow.toml under one control."""
    scene = tomllib.loads((ROOT / "examples" / "through_flow.toml").read_text("utf-8"))
    scene["time"]["frames"] = frames
    return play(scene | {"solver": {"volume_control": control}})


def volume_error(moment: Moment, material: str) -> float:
    """How far a material is from start + emitted - drained, as a share of that."""
    account = moment.volumes[material]
    return account.present / (account.start + account.emitted - account.drained) - 1
