"""What a character can do, measured by posing its rig through its mapping."""

import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix
from mathutils.bvhtree import BVHTree

from visemo.acting.poses import held_poses
from visemo.arrays import Array
from visemo.faces.rigs.sources import ANGLES, Sources
from visemo.performance.parameters import RADIANS_PER_UNIT

from ..compat import GREASE_PENCIL
from ..settings import Character
from .finding.face_skin import find_eyeballs, pieces_of
from .finding.resting import at_rest, points_of, seen_meshes, triangles_of
from .keyable import holding, read
from .keys.mapped_tracks import Mapped, drive_by
from .kind import kind_of, locate_face
from .mapping import is_drawn
from .parts import armature_of, parts_of
from .skeleton import directions, millimetre

# Each ability, and what to do without it.
ABILITIES = {
    "speaks": "Its mouth does not open: map a jaw or visemes under Mapping, teach it poses, or "
    "give a bare mesh a muscle rig",
    "closes": "Its lips do not meet on p, b and m: map a control that shuts them to lipsShut",
    "rounds": "Its lips do not round, so the jaw only flaps: teach it the pucker, or map a "
    "control to mouthPucker",
    "blinks": "Its eyes do not shut: teach it the blink, or give a control the source eyeBlink",
    "looks": "Its eyes do not turn: teach it the two looks, or bind the eyeballs to bones "
    "that are mapped to eyeYawLeft and its like",
    "emotes": "Its brows and mouth show no emotion: teach it the smile and brows, or give controls "
    "sources such as mouthSmile or joy",
}
# The viseme and the emotion of each pose that is tried.
POSES = {
    "rest": ("sil", "neutral"),
    "open": ("a", "neutral"),
    "shut": ("p1", "neutral"),
    "round": ("u", "neutral"),
    "blink": ("sil", "neutral"),
    "look": ("sil", "neutral"),
    "joy": ("sil", "joy"),
    "anger": ("sil", "anger"),
    "distress": ("sil", "distress"),
}
LID_FAPS, SHUT_LID, LOOK_DEGREES = (19, 20), 1024, 20
# Millimetres on an adult face: the least move that is seen, and the widest gap that is not.
PLAIN, SLIGHT, WIDEST_GAP = 3.0, 1.2, 3.0
BLINK, EYES_WITHIN = 6.0, 50  # the least travel of a lid; how far off the eyes may have been placed
PROFILE_STEP, LIP_HEIGHT, SLOT_DEPTH = 0.5, 20, 8


class Verdict(NamedTuple):
    lacks: list[str]

    @property
    def summary(self) -> str:
        able = ", ".join(name for name in ABILITIES if name not in self.lacks)
        return able.capitalize() or "Does not move"

    @property
    def remedies(self) -> list[str]:
        """Without speech, the lips' other faults go without saying."""
        moot = ("closes", "rounds") if "speaks" in self.lacks else ()
        return [ABILITIES[name] for name in self.lacks if name not in moot]


def _test_poses() -> Sources:
    visemes, emotions = zip(*POSES.values(), strict=True)
    held = held_poses(visemes, emotions)
    blink, look = (1.0 * (np.array(list(POSES)) == name) for name in ("blink", "look"))
    turn = look * np.radians(LOOK_DEGREES) / RADIANS_PER_UNIT

    def acted(faps: dict[int, Array]) -> dict[int, Array]:
        still = {fap: curve for fap, curve in faps.items() if fap not in ANGLES.values()}
        lids = {fap: still.get(fap, 0) + SHUT_LID * blink for fap in LID_FAPS}
        return still | lids | {fap: turn for name, fap in ANGLES.items() if name.startswith("eye")}

    return Sources(replace(held, faps=acted(held.faps), expression=acted(held.expression)))


def _bone_points(armature: Object) -> Array:
    """Bones stand in for a rig's missing skin. Rigify's old face turns its eyes by ORG bones."""
    ways, bones = directions(armature), armature.pose.bones
    moving = (bone for bone in bones if bone.bone.use_deform or bone.name.startswith("ORG-eye"))
    ends = np.reshape([(bone.head, bone.tail) for bone in moving], (-1, 3))
    return ends @ np.array([ways["left"], -ways["forward"], ways["up"]]).T / millimetre(armature)


def _posed_points(character: Character, meshes: Sequence[Object]) -> Iterator[Array]:
    """Yield (V, 3) points for each pose, in millimetres from the eyes: left, back and up."""
    mapped, drive = Mapped(character), drive_by(_test_poses(), hold=1)
    tracks = {
        (owner, path): track
        for owner in mapped.owners()
        for path, track in mapped.tracks(owner, drive, partial(read, owner)).items()
    }
    to_face = np.array(Matrix.Scale(1000, 4) @ locate_face(character).inverted_safe())
    for at in range(len(POSES)):
        with holding({channel: track[:, at] for channel, track in tracks.items()}):
            bpy.context.view_layer.update()
            yield points_of(meshes, to_face) if meshes else _bone_points(character)


