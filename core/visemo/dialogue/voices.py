"""Says a speech that nobody has recorded: by espeak-ng, or by Piper, which is an extra."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import VisemoError, unknown_name
from ..files import staged
from ..sound.wav_file import write_wav
from ..speech.aligner import align_script
from ..speech.hearing.languages import Language
from ..speech.hearing.pronunciation import ENGLISH, find_language
from ..speech.hearing.screenplay import unnamed
from ..speech.hearing.script import phrases_of, words_of
from ..speech.line import Speech, silence
from ..speech.origin import digest_of
from ..speech.reader import with_audio
from ..speech.scratch_voice import LEAD_IN, VARIANTS, room_for, speak
from ..speech.speakers import Choice, lines_of
from ..speech.textgrid import Interval
from ..speech.tiers import JOINT
from .cache import Made, cached, key_of

HUB = "rhasspy/piper-voices"
NO_EXTRA = "natural voices need Piper; install Visemo with its extra, visemo[voices]"
BETWEEN_SENTENCES, WORDLESS = 0.2, 1.5  # seconds
VOLUME = 0.7  # of a sentence's peak
# A name such as en_US-john-medium or a file, and perhaps the semitones by which to shift it.
_NATURAL = re.compile(r"((([a-z]{2,3})_[A-Z]{2})-(\w+)-(\w+)|.+\.onnx)(?::([+-]\d))?")


def is_natural(voice: str) -> bool:
    return bool(_NATURAL.fullmatch(voice))


def model_of(voice: str) -> Path | None:
    """The file that a voice names, if it is one."""
    return Path(found[1]) if (found := _NATURAL.fullmatch(voice)) and not found[2] else None


def check_voice(voice: str) -> None:
    if voice not in VARIANTS and not is_natural(voice):
        raise unknown_name("voice", voice, ["woman", "man:2", "en_US-john-medium", "an .onnx file"])
    if (model := model_of(voice)) and not model.is_file():
        raise VisemoError(f"{model}: No such file")


def _fetched(voice: str, path: str) -> str:
    """The network is used only for a file that is not yet here."""
    from huggingface_hub import hf_hub_download

    with suppress(OSError):
        return hf_hub_download(HUB, path, local_files_only=True)
    try:
        return hf_hub_download(HUB, path)
    except Exception:  # noqa: BLE001 (the hub's client passes on those of its libraries)
        cause = f"{HUB} has none of that name, or is out of reach, or online access is off"
        raise VisemoError(f"the voice {voice!r} cannot be fetched: {cause}") from None


@cache
def _piper(name: str) -> Any:
    try:
        from piper import PiperVoice

        files = [name, f"{name}.json"]
        if (found := _NATURAL.fullmatch(name)) and found[2]:
            folder = "/".join(found.group(3, 2, 4, 5))
            files = [_fetched(name, f"{folder}/{name}{end}") for end in (".onnx", ".onnx.json")]
    except ImportError:
        raise VisemoError(NO_EXTRA) from None
    try:
        return PiperVoice.load(*files)
    except Exception:  # noqa: BLE001 (ONNX Runtime raises nothing narrower)
        cause = "is not a voice for Piper with its .onnx.json beside it, or is damaged"
        raise VisemoError(f"{name}: {cause}") from None


def _runs(text: str) -> list[tuple[float, str]]:
    """Seconds of silence, and the words that follow them in one breath."""
    runs = [(LEAD_IN, "")]
    for phrase in phrases_of(text):
        if room := room_for(phrase.directions, is_after=False):
            runs.append((room, ""))
        mark = phrase.mark if phrase.mark in ".,;!?" else "."
        runs[-1] = runs[-1][0], f"{runs[-1][1]} {' '.join(phrase.spelling)}{mark}"
    return [*runs, (room_for(phrase.directions, is_after=True), "")]


def _say_naturally(text: str, voice: str, output: Path) -> str:
    """Write a WAV, and return the voice's language."""
    name, semitones = _NATURAL.split(voice)[1], int(_NATURAL.split(voice)[6] or 0)
    piper, higher = _piper(name), 2 ** (semitones / 12)
    from piper import SynthesisConfig

    # Said more slowly and played faster, it is another person.
    pace = SynthesisConfig(length_scale=piper.config.length_scale * higher, volume=VOLUME)
    rate, pieces = round(piper.config.sample_rate * higher), []
    for pause, words in _runs(text):
        pieces.append(np.zeros(round(pause * rate)))
        for sentence in piper.synthesize(words, pace) if words else ():
            pieces += [sentence.audio_float_array, np.zeros(round(BETWEEN_SENTENCES * rate))]
    write_wav(output, np.concatenate(pieces), rate)
    return find_language(piper.config.espeak_voice)


def _said(text: str, voice: str, language: str, sound: Path) -> tuple[Speech, str]:
    with staged(sound) as draft:
        if not words_of(text):  # a look, or a laugh
            write_wav(draft, np.zeros(round(WORDLESS * 8000)), 8000)
            asked = JOINT.join(re.findall(r"[(\[]([^)\]]+)", text))
            rows = (Interval(WORDLESS - LEAD_IN, WORDLESS, asked),) * bool(asked)
            return replace(silence(sound, WORDLESS), directions=rows), language
        if is_natural(voice):
            language = _say_naturally(text, voice, draft)
            grid = align_script(draft, text, Language(language, is_named=True), force=True)
        else:
            grid = speak(text, language, voice, draft)
    # espeak-ng's timings are exact, and the ear adds nothing to them.
    speech = with_audio(lines_of(sound, grid, Choice())[0], sound, listen=is_natural(voice))
    return replace(speech, doubts=()), language


def voiced(text: str, voice: str, language: str) -> Made:
    check_voice(voice)
    language = "" if is_natural(voice) else find_language(language or ENGLISH)
    files = (model, Path(f"{model}.json")) if (model := model_of(voice)) else ()
    key = key_of(text := unnamed(text), voice, *map(digest_of, files), language)
    return cached(key, None, partial(_said, text, voice, language))
