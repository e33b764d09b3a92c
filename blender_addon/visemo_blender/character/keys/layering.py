"""Lets the animator's keys add to ours, without misleading the glTF exporter.

That exporter makes each action active while its strip still plays, so shape keys set to add would
come out doubled.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from .nla import our_strip, their_strips


def set_idle_shapes(blend: str) -> None:
    """Set how a first correction would blend, on shape keys that have none yet."""
    for shapes in bpy.data.shape_keys:
        animation = shapes.animation_data
        is_idle = animation and not (shapes.library or animation.action or their_strips(shapes))
        if is_idle and animation.action_blend_type != blend and our_strip(shapes):
            animation.action_blend_type = blend


@contextmanager
def shapes_replacing() -> Iterator[None]:
    ours = (each for each in bpy.data.shape_keys if not each.library and our_strip(each))
    adding = [
        each.animation_data for each in ours if each.animation_data.action_blend_type == "ADD"
    ]
    for animation in adding:
        animation.action_blend_type = "REPLACE"
    try:
        yield
    finally:
        for animation in adding:
            animation.action_blend_type = "ADD"
