"""A checksum of all that a character's bake depends on. It is saved in the .blend.

A shot is baked again only when this changes, which is why a saved one plays as it did under a later
release that acts differently. So an unedited character must always keep its fingerprint: count any
new setting only once it has been set.
"""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

from ..compat import all_curves
from ..gaze.eyeline import eyeline_state
from ..timeline.cues import Placed, checksum_of
from ..timeline.dials import curve_state, keyed_dials, turned, unkeyed_dials

FORMAT = "2"  # format 1 has no such mark, and is in first_fingerprint.py


def _checksum(state: object) -> str:
    return f"{zlib.crc32(repr(state).encode()):x}"


def _rig_state(scene: Any, character: Any) -> object:
    settings = character.visemo
    poses = (curve for row in settings.mapping if row.action for curve in all_curves(row.action))
    return [
        (scene.render.fps, scene.render.fps_base, scene.frame_start, scene.frame_end),
        (settings.hold, settings.preview and settings.active_row),
        [(row.name, row.kind, row.source, row.details) for row in settings.mapping],
        [curve_state(curve) for curve in poses],
    ]


def fingerprint_of(
    scene: Any,
    character: Any,
    own: Sequence[Placed],
    heard: Sequence[Placed],
    previews: Mapping[str, float],
) -> str:
    """The format, the rig's part and the acting's part, with colons between."""
    settings = character.visemo
    acting = [
        (settings.seed, settings.gestures, previews and (previews, scene.frame_current)),
        list(map(checksum_of, own)),
        sorted(map(checksum_of, heard)),
        turned(unkeyed_dials(character)),
        [curve_state(curve, strip) for curve, strip in keyed_dials(character)],
        eyeline_state(scene, character),
    ]
    return f"{FORMAT}:{_checksum(_rig_state(scene, character))}:{_checksum(acting)}"


def is_same_rig(one: str, other: str) -> bool:
    """Whether keys that were baked for one fingerprint can be patched to suit the other."""
    return one.split(":")[:2] == other.split(":")[:2]
