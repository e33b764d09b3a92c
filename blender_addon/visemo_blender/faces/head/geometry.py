"""Meshes as plain arrays.

Lengths are millimetres from the point between the eyes' centres: x runs to the face's own left,
y backward and z up.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from visemo.arrays import Array, ease


class Mesh(NamedTuple):
    poses: Array  # (P, V, 3): the rest pose, then each shape at full weight unless none moves it
    quads: Array  # (F, 4) vertex indices
    uvs: Array  # (F, 4, 2)

    @property
    def rest(self) -> Array:
        return self.poses[0]

    def keep(self, faces: Array) -> Self:
        """The chosen faces alone, without the vertices that they do not use."""
        used, quads = np.unique(self.quads[faces], return_inverse=True)
        return type(self)(self.poses[:, used], quads.reshape(-1, 4), self.uvs[faces])

    def moved(self, poses: Array) -> Self:
        return self._replace(poses=poses)

    def edges(self) -> tuple[Array, Array]:
        """The (E, 2) edges, and for each face corner the index of the edge that leaves it."""
        pairs = np.sort(np.stack([self.quads, np.roll(self.quads, -1, 1)], -1), -1).reshape(-1, 2)
        keys = pairs @ [len(self.rest), 1]
        _, first, of_corner = np.unique(keys, return_index=True, return_inverse=True)
        return pairs[first], of_corner.reshape(-1, 4)

    def normals(self) -> Array:
        corners = self.rest[self.quads]
        of_face = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
        return unit(mean_by(self.quads.ravel(), of_face.repeat(4, 0)))

    def relax(self, values: Array, rounds: int) -> Array:
        """Even out (V, ...) values by averaging each with its neighbours."""
        edges, _ = self.edges()
        for _ in range(rounds):
            values = (values + mean_by(edges.ravel(), values[edges[:, ::-1].ravel()])) / 2
        return values


def floats(*values: float) -> Array:
    """A vector in single precision, so that it does not widen large arrays."""
    return np.array(values, np.float32)


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


def vectors(*components: ArrayLike) -> Array:
    return np.stack(np.broadcast_arrays(*components), -1)


def folded(points: Array) -> Array:
    """Mirror (N, 3) points onto the face's left side."""
    return np.column_stack([np.abs(points[:, 0]), points[:, 1:]])


def bump(points: Array, centre: ArrayLike, radius: ArrayLike) -> Array:
    """A soft spot, 1 at `centre`, on both sides of the face."""
    x, y, z = np.moveaxis(points, -1, 0)
    spread = zip((np.abs(x), y, z), np.ravel(centre), np.broadcast_to(radius, 3), strict=True)
    return np.exp(-sum(((along - float(at)) / float(size)) ** 2 for along, at, size in spread))


def side_of(points: Array, name: str) -> Array:
    """How far each point is on the side that ends `name`; 1 everywhere if it names none."""
    sign = name.endswith("Left") - name.endswith("Right")
    return ease(points[..., 0] * sign, -6, 6) if sign else np.ones_like(points[..., 0])


def mean_by(groups: Array, values: Array) -> Array:
    """The mean of the (N, ...) values in each group, for groups numbered from 0 without gaps."""
    order = np.argsort(groups, kind="stable")
    counts = np.bincount(groups)
    starts = np.cumsum(counts) - counts
    sums = values[order[starts]]
    for rank in range(1, counts.max()):  # many times quicker than add.reduceat on wide rows
        sums[counts > rank] += values[order[starts[counts > rank] + rank]]
    return (sums.T / counts.astype(values.dtype)).T


def sheets(points: Array, uvs: Array) -> Mesh:
    """Grids of quads from (P, N, rows, columns, 3) points and UVs that broadcast to them."""
    shape = points.shape[1:-1]
    index = np.arange(np.prod(shape)).reshape(shape)
    corners = [index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]]
    quads = np.stack(corners, -1).reshape(-1, 4)
    uvs = np.broadcast_to(uvs, (*shape, 2)).reshape(-1, 2)
    return Mesh(points.reshape(len(points), -1, 3).astype(np.float32), quads, uvs[quads])


def join(*meshes: Mesh) -> Mesh:
    starts = np.cumsum([0, *(len(mesh.rest) for mesh in meshes[:-1])])
    return Mesh(
        np.concatenate([mesh.poses for mesh in meshes], 1),
        np.concatenate([mesh.quads + start for mesh, start in zip(meshes, starts, strict=True)]),
        np.concatenate([mesh.uvs for mesh in meshes]),
    )


def subdivide(mesh: Mesh) -> Mesh:
    """One Catmull-Clark step on every pose, so that playback needs no modifier."""
    points, quads = mesh.poses.swapaxes(0, 1).copy(), mesh.quads
    edges, edge_of_corner = mesh.edges()
    centres, middles = points[quads].mean(1), points[edges].mean(1)
    centre_of_corner = centres.repeat(4, 0)
    on_edges = (middles + mean_by(edge_of_corner.ravel(), centre_of_corner)) / 2
    pull = mean_by(quads.ravel(), centre_of_corner) - 3 * points
    pull += 2 * mean_by(edges.ravel(), middles.repeat(2, 0))
    on_points = points + pull / np.bincount(edges.ravel()).astype(np.float32)[:, None, None]
    border = np.bincount(edge_of_corner.ravel()) == 1
    on_edges[border], on_points[edges[border]] = middles[border], points[edges[border]]

    def split(corner: Array, edge: Array, centre: Array) -> Array:
        parts = np.broadcast_arrays(corner, edge, centre[:, None], np.roll(edge, 1, 1))
        return np.stack(parts, 2).reshape(-1, *corner.shape[1:])

    first_centre = len(points) + len(edges)
    return Mesh(
        np.concatenate([on_points, on_edges, centres]).swapaxes(0, 1).copy(),
        split(quads, edge_of_corner + len(points), first_centre + np.arange(len(quads))),
        split(mesh.uvs, (mesh.uvs + np.roll(mesh.uvs, -1, 1)) / 2, mesh.uvs.mean(1)),
    )
