"""Importing, aligning and listing lines and takes."""
