"""Directing a performance: emotions, dials, word edits, gestures, looks, baking and freezing."""

from . import baking, emotions, freezing, gestures, looks, panels, word_edits

CLASSES = [
    each
    for module in (baking, word_edits, gestures, emotions, freezing, looks, panels)
    for each in module.CLASSES
]
