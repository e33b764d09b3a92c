"""Lines, dials and sound strips, and the bake that follows them."""
