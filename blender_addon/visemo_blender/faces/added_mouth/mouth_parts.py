"""Teeth, a tongue and a lining that fit a cavity. Lengths are millimetres."""

from typing import NamedTuple

import numpy as np

from visemo.arrays import Array, ease
from visemo.errors import warn
from visemo.muscles.shapes import FLESH, TEETH, Tissue

from ..head import mouth
from ..head.geometry import Mesh, join, sheets, vectors
from ..materials import rgb
from .cavity import Cavity

HALF_WIDTH = 26  # of the mouth that the sizes here suit
SHRINKING = 1, 0.85, 0.7, 0.55  # tried in turn, until nothing shows through the skin
COVER = 1.5  # the least flesh before anything
MOST_SETBACK = 8  # of teeth behind thick or sunken lips
TONGUE_CENTRE, TONGUE_RADII = (0, 36, -9), (18, 20, 6)
# The lining's rings: how far behind the face, half as wide and half as high.
RINGS = (3, 33, 13), (12, 34, 19), (30, 33, 21), (45, 24, 16), (52, 0.1, 0.1)
SPOKES = 33
JAW_BLEND = 3  # above and below the lips, between which the lining stretches
COAT = 0.5  # how far the lining stands off a pocket of skin
COAT_RISES = 3, 10  # between these depths behind the lips
# Each darkens between two shares of the mouth's depth.
TONGUE_TEXTURE = mouth.fade(rgb("#b5555a")[None], 0.3, 1.1)
LINING_TEXTURE = mouth.fade(rgb("#5e2529")[None], 0.1, 0.4)


class MouthPart(NamedTuple):
    name: str
    tissue: Tissue
    faces: list[list[int]]
    uvs: Array  # (face corners, 2)
    texture: Array
    is_glossy: bool


def _rigid(mesh: Mesh, on_jaw: Array, lips: Array) -> tuple[Tissue, list[list[int]], Array]:
    tissue = Tissue(mesh.rest, on_jaw, np.full(len(on_jaw), TEETH))
    return tissue, mesh.quads.tolist(), mouth.shaded_by_depth(mesh, lips).uvs.reshape(-1, 2)


def _tongue() -> Mesh:
    along, around = np.meshgrid(np.linspace(0, np.pi, 13), np.linspace(0, 2 * np.pi, 17))
    ball = vectors(np.sin(along) * np.cos(around), -np.cos(along), np.sin(along) * np.sin(around))
    return sheets((ball * TONGUE_RADII + TONGUE_CENTRE)[None, None, ::-1], np.array([0, 0.5]))


def _teeth_and_tongue(cavity: Cavity, scale: float) -> list[MouthPart]:
    face = cavity.face
    lips = np.array([face.middle, *face.lips[1:]])
    corners = face.places["mouth_corner.L"] - face.places["mouth_corner.R"]
    slope = corners[1] / corners[0]

    def fitted(mesh: Mesh) -> Mesh:
        points = mesh.poses * scale
        points[..., 2] += slope * points[..., 0]
        return mesh.moved(points + lips)

    usual = join(*map(fitted, mouth.rows_of_teeth())).rest
    showing = (cavity.front(usual) + COVER - usual[:, 1]).max()
    lips[1] += np.ceil(showing).clip(0, MOST_SETBACK)
    upper, lower = map(fitted, mouth.rows_of_teeth())
    on_jaw, tongue = np.repeat([0.0, 1.0], [len(upper.rest), len(lower.rest)]), fitted(_tongue())
    wholly = np.ones(len(tongue.rest))
    return [
        MouthPart("Teeth", *_rigid(join(upper, lower), on_jaw, lips), mouth.teeth_texture(), True),
        MouthPart("Tongue", *_rigid(tongue, wholly, lips), TONGUE_TEXTURE, False),
    ]


def _bag(cavity: Cavity, scale: float) -> tuple[Tissue, Array]:
    """A bag whose rim lies just under the skin round the mouth, and its quads."""
    face, (behind, width, height) = cavity.face, np.transpose(RINGS)[..., None] * scale
    around = np.linspace(0, 2 * np.pi, SPOKES)
    x, z = face.middle + width * np.cos(around), face.lips[2] + height * np.sin(around)
    mesh = sheets(vectors(x, 0, z)[None, None], np.zeros(2))
    points = mesh.rest.astype(float)
    skin = cavity.front(points).reshape(x.shape)
    points[:, 1] = np.maximum(skin + RINGS[0][0], face.lips[1] + behind).ravel()
    lower = ease(face.below_seam(points), -JAW_BLEND, JAW_BLEND)
    return Tissue(points, lower, np.full(len(points), FLESH)), mesh.quads


def _lining(cavity: Cavity, bag: Tissue, quads: Array) -> MouthPart:
    """A bag behind the lips, and a coat over any pocket that the skin makes there."""
    points, lower, _ = bag
    triangles, normals = cavity.pocket()
    used, own = np.unique(triangles, return_inverse=True)
    own, lift = own.reshape(-1, 3), np.zeros((len(used), 3))
    np.add.at(lift, own, normals[:, None])
    lift *= COAT / np.linalg.norm(lift, axis=1, keepdims=True).clip(1e-9)
    # It rises through the skin, so that its edge is a smooth line and not that of its triangles.
    lift *= 2 * ease(cavity.behind_lips(cavity.tissue.points[used]), *COAT_RISES)[:, None] - 1
    faces = quads.tolist() + (own + len(points)).tolist()
    points = np.vstack([points, cavity.tissue.points[used] + lift])
    lower = np.append(lower, cavity.tissue.lower[used])
    tissue = Tissue(points, lower, np.full(len(points), FLESH))
    depth = (points[np.concatenate(faces), 1] - cavity.face.lips[1]) / mouth.DEPTH
    uvs = vectors(depth.clip(0.02, 0.98), 0.5)
    return MouthPart("Mouth Lining", tissue, faces, uvs, LINING_TEXTURE, False)


def _is_hidden(cavity: Cavity, points: Array) -> bool:
    return bool(np.isfinite(points).all() and (points[:, 1] > cavity.front(points) + COVER).all())


def missing_parts(cavity: Cavity) -> list[MouthPart]:
    has_teeth = cavity.has_teeth()
    if not cavity.opens() or (has_teeth and not cavity.is_hollow()):
        return []
    for share in SHRINKING:
        scale = share * cavity.face.half_width / HALF_WIDTH
        parts = [] if has_teeth else _teeth_and_tongue(cavity, scale)
        bag = _bag(cavity, scale)
        if all(_is_hidden(cavity, each.points) for each in [bag[0], *(p.tissue for p in parts)]):
            return [*parts, _lining(cavity, *bag)]
    warn("the mouth is left empty, as teeth would show through the skin round it")
    return []
