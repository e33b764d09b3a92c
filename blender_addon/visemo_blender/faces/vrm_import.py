"""Keeps what a VRM file says about its face, which Blender's glTF importer drops."""

from typing import Any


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
