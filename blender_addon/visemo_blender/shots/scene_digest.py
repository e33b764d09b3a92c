"""Digests all that a scene reaches, with each frame's animation apart, for retakes.

Whatever is not known to be harmless counts, so a mistake here costs a retake, not a wrong frame.
"""

import hashlib
import re
import warnings
from collections import Counter, deque
from functools import cache
from typing import Any

import numpy as np
from bpy import types
from bpy.types import ID, Property, Scene, Struct, bpy_struct

from visemo.arrays import Array
from visemo.shots.reuse import CUTS, SceneDigest

from ..compat import all_strips
from .frame_digests import DoubtError, FrameDigests, Span
from .scene_parts import SceneParts, plain_cuts

MAX_STRUCTS = 300_000  # about five seconds' work
MANY = 32  # structs in a collection, from which they are read at once
# What no render reads, and what follows from the rest.
UNSEEN = re.compile(
    r"""\w+\.(rna_type|original|session_uid|users|tag|preview|override_library|visemo\w*|depsgraph
        |select\w*|hide_select|show_expanded|is_runtime_data|execution_time|id_data|asset_data
        |wireframe_color_type|preview_denoiser|linear_colorspace_settings)
    |Scene\.(frame_current\w*|frame_float|frame_subframe|tool_settings|cursor|sequence_editor
        |timeline_markers|objects|sync_mode|keying_sets\w*|transform_orientation_slots)
    |(?!UVLoop|Attribute)\w+\.active_index|ViewLayer\.(objects|active_layer_collection)
    |LayerCollection\.is_visible|RenderSettings\.(filepath|threads)
    |Object\.(matrix_(world|local|basis)|dimensions|bound_box|mode)
    |PoseBone\.(matrix\w*|head|tail|length)
    |\w+Constraint\.(error_\w+|is_valid)
    |Mesh\.(loop_triangle\w*|\w+_normals|total_\w+_sel|texspace_(location|size)|edges|loops
        |vertex_colors|vertex_creases|edge_creases|vertex_paint_mask)
    |MeshUVLoopLayer\.(data|uv|pin|\w+_selection)|MeshPolygon\.(vertices|normal|center|area)
    |Image\.(pixels|has_data|bindcode|size|resolution|depth|channels|is_float
        |frame_duration|file_format|render_slots)
    |UDIMTile\.(size|channels)|Material\.(texture_paint_\w+|paint_\w+)""",
    re.VERBOSE,
)
# Python cannot read all that these hold.
OPAQUE = re.compile(
    r"(Multires|SurfaceDeform|MeshDeform|LaplacianDeform)Modifier|MaskLayer|\w+NodeSampleSound\w*"
)
HAVE_CUSTOM_PROPERTIES = ID, types.Bone, types.PoseBone, types.NodesModifier, types.ViewLayer
SCALARS = {"FLOAT": np.float32, "INT": np.int32, "BOOLEAN": np.bool_, "ENUM": np.int32}


def _is_seen(rna: Struct, prop: Property) -> bool:
    name = f"{rna.identifier}.{prop.identifier}"
    is_link = prop.type in ("POINTER", "COLLECTION")
    # Cycles is the workers' only add-on. Following another's link may crash: see data_walk.py.
    is_foreign = is_link and prop.is_runtime and "cycles" not in name.lower()
    return not (is_foreign or UNSEEN.fullmatch(name))


@cache
def _seen_properties(rna: Struct | None) -> list[Property]:
    return [each for each in rna.properties if _is_seen(rna, each)] if rna else []


def _plain(value: Any) -> list[object]:
    if isinstance(value, str | bytes | int | float) or value is None:
        return [value]
    parts = sorted(value) if isinstance(value, set) else value
    return [each for part in parts for each in _plain(part)]


