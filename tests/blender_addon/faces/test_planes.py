import bpy
import numpy as np
from PIL import Image

import visemo
import visemo_farm
from scenes import curve, link_cast, new_file, played, save_cast, say
from support import HELLO
from visemo.acting.poses import held_poses
from visemo.faces.photo.face_file import load_face
from visemo.faces.photo.morpher import Morpher


def rendered(frame, path):
    scene = bpy.context.scene
    scene.frame_set(frame)
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return np.asarray(Image.open(path), float)


def test_without_the_addon_the_plane_renders_as_the_morpher_draws(photo, tmp_path):
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.visemo")
    performance = visemo.perform(visemo.read_speech(HELLO), "joy:0.6", fps=10)
    visemo_farm.render(performance, tmp_path / "shot.blend", face=photo, size=(320, 240))
    drawn = list(Morpher(load_face(photo), (320, 240)).frames(performance))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"), use_scripts=False)
    for frame in (6, 13, 17):
        error = np.square(rendered(frame + 1, tmp_path / "out.png")[..., :3] - drawn[frame])
        assert 10 * np.log10(255**2 / error[60:200, 100:220].mean()) > 35  # the face alone


def test_a_plane_takes_lines_and_dials_and_its_duplicate_its_own(photo, problems):
    bpy.ops.visemo.import_face(filepath=str(photo))
    say()
    assert np.ptp(curve("Keyposes 1", "head")) > 0.3
    bpy.ops.object.duplicate()
    copy = bpy.context.view_layer.objects.active
    copy.visemo.emotions.joy = 1
    bpy.context.scene.frame_set(2)
    places = [
        each.material_slots[0].material.node_tree.nodes["face 0 tile"].inputs[2].default_value[:]
        for each in (bpy.data.objects["head"], copy)
    ]
    assert places[0] != places[1]
    assert problems(copy) == ""
    assert all(action.users for action in bpy.data.actions)


def test_a_portrait_becomes_a_plane_without_its_backdrop(photo, tmp_path):
    (still,) = Morpher(load_face(photo), (320, 320)).frames(held_poses(["sil"]))
    Image.fromarray(still).save(tmp_path / "me.png")
    bpy.ops.visemo.make_face(source="portrait", filepath=str(tmp_path / "me.png"), transparent=True)
    image = bpy.context.view_layer.objects.active.active_material.node_tree.nodes.active.image
    alpha = np.reshape(image.pixels[:], (image.size[1], -1, 4))[..., 3]
    assert (alpha[-20, 20], alpha[len(alpha) // 2, len(alpha) // 2]) == (0, 1)
    assert (tmp_path / "me.face").exists()


def test_a_linked_plane_gets_keys_on_its_mesh(photo, tmp_path):
    bpy.ops.visemo.import_face(filepath=str(photo))
    save_cast(tmp_path / "library.blend")
    new_file()
    plane = link_cast(tmp_path / "library.blend")

    def shapes():
        return played(lambda: [key.value for key in plane.data.shape_keys.key_blocks])

    silent = shapes()
    say()
    assert np.abs(shapes() - silent).max() > 0.1
