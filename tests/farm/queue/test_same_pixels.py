"""Each kind of scene, by Blender alone and through two workers that cannot see its sources."""

import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import av
import bpy
import numpy as np
import pytest
from PIL import Image

from farms import Farm
from scene_kinds import KINDS, built
from support import is_windows

pytestmark = pytest.mark.slow

ALONE = """
import bpy, os, sys
for path in sys.argv[1:]:
    bpy.ops.wm.open_mainfile(filepath=path)
    for frame in range(1, 8) if os.sep + "unbaked" in path else ():
        bpy.context.scene.frame_set(frame)
    bpy.ops.render.render(animation=True)
"""


@pytest.fixture(scope="module")
def folder():
    """Shorter than pytest's, as a shot's files have its path twice."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        yield Path(name).resolve()


@pytest.fixture(scope="module")
def rendered(folder):
    """For each kind, the folder of Blender's own render and the farm's shot."""
    blends = {name: built(name, folder / "sources" / name) for name in KINDS}
    rows = (f"{path},{name}" for name, path in blends.items())
    (folder / "list.csv").write_text("\n".join(["file,name", *rows]), encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VISEMO_FARM", str(folder / "farm"))
        patch.setenv("VISEMO_STORAGE", f"{'/' * (not is_windows)}{folder}/storage")  # as a share
        with Farm(folder) as farm:
            said = farm.run(
                "submit", folder / "list.csv", "--keep-frames=scene", "--chunk=2"
            ).stderr
            subprocess.run(
                [sys.executable, "-c", ALONE, *blends.values()], capture_output=True, check=True
            )
            hidden = (folder / "sources").rename(folder / "hidden")
            farm.up(2)
            farm.wait()
            yield {name: (hidden / name / "alone", farm.storage.find(name)) for name in KINDS}, said


def contents(path):
    """Every part's channels, depth and pixels."""
    if path.suffix != ".exr" and bpy.app.version < (4, 4):  # which has no OpenImageIO to lend
        return Image.open(path).tobytes()
    if hasattr(bpy.utils, "expose_bundled_modules"):
        bpy.utils.expose_bundled_modules()
    file, parts = pytest.importorskip("OpenImageIO").ImageInput.open(str(path)), []
    while file.seek_subimage(len(parts), 0):
        spec = file.spec()
        parts.append((spec.channelnames, str(spec.format), file.read_image("float").tobytes()))
    file.close()
    return parts


@pytest.mark.parametrize("name", KINDS)
def test_the_frames_are_blenders_own(rendered, name):
    alone, shot = rendered[0][name]
    pairs = [(path, shot.folder / "frames" / path.name) for path in alone.glob("frames/*")]
    pairs += [
        (path, next(shot.folder.glob(f"outputs/*/{path.name}"))) for path in alone.glob("nodes/*")
    ]
    assert len(pairs) >= len(shot.frames) * (1 + name.startswith("output_node"))
    assert [own.name for own, farms in pairs if contents(own) != contents(farms)] == []
    assert shot.attempts.notes() == []


def test_no_kind_is_the_plain_one_in_disguise(rendered):
    last = {name: contents(max(alone.glob("frames/*"))) for name, (alone, _) in rendered[0].items()}
    assert {name for name in KINDS if last[name] == last["plain"]} <= {
        *("plain", "output_node_without_numbers", "alembic"),
        *["imported_by_a_node"] * (not hasattr(bpy.types, "GeometryNodeImportSTL")),
    }


def test_unbaked_cloth_falls_as_if_baked(rendered):
    unbaked, baked = (rendered[0][name][1] for name in ("unbaked_cloth", "cloth_baked_to_disk"))
    assert contents(unbaked.frame_path(6)) == contents(baked.frame_path(6))


def first_of(shot):
    with av.open(shot.video) as container:
        stream = container.streams.video[0]
        return next(container.decode(stream)).to_ndarray(format="rgb24"), stream.sample_aspect_ratio


@pytest.mark.parametrize("name", ["grey_16_bit", "tiff_16_bit"])
def test_the_video_has_the_frames_light(rendered, name):
    alone, shot = rendered[0][name]
    own = np.asarray(Image.open(min(alone.glob("frames/*"))), float)
    own = own / 257 if own.ndim == 2 else own[..., :3] * own[..., 3:] / 255
    assert first_of(shot)[0].mean() == pytest.approx(own.mean(), abs=2)


def test_a_transparent_film_is_laid_over_black_as_in_blenders_own_video(rendered, tmp_path):
    alone, shot = rendered[0]["translucent"]
    bpy.ops.wm.open_mainfile(filepath=str(alone.with_name("shot.blend")))
    render = bpy.context.scene.render
    if hasattr(render.image_settings, "media_type"):
        render.image_settings.media_type = "VIDEO"
    render.image_settings.file_format, render.ffmpeg.format = "FFMPEG", "MPEG4"
    render.ffmpeg.codec, render.filepath = "H264", str(tmp_path / "own.mp4")
    bpy.ops.render.render(animation=True)
    own, farms = first_of(SimpleNamespace(video=render.filepath))[0], first_of(shot)[0]
    cube = np.asarray(Image.open(shot.frame_path(1)))[..., 3] > 60
    assert farms[cube].mean() == pytest.approx(own[cube].mean(), abs=3)
    assert not [*shot.folder.glob("frames/*flat*")]


def test_the_video_of_layers_looks_as_a_plain_one(rendered):
    layered, plain = (first_of(rendered[0][name][1])[0] for name in ("layers_and_passes", "plain"))
    assert np.abs(layered.astype(int) - plain).mean() < 2


def test_the_video_keeps_its_shape_and_submission_says_what_differs(rendered):
    picture, aspect = first_of(rendered[0]["odd_and_anamorphic"][1])
    assert (picture.shape, aspect) == ((34, 52, 3), Fraction(2))
    assert "odd_and_anamorphic: H.264 needs even sides" in rendered[1]
    assert "stereo: the video shows one view" in rendered[1]
    whole = {name for name, (_, shot) in rendered[0].items() if shot.order.in_one_piece}
    assert whole == {"simulation_zone", *(name for name in KINDS if name.startswith("unbaked"))}
