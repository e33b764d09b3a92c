"""The Blender add-on. Only its operators and settings, as docs/addon.md lists them, are public."""

from typing import Any

import bpy

from . import fresh_core, ui
from .faces import vrm_import
from .timeline import gltf_export, live_bake, settings

# The names that Blender's glTF importer and exporter look for in every add-on.
glTF2ImportUserExtension = vrm_import.VrmTables  # noqa: N816
glTF2_pre_export_callback = gltf_export.before_export  # noqa: N816
glTF2_post_export_callback = gltf_export.after_export  # noqa: N816

_registered: list[Any] = []


def register() -> None:
    groups = settings.build_classes()
    for each in [*groups, *ui.CLASSES]:
        bpy.utils.register_class(each)
        _registered.append(each)
    bpy.types.Object.visemo = bpy.props.PointerProperty(
        type=groups[-1], override=settings.OVERRIDABLE
    )
    ui.attach()
    live_bake.start()


def unregister() -> None:
    gltf_export.stop()
    live_bake.stop()
    ui.detach()
    del bpy.types.Object.visemo
    while _registered:
        bpy.utils.unregister_class(_registered.pop())
