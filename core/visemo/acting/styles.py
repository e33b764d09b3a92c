"""The ways of acting that the presets define. styles.toml explains the fields."""

from typing import NamedTuple

import numpy as np

from ..errors import unknown_name
from ..presets import Table, preset
from .timeline import NATURAL

FACTOR, SHARE = (0, 4), (0, 1)
LIMITS = {"snap": (-1, 1), "anticipation": SHARE, "stillness": SHARE, "posture": (-45, 45)}


class ActingStyle(NamedTuple):
    help: str
    amount: float
    effort: float
    head: float
    brows: float
    glances: float
    blinks: float
    snap: float
    anticipation: float
    stillness: float
    posture: list[float]


def _style(name: str, spec: Table, natural: Table) -> ActingStyle:
    for field in spec.keys() - ActingStyle._fields:
        raise unknown_name("field", field, ActingStyle._fields)
    for field in spec.keys() - {"help"}:
        values, (low, high) = np.array(spec[field]), LIMITS.get(field, FACTOR)
        is_numbers = values.dtype.kind in "if" and values.shape == (3,) * (field == "posture")
        if not (is_numbers and low <= values.min() and values.max() <= high):
            count = "three numbers" if field == "posture" else "a number"
            raise ValueError(f"{name}.{field} must be {count} from {low} to {high}")
    return ActingStyle(**natural | spec)._replace(help=str(spec.get("help", "")))


@preset("styles")
def acting_styles(table: Table) -> dict[str, ActingStyle]:
    natural = table[NATURAL]
    return {name: _style(name, spec, natural) for name, spec in table.items()}


def find_style(name: str) -> ActingStyle:
    """By its name, in any case."""
    known = {key.casefold(): style for key, style in acting_styles().items()}
    if str(name).casefold() not in known:
        raise unknown_name("style", str(name), acting_styles())
    return known[name.casefold()]
