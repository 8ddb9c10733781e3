"""Experiments on liquid against solids that have a known answer."""

import math

import numpy as np

from cases import Result
from playing import Moment, play
from scenes import G, Table, ball, below, fluid, keyed, plane, rectangle, space, water, without

BALL = 0.02


def dropped_ball(angle: float, speed: float, radii: float, frames: int, **keys: object) -> list[Moment]:
    """A quarter of a ball of 5 cells, between slip walls. Its middle starts a radius above the pool."""
    path = keyed((0, [0, 0, 0]), (1, [0, 0, -speed]))
    level = (radii + 1) * BALL
    body = {"shape": ball([0, 0, level + BALL], BALL), "contact_angle": angle, "translate": path}
    size = [6 * BALL, 6 * BALL, level + 4 * BALL]
    setting = {"walls": {"z_max": "open"}, "obstacles": [body], "fluids": [water(below(level))]}
    return play(space(size, round(5 * size[2] / BALL), radii * BALL / speed, frames, **setting, **keys))


def pinch_off() -> Result:
    """From when the ball's middle is level with the pool until its cavity closes; Duclaux and others (2007)."""
    speed, radii = 2.0, 12

    def is_closed(moment: Moment) -> bool:
        x, y, z = moment.surface().points.T
        above = (radii + 3.5) * BALL - speed * moment.time
        return bool(((np.hypot(x, y) < 0.5 * moment.cell) & (z > above) & (z < radii * BALL)).any())

    closed = next((moment.time for moment in dropped_ball(150, speed, radii, 48) if is_closed(moment)), math.inf)
    return Result(closed - BALL / speed, 2.06 * math.sqrt(BALL / G))


def poiseuille(cells: float, frames: int, offset: float = 0) -> Result:
    """The flow of honey through a level slot 12 cm long between two pools, per metre of depth."""
    cell, viscosity = 0.0025, 19
    floor, gap = 0.01 + offset * cell, cells * cell
    wall: Table = without(rectangle(0.04, -1, 0.16, 0.07), rectangle(-1, floor, 1, floor + gap))
    honey = [fluid("honey", rectangle(-1, -1, 0.1, 0.06)), fluid("honey", below(0.035))]
    keys = {"obstacles": [{"shape": wall, "contact_angle": 90}], "walls": {"z_max": "open"}}
    moments = play(plane(0.2, 0.08, 80, 2, frames, fluids=honey, **keys))
    # The left pool's volume less the right one's.
    first, last = (
        moment.body("honey").volume - sum(moment.volume_above(x, "honey", axis=0) for x in (0.04, 0.16))
        for moment in (moments[frames // 2], moments[-1])
    )
    head = (first + last) / (2 * 0.04 * cell)
    # Each end adds the resistance of a slit in a plane wall.
    resistance = viscosity * (12 * 0.12 / gap**3 + 32 / (math.pi * gap**2))
    return Result((first - last) / (2 * cell), 1421 * G * head / resistance)
