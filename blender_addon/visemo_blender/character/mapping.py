"""Fills a character's mapping table from the names of its controls."""

from collections.abc import Mapping
from typing import Any

import bpy
import numpy as np

from visemo.faces.rigs.name_match import SPEECH, covered_by, match_bones, match_shapes
from visemo.faces.rigs.sources import ANGLES
from visemo.faces.rigs.vocabularies import Control, Vocabulary, vocabularies

from ..compat import all_curves
from .keys.nla import is_ours
from .kind import kind_of
from .parts import armature_of, coordinates, is_character, owners_of, parts_of, switches_of
from .skeleton import bone_for

FORMAT_VERSION = 1
# Marks a mesh whose shape keys each show one drawing.
DRAWN = "visemo_drawn"
JAW = {"jawOpen", "mouthClose"}
LIPS = {"mouthPucker", "mouthFunnel", "mouthRollLower"}


def _shapes_turn_the_eyes(character: Any, name: str) -> bool:
    """On some rigs the gaze shapes turn the eyeballs; on others they move only the lids."""
    bone = bone_for(character, "left eye")
    for part in parts_of(character) if bone else ():
        keys = part.data.shape_keys if part.type == "MESH" else None
        if keys and name in keys.key_blocks and (group := part.vertex_groups.get(bone.name)):
            moves = coordinates(keys.key_blocks[name].data) - coordinates(keys.reference_key.data)
            travel = np.linalg.norm(moves, axis=1)
            for index in np.flatnonzero(travel > travel.max() / 2):
                weights = part.data.vertices[index].groups
                if any(each.group == group.index and each.weight > 0.9 for each in weights):
                    return True
    return False


def _pose_actions(armature: Any) -> dict[str, Any]:
    bones = {bone.path_from_id() for bone in armature.pose.bones}
    playing = armature.animation_data and armature.animation_data.action
    return {
        action.name: action
        for action in bpy.data.actions
        if not is_ours(action) and action != playing
        if action.curve_frame_range[1] - action.curve_frame_range[0] <= 1
        if any(curve.data_path.rpartition(".")[0] in bones for curve in all_curves(action))
    }


def _find_controls(character: Any, known: Mapping[str, Vocabulary]) -> list[Control]:
    controls: dict[str, Control] = {}
    needs_jaw_bone = False
    for owner in owners_of(character):
        names = switches_of(owner)
        kind = "shape" if isinstance(owner, bpy.types.Key) and DRAWN not in owner else "drawing"
        matched, wants_jaw = match_shapes(names, known)
        needs_jaw_bone |= wants_jaw
        controls = {name: Control(name, kind, "") for name in names} | controls
        controls |= {control.name: control._replace(kind=kind) for control in matched}
    found = sorted(controls.values(), key=lambda control: not control.source)
    if not (armature := armature_of(character)):
        return found
    covered = {name for control in found for name in covered_by(control.source)}
    poses = [
        pose._replace(kind="action")
        for pose in match_shapes(_pose_actions(armature), known)[0]
        if not covered_by(pose.source) & covered
    ]
    covered |= {name for pose in poses for name in covered_by(pose.source)}
    if "jawOpen" in covered or SPEECH in covered:
        covered = (covered | JAW | LIPS) - (JAW if needs_jaw_bone else set())
    gaze = (control.name for control in found if control.source == "eyeLookOutLeft")
    if any(_shapes_turn_the_eyes(armature, name) for name in gaze):
        covered |= {name for name in ANGLES if name.startswith("eye")}
    bones = match_bones(armature.data.bones.keys(), known, covered)
    return sorted([*found, *poses, *bones], key=lambda control: not control.source)


def match(character: Any, known: Mapping[str, Vocabulary] | None = None) -> None:
    """Replace the mapping. Shape keys and layers that nothing matches get a row with no source."""
    controls = _find_controls(character, known or vocabularies())
    character.visemo.mapping.clear()
    for control in controls:
        row = character.visemo.mapping.add()
        row.name, row.kind, row.source = control
        if row.kind == "action":
            row.action = bpy.data.actions[row.name]


def is_drawn(character: Any) -> bool:
    """Whether it is flat pictures or Grease Pencil, with no skeleton."""
    rows = character.visemo.mapping
    return any(row.kind == "drawing" for row in rows) and not armature_of(character)


def make_character(root: Any) -> None:
    settings = root.visemo
    if not settings.version:
        settings.version = FORMAT_VERSION
        # Or two characters would blink together.
        settings.seed = sum(map(is_character, bpy.data.objects)) - 1
    if kind_of(root).has_mapping and not any(row.source for row in settings.mapping):
        match(root)
