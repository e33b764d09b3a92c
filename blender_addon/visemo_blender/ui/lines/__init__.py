"""Importing, aligning and listing lines and takes."""

from . import aligning, importing, operators, retakes, scratch_lines, takes, voice

CLASSES = [
    each
    for module in (aligning, retakes, scratch_lines, importing, operators, takes, voice)
    for each in module.CLASSES
]
