"""What the voice does, and how the face follows it."""
