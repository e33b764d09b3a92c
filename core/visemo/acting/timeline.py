"""All that one character is asked to do, as plain data."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..capture.take import Capture
from ..errors import VisemoError
from ..performance.curves import cut
from ..speech.line import Speech
from ..speech.line_edits import Edits, Gesture
from .keyed_curves import Curve, sampled
from .stress import Emphasis

MAX_FRAMES = 500_000
SEEDS = 2**63  # numpy takes none below 0
NATURAL = "natural"


Spans = tuple[tuple[float, float], ...]  # starts and ends in seconds, in order


class Cue(NamedTuple):
    """A line, a take or both, at their place on the timeline."""

    speech: Speech  # a silence, for a take that plays alone
    start: float = 0  # seconds after the first frame
    attitude: str | None = None
    emphases: Sequence[Emphasis] = ()
    take: Capture | None = None
    plays_emotion_tier: bool = True
    heard: Spans | None = None  # the parts that are left after cutting, if not all
    edits: Edits = Edits()

    @property
    def duration(self) -> float:
        return max(self.speech.duration, self.take.duration if self.take else 0)

    @property
    def spans(self) -> Spans:
        return ((0, self.duration),) if self.heard is None else self.heard

    @property
    def drift(self) -> float:
        """The most seconds by which a word has been moved."""
        return max(map(abs, self.edits.shifts.values()), default=0)

    def is_heard(self, moments: Array, before: float = 0, after: float = 0) -> Array:
        """Whether (N,) of the line's seconds lie in a part that is left, or so near to one."""
        starts, ends = np.reshape(self.spans, (-1, 2)).T
        return np.searchsorted(starts - before, moments) > np.searchsorted(
            ends + after, moments, "right"
        )


class Direction(NamedTuple):
    """(N,) curves by name, for any layer of an expression. Each adds to the layer above it."""

    emotions: Mapping[str, Array] = {}  # from 0 to 1
    pad: Mapping[str, Array] = {}  # from -1 to 1
    pep: Mapping[str, Array] = {}  # from -1 to 1
    fap: Mapping[int, Array] = {}  # in MPEG-4's units

    def during(self, frames: slice) -> "Direction":
        emotions, pad, pep = (cut(layer, frames) for layer in (self.emotions, self.pad, self.pep))
        return Direction(emotions, pad, pep, cut(self.fap, frames))


class Dial(NamedTuple):
    usual: float
    low: float
    high: float


STYLE_DIALS = {
    "strength": Dial(usual=1, low=0, high=2),
    "crispness": Dial(usual=0.5, low=0, high=1),
    "offset": Dial(usual=0, low=-0.5, high=0.5),
    "blinks": Dial(usual=1, low=0, high=1),
    "gaze": Dial(usual=1, low=0, high=1),
    "head_motion": Dial(usual=1, low=0, high=1),
    "peaks": Dial(usual=1, low=0, high=2),
    "nods": Dial(usual=1, low=0, high=2),
    "brows": Dial(usual=1, low=0, high=2),
    "glances": Dial(usual=1, low=0, high=2),
    "attitude": Dial(usual=1, low=0, high=2),
    "liveliness": Dial(usual=1, low=0, high=2),
    "amount": Dial(usual=1, low=0, high=2),
    "snap": Dial(usual=0, low=-1, high=1),
    "listen": Dial(usual=1, low=0, high=1),
}
PROSODY_DIALS = ("peaks", "nods", "brows", "glances")


class Style(NamedTuple):
    """An (N,) curve for each of STYLE_DIALS."""

    strength: Array  # of the lips; 0 leaves only their contacts
    crispness: Array  # 0 slurs, and 1 reaches every pose
    offset: Array  # seconds that the lips run late
    # Switches for the parts of life.
    blinks: Array
    gaze: Array
    head_motion: Array
    # The strength of each part of delivery.
    peaks: Array
    nods: Array
    brows: Array
    glances: Array
    attitude: Array
    liveliness: Array  # 0 holds each emotion as a steady pose
    amount: Array  # times every emotion's intensity
    snap: Array  # above 0, every change comes quicker and overshoots; below, it comes softly
    listen: Array  # a switch: whether the lips also follow what the ear heard

    def during(self, frames: slice) -> "Style":
        return Style(*(curve[frames] for curve in self))


def style_from(curves: Mapping[str, Curve], times: Array) -> Style:
    """A dial that is not given stays at its usual value."""
    return Style(
        **{
            name: sampled(name, curves.get(name, dial.usual), times, dial.low, dial.high)
            for name, dial in STYLE_DIALS.items()
        }
    )


class Looker(NamedTuple):
    """How a face turns. Each gain is the degrees that it shows for one that is asked of it."""

    head_gain: float = 1
    eye_gains: tuple[float, ...] = (1, 1, 1, 1)  # up, down, towards the nose, and away from it
    pivot: tuple[float, ...] = (0, 0, 0)  # of the head: metres left of, behind and above the eyes
    is_flat: bool = False  # a picture, which a wide turn would tear


class Timeline(NamedTuple):
    cues: Sequence[Cue]
    direction: Direction
    style: Style
    fps: Fraction
    frames: int
    seed: int = 0
    first_frame: int = 0  # its number in the scene, so that a change of range moves no blink
    target: Array | None = None  # (N, C) what is looked at; looking.py has the columns
    pose: Mapping[str, Array] = {}  # (N,) for those of the face controls that are in use
    gestures: Sequence[Gesture] = ()  # those of no line, in seconds after the first frame
    others: Sequence[Cue] = ()  # what the rest of a conversation says
    skipped: int = 0  # frames, if this is only a stretch of the timeline
    looker: Looker = Looker()
    acting_style: str = NATURAL
    hold: int = 1  # frames for each pose: 2 plays on twos

    @property
    def times(self) -> Array:
        """(N,) seconds after the first frame."""
        return (self.skipped + np.arange(self.frames)) / float(self.fps)

    def during(self, start: int, stop: int) -> "Timeline":
        """A stretch of the timeline, whose frames keep their times."""
        frames = slice(start, stop)
        return self._replace(
            direction=self.direction.during(frames),
            style=self.style.during(frames),
            frames=stop - start,
            target=None if self.target is None else self.target[frames],
            pose=cut(self.pose, frames),
            skipped=self.skipped + start,
        )

    def near(self, cues: Sequence[Cue], margin: float) -> list[Cue]:
        first, end = np.array([self.skipped, self.skipped + self.frames]) / float(self.fps)
        return [
            cue
            for cue in cues
            if cue.start + cue.spans[0][0] < end + margin + cue.drift
            and cue.start + cue.spans[-1][1] > first - margin - cue.drift
        ]


def check_length(frames: int, name: object) -> None:
    if frames > MAX_FRAMES:
        raise VisemoError(f"{name}: {frames:,} frames is over the limit of {MAX_FRAMES:,}")
