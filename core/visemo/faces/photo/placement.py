"""Where a 2D face's picture lies in an output of another size."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .face_file import PhotoFace
from .layout import AT


class Placement(NamedTuple):
    scale: float
    shift: Array  # (2,) pixels


def cover(face: PhotoFace, size: tuple[int, int], head_share: float = 0) -> Placement:
    """Fill the output, cutting what is furthest from the face.

    With `head_share`, come so close that the face is that share of the height.
    """
    own, oval = np.array(face.base.shape[1::-1]), face.mean[AT["oval"]]
    scale = float(max(*(size / own), head_share * size[1] / np.ptp(oval[:, 1])))
    centred = np.divide(size, 2) - scale * (oval.min(0) + oval.max(0)) / 2
    return Placement(scale, np.clip(centred, np.minimum(size - own * scale, 0), 0))
