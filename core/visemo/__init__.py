"""Turns timed speech and an emotion into a performance. Only the names here are public."""

from .acting import perform
from .errors import VisemoError, VisemoWarning
from .exports import export
from .performance import Performance
from .speech.line import Speech
from .speech.reading import align, read_speech
from .voicing.converting import voice

__all__ = [
    "Performance",
    "Speech",
    "VisemoError",
    "VisemoWarning",
    "align",
    "export",
    "perform",
    "read_speech",
    "voice",
]
