"""A character's lines, with their sound strips and word markers."""

import json
import math
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any
from uuid import uuid4

import bpy

from visemo import Speech, VisemoError
from visemo.acting.keyed_curves import with_level
from visemo.acting.stress import find_emphases
from visemo.acting.timeline import Cue, Spans
from visemo.capture import stored_take
from visemo.errors import listed, warn
from visemo.performance.curves import exact_rate
from visemo.speech import stored_line
from visemo.speech.audio import NoDecoderError
from visemo.speech.reader import is_recording, read_lines, with_audio
from visemo.speech.speakers import Choice
from visemo.speech.word_match import bare

from ..character.parts import characters
from ..compat import STRIP_START, show_in_sequencer
from .sound_strips import (
    Piece,
    add_sound,
    file_of,
    origin_of,
    path_of,
    piece_of,
    portable,
    remove_sound,
    strips_of,
    swap_sound,
)

MARGIN = 1  # seconds of animation before and after the lines
SCENE_TOKEN = "visemo_token"  # by which a line knows the scene that had its strips


def frame_rate(scene: Any) -> Fraction:
    return exact_rate(scene.render.fps / scene.render.fps_base)


def read(path: Path, audio: Path | None, choice: Choice) -> list[Speech]:
    """Each speaker's line. Nothing in the scene changes."""
    speakers = read_lines(path, choice)
    try:
        return [with_audio(speech, audio) for speech in speakers] if audio else speakers
    except NoDecoderError:  # the lips do without loudness
        return [replace(speech, audio=audio) for speech in speakers]


def play_until(context: Any, frame: int) -> None:
    """Have the scene reach a new line's end, in step with its sound."""
    scene = context.scene
    scene.frame_end, scene.sync_mode = max(scene.frame_end, frame), "AUDIO_SYNC"
    show_in_sequencer(context.workspace, scene)


def fill(line: Any, speech: Speech, sound: Any) -> None:
    line.name = speech.path.stem + (f" ({speech.speaker})" if speech.speaker else "")
    line.filepath, line.data, line.sound = portable(speech.path), stored_line.dumps(speech), sound
    line.audio = portable(speech.audio) if speech.audio else ""


def _sharing(scene: Any, sound: Any) -> list[Any]:
    everyones = (line for who in characters(scene) for line in who.visemo.lines)
    return [line for line in everyones if sound and line.sound == sound]


def release_sound(scene: Any, line: Any) -> None:
    """Take the line's sound off the timeline, unless it is borrowed or another line has it too."""
    sound, line.sound = line.sound, None
    if sound and not (line.borrowed or _sharing(scene, sound)):
        remove_sound(scene, sound)


def path_in(line: Any, stored: str) -> Path:
    """A line that came with a linked character has paths from its library."""
    override = line.id_data.override_library
    libraries = None, override.reference.library if override else line.id_data.library
    paths = [Path(bpy.path.abspath(stored, library=each)).absolute() for each in libraries]
    return next(filter(Path.exists, paths), paths[0])


def recording_of(line: Any) -> Path | None:
    """A Blender without sound has no strips, and an appended character leaves them behind."""
    if line.sound:
        return path_of(line.sound)
    return path_in(line, line.audio) if line.audio else None


def readable_recording(line: Any) -> Path:
    if not (recording := recording_of(line)):
        raise VisemoError(f"{line.name}: has no sound")
    return file_of(line.sound) if line.sound else recording


def replace_take(scene: Any, line: Any, speech: Speech) -> None:
    """Give the line other timings, and their sound."""
    old, sound = line.sound, line.sound
    is_same = old and path_of(old) == speech.audio
    sharing = _sharing(scene, old) if is_same else [line]
    if not speech.audio:
        release_sound(scene, line)
        sound = None
    elif not strips_of(scene, old) or len(_sharing(scene, old)) > len(sharing):
        is_packed = is_same and old.packed_file
        sound = add_sound(scene, file_of(old) if is_packed else speech.audio, line.frame)
        if sound and is_packed:
            sound.pack()
            sound.filepath = old.filepath
        line.borrowed = False
    elif not (is_same and old.packed_file):
        sound = swap_sound(scene, old, speech.audio)
    for each in sharing:
        each.sound = sound
    if old and not old.users:
        bpy.data.sounds.remove(old)
    fill(line, speech, sound)


def new_line(character: Any, speech: Speech, sound: Any, frame: int) -> Any:
    line = character.visemo.lines.add()
    line.frame = frame
    fill(line, speech, sound)
    character.visemo.active_line = len(character.visemo.lines) - 1
    return line


