"""Freezing a performance, and undoing that."""

CLASSES: tuple[type, ...] = ()
