"""Aligns recordings in a process of its own, which needs only Blender and our wheels.

Its last argument is a JSON file of orders. It answers as the command's hidden parts do.
"""

import json
import os
import shutil
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from visemo import VisemoError
from visemo.dialogue.reading import Order, read_dialogue
from visemo.dialogue.voices import is_natural, voiced
from visemo.errors import warn
from visemo.sound.decoding import NoDecoderError
from visemo.speech import stored_line
from visemo.speech.aligner import place_words
from visemo.speech.heard_lips import listen_to
from visemo.speech.hearing.languages import Language
from visemo.speech.hearing.pronunciation import ENGLISH, read_script
from visemo.speech.hearing.script import without_names
from visemo.speech.line import silence
from visemo.speech.reader import line_from, timings_from
from visemo.speech.scratch_voice import speak
from visemo.speech.speakers import Choice, lines_of
from visemo.speech.spelling import with_spelling
from visemo.speech.textgrid import Interval
from visemo.speech.timings import is_timed


class AlignOrder(NamedTuple):
    audio: str
    text: str  # the words, or their file. Without any, the phones are guessed
    is_file: bool
    language: str  # empty to guess
    is_unasked: bool  # the words were only found beside it, so they may be wrong
    voice: str = ""  # with one, the words are spoken into `audio`
    retypes: Sequence[Sequence[float]] = ()  # the room between two words, and the word in it
    may_differ: bool = False  # the language is only the one that was last used
    force: bool = False
    only_listens: bool = False

    @property
    def script(self) -> Path | None:
        return Path(self.text) if self.is_file else None


class AlignResult(NamedTuple):
    data: str  # a stored line
    language: str  # empty if no words were aligned


def _script(order: AlignOrder) -> str:
    if not order.script:
        return order.text
    with warnings.catch_warnings(action="ignore"):  # aligning gives them
        return (
            "" if is_timed(order.script) else read_script(order.script, order.language or ENGLISH)
        )


def _aligned(order: AlignOrder) -> AlignResult:
    audio, text = Path(order.audio), order.script or order.text
    if order.only_listens:
        return AlignResult(
            stored_line.dumps(replace(silence(audio, 0), heard=listen_to(audio))), ""
        )
    if order.retypes:
        room, old = (Interval(start, end, "") for start, end in order.retypes)
        sound = audio if order.audio else None
        grid = place_words(sound, order.text, order.language or ENGLISH, room, old)
        return AlignResult(stored_line.dumps(lines_of(audio, grid, Choice())[0]), order.language)
    if is_natural(order.voice):
        made = voiced(script := _script(order), order.voice, "")
        shutil.copyfile(made.speech.path, audio)
        return AlignResult(stored_line.dumps(with_spelling(made.speech, script)), "")
    if order.voice:
        grid, language = speak(text, order.language or ENGLISH, order.voice, audio), order.language
    else:
        first = Language(order.language, is_named=bool(order.language) and not order.may_differ)
        grid = timings_from(audio, text or None, first, order.force)
        language = grid.language or ""
    speech = with_spelling(line_from(grid, audio), without_names(_script(order)))
    return AlignResult(stored_line.dumps(speech), language)


def answer_to(order: AlignOrder) -> AlignResult:
    try:
        return _aligned(order)
    except VisemoError as error:
        if not order.is_unasked or isinstance(error, NoDecoderError):
            raise
        guessed = _aligned(order._replace(text="", is_file=False))
        warn(f"{Path(order.text).name} was not used, so the phones were guessed. {error}")
        return guessed


def _show_progress(step: str, share: float) -> None:
    print(f"{step}: {share:.0%}", file=sys.stderr, flush=True)


def _answers(job: dict[str, Any]) -> list[Any]:
    if "dialogue" in job:
        return [part.as_json() for part in read_dialogue(Order(*job["dialogue"]), _show_progress)]
    return [answer_to(AlignOrder(*each)) for each in job["orders"]]


def main(path: str) -> int:
    warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
    job = json.loads(Path(path).read_text(encoding="utf-8"))
    if job["needs_blender"]:
        with suppress(ImportError):
            import bpy  # noqa: F401  its decoder comes with it
    try:
        print(json.dumps({"answer": _answers(job)}))
    except VisemoError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    status = main(sys.argv[-1])
    sys.stdout.flush()
    os._exit(status)  # a process that has loaded Blender can hang as it ends
