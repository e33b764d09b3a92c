"""From lines and direction to a performance."""
