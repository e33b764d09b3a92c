"""Blinks, darts of the eyes and the head's drift. The same seed gives the same life."""

import numpy as np

from ..arrays import Array, blur, held_between, softened
from ..performance.parameters import PITCH, YAW
from .blinks import blink_moments, blinks_at
from .delivery.brief import asked_moves, wanted_moments
from .delivery.lasting import target_of
from .delivery.line_moves import Delivery
from .emotion.manner import Manner
from .lips.articulators import Mouth
from .looking import Life, head_turn, looking_at
from .random_events import Stream, random_events, scene_times_of, wander
from .styles import find_style
from .timeline import Timeline
from .timing import animated
from .tuning import tuning


def _darts(seed: int, scene_times: Array, restlessness: Array) -> Array:
    """(N, 2) degrees. The eyes hold each place until the next event, and then jump."""
    tuned = tuning().darts

    def jumps(stream: Stream, interval: float) -> Array:
        events = random_events(seed, stream, interval, scene_times[-1])
        arrivals, departures = events.moments[:-1] + tuned.saccade_seconds, events.moments[1:]
        return held_between(scene_times, arrivals, departures, events.values[:-1, [PITCH, YAW]])

    darts = jumps(Stream.DARTS, tuned.interval_seconds) * restlessness.clip(0, 1)[:, None]
    if (extra := (restlessness - 1).clip(0)).any():
        darts += jumps(Stream.QUICK_DARTS, tuned.quick_seconds) * extra[:, None]
    return darts * tuned.size_degrees


def _drift(seed: int, scene_times: Array, fps: float, jaw: Array, vigour: Array) -> Array:
    """(N, 3) degrees."""
    tuned = tuning().drift
    slow = tuned.slow_share * wander(seed, Stream.SLOW_DRIFT, tuned.slow_seconds, scene_times)
    quick = tuned.quick_share * wander(seed, Stream.QUICK_DRIFT, tuned.quick_seconds, scene_times)
    head = (slow + quick * vigour[:, None]) * tuned.size_degrees
    usual = blur(jaw, tuned.usual_jaw_blur_seconds * fps)
    opening = blur(jaw, tuned.jaw_blur_seconds * fps) - usual
    head[:, PITCH] -= tuned.lift_degrees_per_mm * vigour * opening
    return head


def asked_life(timeline: Timeline) -> Life:
    """Only the blinks, nods and glances that the animator put in."""
    nods, glances = asked_moves(timeline)
    return Life(blinks_at(timeline, wanted_moments(timeline, "blink")), glances, nods)


def life_of(
    timeline: Timeline,
    mouth: Mouth,
    delivery: Delivery,
    manner: Manner,
    breath: Array,
    posture: Array,
) -> Life:
    """Life with delivery's head and eyes added. Emotion will add the (N, 3) turn `posture`."""
    seed, dials, fps = timeline.seed, timeline.style, float(timeline.fps)
    scene_times, style = scene_times_of(timeline), find_style(timeline.acting_style)
    target, asked = target_of(timeline), asked_life(timeline)
    moments = blink_moments(timeline, delivery, manner.blinks, target)
    blink = blinks_at(timeline, moments, manner.pace)
    gaze = _darts(seed, scene_times, manner.gaze) + delivery.gaze
    head = animated(delivery.head, dials.snap, style.anticipation, fps)
    head = head + (1 - style.stillness) * _drift(seed, scene_times, fps, mouth.jaw, manner.head)
    head[:, PITCH] -= breath
    switch_blur = tuning().looking.switch_blur_seconds * fps
    # No switch takes away what was asked for.
    life = Life(
        blink=np.maximum(blink * dials.blinks, asked.blink),
        gaze=gaze * softened(dials.gaze, switch_blur)[:, None] + asked.gaze,
        head=head * softened(dials.head_motion, switch_blur)[:, None] + asked.head,
    )
    turn = animated(head_turn(target, timeline.looker, fps), dials.snap, style.anticipation, fps)
    life = life._replace(head=life.head + turn / (timeline.looker.head_gain or 1))
    if timeline.target is None:
        return life._replace(gaze=life.gaze + target[:, [PITCH, YAW]])
    return looking_at(life, target, timeline.looker, posture)
