"""Finds when each sound of a script is said, in any language that espeak-ng has."""
