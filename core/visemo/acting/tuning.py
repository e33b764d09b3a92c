"""The numbers of acting.toml, as in `tuning().blinks.close_seconds`. That file explains each."""

from types import SimpleNamespace

import numpy as np

from ..presets import Table, preset

ABOVE_ZERO = ("_seconds", "_mm", "_decibels", "_hertz")


def _check(name: str, value: float | list[float]) -> None:
    numbers = np.ravel(value).astype(float)
    if name.endswith(ABOVE_ZERO) and numbers.min() <= 0:
        raise ValueError(f"{name} must be above 0")
    if numbers.min() < 0:
        raise ValueError(f"{name} must not be negative")
    if "_between" in name and numbers[0] >= numbers[1]:
        raise ValueError(f"{name} must rise from its first number to its second")


@preset("acting", is_closed=True)
def tuning(table: Table) -> SimpleNamespace:
    for section, values in table.items():
        for name, value in values.items():
            _check(f"{section}.{name}", value)
    return SimpleNamespace(**{name: SimpleNamespace(**values) for name, values in table.items()})
