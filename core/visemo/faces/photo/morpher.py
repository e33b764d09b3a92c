"""Draws a 2D face without Blender.

Costa warps two keyposes and dissolves them. Both are textures on one mean shape, so blending first
and warping once, round the head alone, gives the same picture.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from ...arrays import Array
from ...performance.curves import Performance
from .controls import SLOTS, Mix
from .face_file import PhotoFace
from .generated_mouth import with_alpha
from .layout import AT, EYES, HOLES, MOUTH, SHADOW_COLOUR, Hole, millimetre
from .placement import Placement, cover
from .shading import shading
from .skin_light import SkinLight
from .warps import affine, corners_of, displaced, displacement, edges_of, resample

Layers = list[tuple[str, Array]]  # sprites from the back, each with the name of its corners


def _blend(under: Array, over: Array, share: Array) -> Array:
    return cv2.blendLinear(over, under, share, 1 - share)


def _paint_out_eyes(texture: Array, points: Array) -> None:
    """The warp is coarser than a shut eye's seam, and would draw specks of the white in it."""
    for eye in EYES.values():
        ring = points[eye.ring]
        ends = np.array([ring.min(0) - 4, ring.max(0) + 5])
        (left, top), (right, bottom) = ends.clip(0).astype(int)
        if (box := texture[top:bottom, left:right]).size:
            hole = np.zeros(box.shape[:2], np.uint8)
            cv2.fillPoly(hole, [(ring - (left, top)).astype(np.int32)], [1])
            box[:] = cv2.inpaint(box, hole, 2, cv2.INPAINT_NS)


