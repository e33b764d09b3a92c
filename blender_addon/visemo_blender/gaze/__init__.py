"""Finds where each character looks, and where its targets are on every frame."""
