"""Importing this forgets the core that an earlier install of the extension left loaded.

On an upgrade Blender replaces our wheel's files, but Python would go on using the old modules.
"""

import importlib
import sys
from pathlib import Path

import bpy

CORE = ("visemo", "visemo_presets", "visemo_farm")


if __name__.startswith("bl_ext."):
    loaded = getattr(sys.modules.get("visemo"), "__file__", None)
    if loaded and Path(loaded).is_relative_to(bpy.utils.user_resource("EXTENSIONS")):
        for name in [name for name in sys.modules if name.partition(".")[0] in CORE]:
            del sys.modules[name]
        importlib.invalidate_caches()
