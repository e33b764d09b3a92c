"""From files to timed phones."""
