"""Unless marked `not_installed`, tests use the add-on as users get it: zipped and installed."""

import importlib
import sys

import bpy
import pytest

from build_addon import build
from support import write_grid

MODULE = "bl_ext.user_default.visemo"


@pytest.fixture(scope="session")
def addon_zip(made_once):
    path = made_once("visemo.zip", lambda path: build(path.parent).rename(path))
    bpy.ops.extensions.package_install_files(
        filepath=str(path), repo="user_default", enable_on_install=False
    )
    return path


@pytest.fixture(autouse=True)
def _addon_unless_marked(request):
    if not request.node.get_closest_marker("not_installed"):
        request.getfixturevalue("addon")


@pytest.fixture(autouse=True)
def _no_handler_fails(monkeypatch):
    """Blender only prints what a handler or a property's callback raises."""
    raised = []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: raised.append(error))
    yield
    for error in raised:
        if not error.__traceback__.tb_frame.f_globals["__name__"].startswith("io_"):  # importers
            raise error


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(item, nextitem):
    """Turn it off after a file, unless the next uses it too, as enabling unpacks every wheel."""
    is_next_ours = nextitem and "_addon_unless_marked" in nextitem.fixturenames
    is_wanted = is_next_ours and (
        nextitem.module is item.module or not nextitem.get_closest_marker("not_installed")
    )
    if MODULE in bpy.context.preferences.addons and not is_wanted:
        bpy.ops.preferences.addon_disable(module=MODULE)


@pytest.fixture
def addon(addon_zip):
    """An empty scene at 24 fps, with the add-on newly registered and keying as in a window."""
    if MODULE in bpy.context.preferences.addons:  # enabling would unpack every wheel again
        sys.modules[MODULE].unregister()
        sys.modules[MODULE].register()
    else:
        bpy.ops.preferences.addon_enable(module=MODULE)
    sys.modules[f"{MODULE}.baking.baker"].baker.has_timers = True  # which `settle` runs
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


@pytest.fixture
def baker(addon):
    return sys.modules[f"{MODULE}.baking.baker"].baker


@pytest.fixture
def head(addon, made_once):
    """The scene that Add Head leaves, which is quicker to open than to make."""

    def make(path):
        bpy.ops.visemo.add_head()
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)

    bpy.ops.wm.open_mainfile(filepath=str(made_once("head.blend", make)))
    return bpy.context.object


@pytest.fixture
def problems():
    problems_of = importlib.import_module(f"{MODULE}.timeline.problems").problems_of
    return lambda character: " | ".join(each.message for each in problems_of(character))


@pytest.fixture
def mam(tmp_path):
    """Shut on frame 5, wide on 16, round on 28, at rest by 60."""
    return write_grid(tmp_path / "mam.TextGrid", "m:0.4 a:0.5 u:0.5")
