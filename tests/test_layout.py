import re
import subprocess
import sys

import pytest

import visemo
import visemo_farm
from support import HELLO, ROOT
from visemo_blender.ui import CLASSES

# .importlinter has the layers.
SOURCES = [path for top in ("core", "blender_addon", "farm") for path in (ROOT / top).rglob("*.py")]


def test_the_addon_imports_itself_relatively():
    """Installed as an extension, it has another name."""
    for path in (ROOT / "blender_addon").rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        assert not re.search(r"(from|import) visemo_blender", text), path


def test_each_folder_of_tests_mirrors_one_of_the_source():
    tests = ROOT / "tests"
    packages = {path.parent.parent.name: path.parent for path in ROOT.glob("*/visemo*/__init__.py")}
    folders = {path.parent.relative_to(tests).parts for path in tests.glob("*/**/test_*.py")}
    assert ("core", "acting") in folders
    for top, *inner in folders - {("released",), ("window",)}:
        assert packages[top].joinpath(*inner, "__init__.py").exists(), (top, *inner)


def test_the_maintainers_page_names_only_what_exists():
    page = (ROOT / "docs/method.md").read_text(encoding="utf-8")
    files = [path.as_posix() for path in SOURCES + list((ROOT / "presets").rglob("*.toml"))]
    named = re.findall(r"`([\w/]+\.(?:py|toml))`", page)
    assert len(named) > 20
    for name in named:
        assert (ROOT / name).exists() or any(file.endswith(f"/{name}") for file in files), name


@pytest.mark.parametrize("arguments", [["--help"], ["export", HELLO, "-o", "out.csv"]])
def test_quick_commands_load_nothing_heavy(arguments, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "visemo_farm", *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"bpy", "scipy", "cv2", "av", "PIL", "praatio"}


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
