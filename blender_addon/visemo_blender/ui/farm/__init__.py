"""Submitting shots to the farm, and watching them."""
