"""Aligns recordings in a process of its own, which needs only Blender and our wheels.

Its last argument is a JSON file of orders. It answers as the command's hidden parts do.
"""

import json
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from visemo import VisemoError
from visemo.errors import warn
from visemo.sound.audio import NoDecoderError
from visemo.speech import stored_line
from visemo.speech.aligner import place_words
from visemo.speech.hearing.languages import in_any_language
from visemo.speech.hearing.pronunciation import ENGLISH
from visemo.speech.reader import first_language, line_from, timings_from
from visemo.speech.scratch_voice import speak
from visemo.speech.speakers import Choice, lines_of
from visemo.speech.textgrid import Interval


class AlignOrder(NamedTuple):
    audio: str
    text: str  # the words, or their file. Without any, the phones are guessed
    is_file: bool
    language: str  # empty to guess
    is_unasked: bool  # the words were only found beside it, so they and the language may be wrong
    voice: str = ""  # with one, the words are spoken into `audio`
    retypes: Sequence[Sequence[float]] = ()  # the room between two words, and the word in it


class AlignResult(NamedTuple):
    data: str  # a stored line
    language: str  # empty if no words were aligned


def _aligned(order: AlignOrder) -> AlignResult:
    audio, text = Path(order.audio), Path(order.text) if order.is_file else order.text
    align, language = partial(timings_from, audio, text), order.language
    if order.retypes:
        room, old = (Interval(start, end, "") for start, end in order.retypes)
        sound = audio if order.audio else None
        grid = place_words(sound, order.text, language or ENGLISH, room, old)
        return AlignResult(stored_line.dumps(lines_of(audio, grid, Choice())[0]), language)
    if order.voice:
        grid = speak(text, language or ENGLISH, order.voice, audio)
    elif not text:
        grid, language = timings_from(audio, None), ""
    elif language and not order.is_unasked:
        grid = align(language)
    else:
        grid, language = in_any_language(align, language or first_language(text))
    return AlignResult(stored_line.dumps(line_from(grid, audio)), language)


def answer_to(order: AlignOrder) -> AlignResult:
    try:
        return _aligned(order)
    except VisemoError as error:
        if not order.is_unasked or isinstance(error, NoDecoderError):
            raise
        guessed = _aligned(order._replace(text="", is_file=False))
        warn(f"{Path(order.text).name} was not used, so the phones were guessed. {error}")
        return guessed


def main(path: str) -> int:
    warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
    job = json.loads(Path(path).read_text(encoding="utf-8"))
    if job["needs_blender"]:
        with suppress(ImportError):
            import bpy  # noqa: F401  its decoder comes with it
    try:
        print(json.dumps({"answer": [answer_to(AlignOrder(*each)) for each in job["orders"]]}))
    except VisemoError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    status = main(sys.argv[-1])
    sys.stdout.flush()
    os._exit(status)  # a process that has loaded Blender can hang as it ends
