"""What the categories of the W3C's vocabularies are among our emotions."""

from typing import NamedTuple

from ...errors import PresetError, VisemoError
from ...presets import Table, preset
from .catalog import find_emotion
from .labels import parse_label


class Categories(NamedTuple):
    occ: frozenset[str]
    nearest: dict[str, dict[str, float]]  # intensities by emotion


@preset("emotionml")
def categories(table: Table) -> Categories:
    nearest = {name.casefold(): parse_label(label) for name, label in table["nearest"].items()}
    return Categories(frozenset(table["occ"].split()), nearest)


def emotions_of(category: str) -> dict[str, float]:
    """Intensities by emotion. An emotion with that name or alias comes before the nearest."""
    try:
        return {find_emotion(category): 1.0}
    except PresetError:
        raise
    except VisemoError:
        if mix := categories().nearest.get(category.casefold()):
            return mix
        raise
