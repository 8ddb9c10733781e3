"""What a scene file's animated values are at each frame, in the form that the add-on reads them from Blender."""

import bisect
import math
from typing import Any

import numpy as np
from mathutils import Euler, Matrix, Vector

from .space import Array

MOTION = ("translate", "rotate", "scale", "transform")


def keys_of(value: Any) -> list[list[Any]]:
    """A constant has one."""
    return list(value["keys"]) if isinstance(value, dict) else [[0.0, value]]


def _around(value: Any, time: float) -> tuple[Any, Any, float]:
    keys = keys_of(value)
    after = bisect.bisect_right(keys, time, key=lambda key: key[0])
    (start, first), (end, second) = keys[max(after - 1, 0)], keys[min(after, len(keys) - 1)]
    return first, second, (time - start) / (end - start) if end > start else 0.0


def value_at(value: Any, time: float) -> Any:
    first, second, share = _around(value, time)
    return first if isinstance(first, bool) else (np.array(first) * (1 - share) + np.array(second) * share).tolist()


def frame_times(speed: Any, fps: float, count: int) -> list[float]:
    """Simulated seconds at each of `count` frames, from dt / dτ = speed(t)."""
    times, keys = [0.0], keys_of(speed)
    while len(times) < count:
        time, left = times[-1], 1 / fps
        for end, speed_there in [*(key for key in keys if key[0] > time), [math.inf, None]]:
            now = value_at(speed, time)
            # Where speed is linear in t, it is exponential in τ.
            slope = 0 if speed_there is None else (speed_there - now) / (end - time)
            to_end = math.log(speed_there / now) / slope if slope else (end - time) / now
            if to_end > left:
                time += now * (math.expm1(slope * left) / slope if slope else left)
                break
            time, left = end, left - to_end
        times.append(time)
    return times


def samples(key: str, value: Any, times: list[float], fps: float) -> list[Any]:
    """A switch or a speed holds over the frame that ends at each time, and any other value is reached then."""
    if key == "time.speed":
        return [value_at(value, 0), *(np.diff(frame_times(value, fps, len(times))) * fps).tolist()]
    if isinstance(keys_of(value)[0][1], bool):
        return [value_at(value, (start + end) / 2) for start, end in zip([0.0, *times], times, strict=False)]
    found = [value_at(value, time) for time in times]
    return [list(Vector(vector).normalized()) for vector in found] if key.endswith(".direction") else found


def pose_at(entry: dict[str, Any], pivot: list[float], time: float) -> Any:
    """The matrix of an object whose origin is the entry's pivot. An object cannot hold a shear."""
    location = np.add(pivot, value_at(entry.get("translate") or [0, 0, 0], time))
    turn = Euler(np.radians(value_at(entry.get("rotate") or [0, 0, 0], time)))
    pose = Matrix.LocRotScale(location, turn, value_at(entry.get("scale") or [1, 1, 1], time))
    if not entry.get("transform"):
        return pose
    *ends, share = _around(entry["transform"], time)
    first, second = (Matrix(np.reshape(rows, (4, 4)).tolist()) for rows in ends)
    return Matrix.LocRotScale(*(first.lerp(second, share) @ pose).decompose())


def is_close(read: Any, given: Any, scale: float = 0) -> bool:
    """To what Blender's single precision and its curves keep. `scale` is the least size that errors are judged by."""
    first: Array = np.array(read, np.float64)
    return bool(abs(first - given).max() <= 1e-4 * max(abs(np.array(given, np.float64)).max(), scale))
