"""Turns timed speech and an emotion into a performance. Only the names here are public."""

from .acting import perform
from .capture.reading import read_capture
from .capture.saving import save_emotion
from .capture.take import Capture
from .errors import VisemoError, VisemoWarning
from .exports import export
from .performance import Performance
from .speech.line import Speech
from .speech.reading import align, read_speech
from .voicing.converting import voice

__all__ = [
    "Capture",
    "Performance",
    "Speech",
    "VisemoError",
    "VisemoWarning",
    "align",
    "export",
    "perform",
    "read_capture",
    "read_speech",
    "save_emotion",
    "voice",
]
