"""The numbers of acting.toml, as in `tuning().blinks.close_seconds`. That file explains each."""

from typing import NamedTuple

import numpy as np

from ..presets import Table, preset

# The least and the most that a number may be, by the end of its name.
LIMITS = {
    "_seconds": (0.001, 600),
    "shut_jaw_mm": (0, 10),
    "_mm": (0.001, 100),
    "_decibels": (0.001, 100),
    "_percentile": (0, 100),
    "_syllables": (0.01, 100),
    "_power": (0.01, 100),
    "haste_per_arousal": (0, 0.9),
    "head_snap": (0, 1),
    "slowest": (1, 10),
    "blinks.variety": (0, 0.5),
    "most_ahead": (1, 100),
    "intake_share": (0.01, 0.99),
    "fully_cross": (0.001, 1),
    "faintest_viseme": (0, 0.9),
}
OTHER_LIMITS = (0, 100)


class _Emotion(NamedTuple):
    cross_fade_seconds: float
    before_line_seconds: float
    after_line_seconds: float
    line_blur_seconds: float


class _Timing(NamedTuple):
    snap_per_pace: float
    snap_gain: float
    snap_seconds: float
    soft_seconds: float
    overshoot: float
    overshoot_seconds: float
    anticipation: float
    anticipation_seconds: float
    dip_degrees: float
    head_snap: float
    crispness: float
    trace: float
    trace_seconds: float


class _Ebb(NamedTuple):
    upper_level: float
    lower_level: float
    in_silence: float
    after_phrase: float
    linger_seconds: float
    lower_share: float
    pause_blur_seconds: float
    on_stress: float
    arrival: float
    arrival_seconds: float
    on_breath: float
    per_amount: float
    slow_share: float
    slow_seconds: float
    quick_share: float
    quick_seconds: float
    posture_share: float
    slant: float
    ceiling_between: list[float]
    least_level: float
    eyes_lead_seconds: float
    most_ahead: float


class _Breath(NamedTuple):
    calm_seconds: float
    calm_degrees: float
    sigh_seconds: float
    sigh_degrees: float
    pant_seconds: float
    pant_degrees: float
    intake_share: float
    phrase_degrees: float
    phrase_seconds: float
    spent_seconds: float


class _Chest(NamedTuple):
    head_share: float
    lag_seconds: float
    breath_gain: float


class _Lips(NamedTuple):
    loud_percentile: float
    quiet_decibels: float
    swell_around_seconds: float
    swell_blur_seconds: float
    slurred_yield: float
    rounded_mm: float
    full_rounding_mm: float
    rounding_blur_seconds: float
    consonant_rounding: float
    narrow_between_mm: list[float]
    spread_mm: float
    beyond_jaw_mm: float
    speaking_before_seconds: float
    speaking_after_seconds: float
    speaking_blur_seconds: float


class _Ear(NamedTuple):
    heard_factor: float
    ruled_factor: float
    usual_gap_mm: float
    most_share: float
    least_vowel_mm: float
    blur_seconds: float


class _Notes(NamedTuple):
    held_between_seconds: list[float]
    onset_seconds: float
    glide_seconds: float
    least_gap_mm: float
    opening_between: list[float]
    quiet_decibels: float
    blur_seconds: float


class _Smile(NamedTuple):
    to_cheeks: float
    pucker: float


class _Pauses(NamedTuple):
    least_rest: float
    short_seconds: float
    ready_ahead: float
    ready_slack: float
    contact_slack: float


class _Stress(NamedTuple):
    least_prominence: float
    apart_seconds: float
    base: float
    per_prominence: float
    closing: float


class _Peaks(NamedTuple):
    power: float
    highest: float
    emphasis_semitones: float
    rise_seconds: float
    fall_seconds: float
    clear_seconds: float


class _Beats(NamedTuple):
    size_per_arousal: float
    size_per_dominance: float
    haste_per_arousal: float


class _Nods(NamedTuple):
    size_degrees: float
    pitch_variety: float
    sideways_variety: float
    rise_seconds: float
    fall_seconds: float


class _Brows(NamedTuple):
    raised: float
    frown: float
    fully_cross: float
    stress_between: list[float]
    luck_needed: float
    rise_seconds: float
    early_seconds: float
    hold_seconds: float
    fall_seconds: float


class _Turns(NamedTuple):
    widest_degrees: list[float]
    size_per_arousal: float
    arousal_blur_seconds: float
    begin_seconds: float
    arrive_seconds: float
    return_seconds: float


