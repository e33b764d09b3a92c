"""What runs outside Blender's process: the `visemo` command, its installer and the aligner."""
