"""Importing lines, from whatever was dropped or chosen."""

import math
import warnings
from contextlib import suppress
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, StringProperty

from visemo import Speech, VisemoError
from visemo.capture.take_files import is_take, sound_beside
from visemo.files import SOUNDS, VIDEOS, find_beside
from visemo.speech.alphabets import alphabets
from visemo.speech.reader import is_recording
from visemo.speech.speakers import Choice, WordsOnlyError
from visemo.speech.textgrid import Tier
from visemo.speech.timings import TIMINGS

from ...character.parts import can_act, characters, root_of
from ...timeline import lines
from ...timeline.cues import last_frame
from ...timeline.sound_strips import add_sound, file_of, path_of, sound_strip
from ..base import (
    UNSAVED,
    Operator,
    active_line,
    hand_over,
    properties,
    selected_root,
    shown_character,
)
from ..viewport import refuse_linked, speaker_for
from .operators import reload_line
from .retakes import take_over

# A larger file is not read twice in case it has only words.
WORDS_ONLY_BYTES = 400_000


@properties(
    character=StringProperty(name="Character", description="Leave empty for a new built-in head"),
    use=BoolProperty(name="Import", default=True),
)
class VisemoSpeaker(bpy.types.PropertyGroup):
    pass


def _pair_up(paths: list[Path]) -> list[tuple[Path | None, Path | None]]:
    """Each TextGrid with its sound: one that came with it, or else the one beside it."""
    sounds = [path for path in paths if is_recording(path)]
    grids = [path for path in paths if path not in sounds]
    if len(grids) == len(sounds) == 1:
        return [(grids[0], sounds[0])]
    by_name = {path.stem.casefold(): path for path in sounds}
    pairs = [(grid, by_name.pop(grid.stem.casefold(), None) or find_beside(grid)) for grid in grids]
    return [*pairs, *((find_beside(sound, (".textgrid",)), sound) for sound in by_name.values())]


def _line_awaiting(context: Any, audio: Path | None) -> Any:
    """The silent line that a dropped sound is meant for: one of its name, or that starts here."""
    character = shown_character(context)
    own = character.visemo.lines if character and audio else ()
    silent = [line for line in reversed(own) if not (line.sound or line.take or line.script)]
    silent = [line for line in silent if not lines.is_aligned_here(line)]
    named = (line for line in silent if audio and Path(line.filepath).stem == audio.stem)
    here = (line for line in silent if line.frame == context.scene.frame_current)
    return next(chain(named, here), None)


def _scratch_line_here(context: Any) -> Any:
    """The chosen line, if it is a typed one under the playhead: a dropped take is meant for it."""
    line, scene = active_line(context), context.scene
    is_here = line and line.scratch and line.frame <= scene.frame_current < last_frame(scene, line)
    return line if is_here and not line.id_data.library else None


def _words_in(path: Path, choice: Choice) -> Tier | None:
    with suppress(VisemoError), warnings.catch_warnings(action="ignore"):
        try:
            lines.read(path, None, choice)
        except WordsOnlyError as error:
            return error.words
    return None


def _refuse_other_words(path: Path, choice: Choice) -> None:
    """Aligning takes a file's likeliest words, then and whenever Align is pressed again."""
    if (chosen := _words_in(path, choice)) and chosen != _words_in(path, Choice()):
        raise VisemoError(f"{path}: to align its tier {chosen.name!r}, export that tier alone")


