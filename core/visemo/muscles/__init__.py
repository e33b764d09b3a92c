"""A muscle rig that gives any skin ARKit's shapes (Somasundaram and Parent, chapter 2)."""
