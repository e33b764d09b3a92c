"""Finds the control behind a driven shape key. No expression is read: each candidate is moved."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import bpy
import numpy as np

from visemo.arrays import Array
from visemo.faces.rigs.name_match import match_bones
from visemo.faces.rigs.vocabularies import TURNS, vocabularies

from ..curves import plays
from ..keyable import custom_path, exists, holder_of, is_custom, read
from ..keys.control_tracks import TURN
from ..parts import owners_of, switches_of
from ..rows import Row
from ..skeleton import millimetre
from .resting import at_rest, moved

# The furthest that a control is tried: millimetres, radians, and anything else.
REACH = {"location": 1000, TURN: 1.5, "scale": 4}
PROPERTY_REACH = 1000
DEEPEST = 4  # links from the driver, through other drivers, constraints and parents
NOTICED, FULL = 0.05, 0.995  # weights of the shape key
HALVINGS, RAMP_POINTS = 5, 9
CONTROL_OWNERS = ("OBJECT", "KEY", "ARMATURE", "MESH")  # and never the scene, with its frame
TRANSFORMS = {"LOC": "location", "ROT": TURN, "SCALE": "scale"}


class Handle(NamedTuple):
    """One number that an animator can move."""

    owner: Any
    path: str
    axis: int
    size: int

    def moves(self, amount: float) -> dict[str, list[float]]:
        return {self.path: [float(amount) * (axis == self.axis) for axis in range(self.size)]}


def _driver_on(owner: Any, path: str, axis: int) -> Any:
    paths = (f"{path}_euler", f"{path}_quaternion") if path.endswith(TURN) else (path,)
    drivers = owner.animation_data.drivers if owner.animation_data else ()
    found = (each for each in drivers if each.data_path in paths and each.array_index == axis)
    return next((each.driver for each in found if plays(each)), None)


def _or_behind(handle: Handle, depth: int) -> Iterator[Handle]:
    if driver := _driver_on(handle.owner, handle.path, handle.axis):
        yield from _handles(driver, depth + 1)
    else:
        yield handle


def _of_transform(thing: Any, hint: str, depth: int) -> Iterator[Handle]:
    """A bone's or an object's channels, the hinted first, and then those of what it follows."""
    if not thing or depth > DEEPEST:
        return
    prefix = f"{thing.path_from_id()}." if thing != thing.id_data else ""
    for kind, axis in sorted(
        product(TRANSFORMS, range(3)), key=lambda each: f"{each[0]}_{'XYZ'[each[1]]}" != hint
    ):
        if not getattr(thing, f"lock_{TRANSFORMS[kind]}")[axis]:
            yield from _or_behind(Handle(thing.id_data, prefix + TRANSFORMS[kind], axis, 3), depth)
    for constraint in thing.constraints:
        target = getattr(constraint, "target", None)
        yield from _of_transform(
            _thing(target, getattr(constraint, "subtarget", "")), hint, depth + 1
        )
    yield from _of_transform(thing.parent, hint, depth + 2)


def _thing(target: Any, bone: str) -> Any:
    return target.pose.bones.get(bone) if target and target.pose and bone else target


def _can_key(holder: Any, name: str) -> bool:
    described = holder.bl_rna.properties.get(name)
    return bool(described and described.is_animatable and not described.is_readonly)


def _of_property(block: Any, full_path: str, depth: int) -> Iterator[Handle]:
    path, axis = re.fullmatch(r"(.*?)(?:\[(\d+)\])?", full_path).groups("0")  # type: ignore[union-attr]
    if depth > DEEPEST or not exists(block, path):
        return
    holder, name = holder_of(block, path)  # the path may lead into another data-block
    owner = holder.id_data
    if owner.id_type not in CONTROL_OWNERS or not (is_custom(path) or _can_key(holder, name)):
        return
    path = custom_path(holder, name) if is_custom(path) else holder.path_from_id(name)
    if name in ("rotation_euler", "rotation_quaternion"):
        yield from _of_transform(holder, "", depth)
    else:
        yield from _or_behind(Handle(owner, path, int(axis), len(read(owner, path))), depth)


def _handles(driver: Any, depth: int = 0) -> Iterator[Handle]:
    for variable in driver.variables:
        for target in (target for target in variable.targets if target.id):
            if variable.type == "SINGLE_PROP":
                yield from _of_property(target.id, target.data_path, depth)
            else:
                thing = _thing(target.id, target.bone_target)
                yield from _of_transform(thing, target.transform_type, depth)


def _reach(handle: Handle) -> float:
    last = handle.path.rpartition(".")[2]
    if last == "location":
        return REACH[last] * (millimetre(handle.owner) if handle.owner.pose else 0.001)
    return REACH.get(last, PROPERTY_REACH)


def _ramp(weight_at: Callable[[float], float], reach: float, top: float) -> Array:
    """The amounts that give evenly spaced weights, given that `reach` gives `top`."""
    tried = {0.0: weight_at(0), reach: top}

    def is_full(amount: float) -> bool:
        tried[amount] = weight_at(amount)
        return tried[amount] >= FULL * top

    while abs(reach) > 1e-7 and is_full(reach / 8):
        reach /= 8
    short = reach / 8
    # Most drivers are straight lines, which two more tries confirm.
    straight = short * top / max(tried[short], 1e-9)
    is_near = abs(straight) <= 1.01 * abs(reach)
    if is_near and is_full(straight) and abs(weight_at(straight * 0.6) - 0.6 * top) < 0.01:
        return np.linspace(0, straight / top, RAMP_POINTS).clip(-abs(straight), abs(straight))
    for _ in range(HALVINGS):
        middle = (short + reach) / 2
        short, reach = (short, middle) if is_full(middle) else (middle, reach)
    for amount in np.linspace(0, reach, RAMP_POINTS)[1:-1]:
        is_full(amount)
    amounts = sorted((amount for amount in tried if abs(amount) <= abs(reach)), key=abs)
    weights = np.maximum.accumulate([tried[amount] for amount in amounts])
    return np.r_[0, np.interp(np.linspace(0, 1, RAMP_POINTS)[1:], weights, amounts)]


def _through(row: Row, shapes: Any, handle: Handle) -> Row | None:
    def weight_at(amount: float) -> float:
        with moved(handle.owner, handle.moves(amount)):
            evaluated = shapes.evaluated_get(bpy.context.evaluated_depsgraph_get())
            return min(evaluated.key_blocks[row.name].value, 1)

    for reach in (_reach(handle), -_reach(handle)):
        if (top := weight_at(reach)) > NOTICED and top > weight_at(0) + NOTICED:
            amounts = _ramp(weight_at, reach, top)
            ramp = amounts / amounts[-1]
            is_straight = np.abs(ramp - np.linspace(0, 1, RAMP_POINTS)).max() < 0.01
            return row._replace(
                target=handle.owner,
                moves=handle.moves(amounts[-1]),
                ramp=() if is_straight else ramp.round(4).tolist(),
                is_driven=True,
            )
    return None


def driven_shapes(character: Any) -> dict[str, list[tuple[Any, Any]]]:
    """By a shape key's name, each mesh's shape keys that drive it, and the driver."""
    found: dict[str, list[tuple[Any, Any]]] = {}
    for shapes in (owner for owner in owners_of(character) if isinstance(owner, bpy.types.Key)):
        for name, path in switches_of(shapes).items() if shapes.animation_data else ():
            if driver := _driver_on(shapes, path, 0):
                found.setdefault(name, []).append((shapes, driver))
    return found


def control_name(driver: Any) -> str:
    """That of the first bone, property or object that it reads."""
    handle = next(_handles(driver), None)
    quoted = re.findall(r'"(.*?)"', handle.path) if handle else [""]
    return quoted[-1] if quoted or not handle else handle.owner.name


def _shared_out(rows: list[Row]) -> list[Row]:
    """Shape keys that one control turns on together get the mean of their weights."""

    def way(row: Row) -> tuple[object, ...]:
        return row.target, *((path, *np.sign(move)) for path, move in row.moves.items())

    sharers = Counter(map(way, rows))
    return [
        row._replace(
            moves={path: [x / sharers[way(row)] for x in move] for path, move in row.moves.items()}
        )
        for row in rows
    ]


def _turned_by_name(character: Any) -> set[str]:
    """The paths of the head, the eyes and the jaw, and of the targets that eyes look at."""
    bones = character.pose.bones if character.pose else {}
    paths = set()
    for name, kind, source in match_bones(bones.keys(), vocabularies()):
        if kind in TURNS:
            is_target = source.startswith("eye") and not bones[name].bone.use_deform
            paths |= {f"{bones[name].path_from_id()}.{TURN}"}
            paths |= {bones[name].path_from_id("location")} if is_target else set()
    return paths


def with_controls(character: Any, rows: Sequence[Row]) -> list[Row]:
    """The rows, with a control for each mapped shape key that a driver holds and that has none."""
    driven = driven_shapes(character)
    wanting = [
        at
        for at, row in enumerate(rows)
        if row.kind == "shape" and row.source and row.name in driven and not row.is_driven
    ]
    if not wanting:
        return list(rows)
    mapped = {row.name for row in rows if row.source}
    keyed = {
        (owner, path)
        for owner in owners_of(character)
        for name, path in switches_of(owner).items()
        if name in mapped
    }

    turned = _turned_by_name(character)

    def control_of(row: Row) -> Row:
        for shapes, driver in driven[row.name]:
            for handle in dict.fromkeys(_handles(driver)):
                if handle.path in turned:  # it corrects the skin for a bone that we turn anyway
                    return row._replace(source="")
                if (handle.owner, handle.path) in keyed:  # it follows a shape key that we set
                    return row._replace(is_driven=True)
                if found := _through(row, shapes, handle):
                    return found
        return row

    with at_rest(character, moving=()):
        found = dict(
            zip(wanting, _shared_out([control_of(rows[at]) for at in wanting]), strict=True)
        )
    return [found.get(at, row) for at, row in enumerate(rows)]
