"""Gives neutral portraits our joy, and compares it with each person's real smile.

    ./run bench smiles [--fitted] [--before CHECKOUT] [--keep FOLDER]

By default it takes the ten people whom scripts/learn_faces.py leaves out. CHECKOUT is another
release to compare with, whose tracker's model is in place.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import visemo
from expression import EMOTIONS, FRAMES, mid_speech
from measure import ROOT, shared
from visemo.arrays import Array
from visemo.faces.kinds import face_named
from visemo.faces.photo.builder.alignment import align
from visemo.faces.photo.layout import LANDMARKS, in_millimetres
from visemo.faces.photo.learned import SHEET, on_sheet
from visemo.faces.photo.warps import affine, resample
from visemo.tracking.pictures import read_picture
from visemo.tracking.tracker import find_face

sys.path.append(str(ROOT / "scripts"))
from learn_faces import people

PACKAGES = "presets", "core", "blender_addon", "farm"
FACE = np.s_[100:350, 70:282]  # on the sheet, from the brows to the chin
# Joy in a silence, facing the camera as the people do. Every release can run it.
JOY = """
import dataclasses, pathlib, sys, visemo, visemo_farm
portrait, folder = map(pathlib.Path, sys.argv[1:])
(folder / "silence.lab").write_text("0 0.1 sil")
joy = visemo.perform(visemo.read_speech(folder / "silence.lab"), "joy")
faps = {fap: each for fap, each in joy.faps.items() if fap not in (23, 24, 25, 26, 48, 49, 50)}
visemo_farm.face_from_portrait(portrait, folder / "made.face")
visemo_farm.render(dataclasses.replace(joy, faps=faps), folder / "joy", face=folder / "made.face")
"""


def joy_by(checkout: Path, portrait: Path, folder: Path) -> Array:
    paths = {"PYTHONPATH": os.pathsep.join(str(checkout / package) for package in PACKAGES)}
    command = [sys.executable, "-W", "ignore", "-c", JOY, str(portrait), str(folder)]
    subprocess.run(command, env=os.environ | paths, check=True)
    return read_picture(folder / "joy/frame_000001.png")


def aligned(picture: Array, like: Array) -> tuple[Array, Array]:
    """The picture on the sheet, and its landmarks in millimetres, posed as `like` is."""
    points = find_face(picture)[LANDMARKS]
    (posed,) = align(points[None], like)
    return resample(picture, affine(points[:, :2], on_sheet(posed)), SHEET), posed[:, :2]


def compare(person: str, checkouts: list[Path], folder: Path) -> tuple[Array, list[Array]]:
    """For each checkout the error in millimetres and in levels; and the pictures."""
    portrait = shared(f"data/smiles/{person}_neutral.jpg")
    like = in_millimetres(find_face(read_picture(portrait))[LANDMARKS])
    real, wanted = aligned(read_picture(shared(f"data/smiles/{person}_smiling.jpg")), like)
    made = [aligned(joy_by(checkout, portrait, folder), like) for checkout in checkouts]
    errors = [
        (
            np.linalg.norm(points - wanted, axis=1).mean(),
            np.abs(picture[FACE] - real[FACE].astype(float)).mean(),
        )
        for picture, points in made
    ]
    return np.array(errors), [*(picture for picture, _ in made), real]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--fitted", action="store_true")
    parser.add_argument("--before", type=Path)
    parser.add_argument("--line", default=ROOT / "examples/hello.TextGrid")
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    shared("data/smiles")
    chosen = people(held_out=False)[::4] if given.fitted else people(held_out=True)
    performance = mid_speech(visemo.read_speech(given.line), list(EMOTIONS))
    with tempfile.TemporaryDirectory() as scratch:
        folder, errors, columns = given.keep or Path(scratch), [], []
        for name in EMOTIONS.values():
            (folder / "scored" / name).mkdir(parents=True, exist_ok=True)
        for person in chosen:
            error, pictures = compare(person, [*filter(None, [given.before]), ROOT], folder)
            errors.append(error)
            columns.append(np.vstack(pictures))
            frames = face_named(folder / "made.face").pictures(performance, (400, 400), "portrait")
            assert frames is not None
            for at, picture in enumerate(frames):
                name = list(EMOTIONS.values())[at // FRAMES]
                Image.fromarray(picture).save(folder / f"scored/{name}/{person}_{at}.png")
        Image.fromarray(np.hstack(columns)).save(folder / "smiles.png")
        subprocess.run([shared("tools/expression-score"), folder / "scored"], check=True)
    table = np.array(errors)
    print("Millimetres and levels from the real smile:", table.mean(0).round(2).tolist())
    if given.before:
        print(f"Of {len(chosen)}, nearer than before in each:", (table[:, 1] < table[:, 0]).sum(0))


if __name__ == "__main__":
    main()
