"""A checksum of all that a character's bake depends on. It is saved in the .blend.

A shot is baked again only when this changes, which is why a saved one plays as it did under a later
release that acts differently. So an unedited character must always keep its fingerprint: count any
new setting only once it has been set.
"""

import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

from visemo import VisemoError
from visemo.acting.emotion.catalog import emotions
from visemo.acting.timeline import STYLE_DIALS

from ..compat import all_curves
from .dials import curve_state, dial_paths, keyed_dials
from .eyeline import target_angles
from .lines import baked_frames, pieces_of

FORMAT = "2:"  # format 1 has no such mark
# After the emotions, format 1 counted so many dials of each group. Newer ones come later in it.
FORMAT_1_DIALS = {"pad": 3, "pep": 18, "style": 11}
OCC_EMOTIONS = 22  # which come first among the presets'
MOST_OWN_EMOTIONS = 30


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode())


def _around_dials(
    scene: Any, character: Any, previews: Mapping[str, float]
) -> Callable[[object], str]:
    """A function from the unkeyed dials to a checksum of those and everything else."""
    settings, target = character.visemo, None
    if settings.look_at:
        with suppress(VisemoError):  # a line that cannot be read, which the bake will report
            target = target_angles(character, baked_frames(scene, character))
    poses = (curve for row in settings.mapping if row.action for curve in all_curves(row.action))
    before = [
        None if target is None else zlib.crc32(target.tobytes()),
        (scene.render.fps, scene.render.fps_base, scene.frame_start, scene.frame_end),
        (settings.seed, settings.hold, settings.preview and settings.active_row, previews),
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


def _unkeyed(character: Any) -> dict[str, dict[Any, float]]:
    """The values of the dials that have no keys, by group and name."""
    keyed = {curve.data_path for curve, _ in keyed_dials(character)}
    return {
        group: {
            name: character.path_resolve(path) for name, path in paths.items() if path not in keyed
        }
        for group, paths in dial_paths().items()
    }


def _turned(dials: dict[str, dict[Any, float]]) -> list[tuple[str, Any, float]]:
    """The group, name and value of each that is away from its usual value."""
    return sorted(
        (group, name, value)
        for group, values in dials.items()
        for name, value in values.items()
        if value != (STYLE_DIALS[name].usual if group == "style" else 0)
    )


def fingerprint_of(scene: Any, character: Any, previews: Mapping[str, float]) -> str:
    cuts = [(line.speaker, pieces_of(scene, line)) for line in character.visemo.lines]
    return FORMAT + _around_dials(scene, character, previews)([_turned(_unkeyed(character)), cuts])


def _with_other_presets(values: list[float]) -> Iterator[list[float]]:
    """The values, and then the same with some dials at zero added or taken away."""
    yield values
    for at, count in product(range(len(values) + 1), range(1, MOST_OWN_EMOTIONS)):
        yield values[:at] + [0.0] * count + values[at:]
        if not any(values[at : at + count]):
            yield values[:at] + values[at + count :]


def is_unedited_since_format_1(scene: Any, character: Any) -> bool:
    """That format counted every dial, so it also depended on which emotions the presets had."""
    if not (baked := character.visemo.baked) or baked.startswith(FORMAT):
        return False
    dials = _unkeyed(character)
    known = {group: list(dial_paths()[group])[:count] for group, count in FORMAT_1_DIALS.items()}
    known["emotions"] = list(emotions())
    if any(name not in known.get(group, ()) for group, name, _ in _turned(dials)):
        return False  # a newer dial has been set
    checksum, occ = _around_dials(scene, character, {}), list(emotions())[:OCC_EMOTIONS]
    first = [value for name, value in dials["emotions"].items() if name in occ]
    others = [value for name, value in dials["emotions"].items() if name not in occ]
    last = [
        dials[group][name]
        for group in FORMAT_1_DIALS
        for name in known[group]
        if name in dials[group]
    ]
    return any(checksum(first + each + last) == baked for each in _with_other_presets(others))
