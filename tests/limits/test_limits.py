"""Past each limit of docs/limits.md there is a clear refusal, in a host that has little memory and processor time."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
GIB = 1 << 30
# The host carries on after the refusal, and says so.
HOST = """
import numpy as np, glug
try:
    with glug.Simulation("scene.json", threads=1) as simulation:
        {work}
except glug.Error as error:
    print(type(error).__name__, error)
"""
BALL = {"sphere": {"center": [0.5, 0.5, 0.5], "radius": 0.3}}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (GIB, GIB))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.fixture(scope="module")
def environment():
    return os.environ | {"PYTHONPATH": str(ROOT / "bindings/python"), "OPENBLAS_NUM_THREADS": "1"}


@pytest.fixture
def refusal(environment, tmp_path):
    def refusal(work="simulation.step()", text=None, domain=None, **tables):
        domain = {"min": [0, 0, 0], "max": [1, 1, 1], "resolution": 8} | (domain or {})
        scene = {"version": 1, "domain": domain, "fluids": [{"material": "water", "shape": BALL}]} | tables
        if not (tmp_path / "scene.json").exists():
            (tmp_path / "scene.json").write_text(text or json.dumps(scene))
        command = [sys.executable, "-c", HOST.format(work=work)]
        done = subprocess.run(command, cwd=tmp_path, env=environment, preexec_fn=cap, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return refusal


def nested(depth):
    return {"union": [nested(depth - 1)]} if depth else BALL


def liquids(defined, used):
    return {
        "materials": {f"m{index}": {"density": 1000} for index in range(defined)},
        "fluids": [{"material": f"m{index}", "shape": BALL} for index in range(used)],
    }


PAST_A_LIMIT = {
    "resolution": ({"domain": {"resolution": 16385}}, "domain.resolution: must be from 1 to 16384"),
    "cells": ({"domain": {"resolution": 256}, "solver": {"pressure": "uniform"}}, "GB is available; lower it to about"),
    "fine tiles": ({"domain": {"resolution": 640}}, "GB is available; lower it to about"),
    "cell size": ({"domain": {"resolution": None, "cell_size": 0.0015}}, "GB is available; raise it to about"),
    "a dense level set": (
        {"domain": {"resolution": 512, "max": [8, 8, 8]}, "work": "simulation.level_set()"},
        "ask for a smaller window of cells",
    ),
    "frames": ({"time": {"frames": 1_000_001}}, "time.frames: must be from 0 to 1000000"),
    "steps": ({"time": {"speed": 1e7}}, "steps in one frame, and the limit is 100000"),
    "nesting": ({"obstacles": [{"shape": nested(17)}]}, "shapes nest more than 16 deep"),
    "nesting of JSON": ({"text": '{"a":' * 100_000}, "recursion limit"),
    "nesting of TOML": ({"text": "a = " + "[" * 100_000}, "not valid TOML"),
    "materials in use": (liquids(256, 256), "257 are in use; use at most 256"),
    "materials": (liquids(4097, 1), "the limit is 4096"),
    "entries": ({"forces": [{}] * 100_001}, "forces: has 100001 entries, and the limit is 100000"),
    "whitewater": ({"whitewater": {"enabled": True, "amount": 101}}, "whitewater.amount: must be at most 100"),
    "fine meshes": (
        {"domain": {"resolution": 128}, "work": "simulation.meshes(resolution=8)"},
        "output.resolution: needs",
    ),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_scene_past_a_limit(name, refusal):
    scene, message = PAST_A_LIMIT[name]
    if name == "fine meshes":
        slabs = [{"box": {"min": [0, 0, z / 8], "max": [1, 1, z / 8 + 0.06]}} for z in range(4)]
        scene = scene | {"fluids": [{"material": "water", "shape": slab} for slab in slabs]}
    assert message in refusal(**scene)


def test_a_scene_at_the_limits_runs(refusal):
    assert refusal(time={"frames": 1_000_000}, obstacles=[{"shape": nested(16)}], **liquids(4096, 255)) == ""


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("scene.json", 257 << 20, "is over 256 MB"),
        ("scene.json", 100 << 20, "GB is available; give the scene fewer keys"),
        ("huge.obj", 5 * GIB, "is over 4 GiB"),
        ("huge.obj", GIB // 2, "GB is available; give a coarser mesh"),
    ],
)
def test_a_file_too_large(name, size, message, refusal, tmp_path):
    with (tmp_path / name).open("wb") as file:
        file.truncate(size)
    assert message in refusal(obstacles=[{"shape": {"mesh": {"path": "huge.obj"}}}])


@pytest.mark.parametrize(
    ("count", "message"), [(50_000_001, "decimate it to 50000000"), (10_000_000, "GB is available")]
)
def test_a_mesh_too_large(count, message, refusal):
    work = f"simulation.set_mesh('obstacles[0]', np.eye(3), np.zeros(({count}, 3), np.uint32))"
    assert message in refusal(work, obstacles=[{"shape": {"mesh": {}}}])


def test_a_sequence_that_was_accepted_outlasts_a_low_moment(refusal, tmp_path):
    """The thread's heap has room in what it reserved, though the address space seems all but used up."""
    header = "ply\nformat ascii 1.0\nelement vertex 180000\nproperty float x\nproperty float y\nproperty float z\n"
    header += "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    for frame in range(3):
        corners = f"0 0 0.1\n1 0 0.1\n0 1 0.1{frame}\n"
        (tmp_path / f"sheet{frame}.ply").write_text(header + corners * 60_000 + "3 0 1 2\n")
    work = (
        "import resource; used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize(); "
        "resource.setrlimit(resource.RLIMIT_AS, (used + 10_000_000,) * 2); simulation.step(); simulation.step()"
    )
    assert refusal(work, obstacles=[{"shape": {"mesh": {"path": "sheet#.ply", "frames": [0, 2]}}}]) == ""


def test_a_bake_that_outgrows_memory_stops_with_a_checkpoint_and_resumes(refusal, tmp_path):
    """Drops fly apart, and each takes its own fine tiles."""
    places = [(x, y, z) for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (-1, 0, 1)]
    drops = [
        {
            "material": "water",
            "shape": {"sphere": {"center": [1 + 0.1 * way for way in place], "radius": 0.04}},
            "velocity": list(place),
        }
        for place in places
    ]
    domain = {"max": [2, 2, 2], "resolution": 200, "gravity": [0, 0, 0], "ambient": "vacuum"}
    work = (
        "import resource; simulation.record('out'); simulation.step(); "
        "used = int(open('/proc/self/statm').read().split()[5]) * resource.getpagesize(); "
        "resource.setrlimit(resource.RLIMIT_DATA, (used + 100_000_000,) * 2); [simulation.step() for _ in range(11)]"
    )
    said = refusal(work, domain=domain, fluids=drops, time={"frames": 12}, output={"formats": []})
    assert "the fluid has spread" in said
    assert "resume the bake on a larger machine" in said
    frame = int(said.split("frame ")[1].split(":")[0])
    assert (tmp_path / f"out/cache/checkpoint_{frame - 1:04}.glug").exists()
    work = "simulation.record('out', 'resume'); simulation.step(); print(simulation.statistics.frame)"
    assert refusal(work) == f"{frame}\n"