class _Glances(NamedTuple):
    chance: float
    steadiness_per_dominance: float
    shortest_phrase_seconds: float
    size_degrees: list[float]
    least_aside: float
    early_seconds: float
    phrase_share: float
    longest_seconds: float
    haste_per_arousal: float
    saccade_seconds: float
    head_share: float
    head_out_seconds: float
    head_back_seconds: float


class _Cuts(NamedTuple):
    margin_seconds: float
    blur_seconds: float


class _Attitudes(NamedTuple):
    fade_in_seconds: float
    fade_out_seconds: float
    edge_syllables: float
    size_between: list[float]
    swap_chance: float
    swap_pause_seconds: float
    prepare_seconds: float
    hold_between_seconds: list[float]


class _Blinks(NamedTuple):
    interval_seconds: float
    close_seconds: float
    open_seconds: float
    open_power: float
    slowest: float
    variety: float
    pull_seconds: float
    after_phrase_seconds: float
    change_seconds: float
    least_change: float
    early_seconds: float
    least_turn_degrees: float
    apart_seconds: float


class _Darts(NamedTuple):
    interval_seconds: float
    quick_seconds: float
    saccade_seconds: float
    size_degrees: list[float]


class _Drift(NamedTuple):
    size_degrees: list[float]
    slow_seconds: float
    slow_share: float
    quick_seconds: float
    quick_share: float
    lift_degrees_per_mm: float
    jaw_blur_seconds: float
    usual_jaw_blur_seconds: float


class _Listening(NamedTuple):
    nod_chance: float
    clear_seconds: float
    nod_after_seconds: float
    nod_between_degrees: list[float]
    silent_for_seconds: float
    breath_between_seconds: list[float]
    breath_effort: float
    breath_lift_degrees: float
    breath_brows: float


class _Asked(NamedTuple):
    reach_seconds: float
    nod_degrees: float
    nod_down_seconds: float
    nod_up_seconds: float
    glance_degrees: list[float]
    glance_seconds: float
    pulse_seconds: float
    least_loudness: float
    least_sound_seconds: float
    breath_seconds: float
    sound_gap_seconds: float


class _Looking(NamedTuple):
    head_share: float
    head_blur_seconds: float
    eyes_lead_seconds: float
    settle: float
    settle_seconds: float
    arc: float
    tilt: float
    easy_eye_share: float
    head_reach_degrees: list[float]
    flat_head_reach_degrees: list[float]
    react_seconds: float
    address_seconds: float
    noticed_degrees: list[float]
    noticed_between_metres: list[float]
    notice_blur_seconds: float
    switch_blur_seconds: float


class _Takes(NamedTuple):
    fade_seconds: float
    shut_between_mm: list[float]
    likeness_mm: float
    faintest_viseme: float


class _Puppets(NamedTuple):
    shut_jaw_mm: float
    syllable_seconds: float
    bite: float
    least_opening: float
    opening_power: float
    jaw_blur_seconds: float
    lids_shut_share: float
    least_emotion: float
    shortest_mood_seconds: float
    mood_lead_seconds: float
    turn_gain: float
    spirits_degrees: float
    lift_degrees: float


class Tuning(NamedTuple):
    emotion: _Emotion
    timing: _Timing
    ebb: _Ebb
    breath: _Breath
    chest: _Chest
    lips: _Lips
    ear: _Ear
    notes: _Notes
    smile: _Smile
    pauses: _Pauses
    stress: _Stress
    peaks: _Peaks
    beats: _Beats
    nods: _Nods
    brows: _Brows
    turns: _Turns
    glances: _Glances
    cuts: _Cuts
    attitudes: _Attitudes
    blinks: _Blinks
    darts: _Darts
    drift: _Drift
    listening: _Listening
    asked: _Asked
    looking: _Looking
    takes: _Takes
    puppets: _Puppets


def _check(name: str, value: float | list[float]) -> None:
    numbers = np.ravel(value)
    low, high = next((LIMITS[end] for end in LIMITS if name.endswith(end)), OTHER_LIMITS)
    if numbers.min() < low or numbers.max() > high:
        raise ValueError(f"{name} must be from {low} to {high}")
    if "_between" in name and numbers[0] >= numbers[1]:
        raise ValueError(f"{name} must rise from its first number to its second")


@preset("acting", is_closed=True)
def tuning(table: Table) -> Tuning:
    for section, values in table.items():
        for name, value in values.items():
            _check(f"{section}.{name}", value)
    return Tuning(*(kind(**table[name]) for name, kind in Tuning.__annotations__.items()))
