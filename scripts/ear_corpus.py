"""Gathers the voices, music and noises that the ear is fitted to, and labels the voices."""

import gzip
import re
import subprocess
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kokoro_voice
import visemo
from visemo.arrays import Array
from visemo.performance.curves import stacked
from visemo.performance.parameters import FAPS
from visemo.performance.visemes import inventory
from visemo.sound.audio import resampled
from visemo.sound.ear import PHONES
from visemo.sound.encoder import RATE
from visemo.sound.wav_file import write_wav
from visemo.speech.hearing.pronunciation import find_language, sounds_in
from visemo.speech.reader import line_from, named_language, timings_from
from visemo.speech.scratch_voice import VOICES, speak

HERTZ = 16000
ANY_VOICE, UNKNOWN = -1, -2  # the labels of frames whose phone is not known
PROMPTS = {"en": "en_US", "es": "es_MX", "fr": "fr_CA", "it": "it_IT", "ru": "ru_RU"}
PACKAGES = (
    *(f"asterisk-core-sounds-{code}{form}" for code in PROMPTS for form in ("", "-g722")),
    *("fillets-ng-data", "fillets-ng-data-cs", "fillets-ng-data-nl", "klettres-data"),
    *("asterisk-moh-opsound-g722", "extremetuxracer-data", "singularity-music", "hedgewars-data"),
    *("wesnoth-1.16-music", "supertux-data", "warzone2100-music", "freedroidrpg-data"),
)
MUSIC = (
    *("asterisk/moh", "games/fillets-ng/music", "games/etr/music", "games/singularity"),
    *("games/hedgewars/Data/Music", "games/wesnoth", "games/supertux2/music"),
    *("games/warzone2100", "freedroidrpg/data/sound/music"),
)
KOKORO_VOICES = (
    "af_alloy af_aoede af_bella af_jessica af_kore af_nicole af_nova af_river af_sarah af_sky "
    "am_adam am_echo am_eric am_fenrir am_liam am_onyx am_puck am_santa bf_alice bf_emma "
    "bf_isabella bf_lily bm_daniel bm_fable bm_george bm_lewis"
)
WORST_MISFIT = 0.15  # of a line's time that is in doubt


class Clip(NamedTuple):
    samples: Array  # at HERTZ
    phones: Array  # (T,) numbers in PHONES, RATE a second
    ruled: Array  # (T, 2) the gap and width that our rules give, in millimetres; or NaN
    filmed: Array  # (T, 2) the same from a film


def unpacked(folder: Path) -> Path:
    """Debian's packages of games and telephone prompts, whose recordings are free."""
    if not (root := folder / "deb/usr/share").exists():
        with tempfile.TemporaryDirectory() as scratch:
            subprocess.run(["apt-get", "download", *PACKAGES], cwd=scratch, check=True)
            for package in Path(scratch).iterdir():
                subprocess.run(["dpkg", "-x", package, folder / "deb"], check=True)
    return root


def decoded(path: Path) -> Array:
    return resampled(path, HERTZ, 3600)


def lips_of(speech: visemo.Speech) -> Array:
    performance = visemo.perform(replace(speech, heard=None), fps=RATE)
    faps, known = stacked(performance.faps, FAPS, performance.frames), inventory()
    travel = faps * known.is_mouth_fap @ np.linalg.pinv(known.faps_per_millimetre)
    return travel[:, [list(known.articulators).index(part) for part in ("gap", "width")]]


