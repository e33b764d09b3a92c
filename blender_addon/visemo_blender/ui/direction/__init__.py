"""Directing a performance: emotions, dials, word edits, gestures, looks, baking and freezing."""
