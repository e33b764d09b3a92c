"""The add-on in a real Blender window under Xvfb. walks.py has what is done and checked there."""

import os
import subprocess
from pathlib import Path

import pytest
from PIL import ImageGrab

from build_addon import build
from farms import until
from support import ROOT

BLENDER = os.environ.get("VISEMO_WINDOW_BLENDER")
WIDTH, HEIGHT = "1280", "900"
WALKS = [
    "type_an_end_frame",
    "drag_a_strip_past_the_end",
    "drag_a_dial",
    "drag_a_word_and_a_range",
    "give_notes_on_words",
    "key_a_dial_and_play",
    "touch_a_dial_in_a_linked_copy",
    "switch_to_a_longer_scene",
    "grab_during_playback",
    "pose_a_bone_and_drag_a_dial",
    "grab_an_empty",
]

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not BLENDER, reason="VISEMO_WINDOW_BLENDER names no Blender program"),
]


class Window:
    """One Blender takes every walk. After a failure, the next walk gets a new one."""

    def __init__(self, display, archive, new_folder):
        self.display, self.archive, self.new_folder = display, archive, new_folder
        self.blender = None

    def open(self):
        self.folder = self.new_folder()
        own = dict.fromkeys(("BLENDER_USER_RESOURCES", "TMPDIR"), str(self.folder))
        options = "--factory-startup", "--enable-event-simulate", "-noaudio"
        script = "--python", Path(__file__).with_name("walks.py"), "--", self.archive, self.folder
        with (self.folder / "log.txt").open("w") as log:
            self.blender = subprocess.Popen(
                [BLENDER, *options, "--window-geometry", "0", "0", WIDTH, HEIGHT, *script],
                cwd=ROOT,
                env=os.environ | own | {"DISPLAY": self.display, "WAYLAND_DISPLAY": ""},
                stdout=log,
                stderr=log,
            )

    def close(self):
        if self.blender:
            self.blender.kill()
            self.blender.wait()
        self.blender = None

    def walk(self, name):
        """Returns what went wrong, if anything."""
        if not self.blender:
            self.open()
        answer, draft = self.folder / "answer", self.folder / "draft"
        answer.unlink(missing_ok=True)
        draft.write_text(name)
        draft.rename(self.folder / "asked")
        until(lambda: answer.exists() or self.blender.poll() is not None, seconds=600)
        fault = answer.read_text() if answer.exists() else f"Blender died: {self.blender.poll()}"
        log = (self.folder / "log.txt").read_text(errors="replace")
        if not fault and "Traceback" not in log:  # Blender only prints what a handler raises
            return ""
        ImageGrab.grab(xdisplay=self.display).save(screen := self.folder / "screen.png")
        self.close()
        return f"{log}\n{fault}\nThe screen is in {screen}"


@pytest.fixture(scope="module")
def display():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


@pytest.fixture(scope="module")
def archive(made_once):
    """Today's add-on, unless another is named, such as that of a release."""
    if other := os.environ.get("VISEMO_WINDOW_ZIP"):
        return Path(other).resolve()
    return made_once("visemo.zip", lambda path: build(path.parent).rename(path))


@pytest.fixture(scope="module")
def window(display, archive, tmp_path_factory):
    own = Window(display, archive, lambda: tmp_path_factory.mktemp("window"))
    yield own
    own.close()


@pytest.mark.parametrize("walk", WALKS)
def test_the_keys_equal_a_whole_bake_after_each_edit_undo_and_redo(window, walk):
    if fault := window.walk(walk):
        pytest.fail(fault, pytrace=False)
