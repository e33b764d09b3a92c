"""Forgets the core that an earlier version left loaded, so that updating needs no restart.

The build for Blender's extensions site leaves this file out, as its rules forbid it.
"""

import importlib
import sys

CORE = ("visemo", "visemo_presets", "visemo_farm")


def unload_core() -> None:
    for name in [name for name in sys.modules if name.partition(".")[0] in CORE]:
        del sys.modules[name]
    importlib.invalidate_caches()
