"""Choosing what a character looks at."""

CLASSES: tuple[type, ...] = ()
