"""Rigs a bare head with muscles, and gives an empty mouth teeth, a tongue and a dark lining."""

from bpy.types import Object

from visemo.errors import warn

from ..muscles.muscle_rig import is_rigged, rig
from .cavity import Cavity
from .mouth_objects import added_parts, place_parts, remove_part
from .mouth_parts import missing_parts


def rig_head(root: Object, teeth: bool | None = None) -> None:
    """Unless `teeth` says, parts are added the first time, and those still there are refitted."""
    may_add = not is_rigged(root) if teeth is None else teeth
    head, before = rig(root), added_parts(root)
    cavity = Cavity(head)
    parts = [] if teeth is False else missing_parts(cavity)
    if teeth and not parts:
        warn("no teeth were added: the head has its own, or its mouth does not open")
    parts = [part for part in parts if may_add or part.name in before]
    for name in before.keys() - {part.name for part in parts}:
        remove_part(before[name])
    if parts:
        place_parts(root, head, parts)
