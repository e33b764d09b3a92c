"""Speaks the examples with Kokoro, and aligns their TextGrids."""

import tempfile
import wave
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

import visemo
from kokoro_voice import RATE, speak, spelt
from visemo.arrays import Array
from visemo.speech.praatio_grids import write_textgrid
from visemo.speech.textgrid import Interval, TextGrid, Tier

EXAMPLES = Path(__file__).parent.parent / "examples"
ROOM_TONE, AUDIBLE, PEAK = 0.0003, 0.01, 0.8  # of full scale
MARGIN = 0.12  # seconds kept to either side of what is audible
REST = 0.15  # seconds more, at either end of a recording


class Voice(NamedTuple):
    kokoro: str
    language: str
    speaker: str = ""


class Turn(NamedTuple):
    voice: Voice
    text: str
    emotion: str = ""
    pause: float = 0.1  # seconds before it
    speed: float = 0.92


ENGLISH, PORTUGUESE = Voice("af_heart", "en-us"), Voice("pf_dora", "pt-br")
ANA, BEN = Voice("af_heart", "en-us", "Ana"), Voice("am_michael", "en-us", "Ben")
# The emotions are model-labelled.
SCRIPTS = {
    "hello": [Turn(ENGLISH, "Hello! Give me a line, and watch me perform.")],
    "ola": [Turn(PORTUGUESE, "Olá! Que bom ver você por aqui.", speed=0.85)],
    "moods": [
        Turn(ENGLISH, "You baked me a cake?", "surprise 0.9"),
        Turn(ENGLISH, "I love it!", "joy"),
        Turn(ENGLISH, "But who ate my half?", "anger 0.9"),
        Turn(ENGLISH, "Now I have nothing.", "sad", speed=0.85),
    ],
    "dialogue": [
        Turn(ANA, "Ben, where is my father's piano?", "surprise 0.7"),
        Turn(BEN, "Promise you won't be mad. I moved it.", "fear 0.6", pause=0.5),
        Turn(ANA, "You sold it! That was all I had left of him!", "anger 0.9", speed=1),
        Turn(BEN, "No! I had it repaired. Look behind you. Happy birthday.", "joy 0.6", pause=0.6),
        Turn(ANA, "Oh, Ben. You wonderful, impossible man.", "joy", pause=0.8),
    ],
}


def silence(seconds: float) -> Array:
    return np.zeros(round(seconds * RATE))


def spoken(turn: Turn) -> Array:
    samples = speak(spelt(turn.text, turn.voice.language), turn.voice.kokoro, turn.speed)
    samples = samples * PEAK / np.abs(samples).max()
    audible, margin = np.flatnonzero(np.abs(samples) > AUDIBLE), round(MARGIN * RATE)
    return samples[max(audible[0] - margin, 0) : audible[-1] + margin]


def write_wav(samples: Array, path: Path) -> None:
    """With a faint hiss, as a real recording is never quite silent."""
    samples = samples + np.random.default_rng(0).normal(0, ROOM_TONE, len(samples))
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes((samples * 32767).astype("<i2").tobytes())


def aligned(turn: Turn, samples: Array) -> visemo.Speech:
    with tempfile.TemporaryDirectory() as folder:
        audio, grid = Path(folder, "turn.wav"), Path(folder, "turn.TextGrid")
        write_wav(samples, audio)
        visemo.align(audio, grid, turn.text, language=turn.voice.language)
        return visemo.read_speech(grid)


def tiers_of(turns: list[Turn], starts: list[float], lines: list[visemo.Speech]) -> list[Tier]:
    """The last of `starts` is the end. An emotion lasts until its speaker's next turn."""
    rows: dict[str, list[Interval]] = defaultdict(list)
    for turn, start, line in zip(turns, starts, lines, strict=False):
        whose = f"{turn.voice.speaker} - " if turn.voice.speaker else ""
        for name, found in ("words", line.words), ("phones", line.phones):
            rows[whose + name] += (
                Interval(start + row.start, start + row.end, row.label)
                for row in found
                if row.label
            )
        if turn.emotion:
            felt = rows[f"{whose}emotion"]
            if felt:
                felt[-1] = felt[-1]._replace(end=start)
            felt.append(Interval(start if felt else 0, starts[-1], turn.emotion))
    return [Tier(name, intervals) for name, intervals in rows.items()]


def make(name: str, turns: list[Turn]) -> None:
    sound, starts, lines = silence(REST), [], []
    for turn in turns:
        samples = np.concatenate([silence(turn.pause), spoken(turn)])
        starts.append(len(sound) / RATE)
        lines.append(aligned(turn, samples))
        sound = np.concatenate([sound, samples])
    sound = np.concatenate([sound, silence(REST)])
    end = len(sound) / RATE
    write_wav(sound, EXAMPLES / f"{name}.wav")
    tiers = tiers_of(turns, [*starts, end], lines)
    write_textgrid(TextGrid(end, tiers), EXAMPLES / f"{name}.TextGrid")


if __name__ == "__main__":
    for name, turns in SCRIPTS.items():
        make(name, turns)
