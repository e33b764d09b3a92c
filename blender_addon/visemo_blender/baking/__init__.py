"""Keeps each character's keys in step with its lines and dials."""
