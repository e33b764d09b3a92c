"""What the animator stores: lines, their sound strips, and dials."""
