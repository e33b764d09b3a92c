"""Cameras, lights and whole scenes, for the add-on, the command and the farm."""
