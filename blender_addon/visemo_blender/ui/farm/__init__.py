"""Submitting shots to the farm, and watching them."""

from . import panel, shots, submission

CLASSES = [each for module in (submission, shots, panel) for each in module.CLASSES]
