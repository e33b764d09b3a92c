"""The two kinds of work: render a chunk of frames, and make the video."""

import shutil
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PIL import Image

from visemo import VisemoError
from visemo.arrays import Array
from visemo.os_compat import patiently
from visemo.performance.curves import exact_rate
from visemo.shots.access import DRAFT, make_folders, published, refusing, remove
from visemo.shots.reuse import runs_of, spell_frames
from visemo.shots.shot import Shot

from ..rendering.video import read_frame, write_video
from .backlog import FINISH
from .renderer import AbandonedError, BlenderError, Renderer

PNG_END = b"IEND\xaeB`\x82"


class DamagedFrameError(VisemoError):
    pass


def _read(path: Path) -> Array:
    try:
        return read_frame(path)
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        if getattr(error, "errno", None):  # the storage's fault
            raise
        raise DamagedFrameError(f"{path}: damaged") from None


def _copy(source: Path, shot: Shot, within: Path) -> None:
    with refusing(shot.folder / within, "written"):
        make_folders(shot.folder, within.parent)
    with published(shot.folder / within, durable=True) as draft:
        shutil.copyfile(source, draft)


def _put_frames_away(shot: Shot) -> None:
    """frames/ is left with what was asked for. The video's own stay in reel/, for retakes."""
    for litter in list(shot.folder.glob(f"**/{DRAFT}*")):
        remove(litter)  # of killed workers
    if not shot.order.keep_frames:
        patiently((shot.folder / "frames").replace, shot.folder / "reel")
        return
    unasked = list(shot.folder.glob("frames/*.flat.png"))
    unasked += map(shot.frame_path, shot.frames) if shot.order.keep_frames != "png" else ()
    for path in unasked:
        patiently(path.replace, make_folders(shot.folder, "reel") / path.name)


@dataclass
class Task:
    renderer: Renderer
    shot: Shot
    is_wanted: Callable[[], bool]
    say: Callable[[str], None]
    # Takes when the work on a file began and what writes it, and waits for room.
    store: Callable[[float, Callable[[], object]], None]
    step: str = FINISH  # or the number of the frame in hand
    has_progressed: bool = False

    def _copy_for(self, frame: int, source: Path, within: Path) -> None:
        with refusing(finished := self.shot.frame_path(frame), "read"):
            if finished.exists():
                raise AbandonedError  # to a worker that was given the same chunk, and is ahead
        _copy(source, self.shot, within)

    def _keep(self, frame: int, made: Path, started: float) -> None:
        marker = made / self.shot.frame_path(frame).relative_to(self.shot.folder)
        if not marker.read_bytes().endswith(PNG_END):
            raise BlenderError(f"Blender wrote only part of frame {frame}")
        files = (path for name in ("outputs", "frames") for path in made.glob(f"{name}/**/*"))
        # The PNG goes last, as it is what marks the frame finished.
        for path in sorted(filter(Path.is_file, files), key=marker.__eq__):
            self.store(started, partial(self._copy_for, frame, path, path.relative_to(made)))
        self.has_progressed = True
        self.say(f"frame {frame}")

    def render_chunk(self, number: int) -> None:
        shot = self.shot
        missing = {frame for frame in shot.chunk(number) if not shot.frame_path(frame).exists()}
        runs = runs_of(missing, shot.frames.step)
        if runs and shot.order.in_one_piece:
            runs = [range(shot.frames[0], runs[-1].stop, shot.frames.step)]
        for run in runs:
            self.step, started = str(min(missing)), time.monotonic()
            with closing(self.renderer.render(shot, run, self.is_wanted)) as rendered:
                for frame, made in rendered:
                    if frame in missing:
                        self._keep(frame, made, started)
                        missing.remove(frame)
                        self.step, started = str(min(missing, default=frame)), time.monotonic()
                    shutil.rmtree(made, ignore_errors=True)
        if missing:
            raise self.renderer.fail(f"Blender did not write frame {min(missing)}")

    def _picture(self, path: Path) -> Array:
        if not self.is_wanted():
            raise AbandonedError
        return _read(path)

    def _pictures_for(self, video: Path) -> list[Path]:
        """All flat or none, as a retake may mix them, and the two look a little different."""
        flat = list(map(self.shot.flat_path, self.shot.frames))
        if video.suffix == ".mp4" and all(map(Path.exists, flat)):
            return flat
        return list(map(self.shot.frame_path, self.shot.frames))

    def _drop_damaged(self, paths: list[Path]) -> list[int]:
        """All at once, so that they cost one more try."""
        damaged = []
        for frame, path in zip(self.shot.frames, paths, strict=True):
            try:
                self._picture(path)
            except DamagedFrameError:
                remove(self.shot.frame_path(frame))
                damaged.append(frame)
        return damaged

    def _encode(self, video: Path, sound: Path | None) -> None:
        order, paths = self.shot.order, self._pictures_for(video)
        rate = exact_rate(order.fps) / self.shot.frames.step
        try:
            with published(video, durable=True) as draft:
                pictures = map(self._picture, paths)
                write_video(draft, pictures, rate, sound, order.pixel_aspect, video.suffix)
        except DamagedFrameError:
            spelt = spell_frames(self._drop_damaged(paths), self.shot.frames.step)
            raise VisemoError(f"frames {spelt} were damaged in the storage") from None

    def finish(self) -> None:
        """Make the video, unless a frame is missing or damaged: that is rendered again first."""
        shot, sound, started = self.shot, self.renderer.scratch / "sound.wav", time.monotonic()
        if not shot.is_rendered:
            return
        sound.unlink(missing_ok=True)
        self.renderer.mix_sound(shot, sound, self.is_wanted)
        for video in dict.fromkeys([shot.preview, shot.video]):
            self.store(started, partial(self._encode, video, sound if sound.exists() else None))
        poster = shot.frame_path(shot.frames[len(shot.frames) // 2])
        self.store(started, partial(_copy, poster, shot, Path("poster.png")))
        self.say("done")
        self.store(started, partial(shot.end, "done"))
        if shot.status().state == "done":
            with suppress(OSError):  # someone may clean it meanwhile
                _put_frames_away(shot)
