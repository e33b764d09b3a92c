"""What the values of a character's `look` mean, and keying them. The numbers are a file format."""

from typing import Any

import numpy as np

from visemo.arrays import Array

from ..character.parts import is_character, root_of
from ..timeline.dial_keys import own_curve, set_keys
from ..timeline.dials import PREFIX, keyed_curves, keyed_dials
from .motion import Spot

PATH = f"{PREFIX}look"
AUTOMATIC, AHEAD, CAMERA, FIRST_TARGET = range(4)  # from there on, those of `look_targets`


def look_curves(character: Any) -> list[tuple[Any, Any]]:
    return [(curve, strip) for curve, strip in keyed_dials(character) if curve.data_path == PATH]


def used_numbers(character: Any) -> list[int]:
    keys = (key for curve, _ in look_curves(character) for key in curve.keyframe_points)
    return sorted({round(key.co.y) for key in keys}) or [character.visemo.look]


def numbers_on(character: Any, frames: range) -> Array:
    """(N,). Keys hold until the next, however they are set to interpolate."""
    if not (curves := look_curves(character)):
        return np.full(len(frames), character.visemo.look)
    curve, strip = curves[-1]
    if strip or curves[1:] or curve.modifiers:
        return keyed_curves(character, frames)[PATH].round().astype(int)
    moments, numbers = np.transpose([key.co[:] for key in curve.keyframe_points])
    latest = np.searchsorted(moments, np.arange(frames.start, frames.stop), "right") - 1
    return numbers.round().astype(int)[latest.clip(0)]


def meant_by(thing: Any, bone: str = "") -> Spot:
    """A character's skin stands for the character. What it holds or wears does not."""
    is_skin = thing.type == "MESH" and (thing.data.shape_keys or thing.find_armature())
    return Spot(root_of(thing) if is_skin and is_character(root_of(thing)) else thing, bone)


def stored_target(character: Any, number: int) -> Spot | None:
    """Unless it has been deleted, or is the character itself."""
    settings = character.visemo
    stored = {each.number: Spot(each.target, each.bone) for each in settings.look_targets}
    thing, bone = (settings.look_at, "") if number == AUTOMATIC else stored.get(number, (None, ""))
    if not (thing and thing.users_collection) or (bone and bone not in bones_of(thing)):
        return None
    return None if (spot := meant_by(thing, bone)) == Spot(character) else spot


def bones_of(thing: Any) -> Any:
    return thing.pose.bones if thing.pose else ()


def cameras_of(scene: Any) -> list[tuple[int, Any]]:
    """Each with the frame from which it is the scene's. The first is also so before that."""
    bound = (each for each in scene.timeline_markers if each.camera and not each.camera.hide_render)
    cuts = sorted(((each.frame, each.camera) for each in bound), key=lambda cut: cut[0])
    return cuts or ([(0, scene.camera)] if scene.camera else [])


def number_for(character: Any, spot: Spot) -> int:
    """A target that is new to the character is stored."""
    stored = character.visemo.look_targets
    for each in stored:
        if Spot(each.target, each.bone) == spot:
            return each.number
    number = max([FIRST_TARGET - 1, *used_numbers(character), *(e.number for e in stored)]) + 1
    added = stored.add()
    added.number, added.target, added.bone = number, spot.thing, spot.bone
    return number


def key_look(scene: Any, character: Any, number: int, frame: int) -> None:
    """From that frame until the next key. Earlier frames stay as they were."""
    curve, keys = own_curve(character, PATH), dict[float, float]({frame: number})
    if frame > scene.frame_start and not (
        curve and not curve.is_empty and curve.range()[0] < frame
    ):
        keys[scene.frame_start] = numbers_on(character, range(frame - 1, frame))[0]
    set_keys(character, PATH, keys, (frame, frame))
    if curve := own_curve(character, PATH):
        for key in curve.keyframe_points:
            key.interpolation = "CONSTANT"
    now = scene.frame_current
    character.visemo.look = int(numbers_on(character, range(now, now + 1))[0]) if curve else 0
