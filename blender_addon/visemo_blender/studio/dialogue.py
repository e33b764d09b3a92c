"""Lays a script's speeches on the timeline, or brings those that are there up to date with it."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from bpy.types import Scene, Sound

from visemo.arrays import Array
from visemo.dialogue.parts import LEAD_OUT, Part
from visemo.dialogue.reading import Order
from visemo.errors import listed, warn
from visemo.speech import line_edits, stored_line
from visemo.speech.edits.anchors import with_acting_of
from visemo.speech.edits.carrying import carried, edits_where, joined
from visemo.speech.hearing.pronunciation import language_name
from visemo.speech.origin import digest_of

from ..gaze.motion import Target
from ..gaze.targets import drop_look, key_look, keyed_looks, number_for
from ..settings import Character, Line
from ..timeline import lines
from ..timeline.emotion_keys import key_tags
from ..timeline.retiming import Retiming, start_lines_at
from ..timeline.sound_strips import (
    CUT,
    add_sound,
    frame_rate,
    path_of,
    portable,
    remove_sound,
    strips_by_sound,
    strips_of,
)
from ..timeline.speeches import SPEECH, Record, in_order, record_of
from ..timeline.takes import said_frames_of
from .revision import Old, Revision

EARLY = 0.4  # seconds before its words, that a look or a gesture belongs to them

Cast = Mapping[str, Character]


def _look_at(scene: Scene, line: Line, other: Character | None, is_wanted: bool) -> None:
    """Key a speaker's look at whom its script says that a speech is for, or take that away."""
    if not other or other == (character := line.id_data):
        return
    first, last = said_frames_of(line, rate := float(frame_rate(scene)))
    number = number_for(character, Target(other))
    if is_wanted:
        key_look(scene, character, number, round(first - EARLY * rate), round(last))
        return
    for own, start, end in keyed_looks(character):
        if own == number and start <= (first + last) / 2 < end:
            drop_look(scene, character, start, end)


def _is_in(anchors: Array, seconds: float) -> bool:
    return bool(anchors[0, 0] - 1e-3 <= seconds < anchors[0, -1])


def _give_take(scene: Scene, line: Line, part: Part, old: Old | None, sound: Sound | None) -> None:
    speech = part.speech
    if old:
        for strip in strips_of(scene, sound):
            strip.volume = next((each.volume for each in strips_of(scene, line.sound)), 1)
        speech = with_acting_of(old.speech, speech, has_own_script=True)
        if heirs := old.heirs.values():
            own = edits_where(
                old.speech, old.speech.edits, lambda at: not any(_is_in(e, at) for e in heirs)
            )
            line.edits = line_edits.dumps(own)
    if sound:
        sound[SPEECH] = True
    lines.release_sound(scene, line)
    lines.fill(line, speech, sound, is_same_take=False)
    line.scratch, line.placed, line.original, line.read_edits = part.voice, "", "", ""
    line.language = language_name(part.language) if part.language else ""
    if part.voice:
        lines.pack_voice(line)


def _follow_file(line: Line, part: Part) -> None:
    """A recording may have been moved or renamed."""
    audio = part.speech.audio
    if audio and not part.voice and record_of(line).source == part.source:
        line.audio = portable(audio)
        if line.sound and not line.sound.packed_file and path_of(line.sound) != audio:
            line.sound.filepath = line.audio


def _remove_strays(scene: Scene) -> None:
    """A character that is deleted leaves the strips of its speeches behind."""
    spoken = {line.sound for line in in_order(scene)}
    for sound in [
        each for each in strips_by_sound(scene) if each.get(SPEECH) and each not in spoken
    ]:
        remove_sound(scene, sound)


def _inherit(line: Line, old: Old, anchors: Array) -> None:
    own = edits_where(old.speech, old.speech.edits, lambda seconds: _is_in(anchors, seconds))
    gained = carried(old.speech, own, stored_line.loads(line.data), is_same_take=False).edits
    line.edits = line_edits.dumps(joined(line_edits.loads(line.edits), gained))
    line.attitude = line.attitude or old.line.attitude


