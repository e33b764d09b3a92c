"""The two kinds of work: render a chunk of frames, and make the video."""

import errno
import logging
import shutil
import time
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

from PIL import Image

from visemo import VisemoError
from visemo.arrays import Array
from visemo.files import staged
from visemo.performance.curves import exact_rate
from visemo.shots.shot import Shot

from ..rendering.video import read_frame, write_video
from .renderer import AbandonedError, BlenderError, Renderer

MIN_SCRATCH_BYTES = 50 << 20
PNG_END = b"IEND\xaeB`\x82"

log = logging.getLogger("visemo")
Wanted = Callable[[], bool]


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


def render_chunk(renderer: Renderer, shot: Shot, number: int, is_wanted: Wanted) -> None:
    scratch = renderer.scratch
    # The PNG goes last, as it is what marks the frame finished.
    kinds = ["exr", "png"] if shot.order.keep_frames == "exr" else ["png"]
    for frame in shot.chunk(number):
        if shot.frame_path(frame).exists():
            continue
        if not is_wanted():
            raise AbandonedError
        _when_there_is_room(partial(_check_room, scratch), is_wanted)
        shutil.rmtree(scratch / "outputs", ignore_errors=True)
        (scratch / "frame.png").unlink(missing_ok=True)
        renderer.ask(
            shot, is_wanted, "render_frame", frame=frame, scratch=str(scratch), kinds=kinds
        )
        if not (scratch / "frame.png").read_bytes().endswith(PNG_END):
            raise BlenderError(f"Blender wrote only part of frame {frame}")
        extras = (path for path in scratch.glob("outputs/**/*") if path.is_file())
        copies = [(path, shot.folder / path.relative_to(scratch)) for path in extras]
        copies += [(scratch / f"frame.{kind}", shot.frame_path(frame, kind)) for kind in kinds]
        for source, target in copies:
            _when_there_is_room(partial(_copy, source, target), is_wanted)
        log.info("%s: frame %d", shot.id, frame)


def finish(renderer: Renderer, shot: Shot, is_wanted: Wanted) -> None:
    """Make the video, unless a frame is missing or damaged: that is rendered again first."""
    if shot.unfinished_chunks():
        return
    paths, sound = list(map(shot.frame_path, shot.frames)), renderer.scratch / "sound.wav"

    def picture(path: Path) -> Array:
        if not is_wanted():
            raise AbandonedError
        try:
            whole = read_frame(path)
        except (OSError, SyntaxError, Image.DecompressionBombError):
            path.unlink(missing_ok=True)
            raise VisemoError(f"{path}: damaged") from None
        return whole[
            : len(whole) // 2 * 2, : whole.shape[1] // 2 * 2
        ].copy()  # H.264 wants even sides

    def encode() -> None:
        height, width, _ = picture(paths[0]).shape
        rate = exact_rate(shot.order.fps) / shot.frames.step
        with staged(shot.video, durable=True) as draft:
            write_video(
                draft, map(picture, paths), (width, height), rate, sound if sound.exists() else None
            )

    sound.unlink(missing_ok=True)
    renderer.ask(shot, is_wanted, "mix_sound", path=str(sound))
    _when_there_is_room(encode, is_wanted)
    _when_there_is_room(
        partial(_copy, paths[len(paths) // 2], shot.folder / "poster.png"), is_wanted
    )
    _when_there_is_room(partial(shot.end, "done"), is_wanted)
    log.info("%s: done", shot.id)
    if shot.status().state == "done":
        for path in paths if shot.order.keep_frames != "png" else ():
            path.unlink()
        if not shot.order.keep_frames:
            shutil.rmtree(shot.folder / "frames", ignore_errors=True)
