"""Where a character must look, on every frame."""

from contextlib import suppress
from typing import Any

import numpy as np

from visemo import VisemoError
from visemo.arrays import Array

from ..character.kind import locate_face
from .cues import baked_frames
from .first_fingerprint import _target_angles


def remember_eyes(character: Any) -> None:
    """Finding them is slow, so it is done when the target is chosen."""
    own = character.matrix_world.inverted_safe() @ locate_face(character)
    character.visemo.eyes = np.array(own).ravel().tolist()


def eyeline_state(scene: Any, character: Any) -> object:
    """All that `target_of` depends on, but for the lines and the dials."""
    with suppress(VisemoError):  # a line that cannot be read, which the bake will report
        target = target_of(scene, character, baked_frames(scene, character))
        return None if target is None else target.tobytes()
    return None


def target_of(scene: Any, character: Any, frames: range) -> Array | None:
    return _target_angles(character, frames) if character.visemo.look_at else None
