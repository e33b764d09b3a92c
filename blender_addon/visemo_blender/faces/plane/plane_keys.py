"""Keys a performance on an image plane."""

import json
from functools import lru_cache

from bpy.types import MaterialSlot, NodeTree, Object

from visemo import Performance
from visemo.faces.photo.controls import Controls

from ...character.keys.bake import write_tracks
from ...character.keys.control_tracks import Tracks
from ...character.kind import Frames
from ...character.parts import owners_of, switches_of, unlock
from ...compat import Animated, shape_keys_of
from ...settings import Character
from .atlas import Atlas, weight_path
from .fold_nodes import fold_tracks
from .plane_mesh import ATLASES, CONTROLS, FILM

TOLERANCE = 0.002

_controls = lru_cache(8)(Controls.loads)


def mixing_slots(plane: Object) -> list[MaterialSlot]:
    """The material slots whose nodes are keyed."""
    trees = ((slot, slot.material and slot.material.node_tree) for slot in plane.material_slots)
    return [
        slot for slot, tree in trees if tree and any(" weight" in each.name for each in tree.nodes)
    ]


def bake_plane(plane: Character, performance: Performance, frames: Frames) -> None:
    unlock(plane, owners_of(plane))
    for slot in mixing_slots(plane):
        if slot.material.users > 1:  # a duplicate's, which has its own part to play
            slot.material = slot.material.copy()
    controls, shapes = _controls(plane.data[CONTROLS]), shape_keys_of(plane)
    values, mixes, filmed = controls.play(performance)
    paths = switches_of(shapes)
    named = zip(controls.names, values.T, strict=True)
    tracks = {paths[name]: curve[None] for name, curve in named if name in paths and curve.any()}
    for atlas in map(Atlas._make, json.loads(plane.data[ATLASES])):
        tracks |= atlas.tracks(mixes[atlas.part])
    tracks |= {weight_path(FILM): filmed[None]} | fold_tracks(controls.names, values)

    def tracks_of(owner: Animated, _: object) -> Tracks:
        names = owner.nodes if isinstance(owner, NodeTree) else shapes.key_blocks
        return {path: track for path, track in tracks.items() if path.split('"')[1] in names}

    def tolerance(_owner: Animated, path: str) -> float:
        return 0 if " tile" in path else TOLERANCE

    owners = [owner for owner in owners_of(plane) if not owner.library]
    write_tracks(owners, plane.name, frames, tracks_of, tolerance, performance.hold > 1)
