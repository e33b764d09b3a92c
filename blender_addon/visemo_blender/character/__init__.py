"""Finds a character's controls, maps them, and writes their keys."""
