"""Builds and bakes Blender scenes. Nothing in this package is public."""
