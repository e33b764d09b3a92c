"""Data files that a user can read, copy and override. See docs/presets.md."""
