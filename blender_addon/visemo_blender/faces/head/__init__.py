"""The built-in head, generated from the MakeHuman mesh and its ARKit face units."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from visemo.faces.built_in_head import BuiltInHead
from visemo.faces.face import Size

from ..rig import Rig
from .brows import brows
from .complexion import painted_skin
from .eyes import eyes
from .figure import sculpt
from .hair import hair
from .lashes import lashes
from .mouth import teeth, tongue
from .objects import EYE_HEIGHT, add_part, add_skeleton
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


class Head(Rig):
    """Once it is in the scene, it is a rig like any other."""

    def is_named(self, name: str) -> bool:
        return BuiltInHead.is_named(name)

    def add(self, context: Any, name: str, transparent: bool) -> Any:
        return add_head(context.scene)

    def view(self, root: Any, name: str, size: Size) -> Matrix:
        return Matrix.Translation((0, 0, EYE_HEIGHT))
