"""A character's lines, with their sound strips and word markers."""

import json
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import bpy

from visemo import Speech
from visemo.acting.keyed_curves import with_level
from visemo.acting.stress import find_emphases
from visemo.acting.timeline import Cue
from visemo.capture import stored_take
from visemo.errors import warn
from visemo.performance.curves import exact_rate
from visemo.speech import stored_line
from visemo.speech.audio import NoDecoderError
from visemo.speech.reader import read_lines, with_audio
from visemo.speech.speakers import Choice

from ..character.parts import characters
from ..compat import STRIP_END, STRIP_START, all_strips, show_in_sequencer, strips

MARGIN = 1  # seconds of animation before and after the lines


def frame_rate(scene: Any) -> Fraction:
    return exact_rate(scene.render.fps / scene.render.fps_base)


def read(path: Path, audio: Path | None, choice: Choice) -> list[Speech]:
    """Each speaker's line. Nothing in the scene changes."""
    speakers = read_lines(path, choice)
    try:
        return [with_audio(speech, audio) for speech in speakers] if audio else speakers
    except NoDecoderError:  # the lips do without loudness
        return [replace(speech, audio=audio) for speech in speakers]


def strips_of(scene: Any, sound: Any) -> list[Any]:
    return [each for each in all_strips(scene) if sound and getattr(each, "sound", None) == sound]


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
    strip.sound.filepath = _portable(audio)
    return strip.sound


def play_until(context: Any, frame: int) -> None:
    """Have the scene reach a new line's end, in step with its sound."""
    scene = context.scene
    scene.frame_end, scene.sync_mode = max(scene.frame_end, frame), "AUDIO_SYNC"
    show_in_sequencer(context.workspace, scene)


def _portable(path: Path) -> str:
    """Relative to the .blend, where the preferences and the drive allow."""
    if bpy.data.is_saved and bpy.context.preferences.filepaths.use_relative_paths:
        try:
            return bpy.path.relpath(str(path))
        except ValueError:
            pass
    return str(path)


def fill(line: Any, speech: Speech, sound: Any) -> None:
    line.name = speech.path.stem + (f" ({speech.speaker})" if speech.speaker else "")
    line.filepath, line.data, line.sound = _portable(speech.path), stored_line.dumps(speech), sound


def release_sound(scene: Any, line: Any) -> None:
    """Take the line's sound off the timeline, unless another line has it too."""
    sound, line.sound = line.sound, None
    others = (each.sound for who in characters(scene) for each in who.visemo.lines)
    if sound and sound not in others:
        for strip in strips_of(scene, sound):
            if not strip.parent_meta():
                strips(scene).remove(strip)
        if not sound.users:
            bpy.data.sounds.remove(sound)


def move_sound(scene: Any, line: Any) -> None:
    pieces = strips_of(scene, line.sound)
    shift = line.frame - round(getattr(pieces[0], STRIP_START)) if pieces else 0
    for strip in pieces if shift else ():
        setattr(strip, STRIP_START, getattr(strip, STRIP_START) + shift)


def follow_sound(scene: Any, line: Any) -> None:
    for strip in strips_of(scene, line.sound)[:1]:
        if line.frame != (start := round(getattr(strip, STRIP_START))):
            line.frame = start


def place_markers(scene: Any, line: Any) -> None:
    """Markers can carry no tag, so the line remembers which it placed."""
    rate = frame_rate(scene)
    words = stored_line.loads(line.data).words if line.show_words else ()
    wanted = [[line.frame + round(word.start * rate), word.label] for word in words]
    placed = json.loads(line.markers or "[]")
    if wanted != placed:
        present = {(marker.frame, marker.name): marker for marker in scene.timeline_markers}
        for frame, name in placed:
            if marker := present.pop((frame, name), None):
                scene.timeline_markers.remove(marker)
        for frame, name in wanted:
            scene.timeline_markers.new(name, frame=frame).select = False
        line.markers = json.dumps(wanted)


def emphasised(line: Any) -> list[str]:
    return re.findall(r"[^\s,;]+", line.emphasis)


def cue_of(line: Any, start: float) -> Cue:
    speech = stored_line.loads(line.data)
    return Cue(
        speech,
        start=start,
        attitude=line.attitude.strip(),
        emphases=find_emphases(speech, dict(map(with_level, emphasised(line)))),
        take=stored_take.loads(line.take) if line.take else None,
        plays_emotion_tier=line.use_emotions,
    )


def baked_frames(scene: Any, character: Any) -> range:
    """The scene's, and those of every line."""
    margin = round(MARGIN * frame_rate(scene))
    own = character.visemo.lines
    # Exporters shift an action that starts before frame 0, so the margin does not go there.
    early = (max(line.frame - margin, min(line.frame, 0)) for line in own)
    first = min([scene.frame_start, *early])
    last = max([scene.frame_end, *(last_frame(scene, line) + margin for line in own)])
    return range(first, last + 1)


def last_frame(scene: Any, line: Any) -> int:
    return line.frame + int(stored_line.loads(line.data).duration * frame_rate(scene))
