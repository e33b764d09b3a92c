"""Whole scenes: a script's speeches, their cast, their cuts, and reviewing them."""
