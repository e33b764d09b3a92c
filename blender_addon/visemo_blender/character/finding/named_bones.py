"""Maps bones by their names and by a VRM's table, and has the head do what the face cannot."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from bpy.types import Object

from visemo.acting.emotion.catalog import emotions
from visemo.faces.rigs.drawing_names import names_a_limb
from visemo.faces.rigs.name_match import covered_by, match_bones
from visemo.faces.rigs.sources import parse_source
from visemo.faces.rigs.vocabularies import TURNS, Vocabulary

from ...compat import bones_of, mesh_of, shape_keys_of
from ..parts import coordinates, parts_of
from ..rows import Row, shown_by
from ..skeleton import bone_for, control_bones, measured
from ..spine import head_turned_by

NECK_SHARE = 0.4
# A flat head cannot turn, so it shifts by so many millimetres a degree.
FLAT_MOVES = {"pitch": ("up", -0.45), "yaw": ("left", 0.3)}


def shapes_turn_the_eyes(character: Object, name: str) -> bool:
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


def may_be_a_target(armature: Object, row: Row) -> bool:
    """Rigify's `eye.L` is what the eye looks at, so turning it does nothing."""
    bone = armature.pose.bones[row.name]
    return row.source.startswith("eye") and bool(bone.custom_shape) and not bone.bone.use_deform


def turns_the_head(row: Row) -> bool:
    return row.kind in TURNS and row.source.startswith("head")


def head_rows(bone: str, share: float = 1) -> list[Row]:
    return [Row(bone, way, f"head{way.title()}" + f"*{share:g}" * (share != 1)) for way in TURNS]


def named_bones(
    armature: Object,
    known: Mapping[str, Vocabulary],
    covered: set[str],
    is_wrong: Callable[[list[Row]], bool],
) -> list[Row]:
    """Where a bone is not what its name says, try the next with such a name."""
    names = set(bones_of(armature).keys())
    while True:
        rows = [Row(*each) for each in match_bones(sorted(names), known, covered)]
        by_bone = {row.name: [each for each in rows if each.name == row.name] for row in rows}
        if not (wrong := {bone for bone, own in by_bone.items() if is_wrong(own)}):
            return rows
        names -= wrong


def with_the_head(armature: Object, rows: list[Row]) -> list[Row]:
    """Turn the head that was measured. It has no help from a neck that the arms hang from."""
    turning, head = [row for row in rows if turns_the_head(row)], bone_for(armature, "head")
    is_measured, necks = "head" in measured(armature), {row.name for row in turning}
    if not head or not (is_measured or head.name in necks):
        return rows
    is_mapped = head.name in necks
    # The neck of a rig's mechanism is not ours to turn.
    necks = (necks - {head.name}) & {*(necks if is_mapped else control_bones(armature))}
    hanging = {each for neck in necks for each in bones_of(armature)[neck].children_recursive}
    hanging -= {head, *head.parent_recursive, *head.children_recursive}
    others = [row for row in rows if row not in turning]
    if any(names_a_limb(each.name) for each in hanging):
        return others + head_rows(head.name)
    if is_mapped and (
        necks or not is_measured or any(row.source == "headYaw*1" for row in turning)
    ):
        return rows
    turning = [row for row in turning if row.name in necks]
    return others + head_rows(head.name, 1 - NECK_SHARE * bool(necks)) + turning


def lost_turn_rows(character: Object, rows: Sequence[Row]) -> list[Row]:
    """A head that does not follow its neck, as Rigify's, must make the neck's share too."""
    shares, neck = head_turned_by(character), f"headYaw*{NECK_SHARE:g}"
    necks = (row.name for row in rows if row.source == neck)
    lost = round(NECK_SHARE * (1 - min((shares.get(name, 1) for name in necks), default=1)), 2)
    return head_rows(bone_for(character, "head").name, lost) if lost else []


def _shows_emotion(rows: Sequence[Row]) -> bool:
    shown = shown_by(rows)
    is_drawn = any(row.mood and row.source for row in rows)
    return is_drawn or bool(shown & emotions().keys()) or any("mouthSmile" in e for e in shown)


def posture_rows(rows: Sequence[Row]) -> list[Row]:
    """Where the face cannot even smile, the head acts more. The eyes stay on their target."""
    if _shows_emotion(rows) or "posturePitch" in shown_by(rows):
        return []
    found = []
    for row in rows:
        for name, gain in parse_source(row.source).items():
            for way in (way.title() for way in TURNS):
                if name == f"head{way}" or name.startswith(f"eye{way}"):
                    share = gain if name.startswith("head") else -gain
                    found.append(row._replace(source=f"posture{way}*{share:g}"))
    return found if covered_by("posturePitch") <= shown_by(found) else []


def flattened(row: Row) -> Row:
    """A drawn head only rolls, and shifts a little."""
    if row.kind not in FLAT_MOVES or not row.source.startswith(("head", "posture")):
        return row
    kind, gain = FLAT_MOVES[row.kind]
    terms = (f"{name}*{own * gain:.2g}" for name, own in parse_source(row.source).items())
    return row._replace(kind=kind, source=" ".join(terms))
