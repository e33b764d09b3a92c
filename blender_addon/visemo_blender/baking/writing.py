"""Brings a character's keys in line with its timeline, rewriting only the frames that changed.

In the interface, a change is written under the playhead first. The rest is then owed, and
live_bake.py has it written in the next moments or before anything needs it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from uuid import uuid4

import bpy
import numpy as np

from visemo import VisemoError
from visemo.acting.attitudes.repertoire import find_attitude
from visemo.acting.changes import changed_frames, perform_stretch, redialled_frames
from visemo.acting.performer import perform_timeline
from visemo.acting.timeline import Timeline, check_length
from visemo.arrays import Array
from visemo.faces.rigs.vocabularies import SHIFTS, TURNS
from visemo.speech import line_edits

from ..character.keys.bake import NothingToPatchError, bake
from ..character.kind import Frames, kind_of
from ..character.nla import their_strips
from ..character.rows import Row, row_from
from ..gaze.eyeline import NO_EYELINE, eyeline_of
from ..timeline.cues import Placed, cues_of
from ..timeline.dials import read_dials
from ..timeline.lines import frame_rate
from .fingerprint import is_same_rig

PREVIEW_TURN, PREVIEW_SHIFT = 15, 8  # degrees, millimetres
FIRST_SEEN, AT_ONCE = 1, 360  # frames: to each side of the playhead; in each later patch
OWED = "?"  # ends the fingerprint of keys that are not all written
REMEMBERED = 32  # bakes, so that one which an undo brings back can be patched too

may_owe = not bpy.app.background  # a script may read the keys at any moment


class Baked(NamedTuple):
    timeline: Timeline
    frames: range
    layers: int  # the animator's strips, on which the rest of a bone depends
    owed: Array  # (N,) whether each frame is still to be written
    # A patch of every frame is slower than a whole bake, but spares a retake the unchanged ones.
    always_patches: bool


_bakes: dict[tuple[int, str], Baked] = {}  # by the character's session_uid and its fingerprint


def timeline_of(
    scene: Any,
    character: Any,
    own: Sequence[Placed],
    heard: Sequence[Placed],
    frames: range,
    previews: Mapping[str, float],
    looks: bool = True,
) -> Timeline:
    settings, rate = character.visemo, frame_rate(scene)
    check_length(len(frames), character.name)
    for line in own:  # now, as its frames may be written only later
        if line.attitude.strip():
            find_attitude(line.attitude.strip())
    direction, style, pose = read_dials(character, frames, previews, scene.frame_current)
    # These are kept as seconds from frame 0.
    gestures = line_edits.loads(settings.gestures).gestures
    eyeline = eyeline_of(scene, character, frames) if looks else NO_EYELINE
    return Timeline(
        cues_of(own, frames[0]),
        direction,
        style,
        fps=rate,
        frames=len(frames),
        seed=settings.seed,
        first_frame=frames[0],
        target=eyeline.target,
        looker=eyeline.looker,
        pose=pose,
        gestures=[
            each._replace(seconds=each.seconds - float(frames[0] / rate)) for each in gestures
        ],
        others=cues_of(heard, frames[0]),
    )


def show_active_row(character: Any, frames: range) -> None:
    settings = character.visemo
    active = list(map(row_from, settings.mapping[settings.active_row : settings.active_row + 1]))
    full = dict.fromkeys(TURNS, PREVIEW_TURN) | dict.fromkeys(SHIFTS, PREVIEW_SHIFT)

    def only_that_row(rows: Sequence[Row], _: bool) -> Array:
        return np.outer(
            [full.get(row.kind, 1) * (row in active) for row in rows], np.ones(len(frames))
        )

    bake(character, only_that_row, Frames.all_of(frames))


def last_bake(character: Any) -> Baked | None:
    return _bakes.get((character.session_uid, character.visemo.baked))


def _write(character: Any, baked: Baked, start: int, stop: int) -> None:
    hold, kind = int(character.visemo.hold), kind_of(character)
    # Drawings are held from the first frame on.
    start, stop = start - start % hold, min(stop + -stop % hold, len(baked.frames))
    part = baked.frames[start:stop]
    frames = Frames(baked.frames, part, baked.always_patches or part != baked.frames)
    try:
        kind.key(character, perform_stretch(baked.timeline, start, stop), frames, hold)
    except NothingToPatchError:
        start, stop = 0, len(baked.frames)
        kind.key(character, perform_timeline(baked.timeline), Frames.all_of(baked.frames), hold)
    baked.owed[start:stop] = False


def _remember(character: Any, baked: Baked, fingerprint: str) -> None:
    uid = character.session_uid
    # An undo may bring back keys that were only partly written, of which nothing is then known.
    for key in [key for key in _bakes if key[0] == uid and key[1].endswith(OWED)]:
        del _bakes[key]
    character.visemo.baked = fingerprint + (OWED + uuid4().hex[:6] + OWED) * bool(baked.owed.any())
    _bakes[uid, character.visemo.baked] = baked
    while len(_bakes) > REMEMBERED:
        del _bakes[next(iter(_bakes))]


def is_up_to_date(character: Any, fingerprint: str) -> bool:
    """Or will be, once what is owed has been written."""
    own, *owing = character.visemo.baked.split(OWED)
    return own == fingerprint and not (owing and last_bake(character) is None)


def owes(character: Any) -> bool:
    return character.visemo.baked.endswith(OWED) and last_bake(character) is not None


def write_owed(character: Any, near: int, reach: int) -> None:
    """The frames that are owed within `reach` of a frame. A failure is kept for the panel."""
    if baked := last_bake(character):
        first = max(near - reach - baked.frames[0], 0)
        due = first + np.flatnonzero(baked.owed[first : max(near + reach + 1 - baked.frames[0], 0)])
        if len(due):
            try:
                _write(character, baked, due[0], due[-1] + 1)
            except VisemoError as error:  # the bake after a failure is a whole one
                character.visemo.failure, baked.owed[:] = str(error), False
            _remember(character, baked, character.visemo.baked.partition(OWED)[0])


def write_next_owed(character: Any, now: int) -> None:
    if (baked := last_bake(character)) and len(
        owed := baked.frames[0] + np.flatnonzero(baked.owed)
    ):
        nearest = int(owed[np.abs(owed - now).argmin()])
        write_owed(character, nearest + AT_ONCE // 2 * (1 if nearest >= now else -1), AT_ONCE // 2)


def bake_timeline(
    scene: Any, character: Any, timeline: Timeline, frames: range, fingerprint: str, is_whole: bool
) -> None:
    old, layers = last_bake(character), len(their_strips(character))
    is_whole = is_whole or not is_same_rig(character.visemo.baked, fingerprint)
    owed, always_patches = np.ones(len(frames), bool), not (old or is_whole)
    if old and not is_whole and (old.frames, old.layers) == (frames, layers):
        owed = old.owed | changed_frames(old.timeline, timeline)
        always_patches = not redialled_frames(old.timeline, timeline).any()
    baked = Baked(timeline, frames, layers, owed, always_patches)
    due = np.flatnonzero(baked.owed)
    if len(due) and (is_whole or not may_owe):
        _write(character, baked, due[0], due[-1] + 1)
    _remember(character, baked, fingerprint)
    write_owed(character, scene.frame_current, FIRST_SEEN)


def forget_bakes() -> None:
    _bakes.clear()
