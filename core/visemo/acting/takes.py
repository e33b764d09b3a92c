"""Lays captured takes over what speech and life would do."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ease
from ..capture.take import Capture
from ..performance.arkit import NUANCES, arkit_weights, region_of
from ..performance.curves import Performance, named, stacked
from ..performance.parameters import (
    EYE_PITCH_FAPS,
    EYE_YAW_FAPS,
    FAPS,
    HEAD_FAPS,
    LID_FAPS,
    PITCH,
    RADIANS_PER_UNIT,
    SIDED_UNITS,
    YAW,
    both_sides,
    fap_columns,
    unit_columns,
)
from ..performance.visemes import inventory, salient
from .life import asked_life
from .lips.articulators import Mouth, rounding_of
from .looking import Life
from .timeline import Cue, Timeline
from .tuning import tuning

# The action units that a line's lips take over from a take. No take has the jaw's 25 or 26.
LIP_UNITS = unit_columns(both_sides(10, 14, 16, 17, 18, 20, 22, 23, 24, 28))
HEAD_COLUMNS = fap_columns(HEAD_FAPS)
MOUTH_NUANCES = [at for at, name in enumerate(NUANCES) if region_of(name) == "mouth"]


class Played(NamedTuple):
    """The takes, blended with the rest."""

    mouth: Mouth  # the lines' while one speaks, and else the takes'
    life: Life  # with the head, lids and gaze of a take that recorded them
    # The rest of the takes' faces, alone.
    faps: Array  # (N, FAPS)
    units: Array  # (N, SIDED_UNITS)
    nuances: Array  # (N, NUANCES)
    presence: Array  # (N,) 1 while any take plays


def _presence(times: Array, cue: Cue, duration: float) -> Array:
    """(N,) 1 for so long, where the cue is heard, fading in before and out after."""
    fade, own, shares = tuning().takes.fade_seconds, times - cue.start, np.zeros(len(times))
    for start, end in ((start, min(end, duration)) for start, end in cue.spans if start < duration):
        shares = np.maximum(shares, ease(own, start - fade, start) * ease(own, end + fade, end))
    return shares


def _mix(under: Array, over: Array | float, share: Array) -> Array:
    """Blend (N,) or (N, C) curves by an (N,) share."""
    return under + (over - under) * (share if under.ndim == 1 else share[:, None])


def _resampled(take: Capture, curves: Array, times: Array) -> Array:
    return np.transpose([np.interp(times, take.times, curve) for curve in curves.T])


def _nearest_visemes(travel: dict[str, Array]) -> Array:
    """(N, visemes) weights from each articulator's (N,) millimetres."""
    known, tuned = inventory(), tuning().takes
    poses = known.salient_poses
    # Squared distances, less a term that all of a frame's visemes share.
    distance = np.square(poses).sum(1) - 2 * salient(travel) @ poses.T
    is_unseen = (known.contacts == "teeth") | (known.articulators["tongue_up"].poses > 0)
    distance[:, is_unseen] = np.inf  # a take records neither
    weights = np.exp((distance.min(1, keepdims=True) - distance) / tuned.likeness_mm**2)
    weights *= weights > tuned.faintest_viseme
    return weights / weights.sum(1, keepdims=True)


def mouth_of(faps: Array) -> Mouth:
    """The mouth in (N, FAPS), with its nearest visemes for faces that have only those."""
    known = inventory()
    faps = faps * known.is_mouth_fap
    millimetres = faps @ np.linalg.pinv(known.faps_per_millimetre)
    travel = dict(zip(known.articulators, millimetres.T, strict=True))
    shut, apart = tuning().takes.shut_between_mm
    return Mouth(
        visemes=_nearest_visemes(travel),
        faps=faps,
        jaw=travel["jaw"],
        speaking=np.ones(len(faps)),
        contact=ease(travel["gap"], apart, shut),
        rounding=rounding_of(travel["pout"]),
    )


def _nuances(exact: Array, faps: Array, units: Array) -> Array:
    """(N, NUANCES) that the FAPs and action units lack of what was recorded."""
    fap_curves, unit_curves = named(FAPS, faps), named(SIDED_UNITS, units)
    fitted = Performance(Fraction(1), len(faps), {}, fap_curves, {}, unit_curves, {}, {})
    return exact - stacked(arkit_weights(fitted), NUANCES, len(faps))


def _life_under(take: Capture, faps: Array, life: Life, asked: Life, share: Array) -> Life:
    """What the take recorded replaces all of life but what was asked for.

    `faps` are the take's, on our frames.
    """

    def has_recorded(*numbers: int) -> bool:
        return numbers[0] in take.recorded or bool(take.faps[:, fap_columns(numbers)].any())

    blink, gaze, head, vergence = life
    if has_recorded(*HEAD_FAPS):
        head = _mix(head, np.degrees(faps[:, HEAD_COLUMNS] * RADIANS_PER_UNIT) + asked.head, share)
    if has_recorded(*EYE_YAW_FAPS, *EYE_PITCH_FAPS):
        # A gaze equal to the head's turn cancels in `add_life`, which leaves the take's own eyes.
        gaze = _mix(gaze, head[:, [PITCH, YAW]] + asked.gaze, share)
        vergence = vergence * (1 - share)
    if has_recorded(*LID_FAPS):
        blink = _mix(blink, asked.blink, share)
    return Life(blink=blink, gaze=gaze, head=head, vergence=vergence)


def _any_line_speaks(timeline: Timeline) -> Array:
    times, speaks = timeline.times, np.zeros(timeline.frames)
    for cue in timeline.cues:
        if cue.speech.phones:
            speaks = np.maximum(speaks, _presence(times, cue, cue.speech.duration))
    return speaks


def play_takes(timeline: Timeline, mouth: Mouth, life: Life) -> Played | None:
    """The takes blended with the rest, or None if the timeline has no take."""
    if not any(cue.take for cue in timeline.cues):
        return None
    times, frames = timeline.times, timeline.frames
    faps, units = np.zeros((frames, len(FAPS))), np.zeros((frames, len(SIDED_UNITS)))
    nuances = np.zeros((frames, len(NUANCES)), np.float32)
    presence, no_line = np.zeros(frames), 1 - _any_line_speaks(timeline)
    asked = asked_life(timeline)
    is_rest_of_face = ~inventory().is_mouth_fap
    is_rest_of_face[HEAD_COLUMNS] = False
    for cue in timeline.cues:
        if not (take := cue.take):
            continue
        share = _presence(times, cue, take.duration)
        take_faps = _resampled(take, take.faps, times - cue.start)
        take_units = _resampled(take, take.units, times - cue.start)
        take_nuances = np.zeros_like(nuances)
        if take.exact is not None:
            exact = _resampled(take, take.exact, times - cue.start)
            take_nuances = _nuances(exact, take_faps, take_units)
            take_nuances[:, MOUTH_NUANCES] *= no_line[:, None]
        take_units[:, LIP_UNITS] *= no_line[:, None]
        both_mouths = zip(mouth, mouth_of(take_faps), strict=True)
        mouth = Mouth(*(_mix(spoken, taken, share * no_line) for spoken, taken in both_mouths))
        life = _life_under(take, take_faps, life, asked, share)
        faps = _mix(faps, take_faps * is_rest_of_face, share)
        units = _mix(units, take_units, share)
        nuances = _mix(nuances, take_nuances, share)
        presence = np.maximum(presence, share)
    return Played(mouth, life, faps, units, nuances, presence)
