"""Importing, reloading and removing lines."""

import math
import warnings
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, StringProperty

from visemo import Speech, VisemoError
from visemo.files import SOUNDS, VIDEOS, find_beside
from visemo.speech import stored_line
from visemo.speech.alphabets import alphabets
from visemo.speech.reader import is_recording
from visemo.speech.speakers import Choice, WordsOnlyError
from visemo.speech.timings import TIMINGS

from ..character.linked import remove_item
from ..character.parts import can_act, characters, root_of
from ..timeline import lines
from .base import (
    IS_TAKE,
    LINKED,
    CharacterOperator,
    Operator,
    active_line,
    properties,
    selected_root,
    shown_character,
)
from .viewport import adopt, new_head

# A larger file is not read twice in case it has only words.
WORDS_ONLY_BYTES = 400_000
UNSAVED = {"HIDDEN", "SKIP_SAVE"}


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
    silent = [line for line in reversed(own) if not (line.sound or line.take)]
    named = (line for line in silent if audio and Path(line.filepath).stem == audio.stem)
    here = (line for line in silent if line.frame == context.scene.frame_current)
    return next(chain(named, here), None)


def reload_line(context: Any, line: Any, audio: Path | None) -> None:
    speaker = stored_line.loads(line.data).speaker
    path = Path(bpy.path.abspath(line.filepath))
    speech = next(
        (
            each
            for each in lines.read(path, audio, Choice(line.tier, None, line.alphabet))
            if each.speaker == speaker
        ),
        None,
    )
    if not speech:
        raise VisemoError(f"{path}: no longer has the speaker {speaker!r}")
    sound = line.sound
    others = (each for who in characters(context.scene) for each in who.visemo.lines)
    sharing = [each for each in others if each == line or (sound and each.sound == sound)]
    for each in sharing:
        lines.release_sound(context.scene, each)
    new_sound = lines.add_sound(context.scene, audio, line.frame) if audio else None
    for each in sharing:
        each.sound = new_sound
    lines.fill(line, speech, new_sound)


