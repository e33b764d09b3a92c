"""A person's hair, of either kind."""

import numpy as np

from .close_hair import close_hair
from .geometry import Mesh, floats
from .hanging_hair import hanging_hair
from .part import Part
from .person import CloseHair, Person
from .scalp import strand_texture
from .surface import Surface


def hair(skin: Surface, person: Person, random: np.random.Generator) -> Part:
    if isinstance(person.hair, CloseHair):
        mesh = close_hair(skin, person, person.hair, random)
        roughness = 0.8 if person.hair.tousle > 1 else 0.55
    else:
        mesh, roughness = hanging_hair(skin, person.hair, random), 0.45
    if person.is_hair_mirrored:
        mesh = Mesh(mesh.poses * floats(-1, 1, 1), mesh.quads[:, ::-1], mesh.uvs[:, ::-1])
    texture = strand_texture(person.colours["hair"], random)
    return Part("Hair", mesh, texture, roughness, {"Specular IOR Level": 0.18}, tint=0.55)
