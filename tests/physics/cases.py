"""Experiments with a known answer. The tests bound their errors, and `validate.py` prints and plots them."""

import math
from dataclasses import dataclass

import numpy as np

import theory
from playing import Moment, play
from scenes import (
    AIR_DENSITY,
    WATER_DENSITY,
    WATER_TENSION,
    WEIGHTLESS,
    G,
    below,
    below_wave,
    disc,
    fluid,
    keyed,
    plane,
    rectangle,
    space,
    tank,
    tensions,
    water,
)


@dataclass
class Result:
    measured: float
    expected: float

    @property
    def error(self) -> float:
        return self.measured / self.expected - 1


@dataclass
class Curve:
    along: np.ndarray
    measured: np.ndarray
    expected: np.ndarray

    @property
    def error(self) -> float:
        """The root mean square, as a share of the largest expected value."""
        return float(np.sqrt(np.mean((self.measured - self.expected) ** 2)) / np.abs(self.expected).max())


def _times(moments: list[Moment]) -> np.ndarray:
    return np.array([moment.time for moment in moments])


def _period(times: np.ndarray, values: np.ndarray) -> float:
    """From the times at which an oscillation passes zero."""
    before = np.flatnonzero(values[:-1] * values[1:] < 0)
    zeros = times[before] + np.diff(times)[before] * values[before] / (values[before] - values[before + 1])
    return float(np.mean(zeros[2:] - zeros[:-2]))


def _amplitudes(moments: list[Moment], material: str, wavenumber: float) -> np.ndarray:
    """Of the cosine that fits the surface best, as a share of the first."""
    found = []
    for moment in moments:
        x, _, z = moment.surface(material).points.T
        found.append(np.polyfit(np.cos(wavenumber * x), z, 1)[0])
    return np.array(found) / found[0]


def drop_period(dimensions: int, ambient: str = "air") -> Result:
    """Water, 1 cm in radius, which is 12 cells in 2-D. In 3-D it is 8, and mirrors stand for seven octants."""
    radius, stretch = 0.01, 1.05
    outer = AIR_DENSITY if ambient == "air" else 0
    period = 2 * math.pi / theory.drop_frequency(radius, WATER_TENSION, WATER_DENSITY, outer, dimensions)
    keys = {"seconds": 1.9 * period, "frames": 38, "gravity": WEIGHTLESS, "ambient": ambient}
    if dimensions == 2:
        shape = {"center": [0.02, 0, 0.02], "radii": [radius * stretch, 1, radius / stretch]}
        moments = play(plane(0.04, 0.04, 48, fluids=[water({"ellipsoid": shape})], **keys))
    else:
        shape = {"center": [0, 0, 0], "radii": [radius * stretch, radius / stretch**0.5, radius / stretch**0.5]}
        moments = play(space([0.02] * 3, 16, fluids=[water({"ellipsoid": shape})], **keys))
    spreads = np.array([moment.body().spread for moment in moments])
    return Result(_period(_times(moments), spreads[:, 0, 0] - spreads[:, 2, 2]), period)


def sloshing_period(ambient: str = "air") -> Result:
    """Water 10 cm deep in a tank 20 cm long, at 32 cells."""
    k, upper = math.pi / 0.2, AIR_DENSITY if ambient == "air" else 0
    period = 2 * math.pi / theory.wave_frequency_squared(k, 0.1, WATER_DENSITY, upper, G, WATER_TENSION) ** 0.5
    moments = play(plane(0.2, 0.2, 32, 3 * period, 60, ambient=ambient, fluids=[water(below_wave(0.2, 0.1, 0.004, k))]))
    return Result(_period(_times(moments), _amplitudes(moments, "water", k)), period)


