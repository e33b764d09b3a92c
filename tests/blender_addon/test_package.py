import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import av
import bpy
import pytest

from build_addon import PLATFORMS, PURE, SITE_PLATFORMS, build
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


def lines_of(printed):
    """Without what Blender says on Windows when it is not let finish."""
    return printed.partition("Error: Not freed memory")[0].strip().splitlines()


def manifest_of(addon_zip):
    return tomllib.loads(zipfile.ZipFile(addon_zip).read("blender_manifest.toml").decode())


def validate(archive):
    (tool,) = Path(bpy.utils.system_resource("SCRIPTS")).glob("*/bl_pkg/cli/blender_ext.py")
    subprocess.run([sys.executable, tool, "validate", archive], check=True)


def test_the_zip_is_valid_and_tied_to_no_python_version(addon_zip):
    validate(addon_zip)
    wheels = [name for name in zipfile.ZipFile(addon_zip).namelist() if name.endswith(".whl")]
    assert len(wheels) == len(PURE) + len(PLATFORMS) + 2  # and ours, and pip
    assert all("-none-" in name for name in wheels)
    assert manifest_of(addon_zip)["wheels"] == [f"./{name}" for name in wheels if "pip" not in name]


@pytest.mark.parametrize(
    ("name", "python_says", "ending"),
    [
        ("windows-x64", "win-amd64", "win_amd64"),
        ("windows-arm64", "win-arm64", "win_arm64"),
        ("macos-x64", "macosx-11.2-x86_64", "macosx_10_12_x86_64"),
        ("macos-arm64", "macosx-11.00-arm64", "macosx_11_0_arm64"),
        ("linux-x64", "linux-x86_64", "manylinux2014_x86_64"),
        ("linux-arm64", "linux-aarch64", "aarch64"),
    ],
)
def test_blender_takes_one_espeak_on_each_system(addon_zip, monkeypatch, name, python_says, ending):
    operators, manifest = vars(sys.modules["bl_pkg.bl_extension_ops"]), manifest_of(addon_zip)
    (choose,) = (operators[key] for key in operators if "_wheel_filter_for_" in key)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: python_says)
    (own,) = (wheel for wheel in choose(manifest["wheels"]) if not wheel.endswith("-any.whl"))
    assert own.endswith(f"{ending}.whl")
    assert name in manifest["platforms"]


def code_in(archive):
    """The add-on's and the core's."""
    with zipfile.ZipFile(archive) as files:
        own = [files.read(name).decode() for name in files.namelist() if name.endswith(".py")]
    return "".join(own + [path.read_text("utf-8") for path in (ROOT / "core").rglob("*.py")])


def permissions_used_by(archive):
    return {name for name, sign in SIGNS_OF_USE.items() if re.search(sign, code_in(archive))}


def test_the_manifest_declares_the_permissions_that_are_used(addon_zip):
    assert manifest_of(addon_zip)["permissions"].keys() == permissions_used_by(addon_zip)


@pytest.fixture(scope="module")
def site_zip(tmp_path_factory):
    return build(tmp_path_factory.mktemp("site"), for_site=True)


@pytest.mark.slow
def test_the_sites_build_keeps_its_rules(site_zip, addon_zip):
    validate(site_zip)
    forbidden = r"sys\.modules|sys\.path\W+(append|insert|\+=)|\"(pip|venv)\", |runpy|\bexec\("
    assert re.search(forbidden, code_in(addon_zip))
    assert not re.search(forbidden, code_in(site_zip))
    manifest, names = manifest_of(site_zip), zipfile.ZipFile(site_zip).namelist()
    assert manifest["wheels"] == [f"./{name}" for name in names if name.endswith(".whl")]
    assert manifest["permissions"].keys() == permissions_used_by(site_zip)
    assert manifest["platforms"] == list(SITE_PLATFORMS)
    assert len(manifest["copyright"]) > len(PURE)
    assert site_zip.stat().st_size < 100e6


WITHOUT_THE_COMMAND = """
bpy.ops.visemo.align_line(audio=sys.argv[2], text="Olá! Que bom ver você por aqui.", language="pt")
bpy.ops.visemo.add_studio()
bpy.ops.visemo.submit()
print(len(bpy.context.object.visemo.lines), "install_command" in dir(bpy.ops.visemo))
python, sys.executable, os.environ["PATH"] = sys.executable, "", ""
for button in (bpy.ops.visemo.start_farm, bpy.ops.visemo.stop_farm):
    try:
        button()
    except RuntimeError as error:
        print("Said", str(error).strip())
    os.environ["PATH"] = os.path.dirname(python)
sys.executable = python
sys.modules["visemo"].__version__ = "0.0.1"
try:
    install(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
except RuntimeError as error:
    print("Said", str(error).strip())
sys.stdout.flush()
os._exit(0)
"""


@needs_command
@pytest.mark.slow
def test_the_sites_build_works_and_says_how_to_get_the_command(site_zip, tmp_path):
    sound = shutil.copy(EXAMPLES / "ola.wav", tmp_path)
    command = [sys.executable, "-S", "-c", INSTALL + WITHOUT_THE_COMMAND, site_zip, sound]
    home = {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path), "VISEMO_FARM": str(tmp_path)}
    done = subprocess.run(command, env=only_blender(tmp_path) | home, capture_output=True)
    printed = done.stdout.decode(errors="replace").splitlines()
    assert b"Traceback" not in done.stderr
    assert "1 False" in printed
    missing, found, updated = (line for line in printed if line.startswith("Said"))
    assert 'needs the visemo command. To get it, run "pip install ."' in missing
    assert found.endswith("no local farm is up")
    assert "restart Blender" in updated


@pytest.mark.slow
def test_it_needs_nothing_but_blender(addon_zip, tmp_path):
    sound = shutil.copy(EXAMPLES / "ola.wav", tmp_path)
    command = [sys.executable, "-S", "-c", INSTALL + ALONE, addon_zip, HELLO, sound]
    printed = subprocess.check_output(command, env=only_blender(tmp_path), text=True)
    *_, aligned, core, jaw = lines_of(printed)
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
    closures, message = lines_of(printed)[-1].split(" ", 1)
    assert int(closures) >= 2
    assert "espeak-ng, which pronounces the words, cannot load" in message
