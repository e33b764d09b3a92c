"""From a performance to the controls of somebody's rig, without Blender."""
