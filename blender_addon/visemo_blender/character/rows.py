"""The rows of a character's mapping, as plain values."""

import json
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from visemo import VisemoError
from visemo.faces.rigs.name_match import covered_by

from .linked import clear_list

SWITCHED = ("shape", "drawing", "expression")  # the kinds that set shape keys or layers
NOTHING: Mapping[str, Any] = MappingProxyType({})

# How far each property moves, by its data path. A turn is a vector under the name `rotation`.
Moves = Mapping[str, Any]


class Row(NamedTuple):
    name: str
    kind: str
    source: str
    action: Any = None
    target: Any = None  # the data-block that a pose or `moves` are of, if not the character's root
    # The rest is stored as JSON under these names, which makes them a file format.
    moves: Moves = NOTHING  # for the kind "controls", and a shape key that has a driver
    ramp: Sequence[float] = ()  # the share of `moves` that gives evenly spaced weights
    is_driven: bool = False  # a shape key whose driver is accounted for
    shapes: Mapping[str, float] = NOTHING  # an expression's shape keys and weights
    frame: float | None = None  # of a pose that is not on its action's first


DETAILS = Row._fields[Row._fields.index("moves") :]


def row_from(stored: Any) -> Row:
    try:
        details = json.loads(stored.details or "{}")
        return Row(stored.name, stored.kind, stored.source, stored.action, stored.target, **details)
    except (ValueError, TypeError):
        raise VisemoError(f"The mapping's row {stored.name!r} is damaged; remove it") from None


def rows_of(character: Any) -> list[Row]:
    """Those that have a source."""
    return [row_from(stored) for stored in character.visemo.mapping if stored.source]


def store_row(stored: Any, row: Row) -> None:
    stored.action = row.action  # first, as it names the row
    stored.name, stored.kind, stored.source = row.name, row.kind, row.source
    stored.target = row.target
    details = {name: getattr(row, name) for name in DETAILS}
    details = {name: value for name, value in details.items() if value != Row._field_defaults[name]}
    stored.details = json.dumps(details, ensure_ascii=False) if details else ""


def replace_rows(character: Any, rows: Iterable[Row]) -> None:
    clear_list(character.visemo, "mapping")
    for row in rows:
        store_row(character.visemo.mapping.add(), row)


def shown_by(rows: Iterable[Row]) -> set[str]:
    return {name for row in rows for name in covered_by(row.source)}
