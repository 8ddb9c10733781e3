"""The three ways to a frame: from the node's parameters, from a scene file, or from a cache alone."""

import glob
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import glug

from ..errors import UserError
from .host import Host, Progress
from .journal import Journal, fingerprint_of
from .recording import Recording
from .shot import Sample, Shot


@dataclass(frozen=True)
class Still:
    number: int
    """In the bake, which may end before the frame that was asked for."""
    frame: glug.Frame
    warnings: list[str] = field(default_factory=list)


class FromParameters:
    """Simulates again once the input to a frame that is needed differs from what the journal says."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._history: object = None
        self._checked = 0
        """How many frames, from the first, have been compared with the journal since the last edit."""

    def still(self, host: Host, frame: int, progress: Progress, *, is_edited: bool) -> Still:
        shot, history = Shot(host), host.history()
        if is_edited or history != self._history:
            self._history, self._checked = history, 0
        frame = min(frame, shot.last_frame)
        try:
            journal = self._sound_journal(host, shot, frame, progress)
            found = self._recording.read(frame) or self._simulate(shot, journal, frame, progress)
        except glug.InputError as cause:
            raise UserError(shot.explain(str(cause))) from cause
        if frame == shot.last_frame:
            self._recording.detach()
        return Still(frame, found, [*shot.reading.warnings, *map(shot.explain, self._recording.warnings)])

    def _sound_journal(self, host: Host, shot: Shot, frame: int, progress: Progress) -> Journal:
        """Leaves the folder with a bake whose frames, up to this one, are those of the shot."""
        recording, journal = self._recording, Journal.read(self._recording.folder)
        if journal is not None:
            changed = self._first_change(shot, journal, frame, progress)
            if changed is None:
                return journal
            recording.abandon()
            if changed > max(recording.cache().frames(), default=0):
                del journal.digests[changed:]
                return journal
        if recording.place and recording.holds_bake() and (journal is None or journal.node != host.path):
            raise UserError(
                f"{recording.folder} holds a bake that this node did not make. Set Source to Cache Folder to play it, "
                "choose another folder, or press Reset Simulation to delete it"
            )
        # The old frames go only once the library has accepted the new scene and its meshes.
        simulation = self._create(shot)
        recording.clear()
        try:
            recording.attach(simulation, progress)
        finally:
            journal = Journal(host.path, fingerprint_of(recording.folder), [shot.digest(0, shot.at(0))])
            if journal.fingerprint:
                journal.write(recording.folder)
        self._checked = 1
        return journal

    def _first_change(self, shot: Shot, journal: Journal, frame: int, progress: Progress) -> int | None:
        """Reading every earlier frame on each cook would make playback quadratic, so it is done once for each edit."""

        def is_changed(number: int) -> bool:
            return shot.digest(number, shot.at(number)) != journal.digests[number]

        latest = min(frame, len(journal.digests) - 1)
        if any(is_changed(number) for number in {0, latest} if number < self._checked):
            self._checked = 0
        while self._checked <= latest:
            progress(self._checked / (latest + 1))
            if is_changed(self._checked):
                return self._checked
            self._checked += 1
        return None

    def _create(self, shot: Shot) -> glug.Simulation:
        simulation, first = glug.Simulation(shot.scene_to_record, threads=self._recording.threads), shot.at(0)
        first.hand_in(simulation, Sample(first.values, {}))
        return simulation

    def _simulate(self, shot: Shot, journal: Journal, frame: int, progress: Progress) -> glug.Frame:
        recording, held = self._recording, dict[int, Sample]()

        def begin(simulation: glug.Simulation, number: int) -> None:
            sample = shot.at(number)
            try:
                sample.hand_in(simulation, held.get(number - 1) or shot.at(number - 1))
            except glug.InputError as cause:
                raise glug.InputError(f"{cause} (at frame {shot.start + number})") from cause
            held.clear()
            held[number] = sample
            if number == len(journal.digests):
                journal.digests.append(shot.digest(number, sample))
                journal.write(recording.folder)
                self._checked = number + 1

        if not _can_reach(recording, frame):
            recording.attach(self._create(shot), progress)
        recording.advance(frame, begin, progress)
        return _must_read(recording, frame)


class FromFile:
    """The library compares the scene with the folder's, exactly as for `glug bake --resume`."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._accepted: object = None

    def still(self, path: Path, frame: int, progress: Progress) -> Still:
        recording, scene = self._recording, glug.describe(path).scene
        last = scene["time"].pop("frames")
        frame, content = min(frame, last), (scene, list(_file_stamps(scene, path.parent)))
        if self._accepted != (content, fingerprint_of(recording.folder)):
            recording.abandon()
            simulation = glug.Simulation(path, threads=recording.threads)
            if not recording.place:
                recording.clear()
            recording.attach(simulation, progress)
            self._accepted = content, fingerprint_of(recording.folder)
        found = recording.read(frame)
        if found is None:
            if not _can_reach(recording, frame):
                recording.attach(glug.Simulation(path, threads=recording.threads), progress)
            recording.advance(frame, lambda *_: None, progress)
            found = _must_read(recording, frame)
        if frame == last:
            recording.detach()
        return Still(frame, found, list(recording.warnings))


def from_cache(recording: Recording, frame: int, start: int) -> Still:
    """Takes no lock, so it can follow a running bake."""
    if not recording.place:
        raise UserError("Cache Folder: choose the folder that `glug bake` or another node wrote to")
    cache = recording.cache()
    earlier = [number for number in cache.frames() if number <= frame]
    if not earlier:
        raise UserError(f"{recording.folder} has no frame up to {start + frame} yet")
    shown = earlier[-1]
    is_due = shown < min(frame, cache.description.scene["time"]["frames"])
    warnings = [f"Frame {start + frame} has not been baked; this is frame {start + shown}"] if is_due else []
    return Still(shown, cache.frame(shown), warnings)


def _can_reach(recording: Recording, frame: int) -> bool:
    """A simulation that is past a lost frame lets go of the folder, so that a resume can mend it."""
    if recording.simulation and recording.simulation.statistics.frame >= frame:
        recording.abandon()
    return recording.simulation is not None


def _must_read(recording: Recording, frame: int) -> glug.Frame:
    return recording.read(frame) or recording.cache().frame(frame)


def _file_stamps(held: Any, folder: Path) -> Iterator[tuple[str, int, int]]:
    """The name, size and date of each file that a scene names."""
    if isinstance(held, dict) and isinstance(path := held.get("path"), str):
        pattern = re.sub("#+", "*", glob.escape(path.replace("\\", "/")))
        for name in sorted(glob.glob(pattern, root_dir=folder)):
            status = (folder / name).stat()
            yield name, status.st_size, status.st_mtime_ns
    elif isinstance(held, (dict, list)):
        for inner in held.values() if isinstance(held, dict) else held:
            yield from _file_stamps(inner, folder)
