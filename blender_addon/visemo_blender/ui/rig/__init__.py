"""Adding faces, and mapping, teaching and rigging them."""
