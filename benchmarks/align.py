"""Aligns recordings with their words, and scores the lips from audio alone."""

import os
import shutil
import subprocess
import sys
import tempfile
import warnings
import wave
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

import visemo
from measure import VISEMO, run, shared
from visemo.files import find_beside
from visemo.speech.hearing.script import words_of
from visemo.speech.hearing.transcriber import write_down
from visemo.speech.reader import read_lines

TOLERANCE = 0.0501  # seconds
LONG_TAKES = 600, 3500
# The words of recordings that have no word tier.
SCRIPTS = {
    "de_emodb_anger_conv": "Der Lappen liegt auf dem Eisschrank",
    "de_emodb_disgust_conv": "Die wird auf dem Platz sein, wo wir sie immer hinlegen",
    "ja_julius": "きょうわいいてんきだ",
    "ptbr_falabrasil_0001_conv": "Pesquisa é uma coisa que muda a toda hora",
    "ptbr_falabrasil_0053_conv": "Os médicos ainda não sabem quanto tempo ele deverá ficar "
    "no hospital",
}


def near_edges(reference: list[tuple[float, float, str]], found: visemo.Speech) -> list[bool]:
    """For the start and end of each word. One that was not heard misses both."""
    heard, near = list(found.words), []
    for start, end, label in reference:
        said = words_of(label)
        if said and [word.label for word in heard[: len(said)]] == said:
            own, heard = heard[: len(said)], heard[len(said) :]
            near += [abs(own[0].start - start) <= TOLERANCE, abs(own[-1].end - end) <= TOLERANCE]
        elif said:
            near += [False, False]
    return near


def pairs(output: Path) -> None:
    scores: dict[str, list[bool]] = defaultdict(list)
    for path in sorted(shared("data/speech/pairs").glob("*.TextGrid")):
        lines, language = read_lines(path), path.stem.split("_")[0].replace("ptbr", "pt-br")
        words = sorted(word for line in lines for word in line.words)
        text = SCRIPTS.get(path.stem) or " ".join(word.label for word in words)
        if not text or language == "xx":
            continue
        visemo.align(find_beside(path) or path, output, text, language=language)
        found = visemo.read_speech(output)
        starts = np.array([phone.start for phone in found.phones if phone.ipa])
        spoken = (phone for line in lines for phone in line.phones if phone.ipa)
        near = [np.abs(starts - phone.start).min() <= TOLERANCE for phone in spoken]
        scores[f"{language} phones"] += near
        scores["phones in all but Portuguese"] += near if language != "pt-br" else []
        scores["English words"] += near_edges(list(words), found) if language == "en" else []
    for name, near in scores.items():
        print(f"Within 50 ms, {name}: {np.mean(near):.1%} of {len(near)}", flush=True)


def long_take(seconds: int, folder: Path) -> None:
    line = visemo.read_speech(shared("data/speech/pairs/en_arpa_mfa_libritts.TextGrid"))
    count, audio, text = int(seconds / line.duration), folder / "long.wav", folder / "words.txt"
    with wave.open(str(line.audio)) as short, wave.open(str(audio), "wb") as long:
        long.setparams(short.getparams())
        long.writeframes(short.readframes(short.getnframes()) * count)
    shifts = np.arange(count) * line.duration
    words = [(start + by, end + by, label) for by in shifts for start, end, label in line.words]
    text.write_text(" ".join(label for _, _, label in words), encoding="utf-8")
    cost = run(VISEMO, "align", audio, "--text", text, "-o", folder / "out.TextGrid")
    near = np.mean(near_edges(words, visemo.read_speech(folder / "out.TextGrid")))
    speed = f"{count * line.duration / cost.seconds:.0f} times real time"
    print(f"{seconds} s: {near:.0%} of word edges, {speed}, {cost.megabytes:.0f} MB", flush=True)


def with_whisper(audio: Path) -> visemo.Speech:
    """Its words go uncorrected. Where they do not fit, the phones are guessed."""
    model, grid = os.environ.get("VISEMO_WHISPER"), audio.with_suffix(".TextGrid")
    if not model:
        sys.exit("Skipped: VISEMO_WHISPER names no model")
    try:
        visemo.align(audio, grid, write_down(audio, model, "en", lambda *_: None).words)
    except visemo.VisemoError as error:
        if not str(error).startswith(str(audio)):
            sys.exit(f"Skipped: {error}")
        print(error)
        return visemo.read_speech(audio)
    return visemo.read_speech(grid, audio=audio)


def from_audio_alone(folder: Path, hear: Callable[[Path], visemo.Speech]) -> None:
    """On the third of the clips that was kept out of the fit."""
    clips = sorted(shared("data/footage/grid").glob("*.TextGrid"))
    (references := folder / "references").mkdir(exist_ok=True)
    for clip in clips[::3]:
        for suffix in (".TextGrid", ".lips.csv"):
            shutil.copy(clip.with_suffix(suffix), references)
        speech = hear(Path(shutil.copy(clip.with_suffix(".mpg"), folder)))
        visemo.export(visemo.perform(speech, fps=25), folder / f"{clip.stem}.csv")
    subprocess.run([sys.executable, shared("tools/lipscore.py"), references, folder], check=True)


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        pairs(Path(name, "out.TextGrid"))
        from_audio_alone(Path(name), visemo.read_speech)
        for seconds in LONG_TAKES:
            long_take(seconds, Path(name))
        print("With Whisper:", flush=True)
        from_audio_alone(Path(name), with_whisper)


if __name__ == "__main__":
    main()
