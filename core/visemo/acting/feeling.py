"""Gives each keyed emotion an attack, a settle and a trace, at its own pace."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, ease, shifted, trailing
from .emotion.catalog import emotions
from .emotion.manner import Manner
from .random_events import scene_times_of
from .styles import find_style
from .timeline import Timeline
from .timing import anticipation_of, overshoot_of, paced
from .tuning import tuning

FAINT = 0.3  # an intensity


class Feeling(NamedTuple):
    """(N,) curves. The last four are for all the emotions together."""

    emotions: dict[str, Array]  # intensities, which go below 0 in an anticipation
    sustain: Array  # the share of its usual level at which the pose is held
    arrival: Array  # up to 1 for a pose that is new
    overshoot: Array  # the share by which the pose is passed
    lift: Array  # from an anticipation, below 0, to an overshoot


def without_flashes(curve: Array) -> Array:
    """An (N,) curve, less what lasts one frame. A dragged dial does, and must show at once."""
    before, after = shifted(curve, -1), shifted(curve, 1)
    return curve.clip(np.minimum(before, after), np.maximum(before, after))


def snap_at(pace: Array | float, snap: Array) -> Array:
    """The (N,) dial overrules a pace, the more so the further it is from 0."""
    own = np.clip(tuning().timing.snap_per_pace * np.log2(np.maximum(pace, 1e-3)), -1, 1)
    return own * (1 - np.abs(snap)) + snap


def _attacked(keyed: Array, pace: float, snap: Array, fps: float) -> Array:
    """A slow emotion also goes slowly, but a quick one only comes quickly."""
    coming, going = (paced(keyed, snap_at(each, snap), fps) for each in (pace, min(pace, 1)))
    near = tuning().timing.snap_seconds * fps
    return np.where(shifted(keyed, near) > shifted(keyed, -near), coming, going)


def feeling_of(timeline: Timeline) -> Feeling:
    tuned, fps, directed = tuning(), float(timeline.fps), timeline.direction.emotions
    snap, living = timeline.style.snap, timeline.style.liveliness.clip(max=1)
    anticipation, settle = find_style(timeline.acting_style).anticipation, tuned.ebb.arrival_seconds
    is_new = ease(scene_times_of(timeline), settle, 0)  # as a scene opens, all is
    everything, felt = np.sum([*directed.values(), 0 * snap], 0), {}
    total, lost, arrival, overshoot, lift = np.zeros((5, timeline.frames))
    for name in filter(directed.__contains__, emotions()):
        curve, manner = directed[name], Manner(*emotions()[name].manner)
        keyed = without_flashes(curve)
        shown = _attacked(keyed, float(manner.pace), snap, fps)
        lately = trailing(keyed, tuned.timing.trace_seconds * fps)
        trace = tuned.timing.trace * (lately - shown).clip(0) * (1 - everything + curve).clip(0)
        back = anticipation_of(shown, anticipation, fps).clip(0)
        past = overshoot_of(shown, snap, fps).clip(0)
        felt[name] = (curve + living * (shown + trace - back - keyed)).round(9)
        total += shown
        lost += shown * (1 - manner.sustain)
        new = np.maximum(shown - trailing(shown, settle * fps), is_new * shown)
        arrival += new * (1 + snap_at(manner.pace, snap).clip(max=0))
        overshoot += past
        lift += living * (past - back)
    # As a pose fades to nothing, so does its say in these.
    lost, arrival, overshoot = np.array([lost, arrival, overshoot]) / total.clip(FAINT)
    return Feeling(felt, 1 - lost, arrival, overshoot, lift)
