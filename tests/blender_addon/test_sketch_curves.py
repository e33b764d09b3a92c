import numpy as np

from visemo.acting.poses import hold
from visemo_blender.studio.shot_scene import build_shot
from visemo_farm.rendering.blender import render_frames
from visemo_farm.rendering.outputs import pictures_of
from visemo_farm.rendering.video import read_frame


def test_blenders_curves_draw_what_the_painter_does():
    poses, size = hold(["a", "p1"], ["love", "anger"]), (400, 240)
    painted = np.array(list(pictures_of(poses, "sketch:6", "draft", size)), float)
    scene = build_shot(poses, size, "draft", face="sketch:6")
    rendered = np.array([read_frame(path) for path in render_frames(scene)], float)
    assert {each.type for each in scene.objects} == {"EMPTY", "CURVE", "CAMERA"}
    assert np.abs(rendered - painted).mean() < 0.4 * np.abs(rendered[::-1] - painted).mean()
    assert np.abs(rendered - painted).mean() < 1.5
