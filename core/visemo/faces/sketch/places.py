"""An individual's landmarks, at rest and under each key. Lengths are millimetres, with y up."""

import numpy as np

from ...arrays import Array
from ...errors import unknown_name
from ...performance.arkit import SIDES
from ...presets import Table

HEAD_DEGREES = 25  # of a head's key at full weight
NECK = np.array([0, -85])
HEAD_KEYS = {
    f"head{turn}*{sign / HEAD_DEGREES:g}": (turn, sign * np.radians(HEAD_DEGREES))
    for turn in ("Pitch", "Yaw", "Roll")
    for sign in (1, -1)
}

Places = dict[tuple[str, str], Array]


def sided(name: str) -> dict[str, str]:
    """The key that each side answers to."""
    return {side: name.replace("%", side) for side in SIDES}


def key_names(table: Table) -> list[str]:
    wrinkles = (part["shows"] for part in table["parts"].values() if "shows" in part)
    names = (key for name in (*table["moves"], *wrinkles) for key in sided(name).values())
    return list(dict.fromkeys([*names, *HEAD_KEYS]))


def _head_move(place: Array, depth: float, turn: str, angle: float) -> Array:
    if turn == "Roll":
        x, y = place - NECK
        return np.sin(angle) * np.array([-y, x]) + (np.cos(angle) - 1) * (place - NECK)
    # A drawing bears only part of a real turn.
    return np.sin(angle) * (12 + 0.6 * depth) * np.array([1, 0] if turn == "Yaw" else [0, -0.8])


def landmarks(table: Table, measures: dict[str, float]) -> Places:
    """By name and side, (1 + keys, 2): where it rests, and then how each key moves it."""
    rows = {key: row for row, key in enumerate(key_names(table), 1)}
    left, depths = {"": np.zeros((1 + len(rows), 2))}, {"": 0.0}
    for name, spec in table["landmarks"].items():
        parent = spec.get("on", spec.get("from", ""))
        inherited = np.ones(1) if "on" in spec else np.arange(1 + len(rows)) == 0
        left[name] = left[parent] * inherited[:, None]
        left[name][0] += [
            sum(measures[m] * share for m, share in spec.get(axis, {}).items()) for axis in "xy"
        ]
        depths[name] = spec.get("depth", depths[parent])
        for key, move in table["moves"].items():
            offset = np.multiply(move.get(name, 0), measures[move["envelope"]])
            left[name][rows[sided(key)["Left"]]] += offset
    for name in {name for move in table["moves"].values() for name in move} - {*left, "envelope"}:
        raise unknown_name("landmark", name, table["landmarks"])
    swapped = np.arange(1 + len(rows))
    for one, other in (sided(key).values() for key in table["moves"]):
        swapped[[rows[one], rows[other]]] = rows[other], rows[one]
    found = {}
    for name, spec in table["landmarks"].items():
        pair = left[name], left[name][swapped] * (-1, 1)
        for side, own in zip(SIDES, pair, strict=True):
            found[name, side] = own = own.copy() if own[0, 0] else np.mean(pair, 0)
            for key, turn in HEAD_KEYS.items():
                own[rows[key]] = spec.get("follows", 1) * _head_move(own[0], depths[name], *turn)
    return found
