"""Makes 2D faces. Everything here needs OpenCV or SciPy, so it is imported late."""
