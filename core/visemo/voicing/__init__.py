"""Makes a neutral recording expressive (Somasundaram, chapter 4)."""
