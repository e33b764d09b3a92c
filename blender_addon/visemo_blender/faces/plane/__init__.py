"""A 2D face as an image plane: shape keys carry its shapes, and its materials mix tiles."""
