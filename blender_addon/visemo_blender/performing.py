"""Shows a performance on a character of any kind."""

from typing import Any

from visemo import Performance
from visemo.faces.rigs.sources import Sources

from .character.keys.bake import bake, clear, drive_by
from .character.parts import is_plane
from .faces.plane.plane_keys import bake_plane


def perform_on(
    character: Any, performance: Performance, frames: range, hold: int | None = None
) -> None:
    if is_plane(character):
        bake_plane(character, performance, frames)
    elif any(row.source for row in character.visemo.mapping):
        bake(character, drive_by(Sources(performance), hold or int(character.visemo.hold)), frames)
    else:
        clear(character)
