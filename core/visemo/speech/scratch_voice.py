"""Speaks a typed line with espeak-ng, to stand in until it is recorded."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from ..errors import VisemoError
from ..files import SOUNDS, read_bytes
from ..sound.wav_file import write_wav
from .directions import AFTER, actions_in
from .hearing import espeak
from .hearing.pronunciation import (
    Sound,
    find_language,
    language_of_writing,
    owners_of,
    pronounce_each,
    read_script,
    readable,
    sounds_in,
    spoken_phrases,
)
from .hearing.script import words_of
from .textgrid import Interval, TextGrid, Tier
from .tiers import JOINT, script_tiers
from .timings import TIMED_WORDS

# espeak-ng's variants. `man` is the first of the men's, `man:2` the second, and so on.
VOICES = {
    "woman": ("+f3", "+Annie", "+f4", "+linda", "+f1", "+steph", "+f2", "+belinda"),
    "man": ("", "+m3", "+m7", "+m2", "+m4", "+m1", "+m6", "+m8"),
}
VARIANTS = {
    kind + f":{number}" * (number > 1): variant
    for kind, variants in VOICES.items()
    for number, variant in enumerate(variants, 1)
}
WORDS_A_MINUTE = 155
LEAD_IN, BREATH, FULL_STOP = 0.25, 0.2, 0.45  # seconds of silence
STOPS = ("P", "T", "K", "CH")  # as they are heard: those that begin in silence
CLOSURE, SHORTEST = 0.045, 0.04  # seconds
ACTION, BEAT = 1.1, 0.6  # seconds of silence: for a laugh or the like, and for a (beat)
MAX_WORDS = 2000
MARK = b"Visemo scratch voice"  # in the WAV


def _sound_starts(spoken: espeak.Spoken, language: str) -> tuple[list[Sound], list[float]]:
    """The sounds, their starts, and the last one's end."""
    named = [(start, name) for start, name in spoken.starts if name]
    end = spoken.starts[-1][0] if named else 0
    names, starts = "", list[float]()
    for (start, name), (stop, _) in pairwise([*named, (end, "")]):
        # A respelling may join or split phonemes, so each has the sounds that it adds.
        names += f"_{name}"
        added = len(sounds_in(names, language)) - len(starts)
        starts += np.linspace(start, stop, max(added, 0), endpoint=False).tolist()
    sounds = sounds_in(names, language)
    return sounds, [*starts[: len(sounds)], end]


def _timed_sounds(spoken: espeak.Spoken, language: str) -> tuple[list[Sound], list[float]]:
    """espeak-ng times a stop by its burst, and a vowel's last glide by its end."""
    sounds, edges = _sound_starts(spoken, language)
    for at, sound in enumerate(sounds):
        early = CLOSURE if sound.heard_as in STOPS else 0
        wanted = min(edges[at] - early, edges[at + 1] - SHORTEST)
        edges[at] = max(wanted, (edges[at - 1] + edges[at]) / 2) if at else wanted
    return sounds, edges


def is_scratch(sound: Path) -> bool:
    return sound.is_file() and sound.stat().st_size < 1 << 26 and read_bytes(sound).endswith(MARK)


def room_for(directions: Sequence[str], is_after: bool) -> float:
    """Seconds of silence that a phrase's directions want, before it or after it."""
    own = (each for each in directions if each.startswith(AFTER) == is_after)
    has_beat = any(re.search(r"(?i)\b(beat|pauses?|silence)\b", each) for each in own)
    return ACTION * len(actions_in(directions, is_after)) + BEAT * has_beat


def speak(
    text: str | Path, language: str, voice: str, output: Path, cast: Mapping[str, str] = {}
) -> TextGrid:
    """Write a WAV, and return its words and phones. A `cast` gives speakers their own voices."""
    language = find_language(language)
    if isinstance(text, Path) and text.suffix.lower() in (*TIMED_WORDS, *SOUNDS):
        raise VisemoError(f"{text}: is not a script in plain text")
    text = read_script(text, language) if isinstance(text, Path) else text
    if not 0 < len(said := words_of(text)) <= MAX_WORDS:
        raise VisemoError(f"a scratch line has from 1 to {MAX_WORDS} words, not {len(said)}")
    if (written := language_of_writing(" ".join(said), language)) != language:
        raise VisemoError(f"the words are not written in {language}; choose {written}")
    pieces, words, phones, turns, directions = [], [], [], [], []
    now, pause = 0.0, LEAD_IN
    for phrase in spoken_phrases(text, language):
        mark = phrase.mark if phrase.mark in ".,;:!?" else "."
        line = readable(phrase.spelling, language) + mark
        variant = VARIANTS[cast.get(phrase.speaker, voice)]
        spoken = espeak.synthesise(line, language, variant, WORDS_A_MINUTE)
        room_before = room_for(phrase.directions, is_after=False)
        silence = np.zeros(round((pause + room_before) * spoken.rate))
        samples = np.frombuffer(spoken.samples, "<i2")
        now += len(silence) / spoken.rate
        sounds, edges = _timed_sounds(spoken, language)
        own = [
            Interval(now + start, now + end, sound.ipa)
            for sound, (start, end) in zip(sounds, pairwise(edges), strict=True)
        ]
        apart = pronounce_each([[word] for word in phrase.spelling], language)
        owners = owners_of(sounds, apart)
        for owner, group in groupby(zip(owners, own, strict=True), lambda pair: pair[0]):
            rows = [row for _, row in group]
            words.append(Interval(rows[0].start, rows[-1].end, phrase.words[owner]))
        turns += [row._replace(label=phrase.speaker) for row in own]
        if phrase.directions:
            directions += [row._replace(label=JOINT.join(phrase.directions)) for row in own[:1]]
        pieces += [silence, samples / (1 << 15)]
        phones += own
        now, pause = now + len(samples) / spoken.rate, FULL_STOP if mark in ".!?" else BREATH
        pause += (closing := room_for(phrase.directions, is_after=True))
    if not phones:
        raise VisemoError(f"espeak-ng cannot pronounce the words as {language}")
    lead_out = np.zeros(round((LEAD_IN + closing) * spoken.rate))
    write_wav(output, np.concatenate([*pieces, lead_out]), spoken.rate, MARK)
    tiers = [Tier("words", words), Tier("phones", phones), *script_tiers(turns, directions)]
    return TextGrid(now + LEAD_IN + closing, tiers, "ipa")