def small_wave(halves: int, ambient: str = "air") -> tuple[Result, float, float]:
    """So many half waves across a cup of 4 cm, at 64 cells: the period, the height that is left, and the step in
    limits of explicit tension."""
    k, upper, depth = halves * math.pi / 0.04, AIR_DENSITY if ambient == "air" else 0, 0.02
    period = 2 * math.pi / theory.wave_frequency_squared(k, depth, WATER_DENSITY, upper, G, WATER_TENSION) ** 0.5
    fluids = [water(below_wave(0.04, depth, 0.02 / k, k))]
    moments = play(plane(0.04, 0.04, 64, 4.2 * period, 36 // halves + 12, ambient=ambient, fluids=fluids))
    heights, limit = (
        _amplitudes(moments, "water", k),
        0.28 * math.sqrt(WATER_DENSITY * (0.04 / 64) ** 3 / WATER_TENSION),
    )
    step = moments[-1].time / sum(moment.statistics.steps for moment in moments)
    first, last = np.array_split(heights, 2)
    return Result(_period(_times(moments), heights), period), last.std() / first.std(), step / limit


def dam_break_front() -> Curve:
    """Martin and Moyce's column, 16 cells wide, on a slip floor. The clock is shifted as theirs was."""
    width = 0.05715
    rate = math.sqrt(2 * G / width)
    keys = {"walls": {"z_max": "open"}, "fluids": [water(rectangle(-1, -1, width, 2 * width))]}
    moments = play(plane(9 * width, 3 * width, 144, 5.2 / rate, 26, **keys))
    times = rate * _times(moments)
    fronts = np.array([moment.surface().points[:, 0].max() for moment in moments]) / width
    when, where = np.transpose(theory.MARTIN_MOYCE_FRONT)
    shift = when[0] - np.interp(where[0], fronts, times)
    return Curve(when[1:], np.interp(when[1:], times + shift, fronts), where[1:])


def capillary_wave(cells: int) -> Curve:
    """Popinet and Zaleski's test, on half a wave. `cells` are in a wavelength."""
    k, nu = 2 * math.pi, 0.0182572
    omega = math.sqrt(k**3 / 2)
    liquid = {"density": 1, "viscosity": nu}
    keys = {"ambient": "upper", "gravity": WEIGHTLESS, "materials": {"upper": liquid, "lower": liquid}}
    keys |= {"interfaces": tensions(("upper", "lower", 1)), "fluids": [fluid("lower", below_wave(0.5, 1, 0.01, k))]}
    moments = play(plane(0.5, 2, 2 * cells, 25 / omega, 50, **keys))
    times = _times(moments)
    return Curve(omega * times, _amplitudes(moments, "lower", k), theory.capillary_wave(times, k, nu, omega))


def rayleigh_taylor() -> Result:
    """The growth rate of a wave of 5 cm and 32 cells in water over air, while it grows tenfold."""
    k = 2 * math.pi / 0.05
    rate = math.sqrt(-theory.wave_frequency_squared(k, 0.05, AIR_DENSITY, WATER_DENSITY, G, WATER_TENSION))
    fluids = [water(below(1)), fluid("air", below_wave(0.05, 0.05, 1e-4, k))]
    moments = play(plane(0.05, 0.1, 64, 3 / rate, 15, fluids=fluids))
    return Result(math.acosh(_amplitudes(moments, "water", k)[-1]) / moments[-1].time, rate)


def couette(ratio: float) -> Curve:
    """The speed across two layers, of which the upper is `ratio` times as viscous, under a lid at 1 cm/s."""
    level, lid, speed = 0.0103, 0.0203, 0.01
    materials = {"lower": {"density": 1000, "viscosity": 1}, "upper": {"density": 1000, "viscosity": ratio}}
    belt = {"shape": rectangle(-1, lid, 1, 1), "no_slip": True, "translate": keyed((0, [0, 0, 0]), (1, [speed, 0, 0]))}
    walls = {"x_min": "open", "x_max": "open", "z_min": "no_slip"}
    keys = {"ambient": "upper", "gravity": WEIGHTLESS, "walls": walls, "materials": materials, "obstacles": [belt]}
    # The open ends bear no shear, and disturb the flow far into the channel.
    last = play(plane(0.24, 0.024, 240, 0.8, 40, fluids=[fluid("lower", below(level))], **keys))[-1]
    particles = last.frame.particles()
    middle = np.flatnonzero(np.abs(particles.positions[:, 0] - 0.13) < 0.01)
    middle = middle[np.argsort(particles.positions[middle, 2])]
    heights = particles.positions[middle, 2]
    joint = speed * level / (level + (lid - level) / ratio)
    return Curve(heights, particles.velocities[middle, 0], np.interp(heights, [0, level, lid], [0, joint, speed]))


def lens(between: float = 0.05, upper: float = 0.035, lower: float = 0.03) -> tuple[Result, Result]:
    """The length and thickness of a drop, 10 cells in radius, between two other liquids."""
    liquid = {"density": 1000, "viscosity": 0.1}
    keys = {"ambient": "upper", "gravity": WEIGHTLESS, "materials": dict.fromkeys(["upper", "lower", "drop"], liquid)}
    keys["interfaces"] = tensions(("upper", "lower", between), ("upper", "drop", upper), ("lower", "drop", lower))
    fluids = [fluid("lower", below(0.02)), fluid("drop", disc(0.032, 0.02, 0.01))]
    drop = play(plane(0.064, 0.04, 64, 3, 3, fluids=fluids, **keys))[-1].body("drop")
    length, thickness = theory.lens_size(math.pi * 0.01**2, between, upper, lower)
    return Result(np.ptp(drop.points[:, 0]), length), Result(np.ptp(drop.points[:, 2]), thickness)


def sessile_drop(degrees: float, tilt: float | None = None) -> tuple[Result, float]:
    """The height of half a disc of 12 cells on the floor, or on a tilted obstacle, and the cells that it wanders."""
    radius, base = 0.012, np.array([0.032, 0, 0 if tilt is None else 0.0163])
    keys = {"gravity": WEIGHTLESS, "materials": {"water": {"viscosity": 0.2}}}
    if tilt is None:
        keys["contact_angle"] = degrees
    else:
        plate = {"shape": below(base[2]), "rotate": [0, tilt, 0], "pivot": base.tolist(), "contact_angle": degrees}
        keys["obstacles"] = [plate]
    drop = play(plane(0.064, 0.048, 64, 2, 2, fluids=[water(disc(*base[::2], radius))], **keys))[-1].body()
    sine, cosine = math.sin(math.radians(tilt or 0)), math.cos(math.radians(tilt or 0))
    height = ((drop.points - base) @ [sine, 0, cosine]).max()
    wandered = abs((drop.centroid - base) @ [cosine, 0, -sine]) / 0.001
    return Result(height, theory.cap_height(math.pi * radius**2 / 2, math.radians(degrees))), wandered


def rising_bubble(cells: int = 40) -> tuple[Result, Result, Result]:
    """Hysing's first case: top speed, least circularity, and how far it rises. `cells` are across the box."""
    materials = {"outer": {"density": 1000, "viscosity": 10}, "bubble": {"density": 100, "viscosity": 1}}
    keys = {"ambient": "outer", "gravity": [0, 0, -0.98], "walls": {"z_min": "no_slip", "z_max": "no_slip"}}
    keys |= {"materials": materials, "interfaces": tensions(("outer", "bubble", 24.5))}
    moments = play(plane(1, 2, 2 * cells, 3, 30, fluids=[fluid("bubble", disc(0.5, 0.5, 0.25))], **keys))
    heights = np.array([moment.body("bubble").centroid[2] for moment in moments])
    circularity = min(
        2 * math.sqrt(math.pi * moment.body("bubble").volume * moment.cell) / moment.surface("bubble").area
        for moment in moments
    )
    return (
        Result(np.gradient(heights, _times(moments)).max(), theory.HYSING_TOP_SPEED),
        Result(circularity, theory.HYSING_LEAST_CIRCULARITY),
        Result(heights[-1] - 0.5, theory.HYSING_FINAL_HEIGHT - 0.5),
    )


def creep(viscosity: float) -> Result:
    """How fast a column's centroid sinks on a slippery floor, where each slice shortens at its load over 4 mu."""
    materials = {"tar": {"density": 1400, "viscosity": viscosity}}
    first, *_, last = play(tank(1, 24, materials=materials, fluids=[fluid("tar", rectangle(0.19, -1, 0.29, 0.2))]))
    # The slice that began at a depth d has widened by 1 + a d after 1 s, and thinned by as much.
    a, height = 1400 * G / (4 * viscosity), 0.2
    centroid = (1 - math.log1p(a * height) / (a * height)) / a
    return Result(first.body("tar").centroid[2] - last.body("tar").centroid[2], height / 2 - centroid)
