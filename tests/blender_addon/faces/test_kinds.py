"""A new kind of face is one class, and one line that lists it."""

import bpy
import numpy as np
import pytest

import visemo
from scenes import link
from support import HELLO
from visemo_blender.character.kind import KINDS
from visemo_blender.faces.rig import Rig
from visemo_blender.studio.shot_scene import addon_enabled, build_shot

pytestmark = pytest.mark.not_installed


class Lamp(Rig):
    """It glows as it speaks."""

    has_mapping = False

    def is_named(self, name):
        return name.endswith(".lamp")

    def add(self, context, name, transparent):
        return link("Lamp", bpy.data.lights.new("Lamp", "POINT"))

    def marks(self, target):
        return target.type == "LIGHT" and target.name == "Lamp"

    def key(self, root, performance, frames, hold):
        root.data.energy = np.max(performance.faps.get(3, 0))


@pytest.fixture
def lamp_file(tmp_path):
    KINDS.insert(0, lamp := Lamp())
    yield tmp_path / "my.lamp"
    KINDS.remove(lamp)


def test_the_command_shows_it(lamp_file):
    performance = visemo.perform(visemo.read_speech(HELLO))
    scene = build_shot(performance, (64, 64), "draft", face=str(lamp_file))
    assert scene.objects["Lamp"].data.energy == pytest.approx(performance.faps[3].max())
    assert scene.camera


def test_the_addon_imports_it_and_has_it_follow_its_dials(lamp_file):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with addon_enabled():
        bpy.ops.visemo.import_face(filepath=str(lamp_file))
        bpy.ops.visemo.import_line(filepath=str(HELLO))
        lamp = bpy.data.objects["Lamp"]
        usual = lamp.data.energy
        lamp.visemo.style.strength = 0.5
        assert 100 < lamp.data.energy < 0.7 * usual
