"""Renders the add-on's thumbnail of each emotion."""

from pathlib import Path

from PIL import Image

from visemo.acting.emotion.catalog import emotions
from visemo.acting.poses import held_poses
from visemo_blender.studio.shot_scene import build_shot
from visemo_blender.studio.stage import Framing
from visemo_blender.ui.icons import FOLDER
from visemo_farm.rendering.blender import render_frames

if __name__ == "__main__":
    scene = build_shot(
        held_poses(emotions=list(emotions())), (256, 256), "draft", Framing(0.165, 0.03)
    )
    for name, picture in zip(emotions(), render_frames(scene), strict=True):
        Image.open(picture).reduce(2).save(Path(FOLDER, f"{name}.jpg"), quality=88)
