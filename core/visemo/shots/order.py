"""What a shot is to render, as its shot.json has it."""

import re
import time
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import VisemoError
from ..performance.curves import MAX_FPS
from .records import NUMBER, are_whole, parse_record, record_bytes

VERSION = 2  # the first had no fields after `submitted`
PRIORITIES = ("high", "normal", "low")
FRAME_FORMATS = ("png", "exr", "scene")
VIDEO_FORMATS = ("mp4", "mov", "webm")
MAX_FRAMES, LAST_FRAME = 200_000, 1_048_574  # the latter is Blender's
MAX_TAGS = 6
TAG = re.compile(r"[a-z0-9_]{1,32}")


class DamagedError(VisemoError):
    """No machine can read the shot's record."""


@dataclass(frozen=True)
class Order:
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
    video: str = "mp4"
    pixel_aspect: float = 1
    tags: tuple[str, ...] = ()  # that a worker must have
    in_one_piece: bool = False  # as each frame of a simulation needs those before it
    version: int = VERSION

    def check(self) -> None:
        is_valid = {
            "name": isinstance(self.name, str),
            "blend": isinstance(self.blend, str),
            "scene": isinstance(self.scene, str),
            "frames": are_whole(self.frames, 3)
            and self.frames[2] > 0
            and max(map(abs, self.frames)) <= LAST_FRAME,
            "fps": isinstance(self.fps, NUMBER) and 1 <= self.fps <= MAX_FPS,
            "blender": are_whole(self.blender, 2),
            "priority": self.priority in PRIORITIES,
            "chunk": type(self.chunk) is int and self.chunk > 0,
            "keep_frames": self.keep_frames in (None, *FRAME_FORMATS),
            "submitted": isinstance(self.submitted, NUMBER),
            "video": self.video in VIDEO_FORMATS,
            "pixel_aspect": isinstance(self.pixel_aspect, NUMBER)
            and 1 / 200 <= self.pixel_aspect <= 200,
            "tags": isinstance(self.tags, list | tuple)
            and all(isinstance(tag, str) and TAG.fullmatch(tag) for tag in self.tags),
        }
        for name in (name for name, passes in is_valid.items() if not passes):
            raise VisemoError(f"its {name} cannot be {getattr(self, name)!r:.60}")
        if not 0 < (count := len(self.frame_range)) <= MAX_FRAMES:
            raise VisemoError(f"has {count:,} frames; a shot has 1 to {MAX_FRAMES:,}")

    @property
    def frame_range(self) -> range:
        first, last, step = self.frames
        return range(first, last + 1, step)


def read_order(path: Path) -> Order:
    fields = parse_record(record_bytes(path) or b"", {"version": int}) or {}
    if fields.get("version", 0) > VERSION:
        raise VisemoError(f"{path.parent}: was submitted by a newer Visemo")
    try:
        (order := Order(**fields)).check()
    except TypeError:
        raise DamagedError(f"{path}: missing or damaged") from None
    except VisemoError as error:
        raise DamagedError(f"{path}: {error}") from None
    return order


def parse_tags(text: str) -> tuple[str, ...]:
    tags = sorted(set(re.findall(r"[^\s,;]+", text.lower())))
    if len(tags) > MAX_TAGS or not all(map(TAG.fullmatch, tags)):
        raise VisemoError(f"{text!r}: give up to {MAX_TAGS} tags, of letters, digits and _")
    return tuple(tags)
