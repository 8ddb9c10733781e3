"""Short ways to write scenes. A 2-D scene lies in the x-z plane, one cell thick about y = 0."""

import tempfile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Table = dict[str, Any]

G = 9.81
CELL = 0.01
WEIGHTLESS = [0, 0, 0]
WATER_DENSITY, AIR_DENSITY, WATER_TENSION = 998.2, 1.204, 0.0727
BOTH_AMBIENTS = ["air", "vacuum"]

_BROAD = 2.0  # m; how far a 2-D shape reaches to either side
_MESH_FOLDER = tempfile.TemporaryDirectory(prefix="glug-physics-")


def space(size: list[float], cells: int, seconds: float, frames: int, **keys: Any) -> Table:
    """A scene from the origin to `size`. Keywords are the domain's keys or the scene's other tables."""
    of_domain = ("ambient", "gravity", "walls", "contact_angle", "advancing_angle", "receding_angle")
    domain = {key: keys.pop(key) for key in of_domain if key in keys}
    return {
        "version": 1,
        "domain": {"min": [0, 0, 0], "max": size, "resolution": cells, **domain},
        "time": {"fps": frames / seconds, "frames": frames, "speed": keys.pop("speed", 1)},
        **keys,
    }


def plane(width: float, height: float, cells: int, seconds: float, frames: int, **keys: Any) -> Table:
    half = 0.5 * max(width, height) / cells
    scene = space([width, half, height], cells, seconds, frames, **keys)
    scene["domain"]["min"][1] = -half
    return scene


def tank(seconds: float, frames: int = 12, **keys: Any) -> Table:
    """A square of 48 cm, in 2-D, with cells of `CELL`."""
    return plane(48 * CELL, 48 * CELL, 48, seconds, frames, **keys)


def fluid(material: str, shape: Table, **keys: Any) -> Table:
    return {"material": material, "shape": shape, **keys}


def water(shape: Table, **keys: Any) -> Table:
    return fluid("water", shape, **keys)


def keyed(*keys: tuple[float, Any]) -> Table:
    return {"keys": [list(key) for key in keys]}


def tensions(*pairs: tuple[str, str, float]) -> list[Table]:
    return [{"between": [first, second], "tension": tension} for first, second, tension in pairs]


def box(low: list[float], high: list[float]) -> Table:
    return {"box": {"min": low, "max": high}}


def ball(center: list[float], radius: float) -> Table:
    return {"sphere": {"center": center, "radius": radius}}


def rod(start: list[float], end: list[float], radius: float) -> Table:
    return {"cylinder": {"from": start, "to": end, "radius": radius}}


def rectangle(left: float, bottom: float, right: float, top: float) -> Table:
    return box([left, -_BROAD, bottom], [right, _BROAD, top])


def disc(x: float, z: float, radius: float) -> Table:
    return rod([x, -_BROAD, z], [x, _BROAD, z], radius)


def below(level: float) -> Table:
    return rectangle(-10, -10, 10, level)


def without(shape: Table, *holes: Table) -> Table:
    return {"difference": [shape, *holes]}


def sheet(path: ArrayLike) -> Table:
    """A wall of no thickness along points (x, z)."""
    points = np.asarray(path)
    return _extrude(points, [[2 * k, 2 * k + 1, 2 * k + 3, 2 * k + 2] for k in range(len(points) - 1)])


def polygon(outline: ArrayLike) -> Table:
    """A solid within points (x, z), all of which can be seen from the first."""
    points = np.asarray(outline)
    ends = 2 * len(points)
    sides = [[k, k + 1, (k + 3) % ends, (k + 2) % ends] for k in range(0, ends, 2)]
    caps = [cap for k in range(2, ends - 2, 2) for cap in ([0, k, k + 2], [1, k + 3, k + 1])]
    return _extrude(points, sides + caps)


def below_wave(width: float, level: float, amplitude: float, wavenumber: float) -> Table:
    """All that is under z = level + amplitude cos(wavenumber x)."""
    x = np.linspace(-0.25 * width, 1.25 * width, 385)
    depth = level - 2 * width
    crest = np.column_stack([x, level + amplitude * np.cos(wavenumber * x)])
    return polygon([[0.5 * width, depth], [x[0], depth], *crest, [x[-1], depth]])


def _extrude(points: np.ndarray, faces: list[list[int]]) -> Table:
    with tempfile.NamedTemporaryFile("w", suffix=".obj", dir=_MESH_FOLDER.name, delete=False) as file:
        file.writelines(f"v {x} {y} {z}\n" for x, z in points for y in (-_BROAD, _BROAD))
        file.writelines("f " + " ".join(str(corner + 1) for corner in face) + "\n" for face in faces)
    return {"mesh": {"path": file.name}}
