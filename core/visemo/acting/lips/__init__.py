"""From timed phones to visemes and the motion of the mouth."""
