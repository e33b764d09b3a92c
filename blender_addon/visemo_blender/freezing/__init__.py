"""Turns a performance into plain actions, and back."""