def copy_line(line: Any, character: Any) -> Any:
    copy = character.visemo.lines.add()
    for name, value in line.items():
        if name not in ("markers", "show_words"):
            copy[name] = value
    return copy


def speakers_of(line: Any) -> list[str]:
    return list(dict.fromkeys(turn.label for turn in stored_line.loads(line.data).turns))


def is_aligned_here(line: Any) -> bool:
    """Whether it has no file of timings, but a recording or a scratch voice."""
    return not line.take and is_recording(Path(line.filepath))


def move_sound(scene: Any, line: Any) -> None:
    own = strips_of(scene, line.sound)
    shift = line.frame - round(origin_of(own[0], float(frame_rate(scene)))) if own else 0
    # The leading one first, so that none lands on another.
    for strip in (own[::-1] if shift > 0 else own) if shift else ():
        setattr(strip, STRIP_START, getattr(strip, STRIP_START) + shift)


def follow_sound(scene: Any, line: Any) -> None:
    for strip in strips_of(scene, line.sound)[:1]:
        if line.frame != (start := round(origin_of(strip, float(frame_rate(scene))))):
            line.frame = start
        if not scene.library and line.heard_in != scene.get(SCENE_TOKEN):
            line.heard_in = scene[SCENE_TOKEN] = scene.get(SCENE_TOKEN) or uuid4().hex


def pieces_of(scene: Any, line: Any) -> list[Piece]:
    """A line plays whole where its strips never were, as after appending, and not once deleted."""
    rate = float(frame_rate(scene))
    if own := strips_of(scene, line.sound):
        return [piece_of(scene, strip, rate) for strip in own]
    if line.sound and line.heard_in and line.heard_in == scene.get(SCENE_TOKEN):
        return []
    return [Piece("", line.frame, line.frame, math.inf)]


def heard_of(line: Any, piece: Piece, rate: float) -> Spans | None:
    """The line's seconds that a piece plays and that are its speaker's, unless that is all."""
    speech = stored_line.loads(line.data)
    first, end = (piece.first - piece.origin) / rate, (piece.end - piece.origin) / rate
    # A strip ends on a whole frame, and a take may outlast its sound.
    end = math.inf if end > max(speech.duration - 1.5 / rate, first) else end
    if first <= 0 and end == math.inf and not line.speaker:
        return None
    turns = [turn[:2] for turn in speech.turns if turn.label == line.speaker]
    spans = ((max(a, first), min(b, end)) for a, b in turns or [(0, speech.duration)])
    return tuple((a, b) for a, b in spans if b > a)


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


def drop_lost_emphases(line: Any) -> None:
    said = {bare(word.label) for word in stored_line.loads(line.data).words}
    if lost := [each for each in emphasised(line) if bare(each.partition(":")[0]) not in said]:
        line.emphasis = ", ".join(each for each in emphasised(line) if each not in lost)
        warn(f"{line.name}: no longer says {listed(lost)}, which was emphasised")


def cues_of(scene: Any, line: Any, first_frame: int) -> list[Cue]:
    """One for each piece that is heard."""
    speech, rate = stored_line.loads(line.data), float(frame_rate(scene))
    whole = Cue(
        speech,
        attitude=line.attitude.strip(),
        emphases=find_emphases(speech, dict(map(with_level, emphasised(line)))),
        take=stored_take.loads(line.take) if line.take else None,
        plays_emotion_tier=line.use_emotions,
    )
    cues = (
        whole._replace(start=(piece.origin - first_frame) / rate, heard=heard_of(line, piece, rate))
        for piece in pieces_of(scene, line)
    )
    return [cue for cue in cues if cue.spans]


def frames_of(scene: Any, line: Any) -> range:
    """From the first that is heard to the last."""
    length = int(stored_line.loads(line.data).duration * frame_rate(scene))
    pieces = pieces_of(scene, line)
    first = min((piece.first for piece in pieces), default=line.frame)
    last = max((min(piece.end, piece.origin + length) for piece in pieces), default=line.frame)
    return range(round(first), max(round(last), round(first)) + 1)


def baked_frames(scene: Any, character: Any) -> range:
    """The scene's, and those of every line."""
    margin = round(MARGIN * frame_rate(scene))
    own = [frames_of(scene, line) for line in character.visemo.lines]
    # Exporters shift an action that starts before frame 0, so the margin does not go there.
    first = min([scene.frame_start, *(max(each[0] - margin, min(each[0], 0)) for each in own)])
    last = max([scene.frame_end, *(each[-1] + margin for each in own)])
    return range(first, last + 1)


def last_frame(scene: Any, line: Any) -> int:
    return frames_of(scene, line)[-1]
