"""The built-in head, generated from the MakeHuman mesh and its ARKit face units."""

from typing import Any

import bpy
import numpy as np

from .brows import brows
from .complexion import painted_skin
from .eyes import eyes
from .figure import sculpt
from .hair import hair
from .lashes import lashes
from .mouth import teeth, tongue
from .objects import add_part, add_skeleton
from .skin import head_cage, smooth_skin
from .surface import Surface
from .top import top


def add_head(scene: Any) -> Any:
    """Add the head to the current scene, and return its armature."""
    figure = sculpt()
    cage = head_cage(figure.bust)
    skin = Surface(smooth_skin(cage, figure.lip_line))
    random = np.random.default_rng(0)
    parts = [
        painted_skin(figure, cage, skin.mesh, random),
        eyes(figure, random),
        brows(skin, random),
        lashes(figure, skin, random),
        teeth(figure),
        tongue(figure),
        hair(skin, random),
        top(figure, random),
    ]
    collection = bpy.data.collections.new("Head")
    scene.collection.children.link(collection)
    rig = add_skeleton(collection)
    for part in parts:
        add_part(part, rig, collection)
    return rig
