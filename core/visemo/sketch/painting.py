"""Paints a sketch's frames, without Blender."""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from ..arrays import Array
from ..performance import Performance
from .grammar import Sketch
from .playing import THINNEST, outlines, view

PAINTED_SIDE = 1500  # pixels at least, as OpenCV's smoothing thickens a thin line
FRACTION_BITS = 4
REACH = 145  # millimetres to each side that are ever drawn on
FAINT = 0.9  # millimetres; a thinner wrinkle would still be a pixel wide, so it fades instead


def paint(
    sketch: Sketch, performance: Performance, size: tuple[int, int], framing: str
) -> Iterator[Array]:
    """(rows, columns, 3) RGB frames."""
    (scale, top), finer = view(size, framing), math.ceil(PAINTED_SIDE / min(size))
    margin = max(int(size[0] / 2 - REACH * scale), 0)
    shown = (size[0] - 2 * margin, size[1])
    colours = [tuple(bytes.fromhex(curve.colour[1:])) for curve in sketch.curves]
    paper = np.full((size[1], size[0], 3), list(bytes.fromhex(sketch.paper[1:])), np.uint8)
    blank = cv2.resize(paper[:1, :1], (shown[0] * finer, shown[1] * finer))
    origin, canvas = np.array([shown[0] / 2, top * scale]) * finer - 0.5, blank.copy()
    for frame in outlines(sketch, performance):
        canvas[:] = blank
        for curve, colour, (points, width) in zip(sketch.curves, colours, frame, strict=True):
            pixels = points * (scale * finer, -scale * finer) + origin
            polygon = [np.rint(pixels * 2**FRACTION_BITS).astype(np.int32)]
            if curve.kind == "outline":
                thickness = max(round(width * scale * finer) - 1, 1)
                cv2.polylines(canvas, polygon, True, colour, thickness, cv2.LINE_AA, FRACTION_BITS)
            elif width > THINNEST:
                x, y = pixels[0].astype(int).clip(0, np.subtract(canvas.shape[1::-1], 1))
                own = canvas[y, x] + (np.array(colour) - canvas[y, x]) * min(
                    (width - THINNEST) / (FAINT - THINNEST), 1
                )
                cv2.fillPoly(canvas, polygon, own.tolist(), cv2.LINE_AA, FRACTION_BITS)
        picture = paper.copy()
        picture[:, margin : size[0] - margin] = cv2.resize(
            canvas, shown, interpolation=cv2.INTER_AREA
        )
        yield picture
