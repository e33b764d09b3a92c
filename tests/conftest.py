import ctypes
import gc
import os
import signal
import tempfile

import pytest
from filelock import FileLock
from hypothesis import settings

import visemo
import visemo_farm
from farms import Farm
from support import NO_OPENGL, is_windows, write_grid
from visemo.os_compat import lacks_opengl_driver

# Before Blender loads: neither it nor we may see the user's own settings.
_HOME = tempfile.TemporaryDirectory(prefix="visemo-tests-")
os.environ["BLENDER_USER_RESOURCES"] = os.environ["VISEMO_PRESETS"] = _HOME.name
os.environ["VISEMO_FARM"] = f"{_HOME.name}/farm"
os.environ["VISEMO_CACHE"] = f"{_HOME.name}/cache"
for _name in ("VISEMO_STORAGE", "VISEMO_REDIS"):
    os.environ.pop(_name, None)

# A shell's background job ignores Ctrl-C, and the farms that we start would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
if is_windows:
    ctypes.windll.kernel32.SetErrorMode(2)  # or a crashed process would wait on a dialog

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

SLOW_FIXTURES = {"bare_head", "farm", "head", "kept", "photo"}
# Folders of long files, so that no process is left to finish one alone.
FIRST = ("window", "farm", "released", "blender_addon")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the slow tests.")
    parser.addoption(
        "--but", action="append", default=[], metavar="PATH", help="With --quick, run all of it."
    )


def pytest_collection_modifyitems(config, items):
    def is_slow(item):
        if item.nodeid.startswith(tuple(config.getoption("--but"))):
            return False
        return item.get_closest_marker("slow") or SLOW_FIXTURES.intersection(item.fixturenames)

    def place(item):
        top = item.path.relative_to(config.rootpath).parts[1]
        return FIRST.index(top) if top in FIRST else len(FIRST)

    items.sort(key=place)
    if config.getoption("--quick"):
        config.hook.pytest_deselected(items=[item for item in items if is_slow(item)])
        items[:] = [item for item in items if not is_slow(item)]


def pytest_collection_finish():
    gc.freeze()  # or each full collection searches every module and every test


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Has `make` write a file of that name, unless another of this run's processes already has."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "made"
    folder.mkdir(exist_ok=True)

    def made(name, make):
        with FileLock(folder / f"{name}.lock"):
            if not (folder / name).exists():
                make(draft := tmp_path_factory.mktemp("draft") / name)
                draft.replace(folder / name)
        return folder / name

    return made


@pytest.fixture(scope="session")
def say(tmp_path_factory):
    """Read a line written as `support.timed` takes it."""
    path = tmp_path_factory.mktemp("said") / "line.TextGrid"
    return lambda phones, **tiers: visemo.read_speech(write_grid(path, phones, **tiers))


@pytest.fixture(scope="session")
def photo(made_once):
    """A 2D face made from the built-in head."""
    if lacks_opengl_driver():
        pytest.skip(NO_OPENGL)
    look = {"emotions": ["joy"], "quality": "draft", "size": (320, 320)}
    return made_once("head.face", lambda path: visemo_farm.face_from_rig("head", path, **look))


@pytest.fixture
def farm(tmp_path, monkeypatch):
    monkeypatch.setenv("VISEMO_FARM", str(tmp_path / "fazenda é"))
    with Farm(tmp_path) as own:
        yield own


@pytest.fixture
def own_presets(tmp_path, monkeypatch):
    """Write a user's preset file."""
    folder = tmp_path / "presets"
    monkeypatch.setenv("VISEMO_PRESETS", str(folder))

    def write(name, text):
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def bare_head(made_once):
    """A .blend of the built-in head without its shape keys."""
    from muscles import stripped

    return made_once("bare.blend", lambda path: stripped(None, path))
