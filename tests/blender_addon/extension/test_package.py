import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import bpy
import pytest

from support import HELLO

ALONE = """
import os, sys, bpy
install = bpy.ops.extensions.package_install_files
install(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
bpy.ops.visemo.import_line(filepath=sys.argv[2])
bpy.context.scene.frame_set(42)
print(sys.modules["visemo"].__file__)
print(bpy.data.objects["Skin"].data.shape_keys.key_blocks["jawOpen"].value, flush=True)
os._exit(0)
"""


def test_the_zip_is_valid_and_pure_python(addon_zip):
    (tool,) = Path(bpy.utils.system_resource("SCRIPTS")).glob("*/bl_pkg/cli/blender_ext.py")
    subprocess.run([sys.executable, tool, "validate", addon_zip], check=True)
    wheels = [name for name in zipfile.ZipFile(addon_zip).namelist() if name.endswith(".whl")]
    assert len(wheels) == 1
    assert all(name.endswith("-none-any.whl") for name in wheels)


@pytest.mark.slow
def test_it_needs_nothing_but_blender(addon_zip, tmp_path):
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if package.name.startswith(("bpy", "numpy", "attr", "cattr")):  # Blender ships these
            (tmp_path / package.name).symlink_to(package)
    (tmp_path / "user").mkdir()
    own = {"PYTHONPATH": str(tmp_path), "BLENDER_USER_RESOURCES": str(tmp_path / "user")}
    command = [sys.executable, "-S", "-c", ALONE, addon_zip, HELLO]
    *_, core, jaw = subprocess.check_output(command, env=os.environ | own, text=True).splitlines()
    assert core.startswith(str(tmp_path / "user"))
    assert float(jaw) > 0.2


@pytest.mark.slow
def test_the_command_leaves_the_users_blender_alone(addon_zip, tmp_path):
    own = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path)}
    own.pop("BLENDER_USER_EXTENSIONS", None)
    subprocess.run([sys.executable, "-c", ALONE, addon_zip, HELLO], env=own, check=True)
    installed = set(tmp_path.rglob("*"))
    assert any(path.name == "visemo_presets" for path in installed)
    render = ["-m", "visemo_farm", "render", HELLO, "--face=sketch", "-o", tmp_path / "a.blend"]
    subprocess.run([sys.executable, *render], env=own, check=True)
    assert set(tmp_path.rglob("*")) - {tmp_path / "a.blend"} == installed
