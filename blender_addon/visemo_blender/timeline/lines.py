"""A character's lines, with their sound strips and word markers."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

import bpy
from bpy.types import Context, Scene, Sound

from visemo import Speech, VisemoError
from visemo.acting.directions import directions_note
from visemo.errors import listed, warn
from visemo.sound import ear
from visemo.sound.decoding import NoDecoderError, delay_of
from visemo.speech import line_edits, stored_line
from visemo.speech.edits.carrying import carried
from visemo.speech.edits.edited_grid import edited_rows
from visemo.speech.origin import digest_of
from visemo.speech.reader import is_recording, read_lines, with_audio
from visemo.speech.speakers import Choice
from visemo.speech.textgrid import Interval
from visemo.speech.word_match import bare

from ..character.linked import remove_item
from ..character.parts import characters
from ..compat import STRIP_START, show_in_sequencer
from ..settings import Character, Line
from .sound_strips import (
    CUT,
    DELAY,
    SCENE_TOKEN,
    add_sound,
    file_of,
    frame_rate,
    heard_file,
    origin_of,
    path_of,
    portable,
    remove_sound,
    strips_of,
    swap_sound,
    token_for,
)

NAMED_AFTER = 4  # words
LONGEST_WAIT = 1.5  # seconds. A line that may take longer to hear is heard in the background


def read(path: Path, audio: Path | None, choice: Choice) -> list[Speech]:
    """Read each speaker's line. Nothing in the scene changes."""
    return with_sound(read_lines(path, choice, audio), audio)


def _is_soon_heard(speech: Speech) -> bool:
    return ear.can_hear() and speech.duration * ear.pace() <= LONGEST_WAIT


def with_sound(speakers: Sequence[Speech], audio: Path | None) -> list[Speech]:
    try:
        return [
            with_audio(speech, audio, _is_soon_heard(speech)) if audio else speech
            for speech in speakers
        ]
    except NoDecoderError:  # the lips do without loudness
        return [replace(speech, audio=audio) for speech in speakers]


def play_until(context: Context, frame: int) -> None:
    """Have the scene reach a new line's end, in step with its sound."""
    scene = context.scene
    scene.frame_end, scene.sync_mode = max(scene.frame_end, frame), "AUDIO_SYNC"
    scene.use_audio_scrub = True
    show_in_sequencer(context.workspace, scene)


def fill(line: Line, speech: Speech, sound: Sound | None, is_same_take: bool = True) -> None:
    """Store speech in a line, whose edits stay on the words that are still there."""
    edits, as_read = speech.edits, line_edits.dumps(speech.edits)
    if line.edits and (line.edits != line.read_edits or not is_same_take):
        if as_read not in ("", line_edits.dumps(line_edits.loads(line.read_edits))):
            warn(f"{line.name}: keeps the edits made here, not the file's. Clear them and Reload")
        old = stored_line.loads(line.data)
        speech, edits, lost = carried(old, line_edits.loads(line.edits), speech, is_same_take)
        if lost:
            warn(f"{line.name}: no longer says {listed(lost)}, so those edits are gone")
    line.read_edits = as_read
    if not line.part:  # a scene's speeches are numbered
        line.name = speech.path.stem + (f" ({speech.speaker})" if speech.speaker else "")
    line.filepath, line.data, line.sound = portable(speech.path), stored_line.dumps(speech), sound
    line.audio, line.edits = portable(speech.audio) if speech.audio else "", line_edits.dumps(edits)
    line.sound_digest = digest_of(speech.audio)
    if sound and speech.audio and (delay := delay_of(speech.audio)):
        sound[DELAY] = delay
    if note := directions_note(speech):
        warn(f"{line.name}: has {note}")


def lines_sharing(scene: Scene, sound: Sound | None) -> list[Line]:
    everyones = (line for who in characters(scene) for line in who.visemo.lines)
    return [line for line in everyones if sound and line.sound == sound]


def release_sound(scene: Scene, line: Line) -> None:
    """Take the line's sound off the timeline, unless it is borrowed or another line has it too."""
    sound, line.sound = line.sound, None
    if sound and not (line.borrowed or lines_sharing(scene, sound)):
        remove_sound(scene, sound)


def remove_line(scene: Scene, character: Character, number: int) -> None:
    settings = character.visemo
    settings.lines[number].show_words = False
    release_sound(scene, settings.lines[number])
    remove_item(settings, "lines", number)
    settings.active_line = max(min(settings.active_line, len(settings.lines) - 1), 0)


def path_in(line: Line, stored: str) -> Path:
    """A line that came with a linked character has paths from its library."""
    override = line.id_data.override_library
    libraries = None, override.reference.library if override else line.id_data.library
    paths = [Path(bpy.path.abspath(stored, library=each)).absolute() for each in libraries]
    return next(filter(Path.exists, paths), paths[0])


def recording_of(line: Line) -> Path | None:
    """A Blender without sound has no strips, and an appended character leaves them behind."""
    if line.sound:
        return path_of(line.sound)
    return path_in(line, line.audio) if line.audio else None


def readable_recording(line: Line) -> Path:
    if not (recording := recording_of(line)):
        raise VisemoError(f"{line.name}: has no sound")
    return heard_file(line.sound) if line.sound else recording


def is_cut(line: Line) -> bool:
    """Tell whether a line is one speech from a mix."""
    return bool(line.sound and line.sound.get(CUT))


