"""Importing lines, from whatever was dropped or chosen."""

import math
import warnings
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import bpy
from bpy.types import Context, Event, Object

from visemo import Speech, VisemoError, VisemoWarning
from visemo.capture.take_files import sound_beside
from visemo.dialogue.reading import is_scene, is_script, order_for
from visemo.errors import warn
from visemo.file_kinds import Contents, Kind, identify
from visemo.files import SOUNDS, find_beside
from visemo.speech.alphabets import alphabets
from visemo.speech.documents import FOUNTAIN, READ_DOCUMENTS
from visemo.speech.origin import Outdated, outdated
from visemo.speech.reader import is_recording
from visemo.speech.speakers import Choice
from visemo.speech.timings import TIMINGS

from ...character.parts import characters, is_character
from ...props import BoolProperty, CollectionProperty, StringProperty
from ...settings import Character, Line
from ...timeline import lines
from ...timeline.cues import last_frame, warn_of_overlap
from ...timeline.sound_strips import add_sound, file_of, frame_rate, path_of, sound_strip
from ..active import active_line, chosen_speech, refuse_locked, selected_root, shown_character
from ..base import (
    FILE_PATH,
    UNSAVED,
    FileHandler,
    Operator,
    OperatorCall,
    OperatorResult,
    file_filter,
    visemo_ops,
)
from ..casting import VisemoSpeaker, chosen_root
from ..new_characters import speaker_for
from .listening import listening_later
from .managing import reload_line
from .realigning import give_take, is_new_mix


class Dropped(NamedTuple):
    """What makes one line: a file with its sound, or a sound alone."""

    path: Path
    audio: Path | None
    contents: Contents
    warnings: list[str]  # from reading it
    stale: Outdated | None  # for timings of ours that no longer fit


def _pair_up(paths: list[Path]) -> list[tuple[Path, Path | None]]:
    """Pair each file with a sound given or beside it, and a lone sound with itself."""
    sounds = [path for path in paths if is_recording(path)]
    grids = [path for path in paths if path not in sounds]
    if len(grids) == len(sounds) == 1:
        return [(grids[0], sounds[0])]
    by_name = {path.stem.casefold(): path for path in sounds}
    pairs = [(grid, by_name.pop(grid.stem.casefold(), None) or find_beside(grid)) for grid in grids]
    return pairs + [(find_beside(each, (".textgrid",)) or each, each) for each in by_name.values()]


def _line_awaiting(context: Context, audio: Path | None) -> Line | None:
    """Find the silent line that a dropped sound is for: one of its name, or that starts here."""
    if not (audio and (character := shown_character(context))):
        return None
    own = reversed(character.visemo.lines)
    silent = [line for line in own if not (line.sound or line.take or line.script)]
    silent = [line for line in silent if not lines.is_aligned_here(line)]
    named = (line for line in silent if Path(line.filepath).stem == audio.stem)
    here = (line for line in silent if line.frame == context.scene.frame_current)
    return next(chain(named, here), None)


def _every_line(context: Context) -> list[Line]:
    return [line for each in characters(context.scene) for line in each.visemo.lines]


def _line_to_retake(context: Context) -> Line | None:
    """Return the chosen line, if it is a typed one or a script's, and under the playhead."""
    line, scene = active_line(context), context.scene
    is_open = line and (line.scratch or line.part)
    is_here = is_open and line.frame <= scene.frame_current < last_frame(scene, line)
    return line if is_here and not line.id_data.library else None


def _read(path: Path, audio: Path | None, choice: Choice) -> Dropped:
    with warnings.catch_warnings(record=True, action="always", category=VisemoWarning) as caught:
        is_sound = (stale := outdated(path, audio)) or path == audio
        contents = Contents(Kind.RECORDING) if is_sound else identify(path, choice, audio)
    messages = [str(each.message) for each in caught or () if each.category is VisemoWarning]
    return Dropped(path, audio, contents, messages, stale)


def _refuse_unfit(dropped: Dropped, is_alone: bool) -> None:
    path, audio, contents, _, stale = dropped
    match contents.kind:
        case Kind.TAKE if not is_alone or audio not in (None, sound_beside(path)):
            cause = "is a captured take; import it alone, and give its sound the same name"
        case Kind.TIMED_WORDS if not audio:
            cause = "has words but no phones, and no audio to align them with"
        case _ if stale and not is_alone:
            cause = "its recording or its script has changed; drop it apart, to align it again"
        case Kind.TIMED_WORDS | Kind.SCRIPT if not is_alone:
            cause = "has words but no phones; drop it apart, to align it"
        case Kind.EMOTION_MARKUP | Kind.SCENE:
            cause = "is no recording, script or timings"
        case _:
            return
    raise VisemoError(f"{path}: {cause}")


