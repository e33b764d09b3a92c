"""Keys a performance on an image plane."""

import json
from functools import lru_cache
from typing import Any

from visemo import Performance
from visemo.photo.controls import Controls

from ..animation.bake import curves_for
from ..animation.keys import write_smooth, write_stepped
from ..animation.tracks import prepare_strips
from ..character import CONTROLS, mixing_slots, owners_of, switches_of
from .atlas import Atlas
from .building import ATLASES

TOLERANCE = 0.002

_controls = lru_cache(8)(Controls.loads)


def bake_plane(plane: Any, performance: Performance, frames: range) -> None:
    for slot in mixing_slots(plane):
        if slot.material.users > 1:  # a duplicate's, which has its own part to play
            slot.material = slot.material.copy()
    controls, shapes = _controls(plane.data[CONTROLS]), plane.data.shape_keys
    values, mixes = controls.play(performance)
    paths = switches_of(shapes)
    named = zip(controls.names, values.T, strict=True)
    tracks = {paths[name]: curve[None] for name, curve in named if name in paths and curve.any()}
    for atlas in map(Atlas._make, json.loads(plane.data[ATLASES])):
        tracks |= atlas.tracks(mixes[atlas.part])
    owners, smooth = [owner for owner in owners_of(plane) if not owner.library], []
    for owner, strip in zip(owners, prepare_strips(owners, plane.name, frames), strict=True):
        names = shapes.key_blocks if owner == shapes else owner.nodes
        own = {path: track for path, track in tracks.items() if path.split('"')[1] in names}
        for curve, track in curves_for(owner, strip, own):
            if " tile" in curve.data_path:
                write_stepped(curve, track, frames[0])
            else:
                smooth.append((curve, track, TOLERANCE))
        strip.action.update_tag()
        owner.update_tag()
    write_smooth(smooth, frames[0])