def _profile(points: Array, triangles: Array) -> Array:
    """Measure depths down the middle of the lower face. They are infinite where nothing is seen."""
    near = triangles[(np.abs(points[:, 0]) < 40)[triangles].all(1)]
    tree = cast(BVHTree, BVHTree.FromPolygons(points.tolist(), near.tolist()))
    hits = (tree.ray_cast((0.3, -500, z), (0, 1, 0))[0] for z in np.arange(0, -160, -PROFILE_STEP))
    return np.array([hit.y if hit else np.inf for hit in hits])


def _slot(depths: Array) -> Array:
    """Mark where the view goes in between two lips."""
    span = int(LIP_HEIGHT / PROFILE_STEP)
    fronts = np.lib.stride_tricks.sliding_window_view(np.pad(depths, span, "edge"), span).min(1)
    return depths > np.maximum(fronts[: len(depths)], fronts[-len(depths) :]) + SLOT_DEPTH


def _is_seen_to_open(posed: dict[str, Array], triangles: Array) -> bool:
    """Teeth that move behind still lips do not count."""
    rest, wide = (_profile(posed[name], triangles) for name in ("rest", "open"))
    return bool(np.isinf(rest).all() or not np.allclose(rest, wide, atol=0.05))


def _gaze_travel(posed: dict[str, Array], triangles: Array) -> float:
    """Measure the eyeballs where there are any, as lids may follow eyes that stay behind."""
    travel = np.linalg.norm(posed["look"] - posed["rest"], axis=1)
    if len(triangles):
        with suppress(LookupError):
            eyes = find_eyeballs(posed["rest"], pieces_of(posed["rest"], triangles))
            if np.abs([eye.centre[::2] for eye in eyes]).max() < EYES_WITHIN:
                return min(travel[eye.members].max() for eye in eyes)
    return travel.max()


def _lips_meet(posed: dict[str, Array], triangles: Array) -> bool:
    drop, left = (posed["rest"][:, 2] - posed[name][:, 2] for name in ("open", "shut"))
    if np.median(left[drop >= drop.max() - 0.3 * abs(drop.max())]) > WIDEST_GAP:
        return False
    if not len(triangles):
        return True
    wide, shut = (_slot(_profile(posed[name], triangles)) for name in ("open", "shut"))
    # The mouth is the highest slot that changes; there may be another under the chin.
    slots = np.cumsum(np.diff(wide | shut, prepend=False)) * (wide | shut)
    (changing,) = np.nonzero(np.bincount(slots, wide != shut))
    gap = shut[slots == changing[0]].sum() if len(changing) else 0
    return bool(gap * PROFILE_STEP <= WIDEST_GAP)


def _abilities(posed: dict[str, Array], triangles: Array) -> dict[str, bool]:
    moves = {name: points - posed["rest"] for name, points in posed.items()}
    far = {name: np.linalg.norm(move, axis=1).max() for name, move in moves.items()}
    # A drawn mouth may be smallest at rest.
    widths = np.abs([posed[name][:, 0] for name in ("rest", "open")]).max(0)
    inward = widths - np.abs(posed["round"][:, 0])
    # A jaw alone moves nothing up or sideways.
    felt = np.concatenate([moves[name] for name in ("joy", "anger", "distress")])
    speaks = far["open"] > PLAIN and _is_seen_to_open(posed, triangles)
    return {
        "speaks": speaks,
        "closes": speaks and _lips_meet(posed, triangles),
        "rounds": speaks and (inward.max() > SLIGHT or -moves["round"][:, 1].min() > PLAIN),
        "blinks": far["blink"] > BLINK,
        "looks": _gaze_travel(posed, triangles) > SLIGHT,
        "emotes": max(felt[:, 2].max(), np.abs(felt[:, 0]).max()) > SLIGHT,
    }


def can_be_judged(character: Character) -> bool:
    """Drawings and pictures change with no move that could be measured."""
    kind = kind_of(character)
    if not kind.has_mapping or kind.shading != "lit" or is_drawn(character):
        return False
    has_pencil = any(part.type in GREASE_PENCIL for part in parts_of(character))
    return not has_pencil and bool(seen_meshes(character) or armature_of(character))


def _mapping_checksum(character: Character) -> int:
    rows = [(row.name, row.kind, row.source, row.details) for row in character.visemo.mapping]
    return zlib.crc32(repr(rows).encode())


def judge(character: Character) -> Verdict:
    """Measure a character, and keep the result until the mapping changes."""
    meshes = seen_meshes(character)
    with at_rest(character, meshes, masked=True):
        triangles, _ = triangles_of(meshes)
        posed = dict(zip(POSES, _posed_points(character, meshes), strict=True))
    able = _abilities(posed, triangles) if len(posed["rest"]) else {}
    lacks = [name for name in ABILITIES if not able.get(name)]
    character.visemo.verdict = json.dumps({"mapping": _mapping_checksum(character), "lacks": lacks})
    return Verdict(lacks)


def kept_verdict(character: Character) -> Verdict | None:
    kept = json.loads(character.visemo.verdict or "{}")
    return Verdict(kept["lacks"]) if kept.get("mapping") == _mapping_checksum(character) else None
