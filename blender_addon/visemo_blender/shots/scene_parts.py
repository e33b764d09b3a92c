"""Divides a scene's digest into parts, so that a retake can name those that have changed."""

import hashlib
import re
from collections import defaultdict
from typing import Any

from bpy.types import ID, Object, Property, Scene, Sound, Speaker, bpy_struct

from ..character.nla import all_strips_of, keyed_paths
from ..standalone.data_walk import find_properties, named

# What is only heard, or only says which frames there are.
RANGE_OR_SOUND = re.compile(
    r"""Scene\.(frame_(start|end|step|preview_\w+)|\w*audio\w*|use_preview_range
        |lock_frame_selection_to_range|show_\w+)|(FFmpegSettings|Speaker)\.\w+""",
    re.VERBOSE,
)
PLAYHEAD = re.compile(r"(ImageUser|MovieClipUser)\.frame_current")
# Parts that are left out: the first always, and the second unless something reads it.
IGNORED, SELDOM_READ = "", "the frame range or the sound, which something in the scene reads"


def _may_be_hidden(camera: Object) -> bool:
    if not (data := camera.animation_data):
        return camera.hide_render
    strips = (strip for _, strip in all_strips_of(camera))
    keyed = keyed_paths(data, *strips) | {curve.data_path for curve in data.drivers}
    return camera.hide_render or "hide_render" in keyed


def _has_cuts(scene: Scene) -> bool:
    """Whether the markers choose the camera on every frame. They pass over a hidden one."""
    return any(each.camera and not _may_be_hidden(each.camera) for each in scene.timeline_markers)


def plain_cuts(scene: Scene) -> dict[str, str]:
    """Name the camera from each marker's frame on, unless more than the markers may choose it."""
    markers = [each for each in scene.timeline_markers if each.camera]
    cuts = {str(each.frame): each.camera.name_full for each in markers}
    is_plain = len(cuts) == len(markers) and not any(_may_be_hidden(e.camera) for e in markers)
    return cuts if is_plain and not scene.render.use_motion_blur else {}


def _reads_range_or_sound() -> bool:
    """Whether anything in the file may. Linked data counts, though no digest looks inside it."""
    for _, holder, _ in find_properties(named("animation_data")):
        drivers = (curve.driver for curve in getattr(holder.animation_data, "drivers", ()))
        for target in (each for d in drivers for v in d.variables for each in v.targets):
            step = target.data_path.rpartition(".")[2]
            if isinstance(target.id, Speaker | Sound) or RANGE_OR_SOUND.fullmatch(f"Scene.{step}"):
                return True
    nodes = find_properties(named("attribute_type"))
    # Grease Pencil's Time Offset modifier.
    offsets = find_properties(named("use_custom_frame_range"))
    return any(node.attribute_type == "VIEW_LAYER" for _, node, _ in nodes) or any(
        not each.use_custom_frame_range for _, each, _ in offsets
    )


class SceneParts:
    def __init__(self, scene: Scene) -> None:
        self.hashes = defaultdict[str, Any](hashlib.sha256)
        self._has_cuts = _has_cuts(scene)
        # The scene and its groups of settings, each of whose properties is a part.
        self._settings: dict[bpy_struct, str] = {scene: ""}

    def of_struct(self, struct: Any, reached_from: str) -> str:
        owner = struct.id_data
        if isinstance(owner, Sound):
            return SELDOM_READ
        if not owner or isinstance(owner, Scene) or owner.is_embedded_data:
            return reached_from
        return f"the {owner.id_type.lower()} {owner.name_full!r}"

    def of_property(self, struct: Any, prop: Property, usual: str) -> str:
        name = f"{struct.bl_rna.identifier}.{prop.identifier}"
        if PLAYHEAD.fullmatch(name) or (name == "Scene.camera" and self._has_cuts):
            return IGNORED
        if RANGE_OR_SOUND.fullmatch(name):
            return SELDOM_READ
        if (path := self._settings.get(struct)) is None:
            return usual
        if not path and prop.type == "POINTER":
            group = getattr(struct, prop.identifier)
            if group and not isinstance(group, ID):
                self._settings[group] = f"{prop.identifier}."
        return f"the setting {prop.name!r} ({path}{prop.identifier})"

    def digests(self) -> dict[str, str]:
        left_out = {IGNORED} if _reads_range_or_sound() else {IGNORED, SELDOM_READ}
        own = (part for part in self.hashes if part not in left_out)
        return {part: self.hashes[part].hexdigest()[:16] for part in own}
