"""How far from a frame acting looks, with the presets in force."""

import math
from fractions import Fraction

from ..performance.visemes import inventory
from .gesture_catalog import lasting_gestures
from .timeline import STYLE_DIALS
from .tuning import tuning

BLUR = 2.5  # sigmas, beyond which a blur has too little weight to be seen


def _to_inputs() -> float:
    """Seconds from a change to the furthest emotion, sound, stress or gesture that it alters."""
    tuned = tuning()
    emotion, listening = tuned.emotion, tuned.listening
    breath_end, breath_start = listening.breath_between_seconds
    line_fade = max(emotion.before_line_seconds, emotion.after_line_seconds)
    return max(
        line_fade + BLUR * emotion.line_blur_seconds,
        STYLE_DIALS["offset"].high,
        breath_start,
        listening.silent_for_seconds - breath_end,
        listening.clear_seconds,
        tuned.stress.apart_seconds,
        tuned.asked.reach_seconds,
        tuned.asked.sound_gap_seconds + BLUR * tuned.asked.pulse_seconds,
        *(max(each.fades) for each in lasting_gestures().values()),
        tuned.cuts.margin_seconds + BLUR * tuned.cuts.blur_seconds,
    )


def _of_lips() -> float:
    """Seconds from a sound to the furthest move of the mouth, or of the head that follows it."""
    timing, tuned = inventory().timing, tuning()
    keyposes = max(
        timing.full_pause,
        timing.shortest_pause,
        tuned.pauses.short_seconds,
        timing.release + timing.prepare,
        timing.reach + timing.rounding,
        timing.least_shut + timing.closing + timing.opening,
        BLUR * tuned.lips.swell_blur_seconds,
    )
    lag = max(abs(part.lead) + BLUR * part.inertia for part in inventory().articulators.values())
    head = BLUR * max(tuned.drift.jaw_blur_seconds, tuned.drift.usual_jaw_blur_seconds)
    rounding = (1 + BLUR) * tuned.lips.rounding_blur_seconds
    keyposes = max(keyposes, tuned.notes.held_between_seconds[1] + 5 * tuned.ear.blur_seconds)
    return abs(timing.lead) + keyposes + lag + max(head, rounding)


def _of_timing() -> float:
    """Seconds over which a change is drawn out, or else snapped, anticipated and overshot."""
    tuned = tuning().timing
    springing = max(tuned.overshoot_seconds, tuned.anticipation_seconds)
    return max(tuned.soft_seconds, tuned.snap_seconds + springing)


def _of_head() -> float:
    """Seconds from where the head is wanted to where it has settled."""
    tuned = tuning().looking
    return tuned.eyes_lead_seconds + 4 * tuned.head_blur_seconds + tuned.settle_seconds


def _of_ebb() -> float:
    """Seconds from a sound or an emotion to the furthest ebb or flow that it causes."""
    lips, ebb, breath = tuning().lips, tuning().ebb, tuning().breath
    speaking = max(lips.speaking_before_seconds, lips.speaking_after_seconds)
    pause = max((1 + BLUR) * ebb.linger_seconds, BLUR * ebb.pause_blur_seconds)
    pause = max(pause, breath.phrase_seconds, breath.spent_seconds)
    felt = max(tuning().timing.trace_seconds, _of_timing())
    return max(
        speaking + BLUR * lips.speaking_blur_seconds + pause,
        _of_timing() + ebb.arrival_seconds,
        felt + STYLE_DIALS["liveliness"].high * ebb.eyes_lead_seconds,
    )


def _of_moves() -> float:
    """Seconds from its cause to the far end of a move of the head, eyes or brows."""
    tuned = tuning()
    peaks, nods, brows, glances = tuned.peaks, tuned.nods, tuned.brows, tuned.glances
    peak = max(peaks.rise_seconds, peaks.fall_seconds)
    beat = max(peak, nods.rise_seconds, nods.fall_seconds, brows.rise_seconds, brows.fall_seconds)
    glance = glances.early_seconds + glances.longest_seconds * (1 + glances.haste_per_arousal)
    nod = max(tuned.asked.nod_down_seconds, tuned.asked.nod_up_seconds)
    return max(
        2 * (peak + peaks.clear_seconds),  # a cubic's key bends two spans
        brows.early_seconds + beat * (1 + tuned.beats.haste_per_arousal),
        glance + max(glances.saccade_seconds, glances.head_back_seconds),
        tuned.asked.glance_seconds + glances.saccade_seconds,
        tuned.attitudes.hold_between_seconds[1] + glances.saccade_seconds,
        tuned.listening.nod_after_seconds + max(nod, peak),
        sum(tuned.listening.breath_between_seconds),
        BLUR * max(tuned.turns.arousal_blur_seconds, tuned.looking.switch_blur_seconds),
        _of_head(),
        tuned.takes.fade_seconds,
    )


def _of_puppetry() -> float:
    """Seconds from a change in the rest of the performance to the furthest in a puppet's curves."""
    puppets, blinks = tuning().puppets, tuning().blinks
    flap = puppets.syllable_seconds + BLUR * puppets.jaw_blur_seconds
    mood = puppets.mood_lead_seconds + max(blinks.close_seconds, blinks.open_seconds)
    return max(flap, mood, tuning().chest.lag_seconds)


def reach_seconds() -> float:
    """How far from a change a frame can differ. Steps that follow one another add up."""
    blinks, attitudes, inputs = tuning().blinks, tuning().attitudes, _to_inputs()
    pace = max(inputs, attitudes.fade_in_seconds, attitudes.fade_out_seconds)
    pull = blinks.pull_seconds + blinks.after_phrase_seconds
    caused = inputs + blinks.early_seconds + blinks.change_seconds + 2 * blinks.apart_seconds
    longest = max(blinks.close_seconds, blinks.open_seconds) * blinks.slowest * (1 + blinks.variety)
    blink = max(pace + pull, caused) + longest
    face = max(blink, inputs + max(_of_lips(), _of_ebb(), _of_moves() + _of_timing()))
    mood = inputs + 5 * tuning().puppets.shortest_mood_seconds
    return max(face, mood) + _of_puppetry()


def reach_frames(fps: Fraction) -> int:
    return math.ceil(reach_seconds() * fps) + 3  # a pose on twos depends on the next pair
