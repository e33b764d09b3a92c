import warnings

import bpy
import numpy as np
import pytest
from mathutils import Vector

import visemo
import visemo_farm
from core_curves import TOLERANCE, wanted
from muscles import RIGS, figures, stripped
from scenes import FAR_FROM_THE_MOUTH, needs_command
from support import SHARED, needs_opengl, needs_shared, refusal
from visemo.muscles.topology import islands, spread
from visemo.tracking.tracker import check_face, find_face
from visemo_blender.faces.muscles.muscle_rig import dissect_root
from visemo_blender.studio.shot_scene import addon_enabled, open_bare_model
from visemo_farm.rendering.blender import render_pictures

pytestmark = pytest.mark.not_installed

FELT = ["joy", "hate", "fear"]
# Her own x and z, on her left.
SUZANNE = {
    "brow_inner": (0.2, 0.6),
    "brow_outer": (0.7, 0.5),
    "eye_inner": (0.2, 0.23),
    "eye_outer": (0.5, 0.25),
    "lid_upper": (0.35, 0.37),
    "lid_lower": (0.35, 0.12),
    "nose_wing": (0.12, -0.22),
    "mouth_corner": (0.12, -0.78),
    "ear": (0.85, 0.1),
    "jaw": (0.35, -0.85),
    "lip_upper": (0, -0.72),
    "lips_meet": (0, -0.82),
    "lip_lower": (0, -0.92),
    "chin": (0, -0.98),
}


def markers_in_scene():
    return {each["visemo_marker"]: each for each in bpy.data.objects if "visemo_marker" in each}


@pytest.fixture
def rigged(rig, request, made_once):
    """A model, or else the built-in head, stripped of its shape keys and given muscles."""

    def make(path):
        if rig:
            bare = stripped(SHARED / "data/rigs" / rig, path.with_name("bare.blend"))
        else:
            bare = request.getfixturevalue("bare_head")
        visemo_farm.face_from_mesh(bare, path)

    return made_once(f"rigged {rig}.blend", make)


@pytest.mark.parametrize(
    "rig", [None, *(pytest.param(name, marks=needs_shared) for name in RIGS[:2])]
)
@pytest.mark.slow
@needs_opengl
def test_a_stripped_head_shuts_its_lips_and_keeps_its_skin_whole(rigged):
    found = figures(rigged, FELT)
    assert found.shut_gap < 0.3
    assert found.open_gap > 11
    assert 1.2 < found.stretch < 2.2


@pytest.mark.parametrize("axes", [("Z", "Y"), ("Y", "Z")])
@pytest.mark.slow
@needs_opengl
def test_an_obj_in_other_axes_and_units_speaks_to_the_camera(bare_head, say, tmp_path, axes):
    bpy.ops.wm.open_mainfile(filepath=str(bare_head))
    bpy.data.batch_remove([bpy.data.objects[name] for name in FAR_FROM_THE_MOUTH])
    model, rigged = tmp_path / "cabeça.obj", tmp_path / "rigged.blend"
    bpy.ops.wm.obj_export(
        filepath=str(model), forward_axis=axes[0], up_axis=axes[1], global_scale=100
    )
    visemo_farm.face_from_mesh(model, rigged)
    performance = visemo.perform(say("a:0.4"), fps=10)
    visemo_farm.render(performance, tmp_path / "shot.blend", face=rigged, size=(320, 320))
    seen = next(render_pictures(bpy.context.scene))
    check_face(find_face(seen), seen)
    bpy.context.scene.frame_set(3)
    jaw = wanted(performance, "jawOpen", frames=[2]).item()
    for name in ("Skin", "Teeth"):
        keys = bpy.data.objects[name].data.shape_keys.key_blocks
        assert 0 < keys["jawOpen"].value == pytest.approx(jaw, abs=TOLERANCE)
        drop = np.subtract(*([p.co for p in keys[key].data] for key in ("Basis", "jawOpen")))
        assert 2.5 < np.linalg.norm(drop, axis=1).max() < 6  # centimetres


@pytest.mark.slow
def test_what_cannot_be_rigged_is_refused_by_name(bare_head, tmp_path):
    (junk := tmp_path / "junk.glb").write_text("no")
    output = tmp_path / "out.blend"
    assert f"{junk}: Blender cannot" in refusal(visemo_farm.face_from_mesh, junk, output)
    assert "must be a .blend" in refusal(visemo_farm.face_from_mesh, bare_head, junk)
    assert "is an input" in refusal(visemo_farm.face_from_mesh, bare_head, bare_head)
    assert not output.exists()


