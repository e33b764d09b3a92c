"""Captured motion, as a source of a performance (Somasundaram and Parent, chapter 3)."""
