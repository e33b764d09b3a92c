"""The preferences, and installing the `visemo` command."""