@needs_command
@pytest.mark.parametrize("smoothing", [0, 2])  # smoothed, her ear looks like a face
@pytest.mark.slow
@needs_opengl
def test_suzanne_gets_labelled_markers_and_is_rigged_once_they_are_placed(smoothing, tmp_path):
    model, marked, rigged = (tmp_path / f"{name}.blend" for name in ("bare", "marked", "rigged"))
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.mesh.primitive_monkey_add()
    if smoothing:
        bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = smoothing
        bpy.ops.object.modifier_apply(modifier="Smooth")
        bpy.ops.object.shade_smooth()
    bpy.ops.wm.save_as_mainfile(filepath=str(model), copy=True)
    message = refusal(visemo_farm.face_from_mesh, model, marked)
    assert message.startswith(f"{model}: ")
    assert f"not rigged yet. Wrote {marked} with labelled markers" in message

    bpy.ops.wm.open_mainfile(filepath=str(marked))
    assert not bpy.data.shape_keys
    assert len(markers_in_scene()) == 24
    for name, marker in markers_in_scene().items():
        assert (marker.name, marker.show_name, marker.visible_get()) == (name, True, True)
        assert marker.matrix_world.translation.length < 2.5
        x, z = SUZANNE[name.partition(".")[0]]
        place = Vector((-x if name.endswith(".R") else x, 0, z))
        marker.location = marker.parent.matrix_world.inverted() @ place
    bpy.ops.wm.save_as_mainfile(filepath=str(marked), copy=True)
    with pytest.warns(visemo.VisemoWarning, match="the lips are joined"):  # hers is only a dent
        visemo_farm.face_from_mesh(marked, rigged)
    keys = bpy.data.objects["Suzanne"].data.shape_keys.key_blocks
    assert {"jawOpen", "eyeBlinkLeft", "mouthSmileRight"} <= set(keys.keys())
    assert "Teeth" not in bpy.data.objects

    import bmesh  # it exists only once bpy is loaded

    bpy.ops.wm.open_mainfile(filepath=str(marked))
    skin, mesh = bmesh.new(), bpy.data.objects["Suzanne"].data
    skin.from_mesh(mesh)
    floor = Vector((0, -0.64, -0.81))  # of the dent
    cut = [face for face in skin.faces if (face.calc_center_median() - floor).length < 0.055]
    bmesh.ops.delete(skin, geom=cut, context="FACES")
    skin.to_mesh(mesh)
    bpy.ops.wm.save_as_mainfile(filepath=str(marked), copy=True)
    with warnings.catch_warnings(action="ignore"):  # of the cut's ragged ends
        visemo_farm.face_from_mesh(marked, rigged)
    assert "Teeth" in bpy.data.objects


@pytest.mark.parametrize("rig", [None, pytest.param(RIGS[0], marks=needs_shared)])
@pytest.mark.slow
@needs_opengl
def test_markers_off_the_lips_are_told_which_way_and_how_far(rigged):
    bpy.ops.wm.open_mainfile(filepath=str(rigged))
    assert not [each for each in bpy.data.objects if "visemo_mouth_part" in each]  # it has teeth
    for shift, told in {
        -6: "[56] mm below.* up",
        -10: "(9|10) mm below",
        8: "[89] mm above",
    }.items():
        with addon_enabled():
            root = open_bare_model(rigged)
            for name, marker in markers_in_scene().items():
                marker.location.z += shift / 1000 * name.startswith(("lip", "mouth"))
            with pytest.warns(visemo.VisemoWarning, match=f"the mouth's markers are {told}"):
                dissect_root(root)


def test_values_spread_along_edges_and_never_between_pieces():
    edges = np.array([(0, 1), (2, 1), (2, 3), (3, 4), (6, 5)])
    assert islands(8, edges).tolist() == [0, 0, 0, 0, 0, 5, 5, 7]
    is_known = np.isin(range(8), (0, 4, 5))
    filled = spread(np.array([0, 0, 0, 0, 1, 1, 0, 0]), is_known, edges)
    assert filled == pytest.approx([0, 0.25, 0.5, 0.75, 1, 1, 1, 0])
