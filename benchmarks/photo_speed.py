"""Times the morpher and the model's build at 1080p. It needs 5 GB of temporary space."""

import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import map_coordinates
from scipy.spatial import Delaunay

import visemo
import visemo_farm
from database import write_database
from export import write_repeated
from measure import VISEMO, run, shared
from visemo.acting.emotion.catalog import emotions
from visemo.arrays import Array
from visemo.faces.photo.face_file import PhotoFace, load_face
from visemo.faces.photo.layout import AT
from visemo.faces.photo.morpher import Morpher
from visemo.faces.photo.placement import cover
from visemo.performance.visemes import inventory
from visemo.tracking.pictures import read_video

SIZE = (1920, 1080)


def thesis_frame(face: PhotoFace, picture: Array) -> float:
    """Seconds for two piecewise affine warps of the whole frame with SciPy, and a dissolve."""
    scale, shift = cover(face, SIZE)
    used = np.concatenate([np.unique(face.triangles)[:-4:4], AT["corners"]])
    target = face.mean[used] * scale + shift
    start, pixels, warped = (
        time.perf_counter(),
        np.indices(SIZE[::-1]).reshape(2, -1).T[:, ::-1],
        [],
    )
    for key in face.keys[:2]:
        mesh = Delaunay(target)
        triangle = mesh.find_simplex(pixels)
        form = mesh.transform[triangle]
        weights = np.einsum("nij,nj->ni", form[:, :2], pixels - form[:, 2])
        weights = np.column_stack([weights, 1 - weights.sum(1)])
        source = np.einsum("ni,nij->jn", weights, (target + key[used])[mesh.simplices[triangle]])
        warped.append([map_coordinates(picture[..., c], source[::-1], order=1) for c in range(3)])
    np.mean(warped, 0)
    return time.perf_counter() - start


def main() -> None:
    line = shared("data/speech/textgrids/en_arpa_115s.TextGrid")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _, frame, _ = next(read_video(shared("data/footage/hd/01-01-01-01-01-01-01.mp4")))
        Image.fromarray(frame.to_ndarray(format="rgb24")).resize(SIZE).save(folder / "still.bmp")
        visemo_farm.face_from_portrait(folder / "still.bmp", folder / "still.face")
        felt = [name for name in emotions() if name != "surprise"]
        visemes = [name for name in inventory().names if name not in inventory().fallbacks]
        assert len(felt) * len(visemes) == 782
        write_database(load_face(folder / "still.face"), folder, SIZE, felt, visemes)
        seconds, megabytes = run(VISEMO, "face", "build", folder, "-o", path := folder / "all.face")
        size = path.stat().st_size / 1e6
        print(f"782 pictures: {seconds:.0f} s, {megabytes:.0f} MB, a file of {size:.0f} MB")

        for length in (20, 60):
            write_repeated(line, grid := folder / "line.TextGrid", length)
            options = "--face", path, "--emotion", "joy:0.8", "-o", folder / "out.mp4"
            seconds, megabytes = run(VISEMO, "render", grid, *options)
            print(
                f"{length} s of video at 30 fps, whole process: {seconds:.1f} s, {megabytes:.0f} MB"
            )
        face, performance = load_face(path), visemo.perform(visemo.read_speech(grid), "joy:0.8")
        start = time.perf_counter()
        for picture in Morpher(face, SIZE).frames(performance):  # noqa: B007
            pass
        ours = (time.perf_counter() - start) / performance.frames
        theirs = thesis_frame(face, picture)
        print(f"Before encoding: {1 / ours:.0f} frames a second")
        print(f"Two SciPy warps: {theirs:.2f} s, {theirs / ours:.0f} times as long")


if __name__ == "__main__":
    main()