def opening(words: Sequence[Interval]) -> str:
    """Name a line after its first words."""
    first = " ".join(word.label for word in words[:NAMED_AFTER])
    return "".join(letter for letter in first if letter.isalnum() or letter == " ")[:48] or "line"


def pack_voice(line: Line) -> None:
    """Pack a scratch voice, as its file does not last."""
    line.filepath = f"//{bpy.path.clean_name(line.name) if line.part else line.name}.wav"
    if line.sound:
        line.sound.pack()
        line.sound.filepath, line.sound.name = line.filepath, Path(line.filepath[2:]).name


def replace_take(scene: Scene, line: Line, speech: Speech) -> None:
    """Give the line other timings, and their sound."""
    if is_cut(line):  # its strip is trimmed to other seconds
        release_sound(scene, line)
    old, sound = line.sound, line.sound
    is_same = old and path_of(old) == speech.audio
    is_same_take = recording_of(line) in (None, speech.audio)
    sharing = lines_sharing(scene, old) if is_same else [line]
    if not speech.audio:
        release_sound(scene, line)
        sound = None
    elif not strips_of(scene, old) or len(lines_sharing(scene, old)) > len(sharing):
        is_packed = is_same and old.packed_file
        audio, name = file_of(old) if is_packed else speech.audio, line.name if line.part else ""
        sound = add_sound(scene, audio, line.frame, name=name)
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
    fill(line, speech, sound, is_same_take)


def new_line(character: Character, speech: Speech, sound: Sound | None, frame: int) -> Line:
    line = character.visemo.lines.add()
    line.frame = frame
    line.carries_keys = not bpy.app.background  # a script's keys stay on the frames that it gave
    fill(line, speech, sound)
    character.visemo.active_line = len(character.visemo.lines) - 1
    return line


def copy_line(line: Line, character: Character) -> Line:
    giver = line.id_data.visemo
    at, copy = list(giver.lines).index(line), character.visemo.lines.add()
    for name, value in giver.lines[at].items():  # adding may have moved it in memory
        if name not in ("markers", "show_words", "placed"):
            copy[name] = value
    return copy


def is_aligned_here(line: Line) -> bool:
    """Tell whether a line has no file of timings, but a recording or a scratch voice."""
    return not line.take and is_recording(Path(line.filepath))


def changed_file(line: Line) -> Path | None:
    """Return the recording or the script of a line, if it is no longer the one that was read."""
    is_own_file = not (line.scratch or (line.sound and line.sound.packed_file))
    sound = recording_of(line) if is_own_file else None
    for path, digest in (script_of(line), line.script_digest), (sound, line.sound_digest):
        with suppress(VisemoError):  # Reload would say why it cannot be read
            if digest and digest_of(path) not in ("", digest):
                return path
    return None


def script_of(line: Line) -> Path | None:
    """Return the file from which a line's words were taken, if they were."""
    return path_in(line, line.script_path) if line.script_path else None


def remember_script(line: Line, script: Path | None) -> None:
    line.script_path, line.script_digest = portable(script) if script else "", digest_of(script)


def move_sound(scene: Scene, line: Line) -> None:
    own = strips_of(scene, line.sound)
    shift = line.frame - round(origin_of(own[0], float(frame_rate(scene)))) if own else 0
    if not shift:
        return
    for strip in own[::-1] if shift > 0 else own:  # the leading one first, so none lands on another
        setattr(strip, STRIP_START, getattr(strip, STRIP_START) + shift)


def follow_sound(scene: Scene, line: Line, start: int) -> None:
    """Note where a line's sound starts, and that this scene has had its strips."""
    if line.frame != start:
        line.frame = start
    if not scene.library and line.heard_in != token_for(scene, line.sound):
        scene[SCENE_TOKEN] = scene.get(SCENE_TOKEN) or uuid4().hex
        line.heard_in = token_for(scene, line.sound)


def word_markers(line: Line) -> list[tuple[int, str]]:
    return [(frame, name) for frame, name in json.loads(line.markers or "[]")]


def place_markers(scene: Scene, line: Line) -> None:
    """Markers can carry no tag, so the line remembers which it placed."""
    if not (line.show_words or line.markers):
        return
    speech, rate = stored_line.loads(line.data), frame_rate(scene)
    words = (
        edited_rows(speech, line_edits.loads(line.edits), speech.words) if line.show_words else ()
    )
    wanted = [(line.frame + round(word.start * rate), word.label) for word in words]
    if wanted != (placed := word_markers(line)):
        present = {(marker.frame, marker.name): marker for marker in scene.timeline_markers}
        for frame, name in placed:
            if marker := present.pop((frame, name), None):
                scene.timeline_markers.remove(marker)
        for frame, name in wanted:
            if (frame, name) not in present:  # else an undo has brought it back
                scene.timeline_markers.new(name, frame=frame).select = False
        line.markers = json.dumps(wanted)


def emphasised(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text)


def drop_lost_emphases(line: Line) -> None:
    said = {bare(word.label) for word in stored_line.loads(line.data).words}
    words = emphasised(line.emphasis)
    if lost := [each for each in words if bare(each.partition(":")[0]) not in said]:
        line.emphasis = ", ".join(each for each in words if each not in lost)
        warn(f"{line.name}: no longer says {listed(lost)}, which was emphasised")