class Morpher:
    def __init__(
        self,
        face: PhotoFace,
        size: tuple[int, int],
        placement: Placement | None = None,
        transparent: bool = False,
    ) -> None:
        scale, shift = placement or cover(face, size)
        self.face, self._scale = face, scale
        whole = corners_of(face.base)
        backdrop = face.base[..., : 3 + transparent]
        self._backdrop = resample(backdrop, affine(whole, whole * scale + shift), size)
        # From here on, positions are measured in the box round the head.
        moving = face.mean[AT["still"]] * scale + shift
        low, high = np.floor(moving.min(0)).astype(int), np.ceil(moving.max(0)).astype(int)
        # A margin keeps the texture that moves in from outside the picture.
        reach = round(25 * millimetre(face.mean) * scale)
        low, high = np.maximum(low, -reach), np.minimum(high, np.add(size, reach))
        self._low, self._shift = low, shift - low
        self._size = int(high[0] - low[0]), int(high[1] - low[1])
        self._mean = face.mean * scale + self._shift
        self._base = self._placed(face.base[..., :3], np.zeros(2), np.zeros(2), self._size)
        self._matte = self._placed(face.base[..., 3], np.zeros(2), np.zeros(2), self._size)
        _paint_out_eyes(self._base, self._mean)
        self._edges = edges_of(face.triangles)
        self._light = SkinLight(self._mean, self._edges, self._size)
        self._millimetre = millimetre(self._mean)
        self._step = max(round(1.4 * self._millimetre), 1)  # the warp varies little within that
        self._boxes = {part: self._box(part) for part in ("face", "cheeks")}
        self._tiles: dict[str, dict[int, Array]] = {part: {} for part in SLOTS}
        # The texture is kept from frame to frame, with what lies under its mouth.
        self._canvas, self._look = self._base.copy(), b""
        self._under_cheeks = self._base[self._boxes["cheeks"][0]]

    def _placed(self, picture: Array, corner: Array, origin: Array, size: tuple[int, ...]) -> Array:
        own = corners_of(picture)
        placed = (own + corner) * self._scale + self._shift - origin
        return resample(picture, affine(own, placed), size)

    def _box(self, part: str) -> tuple[tuple[slice, slice], Array]:
        """Where a part lies, and its mask."""
        region = self.face.regions[part]
        ends = (region.corner + corners_of(region.mask)[::2]) * self._scale + self._shift
        (left, top), (right, bottom) = ends.round().clip(0, self._size).astype(int).tolist()
        size = right - left, bottom - top
        mask = self._placed(region.mask, region.corner, np.array([left, top]), size)
        return np.s_[top:bottom, left:right], mask / np.float32(255)

    def _prepare(self, part: str, wanted: Array) -> None:
        """Keep the tiles of these keyposes alone. Making them together is many times quicker."""
        had = self._tiles[part]
        new = np.setdiff1d(wanted, list(had))
        made = self.face.tiles(part, new) if len(new) else new
        self._tiles[part] = {keypose: had[keypose] for keypose in had.keys() & set(wanted.tolist())}
        for keypose, tile in zip(new.tolist(), made, strict=True):
            self._tiles[part][keypose] = self._sized(part, tile)

    def _sized(self, part: str, tile: Array) -> Array:
        if part == "inside":
            return tile
        (rows, columns), mask = self._boxes[part]
        origin = np.array([columns.start, rows.start])
        return self._placed(tile, self.face.regions[part].corner, origin, mask.shape[::-1])

    def _mixed(self, part: str, mix: Mix) -> Array:
        picture, so_far = self._tiles[part][mix.keyposes[0]], float(mix.weights[0])
        others = zip(mix.keyposes[1:].tolist(), mix.weights[1:].tolist(), strict=True)
        for keypose, weight in others:
            if weight > 0.002:
                so_far += weight
                share = weight / so_far
                picture = cv2.addWeighted(picture, 1 - share, self._tiles[part][keypose], share, 0)
        return picture

    def _texture(self, mixes: dict[str, Mix]) -> Array:
        if not self.face.controls.has_tiles:
            return self._base
        (face, face_mask), (cheeks, cheeks_mask) = self._boxes.values()
        if self._look != (look := np.round(mixes["face"], 2).tobytes()):
            upper = self._mixed("face", mixes["face"])
            self._canvas[face] = _blend(self._base[face], upper, face_mask)
            self._look, self._under_cheeks = look, self._canvas[cheeks].copy()
        mouth = self._mixed("cheeks", mixes["cheeks"])
        self._canvas[cheeks] = _blend(self._under_cheeks, mouth, cheeks_mask)
        return self._canvas

    def _layers(self, hole: Hole, inside: Mix, filmed: float) -> Layers:
        painted = [(name, self.face.sprites[name]) for name in hole.sprites]
        if hole.opening is not MOUTH or not filmed:
            return painted
        film = ("inside", with_alpha(self._mixed("inside", inside), filmed))
        return [*painted, film] if filmed < 1 else [film]

    def _fill(self, picture: Array, hole: Hole, shape: Array, layers: Layers) -> None:
        ring = shape[hole.opening.ring]
        low = np.floor(ring.min(0)).clip(0, self._size).astype(int)
        width, height = size = np.ceil(ring.max(0)).clip(0, self._size).astype(int) - low
        if not size.all():
            return
        x, y = np.arange(width) + 0.5, np.arange(height, dtype=np.float32)[:, None]
        top, bottom = (
            np.interp(x, np.maximum.accumulate(edge[:, 0]), edge[:, 1]).astype(np.float32)
            for edge in (shape[hole.opening.upper] - low, shape[hole.opening.lower] - low)
        )
        behind = None
        for name, sprite in layers:
            ends = (corners_of(sprite), shape[AT[name]] - low)
            matrix = cv2.getAffineTransform(*((each[:3] - 0.5).astype(np.float32) for each in ends))
            layer = cv2.warpAffine(sprite, matrix, (width, height), borderMode=cv2.BORDER_REPLICATE)
            if behind is None:
                behind = layer[..., :3].copy()
            else:
                behind = _blend(behind, layer[..., :3], layer[..., 3] / np.float32(255))
        assert behind is not None
        deep, shallow = hole.shadow.top * self._millimetre, hole.shadow.bottom * self._millimetre
        light = 1 - hole.shadow.darkness * (1 - (y + 0.5 - top) / deep).clip(0, 1)
        light *= 1 - hole.shadow.darkness * (1 - (bottom - y - 0.5) / shallow).clip(0, 1)
        behind = _blend(behind, np.full_like(behind, SHADOW_COLOUR), 1 - light)
        covered = (np.minimum(y + 1, bottom) - np.maximum(y, top)).clip(0, 1)
        box = np.s_[low[1] : low[1] + height, low[0] : low[0] + width]
        picture[box] = _blend(picture[box], behind, covered)

    def _draw(self, values: Array, mixes: dict[str, Mix], filmed: float) -> Array:
        points = self.face.rest + np.einsum("k,kpc->pc", values, self.face.keys)
        shape = points * self._scale + self._shift
        field = displacement(shape, self._mean - shape, self._edges, self._size, self._step)
        (folds,) = shading().weights(self.face.controls.names, values[None])
        texture = self._light.on(self._texture(mixes), folds)
        head = displaced(texture, field)
        for hole in HOLES:
            self._fill(head, hole, shape, self._layers(hole, mixes["inside"], filmed))
        if self._backdrop.shape[2] == 4:
            head = np.dstack([head, displaced(self._matte, field)])
        frame, (x, y), (left, top) = self._backdrop.copy(), self._low.clip(0), (-self._low).clip(0)
        seen = head[top:, left:][: len(frame) - y, : frame.shape[1] - x]
        frame[y : y + len(seen), x : x + seen.shape[1]] = seen
        return frame

    def frames(self, performance: Performance) -> Iterator[Array]:
        """RGB or RGBA pictures."""
        for part in performance.in_parts(512):  # so that memory does not grow with the clip
            values, mixes, filmed = self.face.controls.play(part)
            for name, mix in mixes.items():
                self._prepare(name, np.unique(mix.keyposes))
            for frame, row in enumerate(values):
                now = {name: Mix(m.keyposes[frame], m.weights[frame]) for name, m in mixes.items()}
                yield self._draw(row, now, filmed[frame])
