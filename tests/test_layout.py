import ast
import subprocess
import sys

import pytest

import visemo
import visemo_farm
from support import HELLO, ROOT
from visemo_blender.ui import CLASSES

BLENDER = {"bpy", "mathutils", "bpy_extras"}
FORBIDDEN = {
    "presets": {"visemo", "visemo_blender", "visemo_farm", *BLENDER},
    "core": {"visemo_blender", "visemo_farm", *BLENDER},
    "blender_addon": {"visemo_farm", "visemo_blender"},  # an extension imports itself relatively
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_each_package_imports_only_those_below_it(folder):
    sources = list((ROOT / folder).rglob("*.py"))
    assert sources
    for path in sources:
        assert not FORBIDDEN[folder].intersection(imports(path)), path


@pytest.mark.parametrize("arguments", [["--help"], ["export", HELLO, "-o", "out.csv"]])
def test_quick_commands_load_nothing_heavy(arguments, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "visemo_farm", *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"bpy", "scipy", "cv2", "av", "PIL"}


def test_every_operator_is_documented():
    manual = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/*.md"))
    for each in CLASSES:
        if each.__dict__.get("bl_idname", "").startswith("visemo."):
            assert "INTERNAL" in each.bl_options or f"`{each.bl_idname[7:]}(" in manual


def test_every_public_name_is_documented():
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for package in (visemo, visemo_farm):
        for name in package.__all__:
            assert f"{package.__name__}.{name}" in manual
