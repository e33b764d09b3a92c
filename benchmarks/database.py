"""Writes a database in Costa's layout by posing a 2D face, as her own is not available."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from visemo.acting.poses import held_poses
from visemo.faces.photo.face_file import PhotoFace
from visemo.faces.photo.layout import LANDMARKS
from visemo.faces.photo.morpher import Morpher
from visemo.faces.photo.placement import cover

# MediaPipe's nearest landmark to each of her 56 points, in the order of her columns.
NEAREST = (
    *(61, 291, 0, 17, 37, 267, 40, 270, 91, 321, 70, 105, 107, 300, 334, 336, 33, 133, 159, 145),
    *(263, 362, 386, 374, 188, 412, 168, 4, 98, 327, 129, 358, 197, 2, 10, 54, 284, 152, 136, 365),
    *(58, 288, 162, 234, 132, 234, 389, 454, 361, 454, 81, 178, 13, 14, 311, 402),
)


def write_database(
    face: PhotoFace,
    folder: Path,
    size: tuple[int, int],
    emotions: Sequence[str],
    visemes: Sequence[str],
) -> Path:
    labels = [(emotion, viseme) for emotion in emotions for viseme in visemes]
    poses = held_poses([viseme for _, viseme in labels], [emotion for emotion, _ in labels])
    scale, shift = cover(face, size)
    chosen = [list(LANDMARKS).index(number) for number in NEAREST]
    shapes = (face.rest + np.tensordot(face.controls.play(poses).values, face.keys, 1))[:, chosen]
    rows, noise = [], np.empty((*size[::-1], 3), np.int8)
    frames = zip(labels, Morpher(face, size).frames(poses), shapes * scale + shift, strict=True)
    for number, ((emotion, viseme), picture, points) in enumerate(frames):
        noisy = cv2.add(
            picture, cv2.randn(noise, (0, 0, 0), (2, 2, 2)), dtype=cv2.CV_8U
        )  # a camera's
        cv2.imwrite(
            str(folder / f"{number}.png"), noisy[..., ::-1], [cv2.IMWRITE_PNG_COMPRESSION, 0]
        )
        pairs = (f"({x:.0f};{y:.0f})" for x, y in points)
        rows.append(",".join([f"{number}.png", emotion, *"#aaa#", viseme, "word", *pairs]))
    (folder / "points.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    return folder / "points.csv"
