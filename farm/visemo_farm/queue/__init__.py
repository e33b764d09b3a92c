"""The render farm: rq workers that keep a headless Blender warm."""