class ImportLine(Operator):
    """Make the selected character speak a recording or a TextGrid, or a cast play a script"""

    bl_idname, bl_label = "visemo.import_line", "Import Line"
    bl_options = {"UNDO"}
    filepath = FILE_PATH
    directory = StringProperty(subtype="DIR_PATH", options=UNSAVED)
    files = CollectionProperty(type=bpy.types.OperatorFileListElement, options=UNSAVED)
    # Blender keeps only 255 characters of a glob, so its own filters show what they can.
    filter_glob = file_filter(
        ".txt",
        FOUNTAIN[0],
        *READ_DOCUMENTS,
        *TIMINGS,
        *sorted({*SOUNDS} - bpy.path.extensions_audio),  # type: ignore[attr-defined]
    )
    filter_sound = BoolProperty(default=True, options={"HIDDEN"})
    filter_movie = BoolProperty(default=True, options={"HIDDEN"})
    audio = FILE_PATH
    strip = StringProperty(options=UNSAVED)
    speakers = CollectionProperty(type=VisemoSpeaker, options=UNSAVED)
    tier = StringProperty(
        name="Tier", description="Its name or number. Leave empty to guess", options={"SKIP_SAVE"}
    )
    speaker = StringProperty(
        name="Speaker", description="Leave empty for all", options={"SKIP_SAVE"}
    )
    alphabet = StringProperty(
        name="Alphabet",
        description="Leave empty to guess",
        options={"SKIP_SAVE"},
        search=lambda _operator, _context, _text: list(alphabets()),
    )
    browsing = BoolProperty(options=UNSAVED)
    show_words = BoolProperty(name="Words as Markers")

    dropped: Sequence[Dropped] = ()

    def _paths(self) -> list[Path]:
        names = [str(Path(self.directory, file.name)) for file in self.files if file.name]
        given = filter(None, [*(names or [self.filepath]), self.audio])
        paths = [Path(bpy.path.abspath(name)).absolute() for name in given]
        if not paths:
            raise VisemoError("Choose a recording or a TextGrid")
        for path in paths:
            if not path.is_file():
                raise VisemoError(f"{path}: No such file")
        return paths

    def _as_scene(self, context: Context) -> dict[str, str]:
        """Return the options of `import_dialogue`, if the files are a scene's or its new mix.

        A script that imports timings of several people gets a line for each, as it always has.
        """
        if self.strip or self.tier or self.speaker or self.alphabet or self.speakers:
            return {}
        sounds = list(filter(is_recording, paths := self._paths()))
        others = [path for path in paths if path not in sounds]
        if others[1:] or (sounds[1:] and not (others and is_script(others[0]))):
            return {}
        path = (others or sounds)[0]
        mix, takes = (None, sounds[0].parent) if sounds[1:] else (next(iter(sounds), None), None)
        order = order_for(path, mix, takes)
        if Path(order.path).suffix.lower() in FOUNTAIN or (
            self.options.is_invoke and is_scene(order)
        ):
            return {"filepath": order.path, "mix": str(mix or ""), "takes": str(takes or "")}
        line = None if others else chosen_speech(context)
        return {"mix": str(path)} if line and is_new_mix(context.scene, line, path) else {}

    def _pairs(self, context: Context) -> list[tuple[Path, Path | None]]:
        if self.strip:
            sound = sound_strip(context.scene, self.strip).sound
            own, audio = path_of(sound), file_of(sound)
            grid = find_beside(own, (".textgrid",)) if own.parent.is_dir() else None
            return [(grid or audio, audio)]
        return _pair_up(self._paths())

    def _read_once(self, context: Context) -> None:
        choice = Choice(self.tier, self.speaker, self.alphabet)
        self.dropped = self.dropped or [_read(*pair, choice) for pair in self._pairs(context)]
        for each in self.dropped:
            _refuse_unfit(each, is_alone=len(self.dropped) == 1)

    def _other_operator(self, context: Context) -> tuple[OperatorCall, dict[str, object]] | None:
        """Choose the operator that makes the line, and its options, unless its phones are timed."""
        if any(each.contents.kind is Kind.TIMINGS for each in self.dropped):
            return None
        (path, audio, contents, _, stale), *others = self.dropped
        text, is_lone = "" if path == audio else str(path), not (others or self.strip)
        remembered = {}
        if stale:
            self.report({"WARNING"}, stale.warning)
            text, remembered = (
                str(stale.text or ""),
                {"language": stale.language, "force": stale.force},
            )
        match contents.kind:
            case Kind.TAKE:
                return visemo_ops.import_take, {"filepath": text}
            case Kind.SCRIPT if not audio:
                return visemo_ops.say_line, {"text": text}
            # Aligning takes a file's likeliest words, now and whenever Align is pressed again.
            case Kind.TIMED_WORDS if (self.tier or self.speaker) and (words := contents.words):
                if words != _read(path, audio, Choice()).contents.words:
                    remedy = f"to align its tier {words.name!r}, export that tier alone"
                    raise VisemoError(f"{path}: {remedy}")
        if is_lone and _line_to_retake(context):
            return visemo_ops.replace_take, {"filepath": str(audio), "text": text}
        if is_lone and not text and _line_awaiting(context, audio):
            return None
        return visemo_ops.align_line, {
            "audio": str(audio),
            "more": [{"name": str(each.audio)} for each in others],
            "strip": self.strip,
            "text": text,
            "show_words": self.show_words,
            "save": not self.options.is_invoke,
            **remembered,
        }

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        if not (self.filepath or self.files or self.strip):
            self.browsing = True
            context.window_manager.fileselect_add(self)
            return {"RUNNING_MODAL"}
        return self.execute(context)

    def execute(self, context: Context) -> OperatorResult:
        if self.browsing:  # go on as a drop does: there may be speakers to ask about
            names = "filepath", "directory", "show_words", "tier", "speaker", "alphabet"
            given = {name: getattr(self, name) for name in names}
            files = [{"name": file.name} for file in self.files]
            return self.delegate(visemo_ops.import_line, files=files, **given)
        try:
            if options := self._as_scene(context):
                return self.delegate(visemo_ops.import_dialogue, **options)
            self._read_once(context)
            other = self._other_operator(context)
        except VisemoError as error:
            return self.fail(error)
        if other:
            return self.delegate(other[0], **other[1])
        before = {line.data for line in _every_line(context)}
        result = super().execute(context)
        made = [line for line in _every_line(context) if line.data not in before]
        return listening_later(self, result, made)

    def draw(self, context: Context) -> None:
        for name in ("show_words", "tier", "speaker", "alphabet"):
            self.layout.prop(self, name)

    def _cast(self, context: Context, speeches: list[Speech]) -> dict[str, Object | None]:
        """Return each speaker's character, or None for a new head."""
        if not self.speakers:
            names = list(dict.fromkeys(speech.speaker for speech in speeches))
            return dict.fromkeys(names) | {names[0]: selected_root(context)}
        return {each.name: chosen_root(context, each) for each in self.speakers if each.use}

    def run(self, context: Context) -> list[Character]:
        scene = context.scene
        for audio in (each.audio for each in self.dropped if not each.contents.lines):
            if len(self.dropped) == 1 and (line := _line_awaiting(context, audio)):
                refuse_locked(line.id_data)
                reload_line(context, line, audio)
                return [shown_character(context)]
            raise VisemoError(
                f"{audio}: has no TextGrid as the others do; drop it apart, to align it"
            )
        for message in (message for each in self.dropped for message in each.warnings):
            warn(message)
        files = [lines.with_sound(each.contents.lines, each.audio) for each in self.dropped]
        speeches = [speech for speakers in files for speech in speakers]
        is_one_recording = len(speeches) == 1 and speeches[0].audio and not self.strip
        if is_one_recording and (line := _line_to_retake(context)):
            refuse_locked(line.id_data)
            line.scratch = ""
            return give_take(context, line, speeches[0], may_push=self.options.is_invoke)
        cast = self._cast(context, speeches)
        for root in cast.values():
            refuse_locked(root)
        strip = sound_strip(scene, self.strip) if self.strip else None
        frame = scene.frame_current
        for speakers in files:
            audio = speakers[0].audio
            sound = strip.sound if strip else add_sound(scene, audio, frame) if audio else None
            for speech in (speech for speech in speakers if speech.speaker in cast):
                cast[speech.speaker] = character = speaker_for(context, cast[speech.speaker])
                line = lines.new_line(character, speech, sound, frame)
                line.tier, line.alphabet = self.tier, self.alphabet
                line.show_words, line.borrowed = self.show_words, bool(strip)
                warn_of_overlap(scene, line)
            frame += math.ceil(speakers[0].duration * frame_rate(scene))
        lines.play_until(context, last_frame(scene, line) if strip else frame - 1)
        return [each for each in dict.fromkeys(cast.values()) if each and is_character(each)]


class DropLine(FileHandler):
    bl_idname, bl_label, bl_import_operator = "VISEMO_FH_line", "Visemo Line", ImportLine.bl_idname
    bl_file_extensions = ";".join((*TIMINGS, *SOUNDS, ".txt", *FOUNTAIN, *READ_DOCUMENTS))
    editors = ("VIEW_3D", "DOPESHEET_EDITOR", "GRAPH_EDITOR", "SEQUENCE_EDITOR")
