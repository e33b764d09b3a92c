"""The one way from a timeline to a performance."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..performance.arkit import NUANCES, fap_shapes, unit_shapes
from ..performance.curves import Performance, named
from ..performance.parameters import FAPS, PAD, PITCH, SIDED_UNITS
from ..performance.visemes import inventory
from ..speech.line_edits import Gesture
from .blinks import blink_moments
from .breath import phrase_breath, silent_breath
from .delivery.lasting import target_of
from .delivery.line_moves import Delivery, delivery_of
from .ebb import ebb_of, ebbing
from .emotion.expression import Expression, expression_of
from .emotion.manner import Manner
from .feeling import feeling_of
from .intent import intent_of
from .life import life_of
from .lips.articulators import Mouth, spoken_mouth
from .lips.utterance import Diction
from .looking import Life, add_life
from .merge import expression_share, speech_share
from .posing import posed
from .puppetry import chest_of, puppetry_of
from .reach import reach_frames
from .styles import find_style
from .takes import play_takes
from .timeline import Timeline, check_length
from .timing import animated
from .twos import SPARE, on_twos, spare_contacts


def _snapped(delivery: Delivery, timeline: Timeline) -> Delivery:
    """What marks the stresses on the face, under the snap."""
    swells = np.column_stack([delivery.gain, delivery.stress])
    units, swells = (
        animated(each, timeline.style.snap, 0, float(timeline.fps))
        for each in (delivery.units, swells)
    )
    return delivery._replace(units=units, gain=swells[:, 0], stress=swells[:, 1])


def perform_timeline(timeline: Timeline) -> Performance:
    check_length(timeline.frames, "the timeline")
    timeline, manner, gesturing = intent_of(timeline)
    direction, dials, style = timeline.direction, timeline.style, find_style(timeline.acting_style)
    diction = Diction(manner.effort, manner.crispness, gesturing.wordless)
    mouth = spoken_mouth(timeline, diction, gesturing.visemes)
    breath = silent_breath(timeline, manner.breath, mouth.speaking)
    expression = expression_of(direction, timeline.frames)
    delivery = _snapped(delivery_of(timeline, expression.pad), timeline)
    vividness, felt = None, {}
    if direction.emotions or direction.pad:
        feeling = feeling_of(timeline)
        ebb = ebb_of(timeline, feeling, mouth.speaking, breath, delivery, manner.head)
        expression = ebbing(timeline, expression, feeling, ebb, manner.pace)
        vividness, felt = (ebb.upper + ebb.lower) / 2, feeling.emotions
    breath = breath + phrase_breath(mouth.speaking, float(timeline.fps))
    posture = expression.head + gesturing.head + style.posture
    posture[:, PITCH] -= gesturing.breath
    expression = expression._replace(units=expression.units + gesturing.units, head=posture)
    life = life_of(timeline, mouth, delivery, manner, breath, posture)
    performance = performance_from(timeline, mouth, expression, delivery, life, manner)
    performance = posed(replace(performance, vividness=vividness, felt=felt), timeline.pose)
    puppetry = puppetry_of(performance, posture, delivery.head, dials.head_motion)
    puppetry |= chest_of(performance, breath + gesturing.breath)
    puppetry[SPARE] = spare_contacts(performance, timeline.skipped)
    performance = replace(performance, audio=_only_recording(timeline), puppetry=puppetry)
    return on_twos(performance, timeline.skipped) if timeline.hold == 2 else performance


def automatic_gestures(timeline: Timeline, start: int, stop: int) -> list[Gesture]:
    """The blinks, nods and glances that come by themselves, from one frame to another."""
    reach, fps = reach_frames(timeline.fps), float(timeline.fps)
    first, end = max(start - reach, 0), min(stop + reach, timeline.frames)
    if end <= first:
        return []
    timeline, manner, _ = intent_of(timeline.during(first, end))
    delivery = delivery_of(timeline, expression_of(timeline.direction, timeline.frames).pad)
    blinks = blink_moments(timeline, delivery, manner.blinks, target_of(timeline))
    dials, takes = timeline.style, [cue for cue in timeline.cues if cue.take]
    every: dict[str, Iterable[float]] = {"blink": blinks, **delivery.moments}
    sizes = {
        "blink": dials.blinks,
        "nod": dials.nods * dials.head_motion,
        "glance": dials.glances * dials.gaze,
    }
    return [
        Gesture(kind, round(float(at), 4), is_wanted=True)
        for kind, moments in every.items()
        for at in moments
        if max(start, 0) <= (frame := round(at * fps)) < min(stop, end)
        and sizes[kind][frame - first] > 0
        and not any(cue.is_heard(np.array([at - cue.start]))[0] for cue in takes)
    ]


def _only_recording(timeline: Timeline) -> Path | None:
    if len(timeline.cues) != 1:
        return None
    [cue] = timeline.cues
    return cue.speech.audio if abs(cue.start) < 1e-6 and cue.heard is None else None


def _room_left(expression: Expression) -> Array:
    """(N, SIDED_UNITS). Brows that are already high can mark a beat only a little."""
    shapes = fap_shapes(expression.faps) + expression.units @ unit_shapes()
    return (1 - shapes @ (unit_shapes() == 1).T).clip(0, 1)


def performance_from(
    timeline: Timeline,
    spoken: Mouth,
    expression: Expression,
    delivery: Delivery,
    life: Life,
    manner: Manner,
) -> Performance:
    """Add the parts up. Where a take plays, it replaces the lines' mouth, delivery and life."""
    takes = play_takes(timeline, spoken, life)
    mouth, life = (takes.mouth, takes.life) if takes else (spoken, life)
    delivered = delivery.units * (1 - takes.presence[:, None]) if takes else delivery.units
    directed_units = expression.units + delivered * _room_left(expression)

    faps, units = expression_share(mouth, expression.faps, directed_units, manner.keeps)
    if takes:  # their faces give way to the lines' lips, but not to their own
        take_faps, take_units = expression_share(spoken, takes.faps, takes.units)
        faps, units = faps + take_faps, units + take_units
    add_life(faps, life._replace(head=life.head + expression.head))
    return Performance(
        fps=timeline.fps,
        frames=timeline.frames,
        visemes=named(inventory().names, mouth.visemes),
        faps=named(FAPS, speech_share(mouth, expression.strength) + faps),
        expression=named(FAPS, faps),
        action_units=named(SIDED_UNITS, units.clip(0, 1)),
        emotions=dict(expression.emotions),
        pad=named(PAD, expression.pad),
        nuances=named(NUANCES, takes.nuances) if takes else {},
    )
