"""Shows a performance on ARKit's 52 blend shapes."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, ease
from ..presets import Table, by_side, matrix, preset
from .curves import Performance, stacked
from .parameters import ACTION_UNITS, FAPS, GAP_FAPS, SIDED_UNITS, UNITS_PER_MILLIMETRE, fap_columns

SIDES = {"Left": 1, "Right": -1}  # and which way is out, along x
_BOTH = tuple(SIDES)
_EYE = ("Blink", "LookDown", "LookIn", "LookOut", "LookUp", "Squint", "Wide")
# In the order of Apple's documentation, which Live Link files follow.
SHAPES = (
    *(f"eye{action}{side}" for side in _BOTH for action in _EYE),
    *("jawForward", "jawLeft", "jawRight", "jawOpen"),
    *("mouthClose", "mouthFunnel", "mouthPucker", "mouthLeft", "mouthRight"),
    *(f"mouth{pull}{side}" for pull in ("Smile", "Frown", "Dimple", "Stretch") for side in _BOTH),
    *("mouthRollLower", "mouthRollUpper", "mouthShrugLower", "mouthShrugUpper"),
    *(f"mouth{pull}{side}" for pull in ("Press", "LowerDown", "UpperUp") for side in _BOTH),
    *("browDownLeft", "browDownRight", "browInnerUp", "browOuterUpLeft", "browOuterUpRight"),
    *("cheekPuff", "cheekSquintLeft", "cheekSquintRight"),
    *("noseSneerLeft", "noseSneerRight", "tongueOut"),
)
# ARKit cannot raise one inner brow alone, nor the tongue, which l, t, d and n need.
INNER_BROWS = ("browInnerUpLeft", "browInnerUpRight")
ALL_SHAPES = (*SHAPES, *INNER_BROWS, "tongueUp")
EYE_ROLLS = ("eyeRollLeft", "eyeRollRight")  # in degrees
NUANCES = (*ALL_SHAPES, *EYE_ROLLS)  # what a take may record more exactly than FAPs can say
GAZE_DEGREES = 25, 30  # pitch and yaw of the eyeLook shapes
BLINK_TAKES_OVER = 0.3  # from this weight on, a blink fades out the lids' other shapes


class ShapeTable(NamedTuple):
    rising: Array  # (FAPS, shapes), for a FAP above zero
    falling: Array
    units: Array  # (SIDED_UNITS, shapes)
    gaps: Array  # (shapes,)


def _unit_row(shapes: dict[str, float], side: str) -> dict[str, float]:
    """A shape that has no sides gets half from each."""
    return dict(
        (name + side, weight) if name + side in ALL_SHAPES else (name, weight / 2)
        for name, weight in shapes.items()
    )


@preset("arkit")
def _shape_table(table: Table) -> ShapeTable:
    rows = by_side(table["faps"], ALL_SHAPES, _BOTH, "shape")
    full = matrix((rows.get(shape, {}) for shape in ALL_SHAPES), FAPS, "FAP").T
    gains = np.divide(1, full, where=full != 0, out=np.zeros_like(full))
    units = (_unit_row(table["units"][str(unit)], side) for unit in ACTION_UNITS for side in _BOTH)
    gaps = matrix([by_side(table["gaps"], ALL_SHAPES, _BOTH, "shape")], ALL_SHAPES, "shape")[0]
    for shape in ("mouthClose", "mouthFunnel", "mouthLowerDownLeft"):  # these part the lips
        if abs(gaps[ALL_SHAPES.index(shape)]) < 0.01:
            raise ValueError(f"the gap of {shape} cannot be 0")
    return ShapeTable(gains.clip(0), gains.clip(None, 0), matrix(units, ALL_SHAPES, "shape"), gaps)


def lip_gaps() -> Array:
    """(ALL_SHAPES,) millimetres that each adds between the lips."""
    return _shape_table().gaps


def fap_shapes(faps: Array) -> Array:
    """(N, FAPS) to (N, ALL_SHAPES)"""
    return faps.clip(0) @ _shape_table().rising + faps.clip(None, 0) @ _shape_table().falling


def unit_shapes() -> Array:
    """(SIDED_UNITS, ALL_SHAPES)"""
    return _shape_table().units


def _part_lips(
    shapes: dict[str, Array], gaps: dict[str, float], wanted: Array, made: Array
) -> None:
    """In MPEG-4 the lips' gap does not depend on the jaw, while in ARKit many shapes add to it.

    `wanted` is the (N,) gap that the FAPs ask for, and `made` what the shapes make, in mm.
    """
    excess = made - wanted
    shapes["mouthClose"][:] = np.clip(excess / -gaps["mouthClose"], 0, shapes["jawOpen"])
    # A funnel cannot close; what the jaw could not take back comes out of it.
    left = excess + shapes["mouthClose"] * gaps["mouthClose"]
    shapes["mouthFunnel"] -= np.clip(left / gaps["mouthFunnel"], 0, shapes["mouthFunnel"])
    # Lips that are meant to be shut may press together.
    lacking = np.clip(-excess, 0, 2 * wanted)
    lowering = lacking / (2 * gaps["mouthLowerDownLeft"])
    for lip in (shapes[f"mouthLowerDown{side}"] for side in _BOTH):
        lip += lowering * (1 - lip)  # a lip that an emotion has lowered has less room left


def _share_lids(shapes: dict[str, Array]) -> None:
    """Other shapes move the lids too, and would hold them open or push them through each other."""
    for side in _BOTH:
        room = ease(shapes[f"eyeBlink{side}"], 1, BLINK_TAKES_OVER)
        for action in ("Wide", "Squint", "LookUp", "LookDown"):
            shapes[f"eye{action}{side}"] *= room


def region_of(nuance: str) -> str:
    """The region of the face that a nuance moves, as pose.toml names it."""
    if nuance.startswith("eye"):
        return "gaze" if nuance.startswith(("eyeLook", "eyeRoll")) else "lids"
    return "brows" if nuance.startswith(("brow", "nose")) else "mouth"


def arkit_weights(
    performance: Performance, own_faps: dict[int, Array] | None = None
) -> dict[str, Array]:
    """A curve from 0 to 1 for each of ALL_SHAPES. Use browInnerUp or its sides, not both."""
    table = _shape_table()
    faps = stacked(performance.faps if own_faps is None else own_faps, FAPS, performance.frames)
    accents = stacked(performance.action_units, SIDED_UNITS, performance.frames) @ table.units
    weights = np.asfortranarray((fap_shapes(faps) + accents).clip(0, 1))
    shapes = dict(zip(ALL_SHAPES, weights.T, strict=True))
    wanted = -faps[:, fap_columns(GAP_FAPS)].sum(1).clip(None, 0) / UNITS_PER_MILLIMETRE
    made = weights @ table.gaps - accents @ table.gaps.clip(0)  # an accent's opening is extra
    _part_lips(shapes, dict(zip(ALL_SHAPES, table.gaps, strict=True)), wanted, made)
    _share_lids(shapes)
    has_speech = own_faps is None or own_faps is performance.faps
    for name in performance.nuances.keys() & shapes:
        if has_speech or region_of(name) != "mouth":
            shapes[name] = shapes[name].clip(0, 1) + performance.nuances[name]
    shapes["browInnerUp"] = sum(shapes[name] for name in INNER_BROWS) / 2
    return {name: curve.clip(0, 1) for name, curve in shapes.items()}
