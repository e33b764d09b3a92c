"""Renders the add-on's pictures of emotions, mouths, and the poses that it asks to be taught."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import numpy as np
from PIL import Image

from visemo.acting.emotion.catalog import emotions
from visemo.acting.poses import held_poses
from visemo.faces.rigs.sources import ANGLES, parse_source
from visemo_blender.baking.baker import baker
from visemo_blender.character.keys.bake import bake
from visemo_blender.character.kind import Frames
from visemo_blender.character.lessons import LESSONS
from visemo_blender.settings import Character
from visemo_blender.studio.shot_scene import addon_enabled, build_shot
from visemo_blender.studio.stage import Framing
from visemo_blender.ui.icons import FOLDER, MOUTHS
from visemo_farm.rendering.blender import render_frames


def save(scene: Any, names: Iterable[str]) -> None:
    for name, picture in zip(names, render_frames(scene), strict=True):
        Image.open(picture).reduce(2).save(Path(FOLDER, f"{name}.jpg"), quality=88)


def pose_of(source: str) -> dict[str, float]:
    """The weights and angles at which a lesson's source comes to 1."""
    terms = {name: gain for name, gain in parse_source(source).items() if gain > 0}
    full = {name: 0.5 / gain if name in ANGLES else 1 for name, gain in terms.items()}
    if "eyeYawLeft" in full:  # the built-in head looks by shape keys
        full |= {"eyeLookOutLeft": 0.85, "eyeLookInRight": 0.85}
    if "eyePitchLeft" in full:
        full |= {"eyeLookDownLeft": 0.8, "eyeLookDownRight": 0.8}
    full |= {f"browInnerUp{side}": 1 for side in ("Left", "Right") if "browInnerUp" in full}
    return {
        name: level for name, level in full.items() if not name.startswith(("eyeSq", "mouthFu"))
    }


def show_lessons(rows: Any, _: bool) -> Any:
    poses = [pose_of(lesson.source) for lesson in LESSONS]
    sums = [parse_source(row.source) for row in rows]
    return np.array(
        [
            [sum(gain * pose.get(n, 0) for n, gain in terms.items()) for pose in poses]
            for terms in sums
        ]
    )


if __name__ == "__main__":
    names = list(emotions())
    save(build_shot(held_poses(emotions=names), (256, 256), "draft", Framing(0.135, 0.03)), names)
    mouths = build_shot(held_poses(list(MOUTHS)), (256, 256), "draft", Framing(0.085, 0.07))
    save(mouths, (f"mouth_{at}" for at in range(len(MOUTHS))))
    with addon_enabled(), baker.paused():
        rest = held_poses(["sil"] * len(LESSONS))
        scene = build_shot(rest, (384, 384), "draft", Framing(0.2, 0.04))
        head = cast(Character, scene.objects["Head"])
        bake(head, show_lessons, Frames.all_of(range(1, len(LESSONS) + 1)))
        save(scene, (f"pose_{lesson.name}" for lesson in LESSONS))
