"""Cameras, lights and whole scenes, for the command and the farm."""
