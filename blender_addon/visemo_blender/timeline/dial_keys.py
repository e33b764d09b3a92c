"""Sets keys on a character's dials, in its own action."""

from collections.abc import Mapping

from bpy.types import FCurve

from ..compat import curves_of
from ..settings import Character
from .dials import set_dial


def own_curve(character: Character, path: str) -> FCurve | None:
    return next(
        (each for each in curves_of(character.animation_data) if each.data_path == path), None
    )


def value_at(character: Character, path: str, frame: float) -> float:
    curve = own_curve(character, path)
    return curve.evaluate(frame) if curve and not curve.is_empty else character.path_resolve(path)


def make_action_local(character: Character) -> None:
    """A linked character's action may be its library's."""
    animation = character.animation_data
    if animation and animation.action and animation.action.library:
        slot = getattr(animation, "action_slot", None)
        animation.action = animation.action.copy()
        if slot:
            animation.action_slot = animation.action.slots[slot.identifier]


def set_keys(
    character: Character,
    path: str,
    keys: Mapping[float, float],
    clear: tuple[float, float],
    interpolations: Mapping[float, str] = {},
) -> None:
    """Replace the keys from one frame to another. A curve that is left at zero is removed."""
    make_action_local(character)
    if not (curve := own_curve(character, path)):
        character.keyframe_insert(path, frame=min(keys), group="Visemo")
        (curve := own_curve(character, path)).keyframe_points.clear()
    points = curve.keyframe_points
    for at in reversed(range(len(points))):
        if clear[0] <= points[at].co.x <= clear[1]:
            points.remove(points[at], fast=True)
    for frame, value in keys.items():
        added = points.insert(frame, value, options={"FAST"})
        added.interpolation = interpolations.get(frame, "BEZIER")  # type: ignore[assignment]
    curve.update()
    curve.id_data.update_tag()
    if not any(point.co.y for point in points):
        curves_of(character.animation_data).remove(curve)
        set_dial(character, path, 0)


def hold(
    character: Character,
    path: str,
    level: float,
    frames: tuple[float, float],
    fades: tuple[int, int],
) -> None:
    """Go to a level over some frames, stay from one frame to another, and come back."""
    first, last = map(round, frames)
    before, after = first - max(fades[0], 1), last + max(fades[1], 1)
    keys: dict[float, float] = {
        before: value_at(character, path, before),
        first: level,
        last: level,
    }
    set_keys(character, path, keys | {after: value_at(character, path, after)}, (before, after))