def _follow_script(scene: Scene, line: Line, part: Part, old: Old | None, cast: Cast) -> None:
    """Take over what the script has changed. What was typed in the panel stays until then."""
    now, was = part.written, old.record.written if old else None
    if not was or now.text != was.text:
        line.script = now.text
    if not was or now.emphasis != was.emphasis:
        own = set(lines.emphasised(line.emphasis)) - set(
            lines.emphasised(was.emphasis if was else "")
        )
        line.emphasis = ", ".join(sorted(own | set(lines.emphasised(now.emphasis))))
    lines.drop_lost_emphases(line)
    if not was or now.addressee != was.addressee:
        _look_at(scene, line, cast.get(now.addressee), is_wanted=True)
    tags = [row.label for row in stored_line.loads(line.data).directions]
    if old and not line.use_emotions and tags != [row.label for row in old.speech.directions]:
        line.use_emotions = True  # as the old ones have become keys
        key_tags(scene, line)


def _move_along(scene: Scene, revision: Revision, starts: Sequence[int], cast: Cast) -> None:
    """Bring all that is keyed, and the lines that stay, to where their words will be."""
    for old in revision.olds:
        was = old.record.written.addressee
        if old.number is None or revision.parts[old.number].written.addressee != was:
            _look_at(scene, old.line, cast.get(was), is_wanted=False)
    retiming = Retiming(scene, list(revision.moves(starts, float(frame_rate(scene)))))
    retiming.move_scene()
    own = {old.line for old in revision.olds}
    others = [(each, round(retiming(each.frame))) for each in in_order(scene) if each not in own]
    for old in (each for each in revision.olds if each.number is None):
        lines.release_sound(scene, old.line)
    start_lines_at([*others, *((old.line, starts[at]) for at, old in revision.before.items())])


def _remove_the_gone(scene: Scene, revision: Revision) -> None:
    gone = [old for old in revision.olds if old.number is None]
    if lost := [f"{e.line.name} ({lines.opening(e.speech.words)})" for e in gone if not e.heirs]:
        warn(f"These speeches are gone, and any direction with them: {listed(lost)}")
    for old in sorted(gone, key=lambda each: -each.position):
        lines.remove_line(scene, old.character, old.position)


def lay_out(
    scene: Scene, order: Order, parts: Sequence[Part], cast: Cast, olds: Sequence[Line], first: int
) -> int:
    """Return the last frame. `olds` are the script's speeches as they were, if it was here."""
    script, mix, takes = (Path(each) if each else None for each in order[:3])
    names = [portable(each) if each else "" for each in (script, mix, takes)]
    files = names[0], digest_of(script), names[1], digest_of(mix), names[2]
    is_from_memory, rate = bool(order.speeches and not takes), float(frame_rate(scene))
    revision = Revision(olds, parts, cast, digest_of(mix), is_from_memory)
    starts, sound, end = revision.starts(first, rate), None, 0.0
    if olds:
        _remove_strays(scene)
        _move_along(scene, revision, starts, cast)
    strips = strips_by_sound(scene)
    for at, (part, frame) in enumerate(zip(revision.parts, starts, strict=True)):
        old, speech = revision.before.get(at), part.speech
        line = old.line if old else revision.speakers[at].visemo.lines.add()
        name, line.name = line.name, f"{at + 1} {part.written.speaker}"
        line.part = Record(at, part.written, part.source, *files).dumps()
        if not old:
            line.frame, line.carries_keys = frame, True
        if revision.is_kept(at):
            line.data, sound = stored_line.dumps(speech), line.sound
            _follow_file(line, parts[at])
            for strip in (e for e in strips.get(sound, ()) if e.name.partition(".")[0] == name):
                strip.name = line.name
        else:
            # People who speak at once in a mix share one strip.
            if not (part.is_cut and part.written.is_dual and sound and sound.get(CUT)):
                cut = None if part.offset is None else (part.offset, part.offset + speech.duration)
                sound = (
                    add_sound(scene, speech.audio, frame, cut, line.name) if speech.audio else None
                )
            _give_take(scene, line, part, old, sound)
            for giver in (each for each in revision.olds if at in each.heirs):
                _inherit(line, giver, giver.heirs[at])
        _follow_script(scene, line, part, old, cast)
        end = max(end, frame + rate * (speech.duration + LEAD_OUT * (not part.is_cut)))
    _remove_the_gone(scene, revision)
    return math.ceil(end - 1e-3) - 1
