"""Finds a face's landmarks with MediaPipe's models, which OpenCV runs."""

from functools import cache
from typing import Any

import cv2
import numpy as np

from ..arrays import Array
from ..errors import VisemoError
from .average import model_file
from .landmarks import EARS, OUTER_EYE_CORNERS, eye_centres

DETECTOR_SIDE, MESH_SIDE = 128, 256
CROP = 1.5  # times the face's box
MIN_EYE_SEPARATION = 24  # pixels
MAX_TURN = 30  # degrees
RIVAL_SIZE = 0.6  # a second face this large is no bystander


class NoUsableFaceError(VisemoError):
    """A picture has no face that can be used. The caller adds the file's name."""


@cache
def _network(name: str) -> Any:
    return cv2.dnn.readNetFromTFLite(np.frombuffer(model_file(f"{name}.tflite"), np.uint8))


def _run(name: str, picture: Array, view: Array, side: int, low: float, *outputs: str) -> Any:
    """`view` maps the network's square, from 0 to 1, into the picture."""
    shrink = max(int(np.hypot(*view[:, 0]) / side), 1)
    if shrink > 1:
        picture = cv2.resize(
            picture, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA
        )
    matrix = view / shrink / [side, side, 1]
    matrix[:, 2] += matrix[:, :2].sum(1) / 2 - 0.5
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    crop = cv2.warpAffine(picture, matrix, (side, side), flags=flags)
    network = _network(name)
    network.setInput(cv2.dnn.blobFromImage(crop, (1 - low) / 255) + low)
    return network.forward(outputs)


def _view(centre: Array, side: float, eye_line: Array) -> Array:
    x, y = eye_line[:2] / np.hypot(*eye_line[:2]) * side
    turn = np.array([(x, -y), (y, x)])
    return np.column_stack([turn, centre - turn.sum(1) / 2])


def _detect(picture: Array, centre: Array, side: float) -> list[Array]:
    """A view of each face in a square of the picture."""
    view = _view(centre, side, np.array([1, 0]))
    outputs = "classificators", "regressors"
    scores, boxes = _run("face_detector", picture, view, DETECTOR_SIDE, -1, *outputs)
    grids = [
        (np.mgrid[:n, :n].reshape(2, -1).T[:, ::-1].repeat(k, 0) + 0.5) / n
        for n, k in [(16, 2), (8, 6)]
    ]
    likely = np.argsort(-scores.ravel())[: min((scores > 0).sum(), 12)]
    found = boxes[0, likely] / DETECTOR_SIDE * side
    centres = np.concatenate(grids)[likely] * side + view[:, 2] + found[:, :2]
    placed = zip(centres, found, strict=True)
    return [_view(at, CROP * box[2], box[6:8] - box[4:6]) for at, box in placed]


def _landmarks(picture: Array, view: Array) -> Array | None:
    outputs = "Identity", "Identity_1"
    points, presence = _run("face_landmarks_detector", picture, view, MESH_SIDE, 0, *outputs)
    points = points.reshape(-1, 3) / MESH_SIDE
    flat = points[:, :2] @ view[:, :2].T + view[:, 2]
    placed = np.column_stack([flat, points[:, 2] * np.hypot(*view[:, 0])])
    return placed if presence.item() > 0 else None


def _across(landmarks: Array, pair: list[int]) -> Array:
    right, left = landmarks[pair]
    return left - right


def follow(picture: Array, before: Array) -> Array | None:
    """All (478, 3) landmarks, given about where they are."""
    low, high = before[:, :2].min(0), before[:, :2].max(0)
    view = _view((low + high) / 2, CROP * max(high - low), _across(before, OUTER_EYE_CORNERS))
    return _landmarks(picture, view)


def _all_faces(picture: Array) -> list[Array]:
    size, faces = np.array(picture.shape[1::-1], float), list[Array]()
    # The detector wants a face to fill a tenth of its view, so look closer until one is found.
    for parts in (1, 2, 4):
        side = size.max() / parts
        steps = [
            np.linspace(side / 2, n - side / 2, int(2 * n / side)) if n > side else [n / 2]
            for n in size
        ]
        for centre in np.stack(np.meshgrid(*steps), -1).reshape(-1, 2):
            for view in _detect(picture, centre, side):
                middle = view @ [0.5, 0.5, 1]
                spans = ((face[:, :2].min(0), face[:, :2].max(0)) for face in faces)
                if not any(((low < middle) & (middle < high)).all() for low, high in spans):
                    rough = _landmarks(picture, view)
                    if rough is not None and (fine := follow(picture, rough)) is not None:
                        faces.append(fine)
        if faces and parts > 1:
            break
    return sorted(faces, key=lambda face: -np.ptp(face[:, 1]))


def turn_of(landmarks: Array) -> float:
    """Degrees that the face is turned to one side."""
    x, y, z = _across(landmarks, EARS)
    return abs(float(np.degrees(np.arctan2(z, np.hypot(x, y)))))


def find_face(picture: Array) -> Array:
    """All (478, 3) landmarks of the picture's one face."""
    faces = _all_faces(picture)
    if not faces:
        raise NoUsableFaceError("no face found")
    least = RIVAL_SIZE * np.ptp(faces[0][:, 1])
    if rivals := [face for face in faces[1:] if np.ptp(face[:, 1]) > least]:
        raise NoUsableFaceError(f"has {len(rivals) + 1} faces; crop it to one")
    return faces[0]


def check_face(landmarks: Array, picture: Array) -> None:
    """Refuse a face that would make a poor model."""
    if (turn := turn_of(landmarks)) > MAX_TURN:
        cause = f"the face is turned {turn:.0f}° aside, and the limit is {MAX_TURN}°"
        raise NoUsableFaceError(cause)
    right, left = eye_centres(landmarks[:, :2])
    if (apart := np.linalg.norm(left - right)) < MIN_EYE_SEPARATION:
        needed = f"its eyes are {apart:.0f} pixels apart, and {MIN_EYE_SEPARATION} are needed"
        raise NoUsableFaceError(f"the face is too small: {needed}")
    across = _across(landmarks, OUTER_EYE_CORNERS)
    if abs(np.degrees(np.arctan2(across[1], across[0]))) > MAX_TURN:
        raise NoUsableFaceError(f"the face leans more than {MAX_TURN}°; turn the picture upright")
    far_edges = np.subtract(picture.shape[1::-1], 2)
    if landmarks[:, :2].min() < 2 or (landmarks[:, :2].max(0) > far_edges).any():
        raise NoUsableFaceError("the picture's edge cuts the face")
