"""Finds the control behind a driven shape key. No expression is read: each candidate is moved."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Driver, Key, Object, PoseBone

from visemo.arrays import Array
from visemo.faces.rigs.name_match import match_bones
from visemo.faces.rigs.vocabularies import TURNS, vocabularies

from ...compat import Animated
from ..curves import drivers_of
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
HALVINGS, RAMP_POINTS = 7, 9
CONTROL_OWNERS = ("OBJECT", "KEY", "ARMATURE", "MESH")  # and never the scene, with its frame
TRANSFORMS = {"LOC": "location", "ROT": TURN, "SCALE": "scale"}


class Control(NamedTuple):
    """One number that an animator can move."""

    owner: Animated
    path: str
    axis: int
    size: int

    def moves(self, amount: float) -> dict[str, list[float]]:
        return {self.path: [float(amount) * (axis == self.axis) for axis in range(self.size)]}


def _driver_on(owner: Animated, path: str, axis: int) -> Driver | None:
    paths = (f"{path}_euler", f"{path}_quaternion") if path.endswith(TURN) else (path,)
    found = (each for each in drivers_of(owner) if each.data_path in paths)
    return next((each.driver for each in found if each.array_index == axis), None)


def _or_behind(control: Control, depth: int) -> Iterator[Control]:
    if driver := _driver_on(control.owner, control.path, control.axis):
        yield from controls_of(driver, depth + 1)
    else:
        yield control


def _of_transform(holder: Object | PoseBone | None, hint: str, depth: int) -> Iterator[Control]:
    """Yield a bone's or an object's channels, the hinted first, then those of what it follows."""
    if not holder or depth > DEEPEST:
        return
    owner = cast(Object, holder.id_data)
    prefix = f"{holder.path_from_id()}." if holder != owner else ""
    channels = product(TRANSFORMS, range(3))
    for kind, axis in sorted(channels, key=lambda each: f"{each[0]}_{'XYZ'[each[1]]}" != hint):
        if not getattr(holder, f"lock_{TRANSFORMS[kind]}")[axis]:
            yield from _or_behind(Control(owner, prefix + TRANSFORMS[kind], axis, 3), depth)
    for constraint in holder.constraints:
        target = getattr(constraint, "target", None)
        followed = _bone_or_object(target, getattr(constraint, "subtarget", ""))
        yield from _of_transform(followed, hint, depth + 1)
    yield from _of_transform(holder.parent, hint, depth + 2)


def _bone_or_object(target: Object | None, bone: str) -> Object | PoseBone | None:
    return target.pose.bones.get(bone) if target and target.pose and bone else target


def _of_property(block: Animated, full_path: str, depth: int) -> Iterator[Control]:
    path, axis = re.fullmatch(r"(.*?)(?:\[(\d+)\])?", full_path).groups("0")
    if depth > DEEPEST or not exists(block, path):
        return
    holder, name = holder_of(block, path)  # the path may lead into another data-block
    owner, rna = holder.id_data, None if is_custom(path) else holder.bl_rna.properties.get(name)
    can_key = is_custom(path) or (rna and rna.is_animatable and not rna.is_readonly)
    if owner.id_type not in CONTROL_OWNERS or not can_key:
        return
    path = custom_path(holder, name) if is_custom(path) else holder.path_from_id(name)
    if name in ("rotation_euler", "rotation_quaternion"):
        yield from _of_transform(holder, "", depth)
    else:
        yield from _or_behind(Control(owner, path, int(axis), len(read(owner, path))), depth)


def controls_of(driver: Driver, depth: int = 0) -> Iterator[Control]:
    for variable in driver.variables:
        for target in (target for target in variable.targets if target.id):
            if variable.type == "SINGLE_PROP":
                yield from _of_property(cast(Animated, target.id), target.data_path, depth)
            else:
                holder = _bone_or_object(cast(Object, target.id), target.bone_target)
                yield from _of_transform(holder, target.transform_type, depth)


def _reach(control: Control) -> float:
    owner, last = cast(Object, control.owner), control.path.rpartition(".")[2]
    if last == "location":
        return REACH[last] * (millimetre(owner) if owner.pose else 0.001)
    return REACH.get(last, PROPERTY_REACH)


def _ramp(weight_at: Callable[[float], float], reach: float, top: float) -> Array:
    """Find the amounts that give evenly spaced weights, given that `reach` gives `top`."""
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


def _through(row: Row, shapes: Key, control: Control) -> Row | None:
    def weight_at(amount: float) -> float:
        with moved(control.owner, control.moves(amount)):
            evaluated = shapes.evaluated_get(bpy.context.evaluated_depsgraph_get())
            return min(evaluated.key_blocks[row.name].value, 1)

    for reach in (_reach(control), -_reach(control)):
        if (top := weight_at(reach)) > NOTICED and top > weight_at(0) + NOTICED:
            amounts = _ramp(weight_at, reach, top)
            ramp = amounts / amounts[-1]
            is_straight = np.abs(ramp - np.linspace(0, 1, RAMP_POINTS)).max() < 0.01
            return row._replace(
                target=control.owner,
                moves=control.moves(amounts[-1]),
                ramp=() if is_straight else ramp.round(4).tolist(),
                is_driven=True,
            )
    return None


def driven_shapes(character: Object) -> dict[str, list[tuple[Key, Driver]]]:
    """List, by a shape key's name, each mesh's shape keys that drive it, with the driver."""
    found: dict[str, list[tuple[Key, Driver]]] = {}
    for shapes in (o for o in owners_of(character) if isinstance(o, Key) and o.animation_data):
        for name, path in switches_of(shapes).items():
            if driver := _driver_on(shapes, path, 0):
                found.setdefault(name, []).append((shapes, driver))
    return found


def control_name(driver: Driver) -> str:
    """Name the first bone, property or object that a driver reads."""
    control = next(controls_of(driver), None)
    quoted = re.findall(r'"(.*?)"', control.path) if control else [""]
    return quoted[-1] if quoted or not control else control.owner.name


def _shared_out(rows: list[Row]) -> list[Row]:
    """Shape keys that one control turns on together get the mean of their weights."""

    def way(row: Row) -> tuple[object, ...]:
        return row.target, *((path, *np.sign(move)) for path, move in row.moves.items())

    sharers = Counter(map(way, rows))
    means = ({p: np.divide(m, sharers[way(r)]).tolist() for p, m in r.moves.items()} for r in rows)
    return [row._replace(moves=moves) for row, moves in zip(rows, means, strict=True)]


def _turned_by_name(character: Object) -> set[str]:
    """Return the paths of the head, the eyes and the jaw, and of the targets that eyes look at."""
    bones = dict(character.pose.bones.items()) if character.pose else {}
    paths = set()
    for name, kind, source in match_bones(list(bones), vocabularies()):
        if kind in TURNS:
            is_target = source.startswith("eye") and not bones[name].bone.use_deform
            paths |= {f"{bones[name].path_from_id()}.{TURN}"}
            paths |= {bones[name].path_from_id("location")} if is_target else set()
    return paths


def with_controls(character: Object, rows: Sequence[Row]) -> list[Row]:
    """Return the rows, with a control for each mapped shape key that a driver holds."""
    driven = driven_shapes(character)
    shapes = {at: row for at, row in enumerate(rows) if row.kind == "shape" and row.source}
    wanting = [at for at, row in shapes.items() if row.name in driven and not row.is_driven]
    if not wanting:
        return list(rows)
    mapped = {row.name for row in rows if row.source}
    switches = ((owner, switches_of(owner)) for owner in owners_of(character))
    keyed = {(owner, paths[name]) for owner, paths in switches for name in mapped & paths.keys()}
    turned = _turned_by_name(character)

    def control_of(row: Row) -> Row:
        for shapes, driver in driven[row.name]:
            for control in dict.fromkeys(controls_of(driver)):
                if control.path in turned:  # it corrects the skin for a bone that we turn anyway
                    return row._replace(source="")
                if (control.owner, control.path) in keyed:  # it follows a shape key that we set
                    return row._replace(is_driven=True)
                if found := _through(row, shapes, control):
                    return found
        return row

    with at_rest(character, moving=()):
        found = _shared_out([control_of(rows[at]) for at in wanting])
    by_index = dict(zip(wanting, found, strict=True))
    return [by_index.get(at, row) for at, row in enumerate(rows)]
