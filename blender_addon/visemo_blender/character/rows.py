"""The rows of a character's mapping, as plain values."""

import json
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, cast

import bpy
from bpy.types import ID, Action, Object

from visemo import VisemoError
from visemo.arrays import Array
from visemo.faces.rigs.name_match import covered_by

from ..compat import Animated, shape_keys_of
from ..settings import Character, MappingRow
from .linked import clear_list

SWITCHED = ("shape", "drawing", "expression")  # the kinds that set shape keys or layers
NOTHING: Mapping[str, Any] = MappingProxyType({})

# How far each property moves, by its data path. A turn is a vector under the name `rotation`.
Moves = Mapping[str, Sequence[float] | Array]


class Row(NamedTuple):
    name: str
    kind: str
    source: str
    action: Action | None = None
    target: Animated | None = None  # what a pose or `moves` are of, if not the character's root
    # The rest is stored as JSON under these names, which makes them a file format.
    moves: Moves = NOTHING  # for the kind "controls", and a shape key that has a driver
    ramp: Sequence[float] = ()  # the share of `moves` that gives evenly spaced weights
    is_driven: bool = False  # a shape key whose driver is accounted for
    shapes: Mapping[str, float] = NOTHING  # an expression's shape keys and weights
    frame: float | None = None  # of a pose that is not on its action's first


DETAILS = Row._fields[Row._fields.index("moves") :]


def _blocks_within(obj: Object) -> dict[str, Any]:
    """These names are stored, as `within`."""
    trees = (slot.material and slot.material.node_tree for slot in obj.material_slots)
    materials = {f"material {index}": tree for index, tree in enumerate(trees)}
    return {"object": obj, "data": obj.data, "shape_keys": shape_keys_of(obj), **materials}


def by_object(block: Animated, objects: Iterable[Object]) -> tuple[Animated, str]:
    """An override or a duplicate has other data, so a data-block is stored by its object."""
    places = ((obj, *each) for obj in objects for each in _blocks_within(obj).items())
    return next(((obj, within) for obj, within, each in places if each == block), (block, "object"))


def block_at(target: ID | None, within: str) -> Animated | None:
    is_inside = isinstance(target, Object) and within not in ("", "object")
    return _blocks_within(cast(Object, target)).get(within) if is_inside else cast(Animated, target)


def has_lost_target(stored: MappingRow) -> bool:
    return bool(stored.within and not block_at(stored.target, stored.within))


def row_from(stored: MappingRow) -> Row:
    if has_lost_target(stored):
        return Row(stored.name, stored.kind, stored.source)
    target = block_at(stored.target, stored.within)
    try:
        details = json.loads(stored.details or "{}")
        return Row(stored.name, stored.kind, stored.source, stored.action, target, **details)
    except (ValueError, TypeError):
        raise VisemoError(f"The mapping's row {stored.name!r} is damaged; remove it") from None


def rows_of(character: Character) -> list[Row]:
    """List the rows that have a source."""
    return [row_from(stored) for stored in character.visemo.mapping if stored.source]


def store_row(stored: MappingRow, row: Row) -> None:
    stored.action = row.action  # first, as it names the row
    stored.name, stored.kind, stored.source = row.name, row.kind, row.source
    objects = bpy.context.scene.objects
    stored.target, stored.within = by_object(row.target, objects) if row.target else (None, "")
    details = {name: getattr(row, name) for name in DETAILS}
    details = {name: value for name, value in details.items() if value != Row._field_defaults[name]}
    stored.details = json.dumps(details, ensure_ascii=False) if details else ""


def replace_rows(character: Character, rows: Iterable[Row]) -> None:
    clear_list(character.visemo, "mapping")
    for row in rows:
        store_row(character.visemo.mapping.add(), row)


def shown_by(rows: Iterable[Row]) -> set[str]:
    return {name for row in rows for name in covered_by(row.source)}
