"""A checksum of all that a character's bake depends on. It is saved in the .blend.

A shot is baked again only when this changes, which is why a saved one plays as it did under a later
release that acts differently. So an unedited character must always keep its fingerprint: count any
new setting only once it has been set.
"""

import zlib
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

from visemo.acting.emotion.catalog import emotions
from visemo.acting.timeline import STYLE_DIALS

from ..compat import all_curves
from .dials import curve_state, dial_paths, keyed_dials
from .eyeline import target_angles

FORMAT = "2:"  # format 1 has no such mark
OCC_EMOTIONS = 22  # which come first among the presets'
MOST_OWN_EMOTIONS = 30


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode())


def _around_dials(
    scene: Any, character: Any, frames: range, previews: Mapping[str, float]
) -> Callable[[object], str]:
    """A function from the unkeyed dials to a checksum of those and everything else."""
    settings, target = character.visemo, target_angles(character, frames)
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
    after = [
        [curve_state(curve, strip) for curve, strip in keyed_dials(character)],
        [curve_state(curve) for curve in poses],
    ]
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


def fingerprint_of(scene: Any, character: Any, frames: range, previews: Mapping[str, float]) -> str:
    turned = sorted(
        (group, name, value)
        for group, values in _unkeyed(character).items()
        for name, value in values.items()
        if value != (STYLE_DIALS[name].usual if group == "style" else 0)
    )
    return FORMAT + _around_dials(scene, character, frames, previews)(turned)


def _with_other_presets(values: list[float]) -> Iterator[list[float]]:
    """The values, and then the same with some dials at zero added or taken away."""
    yield values
    for at, count in product(range(len(values) + 1), range(1, MOST_OWN_EMOTIONS)):
        yield values[:at] + [0.0] * count + values[at:]
        if not any(values[at : at + count]):
            yield values[:at] + values[at + count :]


def is_unedited_since_format_1(scene: Any, character: Any, frames: range) -> bool:
    """That format counted every dial, so it also depended on which emotions the presets had."""
    if not (baked := character.visemo.baked) or baked.startswith(FORMAT):
        return False
    if any((dials := _unkeyed(character))["fap"].values()):  # it had none
        return False
    checksum, occ = _around_dials(scene, character, frames, {}), list(emotions())[:OCC_EMOTIONS]
    first = [value for name, value in dials["emotions"].items() if name in occ]
    others = [value for name, value in dials["emotions"].items() if name not in occ]
    last = [value for group in ("pad", "pep", "style") for value in dials[group].values()]
    return any(checksum(first + each + last) == baked for each in _with_other_presets(others))