def clip_of(speech: visemo.Speech, samples: Array) -> Clip:
    ruled = lips_of(speech)[: len(samples) * RATE // HERTZ]
    phones = np.zeros(len(ruled), int)
    for phone in speech.phones:
        if sounds := sounds_in(phone.ipa, ""):
            phones[round(phone.start * RATE) : round(phone.end * RATE)] = PHONES.index(
                sounds[0].heard_as
            )
    return Clip(samples[: len(ruled) * HERTZ // RATE], phones, ruled, ruled * np.nan)


def aligned(samples: Array, text: str, language: str) -> visemo.Speech | None:
    """None if its words are in much doubt."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        write_wav(sound := Path(scratch, "line.wav"), samples, HERTZ)
        try:
            speech = line_from(timings_from(sound, text, named_language(language)), sound)
        except visemo.VisemoError:
            return None
    doubted = sum(each.end - each.start for each in speech.doubts)
    return speech if doubted < WORST_MISFIT * speech.duration else None


def _recorded(lines: Iterable[tuple[Path, str]], language: str, count: int) -> Iterator[Clip]:
    usable = [(path, text) for path, text in lines if path.exists() and 15 < len(text) < 140]
    for at in np.random.default_rng(0).permutation(len(usable))[:count]:
        path, text = usable[at]
        if speech := aligned(samples := decoded(path), text, language):
            yield clip_of(speech, samples)


def prompts(root: Path) -> Iterator[Clip]:
    for code, region in PROMPTS.items():
        listed = root / f"doc/asterisk-core-sounds-{code}/core-sounds-{code}.txt.gz"
        lines = re.findall(r"^([\w/-]+): (.*)", gzip.decompress(listed.read_bytes()).decode(), re.M)
        (folder,) = root.glob(f"asterisk/sounds/{region}*")
        own = ((folder / f"{name}.g722", text) for name, text in lines)
        yield from _recorded(own, code, 220 if code == "en" else 110)


def dialogue(root: Path, code: str) -> Iterator[tuple[Path, str]]:
    """Each line of Fish Fillets, and where its recording would be."""
    for script in sorted(root.glob(f"games/fillets-ng/script/*/dialogs_{code}.lua")):
        pattern = r'dialogId\("([^"]+)", "[^"]*", "([^"]*)"\)\s*(?:dialogStr\("([^"]*)")?'
        for name, english, text in re.findall(pattern, script.read_text(encoding="utf-8")):
            folder = root / "games/fillets-ng/sound" / script.parent.name / code
            yield folder / f"{name}.ogg", text or english


def _sentences(root: Path, code: str, count: int) -> list[str]:
    texts = [text for _, text in dialogue(root, code) if 8 < len(text) < 90]
    return [texts[at] for at in np.random.default_rng(1).permutation(len(texts))[:count]]


def acted(root: Path) -> Iterator[Clip]:
    yield from _recorded(dialogue(root, "cs"), "cs", 550)
    yield from _recorded(dialogue(root, "nl"), "nl", 250)


def natural_voices(root: Path) -> Iterator[Clip]:
    for voice, text in zip(cycle(KOKORO_VOICES.split()), _sentences(root, "en", 390)):
        said = kokoro_voice.speak(kokoro_voice.spelt(text, "en-us"), voice, 1.1)
        with tempfile.TemporaryDirectory() as scratch:
            write_wav(sound := Path(scratch, "line.wav"), said, kokoro_voice.RATE)
            samples = decoded(sound)
        if speech := aligned(samples, text, "en"):
            yield clip_of(speech, samples)


def scratch_voices(root: Path) -> Iterator[Clip]:
    with tempfile.TemporaryDirectory() as scratch:
        sound = Path(scratch, "line.wav")
        for code in ("en", "es", "fr", "de", "it", "ru", "pl", "sv"):
            for voice, text in zip(cycle(VOICES), _sentences(root, code, 50)):
                try:
                    grid = speak(text, find_language(code), voice, sound)
                except visemo.VisemoError:  # a line that was never translated
                    continue
                yield clip_of(line_from(grid, sound), decoded(sound))


def wordless(paths: Iterable[Path]) -> Iterator[Clip]:
    """Voices whose phones are not known."""
    for path in paths:
        samples = decoded(path)
        blocks = samples[: len(samples) // (size := HERTZ // RATE) * size].reshape(-1, size)
        levels = blocks.std(1) / (blocks.std(1).max(initial=0) + 1e-9)
        phones = np.select([levels > 0.15, levels > 0.01], [ANY_VOICE, UNKNOWN], 0)
        yield Clip(blocks.ravel(), phones, *np.full((2, len(blocks), 2), np.nan))


def labelled(folder: Path) -> Iterator[Clip]:
    """Recordings that have their phones beside them."""
    for path in sorted(folder.glob("*.lab")):
        speech = visemo.read_speech(path)
        assert speech.audio
        yield clip_of(speech, decoded(speech.audio))


def syllables(root: Path) -> Iterator[Clip]:
    return wordless(sorted(root.glob("klettres/[!cn]*/*/*.ogg"))[::4])


def music(root: Path) -> Iterator[Array]:
    for path in sorted(path for folder in MUSIC for path in (root / folder).rglob("*.*")):
        if path.suffix in (".ogg", ".opus", ".g722"):
            with suppress(visemo.VisemoError):  # FFmpeg cannot read a few
                yield decoded(path)[: 150 * HERTZ].astype(np.float16)


def noises(root: Path) -> Iterator[Array]:
    is_voice = re.compile("hell|yoohoo|hog|countdown|custom|kiss|homerun|denied|extratime", re.I)
    folders = "games/hedgewars/Data/Sounds", "games/etr/sounds"
    for path in sorted(path for folder in folders for path in (root / folder).glob("*.*")):
        if path.suffix in (".ogg", ".wav") and not is_voice.search(path.name):
            yield decoded(path)
