"""From markers on a still head to ARKit's shapes, through the muscles under them (section 3.3).

Points are in the space of `muscles.anatomy`.
"""

import numpy as np
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..errors import VisemoError
from ..muscles.anatomy import Anatomy
from ..muscles.shapes import FLESH, Tissue, muscle_shapes
from ..muscles.sheets import Musculature
from ..performance.arkit import ALL_SHAPES, SIDES, lip_gaps
from .parameter_fit import activations

# The share of each shape that must show before it is used; those that grimace need most.
# Markers cannot tell the other shapes from these.
DOUBTS = dict.fromkeys(("jawOpen", "mouthClose", "mouthSmile", "mouthPucker"), 0.0)
DOUBTS |= dict.fromkeys(("brow", "jawLeft", "jawRight", "mouthFunnel"), 0.05)
DOUBTS |= dict.fromkeys(("cheek", "nose", "mouthFrown", "mouthUpperUp"), 0.1)
DOUBTS |= dict.fromkeys(("mouthStretch", "mouthLowerDown", "mouthRoll"), 0.3)
OWN_WEIGHT = 0.5  # of a marker, beside a muscle's node; the chin and the jaw have no muscle
NOISE = 0.8  # millimetres that a shape must explain before it is used
SHUT, RESTING = 3, 0.3  # millimetres above the least gap; seconds
WIDEST = 38


def resting_frames(gap: Array, times: Array, moment: float | None) -> Array:
    """The frames at `moment`, or else the first in which the lips are shut."""
    if moment is None:
        is_shut = gap <= np.quantile(gap, 0.05) + SHUT
        return is_shut & (np.cumsum(is_shut) <= max(np.sum(times < times[0] + RESTING), 1))
    if not 0 <= moment <= times[-1] + 0.1:
        raise VisemoError(f"the resting face must be from 0 to {times[-1]:.2f} s, not {moment:g}")
    return np.abs(times - moment) <= np.abs(times - moment).min() + 0.05


def head_angles(turns: Rotation, resting: Rotation) -> Array:
    """Pitch, yaw and roll in degrees, from the pose that the head rests in."""
    return (turns * resting.mean().inv()).as_rotvec(degrees=True)[:, [0, 2, 1]] * (1, 1, -1)


def _marker_mesh(face: Anatomy, rest: Array) -> Array:
    """(nodes, markers): each muscle's node that lies under a triangle of markers follows it."""
    mesh, nodes = Delaunay(rest[:, ::2], qhull_options="QJ"), Musculature(face).nodes[:, ::2]
    found = mesh.find_simplex(nodes)
    found, nodes = found[found >= 0], nodes[found >= 0]
    shares = np.einsum("nij,nj->ni", mesh.transform[found, :2], nodes - mesh.transform[found, 2])
    shares = np.column_stack([shares, 1 - shares.sum(1)])
    return np.einsum("ni,nim->nm", shares, np.eye(len(rest))[mesh.simplices[found]])


def retarget(
    face: Anatomy, rest: Array, lower: Array, moves: Array, gap: Array | None, depth: float = 1
) -> Array:
    """(N, ALL_SHAPES) for (N, markers, 3) moves from `rest`.

    `gap` is the lips', where it was measured, and `depth` is how far the moves' y is trusted.
    """
    shapes = muscle_shapes(face, Tissue(rest, lower, np.full(len(rest), FLESH)))
    doubts = {
        name: doubt for start, doubt in DOUBTS.items() for name in shapes if name.startswith(start)
    }
    used = [ALL_SHAPES.index(name) for name in doubts]
    mesh = np.vstack([_marker_mesh(face, rest), OWN_WEIGHT * np.eye(len(rest))])

    def as_rows(offsets: Array) -> Array:
        return (mesh @ offsets * (1, depth, 1)).reshape(len(offsets), -1)

    # An actor who opens wider than any rig can is scaled down, not cut off.
    gain = 1 if gap is None else WIDEST / np.maximum(np.quantile(gap, 0.99), WIDEST)
    weights = np.zeros((len(moves), len(ALL_SHAPES)))
    basis = as_rows(np.array([shapes[name] for name in doubts]))
    costs = NOISE + np.linalg.norm(basis, axis=1) * list(doubts.values())
    for start in range(0, len(moves), 2000):
        batch = slice(start, start + 2000)
        weights[batch, used] = activations(basis, as_rows(gain * moves[batch]), costs)
    # Together they stand in for a wider smile than the muscle gives, and look like a grimace.
    for side in SIDES:
        smile = weights[:, ALL_SHAPES.index(f"mouthSmile{side}")]
        frown = weights[:, ALL_SHAPES.index(f"mouthFrown{side}")]
        frown -= np.minimum(smile, frown)
    if gap is not None:
        jaw, close = ALL_SHAPES.index("jawOpen"), ALL_SHAPES.index("mouthClose")
        weights[:, close] = 0
        excess = (weights @ lip_gaps() - gain * gap.clip(0)) / lip_gaps()[jaw]
        weights[:, jaw] -= excess.clip(None, 0)
        weights[:, close] = excess.clip(0)
    return weights
