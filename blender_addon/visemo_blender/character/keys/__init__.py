"""Writes a performance as ordinary animation, on NLA tracks of our own."""
