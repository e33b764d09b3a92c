"""Keys emotions: over some frames, from a line's own, or in place of the one at a frame."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from bpy.types import FCurve, Scene

from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.emotion_tier import emotion_spans, has_emotions
from visemo.errors import warn
from visemo.speech import stored_line

from ..settings import Character, Line, identifier
from .cues import Cast, cues_of_line, placed_line
from .dial_keys import hold, own_curve, set_keys, value_at
from .dials import emotion_path
from .key_runs import Run, delete_run, runs_of, shift_keys
from .sound_strips import frame_rate

WAY_IN, WAY_OUT = 0.3, 0.45  # seconds
QUICKEST = 2  # frames for either
FAINT = 0.02

Mix = Mapping[str, float]
Span = tuple[float, float]  # frames


def _short_of_keys(curve: FCurve, frames: Span, fades: tuple[int, int]) -> tuple[int, int]:
    """Shorten the fades, so that the words beside some frames keep the intensity that they have."""
    held = [key.co.x for key in curve.keyframe_points if key.co.y > FAINT]
    rooms = ([round(frames[0]) - x for x in held], [x - round(frames[1]) for x in held])
    way_in, way_out = (
        min([fade, *(int(room) for room in own if room >= QUICKEST)])
        for fade, own in zip(fades, rooms, strict=True)
    )
    return way_in, way_out


def key_span(scene: Scene, character: Character, mix: Mix, frames: Span, replaces: bool) -> None:
    fades = round(WAY_IN * frame_rate(scene)), round(WAY_OUT * frame_rate(scene))
    for name in emotions():
        path = emotion_path(name)
        curve = own_curve(character, path)
        inside = (
            [key.co.x for key in curve.keyframe_points if frames[0] < key.co.x < frames[1]]
            if curve
            else []
        )
        is_there = any(value_at(character, path, frame) for frame in (*frames, *inside))
        if name in mix and name != "neutral":
            own = fades if replaces or not curve else _short_of_keys(curve, frames, fades)
            hold(character, path, mix[name], frames, own)
        elif replaces and is_there:
            hold(character, path, 0, frames, fades)


def _plays_own(line: Line) -> bool:
    return line.use_emotions and has_emotions(stored_line.loads(line.data))


def _own_spans(scene: Scene, line: Line) -> Iterator[tuple[Mix, float, float]]:
    """Yield each mix of emotions in a line's TextGrid or script, with its first and last frame."""
    rate, spans = float(frame_rate(scene)), emotion_spans(stored_line.loads(line.data))
    for cue in cues_of_line(placed_line(scene, line), 0):
        for span, (start, end) in ((span, heard) for span in spans for heard in cue.spans):
            start, end = max(span.start, start), min(span.end, end)
            if span.mix and end >= start:
                yield span.mix, (cue.start + start) * rate, (cue.start + end) * rate


def key_own_emotions(scene: Scene, line: Line) -> None:
    """Turn the emotions of a line's TextGrid, or the tags in its script, into keys."""
    if _plays_own(line):
        for mix, first, last in list(_own_spans(scene, line)):
            key_span(scene, line.id_data, mix, (first, last), replaces=True)
        line.use_emotions, line.carries_keys = False, True


def lines_on(scene: Scene, character: Character, frames: Span) -> list[Line]:
    pairs = zip(character.visemo.lines, Cast(scene).lines(character), strict=True)
    return [
        line for line, own in pairs if own.frames[0] <= frames[1] and frames[0] <= own.frames[-1]
    ]


def key_on_words(
    scene: Scene, character: Character, mix: Mix, frames: Span, replaces: bool
) -> None:
    """Key emotions as `key_span` does, and have them move with the lines that are there."""
    for line in lines_on(scene, character, frames):
        key_own_emotions(scene, line)
        line.carries_keys = True
    key_span(scene, character, mix, frames, replaces)


def _unkeyed_spans(
    scene: Scene, character: Character, frames: Span
) -> Iterator[tuple[Mix, float, float]]:
    """The panel asks at every redraw, even when a line cannot be read."""
    for line in [] if character.visemo.failure else lines_on(scene, character, frames):
        yield from _own_spans(scene, line) if _plays_own(line) else ()


def unkeyed_emotions(scene: Scene, character: Character, frames: Span) -> set[str]:
    """Name the emotions that `key_on_words` would first turn into keys."""
    return {name for mix, *_ in _unkeyed_spans(scene, character, frames) for name in mix} - {
        "neutral"
    }


def emotions_at(scene: Scene, character: Character, frame: float) -> dict[str, float]:
    """Return every emotion's intensity, whether its dial or a line's own file gives it."""
    levels = {name: value_at(character, emotion_path(name), frame) for name in emotions()}
    for mix, first, last in _unkeyed_spans(scene, character, (frame, frame)):
        if first <= frame <= last:
            levels |= {name: max(level, levels[name]) for name, level in mix.items()}
    return levels


