"""Rigs whose faces move through drivers, poses or a file's own tables."""

import bpy
import numpy as np
import pygltflib
import pytest

from core_curves import acted, assert_acts, cue
from scenes import (
    curve,
    key_of,
    link,
    link_cast,
    new_file,
    played,
    reopen,
    save_cast,
    say,
    select,
    shaped_mesh,
    skeleton,
)

NAMES = ["jawOpen", "mouthPucker", "mouthSmileLeft", "eyeBlinkLeft"]


def drive(name, expression, kind="SINGLE_PROP", mesh="Face", **target):
    target["id"].update_tag()  # or Blender does not see a new property
    driver = key_of(name, mesh).driver_add("value").driver
    variable = driver.variables.new()
    driver.expression, variable.name, variable.type = expression, "x", kind
    for setting, value in target.items():
        setattr(variable.targets[0], setting, value)


def by_bones(rig):
    local = {"id": rig, "transform_space": "LOCAL_SPACE"}
    drive("jawOpen", "x * -80", "TRANSFORMS", bone_target="a", transform_type="LOC_Z", **local)
    drive("mouthPucker", "x * 2", "TRANSFORMS", bone_target="b", transform_type="ROT_Y", **local)
    drive("mouthSmileLeft", "max(x, 0) * x * 9", id=rig, data_path='pose.bones["c"].location[0]')
    follows = rig.pose.bones["d"].constraints.new("COPY_LOCATION")
    follows.target, follows.subtarget = rig, "e"
    follows.owner_space = follows.target_space = "LOCAL"
    drive("eyeBlinkLeft", "x", "TRANSFORMS", bone_target="d", transform_type="LOC_X", **local)


def by_properties(rig):
    holders = rig, rig.data, rig.pose.bones["a"], rig.pose.bones["b"]
    for name, holder in zip(NAMES, holders, strict=True):
        holder["amount"] = 0.0
        start = "" if holder == holder.id_data else holder.path_from_id()
        owner = holder.id_data
        drive(name, "x / 100", id_type=owner.id_type, id=owner, data_path=f'{start}["amount"]')


def by_sliders(rig):
    """As MMD's tools make them: the shape keys of a hidden mesh."""
    sliders = shaped_mesh([f"s{at}" for at in range(len(NAMES))], "Sliders")
    for at, name in enumerate(NAMES):
        drive(name, "x", id=sliders, data_path=f'data.shape_keys.key_blocks["s{at}"].value')


def by_empties(rig):
    for name in NAMES:
        knob = link("Knob", None, rig)
        knob.location.y = 3
        drive(name, "x * 5 - 15", id=knob, data_path="location[1]")


def joyful():
    say()
    bpy.ops.visemo.pick_emotion(emotion="joy")
    return np.array([curve(name, ("Face", None)) for name in NAMES])


@pytest.mark.parametrize("is_linked", [False, True])
@pytest.mark.parametrize("wire", [by_bones, by_properties, by_sliders, by_empties])
def test_driven_shape_keys_play_as_plain_ones_do(wire, is_linked, problems, tmp_path):
    shaped_mesh(NAMES)
    plain = joyful()
    new_file()
    rig = skeleton(*"abced")
    shaped_mesh(NAMES, parent=rig)
    wire(rig)
    if is_linked:
        for each in bpy.context.scene.objects:
            each.parent = rig if each != rig else None
        save_cast(tmp_path / "library.blend")
        new_file()
        rig = link_cast(tmp_path / "library.blend")
    select(rig)
    assert joyful() == pytest.approx(plain, abs=0.025)
    assert problems(rig) == ""
    reopen(tmp_path / "shot.blend")
    for name, wanted in zip(NAMES, plain, strict=True):
        assert curve(name, ("Face", None)) == pytest.approx(wanted, abs=0.025)


