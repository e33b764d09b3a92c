"""The two kinds of work: render a chunk of frames, and make the video."""

import errno
import logging
import shutil
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path

from PIL import Image

from visemo import VisemoError
from visemo.arrays import Array
from visemo.files import staged
from visemo.os_compat import patiently
from visemo.performance.curves import exact_rate
from visemo.shots.reuse import runs_of
from visemo.shots.shot import Shot

from ..rendering.video import read_frame, write_video
from .renderer import AbandonedError, BlenderError, Renderer

MIN_SCRATCH_BYTES = 50 << 20
PNG_END = b"IEND\xaeB`\x82"

log = logging.getLogger("visemo")
Wanted = Callable[[], bool]
Say = Callable[[str], None]


def _when_there_is_room(write: Callable[[], object], is_wanted: Wanted) -> None:
    """A full disk is nobody's failure: keep what is in hand, and wait."""
    for attempt in count():
        try:
            write()
            return
        except VisemoError as error:
            if getattr(error.__context__, "errno", None) not in (errno.ENOSPC, errno.EDQUOT):
                raise
            if attempt % 60 == 0:
                log.warning("%s; waiting for room", error)
        if not is_wanted():
            raise AbandonedError
        time.sleep(1)


def _copy(source: Path, target: Path) -> None:
    with staged(target, durable=True) as draft:
        shutil.copyfile(source, draft)


def _check_room(scratch: Path) -> None:
    with staged(scratch / "room") as draft:
        if shutil.disk_usage(scratch).free < MIN_SCRATCH_BYTES:
            raise OSError(errno.ENOSPC, "No space left on device")
        draft.touch()


def _keep(shot: Shot, frame: int, made: Path, is_wanted: Wanted) -> None:
    marker = made / shot.frame_path(frame).relative_to(shot.folder)
    if not marker.read_bytes().endswith(PNG_END):
        raise BlenderError(f"Blender wrote only part of frame {frame}")
    files = (path for name in ("outputs", "frames") for path in made.glob(f"{name}/**/*"))
    # The PNG goes last, as it is what marks the frame finished.
    for path in sorted(filter(Path.is_file, files), key=marker.__eq__):
        _when_there_is_room(partial(_copy, path, shot.folder / path.relative_to(made)), is_wanted)


def render_chunk(renderer: Renderer, shot: Shot, number: int, is_wanted: Wanted, say: Say) -> None:
    missing = {frame for frame in shot.chunk(number) if not shot.frame_path(frame).exists()}
    runs = runs_of(missing, shot.frames.step)
    if runs and shot.order.in_one_piece:
        runs = [range(shot.frames[0], runs[-1].stop, shot.frames.step)]
    for run in runs:
        _when_there_is_room(partial(_check_room, renderer.scratch), is_wanted)
        with closing(renderer.render(shot, run, is_wanted)) as rendered:
            for frame, made in rendered:
                if frame in missing:
                    _keep(shot, frame, made, is_wanted)
                    missing.remove(frame)
                    say(f"frame {frame}")
                shutil.rmtree(made, ignore_errors=True)
    if missing:
        raise renderer.fail(f"Blender did not write frame {min(missing)}")


def _put_frames_away(shot: Shot) -> None:
    """frames/ is left with what was asked for. The video's own stay in reel/, for retakes."""
    for litter in list(shot.folder.glob("**/.visemo-*")):
        shutil.rmtree(litter, ignore_errors=True)  # of killed workers
    if not shot.order.keep_frames:
        patiently((shot.folder / "frames").replace, shot.folder / "reel")
    elif shot.order.keep_frames != "png":
        (shot.folder / "reel").mkdir(exist_ok=True)
        for path in map(shot.frame_path, shot.frames):
            patiently(path.replace, shot.folder / "reel" / path.name)


def finish(renderer: Renderer, shot: Shot, is_wanted: Wanted, say: Say) -> None:
    """Make the video, unless a frame is missing or damaged: that is rendered again first."""
    if not shot.is_rendered:
        return
    paths, sound = list(map(shot.frame_path, shot.frames)), renderer.scratch / "sound.wav"

    def picture(path: Path) -> Array:
        if not is_wanted():
            raise AbandonedError
        try:
            return read_frame(path)
        except (OSError, SyntaxError, Image.DecompressionBombError):
            path.unlink(missing_ok=True)
            raise VisemoError(f"{path}: damaged") from None

    def encode() -> None:
        rate = exact_rate(shot.order.fps) / shot.frames.step
        audio = sound if sound.exists() else None
        with staged(shot.video, durable=True) as draft:
            write_video(draft, map(picture, paths), rate, audio, shot.order.pixel_aspect)

    sound.unlink(missing_ok=True)
    renderer.mix_sound(shot, sound, is_wanted)
    _when_there_is_room(encode, is_wanted)
    poster = paths[len(paths) // 2]
    _when_there_is_room(partial(_copy, poster, shot.folder / "poster.png"), is_wanted)
    say("done")
    _when_there_is_room(partial(shot.end, "done"), is_wanted)
    if shot.status().state == "done":
        _put_frames_away(shot)