@properties(
    filepath=StringProperty(subtype="FILE_PATH", options=UNSAVED),
    directory=StringProperty(subtype="DIR_PATH", options=UNSAVED),
    files=CollectionProperty(type=bpy.types.OperatorFileListElement, options=UNSAVED),
    filter_glob=StringProperty(
        default=";".join(
            f"*{suffix}" for suffix in (".TextGrid", ".txt", *TIMINGS, *SOUNDS, *VIDEOS)
        ),
        options={"HIDDEN"},
    ),
    audio=StringProperty(subtype="FILE_PATH", options=UNSAVED),
    strip=StringProperty(options=UNSAVED),
    speakers=CollectionProperty(type=VisemoSpeaker, options=UNSAVED),
    tier=StringProperty(
        name="Tier", description="Its name or number. Leave empty to guess", options={"SKIP_SAVE"}
    ),
    speaker=StringProperty(
        name="Speaker", description="Leave empty for all", options={"SKIP_SAVE"}
    ),
    alphabet=StringProperty(
        name="Alphabet",
        description="Leave empty to guess",
        options={"SKIP_SAVE"},
        search=lambda _operator, _context, _text: list(alphabets()),
    ),
    browsing=BoolProperty(options=UNSAVED),
    show_words=BoolProperty(name="Words as Markers"),
)
class ImportLine(Operator):
    """Make the selected character speak a recording or a TextGrid, from the current frame"""

    bl_idname, bl_label = "visemo.import_line", "Import Line"
    bl_options = {"UNDO"}

    def _pairs(self, context: Any) -> list[tuple[Path | None, Path | None]]:
        if self.strip:
            sound = sound_strip(context.scene, self.strip).sound
            own = path_of(sound)
            return [
                (find_beside(own, (".textgrid",)) if own.parent.is_dir() else None, file_of(sound))
            ]
        names = [str(Path(self.directory, file.name)) for file in self.files if file.name]
        given = filter(None, [*(names or [self.filepath]), self.audio])
        paths = [Path(bpy.path.abspath(name)).absolute() for name in given]
        if not paths:
            raise VisemoError("Choose a recording or a TextGrid")
        for path in paths:
            if not path.is_file():
                raise VisemoError(f"{path}: No such file")
        return _pair_up(paths)

    def _choice(self) -> Choice:
        return Choice(self.tier, self.speaker, self.alphabet)

    def _has_only_words(self, grid: Path) -> bool:
        try:
            if grid.stat().st_size < WORDS_ONLY_BYTES:
                with warnings.catch_warnings(action="ignore"):
                    lines.read(grid, None, self._choice())
        except VisemoError as error:  # any other, the import reports
            return isinstance(error, WordsOnlyError) or grid.suffix.lower() == ".txt"
        return False

    def _without_phones(self, context: Any) -> list[tuple[Path | None, Path | None]]:
        """Each script and sound, if nothing that was dropped has phones."""
        pairs = self._pairs(context)
        scripts = [script for script, _ in pairs if script]
        is_lone_script = len(pairs) == 1 and all(map(self._has_only_words, scripts))
        return pairs if is_lone_script or not scripts else []

    def _take(self, context: Any) -> Path | None:
        """A .csv or a .txt may be a captured take, and only its content tells."""
        pairs = self._pairs(context)
        take = next((path for path, _ in pairs if path and is_take(path)), None)
        (_, audio), *others = pairs
        if take and (others or audio not in (None, sound_beside(take))):
            raise VisemoError(
                f"{take}: is a captured take; import it alone, and give its sound the same name"
            )
        return take

    def _other_way(self, context: Any) -> tuple[Any, dict[str, Any]] | None:
        """The operator that makes a line of it then, and its options."""
        if take := self._take(context):
            return bpy.ops.visemo.import_take, {"filepath": str(take)}
        (script, audio), *others = self._without_phones(context) or [(None, None)]
        text, is_lone = str(script or ""), not (others or self.strip)
        if not audio:
            return (
                (bpy.ops.visemo.say_line, {"text": text}) if text.lower().endswith(".txt") else None
            )
        if script and (self.tier or self.speaker):
            _refuse_other_words(script, self._choice())
        if is_lone and _scratch_line_here(context):
            return bpy.ops.visemo.replace_take, {"filepath": str(audio), "text": text}
        if is_lone and not script and _line_awaiting(context, audio):
            return None
        return bpy.ops.visemo.align_line, {
            "audio": str(audio),
            "more": [{"name": str(sound)} for _, sound in others],
            "strip": self.strip,
            "text": text,
            "show_words": self.show_words,
            "save": not self.options.is_invoke,
        }

    def invoke(self, context: Any, _: Any) -> set[str]:
        if not (self.filepath or self.files or self.strip):
            self.browsing = True
            context.window_manager.fileselect_add(self)
            return {"RUNNING_MODAL"}
        try:
            grids = filter(None, (grid for grid, _ in self._pairs(context)))
            names = dict.fromkeys(
                each.speaker for grid in grids for each in lines.read(grid, None, self._choice())
            )
        except VisemoError:
            names = {}  # `execute` reports it
        if len(names) < 2:
            return self.execute(context)
        cast = [selected_root(context), *characters(context.scene)]
        free = [each.name for each in dict.fromkeys(filter(None, cast))]
        for name, guess in zip(names, chain(free, repeat("")), strict=False):
            speaker = self.speakers.add()
            speaker.name, speaker.character = name, guess
        return context.window_manager.invoke_props_dialog(self, width=360, title="Who Is Who?")

    def execute(self, context: Any) -> set[str]:
        if self.browsing:  # go on as a drop does: there may be speakers to ask about
            names = "filepath", "directory", "show_words", "tier", "speaker", "alphabet"
            given = {name: getattr(self, name) for name in names}
            files = [{"name": file.name} for file in self.files]
            return hand_over(self, bpy.ops.visemo.import_line, files=files, **given)
        try:
            other = self._other_way(context)
        except VisemoError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return hand_over(self, other[0], **other[1]) if other else super().execute(context)

    def draw(self, context: Any) -> None:
        for speaker in self.speakers:
            row = self.layout.row()
            row.prop(speaker, "use", text=speaker.name)
            row.prop_search(speaker, "character", context.scene, "objects", text="")
        if self.speakers:
            self.layout.label(text="An empty field adds a built-in head.", icon="INFO")
        for name in (
            ("show_words",) if self.speakers else ("show_words", "tier", "speaker", "alphabet")
        ):
            self.layout.prop(self, name)

    def _cast(self, context: Any, speeches: list[Speech]) -> dict[str, Any]:
        """Each speaker's character, or None for a new head."""
        if not self.speakers:
            names = list(dict.fromkeys(speech.speaker for speech in speeches))
            return dict.fromkeys(names) | {names[0]: selected_root(context)}
        cast = {}
        for speaker in filter(lambda each: each.use, self.speakers):
            chosen = context.scene.objects.get(speaker.character)
            if speaker.character and not (chosen and can_act(root_of(chosen))):
                raise VisemoError(f"{speaker.character!r} has no shape keys, bones or layers")
            cast[speaker.name] = chosen and root_of(chosen)
        return cast

    def run(self, context: Any) -> list[Any]:
        scene, pairs = context.scene, self._pairs(context)
        for _, audio in (pair for pair in pairs if not pair[0]):
            if len(pairs) == 1 and (line := _line_awaiting(context, audio)):
                refuse_linked(line.id_data)
                reload_line(context, line, audio)
                return [shown_character(context)]
            raise VisemoError(
                f"{audio}: has no TextGrid as the others do; drop it apart, to align it"
            )
        files = [lines.read(grid, audio, self._choice()) for grid, audio in pairs if grid]
        speeches = [speech for speakers in files for speech in speakers]
        is_one_recording = len(speeches) == 1 and speeches[0].audio and not self.strip
        if is_one_recording and (line := _scratch_line_here(context)):
            refuse_linked(line.id_data)
            take_over(context, line, speeches[0])
            line.scratch = ""
            return [line.id_data]
        cast = self._cast(context, speeches)
        for root in cast.values():
            refuse_linked(root)
        strip = self.strip and sound_strip(scene, self.strip)
        frame = scene.frame_current
        for speakers in files:
            audio = speakers[0].audio
            sound = strip.sound if strip else audio and add_sound(scene, audio, frame)
            for speech in (speech for speech in speakers if speech.speaker in cast):
                cast[speech.speaker] = speaker_for(context, cast[speech.speaker])
                line = lines.new_line(cast[speech.speaker], speech, sound, frame)
                line.tier, line.alphabet = self.tier, self.alphabet
                line.show_words, line.borrowed = self.show_words, bool(strip)
            frame += math.ceil(speakers[0].duration * lines.frame_rate(scene))
        lines.play_until(context, last_frame(scene, line) if strip else frame - 1)
        return list(dict.fromkeys(filter(None, cast.values())))


class DropLine(bpy.types.FileHandler):
    bl_idname, bl_label, bl_import_operator = "VISEMO_FH_line", "Visemo Line", ImportLine.bl_idname
    bl_file_extensions = ";".join((*TIMINGS, *SOUNDS, ".txt"))

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        editors = ("VIEW_3D", "DOPESHEET_EDITOR", "GRAPH_EDITOR", "SEQUENCE_EDITOR")
        return bool(context.area) and context.area.type in editors


CLASSES = (VisemoSpeaker, ImportLine, DropLine)
