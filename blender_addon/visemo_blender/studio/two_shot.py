"""Stands a second head where it and the first character can talk, and both be seen."""

import math

from bpy.types import Object
from mathutils import Euler, Matrix, Vector

from ..character.kind import kind_of, locate_face
from ..compat import curves_of
from ..faces.head.objects import EYE_HEIGHT, is_built_in_head

APART = 0.8  # metres between their eyes
FACES_WIDE = 4.5  # the view of both, against that of one
TURN = math.radians(40)  # of each body, from the camera towards the other


def _may_be_turned(character: Object) -> bool:
    """Only a built-in head that still stands as it was added may be turned."""
    is_keyed = any("rotation" in curve.data_path for curve in curves_of(character.animation_data))
    is_held = character.parent or character.constraints or character.library or is_keyed
    is_changed = character.override_library or any(character.rotation_euler[:])
    return is_built_in_head(character) and not (is_held or is_changed)


def stand_in_two_shot(first: Object, head: Object) -> Matrix | None:
    """Place the head, and return a face matrix that frames both. A flat face is left alone."""
    if kind_of(first).shading != "lit":
        return None
    if _may_be_turned(first):
        first.rotation_euler.z = TURN
        face = first.matrix_basis @ Matrix.Translation((0, 0, EYE_HEIGHT))
    else:
        face = locate_face(first)
    ahead = face.to_quaternion() @ Vector((0, -1, 0))
    towards_camera = math.atan2(ahead.x, -ahead.y) - TURN
    across = Matrix.Rotation(towards_camera, 3, "Z") @ Vector((APART, 0, 0))
    head.location = face.translation + across - Vector((0, 0, EYE_HEIGHT))
    head.rotation_euler.z = towards_camera - TURN
    turn = Euler((0, 0, towards_camera))
    return Matrix.LocRotScale(face.translation + across / 2, turn, [FACES_WIDE] * 3)
