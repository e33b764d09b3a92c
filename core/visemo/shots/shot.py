"""One shot's folder. It holds the whole truth; the queue only says who works on what.

shot.json   what to render        frames/     finished frames
files/      the frozen inputs     reel/       those that were not asked for, once it is done
video.mp4   the result            outputs/    what File Output nodes wrote
print.json  for retakes           attempts/   a note for each crash
log/        each worker's lines   ended.json  done, failed or cancelled
files.json  the inputs' names and sizes
"""

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import VisemoError
from ..files import write_json
from ..os_compat import patiently
from .listing import names_in
from .order import Order, read_order
from .records import NUMBER, read_record

ENDINGS = ("done", "failed", "cancelled")
FAILED = ".failed"  # ends a shot's name in the storage's ended/
RECENT_FRAMES = 20  # from which the time left is guessed
LOG_BYTES = 1 << 20  # the most that is shown of each worker's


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
    tags: tuple[str, ...] = ()

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "rendering")


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    head = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{head}:{rest:02}"


def frame_numbers(folder: Path) -> set[int]:
    """The numbers of the frames whose PNGs are in the folder."""
    try:
        names = os.listdir(folder)  # noqa: PTH208
    except OSError:
        return set()
    stems = (name[:-4] for name in names if name.endswith(".png"))
    return {int(stem) for stem in stems if stem.removeprefix("-").isdecimal()}


@dataclass(frozen=True)
class Shot:
    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @cached_property
    def order(self) -> Order:
        return read_order(self.folder / "shot.json")

    def place(self, order: Order) -> None:
        for name in ("frames", "attempts"):
            (self.folder / name).mkdir(exist_ok=True)
        write_json(self.folder / "shot.json", asdict(order))

    @property
    def frames(self) -> range:
        return self.order.frame_range

    def chunk(self, number: int) -> range:
        return self.frames[number * self.order.chunk :][: self.order.chunk]

    def frame_path(self, frame: int, kind: str = "png") -> Path:
        return self.folder / "frames" / f"{frame:06}.{kind}"

    @property
    def video(self) -> Path:
        return self.folder / f"video.{self.order.video}"

    def finished_frames(self) -> set[int]:
        return set(filter(self.frames.__contains__, frame_numbers(self.folder / "frames")))

    def unfinished_chunks(self) -> Iterator[int]:
        finished = self.finished_frames()
        chunks = range(-(-len(self.frames) // self.order.chunk))
        return (number for number in chunks if not finished.issuperset(self.chunk(number)))

    @property
    def is_rendered(self) -> bool:
        return len(self.finished_frames()) == len(self.frames)

    @property
    def latest_frame(self) -> Path:
        finished = self.finished_frames()
        return self.frame_path(max(finished)) if finished else self.folder / "poster.png"

    @property
    def has_ended(self) -> bool:
        return (self.folder / "ended.json").exists() or not self.folder.exists()

    @property
    def _ended_list(self) -> Path:
        return self.folder.parent.with_name("ended")

    def _ending(self) -> dict[str, Any] | None:
        ending = read_record(path := self.folder / "ended.json", {"state": str, "error": str})
        if ending and ending["state"] in ENDINGS:
            return ending
        return {"state": "failed", "error": f"{path}: damaged"} if path.exists() else None

    def list_as_ended(self) -> None:
        """An empty file in the storage's ended/ saves everyone from looking at the shot again."""
        if ending := self._ending():
            name = self.id + FAILED * (ending["state"] == "failed")
            with suppress(OSError):  # whoever looks next tries again
                self._ended_list.mkdir(exist_ok=True)
                (self._ended_list / name).touch()
                if not self.has_ended:  # it was retried meanwhile
                    self.unlist()

    def unlist(self) -> None:
        for name in (self.id, self.id + FAILED):
            (self._ended_list / name).unlink(missing_ok=True)

    def end(self, state: str, error: str = "") -> None:
        if not self.has_ended:
            write_json(self.folder / "ended.json", {"state": state, "error": error})
            self.list_as_ended()

    def set_priority(self, priority: str) -> None:
        """Change that field of shot.json alone, so that whoever wrote it can still read it."""
        fields = read_record(path := self.folder / "shot.json", {}) or asdict(self.order)
        write_json(path, fields | {"priority": priority})

    def cancel(self) -> None:
        if self.has_ended:
            raise VisemoError(f"{self.id}: has already ended")
        self.end("cancelled")

    def retry(self) -> None:
        """Go on from the frames that are finished."""
        if self.status().state not in ("failed", "cancelled"):
            raise VisemoError(f"{self.id}: has neither failed nor been cancelled")
        shutil.rmtree(self.folder / "attempts", ignore_errors=True)
        patiently((self.folder / "ended.json").unlink, True)
        self.unlist()

    def note_attempt(self, task: str, worker: str, error: str) -> None:
        note = {"worker": worker, "error": error, "time": time.time()}
        write_json(self.folder / "attempts" / f"{task}.{uuid.uuid4().hex}.json", note)

    def attempts(self, task: str = "*") -> list[dict[str, Any]]:
        kinds = {"worker": str, "error": str, "time": NUMBER}
        notes = (read_record(path, kinds) for path in self.folder.glob(f"attempts/{task}.*.json"))
        return sorted(filter(None, notes), key=lambda note: note["time"])

    def write_log(self, worker: str, text: str) -> None:
        """Each worker has a file, as machines cannot share one safely."""
        now = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime())
        with suppress(OSError):  # a full disk must not fail the shot
            (self.folder / "log").mkdir(exist_ok=True)
            with (self.folder / "log" / f"{worker}.txt").open("ab") as file:
                lines = (f"{now} {worker}: {line}\n" for line in text.splitlines())
                file.write("".join(lines).encode(errors="replace"))

    def log(self) -> str:
        lines = []
        for path in sorted(self.folder.glob("log/*.txt")):
            with suppress(OSError), path.open("rb") as file:
                start = file.seek(max(path.stat().st_size - LOG_BYTES, 0))
                lines += file.read().decode(errors="replace").splitlines()[bool(start) :]
        return "\n".join(sorted(lines, key=lambda line: line[:19])) or "No worker has taken it yet."

    def _seconds_left(self, finished: set[int]) -> float | None:
        try:
            recent = sorted(finished)[-RECENT_FRAMES:]
            times = sorted(self.frame_path(frame).stat().st_mtime for frame in recent)
        except OSError:  # it ended meanwhile
            return None
        left = len(self.frames) - len(finished)
        return (times[-1] - times[0]) / (len(times) - 1) * left if times[1:] else None

    def status(self) -> Status:
        try:
            order, ended = self.order, self._ending()
        except VisemoError as error:
            return Status(self.id, self.id, "failed", error=str(error), folder=str(self.folder))
        if not ended and {self.id, self.id + FAILED} & names_in(self._ended_list):
            with suppress(OSError):
                self.unlist()  # a Visemo that knew no such list has retried it
        is_done = ended and ended["state"] == "done"
        finished = set() if is_done else self.finished_frames()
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
            tags=tuple(order.tags),
        )
