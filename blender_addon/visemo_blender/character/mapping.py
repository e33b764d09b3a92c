"""Fills a character's mapping table from its file's tables, its controls' names, and by probing."""

import re
from collections.abc import Mapping
from typing import cast

import bpy
import numpy as np
from bpy.types import Key, Object

from visemo.faces.rigs.name_match import SPEECH, covered_by, match_bones, match_shapes
from visemo.faces.rigs.sources import ANGLES
from visemo.faces.rigs.vocabularies import TURNS, Vocabulary, vocabularies

from ..compat import bones_of, mesh_of, shape_keys_of
from ..settings import Character
from .finding.bone_rig import solved_rows
from .finding.drivers import control_name, driven_shapes, with_controls
from .finding.pose_actions import pose_rows
from .finding.vrm_tables import declared_bones, expression_rows
from .kind import kind_of
from .parts import armature_of, coordinates, is_character, owners_of, parts_of, switches_of
from .rows import Row, replace_rows, row_from, shown_by, store_row
from .skeleton import bone_for

FORMAT_VERSION = 1
# Marks a mesh whose shape keys each show one drawing.
DRAWN = "visemo_drawn"
JAW = {"jawOpen", "mouthClose"}
# A rig that lacks any of these by name is probed.
EXPECTED = {"mouthPucker", "eyeBlinkLeft", "browDownLeft", "eyeYawLeft", "headYaw"}
ARM = re.compile("clavicle|shoulder|arm|hand", re.IGNORECASE)
LIPS = {"mouthPucker", "mouthFunnel", "mouthRollLower"}


def _shapes_turn_the_eyes(character: Object, name: str) -> bool:
    """On some rigs the gaze shapes turn the eyeballs; on others they move only the lids."""
    bone = bone_for(character, "left eye")
    if not bone:
        return False
    for part in parts_of(character):
        keys = shape_keys_of(part) if part.type == "MESH" else None
        if keys and name in keys.key_blocks and bone.name in part.vertex_groups:
            moves = coordinates(keys.key_blocks[name].data) - coordinates(keys.reference_key.data)
            travel, group = np.linalg.norm(moves, axis=1), part.vertex_groups[bone.name].index
            for index in np.flatnonzero(travel > travel.max() / 2).tolist():
                weights = mesh_of(part).vertices[index].groups
                if any(each.group == group and each.weight > 0.9 for each in weights):
                    return True
    return False


def _named_switches(character: Object, known: Mapping[str, Vocabulary]) -> tuple[list[Row], bool]:
    """Return a row for every shape key and layer, and whether they leave the jaw to a bone."""
    rows: dict[str, Row] = {}
    needs_jaw_bone, driven = False, driven_shapes(character)
    for owner in owners_of(character):
        own = {name: name for name in switches_of(owner)}
        # A driven shape key may be called anything, while its control's name says what it does.
        by_control = {control_name(driven[key][0][1]) if key in driven else key: key for key in own}
        tries = [(names, *match_shapes(names, known)) for names in (own, by_control)]
        names, matched, wants_jaw = max(tries, key=lambda each: len(each[1]))
        kind = "shape" if isinstance(owner, Key) and owner.get(DRAWN) is None else "drawing"
        needs_jaw_bone |= wants_jaw
        rows = {name: Row(name, kind, "") for name in own} | rows
        rows |= {names[each.name]: Row(names[each.name], kind, each.source) for each in matched}
    return list(rows.values()), needs_jaw_bone


def _may_be_a_target(armature: Object, row: Row) -> bool:
    """Rigify's `eye.L` is what the eye looks at, so turning it does nothing."""
    bone = armature.pose.bones[row.name]
    return row.source.startswith("eye") and bool(bone.custom_shape) and not bone.bone.use_deform


