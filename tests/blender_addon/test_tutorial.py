"""From the zip to a video, for a user whose name and project are not in the system's code page."""

import os
import shutil
import subprocess
import sys

import av
import numpy as np
import pytest

from scenes import needs_command
from support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.not_installed, needs_command]

STEPS = """
import os, sys, time, traceback, bpy

def steps(archive, project):
    ops = bpy.ops.visemo
    install = bpy.ops.extensions.package_install_files
    install(filepath=archive, repo="user_default", enable_on_install=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    ops.import_line(filepath=f"{project}/дубль [1].wav")
    bpy.context.object.visemo.lines[0].script = "Hello! Give me a line, and watch me perform."
    ops.align_words()
    ops.pick_emotion(emotion="joy")
    ops.add_studio()
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 4, False
    scene.render.resolution_x, scene.render.resolution_y = 64, 64
    scene.frame_start, scene.frame_end = 7, 14
    bpy.ops.wm.save_as_mainfile(filepath=f"{project}/кадр 1.blend")
    ops.start_farm()
    try:
        ops.submit(output=f"{project}/кадр 1.mp4")
        deadline = time.monotonic() + 200
        while not os.path.exists(f"{project}/кадр 1.mp4") and time.monotonic() < deadline:
            time.sleep(0.2)
    finally:
        ops.stop_farm()
    # An open file would keep Windows from replacing the add-on.
    open(old := sys.modules["bl_ext.user_default.visemo"].__file__ + ".old", "w").close()
    install(filepath=archive, repo="user_default", enable_on_install=True)
    assert not os.path.exists(old)
    ops.add_head()

try:
    steps(*sys.argv[1:])
except BaseException:
    traceback.print_exc()
    os._exit(1)
os._exit(0)
"""


def test_a_recording_is_aligned_acted_and_rendered_on_a_local_farm(addon_zip, tmp_path):
    home, project = tmp_path / "Мария 王", tmp_path / "Мой фильм 三"
    for folder in (home / "Temp", home / "Blender", project):
        folder.mkdir(parents=True)
    shutil.copy(ROOT / "examples/hello.wav", project / "дубль [1].wav")
    own = {name: text for name, text in os.environ.items() if "BLENDER_USER" not in name}
    own |= dict.fromkeys(["HOME", "USERPROFILE"], str(home))
    own |= dict.fromkeys(["TMPDIR", "TEMP"], str(home / "Temp"))
    own |= {"BLENDER_USER_RESOURCES": str(home / "Blender"), "VISEMO_FARM": ""}
    command = [sys.executable, "-u", "-c", STEPS, addon_zip, project]
    done = subprocess.run(command, env=own, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    with av.open(project / "кадр 1.mp4") as video:
        assert len(video.streams.audio) == 1
        frames = np.array([each.to_ndarray(format="gray") for each in video.decode(video=0)], int)
    assert frames.shape == (8, 64, 64)
    assert np.abs(frames[-1] - frames[0]).max() > 20
    log = (home / ".visemo/farm/farm.log").read_text(encoding="utf-8")
    assert "Stopping" in log
    assert "Traceback" not in log
    assert not list(home.glob(".visemo/farm/storage/workers/*"))
    assert not list(home.glob("Temp/visemo-worker-*"))
