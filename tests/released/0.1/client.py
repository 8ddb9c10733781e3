"""A script of release 0.1, which also reads the files that a bake writes."""

import json
from pathlib import Path

import numpy as np

import glug

scene = {
    "version": 1,
    "domain": {"min": [0, 0, 0], "max": [0.4, 0.2, 0.3], "resolution": 16},
    "time": {"frames": 2},
    "fluids": [{"material": "Olive Oil", "shape": {"box": {"min": [0, 0, 0], "max": [0.4, 0.2, 0.1]}}}],
    "obstacles": [{"shape": {"mesh": {}}}],
}
assert glug.describe(scene).grid.size == (16, 8, 12)

with glug.Simulation(scene, threads=1) as simulation:
    corners = [[0.1, 0.05, 0.2], [0.2, 0.1, 0.2], [0.1, 0.15, 0.2], [0.12, 0.1, 0.28]]
    simulation.set_mesh("obstacles[0]", corners, [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])
    simulation.record("by_python")
    simulation.set_transform("obstacles[0]", np.eye(4))
    simulation.set_value("domain.gravity", [1, 0, -9])
    assert abs(simulation.step().volumes["olive_oil"].present - 0.008) < 1e-4
    assert simulation.level_set("olive_oil").distances[0, 0, 0] < 0
    simulation.checkpoint()

with glug.Cache("by_python") as cache:
    surface = next(sheet for sheet in cache.meshes(1, smoothing=0) if sheet.kind == "surface")
    assert (surface.behind.material, surface.front.material) == ("olive_oil", "air")
    cache.export("exported", first=1, formats=["obj", "ply"])

manifest = json.loads(Path("exported/manifest.json").read_text())
assert manifest.keys() >= {"version", "fingerprint", "fps", "frames", "domain", "materials", "obstacles"}
assert manifest["domain"].keys() >= {"min", "max", "resolution", "cells", "cell_size", "ambient"}
frame = json.loads(Path("exported/frame_0001.json").read_text())
assert frame.keys() >= {"frame", "time", "steps", "interfaces", "volumes"}
assert frame["interfaces"][0].keys() >= {"name", "kind", "behind", "front", "ior", "color", "vertices", "triangles"}
assert f"o {frame['interfaces'][0]['name']}\n" in Path("exported/frame_0001.obj").read_text()
glug.delete_cache("by_python")