def _bone_rows(
    armature: Object, known: Mapping[str, Vocabulary], covered: set[str], may_probe: bool
) -> list[Row]:
    """Show what is not `covered` with bones that a file declares, that we know, or that we find."""
    declared = [row for row in declared_bones(armature) if not covered_by(row.source) & covered]
    covered = covered | shown_by(declared)

    def by_name(others: set[str]) -> list[Row]:
        return [Row(*each) for each in match_bones(bones_of(armature).keys(), known, others)]

    named = by_name(covered)
    shown = covered | shown_by(row for row in named if not _may_be_a_target(armature, row))
    shown |= {"eyeYawLeft"} if "eyeLookOutLeft" in shown else set()
    if not may_probe or shown >= EXPECTED:
        return declared + named
    solved = solved_rows(armature, shown, has_lips="mouthPucker" in shown)
    if "mouthPucker" in shown_by(solved):  # then the jaw must be the one that was measured too
        covered |= JAW | LIPS
    elif "jawOpen" in shown:
        solved = [row for row in solved if row.name != "jawOpen"]
    return declared + by_name(covered | shown_by(solved)) + solved


def _sparing_the_arms(armature: Object, rows: list[Row]) -> list[Row]:
    """Where the arms hang from the neck, leave all the turning to the head."""
    if not (head := bone_for(armature, "head")):
        return rows
    turning = [row for row in rows if row.kind in TURNS and row.source.startswith("head")]
    necks = (bone for bone in head.parent_recursive if any(bone.name == r.name for r in turning))
    hanging = {bone for neck in necks for bone in neck.children_recursive}
    hanging -= {head, *head.parent_recursive, *head.children_recursive}
    if not any(ARM.search(bone.name) for bone in hanging):
        return rows
    whole = (row._replace(source=row.source.partition("*")[0]) for row in turning)
    return [row for row in rows if row not in turning] + [r for r in whole if r.name == head.name]


def _find_rows(character: Character, known: Mapping[str, Vocabulary], may_probe: bool) -> list[Row]:
    rows, needs_jaw_bone = _named_switches(character, known)
    rows = with_controls(character, expression_rows(character, rows, known))
    covered = shown_by(rows)
    rows += [pose for pose in pose_rows(character, known) if not covered_by(pose.source) & covered]
    if not (armature := armature_of(character)):
        return rows
    covered = shown_by(rows)
    if SPEECH in covered or "jawOpen" in covered:
        covered = (covered | JAW | LIPS) - (JAW if needs_jaw_bone else set())
    gaze = (row.name for row in rows if row.source == "eyeLookOutLeft")
    if any(_shapes_turn_the_eyes(armature, name) for name in gaze):
        covered |= {name for name in ANGLES if name.startswith("eye")}
    return rows + _sparing_the_arms(armature, _bone_rows(armature, known, covered, may_probe))


def match(character: Character, preset: Mapping[str, Vocabulary] | None = None) -> None:
    """Replace the mapping. Shape keys and layers that nothing matches get a row with no source."""
    rows = _find_rows(character, preset or vocabularies(), may_probe=not preset)
    replace_rows(character, sorted(rows, key=lambda row: not row.source))


def find_controls(character: Character) -> None:
    """Find the controls of shape keys that have gained a driver or a source since matching."""
    stored = character.visemo.mapping
    rows = with_controls(character, list(map(row_from, stored)))
    for each, row in zip(stored, rows, strict=True):
        if row.is_driven:
            store_row(each, row)


def is_drawn(character: Object) -> bool:
    """Whether a character is flat pictures or Grease Pencil, with no skeleton."""
    rows = cast(Character, character).visemo.mapping
    return any(row.kind == "drawing" for row in rows) and not armature_of(character)


def make_character(root: Object) -> None:
    settings = cast(Character, root).visemo
    if not settings.version:
        settings.version = FORMAT_VERSION
        # Or two characters would blink together.
        settings.seed = sum(map(is_character, bpy.data.objects)) - 1
    if kind_of(root).has_mapping and not any(row.source for row in settings.mapping):
        match(settings.id_data)
