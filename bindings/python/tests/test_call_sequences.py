"""Calls of the C API in any order, with any arguments, end in a result or in a named error, and never in a panic."""

import random

import numpy as np
import pytest

import glug

TRIANGLES = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]]
CORNERS = np.array([[0.1, 0.05, 0.05], [0.2, 0.1, 0.05], [0.1, 0.15, 0.05], [0.12, 0.1, 0.2]])
KEYS = {
    "domain.gravity": 3,
    "time.speed": 1,
    "inflows[0].rate": 1,
    "inflows[0].enabled": 1,
    "inflows[0].velocity": 3,
    "inflows[1].rate": 1,
    "materials.water.density": 1,
    "materials.water.viscosity": 1,
    "materials.water.elasticity": 1,
    "materials.air.tension": 1,
    "fluids[0].target_volume": 1,
    "": 0,
}
ENTRIES = ["obstacles[0]"] * 4 + ["inflows[0]", "fluids[0]", "obstacles[1]", "obstacles[-1]"]


class Host:
    """Each method that starts with `do_` makes one call."""

    def __init__(self, seed, scene, folder):
        self.dice, self.scene, self.folder = random.Random(seed), scene, folder
        self.simulation, self.frames = glug.Simulation(scene, threads=1), []

    def path(self):
        return self.folder / self.dice.choice(["a", "a", "b", "a/cache/scene.glug", "a/cache/checkpoint_0001.glug"])

    def number(self):
        return self.dice.choice([0, 1, 1, 0.001, 0.001, -1, 1e-30, 1e30, np.nan])

    def do_create(self):
        self.simulation, old = glug.Simulation(self.scene, threads=self.dice.choice([1, 2])), self.simulation
        old.close()

    def do_step(self):
        self.simulation.step()

    do_step_again = do_step_once_more = do_step

    def do_set_mesh(self):
        corners = CORNERS * self.dice.choice([1, 1, 1.1, 0, -1, 1e-20, np.inf])
        self.simulation.set_mesh(self.dice.choice(ENTRIES), corners, TRIANGLES[: self.dice.choice([4, 4, 1, 0])])

    def do_set_transform(self):
        matrix = np.eye(4)
        matrix[self.dice.randrange(4), self.dice.randrange(4)] = self.number()
        self.simulation.set_transform(self.dice.choice(ENTRIES), matrix)

    def do_set_value(self):
        key, count = self.dice.choice(list(KEYS.items()))
        self.simulation.set_value(key, [self.number() * (0.01 if "rate" in key else 1) for _ in range(count)])

    def do_record(self):
        self.simulation.record(self.path(), self.dice.choice(["fresh", "overwrite", "resume"]))

    def do_plain_call(self):
        getattr(self.simulation, self.dice.choice(["cancel", "checkpoint", "take_warnings"]))()

    def do_call_with_a_path(self):
        getattr(self.simulation, self.dice.choice(["save_state", "load_state", "export"]))(self.path())

    def do_delete(self):
        glug.delete_cache(self.path())

    def do_get_frame(self):
        self.frames.append(self.simulation.frame())

    def do_read_the_cache(self):
        with glug.Cache(self.path(), threads=1) as cache:
            self.frames.append(cache.frame(self.dice.randrange(3)))
            cache.export(self.path(), self.dice.randrange(3))

    def do_read_a_frame(self):
        name = self.dice.choice(["meshes", "meshes", "particles", "level_set", "regions", "whitewater", "close"])
        if self.frames:
            getattr(self.dice.choice(self.frames), name)()


@pytest.mark.parametrize("seed", range(40))
def test_any_sequence_of_calls(seed, pool, tmp_path):
    pool["domain"]["resolution"] = 10
    pool["obstacles"] = [{"shape": {"mesh": {}}, "ior": 1.5}]
    nozzle = {"sphere": {"center": [0.3, 0.1, 0.2], "radius": 0.05}}
    pool["inflows"] = [{"material": "water", "shape": nozzle, "rate": 0.001, "velocity": [0, 0, -0.2]}]
    host, outcomes = Host(seed, pool, tmp_path), set()
    for name in host.dice.choices([name for name in vars(Host) if name.startswith("do_")], k=60):
        try:
            outcomes.add(getattr(host, name)())
        except (glug.InputError, glug.StorageError, glug.SolverError, glug.CancelledError) as error:
            outcomes.add(type(error))
    assert {None, glug.InputError} <= outcomes
