"""Gives a line another take, with its direction still on the same words."""

import math
from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Scene

from visemo import Speech
from visemo.arrays import Array
from visemo.errors import warn
from visemo.speech import stored_line
from visemo.speech.edits.anchors import anchors_between, is_dub, with_acting_of

from ..character.parts import characters
from ..settings import Line
from . import lines
from .cues import Cast, placed_line, spoken_over
from .retiming import Move, Retiming, start_lines_at
from .sound_strips import frame_rate, swap_sound
from .speeches import BY_HAND, SPEECH, record_of

SETTLING = 1  # seconds after the longer take, from which keys stay where they are


def said_between(speech: Speech) -> tuple[float, float]:
    spoken = speech.words or [phone for phone in speech.phones if phone.is_spoken]
    return (spoken[0].start, spoken[-1].end) if spoken else (0, speech.duration)


def growth(old: Speech, new: Speech, rate: float) -> int:
    """Return the frames by which what follows moves, so that the pause after the words stays."""
    is_as_long = abs(new.duration - old.duration) * rate < 1
    is_inside = said_between(new)[1] <= old.duration
    later = said_between(new)[1] - said_between(old)[1]
    return 0 if is_as_long and is_inside else round(later * rate)


def word_anchors(name: str, old: Speech, new: Speech) -> Array:
    """Return the (2, A) seconds of two takes, from their first words to their last."""
    if is_dub(old, new):
        warn(f"{name}: has other words, so its direction was carried sentence by sentence")
    (first, last), inner = (
        np.transpose([said_between(old), said_between(new)]),
        anchors_between(old, new),
    )
    is_inside = ((inner > first[:, None]) & (inner < last[:, None])).all(0)
    return np.column_stack([first, inner[:, is_inside], last])


def said_frames_of(line: Line, rate: float) -> Array:
    return line.frame + rate * np.array(said_between(stored_line.loads(line.data)))


def _slide(line: Line, by: int, rate: float) -> Move:
    was = said_frames_of(line, rate)
    return Move(line.id_data, np.array([was, was + by]))


def drop_keys_of(scene: Scene, line: Line) -> None:
    """Delete the runs of keys that lie on a line, and on no other of its character's."""
    cast, character = Cast(scene), line.id_data
    placed = zip(character.visemo.lines, cast.lines(character), strict=True)
    moves = [
        Move(character, np.array([own.frames_of(piece)] * 2), is_gone=each == line)
        for each, own in placed
        for piece in own.pieces
    ]
    if moves:
        Retiming(scene, moves).drop_keys(character)


def _retime_alone(scene: Scene, line: Line, old: Speech, new: Speech) -> None:
    """Move only the keys of a line's own character, and none of its next line's."""
    rate, character = float(frame_rate(scene)), line.id_data
    starts = [(e.frame - line.frame) / rate for e in character.visemo.lines if e.frame > line.frame]
    limit = min([max(old.duration, new.duration) + SETTLING, *starts])
    inner = word_anchors(line.name, old, new) if is_dub(old, new) else anchors_between(old, new)
    inner = inner[:, ((inner > 0) & (inner < limit)).all(0)]
    anchors = line.frame + rate * np.column_stack([(0, 0), inner, (limit, limit)])
    Retiming(scene, [Move(character, anchors)]).move_keys(character)


def _make_room(scene: Scene, line: Line, old: Speech, new: Speech) -> None:
    """Move all that follows a line, by as much as its new take is longer or shorter."""
    rate, cast = float(frame_rate(scene)), Cast(scene)
    by, middle = growth(old, new, rate), line.frame + rate * np.mean(said_between(old))
    others = [each for who in cast.characters for each in who.visemo.lines if each != line]
    later = [each for each in others if each.frame > middle]
    moves = [_slide(each, by * (each in later), rate) for each in others]
    anchors = line.frame + rate * word_anchors(line.name, old, new)
    end = anchors[0, -1] + math.ceil(abs(anchors[1, -1] - anchors[0, -1] - by)) + 1
    anchors = np.column_stack([anchors, (end, end + by)])
    Retiming(scene, [*moves, Move(line.id_data, anchors)]).move_scene()
    start_lines_at((each, each.frame + by) for each in later)


def _would_collide(scene: Scene, line: Line, old: Speech, new: Speech) -> bool:
    """Tell whether a line's new words would reach a later line, which the old did not."""
    rate = float(frame_rate(scene))
    was, now = (line.frame + rate * said_between(each)[1] for each in (old, new))
    others = (each for who in characters(scene) for each in who.visemo.lines)
    later = (each for each in others if each.frame > line.frame)
    return any(was <= said_frames_of(each, rate)[0] < now for each in later)


def swap_mix(scene: Scene, sharing: Sequence[Line], speech: Speech) -> None:
    """Give the speakers who share a recording another of all their words."""
    old = sharing[0].sound
    sound = swap_sound(scene, old, speech.audio)
    for line in sharing:
        was = stored_line.loads(line.data)
        _retime_alone(scene, line, was, speech)
        line.speaker = line.speaker or was.speaker
        lines.fill(line, with_acting_of(was, speech, bool(line.script)), sound, is_same_take=False)
        line.original = ""
    if not old.users:
        bpy.data.sounds.remove(old)


def swap_take(scene: Scene, line: Line, speech: Speech, may_push: bool = False) -> None:
    """What follows one of a scene's speeches moves along. Other lines only `may_push` it."""
    old, everyone = stored_line.loads(line.data), characters(scene)
    talked_over = spoken_over(scene, line, everyone)
    makes_room = line.part or (may_push and _would_collide(scene, line, old, speech))
    if makes_room and (fixed := [e.name for e in everyone if e.library or e.visemo.frozen]):
        warn(f"What follows {line.name} stays where it is, as {fixed[0]} is frozen or linked")
        makes_room = False
    (_make_room if makes_room else _retime_alone)(scene, line, old, speech)
    lines.replace_take(scene, line, with_acting_of(old, speech, bool(line.script)))
    if line.part:
        line.part = record_of(line)._replace(source=BY_HAND).dumps()
        if line.sound:
            line.sound[SPEECH] = True
    line.original = ""
    lines.drop_lost_emphases(line)
    own, reached = placed_line(scene, line).frames, spoken_over(scene, line, everyone)
    if not makes_room:
        reached += [each for each in line.id_data.visemo.lines if own[0] < each.frame < own[-1]]
    for other in (each for each in reached if each not in talked_over):
        warn(f"{line.name} now runs into {other.name}")
