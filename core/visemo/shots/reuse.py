"""Renders part of a shot again, and takes the rest from an earlier one."""

import filecmp
import re
from collections.abc import Collection, Iterable, Mapping
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ..errors import VisemoError
from ..files import write_json
from .frozen_files import link_or_copy
from .records import read_record
from .shot import Shot, frame_numbers

DIGEST, DIGEST_VERSION = "print.json", 1
NAME_THEM = "name the frames to render again"


class SceneDigest(NamedTuple):
    """Digests that tell whether a frame of one scene is that of another."""

    look: str  # the size, format and engine of its pictures
    rest: str = ""  # all that is not animated
    frames: Mapping[str, str] = {}  # the animated values, by frame
    doubt: str = ""  # why there are no digests

    def save(self, shot: Shot) -> None:
        write_json(shot.folder / DIGEST, {"version": DIGEST_VERSION} | self._asdict())


def saved_digest(shot: Shot) -> SceneDigest:
    kinds = dict.fromkeys(SceneDigest._fields, str) | {"frames": dict}
    fields = read_record(shot.folder / DIGEST, kinds)
    if not fields or fields.get("version") != DIGEST_VERSION:
        raise VisemoError(f"{shot.id}: kept no record of its scene, so it cannot be retaken")
    return SceneDigest(*(fields[name] for name in SceneDigest._fields))


def parse_frames(text: str, frames: range) -> set[int]:
    """The frames that a text such as `10-19, 40` names."""
    chosen = set[int]()
    for part in text.split(","):
        if not (ends := re.fullmatch(r"\s*(\d{1,7})\s*(?:(?:[-–]|\.\.)\s*(\d{1,7})\s*)?", part)):
            raise VisemoError(f"{text!r}: give frames as in 10-19,40")
        first, last = int(ends[1]), int(ends[2] or ends[1])
        if not frames[0] <= first <= last < frames.stop:
            raise VisemoError(f"{part.strip()} is not within frames {frames[0]}-{frames.stop - 1}")
        chosen.update(filter(frames.__contains__, range(first, last + 1)))
    return chosen


def runs_of(frames: Iterable[int], step: int = 1) -> list[range]:
    groups = groupby(enumerate(sorted(frames)), lambda each: each[1] - each[0] * step)
    runs = ([frame for _, frame in group] for _, group in groups)
    return [range(run[0], run[-1] + 1, step) for run in runs]


def spell_frames(frames: Iterable[int], step: int = 1) -> str:
    return ",".join(f"{r[0]}-{r[-1]}" if r[1:] else str(r[0]) for r in runs_of(frames, step))


def _changed_file(earlier: Shot, files: Mapping[str, Path]) -> Path | None:
    for name, path in files.items():
        frozen = earlier.folder / "files" / name
        if not (frozen.is_file() and filecmp.cmp(frozen, path, shallow=False)):
            return path
    return None


def changed_frames(earlier: Shot, now: SceneDigest, files: Mapping[str, Path]) -> set[int]:
    """The frames that differ, or a refusal if unsure. `files` are all that the scene uses."""
    then = saved_digest(earlier)
    if doubt := now.doubt or then.doubt:
        raise VisemoError(f"what changed cannot be worked out, as {doubt}; {NAME_THEM}")
    if path := _changed_file(earlier, files):
        raise VisemoError(f"{path} has changed since {earlier.id}; {NAME_THEM}")
    if (then.look, then.rest) != (now.look, now.rest):
        raise VisemoError(f"more than animation has changed since {earlier.id}; {NAME_THEM}")
    return {int(frame) for frame, each in now.frames.items() if then.frames.get(frame) != each}


def reuse(earlier: Shot, draft: Shot, redone: Collection[int]) -> None:
    """Link the earlier shot's frames into the draft. Any that it lacks are simply rendered."""
    folders = earlier.folder / "frames", earlier.folder / "reel"
    whole = set.union(*map(frame_numbers, folders))
    for path in (path for folder in folders for path in folder.glob("[0-9]*")):
        frame = int(re.split(r"\D", path.name)[0])
        if frame in whole and frame in draft.frames and frame not in redone:
            link_or_copy(path, draft.folder / "frames" / path.name)
    # Those of the frames that are rendered again are replaced.
    for path in filter(Path.is_file, earlier.folder.glob("outputs/**/[!.]*")):
        target = draft.folder / path.relative_to(earlier.folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        link_or_copy(path, target)
