"""Where a character's lines play, and what of them is heard."""

import math
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from visemo import Speech
from visemo.acting.keyed_curves import with_level
from visemo.acting.stress import find_emphases
from visemo.acting.timeline import Cue, Spans
from visemo.capture import stored_take
from visemo.speech import line_edits, stored_line

from ..character.parts import characters
from .lines import SCENE_TOKEN, emphasised, frame_rate
from .sound_strips import Piece, piece_of, strips_by_sound

MARGIN = 1  # seconds of animation before and after the lines


class Placed(NamedTuple):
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
        """The first that is heard, and the last."""
        return piece.first, max(
            min(piece.end, piece.origin + int(self.speech.duration * self.rate)), piece.first
        )

    @property
    def frames(self) -> range:
        spans = list(map(self.frames_of, self.pieces)) or [(self.frame, self.frame)]
        return range(round(min(a for a, _ in spans)), round(max(b for _, b in spans)) + 1)


def placed_lines(scene: Any, character: Any) -> list[Placed]:
    """A line plays whole where its strips never were, as after appending, and not once deleted."""
    by_sound, rate, token = strips_by_sound(scene), float(frame_rate(scene)), scene.get(SCENE_TOKEN)
    placed = []
    for line in character.visemo.lines:
        pieces = tuple(piece_of(scene, strip, rate) for strip in by_sound.get(line.sound, ()))
        if not (pieces or (line.sound and line.heard_in == token)):
            pieces = (Piece("", line.frame, line.frame, math.inf),)
        own = line.data, line.take, line.edits, line.attitude, line.emphasis, line.use_emotions
        placed.append(Placed(*own, line.speaker, rate, line.frame, pieces))
    return placed


def placed_line(scene: Any, line: Any) -> Placed:
    return placed_lines(scene, line.id_data)[list(line.id_data.visemo.lines).index(line)]


def partners_of(scene: Any, character: Any) -> list[Any]:
    """Those with whom it is in conversation."""
    everyone = characters(scene) if character.visemo.converses else []
    return [each for each in everyone if each != character and each.visemo.converses]


def partners_lines(scene: Any, character: Any) -> list[Placed]:
    """But for those that cannot be read, which fail on their own character."""
    working = (each for each in partners_of(scene, character) if not each.visemo.failure)
    return [line for each in working for line in placed_lines(scene, each) if not line.take]


@lru_cache(1024)
def checksum_of(line: Placed) -> int:
    own = zlib.crc32(line.take.encode(), zlib.crc32(line.data.encode()))
    return zlib.crc32(repr([*line[2:-1], [piece[1:] for piece in line.pieces]]).encode(), own)


def _heard(line: Placed, piece: Piece) -> Spans | None:
    """The line's seconds that a piece plays and that are its speaker's, unless that is all."""
    speech = line.speech
    first, end = ((frame - piece.origin) / line.rate for frame in (piece.first, piece.end))
    end = (
        math.inf if end > max(speech.duration - 1.5 / line.rate, first) else end
    )  # a strip is rounded
    if first <= 0 and end == math.inf and not line.speaker:
        return None
    turns = [turn[:2] for turn in speech.turns if turn.label == line.speaker]
    spans = ((max(a, first), min(b, end)) for a, b in turns or [(0, speech.duration)])
    return tuple((a, b) for a, b in spans if b > a)


@lru_cache(1024)
def cues_of_line(line: Placed, first_frame: int) -> list[Cue]:
    """One for each piece that is heard."""
    whole = Cue(
        line.speech,
        attitude=line.attitude.strip(),
        emphases=find_emphases(line.speech, dict(map(with_level, emphasised(line)))),
        take=stored_take.loads(line.take) if line.take else None,
        plays_emotion_tier=line.use_emotions,
        edits=line_edits.loads(line.edits),
    )
    cues = (
        whole._replace(start=(piece.origin - first_frame) / line.rate, heard=_heard(line, piece))
        for piece in line.pieces
    )
    return [cue for cue in cues if cue.spans]


def cues_of(lines: Sequence[Placed], first_frame: int) -> list[Cue]:
    return [cue for line in lines for cue in cues_of_line(line, first_frame)]


def frames_for(scene: Any, lines: Sequence[Placed]) -> range:
    """The scene's, and those of every line."""
    margin, own = round(MARGIN * frame_rate(scene)), [line.frames for line in lines]
    # Exporters shift an action that starts before frame 0, so the margin does not go there.
    first = min([scene.frame_start, *(max(each[0] - margin, min(each[0], 0)) for each in own)])
    return range(first, max([scene.frame_end, *(each[-1] + margin for each in own)]) + 1)


def baked_frames(scene: Any, character: Any) -> range:
    return frames_for(scene, placed_lines(scene, character))


def last_frame(scene: Any, line: Any) -> int:
    return placed_line(scene, line).frames[-1]
