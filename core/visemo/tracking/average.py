"""MediaPipe's model files, and the average face that comes with them. It needs only numpy."""

import zipfile
from functools import cache
from pathlib import Path

import numpy as np

from ..arrays import Array
from .landmarks import LEFT_EYE_CORNERS, RIGHT_EYE_CORNERS, SKIN_COUNT

MODELS = Path(__file__).with_name("landmarker.zip")


def model_file(name: str) -> bytes:
    with zipfile.ZipFile(MODELS) as archive:
        return archive.read(name)


@cache
def average_face() -> Array:
    """MediaPipe's canonical face as (468, 3) centimetres, with y down."""
    # A protocol buffer: after 8 bytes, each vertex is five tagged floats: x, y, z, u and v.
    floats = np.dtype([("tag", "u1"), ("value", "<f4")])
    data = model_file("geometry_pipeline_metadata_landmarks.binarypb")
    vertices = np.frombuffer(data, floats, SKIN_COUNT * 5, 8)["value"].reshape(-1, 5)
    return vertices[:, :3] * [1, -1, -1]


def from_picture(points: Array) -> Array:
    """The tracker's axes as the face's."""
    return points[..., [0, 2, 1]] * (1, 1, -1)


def average_points() -> Array:
    """(468, 3) millimetres from between the eyes: x to the face's left, y back and z up."""
    points = from_picture(average_face()) * 10
    return points - points[RIGHT_EYE_CORNERS + LEFT_EYE_CORNERS].mean(0)
