"""Where a character must look to see its target, on every frame."""

from typing import Any

import numpy as np
from mathutils import Euler, Matrix

from visemo.arrays import Array

from ..character.kind import locate_face
from ..compat import curves_of

WIDEST = 30, 50  # degrees of pitch and yaw


def remember_eyes(character: Any) -> None:
    """Finding them is slow, so it is done when the target is chosen."""
    own = character.matrix_world.inverted_safe() @ locate_face(character)
    character.visemo.eyes = np.array(own).ravel().tolist()


def _placed(thing: Any, frames: range) -> Array:
    """(N, 4, 4) or (1, 4, 4), from its and its parents' keys, as stepping the scene is slow."""
    if thing.constraints or (thing.parent and thing.parent_type != "OBJECT"):
        return np.array([thing.matrix_world])
    keyed = [
        curve
        for curve in curves_of(thing.animation_data)
        if curve.data_path in ("location", "rotation_euler") and not curve.mute
    ]
    own = []
    for frame in frames if keyed else ():
        values = {"location": list(thing.location), "rotation_euler": list(thing.rotation_euler)}
        for curve in keyed:
            values[curve.data_path][curve.array_index] = curve.evaluate(frame)
        is_euler = len(thing.rotation_mode) == 3
        turn = (
            Euler(values["rotation_euler"], thing.rotation_mode)
            if is_euler
            else thing.matrix_basis.to_quaternion()
        )
        own.append(Matrix.LocRotScale(values["location"], turn, thing.scale))
    local = np.array(own or [thing.matrix_basis])
    return (
        _placed(thing.parent, frames) @ np.array(thing.matrix_parent_inverse) @ local
        if thing.parent
        else local
    )


def target_angles(character: Any, frames: range) -> Array | None:
    """(N, 2) degrees: down, and to the character's left."""
    settings = character.visemo
    if not settings.look_at:
        return None
    eyes = _placed(character, frames) @ np.reshape(settings.eyes, (4, 4))
    left, back, up, _ = (np.linalg.pinv(eyes) @ _placed(settings.look_at, frames))[:, :, 3].T
    angles = np.degrees([np.arctan2(-up, np.hypot(left, back)), np.arctan2(left, -back)]).T
    return np.broadcast_to(angles.clip(np.negative(WIDEST), WIDEST).round(2), (len(frames), 2))
