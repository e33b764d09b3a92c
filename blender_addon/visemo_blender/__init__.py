"""The Blender add-on. Only its operators and settings, as docs/addon.md lists them, are public."""

from . import fresh_core, settings, ui
from .baking import gltf_export, handlers
from .faces import vrm_import

# The names that Blender's glTF importer and exporter look for in every add-on.
glTF2ImportUserExtension = vrm_import.VrmTables  # noqa: N816
glTF2_pre_export_callback = gltf_export.before_export  # noqa: N816
glTF2_post_export_callback = gltf_export.after_export  # noqa: N816


def register() -> None:
    settings.register()
    ui.register()
    handlers.register()


def unregister() -> None:
    gltf_export.stop()
    handlers.unregister()
    ui.unregister()
    settings.unregister()
