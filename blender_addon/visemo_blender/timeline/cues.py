"""Where a scene's lines play, and what of them is heard."""

import math
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import NamedTuple

from bpy.types import Scene, Sound

from visemo import Speech, VisemoError
from visemo.acting.keyed_curves import with_level
from visemo.acting.stress import find_emphases
from visemo.acting.timeline import Cue, Spans
from visemo.acting.turns import heard_phrases
from visemo.arrays import Array
from visemo.capture import stored_take
from visemo.errors import warn
from visemo.speech import line_edits, stored_line
from visemo.speech.turn_tier import spelt_as_in

from ..character.parts import characters
from ..compat import SoundStrip
from ..settings import Character, Line
from .lines import emphasised, follow_sound
from .sound_strips import SCENE_TOKEN, Piece, frame_rate, piece_of, strips_by_sound, token_for

MARGIN = 1  # seconds of animation before and after the lines
CACHED = 4096  # lines


class PlacedLine(NamedTuple):
    """All that a line's performance depends on, read from Blender once."""

    data: str
    take: str
    edits: str
    attitude: str
    emphasis: str
    use_emotions: bool
    speaker: str
    rate: float
    frame: int
    pieces: tuple[Piece, ...]

    @property
    def speech(self) -> Speech:
        return stored_line.loads(self.data)

    def frames_of(self, piece: Piece) -> tuple[float, float]:
        """Return the first and the last frame on which a piece is heard."""
        end = min(piece.end, piece.origin + int(self.speech.duration * self.rate))
        return piece.first, max(end, piece.first)

    @property
    def frames(self) -> range:
        spans = list(map(self.frames_of, self.pieces)) or [(self.frame, self.frame)]
        return range(round(min(a for a, _ in spans)), round(max(b for _, b in spans)) + 1)


def _whole(line: Line) -> tuple[Piece, ...]:
    return (Piece("", line.frame, line.frame, math.inf),)


class Cast:
    """A scene's characters and their lines, each read at most once. It lasts for one pass."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.rate = scene, float(frame_rate(scene))
        self._lines: dict[Character, list[PlacedLine]] = {}
        self._strips: dict[Scene, dict[Sound, list[SoundStrip]]] = {}

    @cached_property
    def characters(self) -> list[Character]:
        return characters(self.scene)

    def _strips_in(self, scene: Scene, sound: Sound | None) -> list[SoundStrip]:
        if scene not in self._strips:
            self._strips[scene] = strips_by_sound(scene)
        return self._strips[scene].get(sound, [])

    def playing_scene(self, line: Line) -> Scene:
        """A line follows its strips in this scene, or else in another that has its character."""
        if not line.sound or self._strips_in(self.scene, line.sound):
            return self.scene
        scenes = line.id_data.users_scene
        return next((each for each in scenes if self._strips_in(each, line.sound)), self.scene)

    def _pieces(self, line: Line) -> tuple[Piece, ...]:
        """A line is silent once its strips are deleted, but whole where they never were."""
        if sound := line.sound:
            scene = self.playing_scene(line)
            if strips := self._strips_in(scene, sound):
                return tuple(piece_of(scene, strip, self.rate) for strip in strips)
            if any(line.heard_in == token_for(each, sound) for each in line.id_data.users_scene):
                return ()
        return _whole(line)

    def placed(self, line: Line) -> PlacedLine:
        pieces = self._pieces(line)
        frame = round(pieces[0].origin) if pieces else line.frame
        own = line.data, line.take, line.edits, line.attitude, line.emphasis, line.use_emotions
        return PlacedLine(*own, line.speaker, self.rate, frame, pieces)

    def lines(self, character: Character) -> list[PlacedLine]:
        if character not in self._lines:
            self._lines[character] = list(map(self.placed, character.visemo.lines))
        return self._lines[character]

    def follow_sounds(self, character: Character) -> None:
        if not self.scene.sequence_editor and self.scene.get(SCENE_TOKEN):
            del self.scene[SCENE_TOKEN]  # a copy of a scene has its token, but not its strips
        for line, placed in zip(character.visemo.lines, self.lines(character), strict=True):
            if self._strips_in(self.scene, line.sound):
                follow_sound(self.scene, line, placed.frame)
            elif line.heard_in and placed.pieces == _whole(line):
                line.heard_in = ""  # or a second append would take its sound's source away

    def partners(self, character: Character) -> list[Character]:
        """List the characters with whom one is in conversation."""
        if not character.visemo.converses:
            return []
        return [each for each in self.characters if each != character and each.visemo.converses]

    def partners_lines(self, character: Character) -> list[PlacedLine]:
        """List what a character's partners say, skipping any partner whose bake failed."""
        working = (each for each in self.partners(character) if not each.visemo.failure)
        return [line for each in working for line in self.lines(each) if not line.take]

    def frames(self, character: Character) -> range:
        """Return the frames to bake, which are the scene's and those of every line."""
        margin, own = round(MARGIN * self.rate), [line.frames for line in self.lines(character)]
        # Exporters shift an action that starts before frame 0, so the margin does not go there.
        starts = (max(each[0] - margin, min(each[0], 0)) for each in own)
        ends = (each[-1] + margin for each in own)
        return range(min([self.scene.frame_start, *starts]), max([self.scene.frame_end, *ends]) + 1)


