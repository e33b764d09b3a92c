"""Adds up each line's beats, phrases and attitude, and a listener's moves."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, blur, held_between, softened
from ...performance.parameters import PAD, PITCH, SIDED_UNITS, YAW, both_sides, unit_columns
from ...speech.edits.boundaries import edited_times, shifts_at
from ...speech.syllables import syllables_of
from ..attitudes.channels import GAZE, HEAD, UNITS
from ..attitudes.repertoire import find_attitude
from ..attitudes.sentences import attitude_moves, attitude_presence
from ..stress import Emphasis, stresses
from ..timeline import Cue, Style, Timeline
from ..tuning import tuning
from .beats import beats_of, brow_moves, nods, surges, swells
from .brief import are_left_alone
from .listening import listening_of
from .phrases import glance_targets, glances, phrases_of, turns

MARGIN = 2  # seconds round a line in which it may move the face
AROUSAL = PAD.index("arousal")
RAISE, FROWN = unit_columns(both_sides(1, 2)), unit_columns(both_sides(4))


class Delivery(NamedTuple):
    gain: Array  # (N,) times the upper face's expression
    stress: Array  # (N,) rises to each beat's
    units: Array  # (N, SIDED_UNITS)
    head: Array  # (N, 3) degrees
    gaze: Array  # (N, 2) degrees
    blink_pace: Array  # (N,) times the usual
    phrase_ends: list[float]  # seconds, where a blink would fall well
    moments: dict[str, list[float]]  # seconds, of each "nod" and "glance"


def no_delivery(frames: int) -> Delivery:
    return Delivery(
        gain=np.ones(frames),
        stress=np.zeros(frames),
        units=np.zeros((frames, len(SIDED_UNITS)), np.float32),
        head=np.zeros((frames, 3)),
        gaze=np.zeros((frames, 2)),
        blink_pace=np.ones(frames),
        phrase_ends=[],
        moments={"nod": [], "glance": []},
    )


def _in_saccades(times: Array, gaze: Array, random: np.random.Generator) -> Array:
    """Eyes do not glide: they hold, then jump to where the (N, 2) curve has got to."""
    shortest, longest = tuning().attitudes.hold_between_seconds
    enough = int((times[-1] + MARGIN) / shortest) + 2
    jumps = np.cumsum([-MARGIN, *random.uniform(shortest, longest, enough)])
    places = gaze[np.searchsorted(times[:-1], (jumps[:-1] + jumps[1:]) / 2)]
    return held_between(times, jumps[:-1], jumps[1:] - tuning().glances.saccade_seconds, places)


def _own_times(cue: Cue, times: Array, fps: float) -> Array:
    """The line's seconds as it was read, so that its gestures go along with moved words."""
    own = times - cue.start
    if not cue.edits.shifts:
        return own
    shifts = blur(shifts_at(cue.speech, cue.edits, own), tuning().cuts.blur_seconds * fps)
    return np.maximum.accumulate(own - shifts)


def _add_line(delivery: Delivery, near: slice, cue: Cue, timeline: Timeline, pad: Array) -> None:
    """Add to the frames `near` the line, in place."""
    fps, pad, style = float(timeline.fps), pad[near], timeline.style.during(near)
    times = _own_times(cue, timeline.times[near], fps)
    if cue.heard is not None:  # what was cut moves nothing
        margin, fade = tuning().cuts.margin_seconds, tuning().cuts.blur_seconds
        left = softened(cue.is_heard(timeline.times[near] - cue.start, margin, margin), fade * fps)
        style = Style(*(curve * left for curve in style))
    # Seeded by the line and not by its place, so that moving it keeps its gestures.
    random = np.random.default_rng([timeline.seed, len(cue.speech.phones)])
    syllables = syllables_of(cue.speech)
    clicked = (Emphasis(cue.speech.words[at], level) for at, level in cue.edits.emphases.items())
    stress = stresses(syllables, [*cue.emphases, *clicked])
    beats = beats_of(syllables, stress, times, pad, random)
    phrases = phrases_of(syllables, times, pad, random)
    as_read = beats.moments, phrases.starts, phrases.ends
    beat_moments, starts, ends = (edited_times(cue.speech, cue.edits, each) for each in as_read)

    delivery.gain[near] += style.peaks * swells(times, syllables, stress)
    delivery.stress[near] += style.peaks * surges(times, beats)
    raises, frowns = brow_moves(times, beats)
    delivery.units[near, RAISE] += (style.brows * raises)[:, None]
    delivery.units[near, FROWN] += (style.brows * frowns)[:, None]
    away = cue.start + starts
    may_glance = are_left_alone(timeline, "glance", away, away + tuning().glances.longest_seconds)
    eyes_glancing, head_glancing = glances(times, phrases, may_glance)
    head = turns(times, phrases, blur(pad[:, AROUSAL], tuning().turns.arousal_blur_seconds * fps))
    head[:, [PITCH, YAW]] += head_glancing
    may_nod = are_left_alone(timeline, "nod", cue.start + beat_moments, cue.start + beat_moments)
    delivery.head[near] += style.nods[:, None] * (nods(times, beats, may_nod) + head)
    delivery.phrase_ends.extend(cue.start + ends[cue.is_heard(ends, after=cue.drift + 0.01)])
    is_nodded = may_nod & cue.is_heard(beat_moments)
    delivery.moments["nod"].extend(cue.start + beat_moments[is_nodded])
    is_glance = may_glance & glance_targets(phrases).any(1) & cue.is_heard(starts, before=0.1)
    delivery.moments["glance"].extend(away[is_glance & (not cue.attitude)])

    if cue.attitude:
        attitude = find_attitude(cue.attitude)
        moves = style.attitude[:, None] * attitude_moves(attitude, syllables, times, random)
        share = style.attitude * attitude_presence(syllables, times)
        delivery.units[near] += moves[:, UNITS]
        delivery.head[near] += moves[:, HEAD]
        delivery.gaze[near] += _in_saccades(times, moves[:, GAZE], random)
        delivery.blink_pace[near] *= attitude.blink_pace**share
        eyes_glancing *= (1 - share).clip(0)[:, None]  # the attitude says where to look
    delivery.gaze[near] += style.glances[:, None] * eyes_glancing


def delivery_of(timeline: Timeline, pad: Array) -> Delivery:
    """`pad` is (N, 3): arousal makes every move larger and quicker, and dominance steadier."""
    delivery, times = no_delivery(timeline.frames), timeline.times
    for cue in timeline.near(timeline.cues, MARGIN):
        margin = MARGIN + cue.drift
        span = cue.start + cue.spans[0][0] - margin, cue.start + cue.spans[-1][1] + margin
        first, stop = np.searchsorted(times, span)
        if stop > first and len(syllables_of(cue.speech).starts):
            _add_line(delivery, slice(first, stop), cue, timeline, pad)
    if timeline.others:
        listening, style = listening_of(timeline), timeline.style
        delivery.head[:] += style.nods[:, None] * listening.head
        delivery.units[:, RAISE] += (style.brows * listening.brows)[:, None]
        delivery.stress[:] += style.peaks * listening.stress
        delivery.phrase_ends.extend(listening.phrase_ends)
        delivery.moments["nod"].extend(listening.nods)
    return delivery
