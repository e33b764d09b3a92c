"""Whole scenes: from a script and its recordings to a line for each speech, and its cuts."""
