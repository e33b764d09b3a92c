"""Poses that the animator has not keyed yet, which Blender resets when a bake changes any keys."""

from collections.abc import Iterator, Sequence

from bpy.types import FCurve

from ...compat import Animated, curves_of
from ..curves import channels_of, plays
from ..keyable import exists, read, write
from ..nla import our_strip

# By the owner's session_uid, the path and the index: the value that is keyed, and the one posed.
Edits = dict[tuple[int, str, int], tuple[float, float]]


def _own_curves(owners: Sequence[Animated]) -> Iterator[tuple[Animated, FCurve]]:
    """Yield the curves of the animator's actions, on channels that we do not drive."""
    for owner in owners:
        curves = [] if owner.library else list(filter(plays, curves_of(owner.animation_data)))
        ours = channels_of(our_strip(owner)) if curves else set()
        for curve in curves:
            path = curve.data_path
            is_dial = path.startswith("visemo.")  # those have previews
            if not (is_dial or (path, curve.array_index) in ours) and exists(owner, path):
                yield owner, curve


def unkeyed_edits(owners: Sequence[Animated], frame: int) -> Edits:
    edits = Edits()
    for owner, curve in _own_curves(owners):
        posed = read(owner, curve.data_path)[curve.array_index :]
        if len(posed) and abs(posed[0] - (keyed := curve.evaluate(frame))) > 1e-6:
            edits[owner.session_uid, curve.data_path, curve.array_index] = keyed, posed[0]
    return edits


def restore_unkeyed(owners: Sequence[Animated], frame: int, edits: Edits) -> None:
    """Pose again each channel that has gone back to its keys, if those still say what they did."""
    if not edits:
        return
    for owner, curve in _own_curves(owners):
        path, index = curve.data_path, curve.array_index
        if edit := edits.get((owner.session_uid, path, index)):
            (keyed, posed), values = edit, read(owner, path)
            if max(abs(keyed - curve.evaluate(frame)), abs(keyed - values[index])) < 1e-5:
                values[index] = posed
                write(owner, path, values)
