"""The fingerprint as the first release made it, to tell that one of its shots is still unedited.

Nothing here may change, however the add-on comes to read lines, dials and targets.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from mathutils import Euler, Matrix

from visemo import VisemoError
from visemo.acting.emotion.catalog import emotions
from visemo.arrays import Array
from visemo.speech import stored_line

from ..compat import all_curves, curves_of
from ..timeline.dials import curve_state, dial_paths, keyed_dials, turned, unkeyed_dials
from ..timeline.lines import frame_rate

# After the emotions, format 1 counted so many dials of each group. Newer ones come later in it.
FORMAT_1_DIALS = {"pad": 3, "pep": 18, "style": 11}
OCC_EMOTIONS = 22  # which come first among the presets'
MOST_OWN_EMOTIONS = 30
WIDEST = 30, 50  # degrees of pitch and yaw to a target


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode())


def _frames(scene: Any, character: Any) -> range:
    rate, own = frame_rate(scene), character.visemo.lines
    starts = (max(line.frame - round(rate), min(line.frame, 0)) for line in own)
    ends = (
        line.frame + int(stored_line.loads(line.data).duration * rate) + round(rate) for line in own
    )
    return range(min([scene.frame_start, *starts]), max([scene.frame_end, *ends]) + 1)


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


def _target_angles(character: Any, frames: range) -> Array:
    """(N, 2) degrees: down, and to the character's left."""
    settings = character.visemo
    eyes = _placed(character, frames) @ np.reshape(settings.eyes, (4, 4))
    left, back, up, _ = (np.linalg.pinv(eyes) @ _placed(settings.look_at, frames))[:, :, 3].T
    angles = np.degrees([np.arctan2(-up, np.hypot(left, back)), np.arctan2(left, -back)]).T
    return np.broadcast_to(angles.clip(np.negative(WIDEST), WIDEST).round(2), (len(frames), 2))


def _around_dials(scene: Any, character: Any) -> Callable[[object], str]:
    """A function from the unkeyed dials to a checksum of those and everything else."""
    settings, target = character.visemo, None
    if settings.look_at:
        with suppress(VisemoError):  # a line that cannot be read, which the bake will report
            target = _target_angles(character, _frames(scene, character))
    poses = (curve for row in settings.mapping if row.action for curve in all_curves(row.action))
    before: list[object] = [
        None if target is None else zlib.crc32(target.tobytes()),
        (scene.render.fps, scene.render.fps_base, scene.frame_start, scene.frame_end),
        (settings.seed, settings.hold, settings.preview and settings.active_row, {}),
        [
            (
                line.frame,
                line.use_emotions,
                line.attitude,
                line.emphasis,
                _checksum(line.data + line.take),
            )
            for line in settings.lines
        ],
        [(row.name, row.kind, row.source) for row in settings.mapping],
    ]
    after: list[list[Any]] = [
        [curve_state(curve, strip) for curve, strip in keyed_dials(character)],
        [curve_state(curve) for curve in poses],
    ]
    if details := [row.details for row in settings.mapping if row.details]:
        after.append(details)
    start, end = repr(before).removesuffix("]"), repr(after).removeprefix("[")
    return lambda dials: f"{_checksum(f'{start}, {dials!r}, {end}'):x}"


def _with_other_presets(values: list[float]) -> Iterator[list[float]]:
    """The values, and then the same with some dials at zero added or taken away."""
    yield values
    for at, count in product(range(len(values) + 1), range(1, MOST_OWN_EMOTIONS)):
        yield values[:at] + [0.0] * count + values[at:]
        if not any(values[at : at + count]):
            yield values[:at] + values[at + count :]


def is_unedited_since_format_1(scene: Any, character: Any) -> bool:
    """That format counted every dial, so it also depended on which emotions the presets had."""
    if not (baked := character.visemo.baked) or ":" in baked:  # as later formats have
        return False
    settings = character.visemo
    newer = (line.edits or line.speaker for line in settings.lines)
    if settings.gestures or settings.look or not settings.converses or any(newer):
        return False
    dials = unkeyed_dials(character)
    known = {group: list(dial_paths()[group])[:count] for group, count in FORMAT_1_DIALS.items()}
    known["emotions"] = list(emotions())
    if any(name not in known.get(group, ()) for group, name, _ in turned(dials)):
        return False  # a newer dial has been set
    checksum, occ = _around_dials(scene, character), list(emotions())[:OCC_EMOTIONS]
    first = [value for name, value in dials["emotions"].items() if name in occ]
    others = [value for name, value in dials["emotions"].items() if name not in occ]
    last = [
        dials[group][name]
        for group in FORMAT_1_DIALS
        for name in known[group]
        if name in dials[group]
    ]
    return any(checksum(first + each + last) == baked for each in _with_other_presets(others))
