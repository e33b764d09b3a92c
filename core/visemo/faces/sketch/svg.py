"""Writes a sketch as an SVG that plays by itself, with no script."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...performance.curves import Performance
from .grammar import Sketch
from .outlines import outlines, picture_scale

MAX_FRAMES = 1800
STEPS = 40  # to the millimetre


def _path(points: Array) -> str:
    steps = np.diff(np.rint(points * (STEPS, -STEPS)).astype(int), axis=0, prepend=0)
    return f"m{' '.join(map(str, steps.ravel().tolist()))}z".replace(" -", "-")


def svg_text(sketch: Sketch, performance: Performance, size: tuple[int, int]) -> Iterator[str]:
    """A viewer that cannot play it shows the first frame."""
    scale, top = picture_scale(size)
    x, y, width, height = np.array([-size[0] / 2, -top * scale, *size]) / scale * STEPS
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{size[0]}" height="{size[1]}"'
        f' viewBox="{x:.0f} {y:.0f} {width:.0f} {height:.0f}" stroke-linejoin="round">\n'
        f'<rect x="{x:.0f}" y="{y:.0f}" width="100%" height="100%" fill="{sketch.paper}"/>\n'
    )
    frames = [[_path(points) for points, _ in frame] for frame in outlines(sketch, performance)]
    timing = f'dur="{float(performance.frames / performance.fps):.4f}s" repeatCount="indefinite"'
    for curve, paths in zip(sketch.curves, zip(*frames, strict=True), strict=True):
        thickness = curve.points[0, 0, 2] * STEPS
        pen = f'fill="none" stroke="{curve.colour}" stroke-width="{thickness:.0f}"'
        paint = pen if curve.kind == "outline" else f'fill="{curve.colour}"'
        yield f'<path {paint} d="{paths[0]}">'
        if len(set(paths)) > 1:
            yield f'<animate attributeName="d" {timing} values="{";".join([*paths, paths[-1]])}"/>'
        yield "</path>\n"
    yield "</svg>\n"
