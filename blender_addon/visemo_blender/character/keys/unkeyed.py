"""Poses that the animator has not keyed yet. A bake makes Blender play the keys, and undo them."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...compat import curves_of
from ..curves import channels_of, plays
from ..keyable import exists, read, write
from ..nla import our_strip


class Edit(NamedTuple):
    keyed: float  # what the action has on this frame
    posed: float


Edits = dict[tuple[int, str, int], Edit]  # by the owner's session_uid, the path and the index


def _own_curves(owners: Sequence[Any]) -> Iterator[tuple[Any, Any]]:
    """Those of the animator's actions, on channels that we do not drive."""
    for owner in owners:
        curves = [] if owner.library else curves_of(owner.animation_data)
        ours = channels_of(our_strip(owner)) if curves else set()
        for curve in filter(plays, curves):
            path = curve.data_path
            is_dial = path.startswith("visemo.")  # those have previews
            if not (is_dial or (path, curve.array_index) in ours) and exists(owner, path):
                yield owner, curve


def unkeyed_edits(owners: Sequence[Any], frame: int) -> Edits:
    edits = Edits()
    for owner, curve in _own_curves(owners):
        posed = read(owner, curve.data_path)[curve.array_index :]
        if len(posed) and abs(posed[0] - (keyed := curve.evaluate(frame))) > 1e-6:
            edits[owner.session_uid, curve.data_path, curve.array_index] = Edit(keyed, posed[0])
    return edits


def redo_edits(owners: Sequence[Any], frame: int, edits: Edits) -> None:
    """Where the keys still say what they did, and the channel has gone back to them."""
    for owner, curve in _own_curves(owners) if edits else ():
        edit = edits.get((owner.session_uid, curve.data_path, curve.array_index))
        values = read(owner, curve.data_path)
        if (
            edit
            and max(
                abs(edit.keyed - each)
                for each in (curve.evaluate(frame), values[curve.array_index])
            )
            < 1e-5
        ):
            values[curve.array_index] = edit.posed
            write(owner, curve.data_path, values)
