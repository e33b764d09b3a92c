"""The emotions that a line brings with it, in a tier of its TextGrid."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import softened
from ...errors import blaming
from ...speech.line import Speech
from ...speech.textgrid import Tier
from ..keyed_curves import sampled
from ..timeline import Direction, Timeline
from ..tuning import tuning
from .labels import parse_label

Keys = list[tuple[float, float]]  # seconds and intensities


class Span(NamedTuple):
    start: float
    end: float
    mix: dict[str, float]


def _spans(tier: Tier, duration: float) -> Iterator[Span]:
    """Without overlaps. Between intervals, a gap with room for a fade is neutral."""
    longest_gap = math.inf if tier.has_points else tuning().emotion.cross_fade_seconds
    reached = 0.0
    for row in sorted(tier.intervals):
        if row.start > reached + longest_gap:
            yield Span(reached, row.start, {})
        with blaming(f"tier {tier.name!r} at {row.start:.2f} s"):
            mix = parse_label(row.label)
        yield Span(max(row.start, reached), max(row.end, reached), mix)
        reached = max(row.end, reached)
    if duration > reached + longest_gap:
        yield Span(reached, duration, {})


def tier_keys(speech: Speech) -> dict[str, Keys]:
    """Each emotion's keys. Intervals hold and cross-fade at their edges; points are keys."""
    with blaming(speech.path):
        spans = list(_spans(speech.emotion_tier, speech.duration)) if speech.emotion_tier else []
    curves: dict[str, Keys] = {name: [] for span in spans for name in span.mix}
    for span in spans:
        fade = min(tuning().emotion.cross_fade_seconds, span.end - span.start) / 2
        for name, keys in curves.items():
            intensity = span.mix.get(name, 0.0)
            keys += [(span.start + fade, intensity), (span.end - fade, intensity)]
    return curves


def with_emotion_tiers(timeline: Timeline) -> Direction:
    """The timeline's direction, and each line's emotions while it plays. The stronger wins."""
    tuned, times, fps = tuning().emotion, timeline.times, float(timeline.fps)
    intensities = dict(timeline.direction.emotions)
    for cue in timeline.cues:
        if cue.plays_emotion_tier and cue.speech.emotion_tier:
            margins = tuned.before_line_seconds, tuned.after_line_seconds
            share = softened(
                cue.is_heard(times - cue.start, *margins), tuned.line_blur_seconds * fps
            )
            for name, keys in tier_keys(cue.speech).items():
                curve = share * sampled(name, keys, times - cue.start, 0, 1)
                intensities[name] = np.maximum(curve, intensities.get(name, 0))
    return timeline.direction._replace(emotions=intensities)
