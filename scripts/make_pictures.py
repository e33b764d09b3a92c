"""Renders the pictures in docs/. The argument is the quality; `final` takes about ten minutes."""

import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
from PIL import Image

import visemo
import visemo_farm
from visemo.acting.poses import held_poses
from visemo.arrays import Array
from visemo.faces.kinds import face_named
from visemo_farm.rendering.blender import load_blender, render_pictures
from visemo_farm.rendering.outputs import pictures_of

ROOT = Path(__file__).parent.parent
FPS = 20
VISEMO = sys.executable, "-m", "visemo_farm"


def head(quality: str = "final") -> None:
    performance = visemo.perform(visemo.read_speech(ROOT / "examples/moods.TextGrid"), fps=FPS)
    with tempfile.TemporaryDirectory() as folder:
        visemo_farm.render(performance, folder, quality=quality, size=(320, 320), progress=True)
        first, *rest = (Image.open(path) for path in sorted(Path(folder).iterdir()))
        first.save(ROOT / "docs/head.webp", append_images=rest, duration=1000 // FPS, quality=85)
        visemo_farm.sheet("emotions", Path(folder, "sheet.png"), quality=quality, progress=True)
        Image.open(Path(folder, "sheet.png")).save(ROOT / "docs/emotions.jpg", quality=85)


def sketches() -> None:
    felt = ("joy", "anger", "gloating", "surprise", "distress", "love", "fear", "hate")
    tiles = [
        next(
            pictures_of(
                held_poses(emotions=[name]), face_named(f"sketch:{seed}"), "draft", (260, 260)
            )
        )
        for seed, name in zip((11, 17, 6, 1, 0, 15, 5, 12), felt, strict=True)
    ]
    picture = np.vstack([np.hstack(tiles[:4]), np.hstack(tiles[4:])])
    Image.fromarray(picture).save(ROOT / "docs/sketches.jpg", quality=88)


def cast() -> None:
    felt = "anger joy surprise distress neutral neutral joy joy joy fear"
    tiles = [
        next(
            pictures_of(
                held_poses(emotions=[name]), face_named(f"head:{seed}"), "draft", (240, 240)
            )
        )
        for seed, name in enumerate(felt.split(), 1)
    ]
    picture = np.vstack([np.hstack(tiles[:5]), np.hstack(tiles[5:])])
    Image.fromarray(picture).save(ROOT / "docs/cast.jpg", quality=85)


def photo_face() -> None:
    """All from the first tile, which is a render of one of the cast."""
    felt = ("joy", "anger", "distress", "fear", "surprise")
    with tempfile.TemporaryDirectory() as folder:
        (still,) = pictures_of(held_poses(["sil"]), face_named("head:4"), "final", (900, 900))
        Image.fromarray(still).save(portrait := Path(folder, "portrait.png"))
        visemo_farm.face_from_portrait(portrait, face := Path(folder, "portrait.face"))
        poses = held_poses(["e", "i1", "sil", "e", "a"], felt)
        made = pictures_of(poses, face_named(face), "draft", (400, 400))
        tiles = [np.asarray(Image.fromarray(still).resize((400, 400))), *made]
    picture = np.vstack([np.hstack(tiles[:3]), np.hstack(tiles[3:])])
    Image.fromarray(picture).save(ROOT / "docs/photo-face.jpg", quality=85)


def puppet() -> None:
    felt = ("neutral", "joy", "anger", "distress", "surprise")
    mouths = ("sil", "a", "e", "sil", "o")
    poses = held_poses(np.repeat(mouths, 2).tolist(), np.repeat(felt, 2).tolist())  # on twos
    tiles = pictures_of(poses, face_named(ROOT / "examples/puppet"), "draft", (260, 260))
    Image.fromarray(np.hstack(list(tiles)[::2])).save(ROOT / "docs/puppet.jpg", quality=88)


def scene(quality: str = "final") -> None:
    """The middle frame of each of its first six shots."""
    with tempfile.TemporaryDirectory() as folder:
        script, blend = ROOT / "examples/piano.fountain", Path(folder, "piano.blend")
        look = "--quality", quality, "--size", "480x270"
        subprocess.run([*VISEMO, "render", script, *look, "-o", blend], check=True)
        load_blender()
        import bpy

        bpy.ops.wm.open_mainfile(filepath=str(blend))
        own, tiles = bpy.data.scenes[0], list[Array]()
        cuts = sorted(marker.frame for marker in own.timeline_markers)
        for start, stop in list(pairwise([*cuts, own.frame_end]))[:6]:
            own.frame_start = own.frame_end = (start + stop) // 2
            tiles += render_pictures(own)
    picture = np.vstack([np.hstack(tiles[:3]), np.hstack(tiles[3:])])
    Image.fromarray(picture).save(ROOT / "docs/scene.jpg", quality=85)


if __name__ == "__main__":
    scene(*sys.argv[1:])
    puppet()
    photo_face()
    sketches()
    cast()
    head(*sys.argv[1:])
