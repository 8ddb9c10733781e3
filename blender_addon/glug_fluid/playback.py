"""Keeps each fluid object's mesh at the scene's frame.

A *player* is a domain, which plays its cache, or an imported object, which plays exported files into itself.
"""

import bisect
import contextlib
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy
from mathutils import Matrix

from .bake import homes
from .bake.notes import Notes
from .bake.space import frame_rate
from .errors import REPORTED, UserError
from .ghosts import set_ghost
from .picture.extras import add_extras, empty_extras, fill_extras
from .picture.sources import CacheSource, FileSource, Source, open_folder
from .picture.surface import fill, hidden_objects, new_surface
from .settings.tables import sections


@dataclass
class Reel:
    """What a player has open, and what it shows."""

    stamp: object = None
    source: Source | None = None
    notes: Notes | None = None
    frames: list[int] = field(default_factory=list)
    """The scene's frames that it has."""
    shown: tuple[Any, ...] = ()
    error: str | None = None


reels: dict[int, Reel] = {}
paused: set[str] = set()
"""The tokens of domains whose caches are about to be replaced."""
is_rendering = False


def is_player(thing: Any) -> bool:
    return bool(thing.glug.role == "DOMAIN" or thing.glug.sequence)


def reel_of(player: Any) -> Reel:
    return reels.setdefault(player.session_uid, Reel())


def open_sequence(folder: Path) -> Source:
    """Exported files if there are any, since they may have been meshed or edited to the user's wish."""
    return files if folder.is_dir() and (files := FileSource(folder)).frames() else open_folder(folder)


def _open(player: Any, reel: Reel) -> Source:
    sequence = player.glug.sequence
    folder = Path(bpy.path.abspath(sequence, library=player.library)) if sequence else homes.readable_folder(player)
    if not folder.is_dir():
        raise UserError(f'The frames of "{player.name}" are missing from {folder}; put them back, or bake again')
    stamp = folder, folder.stat().st_mtime_ns
    if reel.source is None or stamp != reel.stamp:
        if reel.source is None or reel.source.folder != folder or not reel.source.is_current():
            reel.source, reel.shown = None, ()
            reel.source = open_sequence(folder) if sequence else CacheSource(folder)
        reel.notes = None if sequence else Notes.read(folder)
        reel.stamp = stamp
    return reel.source


def attach(player: Any) -> None:
    """Brings the scene in line with what is on disk: the fluid object, its place, and the glass that it replaces."""
    reel = reels[player.session_uid] = Reel()
    if not player.users_scene:
        return
    scene, settings, glass = player.users_scene[0], player.glug, set()
    with contextlib.suppress(*REPORTED):  # `show` meets the same fault, and reports it.
        source = _open(player, reel)
        glass = {name for name, medium in source.obstacles.items() if medium.appearance == "clear"}
        scene.render.use_lock_interface = True
        if reel.notes and not player.library:
            settings.is_baked = True
            if settings.surface is None or not settings.surface.users_scene:
                settings.surface = new_surface(scene, "Glug Fluid")
            if settings.surface.get("glug_placement") != repr(reel.notes.placement):
                settings.surface["glug_placement"] = repr(reel.notes.placement)
                settings.surface.matrix_world = Matrix(reel.notes.placement)
        if settings.surface and settings.surface.users_scene and not player.library:
            add_extras(settings.surface, source)
    if not settings.sequence:
        for thing in scene.objects:
            if thing.glug.role == "OBSTACLE":
                was_renamed = thing.glug.obstacle.use_ior and any(name not in scene.objects for name in glass)
                set_ghost(thing, thing.name_full in glass or was_renamed)
    show(player, scene)


def show_scene(scene: Any) -> None:
    for thing in scene.objects:
        if is_player(thing):
            show(thing, scene)


def show(player: Any, scene: Any) -> None:
    """Only reads the cache, so it is safe in a render's handlers. A fault empties the mesh and shows in the panel."""
    surface, reel = player.glug.surface, reel_of(player)
    if surface is None or surface.type != "MESH" or surface.data.is_editmode or player.glug.token in paused:
        return
    error = None
    try:
        _load(player, surface, scene, reel)
    except REPORTED as fault:
        error = str(fault)
        if error != reel.error:
            print(f"Glug: {error}", file=sys.stderr)
        _empty(surface, reel)
    reel.error = error


def _empty(surface: Any, reel: Reel) -> None:
    reel.shown = ()
    if surface.data.vertices:
        surface.data.clear_geometry()
    empty_extras(surface)


def _load(player: Any, surface: Any, scene: Any, reel: Reel) -> None:
    settings, reel.frames = player.glug, []
    if not settings.sequence and not settings.is_baked:
        return _empty(surface, reel)
    source = _open(player, reel)
    first = reel.notes.first_frame if reel.notes else settings.first_frame
    reel.frames = [first + frame for frame in source.frames()]
    display = "FULL" if is_rendering else settings.display
    if display == "NONE" or not reel.frames:
        return _empty(surface, reel)
    # Motion blur visits the times around a frame, and takes the motion from the velocities of that frame.
    if scene.frame_subframe and reel.shown and abs(scene.frame_current_final - reel.shown[0]) < 1:
        return None
    wanted = round(scene.frame_current_final)
    frame = reel.frames[max(bisect.bisect_right(reel.frames, wanted) - 1, 0)]
    if reel.notes and frame < wanted < reel.frames[-1]:
        raise UserError(f"Frame {wanted} is missing from {source.folder}; use Resume to make it again")
    options = {} if settings.sequence else sections()["output"].table.read(settings.output, 1.0)
    options = {key: value for key, value in options.items() if key != "formats"}
    unseen = hidden_objects(scene, source.obstacles)
    unseen |= {name for name in source.obstacles if settings.sequence and name not in scene.objects}
    key = frame, frame == wanted, first, display, options, unseen, frame_rate(scene), surface.data.session_uid
    if key == reel.shown:
        return None
    sheets = source.preview(frame - first) if display == "PREVIEW" else source.sheets(frame - first, **options)
    # A frame that is held beyond the bake's ends stands still.
    speed = source.frame_duration(frame - first) * frame_rate(scene) if frame == wanted else 0.0
    fill(surface, source, sheets, speed, smooth=display == "FULL", unseen=unseen)
    fill_extras(surface, source, frame - first, speed, wanted / frame_rate(scene))
    reel.shown = key
    return None
