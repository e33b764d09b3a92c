"""What a mesh's edges tell: its separate pieces, and which lip each vertex belongs to."""

import numpy as np

from ..arrays import Array, triangle_sides

MOST_STEPS = 2000


def welded(points: Array, triangles: Array) -> Array:
    """For each vertex, the first that is at its place along a cut, as glTF makes at UV seams."""
    edges = np.sort(triangle_sides(triangles), 1)
    pairs, uses = np.unique(edges @ (len(points), 1), return_counts=True)
    cut = np.unique(np.divmod(pairs[uses == 1], len(points)))
    _, first, same = np.unique(points[cut].round(3), return_index=True, return_inverse=True, axis=0)
    own = np.arange(len(points))
    own[cut] = cut[first[same.ravel()]]
    return own


def islands(count: int, edges: Array) -> Array:
    """For each vertex, the lowest that is connected to it."""
    labels = np.arange(count)
    while ((ends := labels[edges])[:, 0] != ends[:, 1]).any():
        np.minimum.at(labels, ends.max(1), ends.min(1))
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels


def members_of(pieces: Array) -> list[Array]:
    """The vertices of each island, given each vertex's island."""
    order = np.argsort(pieces, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1)


def spread(values: Array, is_known: Array, edges: Array) -> Array:
    """Fill in the other values so that each is the mean of its neighbours'.

    They travel along edges alone, so they go round lips that touch, and never across.
    """
    edges = edges[~is_known[edges].all(1)]
    here, there = np.vstack([edges, edges[:, ::-1]]).T

    def imbalance(field: Array) -> Array:
        return np.bincount(here, field[here] - field[there], len(field)) * ~is_known

    values = values.astype(float)
    step = rest = -imbalance(values)
    for _ in range(MOST_STEPS):  # conjugate gradients
        if (size := rest @ rest) < 1e-8:
            break
        change = imbalance(step)
        length = size / (step @ change)
        values, rest = values + length * step, rest - length * change
        step = rest + (rest @ rest) / size * step
    return values
