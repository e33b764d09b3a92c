"""The words of a line and their language, as operators ask for them."""

import re
import warnings
from contextlib import suppress
from pathlib import Path

import bpy

from visemo import VisemoError
from visemo.speech.hearing.pronunciation import ENGLISH, language_name, read_script

from ...processes.command import preferences
from ...props import StringProperty
from ...settings import languages

FITS_A_FIELD = 240  # characters
WORDS = StringProperty(
    name="Words", description="Or the name of a file or a text of them", options={"SKIP_SAVE"}
)
LANGUAGE = StringProperty(name="Language", search=languages, options={"SKIP_SAVE"})


def remembered_language() -> str:
    return getattr(preferences(), "language", "")


def remember_language(operator: bpy.types.Operator, language: str) -> None:
    """Keep the animator's choice of language, but not a script's."""
    if language and operator.options.is_invoke and (own := preferences()):
        own.language = language_name(language)
        bpy.context.preferences.is_dirty = True


def field_for(script: Path, audio: Path, language: str) -> str:
    """Return a short script's words, to be corrected in place, or else its name."""
    text = ""
    if script.suffix.lower() == ".txt" and script.stat().st_size < 4 * FITS_A_FIELD:
        with suppress(VisemoError), warnings.catch_warnings(action="ignore"):  # aligning has told
            text = read_script(script, language or ENGLISH).strip()
    if 0 < len(text) <= FITS_A_FIELD and "\n" not in text:
        return text
    return script.name if script.parent == audio.parent else str(script)


def field_with(words: str, name: str) -> str:
    """Return the words, or if they are too many for the field, the name of a new text of them."""
    if len(words) <= FITS_A_FIELD:
        return words
    block = bpy.data.texts.new(f"{name} words")
    block.from_string(re.sub(r"(?<=[.!?。？！])\s*(?=\D)", "\n", words))
    return block.name
