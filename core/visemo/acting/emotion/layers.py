"""From PAD to PEPs (Zhang's equation 3), and from PEPs to FAPs (equation 1).

A PEP is a partial expression parameter, such as `brow_raise_left`, from -1 to 1.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Array
from ...performance.parameters import FAPS
from ...presets import Table, by_side, matrix, preset

PAD_TERMS = ("P²", "A²", "D²", "P", "A", "D", "1")

Value = TypeVar("Value")


class Templates(NamedTuple):
    names: tuple[str, ...]
    faps: Array  # (PEPs, FAPS)


def _template(spec: Table) -> dict[str, float]:
    """A PEP's key FAP goes to `max`, and each of the others to its share of that."""
    shares = {str(spec["key"]): 1} | spec.get("shares", {})
    return {fap: share * spec["max"] for fap, share in shares.items()}


@preset("pep")
def templates(table: Table) -> Templates:
    specs = table["templates"]
    return Templates(tuple(specs), matrix(map(_template, specs.values()), FAPS, "FAP"))


def sided_peps(values: Mapping[str, Value]) -> dict[str, Value]:
    return by_side(values, templates().names, ("_left", "_right"), "PEP")


@preset("pad_to_pep")
def coefficients(table: Table) -> Array:
    """(PAD_TERMS, PEPs)"""
    rows = [table["coefficients"][name] for name in templates().names]
    return np.array(rows, np.float32).reshape(len(rows), len(PAD_TERMS)).T


def pad_terms(pad: Array) -> Array:
    """(N, 3) to (N, PAD_TERMS)"""
    return np.column_stack([pad**2, pad, np.ones_like(pad[:, 0])])


def pad_to_pep(pad: Array) -> Array:
    """(N, 3) to (N, PEPs)"""
    return pad_terms(pad) @ coefficients()


def pep_to_fap(pep: Array) -> Array:
    """(N, PEPs) to (N, FAPS)"""
    return np.clip(pep, -1, 1) @ templates().faps
