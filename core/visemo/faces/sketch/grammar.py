"""Samples an individual from the AND-OR grammar, as curves that are linear in a few keys."""

import re
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import unknown_name
from ...performance.arkit import SIDES
from ...presets import Table, preset
from ..rigs.sources import parse_source
from .places import Places, key_names, landmarks, sided

OUTLINE = [1.8]  # millimetres
DEEPEST = 50
# Eight control points this far out make a B-spline of radius 1.
CIRCLE = 1.108 * np.exp(2j * np.pi * np.arange(8) / 8).view(float).reshape(8, 2)
_POINT = re.compile(r"([~\w/]+)(?: (-?[\d.]+) (-?[\d.]+))?( !)?(?: o([\d.]+)(?:x([\d.]+))?)?")


class Spline(NamedTuple):
    """A uniform cubic B-spline. An open one has each end three times."""

    part: str
    colour: str  # such as #2b2233
    kind: str  # a "fill", a closed "outline" or an open "stroke"
    points: Array  # (1 + keys, P, 3): x, y and width at rest, and then what each key adds


class Sketch(NamedTuple):
    keys: list[str]  # each is named as its source
    curves: list[Spline]  # from the back
    paper: str

    def alone(self) -> "Sketch":
        """The sketch without the disc behind it."""
        return self._replace(curves=[curve for curve in self.curves if curve.part != "disc"])


def _draw_lots(seed: int, name: str) -> np.random.Generator:
    """A node's own generator, so that a change to one node leaves all the others as they were."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def _leaves(table: Table, seed: int, node: str, depth: int = 0) -> Iterator[str]:
    if depth > DEEPEST:
        raise ValueError(f"{node} contains itself")
    if node in table["or"]:
        options = table["or"][node]
        children = [options[int(_draw_lots(seed, node).random() * len(options))]]
    elif not (children := table["and"].get(node, [])):
        yield from filter(None, [node])
    for child in children:
        yield from _leaves(table, seed, child, depth + 1)


def _controls(path: str, side: str, places: Places) -> Iterator[Array]:
    other = next(each for each in SIDES if each != side)
    for text in path.split(","):
        if not (found := _POINT.fullmatch(" ".join(text.split()))):
            raise ValueError(f"{text.strip()!r} is not a control point")
        names, x, y, corner, wide, high = found.groups()
        ends = [(name.lstrip("~"), other if "~" in name else side) for name in names.split("/")]
        point = np.mean([places[end] for end in ends], 0)
        point[0] += float(x or 0) * SIDES[ends[0][1]], float(y or 0)
        unmoved = np.zeros((3 if corner else 1, 2))
        ring = CIRCLE * (float(wide), float(high or wide)) if wide else unmoved
        yield from (np.vstack([point[:1] + offset, point[1:]]) for offset in ring)


def _points(part: Table, path: str, side: str, places: Places) -> Array:
    """(P, 1 + keys, 3), with the width at rest."""
    halves, widths = [], part.get("width", OUTLINE)
    for own in SIDES if part.get("mirror") == "join" else [side]:
        halves.append(half := np.pad(list(_controls(path, own, places)), [(0, 0), (0, 0), (0, 1)]))
        along = np.linspace(0, 1, len(half))
        half[:, 0, 2] = np.interp(along, np.linspace(0, 1, len(widths)), widths)
    if len(halves) == 1:
        return halves[0]
    return np.concatenate([halves[1][np.abs(halves[1][:, 0, 0]) > 1e-6][::-1], halves[0]])


def _curves(
    name: str, part: Table, keys: list[str], colours: Table, places: Places
) -> Iterator[Spline]:
    sides = SIDES if part.get("mirror") == "pair" else ["Left"]
    for role in (role for role in ("fill", "line") if role in part):
        for path, side in ((path, side) for path in part["paths"] for side in sides):
            points = _points(part, path, side, places)
            if len(points) < 3:
                raise ValueError(f"a path of {name} has fewer than three control points")
            if "shows" in part:
                row = 1 + keys.index(sided(part["shows"])[side])
                points[:, row, 2], points[:, 0, 2] = points[:, 0, 2], 0
            is_closed = "fill" in part or re.search(r" o\d", path)
            kind = role if role == "fill" else "outline" if is_closed else "stroke"
            padded = np.pad(points, [(0, 0) if is_closed else (2, 2), (0, 0), (0, 0)], "edge")
            yield Spline(name, colours[part[role]], kind, padded.swapaxes(0, 1))


def _individual(table: Table, seed: int, leaves: list[str] | None = None) -> Sketch:
    measures = {
        name: spec["drawn"]
        * (spec["mean"] + spec["spread"] * _draw_lots(seed, name).uniform(-1, 1))
        for name, spec in table["measures"].items()
    }
    leaves = leaves or list(_leaves(table, seed, "person"))
    palettes = (table["colours"].get(leaf, {}) for leaf in leaves)
    colours = {role: each for palette in palettes for role, each in palette.items()}
    specs = table["parts"]
    parts = sorted((leaf for leaf in leaves if leaf in specs), key=lambda at: specs[at]["layer"])
    keys, places = key_names(table), landmarks(table, measures | {"mm": 1})
    curves = [c for name in parts for c in _curves(name, specs[name], keys, colours, places)]
    return Sketch(keys, curves, colours["paper"])


@preset("sketch")
def _grammar(table: Table) -> Callable[[int], Sketch]:
    """Every leaf is tried here, where a fault can name its file."""
    leaves = [*table["colours"], *table["parts"]]
    nodes = table["and"] | table["or"]
    for name in {child for each in nodes.values() for child in each} - {"", *nodes, *leaves}:
        raise unknown_name("node", name, [*nodes, *leaves])
    for colour in (each for colours in table["colours"].values() for each in colours.values()):
        if not re.fullmatch("#[0-9a-fA-F]{6}", colour):
            raise ValueError(f"{colour!r} is not a colour of the form #rrggbb")
    for node in (node for node, children in nodes.items() if not children):
        raise ValueError(f"{node} has nothing to choose from")
    for key in _individual(table, 0, leaves).keys:
        parse_source(key)
    for node in nodes:
        list(_leaves(table | {"and": nodes, "or": {}}, 0, node))
    _individual(table, 0)
    return partial(_individual, table)


def sketch_of(seed: int) -> Sketch:
    return _grammar()(seed)
