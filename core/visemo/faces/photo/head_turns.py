"""Turns a 2D face's head as a solid: a point moves by how far it stands from the neck's joint."""

import numpy as np

from ...arrays import Array, ease
from .controls import HEAD_KEY_DEGREES
from .layout import AT, EYES, LANDMARKS, MOUTH, POINTS, SPRITES

# A picture has nothing behind its outline to show, so it bears only part of a real head's turn.
SHARES = {"headPitch": 0.4, "headYaw": 0.45, "headRoll": 0.35}
JOINT_BELOW_EYES, JOINT_BEHIND_OUTLINE, TEETH_BEHIND_LIPS = 75, 12, 9  # millimetres
STEEPEST = 1.5  # slope from a cheek to the outline


def _heights(points: Array, depth: Array) -> Array:
    """(POINTS,) millimetres in front of the joint."""
    heights = np.full(POINTS, float(JOINT_BEHIND_OUTLINE))
    heights[: len(LANDMARKS)] += np.sort(depth[AT["oval"]])[-4:].mean() - depth
    # Where a turned cheek nears the outline, it takes the outline with it rather than fold over.
    apart = np.linalg.norm(points[AT["oval"], None] - points[AT["cheeks"]], axis=-1)
    lowest = (heights[AT["cheeks"]] - STEEPEST * apart).max(1)
    heights[AT["oval"]] = np.maximum(heights[AT["oval"]], lowest)
    heights[MOUTH.lower] = heights[MOUTH.upper]  # or a nod would part the lips
    for side, eye in EYES.items():
        heights[eye.lower] = heights[eye.upper]
        heights[AT[f"{side}_lashes"]] = heights[eye.ring]
        heights[AT[f"{side}_crease"]] = heights[eye.upper[[1, 3, 5, 7]]] + 3
        heights[AT[f"{side}_eye"]] = heights[eye.upper[3:6]].mean()
    for name in SPRITES[2:]:
        heights[AT[name]] = heights[MOUTH.upper[3:8]].mean() - TEETH_BEHIND_LIPS
    return heights


def head_turns(points: Array, depth: Array) -> dict[str, Array]:
    """From (POINTS, 2) millimetres and the landmarks' depth, each key's offsets."""
    (x, y), heights, still = points.T, _heights(points, depth), np.zeros(POINTS)
    moving = np.ones(POINTS)
    moving[AT["still"]] = moving[AT["corners"]] = 0
    # The hair's ring follows less where it is on the neck, or short of room.
    room = np.linalg.norm(points[AT["still"]] - points[AT["hair"]], axis=1)
    moving[AT["hair"]] = ease(y[AT["hair"]], 150, 50) * ease(room, 0, 20)
    moving[AT["oval"]] = ease(room, -3, 10)
    turns = {
        "headPitch": (still, heights),
        "headYaw": (heights, still),
        "headRoll": (y - JOINT_BELOW_EYES, -x),
    }
    angle = np.radians(HEAD_KEY_DEGREES) * moving[:, None]
    return {name: SHARES[name] * angle * np.column_stack(turn) for name, turn in turns.items()}