def test_a_control_can_name_its_shape_key_and_others_follow(problems):
    rig = skeleton("a")
    shaped_mesh(["Key 1"], parent=rig)
    shaped_mesh(["jawOpen"], "Teeth", rig)
    rig["jaw_open"] = 0.0
    drive("Key 1", "x", id=rig, data_path='["jaw_open"]')
    shapes = key_of("Key 1").id_data
    drive("jawOpen", "x", mesh="Teeth", id_type="KEY", id=shapes, data_path="key_blocks[1].value")
    say()
    assert curve("Key 1") == pytest.approx(curve("jawOpen", "Teeth"))
    assert_acts(acted(cue()), "Teeth")
    assert problems(rig) == ""


def test_a_driver_added_later_is_followed_after_a_check(problems):
    face = shaped_mesh(NAMES)
    plain = joyful()[0]
    face["open"] = 0.0
    drive("jawOpen", "x", id=face, data_path='["open"]')
    assert "driver overrides jawOpen" in problems(face)
    bpy.ops.visemo.check_rig()
    assert curve("jawOpen") == pytest.approx(plain, abs=0.01)
    del face["open"]
    assert "no longer has open" in problems(face)


def test_a_control_may_be_renamed_or_deleted(problems):
    rig = skeleton("a")
    shaped_mesh(NAMES, parent=rig)
    by_empties(rig)
    select(rig)
    jaw = joyful()[0]
    bpy.context.scene.frame_set(1 + int(jaw.argmax()))
    bpy.data.objects["Knob"].name = "Handle"
    bpy.context.scene.frame_end += 1
    bpy.ops.visemo.update()
    assert curve("jawOpen") == pytest.approx(jaw, abs=0.01)
    bpy.data.objects.remove(bpy.data.objects["Handle"])
    bpy.ops.visemo.update()
    assert "no longer has the control of jawOpen" in problems(rig)
    assert not played(lambda: rig.location).any()


def test_what_a_driver_reads_is_not_always_a_control(problems):
    rig = skeleton("head", "eye.L")
    shaped_mesh([*NAMES, "eyeLookDownLeft"], parent=rig)
    scene = bpy.context.scene
    drive("eyeBlinkLeft", "x / 100", id_type="SCENE", id=scene, data_path="frame_current")
    drive("mouthPucker", "x", id=rig, data_path='pose.bones["head"].head[1]')
    turn = {"bone_target": "eye.L", "transform_type": "ROT_X", "transform_space": "LOCAL_SPACE"}
    drive("eyeLookDownLeft", "x * 2", "TRANSFORMS", id=rig, **turn)
    say()
    assert not scene.animation_data
    assert "A driver overrides" in problems(rig)
    assert not any(row.details for row in rig.visemo.mapping)
    assert rig.visemo.mapping["eye.L"].source.startswith("eye")


def keep_pose(rig, name):
    rig.animation_data.action.name, rig.animation_data.action.use_fake_user = name, True
    rig.animation_data.action = None


def test_poses_that_stayed_in_the_library_are_found(mam, tmp_path):
    lips = skeleton("lips").pose.bones["lips"]
    for name in ("viseme_aa", "Unrelated"):
        lips.location.x = 1
        lips.keyframe_insert("location")
        keep_pose(lips.id_data, name)
    lips.location.x = 0
    save_cast(tmp_path / "library.blend")
    new_file()
    link_cast(tmp_path / "library.blend")
    say(mam)
    reopen(tmp_path / "shot.blend")
    bpy.ops.visemo.update()
    lips = bpy.data.objects["Rig", None].pose.bones["lips"]
    assert played(lambda: lips.location.x, [5, 16]) == pytest.approx([0, 1], abs=0.05)
    assert "Unrelated" not in bpy.data.actions


