"""What an animator has changed in a line. It lies over the line, which stays as it was read."""
