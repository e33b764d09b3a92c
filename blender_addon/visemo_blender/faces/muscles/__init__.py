"""Gives a bare mesh shape keys, from markers and the core's muscle rig."""
