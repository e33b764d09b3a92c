"""Looks at the mesh that Blender evaluates, with rays, as a camera would."""

import bpy
import numpy as np
import pytest

import visemo
from scenes import seen, surface
from visemo.acting.emotion.catalog import emotions
from visemo.acting.poses import held_poses
from visemo.faces.rigs.sources import Sources
from visemo.performance.arkit import SHAPES
from visemo_blender.character.keys import bake as baking
from visemo_blender.character.keys.mapped_tracks import drive_by
from visemo_blender.character.kind import Frames
from visemo_blender.studio.shot_scene import addon_enabled, build_shot

pytestmark = pytest.mark.not_installed

HURRIED = "_:0.213 a p:0.03 a f:0.03 u b:0.03 u v:0.035 i m:0.03 f:0.03 a _"


@pytest.fixture(scope="module")
def rig():
    with addon_enabled():
        rig = build_shot(held_poses(emotions=["neutral"]), (64, 64), "draft").objects["Head"]
        rig.data.pose_position = "REST"
        yield rig


def bake(rig, performance):
    baking.bake(
        rig, drive_by(Sources(performance), 1), Frames.all_of(range(1, performance.frames + 1))
    )


def show(rig, performance, frame):
    bake(rig, performance)
    bpy.context.scene.frame_set(frame + 1)


def mouth_slit():
    """The height of what shows between the lips: teeth, and the dark behind them."""
    what, depth = seen(["Skin", "Teeth"], [-8, 0, 8], np.arange(-78, -52, 0.2))
    return (what == "Teeth").sum(1) * 0.2, ((what == "Skin") & (depth > -12)).sum(1) * 0.2


def best_frame(performance, phone):
    frames = np.flatnonzero(np.abs(performance.times - (phone.start + phone.end) / 2) < 0.06)
    return frames[performance.visemes[phone.viseme][frames].argmax()]


def test_every_arkit_shape_moves_something(rig):
    assert set(SHAPES) <= {block.name for key in bpy.data.shape_keys for block in key.key_blocks}


@pytest.mark.parametrize(("index", "emotion"), list(enumerate(emotions())))
def test_contacts_are_seen_under_every_emotion(rig, say, index, emotion):
    speech = say(HURRIED)
    performance = visemo.perform(speech, emotion, fps=[24, 25, 29.97, 30, 60][index % 5])
    bake(rig, performance)
    for phone in speech.phones:
        if phone.viseme[0] in "pf":
            bpy.context.scene.frame_set(int(best_frame(performance, phone)) + 1)
            teeth, dark = mouth_slit()
            assert dark.max() <= 0.2, phone
            if phone.viseme[0] == "p":
                assert teeth.max() <= 0.2, phone
            else:
                assert teeth[1] >= 0.6, phone
                assert surface("Skin").overlap(surface("Teeth")), phone


def test_an_open_vowel_shows_teeth_and_a_dark_mouth(rig):
    show(rig, held_poses(visemes=["a"]), 0)
    teeth, dark = mouth_slit()
    assert teeth.min() > 2
    assert dark.min() > 6


@pytest.mark.parametrize("emotion", ["neutral", "fear", "joy", "shame"])
def test_a_blink_hides_the_eyes(rig, say, emotion):
    performance = visemo.perform(say("_:5"), emotion)
    shares = []
    for frame in (0, int(performance.faps[19].argmax())):
        show(rig, performance, frame)
        what, _ = seen(["Skin", "Eyes"], np.arange(20, 40, 3), np.arange(-10, 10, 0.25))
        shares.append(np.mean(what == "Eyes"))
    assert shares[0] > 0.15
    assert shares[1] < 0.01


@pytest.mark.parametrize("emotion", ["surprise", "anger", "distress"])
def test_the_brows_stay_on_the_skin(rig, emotion):
    show(rig, held_poses(emotions=[emotion]), 0)
    skin, graph = surface("Skin"), bpy.context.evaluated_depsgraph_get()
    hairs = bpy.data.objects["Brows"].evaluated_get(graph).data.vertices
    assert max(skin.find_nearest(vertex.co)[3] for vertex in hairs) < 0.0012


def test_every_face_has_an_area_of_its_texture(rig):
    for part in rig.children:
        corners = [each.vector for each in part.data.uv_layers[0].uv]
        a, b, c, d = (corners[at::4] for at in range(4))
        areas = [(c - a).cross(d - b) for a, b, c, d in zip(a, b, c, d, strict=True)]
        assert all(areas), part.name