def placed_line(scene: Scene, line: Line) -> PlacedLine:
    return Cast(scene).placed(line)


@lru_cache(CACHED)
def line_checksum(line: PlacedLine) -> int:
    own = zlib.crc32(line.take.encode(), zlib.crc32(line.data.encode()))
    return zlib.crc32(repr([*line[2:-1], [piece[1:] for piece in line.pieces]]).encode(), own)


def own_turns(speech: Speech, speaker: str) -> list[tuple[float, float]]:
    """List the seconds that a speaker says. A name that the script lacks says nothing."""
    if not (speaker and speech.turns):
        return [(0, speech.duration)]
    name = spelt_as_in([turn.label for turn in speech.turns], speaker)
    return [turn[:2] for turn in speech.turns if turn.label == name]


def _heard(line: PlacedLine, piece: Piece) -> Spans | None:
    """Return the line's seconds that a piece plays and its speaker says, or None for all."""
    speech = line.speech
    first, end = ((frame - piece.origin) / line.rate for frame in (piece.first, piece.end))
    if end > max(speech.duration - 1.5 / line.rate, first):  # a strip's length is rounded
        end = math.inf
    if first <= 0 and end == math.inf and not line.speaker:
        return None
    turns = own_turns(speech, line.speaker)
    spans = ((max(a, first), min(b, end)) for a, b in turns)
    return tuple((a, b) for a, b in spans if b > a)


@lru_cache(CACHED)
def cues_of_line(line: PlacedLine, first_frame: int) -> list[Cue]:
    """Return a cue for each piece of a line that is heard."""
    whole = Cue(
        line.speech,
        attitude=line.attitude.strip(),
        emphases=find_emphases(line.speech, dict(map(with_level, emphasised(line.emphasis)))),
        take=stored_take.loads(line.take) if line.take else None,
        plays_emotion_tier=line.use_emotions,
        edits=line_edits.loads(line.edits),
    )
    cues = (
        whole._replace(start=(piece.origin - first_frame) / line.rate, heard=_heard(line, piece))
        for piece in line.pieces
    )
    return [cue for cue in cues if cue.spans]


def cues_of(lines: Sequence[PlacedLine], first_frame: int) -> list[Cue]:
    return [cue for line in lines for cue in cues_of_line(line, first_frame)]


def _phrase_frames(line: PlacedLine) -> Array:
    """Return the (P, 2) first and last frames of a line's phrases."""
    return heard_phrases(cues_of_line(line, 0)) * line.rate


def spoken_over(scene: Scene, line: Line, among: Sequence[Character]) -> list[Line]:
    """List the lines of some characters that are said while this one is."""
    cast = Cast(scene)
    own, found = _phrase_frames(placed := cast.placed(line)), []
    for other in (each for who in among for each in who.visemo.lines if each != line):
        theirs = cast.placed(other)
        is_near = theirs.frames[0] < placed.frames[-1] and placed.frames[0] < theirs.frames[-1]
        with suppress(VisemoError):  # which its bake reports
            phrases = _phrase_frames(theirs) if is_near else ()
            if any(((own[:, 0] < last) & (first < own[:, 1])).any() for first, last in phrases):
                found.append(other)
    return found


def warn_of_overlap(scene: Scene, line: Line) -> None:
    with suppress(VisemoError):
        if others := spoken_over(scene, line, [line.id_data]):
            warn(f"{line.name} is said over {others[0].name}; New Take would replace that line")


def last_frame(scene: Scene, line: Line) -> int:
    return placed_line(scene, line).frames[-1]
