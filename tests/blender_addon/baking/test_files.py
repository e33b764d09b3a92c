"""What survives undo, saving, copying, linking and export."""

import bpy
import numpy as np
import pygltflib
import pytest

from core_curves import acted, assert_acts, cue
from scenes import curve, played, say, select, settle, shaped_mesh, speaker
from support import HELLO
from visemo_blender.compat import all_strips


def everything():
    def read():
        keys = bpy.data.objects["Face"].data.shape_keys.key_blocks[1:]
        head = bpy.data.objects["Rig"].pose.bones["head"].rotation_quaternion
        return [*(key.value for key in keys), *head]

    return played(read)


@pytest.fixture
def saved(tmp_path):
    """A .blend with a speaker in the collection "Cast", and what it plays."""
    rig = speaker()
    for frame in (1, 60):
        rig.visemo.emotions.joy = frame / 60
        rig.visemo.emotions.keyframe_insert("joy", frame=frame)
    cast = bpy.data.collections.new("Cast")
    bpy.context.scene.collection.children.link(cast)
    for each in bpy.data.objects:
        cast.objects.link(each)
    bpy.ops.visemo.update()  # patches would give other keys, within the tolerance
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "cast.blend"))
    return str(tmp_path / "cast.blend"), everything()


def test_a_file_chosen_in_the_browser_is_imported():
    face = shaped_mesh()
    assert bpy.ops.visemo.import_line(filepath=str(HELLO), browsing=True) == {"FINISHED"}
    assert [line.name for line in face.visemo.lines] == ["hello"]


def test_an_import_undoes_in_one_step():
    shaped_mesh()
    bpy.ops.ed.undo_push()
    bpy.ops.visemo.import_line("EXEC_DEFAULT", True, filepath=str(HELLO))
    bpy.ops.visemo.pick_emotion("EXEC_DEFAULT", True, emotion="joy")
    bpy.ops.ed.undo()
    assert not curve("mouthSmileLeft").any()
    assert curve("jawOpen").any()
    bpy.ops.ed.undo()
    assert not [*bpy.data.actions, *bpy.data.sounds, *all_strips(bpy.context.scene)]


def test_it_plays_the_same_without_the_addon(saved):
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.visemo")
    bpy.ops.wm.open_mainfile(filepath=saved[0], use_scripts=False)
    assert not hasattr(bpy.types.Object, "visemo")
    assert np.array_equal(everything(), saved[1])


def test_reloaded_and_renamed_it_bakes_the_same(saved):
    bpy.ops.wm.open_mainfile(filepath=saved[0])
    rig = bpy.data.objects["Rig"]
    rig.name = "Renamed"
    bpy.ops.visemo.update()
    rig.name = "Rig"
    assert np.array_equal(everything(), saved[1])


def test_a_duplicate_has_its_own_dials():
    speaker().visemo.converses = False
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.duplicate()
    bpy.data.objects["Rig.001"].visemo.emotions.anger = 1
    assert_acts(acted(cue(), emotions={"anger": 1}), "Face.001")
    assert not curve("browDownLeft").any()
    assert curve("jawOpen").any()
    assert all(action.users for action in bpy.data.actions)


def fetch(path, link):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with bpy.data.libraries.load(path, link=link) as (_, wanted):
        wanted.collections = ["Cast"]
    bpy.context.scene.collection.children.link(wanted.collections[0])
    return wanted.collections[0]


def test_an_appended_character_still_follows_its_dials(saved):
    fetch(saved[0], link=False)
    assert np.array_equal(everything(), saved[1])
    select(bpy.data.objects["Rig"]).visemo.pep.brow_raise_left = 1
    raised = acted(cue(), emotions={"joy": 1}, pep={"brow_raise_left": 1})
    assert_acts(raised, frames=range(150, 200))
    bpy.ops.visemo.reload_line()
    assert len(all_strips(bpy.context.scene)) == bpy.app.build_options.audaspace


def test_a_linked_character_works_through_an_override(saved, tmp_path, problems):
    cast = fetch(saved[0], link=True)
    select(bpy.data.objects["Rig"])
    with pytest.raises(RuntimeError, match="library override"):
        say()
    cast.override_hierarchy_create(
        bpy.context.scene, bpy.context.view_layer, do_fully_editable=True
    )
    rig = select(bpy.data.objects["Rig", None])
    rig.visemo.converses = False  # or it would answer the library's own, which is still there
    bpy.context.scene.frame_set(130)
    say()
    rig.visemo.emotions.anger = 1
    assert problems(rig) == ""
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    settings = bpy.data.objects["Rig", None].visemo
    assert (len(settings.lines), settings.emotions.anger) == (2, 1)
    cues, face, later = (cue(), cue(frame=130)), ("Face", None), range(150, 200)
    assert_acts(acted(*cues, emotions={"joy": 1, "anger": 1}), face, later)
    settings.emotions.anger = 0
    assert_acts(acted(*cues, emotions={"joy": 1}), face, later)


@pytest.mark.parametrize("with_addon", [True, False])
def test_another_library_finds_the_curves_in_a_gltf(saved, tmp_path, with_addon):
    if not with_addon:
        bpy.ops.preferences.addon_disable(module="bl_ext.user_default.visemo")
    bpy.ops.wm.open_mainfile(filepath=saved[0])
    wanted = curve("jawOpen")
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "out.glb"))
    gltf = pygltflib.GLTF2().load(tmp_path / "out.glb")

    def numbers(index):
        accessor = gltf.accessors[index]
        start = gltf.bufferViews[accessor.bufferView].byteOffset
        return np.frombuffer(gltf.binary_blob(), "<f4", accessor.count, start)

    samplers = {
        (gltf.nodes[channel.target.node].name, channel.target.path): animation.samplers[
            channel.sampler
        ]
        for animation in gltf.animations
        for channel in animation.channels
    }
    assert ("head", "rotation") in samplers
    teeth = samplers["Teeth", "weights"]
    found = np.interp(np.arange(1, 96) / 24, numbers(teeth.input), numbers(teeth.output))
    assert found == pytest.approx(wanted, abs=0.002)


def test_an_fbx_has_the_curves(tmp_path):
    speaker()
    wanted = curve("jawOpen")
    path = str(tmp_path / "out.fbx")
    bpy.ops.export_scene.fbx(
        filepath=path, bake_anim_use_nla_strips=False, bake_anim_use_all_actions=False
    )
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.import_scene.fbx(filepath=path, anim_offset=0)
    settle()
    assert curve("jawOpen") == pytest.approx(wanted, abs=0.01)
