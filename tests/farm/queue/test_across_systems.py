"""Shots that are made and submitted on one system, and rendered on the other.

It runs on Linux, where VISEMO_WINDOWS_PYTHON names a program that runs Windows's Python under Wine.
"""

import os
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from PIL import Image

from support import ROOT
from visemo.shots.storage import Storage

WINDOWS = os.environ.get("VISEMO_WINDOWS_PYTHON")
PYTHONS = {"linux": sys.executable, "windows": WINDOWS}
# Those that depend on a path. VISEMO_KINDS names others.
KINDS = os.environ.get("VISEMO_KINDS", "").split() or [
    *("absolute_texture", "path_from_windows", "several_spellings", "tiles", "sequence"),
    *("linked_twice_over", "picture_strips", "mesh_cache", "cloth_baked_to_disk"),
]

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not WINDOWS or os.name == "nt", reason="./run test --windows runs it"),
]

# Each system has its own farm, and names the shared folder in its own way.
START = """
import os, sys
from pathlib import Path
sys.path.insert(0, "tests")
shared, own = (Path(each).absolute() for each in sys.argv[1:3])
own.mkdir(exist_ok=True)
os.environ.update(VISEMO_STORAGE=str(shared), VISEMO_FARM=str(own), BLENDER_USER_RESOURCES=str(own))
from farms import Farm
from scene_kinds import built
"""
SUBMIT = """
for name in sys.argv[3:]:
    blend = built(name, own / "сцены 三" / name)
    Farm(own).submit(blend, "--name", name, "--keep-frames=png")
(own / "сцены 三").rename(own / "hidden")
os._exit(0)
"""
RENDER = """
with Farm(own) as farm:
    farm.up(1)
    farm.wait()
    farm.run("down")
os._exit(0)
"""


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    """Each kind's pixels, by who submitted it and who rendered it."""
    folder, made = tmp_path_factory.mktemp("systems"), {}
    for route in product(PYTHONS, repeat=2):
        storage = folder / "-".join(route)
        for system, code in zip(route, (SUBMIT, RENDER), strict=True):
            places = storage, f"{storage}-{system}"
            subprocess.run(
                [PYTHONS[system], "-c", START + code, *places, *KINDS], cwd=ROOT, check=True
            )
        made[route] = {
            shot.order.name: np.array([Image.open(shot.frame_path(n)) for n in shot.frames], int)
            for shot in Storage(storage).shots()
        }
    return made


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("worker", PYTHONS)
def test_the_pixels_do_not_depend_on_who_submitted(frames, worker, name):
    assert np.array_equal(frames["windows", worker][name], frames["linux", worker][name])


@pytest.mark.parametrize("name", KINDS)
def test_the_two_blenders_differ_only_in_rounding(frames, name):
    assert np.abs(frames["linux", "windows"][name] - frames["linux", "linux"][name]).max() <= 1
