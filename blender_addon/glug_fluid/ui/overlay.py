"""Shows the size of a cell in the viewport."""

import contextlib
import itertools
from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from numpy.typing import NDArray

import glug

from ..bake.space import Space, find_domain
from ..errors import REPORTED
from ..settings.tables import sections

CELLS_SHOWN = 8
COLOR = (0.2, 0.6, 1.0, 1.0)


def cell_lines(depsgraph: Any) -> NDArray[np.float32]:
    """Pairs of points in the world: the grid on the three walls that meet at the domain's low corner."""
    domain = find_domain(depsgraph.scene).evaluated_get(depsgraph)
    space = Space.around(domain, depsgraph.scene)
    section = sections()["domain"]
    settings = section.table.read(section.groups(domain.original)[0], space.metres)
    key = "cell_size" if "cell_size" in settings else "resolution"
    box = {"min": space.low, "max": space.high, key: settings.get(key)}
    grid = glug.describe({"version": 1, "domain": box}).grid
    steps, counts = grid.cell_size * np.eye(3), np.minimum(grid.size, CELLS_SHOWN)
    points = [
        grid.origin + line * steps[across] + end * steps[along]
        for along, across in itertools.permutations(range(3), 2)
        for line in range(counts[across] + 1)
        for end in (0, counts[along])
    ]
    return np.array(np.array(points) @ space.axes.T / space.metres, np.float32)


def draw() -> None:
    context = bpy.context
    thing = context.object
    if thing is None or thing.glug.role == "NONE" or not context.space_data.overlay.show_overlays:
        return
    with contextlib.suppress(*REPORTED):  # The panel says what is wrong.
        if find_domain(context.scene).glug.show_cells:
            shader = gpu.shader.from_builtin("UNIFORM_COLOR")
            batch = batch_for_shader(shader, "LINES", {"pos": cell_lines(context.view_layer.depsgraph)})
            shader.bind()
            shader.uniform_float("color", COLOR)
            batch.draw(shader)
