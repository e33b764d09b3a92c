"""Keys emotions: over some frames, from a line's own, or in place of the one at a frame."""

import math
from collections.abc import Collection, Mapping

from bpy.types import FCurve, Scene

from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.emotion_tier import emotion_spans, has_emotions
from visemo.errors import warn
from visemo.speech import stored_line

from ..settings import Character, Line, identifier
from .cues import cues_of_line, placed_line
from .dial_keys import hold, own_curve, set_keys, value_at
from .dials import emotion_path
from .lines import frame_rate

WAY_IN, WAY_OUT = 0.3, 0.45  # seconds
FAINT = 0.02


def key_span(
    scene: Scene,
    character: Character,
    mix: Mapping[str, float],
    frames: tuple[float, float],
    replaces: bool,
) -> None:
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
            hold(character, path, mix[name], frames, fades)
        elif replaces and is_there:
            hold(character, path, 0, frames, fades)


def key_own_emotions(scene: Scene, line: Line) -> None:
    """Turn the emotions of a line's TextGrid, or the tags in its script, into keys."""
    if not (line.use_emotions and has_emotions(speech := stored_line.loads(line.data))):
        return
    rate, spans = float(frame_rate(scene)), emotion_spans(speech)
    for cue in cues_of_line(placed_line(scene, line), 0):
        for span, (start, end) in ((span, heard) for span in spans for heard in cue.spans):
            start, end = max(span.start, start), min(span.end, end)
            if span.mix and end >= start:
                frames = (cue.start + start) * rate, (cue.start + end) * rate
                key_span(scene, line.id_data, span.mix, frames, replaces=True)
    line.use_emotions, line.carries_keys = False, True


def key_tags(scene: Scene, line: Line) -> None:
    """Key a script's tags. In a script for several, they wait until it has been split."""
    if stored_line.loads(line.data).directions and (line.speaker or len(line.speakers()) < 2):
        key_own_emotions(scene, line)


def keyed_emotions(character: Character) -> dict[str, FCurve]:
    curves = {name: own_curve(character, emotion_path(name)) for name in emotions()}
    return {name: curve for name, curve in curves.items() if curve and not curve.is_empty}


def keyed_on_turns(scene: Scene, line: Line, speakers: Collection[str]) -> list[str]:
    """List the emotions that are keyed on a line's character while some speakers talk."""
    rate, turns = float(frame_rate(scene)), stored_line.loads(line.data).turns
    spans = [(turn.start, turn.end) for turn in turns if turn.label in speakers]
    return [
        name
        for name, curve in keyed_emotions(line.id_data).items()
        if any(
            key.co.y > FAINT and start <= (key.co.x - line.frame) / rate <= end
            for key in curve.keyframe_points
            for start, end in spans
        )
    ]


def _band(curve: FCurve, frame: float) -> tuple[float, float]:
    """Return the frames of the keys at zero before and after a frame."""
    zeros = [key.co.x for key in curve.keyframe_points if key.co.y < FAINT]
    before, after = [x for x in zeros if x < frame], [x for x in zeros if x > frame]
    return max(before, default=-math.inf), min(after, default=math.inf)


def swap_emotion(character: Character, picked: str, frame: int) -> None:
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
        levels = {x: min(had[x] + (1 - given[x] if is_gap else given[x]), 1) for x in frames}
        set_keys(character, path, levels, (first, last), interpolations)
    if not is_gap:
        if picked == "neutral":
            warn(f"The keys of {there} here were removed")
        set_keys(
            character, emotion_path(there), dict.fromkeys((frames[0], frames[-1]), 0), (first, last)
        )
    if is_mood:
        character.visemo.picked = identifier(picked) * (picked != "neutral")


def next_change(character: Character, frame: int, last: int) -> float:
    """Return the frame of the first key on an emotion that is not part of a change at this one."""
    keys = (
        key.co.x for curve in keyed_emotions(character).values() for key in curve.keyframe_points
    )
    return min((x for x in keys if x > frame + 1), default=last)
