"""Digests what a scene's F-curves do on each frame."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np
from bpy.types import ID, Action, FCurve, NlaStrip

from ..character.curves import action_plays, playing_tracks, plays
from ..character.nla import is_ours
from ..compat import ActionUser, curves_of

MAX_SAMPLES = 2_000_000  # about a second's work
BLUR_SAMPLES = 9
FINEST = 2**-16  # a patch leaves the rest of our curves as they were, but for the last digits
STRIP = ("blend_type", "extrapolation", "blend_in", "blend_out", "mute")
LAYERING = ("action_blend_type", "action_extrapolation", "action_influence", "use_nla")
UNDIGESTED = ("visemo", "timeline_markers", "sequence_editor", "cursor", "tool_settings")
_LAST_STEP = re.compile(r'(.*?)\.?(\["(?:[^"\\]|\\.)*"\]|\w+)')


class DoubtError(Exception):
    """The frames that differ cannot be worked out. The message becomes the digest's `doubt`."""


class Span(NamedTuple):
    """How a layer of animation is placed, and as much of that as its sampled values do not tell."""

    whole: object
    unsampled: object


def _keeps_time(strip: NlaStrip) -> bool:
    is_bent = strip.use_reverse or strip.use_animated_time or strip.use_animated_influence
    is_in_place = strip.frame_start == strip.action_frame_start and not strip.modifiers
    return strip.type == "CLIP" and strip.scale == strip.repeat == 1 and is_in_place and not is_bent


class FrameDigests:
    def __init__(self, frames: range, reach: float) -> None:
        """A frame is blurred over those within `reach` of it."""
        self.frames, self._samples = frames, 0
        self._times = np.add.outer(frames, np.linspace(-reach, reach, BLUR_SAMPLES if reach else 1))
        self._sums = np.zeros(self._times.shape, np.uint64)
        # By the address of a struct and the name of its property.
        self.indices: dict[tuple[int, str], set[int]] = defaultdict(set)

    def _mark(self, owner: ID, curve: FCurve) -> None:
        if steps := _LAST_STEP.fullmatch(curve.data_path):
            with suppress(ValueError, AttributeError):
                holder = owner.path_resolve(steps[1]) if steps[1] else owner
                self.indices[holder.as_pointer(), steps[2]].add(curve.array_index)

    def _sample(
        self, name: str, curve: FCurve, span: tuple[float, float], keeps_zero: bool
    ) -> None:
        self._samples += self._times.size
        if self._samples > MAX_SAMPLES:
            raise DoubtError("the shot has too much animation")
        values = np.array(list(map(curve.evaluate, self._times.clip(*span).ravel().tolist())))
        if is_ours(cast(Action, curve.id_data)):
            values = np.round(values / FINEST)
        bits = (values + 0.0).view(np.uint64).reshape(self._times.shape)
        salt = np.frombuffer(hashlib.sha256(name.encode(errors="replace")).digest(), np.uint64)
        mixed = (bits ^ bits >> np.uint64(29) ^ salt[0]) * (salt[1] | np.uint64(1))
        self._sums += (mixed ^ mixed >> np.uint64(32)) * ((bits != 0) | keeps_zero)

    def add(self, owner: ID) -> Iterator[object]:
        """Take in a data-block's curves, and yield what else of its animation must be digested."""
        if not (data := getattr(owner, "animation_data", None)):
            return
        if data.use_tweak_mode:
            raise DoubtError(f"a strip of {owner.name} is being edited")
        for curve in data.drivers:
            targets = (each for variable in curve.driver.variables for each in variable.targets)
            if any(each.data_path.startswith(UNDIGESTED) for each in targets):
                raise DoubtError(f"a driver on {owner.name} reads a dial, a marker or a tool")
            if plays(curve) and curve.driver.is_valid:
                self._mark(owner, curve)
            yield curve
        layers: list[tuple[str, ActionUser, tuple[float, float]]] = []
        for track in playing_tracks(data):
            for strip in track.strips:
                if _keeps_time(strip) and not strip.mute:
                    span = strip.frame_start, strip.frame_end
                    settings = [getattr(strip, name) for name in STRIP]
                    is_held = strip.extrapolation == "HOLD" and len(track.strips) == 1
                    ends = span if strip.blend_in or strip.blend_out or not is_held else None
                    yield Span([track.name, span, *settings], [track.name, ends, *settings])
                    layers.append((f"{track.name}/{strip.name}", strip, span))
                else:
                    yield strip
        if action_plays(data):
            layers.append(("", data, (-np.inf, np.inf)))
        curves = [
            (label, span, curve)
            for label, user, span in layers
            for curve in filter(plays, curves_of(user))
            if not curve.data_path.startswith(("visemo", "sequence_editor"))  # dials are baked
        ]
        if any(not label for label, _, _ in curves):
            yield [getattr(data, name) for name in LAYERING]
            if len(layers) > 1 or data.action_extrapolation != "HOLD":
                span = data.action.frame_range[:]
                yield Span(span, None if data.action_extrapolation == "HOLD" else span)
        uses = Counter((curve.data_path, curve.array_index) for _, _, curve in curves)
        for label, span, curve in curves:
            channel = curve.data_path, curve.array_index
            self._mark(owner, curve)
            self._sample(f"{owner!r}{label}{channel}", curve, span, uses[channel] > 1)

    def digests(self) -> dict[str, str]:
        sums = self._sums @ (2 * np.arange(self._sums.shape[1], dtype=np.uint64) + np.uint64(1))
        return {str(frame): f"{each:x}" for frame, each in zip(self.frames, sums, strict=True)}