@properties(
    filepath=StringProperty(subtype="FILE_PATH", options=UNSAVED),
    directory=StringProperty(subtype="DIR_PATH", options=UNSAVED),
    files=CollectionProperty(type=bpy.types.OperatorFileListElement, options=UNSAVED),
    filter_glob=StringProperty(
        default=";".join(f"*{suffix}" for suffix in (".TextGrid", *TIMINGS, *SOUNDS, *VIDEOS)),
        options={"HIDDEN"},
    ),
    audio=StringProperty(subtype="FILE_PATH", options=UNSAVED),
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
    """Make the selected character speak a TextGrid, from the current frame"""

    bl_idname, bl_label = "visemo.import_line", "Import Line"
    bl_options = {"UNDO"}

    def _pairs(self) -> list[tuple[Path | None, Path | None]]:
        names = [str(Path(self.directory, file.name)) for file in self.files if file.name]
        given = filter(None, [*(names or [self.filepath]), self.audio])
        paths = [Path(bpy.path.abspath(name)).absolute() for name in given]
        if not paths:
            raise VisemoError("Choose a TextGrid")
        for path in paths:
            if not path.is_file():
                raise VisemoError(f"{path}: No such file")
        return _pair_up(paths)

    def _choice(self) -> Choice:
        return Choice(self.tier, self.speaker, self.alphabet)

    def _unaligned(self, context: Any) -> dict[str, str] | None:
        """What to align first, if what was dropped is one line that has no phones."""
        try:
            (grid, audio), *others = self._pairs()
            if grid and grid.stat().st_size < WORDS_ONLY_BYTES:
                with warnings.catch_warnings(action="ignore"):
                    lines.read(grid, None, self._choice())
        except WordsOnlyError:
            return {"audio": str(audio), "text": str(grid)} if audio and not others else None
        except VisemoError:
            return None  # the import reports it
        return None if grid or others or _line_awaiting(context, audio) else {"audio": str(audio)}

    def _hand_over(self, operator: Any, **options: Any) -> set[str]:
        try:
            done = operator(
                "INVOKE_DEFAULT" if self.options.is_invoke else "EXEC_DEFAULT", **options
            )
        except RuntimeError as error:
            self.report({"ERROR"}, str(error).removeprefix("Error: ").strip())
            return {"CANCELLED"}
        return done if "FINISHED" in done else {"CANCELLED"}

    def invoke(self, context: Any, _: Any) -> set[str]:
        if not (self.filepath or self.files):
            self.browsing = True
            context.window_manager.fileselect_add(self)
            return {"RUNNING_MODAL"}
        try:
            grids = filter(None, (grid for grid, _ in self._pairs()))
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
            names = "filepath", "directory", "show_words", *Choice._fields
            given = {name: getattr(self, name) for name in names}
            files = [{"name": file.name} for file in self.files]
            return self._hand_over(bpy.ops.visemo.import_line, files=files, **given)
        if unaligned := self._unaligned(context):
            return self._hand_over(bpy.ops.visemo.align_line, **unaligned)
        return super().execute(context)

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
        scene, pairs = context.scene, self._pairs()
        for _, audio in (pair for pair in pairs if not pair[0]):
            if len(pairs) == 1 and (line := _line_awaiting(context, audio)):
                reload_line(context, line, audio)
                return [shown_character(context)]
            raise VisemoError(
                f"{audio}: no TextGrid of that name is beside it; drop it alone to align it"
            )
        files = [lines.read(grid, audio, self._choice()) for grid, audio in pairs if grid]
        cast = self._cast(context, [speech for speakers in files for speech in speakers])
        if any(root and root.library for root in cast.values()):
            raise VisemoError(LINKED)
        frame = scene.frame_current
        for speakers in files:
            sound = speakers[0].audio and lines.add_sound(scene, speakers[0].audio, frame)
            for speech in (speech for speech in speakers if speech.speaker in cast):
                root = cast[speech.speaker]
                cast[speech.speaker] = root = adopt(context, root) if root else new_head(context)
                line = root.visemo.lines.add()
                line.frame, line.tier, line.alphabet = frame, self.tier, self.alphabet
                lines.fill(line, speech, sound)
                line.show_words = self.show_words
                root.visemo.active_line = len(root.visemo.lines) - 1
            frame += math.ceil(speakers[0].duration * lines.frame_rate(scene))
        lines.play_until(context, frame - 1)
        return list(dict.fromkeys(filter(None, cast.values())))


class LineOperator(CharacterOperator):
    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if reason := super().obstacle(context):
            return reason
        return None if active_line(context) else "The character has no line"


class ReloadLine(LineOperator):
    """Read the line's TextGrid and sound again"""

    bl_idname, bl_label = "visemo.reload_line", "Reload Line"

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return super().obstacle(context) or (IS_TAKE if active_line(context).take else None)

    def run(self, context: Any) -> list[Any]:
        character = shown_character(context)
        line = character.visemo.lines[character.visemo.active_line]
        path = Path(bpy.path.abspath(line.filepath))
        own = line.sound and Path(bpy.path.abspath(line.sound.filepath, library=line.sound.library))
        reload_line(context, line, own or (find_beside(path) if path.is_file() else None))
        return [character]


class RemoveLine(LineOperator):
    """Remove the line, with its sound and markers"""

    bl_idname, bl_label = "visemo.remove_line", "Remove Line"

    def run(self, context: Any) -> list[Any]:
        character = shown_character(context)
        settings = character.visemo
        line = settings.lines[settings.active_line]
        line.show_words = False
        lines.release_sound(context.scene, line)
        remove_item(settings, "lines", settings.active_line)
        settings.active_line = max(min(settings.active_line, len(settings.lines) - 1), 0)
        return [character]


class DropLine(bpy.types.FileHandler):
    bl_idname, bl_label, bl_import_operator = "VISEMO_FH_line", "Visemo Line", ImportLine.bl_idname
    bl_file_extensions = ";".join((*TIMINGS, *SOUNDS))

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        editors = ("VIEW_3D", "DOPESHEET_EDITOR", "GRAPH_EDITOR", "SEQUENCE_EDITOR")
        return bool(context.area) and context.area.type in editors


CLASSES = (VisemoSpeaker, ImportLine, ReloadLine, RemoveLine, DropLine)
