"""Modules that import only `bpy`, so that a worker can run them in any Blender."""
