"""Builds node trees."""

from typing import Any

import bpy
import numpy as np

WHITE = (1.0, 1.0, 1.0, 1.0)

WRITTEN = "glug_written"
"""On a node: the value that we last gave it."""

NORMAL = "glug_normal"
"""A mesh attribute. With motion blur Cycles drops custom normals for those of the faces, which slivers spoil."""


def emptied_tree(owner: Any) -> Any:
    """The nodes of a material or a world. From Blender 5 on, each always has them."""
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    owner.node_tree.nodes.clear()
    return owner.node_tree


def add_node(tree: Any, kind: str, inputs: dict[str | int, Any] | None = None, **settings: Any) -> Any:
    """`inputs` holds a socket to link, or a value."""
    node = tree.nodes.new(kind if "Node" in kind else f"ShaderNode{kind}")
    for name, value in settings.items():
        setattr(node, name, value)
    for key, value in (inputs or {}).items():
        if isinstance(value, bpy.types.NodeSocket):
            tree.links.new(value, node.inputs[key])
        else:
            node.inputs[key].default_value = value
    return node


def math(tree: Any, operation: str, *operands: Any) -> Any:
    return add_node(tree, "Math", dict(enumerate(operands)), operation=operation).outputs[0]


def vector_math(tree: Any, operation: str, *operands: Any) -> Any:
    return add_node(tree, "VectorMath", dict(enumerate(operands)), operation=operation).outputs[0]


def attribute(tree: Any, name: str, output: str = "Fac") -> Any:
    return add_node(tree, "Attribute", attribute_name=name).outputs[output]


def knob(tree: Any, name: str, value: float) -> Any:
    """A labelled number for the user to edit."""
    socket = add_node(tree, "Value", name=name, label=name).outputs[0]
    offer(socket.node, socket, value)
    return socket


def offer(node: Any, socket: Any, value: Any) -> None:
    """Sets a value, unless the user has changed the last one that we set."""
    is_ours = WRITTEN not in node or np.allclose(socket.default_value, node[WRITTEN], rtol=1e-6, atol=0)
    if is_ours and not (WRITTEN in node and np.allclose(value, node[WRITTEN], rtol=1e-6, atol=0)):
        socket.default_value = node[WRITTEN] = value


def smooth_normal(tree: Any) -> Any:
    """In the world, on the side that the ray comes from."""
    stored = attribute(tree, NORMAL, "Vector")
    turned = add_node(
        tree, "VectorTransform", {0: stored}, vector_type="NORMAL", convert_from="OBJECT", convert_to="WORLD"
    )
    side = math(tree, "MULTIPLY_ADD", add_node(tree, "NewGeometry").outputs["Backfacing"], -2.0, 1.0)
    return add_node(tree, "VectorMath", {0: turned.outputs[0], "Scale": side}, operation="SCALE").outputs[0]


def is_lighting(tree: Any) -> Any:
    """1 for a ray that looks for light on behalf of a matte surface."""
    path = add_node(tree, "LightPath").outputs
    return math(tree, "MAXIMUM", path["Is Shadow Ray"], math(tree, "GREATER_THAN", path["Diffuse Depth"], 0.5))


def mix_shaders(tree: Any, share: Any, first: Any, second: Any) -> Any:
    return add_node(tree, "MixShader", {0: share, 1: first, 2: second}).outputs[0]


def mix_colors(tree: Any, share: Any, first: Any, second: Any, blend: str = "MIX") -> Any:
    return add_node(tree, "MixRGB", {0: share, 1: first, 2: second}, blend_type=blend).outputs[0]


def arrange(tree: Any) -> None:
    """Puts each node in a column to the left of all that it feeds."""
    columns = dict.fromkeys((node.name for node in tree.nodes), 0)
    for _ in tree.nodes:
        for link in tree.links:
            columns[link.from_node.name] = max(columns[link.from_node.name], columns[link.to_node.name] + 1)
    rows: dict[int, int] = {}
    for name, column in columns.items():
        rows[column] = rows.get(column, -1) + 1
        tree.nodes[name].location = (-280 * column, -380 * rows[column])
