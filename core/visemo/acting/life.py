"""Blinks, darts of the eyes, breath and the head's drift. The same seed gives the same life."""

import numpy as np

from ..arrays import Array, blur, ease, held_between, softened
from ..performance.parameters import PITCH, YAW
from .delivery.asked import are_left_alone, asked_moves, wanted_moments
from .delivery.line_moves import Delivery
from .emotion.manner import Manner
from .lips.articulators import Mouth
from .looking import Life, looking_at
from .random_events import Stream, random_events, scene_start, scene_times_of, wander
from .timeline import Timeline
from .tuning import tuning

NORMAL_TO_LOGISTIC = 1.7
LONG_AGO = 9  # seconds, at which a blink is no longer seen


def _at_pace(seed: int, scene_times: Array, pace: Array) -> Array:
    """A slower (N,) pace drops some of the usual blinks, and a quicker one adds others."""
    interval, moments = tuning().blinks.interval_seconds, []
    for extra in range(int(np.ceil(pace.max()))):
        stream = Stream.MORE_BLINKS + extra if extra else Stream.BLINKS
        events = random_events(seed, stream, interval, scene_times[-1] + LONG_AGO)
        lots = 1 / (1 + np.exp(NORMAL_TO_LOGISTIC * events.values[:, 0]))  # about evenly 0 to 1
        moments.append(events.moments[extra + lots < np.interp(events.moments, scene_times, pace)])
    return np.concatenate([np.zeros(0), *moments])


def _blink_moments(timeline: Timeline, scene_times: Array, delivery: Delivery) -> Array:
    """At the attitude's pace, and drawn to the nearest pause."""
    tuned, start = tuning().blinks, scene_start(timeline)
    moments = _at_pace(timeline.seed, scene_times, delivery.blink_pace)
    if delivery.phrase_ends:
        pauses = start + (np.sort(delivery.phrase_ends) + tuned.after_phrase_seconds)
        nearest = pauses[np.searchsorted((pauses[1:] + pauses[:-1]) / 2, moments)]
        moments = np.where(np.abs(nearest - moments) < tuned.pull_seconds, nearest, moments)
    return moments[are_left_alone(timeline, "blink", moments - start, moments - start)]


def _blinks(moments: Array, scene_times: Array, fps: float) -> Array:
    """(N,) from 0 to 1."""
    tuned = tuning().blinks
    # With one far off at either end, every frame lies between two.
    moments = np.unique([scene_times[0] - LONG_AGO, *moments, scene_times[-1] + LONG_AGO])
    shut = np.round(moments * fps) / fps  # on a frame, so that the lids are seen shut
    upcoming = np.searchsorted(shut, scene_times).clip(1)
    closing = ease(shut[upcoming] - scene_times, tuned.close_seconds, 0)
    opening = ease(scene_times - shut[upcoming - 1], tuned.open_seconds, 0) ** tuned.open_power
    return np.maximum(closing, opening)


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


def _breath(seed: int, scene_times: Array, breath: Array) -> Array:
    """(N,) degrees that the head lifts. `breath` is below 0 for sighs, and above for panting."""
    tuned, lift = tuning().breath, np.zeros(len(scene_times))
    kinds = (
        (Stream.SIGHS, tuned.sigh_seconds, tuned.sigh_degrees * (-breath).clip(0)),
        (Stream.PANTS, tuned.pant_seconds, tuned.pant_degrees * breath.clip(0)),
    )
    for stream, interval, size in (each for each in kinds if each[2].any()):
        starts = random_events(seed, stream, interval, scene_times[-1]).moments
        done = np.interp(scene_times, starts, np.arange(len(starts))) % 1
        lift += size * (ease(done, 0, tuned.intake_share) * ease(done, 1, tuned.intake_share) - 0.5)
    return lift


def asked_life(timeline: Timeline) -> Life:
    """Only the blinks, nods and glances that the animator put in."""
    moments = scene_start(timeline) + wanted_moments(timeline, "blink")
    blink = _blinks(moments, scene_times_of(timeline), float(timeline.fps))
    nods, glances = asked_moves(timeline)
    return Life(blink=blink, gaze=glances, head=nods)


def life_of(
    timeline: Timeline, mouth: Mouth, delivery: Delivery, manner: Manner, posture: Array
) -> Life:
    """Life with delivery's head and eyes added. Emotion will add the (N, 3) turn `posture`."""
    seed, style, fps = timeline.seed, timeline.style, float(timeline.fps)
    scene_times = scene_times_of(timeline)
    delivery = delivery._replace(blink_pace=delivery.blink_pace * manner.blinks)
    blink = _blinks(_blink_moments(timeline, scene_times, delivery), scene_times, fps)
    gaze = _darts(seed, scene_times, manner.gaze) + delivery.gaze
    head: Array = _drift(seed, scene_times, fps, mouth.jaw, manner.head) + delivery.head
    head[:, PITCH] -= _breath(seed, scene_times, manner.breath * (1 - mouth.speaking))
    switch_blur = tuning().looking.switch_blur_seconds * fps
    life = Life(
        blink=blink * style.blinks,
        gaze=gaze * softened(style.gaze, switch_blur)[:, None],
        head=head * softened(style.head_motion, switch_blur)[:, None],
    )
    # No switch takes away what was asked for.
    asked = asked_life(timeline)
    blink = np.maximum(life.blink, asked.blink)
    life = life._replace(blink=blink, head=life.head + asked.head, gaze=life.gaze + asked.gaze)
    if timeline.target is None:
        return life
    return looking_at(life, timeline.target, timeline.looker, posture, fps)