class _Digest:
    """It feeds each part's digest, and one of the whole, which is all that earlier shots have."""

    def __init__(self, scene: Scene, animation: FrameDigests) -> None:
        self.hash, self.animation = hashlib.sha256(), animation
        self.parts, self.part = SceneParts(scene), "the scene"
        # Each struct's number in the whole, and its name, which no edit of another part changes.
        self.known: dict[tuple[int, str], tuple[int, str]] = {}
        self.waiting: deque[tuple[bpy_struct, str]] = deque()
        self._counts = Counter[str]()

    def _update(self, whole: bytes, own: bytes) -> None:
        self.hash.update(whole)
        self.parts.hashes[self.part].update(own)

    def feed(self, *values: object) -> None:
        self._update(data := ascii(values).encode(), data)

    def _feed_apart(self, whole: object, own: object) -> None:
        self._update(ascii((whole,)).encode(), ascii(own).encode())

    def refer(self, struct: Any) -> None:
        if isinstance(struct, ID) and struct.library:  # whose file is compared
            self.feed(struct.name_full)
        elif struct is not None:
            if (key := (struct.as_pointer(), struct.bl_rna.identifier)) not in self.known:
                self.waiting.append((struct, part := self.parts.of_struct(struct, self.part)))
                self._counts[part] += 1
                self.known[key] = len(self.known), f"{part} {self._counts[part]}"
            self._feed_apart(*self.known[key])

    def _value(self, struct: bpy_struct, name: str, value: object) -> None:
        """A curve that stays at 0 may come and go, so a 0 counts as nothing on either side."""
        animated = self.animation.indices.get((struct.as_pointer(), name), ())
        if own := [(at, v) for at, v in enumerate(_plain(value)) if v and at not in animated]:
            self.feed(name, own)

    def _many(self, items: Any, rna: Struct) -> None:
        for each in _seen_properties(rna):
            if each.type in SCALARS:
                size = len(items) * max(getattr(each, "array_length", 0), 1)
                values: Array = np.empty(size, SCALARS[each.type])
                items.foreach_get(each.identifier, values)
                self._update(data := values.tobytes(), data)
            elif each.identifier == "groups":  # for speed alone
                self.feed([[(own.group, own.weight) for own in item.groups] for item in items])
            else:
                for item in items:
                    self._property(item, each)

    def _property(self, struct: bpy_struct, prop: Property) -> None:
        value = getattr(struct, name := prop.identifier)
        if name == "animation_data":
            return
        if prop.type == "POINTER":
            self.feed(name)
            self.refer(value)
        elif prop.type == "COLLECTION":
            self.feed(name, count := len(value) * (name != "attributes"))
            for each in _seen_properties(prop.srna):
                if each.type in SCALARS or each.type == "STRING":  # such as which colours render
                    self.feed(_plain(getattr(value, each.identifier)))
            if count > MANY and not hasattr(value[0], "name") and name != "fcurves":
                self._many(value, value[0].bl_rna)
            elif name.endswith("attributes"):  # at once, as their addresses do not last
                for item in value:
                    if not (item.is_internal and "select" in item.name):
                        self._struct(item)
            else:
                for item in value:
                    self.refer(item)
        else:
            self._value(struct, name, value)

    def _custom(self, struct: bpy_struct, name: str, value: Any) -> None:
        if isinstance(value, ID):
            self.refer(value)
        elif isinstance(value, list):
            self._custom(struct, name, dict(enumerate(value)))
        elif hasattr(value, "items"):
            for key, part in value.items():
                self._custom(struct, f"{name}.{key}", part)
        else:
            self._value(struct, f'["{name}"]', value)

    def _struct(self, struct: Any) -> None:
        rna = struct.bl_rna
        if OPAQUE.fullmatch(rna.identifier) or getattr(struct, "is_bind", False):
            raise DoubtError(f"Blender does not show all of {struct.id_data.name}'s {struct.name}")
        if rna.identifier == "Scene" and self.known[struct.as_pointer(), "Scene"][0]:
            raise DoubtError(f"it uses another scene, {struct.name}")
        self.feed(rna.identifier)
        if rna.identifier == "Mesh" and not struct.use_auto_texspace:
            self.feed(_plain([struct.texspace_location, struct.texspace_size]))
        if isinstance(struct, ID):
            for each in self.animation.add(struct):
                if isinstance(each, Span):
                    self._feed_apart(*each)
                else:
                    self.refer(each) if isinstance(each, bpy_struct) else self.feed(each)
        if getattr(struct, "has_custom_normals", False):  # which were not always an attribute
            self._many(struct.corner_normals, struct.corner_normals[0].bl_rna)
        if getattr(struct, "color_management", "") == "OVERRIDE":
            self.refer(struct.linear_colorspace_settings)
        usual = self.part
        for prop in _seen_properties(rna):
            self.part = self.parts.of_property(struct, prop, usual)
            self._property(struct, prop)
        self.part = usual
        has_struct = rna.identifier == "NodesModifier" and "properties" in rna.properties
        if isinstance(struct, HAVE_CUSTOM_PROPERTIES) and not has_struct:
            for name, value in sorted(struct.items(), key=lambda each: each[0]):
                # Blender 4 leaves "cycles" on cameras, for older versions.
                if not re.fullmatch(r"visemo.*|cycles", name) and name not in rna.properties:
                    self._custom(struct, name, value)

    def of(self, scene: Scene) -> str:
        self.refer(scene)
        self.part = CUTS
        for marker in (each for each in scene.timeline_markers if each.camera):
            self.feed(marker.frame)
            self.refer(marker.camera)
        while self.waiting:
            if len(self.known) > MAX_STRUCTS:
                raise DoubtError("the scene is too large")
            struct, self.part = self.waiting.popleft()
            self._struct(struct)
        return self.hash.hexdigest()


def scene_digest(scene: Scene, frames: range, look: str) -> SceneDigest:
    render = scene.render
    _seen_properties.cache_clear()  # an add-on that was disabled since has freed its own
    try:
        if any(strip.type != "SOUND" for strip in all_strips(scene)):
            raise DoubtError("the sequencer has pictures")
        if render.frame_map_old != render.frame_map_new or render.use_stamp:
            raise DoubtError("the scene stretches time or stamps its frames")
        has_vectors = any(layer.use_pass_vector for layer in scene.view_layers)
        reach = max(render.motion_blur_shutter, 1) * (render.use_motion_blur or has_vectors)
        animation = FrameDigests(frames, reach)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            rest = (digest := _Digest(scene, animation)).of(scene)
        return SceneDigest(
            look, rest, animation.digests(), parts=digest.parts.digests(), cuts=plain_cuts(scene)
        )
    except DoubtError as doubt:
        return SceneDigest(look, doubt=str(doubt))
