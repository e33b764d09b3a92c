"""What shows a performance. None of it needs Blender."""
