import time

import bpy
import numpy as np
import pytest
from PIL import Image

from farms import until
from scene_kinds import KINDS, built, picture, saved, small_scene, textured, unbaked_cloth
from support import HELLO, refusal
from visemo.shots import origin
from visemo.shots.reuse import parse_frames, spell_frames
from visemo.shots.storage import Storage
from visemo.shots.submitting import SubmitOptions, plan, submitting
from visemo_blender.compat import all_curves
from visemo_blender.shots.description import describe
from visemo_blender.studio.shot_scene import addon_enabled

pytestmark = pytest.mark.filterwarnings("ignore:.*made a new storage")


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

    until((retake.folder / "reel").exists)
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


def scene():
    return bpy.context.scene


def exclude():
    bpy.context.view_layer.layer_collection.children[0].holdout = True


HINT = "(a property's first key counts, as does a moved strip)"
CUBE, SPHERE = (f"the object {name!r} {HINT}" for name in ("Cube", "Sphere"))


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda: setattr(bpy.data.lights["Light"], "energy", 5), "the light 'Light'"),
        (lambda: setattr(bpy.data.objects["Cube"].scale, "x", 2), CUBE),
        (lambda: setattr(bpy.data.meshes["Sphere"].vertices[70].co, "x", 2), "the mesh 'Sphere'"),
        (lambda: setattr(bpy.data.objects["Sphere"], "hide_render", True), SPHERE),
        (lambda: setattr(scene().cycles, "samples", 2), "the setting 'Samples' (cycles.samples)"),
        (
            lambda: setattr(scene().view_settings, "exposure", 1),
            "the setting 'Exposure' (view_settings.exposure)",
        ),
        (
            lambda: setattr(scene(), "camera", bpy.data.objects["Light"]),
            "the setting 'Camera' (camera)",
        ),
        (lambda: bpy.data.materials["Material"].node_tree.links.clear(), "the material 'Material'"),
        (lambda: bpy.data.objects["Cube"].modifiers.new("Smooth", "SUBSURF"), CUBE),
        (lambda: bpy.data.objects["Cube"].__setitem__("read by a shader", 1), CUBE),
        (
            lambda: bpy.context.view_layer.__setitem__("read by a shader", 1),
            "the setting 'View Layers' (view_layers)",
        ),
        (exclude, "the setting 'View Layers' (view_layers)"),
        (weigh, "the mesh 'Cube'"),
        (stretch_texture_space, "the mesh 'Cube'"),
    ],
)
def test_any_other_edit_is_named_and_is_no_ground_for_reuse(changes, edit, named):
    small_scene().objects["Cube"].vertex_groups.new()
    bpy.data.meshes["Cube"].use_auto_texspace = False
    bpy.ops.mesh.primitive_uv_sphere_add()
    changed = changes()
    edit()
    assert f": {named}; name the frames" in refusal(changed)


@pytest.mark.parametrize("is_blurred", [False, True])
def test_the_playhead_may_be_in_any_cut_and_a_moved_cut_is_seen(changes, is_blurred):
    markers = small_scene(20).timeline_markers
    scene().render.use_motion_blur = is_blurred
    for frame in (1, 11):
        bpy.ops.object.camera_add(location=(frame, -9, 0))
        markers.new(str(frame), frame=frame).camera = bpy.context.object
    scene().frame_set(2)
    changed = changes()
    scene().frame_set(15)
    assert (scene().camera, changed()) == (markers["11"].camera, "")
    markers["11"].frame = 13
    if is_blurred:
        assert ": the camera cuts;" in refusal(changed)
    else:
        assert changed() == "11-12"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::visemo.VisemoWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_no_kind_of_scene_depends_on_the_playhead(tmp_path, kind):
    blend, digests = built(kind, tmp_path / "shot"), []
    for frame in (2, 5):
        scene().frame_set(frame)
        digest = describe(scene(), "a", blend, blend).digest
        if digest.doubt:
            pytest.skip(f"it has no digest, as {digest.doubt}")
        digests.append((digest.parts, digest.frames))
    assert digests[0] == digests[1]


def test_a_longer_range_and_other_sound_cost_only_the_new_frames(changes, tmp_path):
    small_scene(20)
    bpy.ops.object.speaker_add()
    changed = changes()
    scene().frame_end, scene().audio_volume, scene().use_preview_range = 25, 0.5, True
    bpy.context.object.data.sound = bpy.data.sounds.load(str(HELLO.with_suffix(".wav")))
    assert changed() == "21-25"


