"""The emotions that a line brings with it, in a tier of its TextGrid or as tags in its script."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array, softened
from ...errors import blaming
from ...speech.line import Speech
from ...speech.textgrid import Interval, Tier
from ..keyed_curves import sampled
from ..timeline import Cue, Direction, Timeline
from ..tuning import tuning
from .labels import parse_label
from .tags import speech_end, tags_of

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


def _tagged(speech: Speech) -> Tier | None:
    """A tier of a script's emotions, each lasting until the next or the end of its turn."""
    mixes: dict[Interval, dict[str, float]] = {}
    for tag in tags_of(speech):
        if tag.mix:
            mixes.setdefault(tag.word, {}).update(tag.mix)
    nexts = [*(word.start for word in mixes), math.inf][1:]
    labels = ("+".join(f"{name} {mix[name]:f}" for name in mix) for mix in mixes.values())
    rows = [
        Interval(word.start, min(speech_end(speech, word), until), label)
        for word, until, label in zip(mixes, nexts, labels, strict=True)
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
