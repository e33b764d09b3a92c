"""A line's sound in the sequencer, where it may be cut into any number of strips."""

import math
import tempfile
from fractions import Fraction
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple, cast

import bpy
from bpy.types import Scene, Sound

from visemo.errors import unknown_name, warn
from visemo.performance.curves import exact_rate
from visemo.sound.audio import excerpt
from visemo.sound.decoding import delay_of
from visemo.sound.wav_file import write_wav

from ..compat import (
    STRIP_CUT,
    STRIP_DROPPED,
    STRIP_END,
    STRIP_LEFT,
    STRIP_SKIPPED,
    STRIP_START,
    SoundStrip,
    Strip,
    all_strips,
    strips,
)

SCENE_TOKEN = "visemo_token"  # by which a line knows the scene that had its strips
DELAY = "visemo_delay"  # of a video's sound, in seconds. A strip starts with its first sample
CUT = "visemo_cut"  # on the sound of a speech from a mix: its start and its end, in seconds


class Piece(NamedTuple):
    """One playing of a sound, in the scene's frames."""

    name: str
    origin: float  # where the sound would begin if none of it were cut
    first: float  # what is heard
    end: float


def portable(path: Path) -> str:
    """Make a path relative to the .blend, where the preferences and the drive allow."""
    if bpy.data.is_saved and bpy.context.preferences.filepaths.use_relative_paths:
        try:
            return bpy.path.relpath(str(path))
        except ValueError:
            pass
    return str(path)


def path_of(sound: Sound) -> Path:
    return Path(bpy.path.abspath(sound.filepath, library=sound.library)).absolute()


def file_of(sound: Sound) -> Path:
    """Return a file that holds the sound. For a packed sound it is a temporary copy."""
    if not sound.packed_file:
        return path_of(sound)
    copy = Path(tempfile.mkdtemp(dir=bpy.app.tempdir), path_of(sound).name or "sound")
    copy.write_bytes(sound.packed_file.data)
    return copy


def heard_file(sound: Sound) -> Path:
    """Return a file that holds only as much of a mix as the sound's line says."""
    if not sound.get(CUT):
        return file_of(sound)
    copy = Path(tempfile.mkdtemp(dir=bpy.app.tempdir), f"{path_of(sound).stem}.wav")
    write_wav(copy, *excerpt(file_of(sound), *sound[CUT]))
    return copy


def sound_strips(scene: Scene) -> list[SoundStrip]:
    return [each for each in all_strips(scene) if isinstance(each, SoundStrip) and each.sound]


def sound_strip(scene: Scene, name: str) -> SoundStrip:
    named = {each.name: each for each in sound_strips(scene)}
    if name not in named:
        raise unknown_name("sound strip", name, named or ["none, as the scene has none"])
    return named[name]


def strips_by_sound(scene: Scene) -> dict[Sound, list[SoundStrip]]:
    """List each sound's strips, the earliest first."""
    found: dict[Sound, list[SoundStrip]] = {}
    for strip in sorted(sound_strips(scene), key=attrgetter(STRIP_LEFT)):
        found.setdefault(strip.sound, []).append(strip)
    return found


def strips_of(scene: Scene, sound: Sound) -> list[SoundStrip]:
    return strips_by_sound(scene).get(sound, [])


def token_for(scene: Scene, sound: Sound) -> str | None:
    """Name the playing of a sound in a scene, if that scene has ever played a line.

    Files that began as a Save As share their scenes' tokens, so a sound's source is added.
    """
    source = sound.library or sound.library_weak_reference
    token = scene.get(SCENE_TOKEN) if scene.sequence_editor else None
    return token and token + (bpy.path.basename(source.filepath) if source else "")


def origin_of(strip: SoundStrip, rate: float) -> float:
    late = getattr(strip, "sound_offset", 0) * rate  # since Blender 4.3
    late -= strip.sound.get(DELAY, 0) * rate
    late += round(strip.sound.get(CUT, [0])[0] * rate, 3)
    return getattr(strip, STRIP_START) - getattr(strip, STRIP_SKIPPED) + late


def piece_of(scene: Scene, strip: SoundStrip, rate: float) -> Piece:
    """Return what a strip plays. A muted one has no length."""
    first, end = -math.inf, math.inf
    part: Strip = strip
    while part:
        holder = cast("bpy.types.MetaStrip", part.parent_meta())
        is_muted = part.mute or (holder or scene.sequence_editor).channels[part.channel].mute
        first = max(first, getattr(part, STRIP_LEFT))
        end = first if is_muted else min(end, getattr(part, STRIP_END))
        part = holder
    return Piece(strip.name, origin_of(strip, rate), first, max(end, first))


def frame_rate(scene: Scene) -> Fraction:
    return exact_rate(scene.render.fps / scene.render.fps_base)


def late_frames(scene: Scene, audio: Path) -> int:
    return round(delay_of(audio) * frame_rate(scene))


def add_sound(
    scene: Scene, audio: Path, frame: int, cut: tuple[float, float] | None = None, name: str = ""
) -> Sound | None:
    """Put a sound, or a cut of it, on the lowest channel that is free from `frame` on."""
    busy = {strip.channel for strip in strips(scene) if getattr(strip, STRIP_END) > frame}
    channel = min(set(range(1, len(busy) + 2)) - busy)
    first, end = (round(each * frame_rate(scene)) for each in cut or (0, 0))
    start = frame - first + late_frames(scene, audio)
    try:
        strip = cast(
            SoundStrip, strips(scene).new_sound(name or audio.stem, str(audio), channel, start)
        )
    except RuntimeError:
        warn(f"{audio}: this Blender cannot play it, so the line is silent")
        return None
    if strip.sound.users > 1:  # a line knows its strip by the sound, so each needs its own
        strip.sound = bpy.data.sounds.load(str(audio))
    strip.sound.filepath = portable(audio)
    if cut:
        strip.sound[CUT] = cut
        setattr(strip, STRIP_LEFT, max(frame, start))
        setattr(strip, STRIP_END, min(frame + end - first, getattr(strip, STRIP_END)))
        strip.channel = channel  # which it left, while it was long
    return strip.sound


def swap_sound(scene: Scene, old: Sound, audio: Path) -> Sound:
    """Give a sound's strips a new sound, and return it. Their cuts, volume and keys stay."""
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


def remove_sound(scene: Scene, sound: Sound) -> None:
    for strip in strips_of(scene, sound):
        if not strip.parent_meta():
            strips(scene).remove(strip)
    if not sound.users:
        bpy.data.sounds.remove(sound)
