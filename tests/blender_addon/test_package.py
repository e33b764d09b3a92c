import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import av
import bpy
import pytest

from build_addon import BUNDLED
from scenes import needs_command, needs_sound
from support import EXAMPLES, HELLO, ROOT, only_blender

INSTALL = """
import os, sys, bpy
install = bpy.ops.extensions.package_install_files
install(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
"""
ALONE = """
bpy.ops.visemo.import_line(filepath=sys.argv[2])
bpy.context.scene.frame_set(150)
words = "Olá! Que bom ver você por aqui."
bpy.ops.visemo.align_line(audio=sys.argv[3], text=words, language="pt-br")
bpy.context.scene.frame_set(42)
print(bpy.context.object.visemo.lines[1].name)
print(sys.modules["visemo"].__file__)
print(bpy.data.objects["Skin"].data.shape_keys.key_blocks["jawOpen"].value, flush=True)
os._exit(0)
"""
SIGNS_OF_USE = {
    "files": r"\.(read|write)_(text|bytes)\(",
    "clipboard": r"\.clipboard\b",
    "network": r"(import|from) (socket|http|urllib\.request|requests|redis)\b|\.online_access\b",
    "camera": r"VideoCapture\(\d",
    "microphone": r"(import|from) (sounddevice|pyaudio)\b",
}


def manifest_of(addon_zip):
    return tomllib.loads(zipfile.ZipFile(addon_zip).read("blender_manifest.toml").decode())


def test_the_zip_is_valid_and_tied_to_no_python_version(addon_zip):
    (tool,) = Path(bpy.utils.system_resource("SCRIPTS")).glob("*/bl_pkg/cli/blender_ext.py")
    subprocess.run([sys.executable, tool, "validate", addon_zip], check=True)
    wheels = [name for name in zipfile.ZipFile(addon_zip).namelist() if name.endswith(".whl")]
    assert len(wheels) == len(BUNDLED) + 2  # and ours, and pip
    assert all("-none-" in name for name in wheels)
    assert manifest_of(addon_zip)["wheels"] == [f"./{name}" for name in wheels if "pip" not in name]


def test_the_manifest_declares_the_permissions_that_are_used(addon_zip):
    sources = [path for top in ("blender_addon", "core") for path in (ROOT / top).rglob("*.py")]
    code = "".join(path.read_text(encoding="utf-8") for path in sources)
    used = {name for name, sign in SIGNS_OF_USE.items() if re.search(sign, code)}
    assert manifest_of(addon_zip)["permissions"].keys() == used


@pytest.mark.slow
def test_it_needs_nothing_but_blender(addon_zip, tmp_path):
    sound = shutil.copy(EXAMPLES / "ola.wav", tmp_path)
    command = [sys.executable, "-S", "-c", INSTALL + ALONE, addon_zip, HELLO, sound]
    printed = subprocess.check_output(command, env=only_blender(tmp_path), text=True)
    *_, aligned, core, jaw = printed.splitlines()
    assert aligned == "ola.aligned"
    assert core.startswith(str(tmp_path / "user"))
    assert float(jaw) > 0.2


@needs_command
@pytest.mark.slow
def test_the_command_leaves_the_users_blender_alone(addon_zip, tmp_path):
    own = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path)}
    own.pop("BLENDER_USER_EXTENSIONS", None)
    subprocess.run([sys.executable, "-c", INSTALL + "os._exit(0)", addon_zip], env=own, check=True)
    installed = set(tmp_path.rglob("*"))
    assert any(path.name == "visemo_presets" for path in installed)
    render = ["-m", "visemo_farm", "render", HELLO, "--face=sketch", "-o", tmp_path / "a.blend"]
    subprocess.run([sys.executable, *render], env=own, check=True)
    assert set(tmp_path.rglob("*")) - {tmp_path / "a.blend"} == installed


WITHOUT = """
import espeakng_loader
os.remove(espeakng_loader.get_library_path())
bpy.ops.visemo.add_sketch()
bpy.ops.visemo.import_line(filepath=sys.argv[2])
line = bpy.context.object.visemo.lines[0]
line.script = "Hello"
try:
    bpy.ops.visemo.align_words()
except RuntimeError as error:
    print(line.data.count('"p1"'), str(error).strip(), flush=True)
os._exit(0)
"""


@needs_sound
@pytest.mark.slow
def test_an_mp3_speaks_with_neither_pyav_nor_espeak(addon_zip, tmp_path):
    with av.open(HELLO.with_suffix(".wav")) as wav, av.open(tmp_path / "a.mp3", "w") as mp3:
        stream = mp3.add_stream("mp3", rate=44100)
        for frame in [*wav.decode(audio=0), None]:
            mp3.mux(stream.encode(frame))
    command = [sys.executable, "-S", "-c", INSTALL + WITHOUT, addon_zip, tmp_path / "a.mp3"]
    printed = subprocess.check_output(command, env=only_blender(tmp_path), text=True)
    closures, message = printed.splitlines()[-1].split(" ", 1)
    assert int(closures) >= 2
    assert "espeak-ng, which pronounces the words, cannot load" in message
