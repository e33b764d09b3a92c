"""A performance, and the terms that its curves are written in."""
