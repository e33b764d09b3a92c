"""One shot's folder. It holds the whole truth; the queue only says who works on what.

shot.json   what to render        frames/     finished frames
files/      the frozen inputs     attempts/   a note for each crash
video.mp4   the result            outputs/    what File Output nodes wrote
ended.json  done, failed or cancelled
"""

import json
import os
import shutil
import time
import uuid
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import VisemoError
from ..files import write_json

VERSION = 1
PRIORITIES = ("high", "normal", "low")
FRAME_FORMATS = ("png", "exr")
MAX_FRAMES = 200_000
RECENT_FRAMES = 20  # from which the time left is guessed


@dataclass(frozen=True)
class Order:
    """What to render."""

    name: str
    blend: str  # within files/
    scene: str
    frames: tuple[int, int, int]  # first, last and step
    fps: float
    blender: tuple[int, int]  # the version that saved it
    priority: str = "normal"
    chunk: int = 4  # frames
    keep_frames: str | None = None
    submitted: float = field(default_factory=time.time)
    version: int = VERSION


class Status(NamedTuple):
    id: str
    name: str
    state: str  # queued, rendering, done, failed or cancelled
    priority: str = "normal"
    frames: int = 0
    frames_done: int = 0
    seconds_left: float | None = None
    error: str = ""
    video: str | None = None
    folder: str = ""

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "rendering")


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
    )


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        return None


@dataclass(frozen=True)
class Shot:
    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @cached_property
    def order(self) -> Order:
        try:
            fields = _read(self.folder / "shot.json")
            if fields["version"] > VERSION:
                raise VisemoError(f"{self.folder}: was submitted by a newer Visemo")
            order = Order(**fields)
            if order.priority not in PRIORITIES or order.chunk < 1 or order.frames[2] < 1:
                raise ValueError
            return order
        except (OSError, ValueError, TypeError, LookupError):
            raise VisemoError(f"{self.folder / 'shot.json'}: missing or damaged") from None

    def place(self, order: Order) -> None:
        for name in ("frames", "attempts"):
            (self.folder / name).mkdir(exist_ok=True)
        write_json(self.folder / "shot.json", asdict(order))

    @property
    def frames(self) -> range:
        first, last, step = self.order.frames
        return range(first, last + 1, step)

    def chunk(self, number: int) -> range:
        return self.frames[number * self.order.chunk :][: self.order.chunk]

    def frame_path(self, frame: int, kind: str = "png") -> Path:
        return self.folder / "frames" / f"{frame:06}.{kind}"

    @property
    def video(self) -> Path:
        return self.folder / "video.mp4"

    def finished_frames(self) -> set[int]:
        names = os.listdir(self.folder / "frames") if (self.folder / "frames").is_dir() else ()  # noqa: PTH208
        return {
            int(name[:-4])
            for name in names
            if name.endswith(".png") and name[:-4].lstrip("-").isdigit()
        }

    def unfinished_chunks(self) -> list[int]:
        finished = self.finished_frames()
        missing = (at for at, frame in enumerate(self.frames) if frame not in finished)
        return list(dict.fromkeys(at // self.order.chunk for at in missing))

    @property
    def latest_frame(self) -> Path:
        finished = self.finished_frames()
        return self.frame_path(max(finished)) if finished else self.folder / "poster.png"

    @property
    def has_ended(self) -> bool:
        return (self.folder / "ended.json").exists() or not self.folder.exists()

    def end(self, state: str, error: str = "") -> None:
        if not self.has_ended:
            write_json(self.folder / "ended.json", {"state": state, "error": error})

    def cancel(self) -> None:
        if self.has_ended:
            raise VisemoError(f"{self.id}: has already ended")
        self.end("cancelled")

    def retry(self) -> None:
        """Go on from the frames that are finished."""
        if self.status().state not in ("failed", "cancelled"):
            raise VisemoError(f"{self.id}: has neither failed nor been cancelled")
        shutil.rmtree(self.folder / "attempts", ignore_errors=True)
        (self.folder / "ended.json").unlink(missing_ok=True)

    def note_attempt(self, task: str, worker: str, error: str) -> None:
        note = {"worker": worker, "error": error, "time": time.time()}
        write_json(self.folder / "attempts" / f"{task}.{uuid.uuid4().hex}.json", note)

    def attempts(self, task: str = "*") -> list[dict[str, Any]]:
        notes = map(_read, self.folder.glob(f"attempts/{task}.*.json"))
        return sorted(filter(None, notes), key=lambda note: note["time"])

    def _seconds_left(self, finished: set[int]) -> float | None:
        try:
            times = sorted(
                self.frame_path(n).stat().st_mtime for n in sorted(finished)[-RECENT_FRAMES:]
            )
        except FileNotFoundError:  # it ended meanwhile
            return None
        return (
            (times[-1] - times[0]) / (len(times) - 1) * (len(self.frames) - len(finished))
            if times[1:]
            else None
        )

    def status(self) -> Status:
        try:
            order, ended = self.order, _read(self.folder / "ended.json")
        except (VisemoError, ValueError) as error:
            return Status(self.id, self.id, "failed", error=str(error), folder=str(self.folder))
        finished = self.finished_frames()
        state = ended["state"] if ended else "rendering" if finished else "queued"
        errors = [note["error"] for note in self.attempts()] if not ended else [ended["error"]]
        return Status(
            id=self.id,
            name=order.name,
            state=state,
            priority=order.priority,
            frames=len(self.frames),
            frames_done=len(self.frames if state == "done" else finished),
            seconds_left=None if ended else self._seconds_left(finished),
            error=errors[-1] if errors else "",
            video=str(self.video) if state == "done" else None,
            folder=str(self.folder),
        )
