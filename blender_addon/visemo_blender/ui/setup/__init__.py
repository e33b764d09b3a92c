"""The preferences, and installing the `visemo` command."""

from . import install, preferences

CLASSES = [each for module in (preferences, install) for each in module.CLASSES]
