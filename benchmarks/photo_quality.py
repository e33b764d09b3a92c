"""Builds a 2D face from 60 GRID clips, and compares it with the speaker in the other 15."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from skimage.metrics import structural_similarity

import visemo
import visemo_farm
from measure import shared
from visemo.arrays import Array
from visemo.faces.photo.builder.keypose_sources import keyposes_from_folder
from visemo.faces.photo.builder.model import Samples, build_face, warped_keyposes
from visemo.faces.photo.face_file import load_face, save_face
from visemo.faces.photo.warps import affine, resample
from visemo.tracking.pictures import read_video, upright
from visemo.tracking.tracker import find_face, follow
from visemo_farm.rendering.progress import with_bar

HD_EMOTIONS = {"01": "neutral", "08": "surprise"}
HD_SENTENCES = {"01": "Kids are talking by the door", "02": "Dogs are sitting by the door"}

silently = partial(with_bar, shown=False)
similarity = partial(structural_similarity, channel_axis=2, data_range=255)


def tracked(video: Path) -> Iterator[tuple[Array, float]]:
    """Each frame's mouth, held still by the eyes and nose, and how far the lips are apart."""
    points = None
    for _, frame, aspect in read_video(video):
        picture = upright(frame, aspect)
        points = find_face(picture) if points is None else follow(picture, points)
        assert points is not None
        flat = points[:, :2]
        steady = affine(flat[[33, 263, 2]], np.array([(-1, -42), (65, -42), (32, -4)]))
        gap, eyes = (np.linalg.norm(flat[a] - flat[b]) for a, b in [(13, 14), (33, 263)])
        yield resample(picture, steady, (64, 44)), float(gap / eyes)


def speak(face: Path, clips: list[Path]) -> None:
    rows, video = [], face.with_suffix(".mp4")
    for clip in clips:
        speech = visemo.read_speech(clip.with_suffix(".TextGrid"))
        visemo_farm.render(visemo.perform(speech, fps=25), video, face=face)
        spoken = [phone for phone in speech.phones if phone.ipa]
        reference = np.loadtxt(clip.with_suffix(".lips.csv"), delimiter=",", skiprows=1)
        ours = list(tracked(video))
        for (time, opening, _), (made, gap), (real, _) in zip(
            reference, ours, tracked(clip), strict=False
        ):
            if spoken[0].start <= time <= spoken[-1].end:
                rows.append((gap, opening, similarity(made, real), similarity(ours[0][0], real)))
    table = np.array(rows)
    print(f"Lip opening: r = {np.corrcoef(table[:, :2].T)[0, 1]:.3f}")
    print("Mouth SSIM: {:.3f} speaking, {:.3f} for a still face".format(*table[:, 2:].mean(0)))


def lip_ranges(scratch: Path) -> None:
    """A face built from the HD clips says each of them."""
    clips = {}
    for clip in sorted(shared("data/footage/hd").glob("*.mp4")):
        _, _, feeling, _, sentence, *_ = clip.stem.split("-")
        clips[own := scratch / "hd" / HD_EMOTIONS[feeling] / clip.name] = HD_EMOTIONS[feeling]
        own.parent.mkdir(parents=True, exist_ok=True)
        own.symlink_to(clip)
        own.with_suffix(".txt").write_text(HD_SENTENCES[sentence])
        subprocess.run(["visemo", "align", own, "-o", own.with_suffix(".TextGrid")], check=True)
    visemo_farm.face_from_folder(scratch / "hd", face := scratch / "hd.face")
    for clip, emotion in clips.items():
        performance = visemo.perform(visemo.read_speech(clip.with_suffix(".TextGrid")), emotion)
        visemo_farm.render(performance, video := scratch / "hd.mp4", face=face)
        gaps = [[gap for _, gap in tracked(each)] for each in (video, clip)]
        for ends in ([0, 100], [5, 95]):
            ours, real = (np.ptp(np.percentile(each, ends)) for each in gaps)
            print(f"{clip.name}: {ours / real:.0%} of the actor's range, percentiles {ends}")


def modelling_errors(samples: Samples, known: int) -> None:
    """Project unseen keyposes on the known ones (Costa, appendix B.4)."""
    origin, face_mask = samples.masks["face"]
    real, made = samples.pictures["face"][known:].astype(float), None
    for name in ("face", "cheeks", "lips"):
        pictures = samples.pictures[name].astype(float)
        rows = (pictures - pictures[:known].mean(0)) / (pictures[:known].std(0) + 1)
        seen, unseen = np.split(rows.reshape(len(rows), -1), [known])
        weights = np.linalg.lstsq(seen.T, unseen.T, rcond=1e-6)[0].T
        fitted = pictures[:known].mean(0) + np.tensordot(
            weights, pictures[:known] - pictures[:known].mean(0), 1
        )
        corner, mask = samples.masks[name]
        x, y = corner - origin
        box = np.s_[:, y : y + mask.shape[0], x : x + mask.shape[1]]
        if made is None:
            whole, made = fitted, fitted.copy()
        made[box] += (fitted - made[box]) * mask[..., None] / 255
    for label, each in {"Whole-face": whole, "Piecewise": made}.items():
        error = np.square(each - real)
        print(f"{label} MSE: {error[:, face_mask > 0].mean():.1f}, lips {error[box].mean():.1f}")


def main() -> None:
    clips = sorted(shared("data/footage/grid").glob("*.mpg"))
    with tempfile.TemporaryDirectory() as scratch:
        lip_ranges(Path(scratch))
        known, unseen = Path(scratch, "known"), Path(scratch, "unseen")
        for index, clip in enumerate(clips):
            (folder := known if index % 5 else unseen).mkdir(exist_ok=True)
            for path in (clip, clip.with_suffix(".TextGrid")):
                (folder / path.name).symlink_to(path)
        keyposes = keyposes_from_folder(known, silently)
        save_face(build_face(keyposes, {}, silently), path := Path(scratch, "grid.face"))
        speak(path, clips[::5])
        modelling_errors(
            warped_keyposes(keyposes + keyposes_from_folder(unseen, silently), silently),
            len(keyposes),
        )
        face, pictures = load_face(path), warped_keyposes(keyposes, silently).pictures
        worst = min(
            similarity(region.appearances(np.array([at]))[0], pictures[name][at].astype(np.float32))
            for name, region in face.regions.items()
            for at in range(len(keyposes))
        )
        print(f"Training pictures on the mean shape, from the file: SSIM at least {worst:.4f}")


if __name__ == "__main__":
    main()
