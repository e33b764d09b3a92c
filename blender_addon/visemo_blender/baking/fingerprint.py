"""Checksums of all that a character's keys depend on. They are saved in the .blend.

A shot is baked again only when they change, which is why a saved one plays as it did under a later
release that acts differently. So an unedited character must keep its fingerprint: count a new
setting only once it has been set, or else raise FORMAT.
"""

import zlib
from collections.abc import Mapping
from typing import NamedTuple

from visemo.acting.timeline import NATURAL

from ..character.curves import curve_checksum
from ..character.rows import state_of
from ..character.spine import chest_share
from ..compat import all_curves
from ..gaze.eyeline import Eyelines
from ..settings import Character
from ..timeline.cues import Cast, line_checksum
from ..timeline.dials import dial_checksums, non_default_dials

FORMAT = "3"


class Fingerprint(NamedTuple):
    rig: str = ""  # a change takes a whole bake
    acting: str = ""  # its own lines and dials
    surroundings: str = ""  # what it hears and sees, which is slower to read

    def __str__(self) -> str:
        return ":".join([FORMAT, *self])

    @classmethod
    def parse(cls, text: str) -> "Fingerprint":
        """One of another format matches nothing."""
        version, *parts = text.split(":")
        return cls(*parts) if version == FORMAT else cls()


def is_older(text: str) -> bool:
    """Tell whether an earlier release wrote a fingerprint. Its "?" meant unfinished keys."""
    return bool(text) and not text.startswith(f"{FORMAT}:") and "?" not in text


def _checksum(*state: object) -> str:
    return f"{zlib.crc32(repr(state).encode()):x}"


def rig_checksum(cast: Cast, character: Character) -> str:
    settings = character.visemo
    poses = (curve for row in settings.mapping if row.action for curve in all_curves(row.action))
    return _checksum(
        (
            cast.rate,
            cast.frames(character),
            settings.hold,
            settings.preview and settings.active_row,
            *(name for name in ("hold", "use_chest") if settings.get(name)),
        ),
        list(map(state_of, settings.mapping)),
        list(map(curve_checksum, poses)),
        *filter(None, [chest_share(character)]),
    )


def acting_checksum(cast: Cast, character: Character, previews: Mapping[str, float]) -> str:
    settings = character.visemo
    return _checksum(
        (settings.seed, settings.gestures, previews and (previews, cast.scene.frame_current)),
        list(map(line_checksum, cast.lines(character))),
        non_default_dials(character),
        dial_checksums(character),
        *{settings.acting_style} - {NATURAL},
    )


def surroundings_checksum(eyelines: Eyelines, character: Character) -> str:
    return _checksum(
        sorted(map(line_checksum, eyelines.cast.partners_lines(character))),
        eyelines.state(character),
    )
