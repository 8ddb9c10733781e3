"""An owner's animation curves. Blender finds what they drive by a path, and does not mend that for an add-on."""

from collections.abc import Iterator
from typing import Any

import bpy


def curve_lists(owner: Any) -> Iterator[Any]:
    """Its drivers, and the curves of its action."""
    animation = owner.animation_data
    if animation is None:
        return
    yield animation.drivers
    if animation.action and bpy.app.version < (4, 4):
        yield animation.action.fcurves
    elif animation.action and animation.action_slot:
        bags = (strip.channelbag(animation.action_slot) for layer in animation.action.layers for strip in layer.strips)
        yield from (bag.fcurves for bag in bags if bag)


def move_curves(owner: Any, old: str, new: str | None) -> None:
    """Makes the curves under one path drive another, or deletes them."""
    for curves in curve_lists(owner):
        for curve in [curve for curve in curves if curve.data_path.startswith(f"{old}.")]:
            if new is None:
                curves.remove(curve)
            else:
                curve.data_path = new + curve.data_path.removeprefix(old)


def remove_entry(entries: Any, index: int) -> None:
    """Takes its curves with it, and leaves the later entries theirs."""
    owner, paths = entries.id_data, [entry.path_from_id() for entry in entries[index:]]
    entries.remove(index)
    for old, new in zip(paths, [None, *(entry.path_from_id() for entry in entries[index:])], strict=False):
        move_curves(owner, old, new)
