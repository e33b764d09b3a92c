import bpy
import numpy as np
import pytest

import visemo
import visemo_farm
from muscles import RIGS, figures, stripped
from support import SHARED, needs_shared, refusal
from visemo.muscles.topology import islands, spread
from visemo.tracking.tracker import check_face, find_face
from visemo_farm.rendering.blender import render_frames
from visemo_farm.rendering.video import read_frame

FELT = ["joy", "hate", "fear"]


@pytest.mark.parametrize(
    "rig", [None, *(pytest.param(name, marks=needs_shared) for name in RIGS[:2])]
)
@pytest.mark.slow
def test_a_stripped_head_shuts_its_lips_and_keeps_its_skin_whole(rig, bare_head, tmp_path):
    bare = stripped(SHARED / "data/rigs" / rig, tmp_path / "bare.blend") if rig else bare_head
    visemo_farm.face_from_mesh(bare, tmp_path / "rigged.blend")
    found = figures(tmp_path / "rigged.blend", FELT)
    assert found.shut_gap < 0.3
    assert found.open_gap > 11
    assert 1.2 < found.stretch < 2.2


@pytest.mark.parametrize("axes", [("Z", "Y"), ("Y", "Z")])
@pytest.mark.slow
def test_an_obj_in_other_axes_and_units_speaks_to_the_camera(bare_head, say, tmp_path, axes):
    bpy.ops.wm.open_mainfile(filepath=str(bare_head))
    bpy.data.batch_remove([bpy.data.objects["Top"]])
    model, rigged = tmp_path / "cabeça.obj", tmp_path / "rigged.blend"
    bpy.ops.wm.obj_export(
        filepath=str(model), forward_axis=axes[0], up_axis=axes[1], global_scale=100
    )
    visemo_farm.face_from_mesh(model, rigged)
    visemo_farm.render(visemo.perform(say("a:0.4"), fps=10), tmp_path / "shot.blend", face=rigged)
    bpy.context.scene.frame_set(3)
    seen = next(map(read_frame, render_frames(bpy.context.scene)))
    check_face(find_face(seen), seen)
    for name in ("Skin", "Teeth"):
        keys = bpy.data.objects[name].data.shape_keys.key_blocks
        assert keys["jawOpen"].value > 0.2
        drop = np.subtract(*([p.co for p in keys[key].data] for key in ("Basis", "jawOpen")))
        assert 2.5 < np.linalg.norm(drop, axis=1).max() < 6  # centimetres


@pytest.mark.slow
def test_what_cannot_be_rigged_is_refused_by_name(bare_head, tmp_path):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.wm.save_as_mainfile(filepath=str(cube := tmp_path / "cube.blend"), copy=True)
    (junk := tmp_path / "junk.glb").write_text("no")
    output = tmp_path / "out.blend"
    assert f"{cube}: no face found" in refusal(visemo_farm.face_from_mesh, cube, output)
    assert f"{junk}: Blender cannot" in refusal(visemo_farm.face_from_mesh, junk, output)
    assert "must be a .blend" in refusal(visemo_farm.face_from_mesh, bare_head, junk)
    assert "is an input" in refusal(visemo_farm.face_from_mesh, bare_head, bare_head)
    assert not output.exists()


def test_values_spread_along_edges_and_never_between_pieces():
    edges = np.array([(0, 1), (2, 1), (2, 3), (3, 4), (6, 5)])
    assert islands(8, edges).tolist() == [0, 0, 0, 0, 0, 5, 5, 7]
    is_known = np.isin(range(8), (0, 4, 5))
    filled = spread(np.array([0, 0, 0, 0, 1, 1, 0, 0]), is_known, edges)
    assert filled == pytest.approx([0, 0.25, 0.5, 0.75, 1, 1, 1, 0])
