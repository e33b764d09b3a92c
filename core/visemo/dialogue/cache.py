"""Keeps what was voiced or aligned, so that a revised script costs only its changes."""

import hashlib
import json
import os
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..errors import DAMAGE, VisemoWarning, warn
from ..files import write_json
from ..sound.ear import can_hear
from ..speech import stored_line
from ..speech.line import Speech

VERSION = 1  # raise it when voices or timings change
FOLDER_VARIABLE = "VISEMO_CACHE"
KEPT_DAYS = 30  # since it was last used


class Made(NamedTuple):
    speech: Speech
    language: str
    key: str
    warnings: list[str]

    def warn(self) -> None:
        for message in self.warnings:
            warn(message)


def cache_folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or Path.home() / ".visemo" / "cache").absolute()


def key_of(*inputs: object) -> str:
    return hashlib.sha256(ascii((VERSION, can_hear(), inputs)).encode()).hexdigest()[:24]


def cached(key: str, audio: Path | None, make: Callable[[Path], tuple[Speech, str]]) -> Made:
    """`make` gives the line of `audio` and its language. With no `audio`, it writes one."""
    path = cache_folder() / f"{key}.json"
    sound = audio or path.with_suffix(".wav")
    try:
        for each in [path] if audio else [path, sound]:
            os.utime(each)
        data, language, messages = json.loads(path.read_bytes())
        speech = stored_line.loads(data)
    except (OSError, *DAMAGE):
        with warnings.catch_warnings(record=True, action="always") as caught:
            speech, language = make(sound)
        messages = [str(each.message) for each in caught or () if each.category is VisemoWarning]
        write_json(path, [data := stored_line.dumps(speech), language, messages])
        speech = stored_line.loads(data)  # rounded as it will be the next time
    return Made(replace(speech, path=sound, audio=sound), language, key, messages)


def forget_the_unused() -> None:
    for path in cache_folder().glob("[0-9a-f]" * 24 + ".*"):
        with suppress(OSError):  # another run has removed it
            if path.stat().st_mtime < time.time() - KEPT_DAYS * 86400:
                path.unlink()
