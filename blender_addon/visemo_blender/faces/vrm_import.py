"""Keeps what a VRM file says about its face, which Blender's glTF importer drops."""

import json
from collections.abc import Iterator
from typing import Any

from bpy.types import Scene

from ..character.skeleton import VRM_TABLES

VERSION = 1
ROLES = ("head", "neck", "leftEye", "rightEye", "jaw")
USUAL_RANGE = 10  # degrees that an eye turns, where the file does not say
# The name of each way's range, in VRM 0 and in VRM 1.
RANGES = {
    "pitch": ("lookAtVerticalDown", "rangeMapVerticalDown"),
    "yaw": ("lookAtHorizontalOuter", "rangeMapHorizontalOuter"),
}

Bind = tuple[str, int, int, float]  # an expression, a mesh, its morph target, and a weight


def _binds(data: Any) -> Iterator[Bind]:
    """VRM 0 binds a mesh by a percentage; VRM 1 binds a node by a share."""
    extensions = data.extensions or {}
    for group in extensions.get("VRM", {}).get("blendShapeMaster", {}).get("blendShapeGroups", ()):
        preset = group.get("presetName", "unknown")
        name = group.get("name", "").lower() if preset == "unknown" else preset
        for bind in group.get("binds", ()):
            yield name, bind["mesh"], bind["index"], bind.get("weight", 100) / 100
    presets = extensions.get("VRMC_vrm", {}).get("expressions", {}).get("preset", {})
    for name, expression in presets.items():
        for bind in expression.get("morphTargetBinds", ()):
            yield name, data.nodes[bind["node"]].mesh, bind["index"], bind.get("weight", 1)


def _bone_nodes(extensions: dict[str, Any]) -> dict[str, int]:
    old = extensions.get("VRM", {}).get("humanoid", {}).get("humanBones", ())
    new = extensions.get("VRMC_vrm", {}).get("humanoid", {}).get("humanBones", {})
    nodes = {each["bone"]: each for each in old} | new
    return {role: nodes[role]["node"] for role in ROLES if nodes.get(role, {}).get("node", -1) >= 0}


def _gaze(extensions: dict[str, Any]) -> dict[str, float]:
    """How far the eye bones may turn. A face that looks by expressions has no such ranges."""
    old = extensions.get("VRM", {}).get("firstPerson", {})
    new = extensions.get("VRMC_vrm", {}).get("lookAt", {})
    if old.get("lookAtTypeName") == "BlendShape" or new.get("type") == "expression":
        return {}
    ranges = {
        way: new.get(second, {}).get("outputScale", old.get(first, {}).get("yRange", USUAL_RANGE))
        for way, (first, second) in RANGES.items()
    }
    return {way: float(degrees) for way, degrees in ranges.items()}


class VrmTables:
    """Blender's glTF importer calls these hooks by name."""

    def gather_import_gltf_before_hook(self, gltf: Any) -> None:
        """Name the shape keys: as the mesh does where the importer never looks, or by use."""
        binds = list(_binds(gltf.data))
        uses = [name for name, *_ in binds]
        for number, mesh in enumerate(gltf.data.meshes or ()):
            first, extras = mesh.primitives[0], mesh.extras or {}
            if not first.targets or not isinstance(extras, dict) or "targetNames" in extras:
                continue
            # The table knows shape keys by name alone, so two meshes must not share one by chance.
            stem = f"target_{number}_" if binds else "target_"
            own = {at: name for name, on, at, _ in binds if on == number and uses.count(name) == 1}
            names = [own.get(at, f"{stem}{at}") for at in range(len(first.targets))]
            mesh.extras = extras | {"targetNames": (first.extras or {}).get("targetNames", names)}

    def gather_import_scene_after_nodes_hook(self, _: object, _scene: Scene, gltf: Any) -> None:
        extensions, meshes = gltf.data.extensions or {}, gltf.data.meshes
        if not {"VRM", "VRMC_vrm"} & extensions.keys():
            return
        expressions: dict[str, dict[str, float]] = {}
        for name, mesh, at, weight in _binds(gltf.data):
            names = meshes[mesh].shapekey_names if 0 <= mesh < len(meshes) else ()
            if 0 <= at < len(names) and names[at] and weight:
                expressions.setdefault(name, {})[names[at]] = weight
        nodes = {role: gltf.vnodes[node] for role, node in _bone_nodes(extensions).items()}
        named = {role: getattr(node, "blender_bone_name", None) for role, node in nodes.items()}
        bones = {role: name for role, name in named.items() if name}
        tables = {"version": VERSION, "expressions": expressions, "bones": bones}
        for node in gltf.vnodes.values():
            if node.is_arma:
                node.blender_object[VRM_TABLES] = json.dumps(tables | {"gaze": _gaze(extensions)})
