"""Describes a scene for the farm: the files that it needs, and its digests."""
