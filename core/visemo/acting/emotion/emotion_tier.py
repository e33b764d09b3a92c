"""The emotions that a line brings with it, in a tier of its TextGrid or as tags in its script."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array, softened
from ...errors import VisemoError, blaming, warn
from ...speech.line import Speech
from ...speech.textgrid import Interval, Tier
from ...speech.tiers import JOINT
from ..keyed_curves import sampled
from ..timeline import Cue, Direction, Timeline
from ..tuning import tuning
from .labels import parse_label

Keys = list[tuple[float, float]]  # seconds and intensities


class Span(NamedTuple):
    start: float
    end: float
    mix: dict[str, float]


def _spans(tier: Tier, duration: float) -> Iterator[Span]:
    """A tier's spans, without overlaps. A gap with room for a fade is neutral."""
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


def _tags(speech: Speech) -> Iterator[Interval]:
    """A script's directions that name an emotion. Any other, such as [sighs], is passed over."""
    for row in speech.directions:
        for text in row.label.split(JOINT):
            try:
                parse_label(text)
            except VisemoError as error:
                if re.fullmatch(r"\D+ [01]?[.,]\d+", text):  # surely meant for one
                    warn(f"{speech.path}: [{text}] is left out: {error}")
            else:
                yield row._replace(label=text)


@lru_cache(1024)
def _tagged(speech: Speech) -> Tier | None:
    """A tier of a script's tags, each lasting until the next or the end of its turn."""
    tags = list(_tags(speech))
    ends = [*(each.end for each in speech.turns), *(each.end for each in speech.words[-1:])]
    ends += [each.start for each in tags]
    rows = [
        tag._replace(end=min([end for end in ends if end > tag.start] or [tag.end])) for tag in tags
    ]
    return Tier("directions", rows) if rows else None


def has_emotions(speech: Speech) -> bool:
    return bool(speech.emotion_tier or _tagged(speech))


def emotion_spans(speech: Speech) -> list[Span]:
    """A line's emotions, from its tier of them or else from the tags in its script."""
    tier = speech.emotion_tier or _tagged(speech)
    with blaming(speech.path):
        return list(_spans(tier, speech.duration)) if tier else []


def tier_keys(speech: Speech) -> dict[str, Keys]:
    """Each emotion's keys. Intervals hold and cross-fade at their edges; points are keys."""
    spans = emotion_spans(speech)
    curves: dict[str, Keys] = {name: [] for span in spans for name in span.mix}
    for span in spans:
        fade = min(tuning().emotion.cross_fade_seconds, span.end - span.start) / 2
        for name, keys in curves.items():
            intensity = span.mix.get(name, 0.0)
            keys += [(span.start + fade, intensity), (span.end - fade, intensity)]
    return curves


def line_emotions(cue: Cue, times: Array, fps: float) -> dict[str, Array]:
    """(N,) intensities, fading in before the line and out after it."""
    if not (cue.plays_emotion_tier and has_emotions(cue.speech)):
        return {}
    tuned, own = tuning().emotion, times - cue.start
    is_heard = cue.is_heard(own, tuned.before_line_seconds, tuned.after_line_seconds)
    share = softened(is_heard, tuned.line_blur_seconds * fps)
    curves = tier_keys(cue.speech)
    return {name: share * sampled(name, keys, own, 0, 1) for name, keys in curves.items()}


def with_emotion_tiers(timeline: Timeline) -> Direction:
    """The timeline's direction, and each line's emotions while it plays. The stronger wins."""
    tuned, times = tuning().emotion, timeline.times
    margin = tuned.before_line_seconds + tuned.after_line_seconds + 1
    intensities = {name: curve.astype(float) for name, curve in timeline.direction.emotions.items()}
    for cue in timeline.near(timeline.cues, margin):
        near = slice(*np.searchsorted(times - cue.start, (-margin, cue.duration + margin)))
        felt = line_emotions(cue, times[near], float(timeline.fps)) if len(times[near]) else {}
        for name, curve in felt.items():
            whole = intensities.setdefault(name, np.zeros(timeline.frames))
            whole[near] = np.maximum(whole[near], curve)
    return timeline.direction._replace(emotions=intensities)
