"""Importing this makes sure that the loaded core is the add-on's own.

On an upgrade Blender replaces our wheel's files, but Python would go on using the old modules.
"""

import tomllib
from pathlib import Path

import bpy

import visemo

_MANIFEST = Path(__file__).with_name("blender_manifest.toml").read_text(encoding="utf-8")
_LOADED = getattr(visemo, "__version__", "")  # 0.1 and 0.2 have none

if tomllib.loads(_MANIFEST).get("version", _LOADED) != _LOADED:  # only a zip's has a version
    if not Path(visemo.__file__).is_relative_to(bpy.utils.user_resource("EXTENSIONS")):
        raise RuntimeError(f"Another version of Visemo hides this one's core: {visemo.__file__}")
    try:
        from .unload_core import unload_core
    except ModuleNotFoundError:
        raise RuntimeError("To finish updating Visemo, restart Blender and turn it on") from None
    unload_core()
