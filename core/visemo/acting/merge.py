"""Shares the mouth between speech and expression (Zhang et al. 2010, equation 5)."""

from typing import Any, NamedTuple

from ..arrays import Array, ease
from ..performance.arkit import ALL_SHAPES, SIDES, fap_shapes, unit_shapes
from ..performance.parameters import both_sides, fap_columns, unit_columns
from ..presets import Table, preset
from .lips.articulators import Mouth
from .tuning import tuning

SMILES = [ALL_SHAPES.index(f"mouthSmile{side}") for side in SIDES]
CHEEKS, PUCKER = (unit_columns(both_sides(unit)) for unit in (6, 18))


class Region(NamedTuple):
    """A part of the mouth. merge.toml explains the fields."""

    fap_columns: list[int]
    unit_columns: list[int]
    alpha: float
    speech_yields: bool = False
    lost_to_rounding: float = 0
    lost_to_contact: float = 0
    lost_to_narrowing: float = 0


def _region(faps: list[int], units: list[int], **shares: Any) -> Region:
    for name, share in shares.items():
        if not (isinstance(share, int | float) and 0 <= share <= 1):
            raise ValueError(f"{name} must be from 0 to 1")
    return Region(fap_columns(faps), unit_columns(both_sides(*units)), **shares)


@preset("merge")
def regions(table: Table) -> list[Region]:
    return [_region(**spec) for spec in table.values()]


def speech_share(mouth: Mouth, expression_strength: Array) -> Array:
    """What is left of the mouth's (N, FAPS) beside an expression of this (N,) strength."""
    faps = mouth.faps.copy()
    for region in regions():
        if region.speech_yields:
            faps[:, region.fap_columns] *= 1 - (1 - region.alpha) * expression_strength[:, None]
    return faps


def _smile(faps: Array, units: Array) -> Array:
    """(N, 2) for each side."""
    return (fap_shapes(faps) + units @ unit_shapes())[:, SMILES].clip(0, 1)


def expression_share(
    mouth: Mouth, faps: Array, units: Array, keeps: Array | float = 0
) -> tuple[Array, Array]:
    """What is left of an expression's (N, FAPS) and (N, SIDED_UNITS) while the mouth speaks.

    `keeps` is the (N,) share that it keeps of what it would give up to speech as such.
    """
    whole_smile, faps, units = _smile(faps, units), faps.copy(), units.copy()
    narrow, wide = tuning().lips.narrow_between_mm
    narrowing = mouth.speaking * ease(mouth.jaw, wide, narrow) * (1 - mouth.rounding)  # not an "oo"
    for region in regions():
        share = 1 - region.alpha * mouth.speaking * (1 - keeps)
        share *= 1 - region.lost_to_contact * mouth.contact
        share *= 1 - region.lost_to_narrowing * narrowing
        rounded = region.lost_to_rounding * mouth.rounding[:, None]
        for values, columns in ((faps, region.fap_columns), (units, region.unit_columns)):
            own = values[:, columns]
            values[:, columns] = share[:, None] * (own - rounded * own.clip(0))
    tuned, smile = tuning().smile, _smile(faps, units)
    units[:, CHEEKS] += tuned.to_cheeks * (whole_smile - smile)
    units[:, PUCKER] += tuned.pucker * smile * mouth.rounding[:, None]
    return faps, units
