"""Shares the mouth between speech and expression (Zhang et al. 2010, equation 5)."""

from typing import NamedTuple

from ..arrays import Array
from ..performance.curves import FAPS, SIDED_UNITS
from ..presets import Table, preset
from .emotion.expression import Expression
from .lips.articulators import Mouth


class Region(NamedTuple):
    """Explained in merge.toml. `faps` and `units` are columns."""

    faps: list[int]
    units: list[int]
    alpha: float
    speech_yields: bool = False
    lost_to_rounding: float = 0
    lost_to_contact: float = 0


@preset("merge")
def regions(table: Table) -> list[Region]:
    return [
        Region(**spec)._replace(
            faps=[FAPS.index(fap) for fap in spec["faps"]],
            units=[SIDED_UNITS.index(f"{unit}{side}") for unit in spec["units"] for side in "LR"],
        )
        for spec in table.values()
    ]


def merge(mouth: Mouth, expression: Expression) -> tuple[Array, Array, Array]:
    """What is left of the speech's FAPs, the expression's FAPs and its action units."""
    spoken, felt, units = mouth.faps.copy(), expression.faps.copy(), expression.units.copy()
    for region in regions():
        share = 1 - region.alpha * mouth.speaking
        share *= 1 - region.lost_to_rounding * mouth.rounding
        share *= 1 - region.lost_to_contact * mouth.contact
        felt[:, region.faps] *= share[:, None]
        units[:, region.units] *= share[:, None]
        if region.speech_yields:
            spoken[:, region.faps] *= 1 - (1 - region.alpha) * expression.strength[:, None]
    return spoken, felt, units
