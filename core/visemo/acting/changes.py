"""Finds the frames that a change to a timeline can move, and performs only some frames."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Array
from ..performance.curves import Performance
from ..speech.edits.boundaries import boundaries_of
from .delivery.asked import asked_gestures
from .performer import perform_timeline
from .reach import reach_frames, reach_seconds
from .timeline import Cue, Timeline
from .turns import heard_phrases

Span = tuple[float, float]


def perform_stretch(timeline: Timeline, start: int, stop: int) -> Performance:
    """Frames `start` to `stop`, as the whole performance has them."""
    reach = reach_frames(timeline.fps)
    first, end = max(start - reach, 0), min(stop + reach, timeline.frames)
    return perform_timeline(timeline.during(first, end)).during(start - first, stop - first)


def _differing(old: Mapping[Any, Any], new: Mapping[Any, Any]) -> list[Any]:
    return [key for key in old.keys() | new.keys() if old.get(key) != new.get(key)]


def _edited_spans(old: Cue, new: Cue) -> Iterator[Span]:
    """Where two cues that differ only in their edits differ, in the line's seconds."""
    speech, before, after = new.speech, old.edits, new.edits
    phones = _differing(before.mouths, after.mouths) + _differing(before.strengths, after.strengths)
    yield from ((speech.phones[at].start, speech.phones[at].end) for at in phones)
    yield from (speech.words[at][:2] for at in _differing(before.emphases, after.emphases))
    if moved := _differing(before.shifts, after.shifts):
        own = boundaries_of(speech).milliseconds  # a long phone or pause reaches to the next
        first, last = np.searchsorted(own, [min(moved), max(moved)])
        start, end = own[first - 1] / 1000, own[last + 1] / 1000
        yield max(start, -reach_seconds()), min(end, speech.duration)
        # A listener's nod at the end of a phrase is seeded by the phrase's length.
        was, now = (set(map(tuple, heard_phrases([cue._replace(start=0)]))) for cue in (old, new))
        yield from ((end, end) for _, end in was ^ now)


def _changed_spans(old: Sequence[Cue], new: Sequence[Cue]) -> Iterator[Span]:
    earlier, gone = defaultdict(list), list[Cue]()  # duplicates may say one line at one time
    for cue in old:
        earlier[cue.speech, cue.start, cue.heard].append(cue)
    for cue in new:
        alike = earlier[cue.speech, cue.start, cue.heard]
        was = alike.pop(0) if alike else None
        if was == cue:
            continue
        if was and was._replace(edits=cue.edits) == cue:
            drift = max(was.drift, cue.drift)
            for start, end in _edited_spans(was, cue):
                yield cue.start + start - drift, cue.start + end + drift
        else:
            gone += filter(None, [was, cue])
    for cue in chain(gone, *earlier.values()):
        yield cue.start + cue.spans[0][0] - cue.drift, cue.start + cue.spans[-1][1] + cue.drift


def _curves_of(timeline: Timeline) -> dict[Any, Array]:
    groups: list[Mapping[Any, Array]] = [*timeline.direction]
    groups += [timeline.style._asdict(), timeline.pose]
    curves = {(at, name): curve for at, group in enumerate(groups) for name, curve in group.items()}
    return curves if timeline.target is None else curves | {(-1, "target"): timeline.target}


def redialled_frames(old: Timeline, new: Timeline) -> Array:
    """(N,) whether a dial or the target differs on each frame of two equally long timelines."""
    changed, before, after = np.zeros(new.frames, bool), _curves_of(old), _curves_of(new)
    for name in before.keys() | after.keys():
        if before.get(name) is not after.get(name):
            differs = np.not_equal(before.get(name, 0), after.get(name, 0))
            changed |= differs.reshape(new.frames, -1).any(1)
    return changed


def changed_frames(old: Timeline, new: Timeline) -> Array:
    """(N,) whether each frame of the new performance may differ from the old."""

    def setting(own: Timeline) -> tuple[object, ...]:
        company = bool(own.others), own.target is None, own.looker
        return own.fps, own.frames, own.first_frame, own.seed, own.acting_style, own.hold, company

    if setting(old) != setting(new):
        return np.ones(new.frames, bool)
    changed = redialled_frames(old, new)
    gestures = set(asked_gestures(old)) ^ set(asked_gestures(new))
    spans = [*_changed_spans(old.cues, new.cues), *_changed_spans(old.others, new.others)]
    for span in [*spans, *((each.seconds, each.seconds + each.length) for each in gestures)]:
        first, last = np.clip(np.multiply(span, float(new.fps)), 0, new.frames - 1).astype(int)
        changed[first : last + 1] = True
    reach = reach_frames(new.fps)
    counts = np.cumsum(np.pad(changed, (reach + 1, reach)))
    return counts[2 * reach + 1 :] > counts[: -2 * reach - 1]
