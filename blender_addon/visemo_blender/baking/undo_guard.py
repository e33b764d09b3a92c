"""Keeps undo from crashing on data-blocks that a bake has made.

Handlers and timers run after the interface has pushed its undo step. Undo frees what they made, but
keeps any data-block that was the same in both steps, even one that now points at what was freed.
So such pointers are taken back before an undo, and set again if their targets survive it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple, cast

import bpy
from bpy.types import ID, bpy_struct

from ..character import linked
from ..character.nla import our_track, remove_empty_strip
from ..character.parts import characters, objects_of, owners_of
from ..compat import Animated
from ..settings import Character

Uid = int | None  # a data-block's session_uid, which outlasts an undo


class Pointer(NamedTuple):
    """A property that holds a data-block."""

    owner: Uid
    path: str
    name: str


def _driver_targets(owner: Animated) -> Iterator[str]:
    for at, curve in enumerate(owner.animation_data.drivers if owner.animation_data else ()):
        for number, variable in enumerate(curve.driver.variables):
            for side in range(len(variable.targets)):
                yield f"animation_data.drivers[{at}].driver.variables[{number}].targets[{side}]"


def _pointers(character: Character) -> Iterator[tuple[Animated, str, str]]:
    """Yield each place where a bake may put an action, a mesh's override or a material's copy."""
    yield from ((part, "", "data") for part in objects_of(character))
    for at in range(len(character.material_slots)):
        yield character, f"material_slots[{at}]", "material"
    for owner in owners_of(character):
        if track := our_track(owner):
            strips = f"animation_data.nla_tracks[{owner.animation_data.nla_tracks[:].index(track)}]"
            yield from (
                (owner, f"{strips}.strips[{n}]", "action") for n in range(len(track.strips))
            )
        if character.override_library:
            yield from ((owner, path, "id") for path in _driver_targets(owner))


def _holder(owner: ID, path: str) -> bpy_struct:
    return owner.path_resolve(path) if path else owner


def _targets(watched: Sequence[Character]) -> dict[Pointer, Uid]:
    return {
        Pointer(owner.session_uid, path, name): target.session_uid
        for character in watched
        for owner, path, name in _pointers(character)
        if (target := getattr(_holder(owner, path), name))
    }


def _data_blocks() -> dict[Uid, ID]:
    trees = filter(None, (material.node_tree for material in bpy.data.materials))
    return {block.session_uid: block for block in [*bpy.data.user_map(), *trees]}


def _repoint(blocks: dict[Uid, ID], pointer: Pointer, old: Uid, new: Uid) -> None:
    with suppress(KeyError, ValueError, AttributeError):  # gone, or locked by tweak mode
        holder = _holder(blocks[pointer.owner], pointer.path)
        if getattr(holder, pointer.name) == blocks.get(old):
            setattr(holder, pointer.name, blocks.get(new))


class UndoGuard:
    def __init__(self) -> None:
        self._changes: list[tuple[Pointer, Uid, Uid]] = []  # since the last undo: from, and to

    @contextmanager
    def watching(self, watched: Sequence[Character]) -> Iterator[None]:
        before = _targets(watched)
        try:
            yield
        finally:
            for pointer, target in _targets(watched).items():
                if target != before.get(pointer):
                    self._changes.append((pointer, before.get(pointer), target))

    def detach(self) -> None:
        if not self._changes:
            return
        blocks = _data_blocks()
        for pointer, old, new in reversed(self._changes):
            if old in blocks or pointer.name == "action":
                _repoint(blocks, pointer, new, old)
        for scene in bpy.data.scenes:  # their records point at meshes too
            for character in characters(scene):
                linked.record(character, objects_of(character))

    def reattach(self) -> None:
        if not self._changes:
            return
        blocks = _data_blocks()
        for pointer, old, new in self._changes:
            if new in blocks:
                _repoint(blocks, pointer, old, new)
        for pointer, _, _ in self._changes:
            if pointer.name == "action" and pointer.owner in blocks:
                remove_empty_strip(cast(Animated, blocks[pointer.owner]))
        self._changes.clear()
