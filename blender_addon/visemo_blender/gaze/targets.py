"""What the values of a character's `look` mean, and keying them. The numbers are a file format."""

import math
from itertools import groupby, pairwise
from typing import cast

import numpy as np
from bpy.types import FCurve, NlaStrip, Object, Scene

from visemo.arrays import Array

from ..character.parts import is_character, root_of
from ..compat import shape_keys_of
from ..settings import Character
from ..timeline.dial_keys import own_curve, set_keys
from ..timeline.dials import LOOK, keyed_curves, keyed_dials
from .eyes import head_of
from .motion import Target

AUTOMATIC, AHEAD, CAMERA, FIRST_TARGET = range(4)  # from there on, those of `look_targets`


def look_curves(character: Character) -> list[tuple[FCurve, NlaStrip | None]]:
    return [(curve, strip) for curve, strip in keyed_dials(character) if curve.data_path == LOOK]


def used_numbers(character: Character) -> list[int]:
    keys = (key for curve, _ in look_curves(character) for key in curve.keyframe_points)
    return sorted({round(key.co.y) for key in keys}) or [character.visemo.look]


def numbers_on(character: Character, frames: range) -> Array:
    """Return the (N,) values of `look`. Each key holds until the next, however it interpolates."""
    if not (curves := look_curves(character)):
        return np.full(len(frames), character.visemo.look)
    curve, strip = curves[-1]
    if strip or curves[1:] or curve.modifiers:
        return keyed_curves(character, frames, {})[LOOK].round().astype(int)
    moments, numbers = np.transpose([key.co[:] for key in curve.keyframe_points])
    latest = np.searchsorted(moments, np.arange(frames.start, frames.stop), "right") - 1
    return numbers.round().astype(int)[latest.clip(0)]


def target_for(obj: Object, bone: str = "") -> Target:
    """A character's skin stands for the character. What it holds or wears does not."""
    is_skin = obj.type == "MESH" and (shape_keys_of(obj) or obj.find_armature())
    root = root_of(obj)
    is_face = is_skin and (is_character(root) or head_of(cast(Character, root)))
    return Target(root if is_face else obj, bone)


def stored_target(character: Character, number: int) -> Target | None:
    """Return the target of a number, unless it has been deleted or is the character itself."""
    settings = character.visemo
    stored = {each.number: Target(each.target, each.bone) for each in settings.look_targets}
    obj, bone = (settings.look_at, "") if number == AUTOMATIC else stored.get(number, (None, ""))
    if not (obj and obj.users_collection) or (bone and bone not in bone_names(obj)):
        return None
    return None if (target := target_for(obj, bone)) == Target(character) else target


def bone_names(obj: Object) -> list[str]:
    return obj.pose.bones.keys() if obj.pose else []


def cameras_of(scene: Scene) -> list[tuple[int, Object]]:
    """List the cameras, each with the frame of its cut. The first also films before its own."""
    bound = (each for each in scene.timeline_markers if each.camera and not each.camera.hide_render)
    cuts = sorted(((each.frame, each.camera) for each in bound), key=lambda cut: cut[0])
    return cuts or ([(0, scene.camera)] if scene.camera else [])


def number_for(character: Character, target: Target) -> int:
    """Return the value of `look` that means a target, which is stored if it is new."""
    stored = character.visemo.look_targets
    for each in stored:
        if Target(each.target, each.bone) == target:
            return each.number
    number = max([FIRST_TARGET - 1, *used_numbers(character), *(e.number for e in stored)]) + 1
    added = stored.add()
    added.number, added.target, added.bone = number, target.object, target.bone
    return number


def _set_looks(
    scene: Scene, character: Character, keys: dict[float, float], clear: tuple[float, float]
) -> None:
    set_keys(character, LOOK, keys, clear)
    if curve := own_curve(character, LOOK):
        for key in curve.keyframe_points:
            key.interpolation = "CONSTANT"
    now = scene.frame_current
    character.visemo.look = int(numbers_on(character, range(now, now + 1))[0]) if curve else 0


def key_look(
    scene: Scene, character: Character, number: int, frame: float, until: float | None = None
) -> None:
    """Key a look from a frame until the next key, or another frame. The rest stay as they were."""

    def number_at(moment: float) -> float:
        return numbers_on(character, range(math.ceil(moment), math.ceil(moment) + 1))[0]

    curve, keys = own_curve(character, LOOK), dict[float, float]({frame: number})
    if frame > scene.frame_start and not (
        curve and not curve.is_empty and curve.range()[0] < frame
    ):
        keys[scene.frame_start] = number_at(frame - 1)
    if until is not None and until < math.inf:
        keys[until] = number_at(until)
    _set_looks(scene, character, keys, (frame, frame if until is None else until))


def keyed_looks(character: Character) -> list[tuple[int, float, float]]:
    """List each look that is not automatic, with its key's frame and that of the next look."""
    keys = curve.keyframe_points if (curve := own_curve(character, LOOK)) else ()
    starts = [(number, next(own).co.x) for number, own in groupby(keys, lambda k: round(k.co.y))]
    spans = pairwise([*starts, (AUTOMATIC, math.inf)])
    return [(number, first, last) for (number, first), (_, last) in spans if number != AUTOMATIC]


def drop_look(scene: Scene, character: Character, first: float, last: float) -> None:
    """Look automatically from one key to another, and keep no key that changes nothing."""
    keys = own_curve(character, LOOK).keyframe_points
    numbers = {key.co.x: AUTOMATIC if first <= key.co.x < last else key.co.y for key in keys}
    changes = {next(frames): number for number, frames in groupby(numbers, numbers.__getitem__)}
    _set_looks(scene, character, changes, (-math.inf, math.inf))
