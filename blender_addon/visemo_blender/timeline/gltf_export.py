"""Hooks into Blender's glTF importer and exporter."""

from contextlib import ExitStack
from typing import Any

import bpy

from ..character.keys.layering import shapes_replacing
from . import live_bake

_exporting = ExitStack()


class NameMorphTargets:
    """VRM files name their shape keys where Blender's glTF importer does not look."""

    def gather_import_gltf_before_hook(self, gltf: Any) -> None:
        presets = (gltf.data.extensions or {}).get("VRM", {}).get("blendShapeMaster", {})
        for number, mesh in enumerate(gltf.data.meshes or ()):
            first, extras = mesh.primitives[0], mesh.extras or {}
            if not first.targets or not isinstance(extras, dict) or "targetNames" in extras:
                continue
            names = [f"target_{index}" for index in range(len(first.targets))]
            for group in presets.get("blendShapeGroups", ()):
                for bind in group["binds"] if len(group.get("binds", ())) == 1 else ():
                    if bind["mesh"] == number:
                        names[bind["index"]] = group.get("presetName", names[bind["index"]])
            mesh.extras = extras | {"targetNames": (first.extras or {}).get("targetNames", names)}


def before_export(options: dict[str, Any]) -> None:
    """The exporter swaps actions in and out, which must not look like an edit of the dials."""
    _exporting.enter_context(live_bake.paused())
    if options["gltf_animation_mode"] != "SCENE":
        _exporting.enter_context(shapes_replacing())
    bpy.app.timers.register(after_export)  # in case the export fails


def after_export(_: object = None) -> None:
    _exporting.close()
