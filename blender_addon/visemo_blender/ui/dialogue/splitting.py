"""Parts one recording of several people: between their characters, and into speeches."""

from dataclasses import replace

from bpy.types import Context, Event, Scene

from visemo import VisemoError
from visemo.dialogue.reading import Order, parts_of_lines
from visemo.errors import warn
from visemo.speech import line_edits, stored_line
from visemo.speech.word_match import bare

from ...settings import Character, Line
from ...studio.dialogue import lay_out
from ...studio.troupe import give_role
from ...timeline import lines
from ...timeline.cues import placed_line
from ...timeline.emotion_keys import hand_over_keys, key_tags
from ...timeline.sound_strips import frame_rate, strips_of
from ...timeline.speeches import name_in_recording, record_of, speeches_in
from ..active import active_line, refuse_locked
from ..base import LineOperator, OperatorResult
from ..casting import CastingOperator


def has_speeches(scene: Scene, line: Line) -> bool:
    """Tell whether a line is a whole scene's words: everybody's, or one person's."""
    is_shared = name_in_recording(line) and len(lines.lines_sharing(scene, line.sound)) > 1
    return not (line.part or line.take) and bool(is_shared or len(line.speakers()) > 1)


class SplitSpeakers(CastingOperator, LineOperator):
    """Give each name in the script its own character: one so named, another, or a new head"""

    bl_idname, bl_label = "visemo.split_speakers", "Split Between the Speakers"

    def run(self, context: Context) -> list[Character]:
        return list(dict.fromkeys(line.id_data for line in split_between(self, context)))


def split_between(operator: CastingOperator, context: Context) -> list[Line]:
    """Give each speaker of the chosen line a copy of it."""
    scene, line = context.scene, active_line(context)
    if line.speaker or len(names := line.speakers()) < 2:
        raise VisemoError(f"{line.name}: has no speakers left to split")
    first, position = line.id_data, line.id_data.visemo.active_line
    operator.guess(context, names, takes_anyone=True)
    cast = operator.bring_in(context, operator.faces(context))
    hand_over_keys(scene, line, cast)
    stays = next((name for name, who in cast.items() if who == first), None)
    places = {}
    for name, who in cast.items():
        if name != stays:
            lines.copy_line(first.visemo.lines[position], who)
        places[name] = who, position if name == stays else len(who.visemo.lines) - 1
    if not stays:
        lines.remove_line(scene, first, position)
    for name, (who, at) in places.items():
        who.visemo.lines[at].speaker, who.visemo.active_line = name, at
        key_tags(scene, who.visemo.lines[at])
    return [who.visemo.lines[at] for who, at in places.values()]


def _refuse_unparted(scene: Scene, line: Line) -> None:
    placed = placed_line(scene, line)
    is_whole = len(placed.frames) >= placed.speech.duration * placed.rate - 2
    if len(placed.pieces) != 1 or not is_whole:
        raise VisemoError(f"{line.name}: its strip has been cut or muted, so it cannot be parted")
    if line.sound and line.sound.packed_file:
        raise VisemoError(f"{line.name}: its sound is packed; drop the script itself, or unpack it")


def _into_speeches(scene: Scene, own: list[Line]) -> None:
    """Replace the lines that share one recording by a line for each of their speeches."""
    recording, frame = lines.recording_of(own[0]), own[0].frame
    source = recording or lines.path_in(own[0], own[0].filepath)
    cast = {name_in_recording(line): line.id_data for line in own}
    kept = {name_in_recording(e): (e.attitude, e.emphasis, e.use_emotions, e.language) for e in own}
    speeches = [
        replace(
            stored_line.loads(e.data),
            speaker=name_in_recording(e),
            audio=recording,
            edits=line_edits.loads(e.edits),
        )
        for e in own
    ]
    if not (parts := parts_of_lines(speeches, float(frame_rate(scene)))):
        raise VisemoError(f"{own[0].name}: nothing is said in it")
    volume = next((strip.volume for strip in strips_of(scene, own[0].sound)), 1)
    for strip in strips_of(scene, own[0].sound) if own[0].borrowed else ():
        strip.mute = True
        warn(f"The strip {strip.name} is muted, as the speeches now play its sound")
    places = [(line.id_data, list(line.id_data.visemo.lines).index(line)) for line in own]
    for who, at in sorted(places, key=lambda place: -place[1]):
        lines.remove_line(scene, who, at)
    earlier = {line.part for line in speeches_in(scene)}
    lay_out(scene, Order(str(source), str(recording or "")), parts, cast, [], frame)
    for line in (each for each in speeches_in(scene) if each.part not in earlier):
        name, said = record_of(line).written.speaker, stored_line.loads(line.data).words
        line.attitude, stressed, line.use_emotions, line.language = kept[name]
        words = {bare(word.label) for word in said}
        left = (e for e in lines.emphasised(stressed) if bare(e.partition(":")[0]) in words)
        line.emphasis = ", ".join(left)
        give_role(scene, line.id_data, name)
        for strip in strips_of(scene, line.sound):
            strip.volume = volume


class SplitSpeeches(CastingOperator, LineOperator):
    """Make each speech a line of its own, on the character who says it"""

    bl_idname, bl_label = "visemo.split_speeches", "Split into Speeches"

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        if not name_in_recording(line := active_line(context)):
            self.guess(context, line.speakers(), takes_anyone=True)
        return self.execute(context) if self.is_known(context) else self.ask(context)

    def draw(self, context: Context) -> None:
        self.draw_cast(context, has_voices=False)

    def run(self, context: Context) -> list[Character]:
        scene, line = context.scene, active_line(context)
        if not has_speeches(scene, line):
            raise VisemoError(f"{line.name}: has only one speaker")
        _refuse_unparted(scene, line)
        if name_in_recording(line):
            own = [e for e in lines.lines_sharing(scene, line.sound) if name_in_recording(e)] or [
                line
            ]
        else:
            own = split_between(self, context)
        for character in (cast := list(dict.fromkeys(each.id_data for each in own))):
            refuse_locked(character)
        _into_speeches(scene, own)
        return cast
