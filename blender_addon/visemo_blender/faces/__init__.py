"""The kinds of face."""
