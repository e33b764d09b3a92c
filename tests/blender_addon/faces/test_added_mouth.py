import subprocess
import sys

import bpy
import numpy as np
import pytest
from mathutils import Vector

import visemo_farm
from scenes import FAR_FROM_THE_MOUTH, needs_command
from support import SHARED, needs_opengl, needs_shared

pytestmark = [pytest.mark.not_installed, needs_opengl]

ADDED = {"Teeth", "Tongue", "Mouth Lining"}
SCAN = SHARED / "data/production_rigs/lee_perry_smith_bare.glb"


def without(bare_head, names, path, is_hollow=False):
    bpy.ops.wm.open_mainfile(filepath=str(bare_head))
    bpy.data.batch_remove([bpy.data.objects[name] for name in (*names, *FAR_FROM_THE_MOUTH)])
    if is_hollow:
        import bmesh  # it exists only once bpy is loaded

        skin, mesh = bmesh.new(), bpy.data.objects["Skin"].data
        skin.from_mesh(mesh)
        middle = Vector((0, 0.04, 1.535))
        bmesh.ops.delete(skin, geom=[v for v in skin.verts if (v.co - middle).length < 0.04])
        skin.to_mesh(mesh)
    bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
    return path


def seen(across, heights, **weights):
    """The objects that show from the front, at millimetres from where the lips meet."""
    for keys in bpy.data.shape_keys:
        for key in keys.key_blocks:
            key.value = weights.get(key.name, 0)
    frame = bpy.data.objects["Face Markers"]
    frame.hide_viewport = False
    graph, lips = bpy.context.evaluated_depsgraph_get(), bpy.data.objects["lips_meet"].location
    view = frame.matrix_world
    starts = [view @ (lips + Vector((x, -500, z)) / 1000) for x in across for z in heights]
    hits = (bpy.context.scene.ray_cast(graph, at, view.col[1].xyz.normalized()) for at in starts)
    return {hit[4].name if hit[0] else None for hit in hits}


@pytest.mark.parametrize("head", ["pocket", "hollow", pytest.param("scan", marks=needs_shared)])
@pytest.mark.slow
def test_an_empty_mouth_gets_teeth_and_a_lining_that_show_only_when_it_opens(
    head, bare_head, tmp_path
):
    bare = tmp_path / "bare.blend"
    model = (
        SCAN
        if head == "scan"
        else without(bare_head, ADDED - {"Mouth Lining"}, bare, head == "hollow")
    )
    visemo_farm.face_from_mesh(model, tmp_path / "rigged.blend")
    assert seen(range(-10, 11, 2), np.arange(-20, -5, 0.5), jawOpen=1) <= ADDED
    assert seen([0.5], np.arange(-30, 5, 0.5), jawOpen=1) >= ADDED
    beyond_lips = [*range(-50, -9, 2), *range(10, 30, 2)]
    for shape in ("Basis", "mouthSmileLeft", "mouthPucker", "jawLeft", "mouthRollUpper"):
        assert not seen(range(-50, 51, 2), beyond_lips, **{shape: 1}) & ADDED


@pytest.mark.slow
def test_teeth_with_nothing_behind_them_get_only_a_lining(bare_head, tmp_path):
    model = without(bare_head, ["Tongue"], tmp_path / "bare.blend", is_hollow=True)
    visemo_farm.face_from_mesh(model, tmp_path / "rigged.blend")
    assert [each.name for each in bpy.data.objects if "visemo_mouth_part" in each] == [
        "Mouth Lining"
    ]


@needs_command
@pytest.mark.slow
def test_teeth_can_be_done_without(bare_head, tmp_path):
    model, rigged = (
        without(bare_head, ["Teeth", "Tongue"], tmp_path / "a.blend"),
        tmp_path / "b.blend",
    )
    command = ["-m", "visemo_farm", "face", "from-mesh", model, "--no-teeth", "-o", rigged]
    subprocess.run([sys.executable, *command], check=True)
    bpy.ops.wm.open_mainfile(filepath=str(rigged))
    assert bpy.data.objects["Skin"].data.shape_keys
    assert not ADDED & set(bpy.data.objects.keys())
