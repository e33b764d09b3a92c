"""What a VRM file declares about its face. faces/vrm_import.py leaves it on the armature."""

from collections.abc import Mapping

from bpy.types import Object

from visemo.faces.rigs.name_match import FULL_VISEME_SET, SPEECH, covered_by, match_shapes
from visemo.faces.rigs.vocabularies import Vocabulary

from ...compat import bones_of
from ..rows import Row, shown_by
from ..skeleton import vrm_tables

WIDEST_GAZE = 30  # degrees of ours that take the eyes to the end of the range that a file allows
# What the finer shape keys must show, to take the place of the whole-face emotions.
EMOTIONS = {"joy", "happy", "fun", "relaxed", "angry", "sorrow", "sad", "surprised"}
EMOTING = {"mouthSmileLeft", "browDownLeft"}


def expression_rows(root: Object, named: list[Row], known: Mapping[str, Vocabulary]) -> list[Row]:
    """Return the file's expressions, and then the `named` rows that show something else.

    A full set of visemes, or brows and lips that move apart, still do better than the table.
    """
    binds = vrm_tables(root).get("expressions", {})
    matched = match_shapes(binds, {name: known[name] for name in known.keys() & {"vrm"}})[0]
    rows = [Row(each.name, "expression", each.source, shapes=binds[each.name]) for each in matched]
    bound = {name for row in rows for name in row.shapes}
    free = [row for row in named if row.name not in bound]
    visemes = sum(SPEECH in covered_by(row.source) for row in named)
    if visemes >= FULL_VISEME_SET or {"jawOpen", "mouthPucker"} <= shown_by(named):
        rows = [row for row in rows if SPEECH not in covered_by(row.source)]
    if shown_by(free) >= EMOTING:
        rows = [row for row in rows if row.name not in EMOTIONS]
    shown, bound = shown_by(rows), {name for row in rows for name in row.shapes}
    others = (row for row in named if row.name not in bound)
    return rows + [r._replace(source="") if covered_by(r.source) & shown else r for r in others]


def declared_bones(armature: Object) -> list[Row]:
    tables = vrm_tables(armature)
    bones, rows = tables.get("bones", {}), list[Row]()
    shares = {"head": 0.6, "neck": 0.4} if "neck" in bones else {"head": 1}
    for role in shares.keys() & bones.keys():
        for way in ("pitch", "yaw", "roll"):
            rows.append(Row(bones[role], way, f"head{way.title()}*{shares[role]:g}"))
    for side in (side for side in ("Left", "Right") if f"{side.lower()}Eye" in bones):
        for way, degrees in tables.get("gaze", {}).items():
            gain = min(degrees / WIDEST_GAZE, 1)
            rows.append(Row(bones[f"{side.lower()}Eye"], way, f"eye{way.title()}{side}*{gain:.2g}"))
    if "jaw" in bones:
        rows.append(Row(bones["jaw"], "pitch", "jawOpen*21 mouthClose*-21"))
    return sorted((row for row in rows if row.name in bones_of(armature)), key=lambda row: row.name)
