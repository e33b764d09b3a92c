"""One shot's folder. It holds the whole truth; the queue only says who works on what.

shot.json   what to render        frames/     finished frames
files/      the frozen inputs     reel/       those that were not asked for, once it is done
video.mp4   the result            outputs/    what File Output nodes wrote
print.json  for retakes           attempts/   a note for each crash
log/        each worker's lines   ended.json  done, failed or cancelled
origin.json whose it is           files.json  the inputs' names and sizes
"""

import os
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import VisemoError
from ..os_compat import patiently, user_name
from .access import StorageError, make_folders, mark, probe, refusing, remove, share
from .attempts import Attempts, Blocklist
from .listing import names_in
from .order import PRIORITIES, DamagedError, Order, read_order
from .origin import Origin, read_origin
from .records import parse_record, read_record, record_bytes, write_record
from .roster import Needs

SHOT_ID = re.compile(r"[0-9]{8}-[0-9]{6}-[a-z0-9-]+")
RUNNING, ENDINGS = ("queued", "rendering"), ("done", "failed", "cancelled")
FAILED = ".failed"  # ends a shot's name in the storage's ended/
RECENT_FRAMES = 20  # from which the time left is guessed
LOG_BYTES = 1 << 20  # the most that is shown of each worker's


class Status(NamedTuple):
    id: str
    name: str
    # Queued, rendering, done, failed or cancelled. One that we cannot read is unknown or ended.
    state: str
    priority: str = "normal"
    frames: int = 0
    frames_done: int = 0
    seconds_left: float | None = None
    error: str = ""
    video: str | None = None
    folder: str = ""
    tags: tuple[str, ...] = ()
    owner: str = ""
    waiting: str = ""  # what holds it up
    set_aside: Mapping[str, str] = {}  # hosts, and why

    @property
    def is_active(self) -> bool:
        return self.state in (*RUNNING, "unknown")

    @property
    def remarks(self) -> list[str]:
        waiting = [f"Waiting: {self.waiting}"] if self.waiting else []
        causes = {host: why.partition("\n")[0] for host, why in self.set_aside.items()}
        return waiting + [f"{host} is set aside: {why}" for host, why in causes.items()]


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
        for name in ("frames", "attempts", "log"):
            (self.folder / name).mkdir(exist_ok=True)
        write_record(self.folder / "shot.json", asdict(order))

    @cached_property
    def origin(self) -> Origin:
        return read_origin(self.folder)

    @property
    def root(self) -> Path:
        """The storage's."""
        return self.folder.parent.parent

    @property
    def attempts(self) -> Attempts:
        return Attempts(self.folder)

    @property
    def blocklist(self) -> Blocklist:
        return Blocklist(self.root / "blocklist", self.id)

    def needs(self) -> Needs:
        tags = tuple(sorted(set(self.order.tags)))
        return Needs(tuple(self.order.blender), tags, self.blocklist.hosts())

    def check_access(self) -> None:
        """Refuse a shot that this user could not render."""
        for folder in (self.folder, self.folder / "frames", self.folder / "attempts"):
            if folder.exists() and not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
                with refusing(folder, "written"):  # in the system's own words
                    probe(folder)

    @property
    def frames(self) -> range:
        return self.order.frame_range

    def chunk(self, number: int) -> range:
        return self.frames[number * self.order.chunk :][: self.order.chunk]

    def frame_path(self, frame: int, kind: str = "png") -> Path:
        return self.folder / "frames" / f"{frame:06}.{kind}"

    def flat_path(self, frame: int) -> Path:
        """A transparent frame as Blender lays it over black."""
        return self.frame_path(frame, "flat.png")

    @property
    def preview(self) -> Path:
        """The video as a browser can play it."""
        return self.folder / "preview.mp4" if self.order.video == "mov" else self.video

    @property
    def video(self) -> Path:
        return self.folder / f"video.{self.order.video}"

    def finished_frames(self) -> set[int]:
        return set(filter(self.frames.__contains__, frame_numbers(self.folder / "frames")))

    def reusable_frames(self) -> set[int]:
        return frame_numbers(self.folder / "frames") | frame_numbers(self.folder / "reel")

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

    def ending(self) -> dict[str, Any] | None:
        if (data := record_bytes(path := self.folder / "ended.json")) is None:
            return None
        if not data and (self.folder / "cancelled").exists():  # see `cancel`
            return {"state": "cancelled", "error": ""}
        ending = parse_record(data, {"state": str, "error": str})
        if not (ending and ending["state"] in ENDINGS):
            raise DamagedError(f"{path}: damaged")
        return ending

    def list_as_ended(self) -> None:
        """An empty file in the storage's ended/ saves everyone from looking at the shot again."""
        with suppress(OSError, StorageError):  # whoever looks next tries again
            try:
                ending = self.ending()
            except DamagedError:
                ending = {"state": "failed"}
            if ending:
                name = self.id + FAILED * (ending["state"] == "failed")
                mark(make_folders(self.root, "ended") / name)
                if not self.has_ended:  # it was retried meanwhile
                    self.unlist()

    def _is_listed_as_ended(self) -> bool:
        with suppress(StorageError):
            return not names_in(self.root / "ended").isdisjoint({self.id, self.id + FAILED})
        return False

    def unlist(self) -> None:
        for name in (self.id, self.id + FAILED):
            (self.root / "ended" / name).unlink(missing_ok=True)

    def end(self, state: str, error: str = "") -> None:
        if not self.has_ended:
            write_record(self.folder / "ended.json", {"state": state, "error": error}, durable=True)
            self.list_as_ended()

    def forget_priority(self) -> None:
        for each in PRIORITIES:
            remove(self.root / "priorities" / f"{self.id}.{each}")

    def set_priority(self, priority: str) -> None:
        """Change that field of shot.json alone, so that whoever wrote it can still read it."""
        fields = read_record(path := self.folder / "shot.json", {}) or asdict(self.order)
        write_record(path, fields | {"priority": priority})
        self.forget_priority()
        with suppress(OSError):  # a sign to the workers, who would otherwise be slow to notice
            mark(self.root / "priorities" / f"{self.id}.{priority}")

    def cancel(self) -> None:
        with refusing(self.folder, "cancelled"):
            if self.has_ended:
                raise VisemoError(f"{self.id}: has already ended")
            try:
                self.end("cancelled", "" if self.origin.is_ours else f"{user_name()} cancelled it")
            except StorageError:  # as on a full disk
                mark(self.folder / "cancelled")
                mark(self.folder / "ended.json")
                self.list_as_ended()

    def retry(self) -> None:
        """Go on from the frames that are finished, on any host."""
        status = self.status()
        if status.state not in ("failed", "cancelled") and not (
            status.is_active and status.set_aside
        ):
            raise VisemoError(f"{self.id}: has neither failed nor been cancelled")
        with refusing(self.folder, "retried"):
            for path in [*self.folder.glob("attempts/*"), self.folder / "cancelled"]:
                remove(path)
            self.blocklist.lift(*status.set_aside)
            patiently((self.folder / "ended.json").unlink, True)
            self.unlist()

    def write_log(self, worker: str, text: str) -> None:
        """Each worker has a file, as machines cannot share one safely."""
        now = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime())
        lines = "".join(f"{now} {worker}: {line}\n" for line in text.splitlines())
        with suppress(OSError):  # a full disk must not fail the shot
            path = make_folders(self.folder, "log") / f"{worker}.txt"
            with path.open("ab") as file:
                if not file.tell():
                    share(path)
                file.write(lines.encode(errors="replace"))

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

    def _status(self) -> Status:
        if not self.folder.exists() and self.folder.parent.exists():  # someone has cleaned it
            if video := next(self.root.glob(f"finished/{self.id}/video.*"), None):
                return Status(self.id, self.id, "done", video=str(video))
            return Status(self.id, self.id, "cancelled", error="it was removed")
        order, ended = self.order, self.ending()
        if not ended and self._is_listed_as_ended():
            with suppress(OSError):
                self.unlist()  # a Visemo that knew no such list has retried it
        is_done = ended and ended["state"] == "done"
        finished = set() if is_done else self.finished_frames()
        state = ended["state"] if ended else "rendering" if finished else "queued"
        errors = [ended["error"]] if ended else [note["error"] for note in self.attempts.notes()]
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
            tags=tuple(order.tags),
            set_aside=self.blocklist.reasons(),
        )

    def status(self) -> Status:
        try:
            with refusing(self.folder, "read"):
                status = self._status()
        except DamagedError as error:
            status = Status(self.id, self.id, "failed", error=str(error))
        except VisemoError as error:
            state = "ended" if self._is_listed_as_ended() else "unknown"
            status = Status(self.id, self.id, state, error=str(error))
        return status._replace(folder=str(self.folder), owner=self.origin.owner)
