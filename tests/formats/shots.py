"""Scenes and measures that the tests of the formats share."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import glug

ODD_NAME = "r&d <\"wine\"> $x 'y'\n水"


def box(low, high):
    return {"box": {"min": low, "max": high}}


def sphere(center, radius):
    return {"sphere": {"center": center, "radius": radius}}


def layers(formats):
    """Wine on water around a glass block, under an opaque ball, a soap bubble and a heater. Cells are 1 cm."""
    return {
        "version": 1,
        "domain": {"min": [-0.1, 0.3, 1], "max": [0.14, 0.54, 1.32], "resolution": 32},
        "time": {"frames": 1, "speed": 0.2},
        "materials": {ODD_NAME: {"density": 900, "ior": 1.4, "color": [0.64, 0.04, 0.09]}},
        "films": [{"within": "air"}],
        "whitewater": {"enabled": True},
        "fluids": [
            {"material": "water", "shape": box([-1, -1, 0], [1, 1, 1.192])},
            {"material": ODD_NAME, "shape": box([-1, -1, 1.192], [1, 1, 1.232])},
            {"material": "air", "shape": sphere([0.02, 0.42, 1.276], 0.032)},
        ],
        "obstacles": [
            {"name": "glass & <co>", "ior": 1.5, "shape": box([0.1, 0.5, 0.9], [0.2, 0.6, 1.28])},
            {"name": "ball", "color": [0.9, 0.4, 0.1], "shape": sphere([-0.06, 0.34, 1.28], 0.02)},
        ],
        "heaters": [{"shape": sphere([0.1, 0.34, 1.27], 0.02), "temperature": 900}],
        "output": {"formats": formats},
    }


def volume(positions, triangles):
    a, b, c = np.moveaxis(positions[triangles].astype(float) - positions.mean(0), 1, 0)
    return np.sum(a * np.cross(b, c)) / 6


def command(*words):
    """Runs `glug`."""
    launch = [sys.executable, "-m", "glug", *map(str, words)]
    return subprocess.run(launch, cwd=Path(glug.__file__).parents[1], capture_output=True, text=True)
