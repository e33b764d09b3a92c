"""The built-in head, generated from the MakeHuman mesh and its ARKit face units."""

from itertools import count

import bpy
import numpy as np
from bpy.types import Context, Object, Scene
from mathutils import Matrix

from visemo.faces.built_in_head import BuiltInHead
from visemo.faces.face import Size

from ..rig import Rig
from .brows import brows
from .complexion import painted_skin
from .eyes import eyes
from .figure import sculpt
from .geometry import subdivide
from .hair import hair
from .lashes import lashes
from .mouth import teeth, tongue
from .objects import EYE_HEIGHT, add_part, add_skeleton, is_built_in_head
from .person import person_of
from .skin import head_cage, smooth_skin
from .surface import Surface
from .top import top

SEED = "visemo_seed"  # on the armature; a head without one is the plain head


def add_head(scene: Scene, seed: int = 0) -> Object:
    """Add the seed's person to the current scene, and return the armature. 0 is the plain head."""
    person = person_of(seed)
    figure = sculpt(person)
    cage, plain_cage = head_cage(figure.bust, figure.chart, person.collar_rise)
    chart = subdivide(plain_cage).rest
    mesh = smooth_skin(cage, chart, figure.plain_lip_line)
    skin = Surface(mesh, chart)
    random = np.random.default_rng(seed)
    parts = [
        painted_skin(figure, person, cage, skin, random),
        eyes(figure, person, random),
        brows(skin, person, random),
        lashes(figure, Surface(mesh), person, random),
        teeth(figure),
        tongue(figure),
        hair(skin, person, random),
        top(figure, person, random),
    ]
    collection = bpy.data.collections.new("Head")
    scene.collection.children.link(collection)
    rig = add_skeleton(collection)
    rig.data[SEED] = seed
    for part in parts:
        add_part(part, rig, collection)
    return rig


def unused_seed(scene: Scene) -> int:
    """The first seed whose person is not in the scene."""
    taken = {each.data.get(SEED, 0) for each in scene.objects if is_built_in_head(each)}
    return next(seed for seed in count() if seed not in taken)


class Head(Rig):
    """The built-in head is a rig like any other, once it is in the scene."""

    def is_named(self, name: str) -> bool:
        return BuiltInHead.is_named(name)

    def add(self, context: Context, name: str, transparent: bool) -> Object:
        return add_head(context.scene, BuiltInHead(name).seed)

    def view(self, root: Object, name: str, size: Size) -> Matrix:
        return Matrix.Translation((0, 0, EYE_HEIGHT))
