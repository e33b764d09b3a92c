import json

import bpy
import numpy as np
import pytest
from PIL import Image

from core_curves import acted, assert_acts, cue
from scenes import (
    curve,
    key_of,
    link,
    opens_blender_5,
    played,
    say,
    select,
    settle,
    shaped_mesh,
    skeleton,
)
from support import SHARED, needs_shared
from visemo_blender.compat import layer_name

RHUBARB = "ABCDEFGHX"


def test_a_bare_jaw_bone_speaks(mam):
    jaw = skeleton("head", "Jaw").pose.bones["Jaw"]
    bpy.ops.visemo.make_character()
    jaw.id_data.visemo.style.head_motion = False
    say(mam)
    shut, wide = played(lambda: jaw.tail - jaw.head, [5, 16])
    assert shut == pytest.approx([0, -1, 0], abs=0.002)
    assert wide[2] < -0.12
    assert wide[0] == pytest.approx(0, abs=1e-4)


def test_pose_actions_are_matched_by_name_or_by_hand(mam):
    rig = skeleton("lips")
    lips = rig.pose.bones["lips"]
    for name, place in {"viseme_aa": (1, 0, 0), "Beaming": (0, 0, 2)}.items():
        lips.location = place
        lips.keyframe_insert("location")
        rig.animation_data.action.name, rig.animation_data.action.use_fake_user = name, True
        rig.animation_data.action = None
    lips.location = 0, 0, 0
    say(mam)
    bpy.ops.visemo.add_row()
    row = rig.visemo.mapping[-1]
    row.action, row.source = bpy.data.actions["Beaming"], "joy"
    rig.visemo.emotions.joy, rig.visemo.style.liveliness = 0.5, 0
    assert played(lambda: lips.location, [5, 16]) == pytest.approx(
        np.array([[0, 0, 1], [1, 0, 1]]), abs=0.05
    )


def test_drawn_mouths_show_one_at_a_time_on_twos(mam, tmp_path):
    for name in RHUBARB:
        Image.new("RGB", (8, 6)).save(tmp_path / f"ana-{name}.png")
    bpy.ops.visemo.import_face(filepath=str(tmp_path))
    plane = bpy.context.view_layer.objects.active
    say(mam)
    shown = played(
        lambda: [key_of(f"ana-{name}", plane.name).value for name in RHUBARB], range(1, 61)
    )
    assert (shown.sum(1) == 1).all()
    assert [RHUBARB[shown[frame - 1].argmax()] for frame in (5, 16, 28, 60)] == list("ADFX")
    assert len({change % 2 for change in np.flatnonzero(np.diff(shown.argmax(1)))}) == 1


def test_grease_pencil_layers(mam):
    data = getattr(bpy.data, "grease_pencils_v3", bpy.data.grease_pencils).new("Mouth")
    for name in ["Outline", "rest", "MBP", "AI", "U", "O"]:
        data.layers.new(name)
    select(link("Mouth", data))
    say(mam)
    for frame, mouth in {5: "MBP", 16: "AI", 28: "U", 60: "rest"}.items():
        bpy.context.scene.frame_set(frame)
        assert {layer_name(layer) for layer in data.layers if not layer.hide} == {"Outline", mouth}


def test_the_mapping_is_edited_previewed_and_saved(mam, tmp_path, problems):
    settings = shaped_mesh(["Boca", "Outro"]).visemo
    say(mam)
    settings.mapping["Boca"].source = "jawOpn"
    assert "did you mean 'jawOpen'" in problems(settings.id_data)
    settings.mapping["Boca"].source = "a*0.5"
    assert curve("Boca", frames=[5, 16]) == pytest.approx([0, 0.5], abs=0.03)
    settings.active_row, settings.preview = 1, False
    settings.mapping["Outro"].source, settings.preview = "fear", True
    assert curve("Outro") == pytest.approx(1)
    settings.preview = False
    settle()
    assert not curve("Outro").any()
    bpy.ops.visemo.save_mapping(filepath=str(tmp_path / "mine"))
    shaped_mesh(["Boca"], "Other")
    say(mam)
    bpy.ops.visemo.load_mapping(filepath=str(tmp_path / "mine.toml"))
    assert curve("Boca", "Other", [16]) == pytest.approx(0.5, abs=0.03)


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("data/rigs/*")), ids=lambda path: path.name)
@pytest.mark.slow
def test_real_rigs_speak_unaided(path, mam, problems):
    (bpy.ops.import_scene.fbx if path.suffix == ".fbx" else bpy.ops.import_scene.gltf)(
        filepath=str(path)
    )
    meshes = [each for each in bpy.context.scene.objects if each.type == "MESH" and each.parent]
    select(meshes[0])

    def vertices():
        graph = bpy.context.evaluated_depsgraph_get()
        return np.array([v.co for each in meshes for v in each.evaluated_get(graph).data.vertices])

    before = played(vertices, [16])
    say(mam)
    character = bpy.context.view_layer.objects.active
    style = character.visemo.style
    style.blinks = style.gaze = style.head_motion = False
    assert problems(character) == ""
    moved = np.linalg.norm(played(vertices, [16]) - before, axis=-1)
    assert 0.002 < moved.max() / np.ptp(before, axis=1).max() < 0.2


def test_a_sketch_speaks_and_its_corrective_shapes_are_products(problems):
    bpy.ops.visemo.add_sketch(seed=2)
    say()
    bpy.ops.visemo.pick_emotion(emotion="joy")
    bpy.ops.visemo.match()
    names = "lipsApart", "mouthSmileLeft", "lipsApart&mouthSmileLeft"
    frames = range(1, 96, 4)
    apart, smile, both = played(
        lambda: [key_of(name, "Lips line").value for name in names], frames
    ).T
    joyful = acted(cue(), emotions={"joy": 1})
    assert_acts(joyful, "Lips line", frames, **{name: name for name in names})
    assert both == pytest.approx(apart * smile, abs=0.012)
    assert not problems(bpy.data.objects["Sketch"])


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lacking"),
    [
        ("production_rigs/godette.vrm", []),
        ("production_rigs/v1r4_avatar.vrm", ["closes", "looks"]),  # it grins, and its eyes are dots
        pytest.param("production_rigs/mpfb_driven_by_bones.blend", [], marks=opens_blender_5),
        pytest.param(
            "production_rigs/mpfb_microsoft_visemes.blend",
            ["blinks", "looks", "emotes"],
            marks=opens_blender_5,
        ),
        ("rigs/vroid.glb", []),
    ],
)
def test_production_rigs_are_judged_truly_and_framed_from_the_front(name, lacking):
    path = SHARED / "data" / name
    if path.suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(path))
        select(bpy.data.objects["Human"])
        bpy.ops.visemo.make_character()
    else:
        bpy.ops.visemo.import_face(filepath=str(path))
    character = bpy.context.view_layer.objects.active
    assert json.loads(character.visemo.verdict)["lacks"] == lacking
    bpy.ops.visemo.add_studio()
    camera = bpy.context.scene.camera.location
    top = max(each.dimensions.z for each in character.children)
    assert camera.z > 0.55 * top
    assert camera.y < 0 or path.suffix != ".blend"


@needs_shared
@pytest.mark.slow
def test_a_vroids_brows_are_cut_out_in_a_draft():
    bpy.ops.visemo.import_face(filepath=str(SHARED / "data/rigs/vroid.glb"))
    brows = next(each for each in bpy.data.materials if "Brow" in each.name)
    modes = {node.image.alpha_mode for node in brows.node_tree.nodes if node.type == "TEX_IMAGE"}
    assert modes == {"STRAIGHT"}
