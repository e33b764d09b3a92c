"""Seeded heads: other people, on whom the lips and lids still meet."""

import bpy
import numpy as np
import pytest

import visemo
from scenes import seen, surface
from visemo.acting.poses import held_poses
from visemo.faces.kinds import face_named
from visemo.faces.rigs.sources import Sources
from visemo.presets import forget_presets
from visemo_blender.character.keys.bake import bake
from visemo_blender.character.keys.mapped_tracks import drive_by
from visemo_blender.character.kind import Frames
from visemo_blender.faces.head import SEED
from visemo_blender.faces.head.figure import sculpt
from visemo_blender.faces.head.objects import EYE_HEIGHT
from visemo_blender.faces.head.person import person_of
from visemo_blender.studio.shot_scene import addon_enabled, build_shot

pytestmark = pytest.mark.not_installed

SEEDS = [1, 8]


@pytest.fixture(scope="module", params=SEEDS)
def head(request):
    """The rig, and the figure that says where its mouth and eyes are."""
    with addon_enabled():
        poses = held_poses(emotions=["neutral"])
        rig = build_shot(poses, (64, 64), "draft", face=f"head:{request.param}").objects["Head"]
        rig.data.pose_position = "REST"
        yield rig, sculpt(person_of(request.param))


def play(rig, performance):
    bake(rig, drive_by(Sources(performance), 1), Frames.all_of(range(1, performance.frames + 1)))


def test_a_seed_is_always_the_same_person_and_near_seeds_differ():
    assert repr(person_of(7)) == repr(person_of(7))
    cast = [person_of(seed) for seed in range(1, 13)]
    assert sum(each.is_male for each in cast) == 6
    assert np.ptp([each.age for each in cast]) > 0.5
    assert np.ptp([each.colours["skin"].mean() for each in cast]) > 0.3
    assert len({repr(each.hair) for each in cast}) >= 8
    assert len({each.clothes for each in cast}) == 5
    assert len({tuple(each.colours["top"]) for each in cast}) >= 10


@pytest.mark.parametrize("name", ["head:x", "head:-1", "head:1.5", "head:1234567890"])
def test_a_bad_seed_is_refused(name):
    with pytest.raises(visemo.VisemoError, match="a head's seed must be a whole number"):
        face_named(name)


def test_a_mistake_in_the_cast_names_its_file(tmp_path, monkeypatch):
    (tmp_path / "cast.toml").write_text('version = 1\n[clothes.shirt]\ncollar = "ruff"')
    monkeypatch.setenv("VISEMO_PRESETS", str(tmp_path))
    forget_presets()
    with pytest.raises(visemo.VisemoError, match=r"cast\.toml.*ruff"):
        person_of(2)


@pytest.mark.slow
def test_add_head_brings_someone_new_unless_told_who():
    with addon_enabled():
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.visemo.add_head(seed=1)
        bpy.ops.visemo.add_head()
        assert sorted(each[SEED] for each in bpy.data.armatures) == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("emotion", ["neutral", "joy", "anger"])
def test_the_lips_shut_and_meet_the_teeth(head, say, emotion):
    rig, figure = head
    speech = say("_:0.2 a p a f u b i v a _")
    performance = visemo.perform(speech, emotion)
    play(rig, performance)
    _, lips_y, lips_z = figure.lip_line
    for phone in [phone for phone in speech.phones if phone.viseme[0] in "pf"]:
        near = np.flatnonzero(np.abs(performance.times - (phone.start + phone.end) / 2) < 0.06)
        bpy.context.scene.frame_set(int(near[performance.visemes[phone.viseme][near].argmax()]) + 1)
        what, depth = seen(["Skin", "Teeth"], [-8, 0, 8], lips_z + np.arange(-14, 9, 0.2))
        teeth, dark = (what == "Teeth").sum(1) * 0.2, (depth > lips_y + 18).sum(1) * 0.2
        assert dark.max() <= 0.2, phone
        assert teeth.max() <= 0.2 if phone.viseme[0] == "p" else teeth[1] >= 0.6, phone


@pytest.mark.slow
@pytest.mark.parametrize("emotion", ["neutral", "fear"])
def test_a_blink_hides_the_eyes_and_shows_the_lashes(head, say, emotion):
    rig, figure = head
    performance = visemo.perform(say("_:5"), emotion)
    play(rig, performance)
    across, up = figure.eye.centre[0] + np.arange(-12, 15, 2), np.arange(-10, 10, 0.25)
    bpy.context.scene.frame_set(1)
    assert np.mean(seen(["Skin", "Eyes"], across, up)[0] == "Eyes") > 0.15
    bpy.context.scene.frame_set(int(performance.faps[19].argmax()) + 1)
    what, _ = seen(["Skin", "Eyes", "Lashes"], across, up)
    assert np.mean(what == "Eyes") < 0.003
    assert (what == "Lashes").any(1)[4:-2].all()


@pytest.mark.slow
def test_the_bust_is_cut_level_and_closed(head):
    top = surface("Top")
    heights = [
        top.ray_cast((x + 1e-5, y, 0), (0, 0, 1))[0].z
        for x in (-0.16, -0.08, 0, 0.08, 0.16)
        for y in (0.08, 0.1, 0.12)
    ]
    lowest = min(vertex.co.z for vertex in bpy.data.objects["Top"].data.vertices)
    assert heights == pytest.approx([lowest] * len(heights), abs=1e-4)


@pytest.mark.slow
def test_a_smile_lifts_the_cheeks(head):
    keys = bpy.data.objects["Skin"].data.shape_keys.key_blocks
    rest, raised = (
        np.array([point.co for point in keys[name].data]) * 1000
        for name in ("Basis", "cheekSquintLeft")
    )
    cheek = np.linalg.norm(rest - (40, -8, EYE_HEIGHT * 1000 - 27), axis=1).argmin()
    assert (raised - rest)[cheek, 2] > 3
