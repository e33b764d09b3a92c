"""Headless rendering and the `visemo` command. Only the names here are public."""

from .rendering import render
from .sheets import sheet

__all__ = ["render", "sheet"]
