import bpy
import numpy as np
import pytest
from PIL import Image

from scene_kinds import picture, saved, small_scene, textured, unbaked_cloth
from support import refusal
from visemo.shots.reuse import parse_frames, spell_frames
from visemo.shots.storage import Storage
from visemo.shots.submitting import SubmitOptions, plan, submitting
from visemo_blender.compat import all_curves
from visemo_blender.shots.description import describe
from visemo_blender.studio.shot_scene import addon_enabled


def bump(frames):
    """The cube turns on just those frames."""
    cube = bpy.data.objects["Cube"]
    for frame in range(frames[0] - 1, frames[-1] + 2):
        cube.rotation_euler.z = 0.5 * (frame in frames)
        cube.keyframe_insert("rotation_euler", index=2, frame=frame)


def test_ten_frames_in_200_are_rendered_again_and_equal_a_full_render(farm, tmp_path):
    small_scene(200)
    farm.up(1)
    first = farm.submit(saved(blend := tmp_path / "a.blend"), "--chunk=50")
    farm.wait()
    bump(range(101, 111))
    offered = farm.run("submit", saved(blend), "--chunk=50", "--keep-frames=png")
    assert f"Frames changed: 101-110. `--retake {first.id}`" in offered.stderr
    full, retake = (
        farm.storage.shot(offered.stdout.strip()),
        farm.submit(blend, "--retake", first.id),
    )
    named = farm.submit(blend, "--retake", first.id, "--frames", "7,105-106")
    assert (
        "partly of an older scene"
        in farm.run("submit", blend, "--retake", named.id, fails=True).stderr
    )
    farm.wait()
    assert (farm.rendered(retake), farm.rendered(named)) == ([*range(101, 111)], [7, 105, 106])

    def pixels(folder):
        return np.array([Image.open(path) for path in sorted(folder.iterdir())])

    assert np.array_equal(pixels(retake.folder / "reel"), pixels(full.folder / "frames"))
    assert not np.array_equal(pixels(first.folder / "reel"), pixels(full.folder / "frames"))
    assert retake.video.read_bytes() == full.video.read_bytes()


@pytest.fixture
def changes(tmp_path):
    """Submits the open scene, and returns what tells the frames that have changed since."""

    def described():
        blend = saved(tmp_path / "a.blend")
        return describe(bpy.context.scene, "a", blend, blend)

    def submit():
        storage, scene = Storage(tmp_path / "storage"), described()
        with submitting(storage, scene, plan(storage, scene, SubmitOptions()), None) as shot:
            pass
        return lambda: spell_frames(described().changed_since(shot))

    return submit


def test_looking_about_and_reopening_change_nothing(changes, tmp_path):
    scene = small_scene(20)
    textured(picture(tmp_path / "wall.png"))
    changed = changes()
    scene.frame_set(13)
    scene.objects["Light"].select_set(True)
    scene.timeline_markers.new("a note", frame=3)
    assert changed() == ""
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert changed() == ""


def test_motion_blur_widens_the_range(changes):
    small_scene(20).render.use_motion_blur = True
    changed = changes()
    bump([10])
    assert changed() == "9-11"


@pytest.mark.parametrize("use_nla", [True, False])
def test_keys_that_play_despite_a_muted_solo_track_are_seen(changes, use_nla):
    scene = small_scene(20)
    bump([5])
    cube = scene.objects["Cube"]
    animation, action = cube.animation_data, cube.animation_data.action
    track = animation.nla_tracks.new()
    track.strips.new("Turn", 1, action)
    track.mute = track.is_solo = True
    animation.use_nla = use_nla
    changed = changes()
    all_curves(action)[-1].keyframe_points[1].co.y = 1
    scene.frame_set(5)
    assert cube.rotation_euler.z == 1
    assert changed() == "5"


@pytest.mark.parametrize("repeat", [1, 2])  # a strip that repeats is digested with its action
def test_the_addons_own_records_change_nothing(changes, repeat):
    with addon_enabled():
        cube = small_scene(20).objects["Cube"]
        bump([5])
        action = cube.animation_data.action
        cube.animation_data.nla_tracks.new().strips.new("Turn", 1, action).repeat = repeat
        action["visemo_rest"] = {"baked": "a stamp"}
        changed = changes()
        action["visemo_rest"]["baked"] = "a new stamp"
        cube.visemo.failure = "a message"
        assert changed() == ""


def stretch_texture_space():
    bpy.data.meshes["Cube"].texspace_size.x = 3


def weigh():
    bpy.data.objects["Cube"].vertex_groups["Group"].add([3], 0.5, "REPLACE")


@pytest.mark.parametrize(
    "edit",
    [
        lambda: setattr(bpy.data.lights["Light"], "energy", 5),
        lambda: setattr(bpy.data.objects["Cube"].scale, "x", 2),
        lambda: setattr(bpy.data.meshes["Sphere"].vertices[70].co, "x", 2),
        lambda: setattr(bpy.data.objects["Sphere"], "hide_render", True),
        lambda: setattr(bpy.context.scene.cycles, "samples", 2),
        lambda: setattr(bpy.context.scene.view_settings, "exposure", 1),
        lambda: bpy.data.materials["Material"].node_tree.links.clear(),
        lambda: bpy.data.objects["Cube"].modifiers.new("Smooth", "SUBSURF"),
        lambda: bpy.data.objects["Cube"].__setitem__("read by a shader", 1),
        lambda: bpy.context.view_layer.__setitem__("read by a shader", 1),
        weigh,
        stretch_texture_space,
    ],
)
def test_any_other_edit_is_no_ground_for_reuse(changes, edit):
    small_scene().objects["Cube"].vertex_groups.new()
    bpy.data.meshes["Cube"].use_auto_texspace = False
    bpy.ops.mesh.primitive_uv_sphere_add()
    changed = changes()
    edit()
    assert "more than animation has changed" in refusal(changed)


def test_a_repainted_texture_or_a_simulation_is_none_either(changes, tmp_path):
    scene = small_scene()
    textured(picture(tmp_path / "wall.png"))
    changed = changes()
    picture(tmp_path / "wall.png", seed=1)
    assert "wall.png has changed" in refusal(changed)
    unbaked_cloth(scene, tmp_path)
    with pytest.warns(match="one worker plays it through"):
        assert "has a simulation" in refusal(changed)


def test_another_scene_is_none_either(changes):
    scene = small_scene()
    scene.background_set = bpy.data.scenes.new("Set")
    assert "another scene" in refusal(changes())


def test_frames_are_read_as_people_type_them():
    assert parse_frames("3–5, 9", range(1, 11)) == {3, 4, 5, 9}
    assert "not within frames 1-10" in refusal(parse_frames, "9-12", range(1, 11))
