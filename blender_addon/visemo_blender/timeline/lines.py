"""A character's lines, with their sound strips and word markers."""

import json
import re
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import bpy

from visemo import Speech, VisemoError
from visemo.acting.keyed_curves import with_level
from visemo.acting.stress import find_emphases
from visemo.acting.timeline import Cue
from visemo.capture import stored_take
from visemo.errors import unknown_name, warn
from visemo.performance.curves import exact_rate
from visemo.speech import stored_line
from visemo.speech.audio import NoDecoderError
from visemo.speech.reader import is_recording, read_lines, with_audio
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


def sound_strips(scene: Any) -> list[Any]:
    return [each for each in all_strips(scene) if each.type == "SOUND" and each.sound]


def sound_strip(scene: Any, name: str) -> Any:
    named = {each.name: each for each in sound_strips(scene)}
    if name not in named:
        raise unknown_name("sound strip", name, named or ["none, as the scene has none"])
    return named[name]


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


def play_until(context: Any, frame: int) -> None:
    """Have the scene reach a new line's end, in step with its sound."""
    scene = context.scene
    scene.frame_end, scene.sync_mode = max(scene.frame_end, frame), "AUDIO_SYNC"
    show_in_sequencer(context.workspace, scene)


def portable(path: Path) -> str:
    """Relative to the .blend, where the preferences and the drive allow."""
    if bpy.data.is_saved and bpy.context.preferences.filepaths.use_relative_paths:
        try:
            return bpy.path.relpath(str(path))
        except ValueError:
            pass
    return str(path)


def fill(line: Any, speech: Speech, sound: Any) -> None:
    line.name = speech.path.stem + (f" ({speech.speaker})" if speech.speaker else "")
    line.filepath, line.data, line.sound = portable(speech.path), stored_line.dumps(speech), sound
    line.audio = portable(speech.audio) if speech.audio else ""


def release_sound(scene: Any, line: Any) -> None:
    """Take the line's sound off the timeline, unless another line has it too."""
    sound, line.sound = line.sound, None
    others = (each.sound for who in characters(scene) for each in who.visemo.lines)
    if sound and sound not in others and not line.borrowed:
        for strip in strips_of(scene, sound):
            if not strip.parent_meta():
                strips(scene).remove(strip)
        if not sound.users:
            bpy.data.sounds.remove(sound)


def path_of(sound: Any) -> Path:
    return Path(bpy.path.abspath(sound.filepath, library=sound.library)).absolute()


def file_of(sound: Any) -> Path:
    """One that holds the sound now. For a packed sound it is a passing copy."""
    if not sound.packed_file:
        return path_of(sound)
    copy = Path(tempfile.mkdtemp(dir=bpy.app.tempdir), path_of(sound).name or "sound")
    copy.write_bytes(sound.packed_file.data)
    return copy


def recording_of(line: Any) -> Path | None:
    """A Blender without sound has no strips, and an appended character leaves them behind."""
    if line.sound:
        return path_of(line.sound)
    return Path(bpy.path.abspath(line.audio)).absolute() if line.audio else None


def readable_recording(line: Any) -> Path:
    if not (recording := recording_of(line)):
        raise VisemoError(f"{line.name}: has no sound")
    return file_of(line.sound) if line.sound else recording


def _plays_already(scene: Any, line: Any, speech: Speech) -> bool:
    sound = line.sound
    is_same = strips_of(scene, sound) and not sound.packed_file and path_of(sound) == speech.audio
    was = stored_line.loads(line.data).duration
    return bool(is_same) and abs(speech.duration - was) * frame_rate(scene) < 1


def replace_take(scene: Any, line: Any, speech: Speech) -> None:
    """Give the line other timings, and the lines that share its strip their sound too."""
    if _plays_already(scene, line, speech):
        line.sound.filepath = line.sound.filepath  # which has Blender read it again
    else:
        others = (each for who in characters(scene) for each in who.visemo.lines)
        sharing = [
            each for each in others if each == line or (line.sound and each.sound == line.sound)
        ]
        for each in sharing:
            each.borrowed = False
            release_sound(scene, each)
        sound = add_sound(scene, speech.audio, line.frame) if speech.audio else None
        for each in sharing:
            each.sound = sound
    fill(line, speech, line.sound)


def new_line(character: Any, speech: Speech, sound: Any, frame: int) -> Any:
    line = character.visemo.lines.add()
    line.frame = frame
    fill(line, speech, sound)
    character.visemo.active_line = len(character.visemo.lines) - 1
    return line


def is_aligned_here(line: Any) -> bool:
    """Whether it has no file of timings, but a recording or a scratch voice."""
    return not line.take and is_recording(Path(line.filepath))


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