def test_poses_are_found_by_their_markers(mam):
    lips = skeleton("lips").pose.bones["lips"]
    for frame, name in enumerate(["MBP", "AI", "U"], 1):
        lips.location = np.eye(3)[frame - 1]
        lips.keyframe_insert("location", frame=frame)
        lips.id_data.animation_data.action.pose_markers.new(name).frame = frame
    keep_pose(lips.id_data, "PoseLib")
    lips.location = 0, 0, 0
    say(mam)
    assert played(lambda: lips.location, [5, 16, 28]).argmax(1).tolist() == [0, 1, 2]


@pytest.mark.parametrize("number", [int, float])
def test_a_property_that_picks_a_drawing_steps(mam, number):
    rig, drawings = skeleton("root"), {"rest": 1, "MBP": 9, "AI": 2, "U": 6, "FV": 4}
    for name, drawing in drawings.items():
        rig["mouth"] = number(drawing)
        rig.keyframe_insert('["mouth"]')
        keep_pose(rig, name)
    say(mam)
    shown = played(lambda: rig["mouth"], range(1, 61))
    assert shown[[4, 15, 27, 59]].tolist() == [9, 2, 6, 1]
    assert set(shown) == {9, 2, 6, 1}


def vrm_0(binds, bones):
    groups = [
        {"presetName": name, "binds": [{"mesh": 0, "index": i, "weight": w * 100} for i, w in own]}
        for name, own in binds.items()
    ]
    humanoid = {"humanBones": [{"bone": role, "node": node} for role, node in bones.items()]}
    ranges = {"lookAtHorizontalOuter": {"xRange": 90, "yRange": 6}}
    table = {"blendShapeMaster": {"blendShapeGroups": groups}, "firstPerson": ranges}
    return {"VRM": table | {"humanoid": humanoid}}


def vrm_1(binds, bones, node):
    new = {"a": "aa", "angry": "angry", "u": "ou", "o": "oh", "blink": "blink"}
    presets = {
        new[name]: {"morphTargetBinds": [{"node": node, "index": i, "weight": w} for i, w in own]}
        for name, own in binds.items()
    }
    humanoid = {"humanBones": {role: {"node": node} for role, node in bones.items()}}
    ranges = {"type": "bone", "rangeMapHorizontalOuter": {"inputMaxValue": 90, "outputScale": 6}}
    return {
        "VRMC_vrm": {"expressions": {"preset": presets}, "humanoid": humanoid, "lookAt": ranges}
    }


@pytest.mark.parametrize("version", [0, 1])
def test_a_vrms_tables_come_before_its_names(version, mam, tmp_path):
    rig = skeleton("b0", "b1", "b2")
    face = shaped_mesh(["U", "A", "x", "y", "O"], parent=rig)
    face.modifiers.new("Skin", "ARMATURE").object = rig
    face.vertex_groups.new(name="b0").add([0, 1, 2], 1, "ADD")
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.glb"))
    gltf = pygltflib.GLTF2().load(tmp_path / "a.glb")
    nodes = {node.name: at for at, node in enumerate(gltf.nodes)}
    binds = {"a": [(0, 1)], "u": [(1, 1)], "o": [(4, 1)], "angry": [(2, 1), (3, 0.5)]}
    bones = {"head": nodes["b1"], "leftEye": nodes["b2"]}
    gltf.extensions = vrm_1(binds, bones, nodes["Face"]) if version else vrm_0(binds, bones)
    gltf.save_binary(tmp_path / "a.vrm")
    new_file()
    bpy.ops.visemo.import_face(filepath=str(tmp_path / "a.vrm"))
    say(mam)
    bpy.ops.visemo.pick_emotion(emotion="anger")
    assert curve("U", frames=[16, 28]) == pytest.approx([1, 0], abs=0.1)
    assert_acts(acted(cue(mam), emotions={"anger": 1}), x="browDown*0.75 browInnerUp*-0.7")
    assert curve("y") == pytest.approx(curve("x") / 2, abs=0.01)
    rows = {(row.name, row.source) for row in bpy.context.object.visemo.mapping}
    assert {("b1", "headYaw*1"), ("b2", "eyeYawLeft*0.2")} <= rows
