"""Whitewater and fire: objects of their own, which are children of the fluid object."""

from typing import Any

import bpy

from . import fire, whitewater
from .sources import Source

PART = "glug_part"
"""On an object: what it shows."""


def _parts(surface: Any) -> dict[str, Any]:
    return {child[PART]: child for child in surface.children if PART in child and child.users_scene}


def add_extras(surface: Any, source: Source) -> None:
    """Adds those that the bake has and the scene lacks. One that is there keeps the user's edits."""
    for thing in surface.users_scene[0].objects:
        if PART in thing and thing.parent is None and thing[PART] not in _parts(surface):
            thing.parent = surface  # The fluid object was deleted, and has been made again.
    parts = _parts(surface)

    def add(part: str, data: Any) -> Any:
        thing = parts[part] = bpy.data.objects.new(data.name, data)
        thing[PART], thing.parent = part, surface
        surface.users_collection[0].objects.link(thing)
        return thing

    if source.features.whitewater and "whitewater" not in parts:
        whitewater.add_modifier(add("whitewater", bpy.data.meshes.new("Glug Whitewater")))
    if source.features.fire and "fire" not in parts:
        add("fire", fire.new_volume())
    if source.features.fire:
        fire.fit_material(parts["fire"].data, source)


def fill_extras(surface: Any, source: Source, frame: int, speed: float, seconds: float) -> None:
    """`speed` is simulated seconds in a second of Blender's time, and `seconds` is Blender's time at this frame."""
    parts = _parts(surface)
    if (thing := parts.get("whitewater")) and not thing.data.is_editmode:
        whitewater.fill(thing.data, source.whitewater(frame) if source.features.whitewater else None, speed, seconds)
    if thing := parts.get("fire"):
        if source.features.fire:
            fire.fill(thing.data, source, frame)
        else:
            fire.empty(thing.data)


def empty_extras(surface: Any) -> None:
    parts = _parts(surface)
    if (thing := parts.get("whitewater")) and not thing.data.is_editmode:
        whitewater.fill(thing.data, None, 0, 0)
    if thing := parts.get("fire"):
        fire.empty(thing.data)
