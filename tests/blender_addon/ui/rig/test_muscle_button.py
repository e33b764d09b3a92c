import bpy
import numpy as np
import pytest
from mathutils import Matrix

from core_curves import acted, assert_acts, cue
from scenes import FAR_FROM_THE_MOUTH, curve, key_of, needs_command, say, select, settle
from support import needs_opengl
from visemo_blender.faces.head_matrix import world_points

SOME = range(1, 96, 5)  # frames, as a head is slow to play


def travel(name):
    basis, shape = ([point.co for point in key_of(each, "Skin").data] for each in ("Basis", name))
    return np.linalg.norm(np.subtract(shape, basis), axis=1)


@needs_command
@needs_opengl
def test_one_button_rigs_a_posed_head_and_its_markers_correct_it(bare_head):
    bpy.ops.wm.open_mainfile(filepath=str(bare_head))
    rig = bpy.data.objects["Head"]
    rig.location, rig.rotation_euler.z, rig.scale = (3, 1, 0), 0.9, (2, 2, 2)
    rig.pose.bones["chest"].scale = (0.1, 0.1, 0.1)
    select(bpy.data.objects["Skin"])
    assert bpy.ops.visemo.rig_muscles() == {"FINISHED"}
    assert 0.03 < travel("jawOpen").max() < 0.055
    say()
    assert_acts(acted(cue()), "Skin", SOME, jawOpen="jawOpen")

    def height_of_raise():
        moved = travel("browOuterUpLeft")
        return np.average([p.co.z for p in key_of("Basis", "Skin").data], weights=moved)

    before, count = height_of_raise(), len(key_of("Basis", "Skin").id_data.key_blocks)
    smile = travel("mouthSmileLeft")
    rig.visemo.mapping["mouthSmileLeft"].source = "joy"
    bpy.ops.visemo.show_markers()
    select(bpy.data.objects["brow_outer.L"]).location.z += 0.012
    bpy.ops.visemo.pick_emotion(emotion="shame")  # which turns the head
    bpy.context.scene.frame_set(20)  # in mid-word
    bpy.ops.visemo.rig_muscles()
    assert travel("mouthSmileLeft") == pytest.approx(smile, abs=0.002)
    assert rig.visemo.mapping["mouthSmileLeft"].source == "joy"
    assert height_of_raise() - before > 0.003
    assert len(key_of("Basis", "Skin").id_data.key_blocks) == count
    assert_acts(acted(cue(), emotions={"shame": 1}), "Skin", SOME, jawOpen="jawOpen")

    kept = travel("jawOpen")
    bpy.data.objects["chin"].location.z = 0
    with pytest.raises(RuntimeError, match="Head: the marker lip_lower must be above chin"):
        bpy.ops.visemo.rig_muscles()
    assert (travel("jawOpen") == kept).all()


@needs_command
@pytest.mark.slow
def test_a_mesh_with_no_face_gets_markers_to_place_and_a_sealed_mouth_a_warning(capfd):
    bpy.ops.mesh.primitive_uv_sphere_add(segments=64, ring_count=64)
    ball = bpy.context.object
    ball.scale = (-2, 1, 3)
    ball.data.transform(Matrix.Diagonal((1 / 2, 1, 1 / 3, 1)))
    settle()
    bpy.ops.visemo.rig_muscles()
    assert not ball.data.shape_keys
    assert bpy.data.objects["chin"].visible_get()
    assert bpy.data.objects["chin"].show_name
    bpy.ops.visemo.rig_muscles()
    points = ([p.co for p in key_of(name, "Sphere").data] for name in ("jawLeft", "Basis"))
    shift = np.subtract(*points) * ball.scale
    assert shift[:, 0].max() == pytest.approx(0.008 * 2 / 0.245, rel=0.1)  # 8 mm on a head
    assert "the lips are joined" in capfd.readouterr().out


def test_a_mirror_modifier_and_the_animators_own_keys_are_refused():
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    cube.modifiers.new("Half", "MIRROR")
    with pytest.raises(RuntimeError, match="apply the Mirror modifier of Cube"):
        bpy.ops.visemo.rig_muscles()
    for name in ("Basis", "AK_25_JawOpen"):
        cube.shape_key_add(name=name)
    with pytest.raises(RuntimeError, match="already has a shape key called AK_25_JawOpen"):
        bpy.ops.visemo.rig_muscles()
    assert len(bpy.data.objects) == 1


@needs_command
@needs_opengl
def test_added_teeth_follow_the_head_and_are_never_doubled_or_brought_back(bare_head):
    def counts():
        return [
            len(getattr(bpy.data, kind)) for kind in ("objects", "meshes", "materials", "images")
        ]

    bpy.ops.wm.open_mainfile(filepath=str(bare_head))
    objects = bpy.data.objects
    own = world_points(objects["Teeth"]).mean(0)
    bpy.data.batch_remove([objects[name] for name in ("Teeth", "Tongue", *FAR_FROM_THE_MOUTH)])
    select(objects["Skin"])
    bpy.ops.visemo.rig_muscles()
    assert world_points(objects["Teeth"]).mean(0) == pytest.approx(own, abs=0.005)
    say()
    bpy.ops.visemo.pick_emotion(emotion="shame")  # which turns the head
    bpy.context.scene.frame_set(20)
    before, posed = counts(), world_points(objects["Teeth"])
    assert np.linalg.norm(posed.mean(0) - own) > 0.008
    bpy.ops.visemo.rig_muscles()
    assert counts() == before
    assert world_points(objects["Teeth"]) == pytest.approx(posed, abs=0.001)
    assert curve("jawOpen", "Teeth", SOME) == pytest.approx(curve("jawOpen", "Skin", SOME))

    objects.remove(objects["Tongue"])
    bpy.ops.visemo.rig_muscles()
    assert "Tongue" not in objects
    bpy.ops.visemo.rig_muscles(teeth=False)
    bpy.ops.visemo.rig_muscles()
    assert not {"Teeth", "Tongue", "Mouth Lining"} & set(objects.keys())
    bpy.ops.visemo.rig_muscles(teeth=True)
    assert_acts(acted(cue(), emotions={"shame": 1}), "Tongue", SOME, jawOpen="jawOpen")
