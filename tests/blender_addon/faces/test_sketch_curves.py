import bpy
import numpy as np
import pytest

import visemo
from support import HELLO, needs_opengl
from visemo.acting.poses import held_poses
from visemo.faces.kinds import face_named
from visemo_blender.compat import all_curves
from visemo_blender.studio.shot_scene import build_shot
from visemo_farm.rendering.blender import render_frames
from visemo_farm.rendering.outputs import pictures_of
from visemo_farm.rendering.video import read_frame

pytestmark = [pytest.mark.not_installed, needs_opengl]


def test_blenders_curves_draw_what_the_painter_does():
    poses, size = held_poses(["a", "p1"], ["love", "anger"]), (400, 240)
    painted = np.array(list(pictures_of(poses, face_named("sketch:6"), "draft", size)), float)
    scene = build_shot(poses, size, "draft", face="sketch:6")
    rendered = np.array([read_frame(path) for path in render_frames(scene)], float)
    assert {each.type for each in scene.objects} == {"EMPTY", "CURVE", "CAMERA"}
    assert np.abs(rendered - painted).mean() < 0.4 * np.abs(rendered[::-1] - painted).mean()
    assert np.abs(rendered - painted).mean() < 1.5


def test_a_shot_on_twos_is_stepped_and_no_shutter_straddles_a_step():
    performance = visemo.perform(visemo.read_speech(HELLO), twos=True)
    scene = build_shot(performance, (64, 64), "draft", face="sketch")
    curves = (curve for action in bpy.data.actions for curve in all_curves(action))
    assert {key.interpolation for each in curves for key in each.keyframe_points} == {"CONSTANT"}
    assert scene.render.motion_blur_position == "START"
