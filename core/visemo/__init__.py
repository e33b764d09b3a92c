"""Turns timed speech and an emotion into a performance. Only the names here are public."""

from .acting.single_line import perform
from .capture.take import Capture
from .capture.take_files import read_capture
from .errors import VisemoError, VisemoWarning
from .exports import export
from .exports.saved_emotion import save_emotion
from .performance.curves import Performance
from .speech.line import Speech
from .speech.reader import align, read_speech
from .voicing.psola import voice

__version__ = "0.3.0"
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
