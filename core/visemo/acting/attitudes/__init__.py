"""Directions for a line, after Barbulescu, Ronfard and Bailly (2017)."""
