"""Finds what moves a face where names do not say: by moving each control to see what follows."""
