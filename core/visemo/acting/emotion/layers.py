"""PAD to PEP (equation 3) and PEP to FAP (equation 1)."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Array
from ...errors import unknown_name
from ...performance.curves import FAPS
from ...presets import Table, matrix, preset

PAD_TERMS = ("P²", "A²", "D²", "P", "A", "D", "1")

Value = TypeVar("Value")


class Templates(NamedTuple):
    names: tuple[str, ...]
    faps: Array  # (PEPs, FAPS)


def by_side(
    values: Mapping[str, Value], names: Collection[str], sides: tuple[str, ...], kind: str
) -> dict[str, Value]:
    """Spell out each name that stands for both sides. A side's own value wins."""
    spelt: dict[str, Value] = {}
    for name, value in values.items():
        if name in names:
            spelt[name] = value
        elif f"{name}{sides[0]}" in names:
            spelt = {f"{name}{side}": value for side in sides} | spelt
        else:
            stems = (each.removesuffix(sides[0]).removesuffix(sides[1]) for each in names)
            raise unknown_name(kind, name, dict.fromkeys(stems))
    return spelt


@preset("pep")
def templates(table: Table) -> Templates:
    rows = [
        {
            fap: share * row["max"]
            for fap, share in {str(row["key"]): 1, **row.get("shares", {})}.items()
        }
        for row in table["templates"].values()
    ]
    return Templates(tuple(table["templates"]), matrix(rows, FAPS, "FAP"))


def sided_peps(values: Mapping[str, Value]) -> dict[str, Value]:
    return by_side(values, templates().names, ("_left", "_right"), "PEP")


@preset("pad_to_pep")
def coefficients(table: Table) -> Array:
    """(PAD_TERMS, PEPs)"""
    rows = [table["coefficients"][name] for name in templates().names]
    return np.array(rows, np.float32).reshape(len(rows), len(PAD_TERMS)).T


def pad_terms(pad: Array) -> Array:
    return np.column_stack([pad**2, pad, np.ones_like(pad[:, 0])])


def pad_to_pep(pad: Array) -> Array:
    """(N, 3) to (N, PEPs)"""
    return pad_terms(pad) @ coefficients()


def pep_to_fap(pep: Array) -> Array:
    """(N, PEPs) to (N, FAPS)"""
    return np.clip(pep, -1, 1) @ templates().faps
