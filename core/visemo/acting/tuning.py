"""The numbers of acting.toml, as in `tuning().blinks.close_seconds`. That file explains each."""

from types import SimpleNamespace

import numpy as np

from ..presets import Table, preset

# The least and the most that a number may be, by the end of its name.
LIMITS = {
    "_seconds": (0.001, 600),
    "_mm": (0.001, 100),
    "_decibels": (0.001, 100),
    "_percentile": (0, 100),
    "_syllables": (0.01, 100),
    "_power": (0.01, 100),
    "haste_per_arousal": (0, 0.9),
    "most_ahead": (1, 100),
    "intake_share": (0.01, 0.99),
    "fully_cross": (0.001, 1),
    "faintest_viseme": (0, 0.9),
}
OTHER_LIMITS = (0, 100)


def _check(name: str, value: float | list[float]) -> None:
    numbers = np.ravel(value)
    low, high = next((LIMITS[end] for end in LIMITS if name.endswith(end)), OTHER_LIMITS)
    if numbers.min() < low or numbers.max() > high:
        raise ValueError(f"{name} must be from {low} to {high}")
    if "_between" in name and numbers[0] >= numbers[1]:
        raise ValueError(f"{name} must rise from its first number to its second")


@preset("acting", is_closed=True)
def tuning(table: Table) -> SimpleNamespace:
    for section, values in table.items():
        for name, value in values.items():
            _check(f"{section}.{name}", value)
    return SimpleNamespace(**{name: SimpleNamespace(**values) for name, values in table.items()})
