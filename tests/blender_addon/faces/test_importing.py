import json
import random
from pathlib import Path

import bpy
import numpy as np
import pytest

from scenes import link, select, shaped_mesh
from support import refusal
from visemo import VisemoError
from visemo.faces.rigs.meshopt.plain_gltf import uncompressed
from visemo_blender.faces.head_matrix import world_points
from visemo_blender.faces.importers import import_model

pytestmark = pytest.mark.not_installed

MODELS = Path(__file__).with_name("models")  # from scripts/make_packed_models.py


@pytest.fixture(autouse=True)
def empty_scene():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def split(glb):
    data = glb.read_bytes()
    end = 20 + int.from_bytes(data[12:16], "little")
    return json.loads(data[20:end]), data[end + 8 :]


def as_gltf(path, model, binary):
    path.with_name("os dados.bin").write_bytes(binary)
    model["buffers"][0]["uri"] = "os%20dados.bin"
    path.write_text(json.dumps(model))
    return path


def test_an_fbx_with_a_lamp_is_imported_once(tmp_path):
    shaped_mesh(["jawOpen"])
    link("Lamp", bpy.data.lights.new("Lamp", "POINT"))
    bpy.ops.export_scene.fbx(filepath=str(path := tmp_path / "lit.fbx"))
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    assert sorted(each.name for each in import_model(path)) == ["Face", "Lamp"]
    assert [mesh.shape_keys.key_blocks[1].name for mesh in bpy.data.meshes] == ["jawOpen"]


def test_an_importer_that_crashes_gives_its_cause_and_leaves_the_scene(tmp_path):
    model = {"asset": {"version": "2.0"}, "nodes": [{"children": [7]}], "scenes": [{"nodes": [0]}]}
    (path := tmp_path / "odd.gltf").write_text(json.dumps(model))
    own = select(link("Own", None))
    before = set(bpy.data.user_map())
    assert refusal(import_model, path).startswith(f"{path}: Blender cannot import it: KeyError")
    assert set(bpy.data.user_map()) == before
    assert bpy.context.selected_objects == [own]


@pytest.mark.parametrize("name", ["ext", "filtered", "khr"])
def test_a_compressed_model_keeps_its_shape_colours_morph_and_skin(name):
    (ball,) = (each for each in import_model(MODELS / f"{name}.glb") if each.modifiers)
    mesh, scene = ball.data, bpy.context.scene
    scene.frame_set(1)
    rest = world_points(ball)
    radii = rest - (0, 0, 1)
    on_ball = np.unique([face.vertices for face in mesh.polygons])
    assert np.linalg.norm(radii[on_ball], axis=1) == pytest.approx(1, abs=0.002)
    assert len(mesh.polygons) == 24 * 22
    assert sum(edge.is_loose for edge in mesh.edges) == 1
    corners = rest[[face.vertices for face in mesh.polygons]]
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(4.07, abs=0.02)  # its volume

    corner_radii = radii[[loop.vertex_index for loop in mesh.loops]]
    normals = [each.vector for each in mesh.corner_normals]
    assert np.abs(normals - corner_radii).max() < 0.05
    paint = mesh.color_attributes[0]
    painted = corner_radii if paint.domain == "CORNER" else radii
    assert np.abs([each.color[:3] for each in paint.data] - (painted / 2 + 0.5)).max() < 0.02

    mesh.shape_keys.key_blocks["jawOpen"].value = 1
    drop = (world_points(ball) - rest)[:, 2]
    assert drop == pytest.approx(0.5 * radii[:, 2].clip(max=0), abs=0.003)
    mesh.shape_keys.key_blocks["jawOpen"].value = 0
    scene.frame_set(5)
    assert world_points(ball)[rest[:, 2].argmax()] == pytest.approx((-1.6, 0.72, -0.96), abs=0.01)


def test_a_compressed_gltf_finds_the_files_beside_it_and_shows_its_whole_texture(tmp_path):
    model, binary = split(MODELS / "ext.glb")
    picture = bpy.data.images.new("skin", 3, 3)
    picture.save(filepath=str(tmp_path / "pele é.png"))
    bpy.data.images.remove(picture)
    model |= {"images": [{"uri": "pele%20%C3%A9.png"}], "textures": [{"source": 0}]}
    enlarged = {"KHR_texture_transform": {"scale": [65535 / 4095] * 2}}  # its UVs have 12 bits
    texture = {"index": 0, "extensions": enlarged}
    model["materials"] = [{"pbrMetallicRoughness": {"baseColorTexture": texture}}]
    model["meshes"][0]["primitives"][0]["material"] = 0
    import_model(path := as_gltf(tmp_path / "ball.gltf", model, binary))
    assert [tuple(image.size) for image in bpy.data.images] == [(3, 3)]
    (ball,) = (each.data for each in bpy.data.objects if each.modifiers)
    uvs = [each.vector for each in ball.uv_layers[0].uv]
    assert np.quantile(uvs, (0, 1)) == pytest.approx((0, 1), abs=0.001)
    assert ball.materials[0].node_tree.nodes["Mapping"].inputs["Scale"].default_value.x == 1
    (tmp_path / "os dados.bin").unlink()
    assert refusal(import_model, path) == f"{path}: its data, os dados.bin, is missing"


def test_a_compressed_model_that_is_cut_short_is_refused_by_name(tmp_path):
    (path := tmp_path / "cut.glb").write_bytes((MODELS / "ext.glb").read_bytes()[:-900])
    wanted = f"{path}: its meshopt data is damaged: the file is cut short"
    assert refusal(import_model, path) == wanted
    assert not bpy.data.objects


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["filtered", "khr"])
def test_damage_anywhere_in_a_compressed_model_is_never_a_traceback(name, tmp_path):
    whole, chance, refused = (MODELS / f"{name}.glb").read_bytes(), random.Random(0), []
    for _ in range(100):
        data = bytearray(whole)
        data[chance.randrange(len(data))] = chance.choice(b"09-\0\xff")
        (path := tmp_path / "hurt.glb").write_bytes(data)
        try:
            with uncompressed(path):
                pass
        except VisemoError as error:
            refused.append(str(error))
    assert len(refused) > 10
    assert all(message.startswith(f"{path}: its meshopt data is damaged") for message in refused)