def key_tags(scene: Scene, line: Line) -> None:
    """Key a script's tags. In a script for several, they wait until it has been split."""
    if stored_line.loads(line.data).directions and (line.speaker or len(line.speakers()) < 2):
        key_own_emotions(scene, line)


def keyed_emotions(character: Character) -> dict[str, FCurve]:
    curves = {name: own_curve(character, emotion_path(name)) for name in emotions()}
    return {name: curve for name, curve in curves.items() if curve and not curve.is_empty}


def hand_over_keys(scene: Scene, line: Line, cast: Mapping[str, Character]) -> None:
    """Give the emotions that are keyed on each turn of a line to the character who says it."""
    rate, giver = float(frame_rate(scene)), line.id_data
    turns = stored_line.loads(line.data).turns
    frames = [(cast[e.label], line.frame + rate * np.linspace(*e[:2], 9)[1:-1]) for e in turns]
    for path in [curve.data_path for curve in keyed_emotions(giver).values()]:
        for run in runs_of([own_curve(giver, path)]):
            curve = own_curve(giver, path)
            keys = {frame: curve.evaluate(frame) for frame in run.keys_of(curve)}
            felt = max(keys.values()) / 2
            takers = {
                who
                for who, own in frames
                if any(run.first < x < run.last and curve.evaluate(x) > felt for x in own)
            }
            for taker in takers - {giver}:
                set_keys(taker, path, keys, (min(keys), max(keys)))
            if takers and giver not in takers:
                delete_run(giver, [curve], run)


def _band(curve: FCurve, frame: float) -> tuple[float, float]:
    """Return the frames of the keys at zero before and after a frame."""
    zeros = [key.co.x for key in curve.keyframe_points if key.co.y < FAINT]
    before, after = [x for x in zeros if x < frame], [x for x in zeros if x > frame]
    return max(before, default=-math.inf), min(after, default=math.inf)


def swap_emotion(character: Character, picked: str, frame: int, intensity: float) -> None:
    """Replace the emotion that is keyed at a frame. Where none is, fill the time between all."""
    curves, path = keyed_emotions(character), emotion_path(picked)
    there = max(curves, key=lambda name: curves[name].evaluate(frame))
    is_gap = curves[there].evaluate(frame) <= FAINT
    givers = list(curves) if is_gap else [there]
    is_mood = is_gap or identifier(there) in character.visemo.picked.split()  # it filled the gaps
    first, last = (-math.inf, math.inf) if is_mood else _band(curves[there], frame)
    if picked == there and not is_gap:
        return
    keys = (
        key for name in {*givers, picked} & curves.keys() for key in curves[name].keyframe_points
    )
    interpolations = {key.co.x: key.interpolation for key in keys if first <= key.co.x <= last}
    frames = sorted(interpolations)
    given = {x: min(sum(curves[name].evaluate(x) for name in givers), 1) for x in frames}
    had = {x: curves[picked].evaluate(x) if picked in curves else 0 for x in frames}
    if picked != "neutral":
        added = {x: intensity * (given[x] <= FAINT) for x in frames} if is_gap else given
        levels = {x: min(had[x] + added[x], 1) for x in frames}
        set_keys(character, path, levels, (first, last), interpolations)
    if not is_gap:
        if picked == "neutral":
            warn(f"The keys of {there} here were removed")
        set_keys(
            character, emotion_path(there), dict.fromkeys((frames[0], frames[-1]), 0), (first, last)
        )
    if is_mood:
        character.visemo.picked = identifier(picked) * (picked != "neutral")


def move_emotion(character: Character, name: str, run: Run, side: str, by: float) -> None:
    """Move an emotion's keys, or one side's, and those of any other that gives way to it."""
    curves = keyed_emotions(character)
    if not (frames := run.keys_of(curves[name], side)):
        return
    ends = min(frames), max(frames)

    def follows(curve: FCurve) -> bool:
        is_alike = frames <= {key.co.x for key in curve.keyframe_points}
        return is_alike and (bool(side) or curve.evaluate(ends[0]) == curve.evaluate(ends[1]))

    moved = (curve for each, curve in curves.items() if each == name or follows(curve))
    shift_keys(character, {curve.data_path: frames for curve in moved}, by)


def next_change(character: Character, frame: int, last: int) -> float:
    """Return the frame of the first key on an emotion that is not part of a change at this one."""
    keys = (
        key.co.x for curve in keyed_emotions(character).values() for key in curve.keyframe_points
    )
    return min((x for x in keys if x > frame + 1), default=last)