def driven_by_the_range():
    driver = bpy.data.objects["Cube"].driver_add("scale", 0).driver
    driver.type, driver.variables.new().type = "SUM", "CONTEXT_PROP"
    driver.variables[0].targets[0].data_path = "frame_end"


def shaded_by_the_range():
    node = bpy.data.materials["Material"].node_tree.nodes.new("ShaderNodeAttribute")
    node.attribute_type, node.attribute_name = "VIEW_LAYER", "frame_end"


def drawn_in_reverse():
    if bpy.app.version < (4, 3):
        pytest.skip("its Grease Pencil is another")
    bpy.ops.object.grease_pencil_add(type="STROKE")
    bpy.context.object.modifiers.new("Time", "GREASE_PENCIL_TIME").mode = "REVERSE"


@pytest.mark.parametrize("is_linked", [False, True])
@pytest.mark.parametrize("reader", [driven_by_the_range, shaded_by_the_range, drawn_in_reverse])
def test_a_longer_range_is_named_if_something_reads_it(changes, tmp_path, reader, is_linked):
    small_scene(20)
    reader()
    if is_linked:
        library = saved(tmp_path / "library.blend")
        small_scene(20)
        with bpy.data.libraries.load(str(library), link=True) as (_, wanted):
            wanted.collections = ["Collection"]
        scene().collection.children.link(wanted.collections[0])
    changed = changes()
    assert changed() == ""
    scene().frame_end = 25
    assert ": the frame range or the sound, which something" in refusal(changed)


@pytest.mark.parametrize("extrapolation", ["HOLD", "NOTHING"])
def test_a_layer_may_grow_only_if_it_holds_its_ends(changes, extrapolation):
    """The frames that are said to be the same are the same."""
    cube = small_scene(20).objects["Cube"]
    animation = cube.animation_data
    animation.nla_tracks.new().strips.new("Rise", 1, animation.action)
    animation.action, animation.action_extrapolation = None, extrapolation
    for frame in (3, 6):
        cube.location.x = frame
        cube.keyframe_insert("location", index=0, frame=frame)
    (curve,) = all_curves(animation.action)
    curve.extrapolation = "LINEAR"

    def played():
        return {n: scene().frame_set(n) or cube.location.x for n in range(1, 21)}

    changed, before = changes(), played()
    curve.keyframe_points.insert(12, 1)
    moved = spell_frames(frame for frame, x in played().items() if x != before[frame])
    assert (changed() == moved) if extrapolation == "HOLD" else (CUBE in refusal(changed))


def test_a_retake_goes_by_the_file(tmp_path, monkeypatch):
    def submit(user, folder, **options):
        monkeypatch.setattr(origin, "user_name", lambda: user)
        small_scene().objects["Cube"].scale.x = int(folder[2:])
        blend = saved(tmp_path / folder / "anim.blend")
        described = describe(scene(), "anim", blend, blend)
        planned = plan(storage, described, SubmitOptions(**options))
        with submitting(storage, described, planned, None) as shot:
            return shot, planned

    storage, named = Storage(tmp_path / "storage"), {"retake": "anim", "frames": "1-2"}
    own, _ = submit("anna", "sc010")
    time.sleep(1)
    other, _ = submit("ben", "sc020")
    own.frame_path(3).touch()
    own.end("done")
    submit("anna", "sc010")[0].cancel()
    summary = submit("anna", "sc010", **named)[1].summary
    assert summary.endswith("Frames to render again: 1-2,4")
    assert summary.startswith(f"Builds on {own.id}, which anna@")
    assert "give that id if you mean it" in refusal(lambda: submit("cleo", "sc030", **named))
    with pytest.warns(match="other frames come from .*ben@.*sc020.*the object 'Cube'"):
        submit("cleo", "sc030", retake=other.id, frames="1-2")


def test_a_repainted_texture_or_a_simulation_is_none_either(changes, tmp_path):
    scene = small_scene()
    textured(picture(tmp_path / "wall.png"))
    changed = changes()
    picture(tmp_path / "wall.png", seed=1)
    assert f": {tmp_path / 'wall.png'}; name the frames" in refusal(changed)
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
