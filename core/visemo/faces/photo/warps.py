"""Piecewise affine warps."""

import cv2
import numpy as np

from ...arrays import Array, triangle_sides


def edges_of(triangles: Array) -> Array:
    return np.unique(np.sort(triangle_sides(triangles), 1), axis=0)


def displacement(
    shape: Array, offsets: Array, edges: Array, size: tuple[int, int], step: int
) -> Array:
    """Spread each point's (x, y) offset over a picture, linearly within each triangle.

    Along a row of pixels such a field bends only where it crosses an edge, so one interpolation
    through all the crossings does the work of drawing every triangle. It is worked out at every
    `step`th pixel. Pixel centres are at halves.
    """
    columns, rows = -(-size[0] // step), -(-size[1] // step)
    x, y = (shape / step - 0.5).T
    values = offsets[:, 0] + 1j * offsets[:, 1]
    top, bottom = np.where(y[edges[:, 0]] < y[edges[:, 1]], edges.T, edges.T[::-1])
    first, last = (np.ceil(y[end]).clip(0, rows).astype(int) for end in (top, bottom))
    edge = np.repeat(np.arange(len(edges)), last - first)
    row = np.arange(len(edge)) - (np.cumsum(last - first) - last)[edge]
    top, bottom = top[edge], bottom[edge]
    share = (row - y[top]) / (y[bottom] - y[top])
    left, stride = min(x.min(), 0) - 1, max(x.max(), columns) - min(x.min(), 0) + 2
    places = row * stride + x[top] + share * (x[bottom] - x[top]) - left
    order = np.argsort(places)
    crossings = (values[top] + share * (values[bottom] - values[top]))[order]
    wanted = (np.arange(rows) * stride - left)[:, None] + np.arange(columns)
    field = np.interp(wanted, places[order], crossings).astype(np.complex64)
    pairs = field.view(np.float32).reshape(rows, columns, 2)
    return cv2.resize(pairs, None, fx=step, fy=step)[: size[1], : size[0]] if step > 1 else pairs


def displaced(picture: Array, field: Array, method: int = cv2.INTER_LINEAR) -> Array:
    flags = method | cv2.WARP_RELATIVE_MAP
    return cv2.remap(picture, field, np.empty(0), flags, borderMode=cv2.BORDER_REPLICATE)


def warp(
    picture: Array, source: Array, target: Array, edges: Array, size: tuple[int, int]
) -> Array:
    """The picture with its `source` points moved to `target`, as sharp as can be."""
    field = displacement(target, source - target, edges, size, 1)
    return displaced(picture, field, cv2.INTER_CUBIC)


def affine(source: Array, target: Array) -> Array:
    """OpenCV's matrix for the best affine map between points whose pixel centres are at halves."""
    return np.linalg.lstsq(np.insert(source - 0.5, 2, 1, 1), target - 0.5, rcond=None)[0].T


def resample(picture: Array, matrix: Array, size: tuple[int, ...]) -> Array:
    """An affine warp that does not alias when it shrinks."""
    scale = np.sqrt(abs(np.linalg.det(matrix[:, :2])))
    if scale < 0.8:
        picture = cv2.GaussianBlur(picture, (0, 0), 0.4 * np.sqrt(1 / scale**2 - 1))
    return cv2.warpAffine(
        picture, matrix, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
    )


def corners_of(picture: Array) -> Array:
    """Clockwise from the top left."""
    rows, columns = picture.shape[:2]
    return np.array([(0, 0), (columns, 0), (columns, rows), (0, rows)], float)
