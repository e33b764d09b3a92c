"""A line's sound in the sequencer, where it may be cut into any number of strips."""

import tempfile
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import bpy

from visemo.errors import unknown_name, warn

from ..compat import (
    STRIP_CUT,
    STRIP_DROPPED,
    STRIP_END,
    STRIP_LEFT,
    STRIP_SKIPPED,
    STRIP_START,
    all_strips,
    strips,
)


class Piece(NamedTuple):
    """One playing of a sound, in the scene's frames."""

    name: str
    origin: float  # where the sound would begin if none of it were cut
    first: float  # what is heard
    end: float


def portable(path: Path) -> str:
    """Relative to the .blend, where the preferences and the drive allow."""
    if bpy.data.is_saved and bpy.context.preferences.filepaths.use_relative_paths:
        try:
            return bpy.path.relpath(str(path))
        except ValueError:
            pass
    return str(path)


def path_of(sound: Any) -> Path:
    return Path(bpy.path.abspath(sound.filepath, library=sound.library)).absolute()


def file_of(sound: Any) -> Path:
    """One that holds the sound now. For a packed sound it is a passing copy."""
    if not sound.packed_file:
        return path_of(sound)
    copy = Path(tempfile.mkdtemp(dir=bpy.app.tempdir), path_of(sound).name or "sound")
    copy.write_bytes(sound.packed_file.data)
    return copy


def sound_strips(scene: Any) -> list[Any]:
    return [each for each in all_strips(scene) if each.type == "SOUND" and each.sound]


def sound_strip(scene: Any, name: str) -> Any:
    named = {each.name: each for each in sound_strips(scene)}
    if name not in named:
        raise unknown_name("sound strip", name, named or ["none, as the scene has none"])
    return named[name]


def strips_by_sound(scene: Any) -> dict[Any, list[Any]]:
    """The earliest first."""
    found: dict[Any, list[Any]] = {}
    for strip in sorted(sound_strips(scene), key=attrgetter(STRIP_LEFT)):
        found.setdefault(strip.sound, []).append(strip)
    return found


def strips_of(scene: Any, sound: Any) -> list[Any]:
    return strips_by_sound(scene).get(sound, [])


def origin_of(strip: Any, rate: float) -> float:
    late = getattr(strip, "sound_offset", 0) * rate  # since Blender 4.3
    return getattr(strip, STRIP_START) - getattr(strip, STRIP_SKIPPED) + late


def piece_of(scene: Any, strip: Any, rate: float) -> Piece:
    """One that is muted has no length."""
    first, end, part = -float("inf"), float("inf"), strip
    while part:
        holder = part.parent_meta()
        is_muted = part.mute or (holder or scene.sequence_editor).channels[part.channel].mute
        first = max(first, getattr(part, STRIP_LEFT))
        end = first if is_muted else min(end, getattr(part, STRIP_END))
        part = holder
    return Piece(strip.name, origin_of(strip, rate), first, max(end, first))


def add_sound(scene: Any, audio: Path, frame: int) -> Any:
    """Put a sound on the lowest channel that is free from `frame` on, and return it."""
    busy = {strip.channel for strip in strips(scene) if getattr(strip, STRIP_END) > frame}
    channel = min(set(range(1, len(busy) + 2)) - busy)
    try:
        strip = strips(scene).new_sound(audio.stem, str(audio), channel, frame)
    except RuntimeError:
        warn(f"{audio}: this Blender cannot play it, so the line is silent")
        return None
    if strip.sound.users > 1:  # a line knows its strip by the sound, so each needs its own
        strip.sound = bpy.data.sounds.load(str(audio))
    strip.sound.filepath = portable(audio)
    return strip.sound


def swap_sound(scene: Any, old: Any, audio: Path) -> Any:
    """The strips keep their channels, cuts, volume and keys. Returns the new sound."""
    new = bpy.data.sounds.load(str(audio))
    new.filepath = portable(audio)
    for strip in strips_of(scene, old):
        end, was_cut = getattr(strip, STRIP_END), getattr(strip, STRIP_CUT) > 0
        strip.sound = new
        setattr(strip, STRIP_DROPPED, getattr(strip, STRIP_DROPPED))  # which has it measured
        if was_cut:
            setattr(
                strip,
                STRIP_END,
                min(end, getattr(strip, STRIP_END) + round(getattr(strip, STRIP_CUT))),
            )
    return new


def remove_sound(scene: Any, sound: Any) -> None:
    for strip in strips_of(scene, sound):
        if not strip.parent_meta():
            strips(scene).remove(strip)
    if not sound.users:
        bpy.data.sounds.remove(sound)
