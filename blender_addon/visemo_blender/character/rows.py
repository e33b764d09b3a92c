"""The rows of a character's mapping, as plain values."""

import json
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import bpy
from bpy.types import Action

from visemo import VisemoError
from visemo.faces.rigs.name_match import covered_by

from ..compat import Animated
from ..settings import Character, MappingRow
from .linked import clear_list

SWITCHED = ("shape", "drawing", "expression")  # the kinds that set shape keys or layers
NOTHING: Mapping[str, Any] = MappingProxyType({})

# How far each property moves, by its data path. A turn is a vector under the name `rotation`.
Moves = Mapping[str, Any]


class Row(NamedTuple):
    name: str
    kind: str
    source: str
    action: Action = None
    target: Any = None  # the data-block that a pose or `moves` are of, if not the character's root
    # The rest is stored as JSON under these names, which makes them a file format.
    moves: Moves = NOTHING  # for the kind "controls", and a shape key that has a driver
    ramp: Sequence[float] = ()  # the share of `moves` that gives evenly spaced weights
    is_driven: bool = False  # a shape key whose driver is accounted for
    shapes: Mapping[str, float] = NOTHING  # an expression's shape keys and weights
    frame: float | None = None  # of a pose that is not on its action's first


DETAILS = Row._fields[Row._fields.index("moves") :]


def target_of(stored: MappingRow) -> Animated | None:
    if not stored.target or stored.within in ("", "object"):
        return stored.target
    data = stored.target.data
    return data if stored.within == "data" else getattr(data, "shape_keys", None)


def has_lost_target(stored: MappingRow) -> bool:
    return bool(stored.within and not target_of(stored))


def _by_object(target: Any) -> tuple[Any, str]:
    """An override or a duplicate has other data, so that is remembered by its object."""
    users = (each for each in bpy.context.scene.objects if target and each.data)
    for each in users:
        if target in (each.data, getattr(each.data, "shape_keys", None)):
            return each, "data" if target == each.data else "shape_keys"
    return target, "object" if target else ""


def row_from(stored: MappingRow) -> Row:
    try:
        if has_lost_target(stored):
            return Row(stored.name, stored.kind, stored.source)
        details = json.loads(stored.details or "{}")
        return Row(
            stored.name, stored.kind, stored.source, stored.action, target_of(stored), **details
        )
    except (ValueError, TypeError):
        raise VisemoError(f"The mapping's row {stored.name!r} is damaged; remove it") from None


def rows_of(character: Character) -> list[Row]:
    """Those that have a source."""
    return [row_from(stored) for stored in character.visemo.mapping if stored.source]


def store_row(stored: MappingRow, row: Row) -> None:
    stored.action = row.action  # first, as it names the row
    stored.name, stored.kind, stored.source = row.name, row.kind, row.source
    stored.target, stored.within = _by_object(row.target)
    details = {name: getattr(row, name) for name in DETAILS}
    details = {name: value for name, value in details.items() if value != Row._field_defaults[name]}
    stored.details = json.dumps(details, ensure_ascii=False) if details else ""


def replace_rows(character: Character, rows: Iterable[Row]) -> None:
    clear_list(character.visemo, "mapping")
    for row in rows:
        store_row(character.visemo.mapping.add(), row)


def shown_by(rows: Iterable[Row]) -> set[str]:
    return {name for row in rows for name in covered_by(row.source)}
