"""Paints a sketch's frames, without Blender."""

from collections.abc import Iterator

import aggdraw
import numpy as np

from ...arrays import Array
from ...performance.curves import Performance
from .grammar import Sketch
from .outlines import THINNEST, outlines, picture_scale


def paint(
    sketch: Sketch, performance: Performance, size: tuple[int, int], framing: str
) -> Iterator[Array]:
    """(rows, columns, 3) RGB frames."""
    scale, top = picture_scale(size, framing)
    tools = [
        aggdraw.Pen(curve.colour, curve.points[0, 0, 2] * scale)
        if curve.kind == "outline"
        else aggdraw.Brush(curve.colour)
        for curve in sketch.curves
    ]
    canvas = aggdraw.Draw("RGB", size, sketch.paper)
    blank = canvas.tobytes()
    for frame in outlines(sketch, performance):
        canvas.frombytes(blank)
        for tool, (points, width) in zip(tools, frame, strict=True):
            if width > THINNEST:
                pixels = points * (scale, -scale) + (size[0] / 2, top * scale)
                canvas.polygon(pixels.ravel().tolist(), tool)
        yield np.frombuffer(canvas.tobytes(), np.uint8).reshape(size[1], size[0], 3)


def paint_alone(
    sketch: Sketch, performance: Performance, size: tuple[int, int], framing: str
) -> Iterator[Array]:
    """RGBA frames. Whatever differs between white paper and black shows through."""
    dark, light = (
        paint(sketch.alone()._replace(paper=paper), performance, size, framing)
        for paper in ("#000000", "#ffffff")
    )
    for on_black, on_white in zip(dark, light, strict=True):
        alpha = (255 - on_white[..., 1:2].astype(np.int32) + on_black[..., 1:2]).clip(0, 255)
        colours = (on_black.astype(np.int32) * 255 // alpha.clip(1)).clip(0, 255)
        yield np.dstack([colours, alpha]).astype(np.uint8)
