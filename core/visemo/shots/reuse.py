"""Renders part of a shot again, and takes the rest from an earlier one."""

import filecmp
import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import VisemoError, listed
from .access import make_folders
from .frozen_files import link_or_copy
from .records import read_record, write_record
from .shot import Shot

DIGEST, DIGEST_VERSION = "print.json", 1
CUTS = "the camera cuts"  # a part
OTHER_LOOK = "its frames have another size, format or engine, so submit the shot in full"


class ChangedError(VisemoError):
    """The frames that differ cannot be worked out."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; name the frames to render again, or submit it in full")
        self.cause = cause


class SceneDigest(NamedTuple):
    """Digests that tell whether a frame of one scene is that of another."""

    look: str  # the size, format and engine of its pictures
    rest: str = ""  # all that is not animated
    frames: Mapping[str, str] = {}  # the animated values, by frame
    doubt: str = ""  # why there are no digests
    # As `rest`, but by what a user would call each part, and without what no picture shows.
    # An earlier release's shot has none.
    parts: Mapping[str, str] = {}
    cuts: Mapping[str, str] = {}  # the camera from each frame on, if markers alone choose it

    def cameras_on(self, frames: Iterable[int]) -> list[str]:
        """The first also films before its own cut."""
        starts = sorted(map(int, self.cuts))
        return [self.cuts[str(starts[max(bisect_right(starts, e) - 1, 0)])] for e in frames]

    def save(self, shot: Shot) -> None:
        write_record(shot.folder / DIGEST, {"version": DIGEST_VERSION} | self._asdict())


def saved_digest(shot: Shot) -> SceneDigest:
    tables = {"frames": dict, "parts": dict | None, "cuts": dict | None}
    kinds: dict[str, Any] = dict.fromkeys(SceneDigest._fields, str) | tables
    fields = read_record(shot.folder / DIGEST, kinds)
    if not fields or fields.get("version") != DIGEST_VERSION:
        raise VisemoError(f"{shot.id}: kept no record of its scene, so it cannot be retaken")
    return SceneDigest(**{name: fields[name] for name in kinds if fields.get(name) is not None})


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


def _changed_files(earlier: Shot, files: Mapping[str, Path]) -> Iterator[str]:
    for name, path in files.items():
        frozen = earlier.folder / "files" / name
        if not (frozen.is_file() and filecmp.cmp(frozen, path, shallow=False)):
            yield str(path)


def _changed_parts(then: SceneDigest, now: SceneDigest) -> list[str]:
    if then.rest == now.rest:
        return []
    if not then.parts:
        return ["something that the earlier release did not record by name"]
    names = then.parts.keys() | now.parts.keys()
    names -= {CUTS} if then.cuts and now.cuts else set()  # those are compared frame by frame
    return sorted(name for name in names if then.parts.get(name) != now.parts.get(name))


def changed_frames(earlier: Shot, now: SceneDigest, files: Mapping[str, Path]) -> set[int]:
    """The frames that differ, or a refusal if unsure. `files` are all that the scene uses."""
    if (then := saved_digest(earlier)).look != now.look:
        raise VisemoError(f"{earlier.id}: {OTHER_LOOK}")
    if doubt := now.doubt or then.doubt:
        raise ChangedError(f"what changed cannot be worked out, as {doubt}")
    if changed := [*_changed_files(earlier, files), *_changed_parts(then, now)]:
        is_posed = any(name.startswith("the object") for name in changed)
        names = (
            listed(changed) + " (a property's first key counts, as does a moved strip)" * is_posed
        )
        raise ChangedError(f"more than animation has changed since {earlier.id}: {names}")
    changed_at = {int(at) for at, each in now.frames.items() if then.frames.get(at) != each}
    if then.cuts and now.cuts:
        frames = list(map(int, now.frames))
        cameras = zip(frames, then.cameras_on(frames), now.cameras_on(frames), strict=True)
        changed_at |= {frame for frame, was, camera in cameras if was != camera}
    return changed_at


def reuse(earlier: Shot, draft: Shot, redone: Collection[int]) -> None:
    """Link the earlier shot's frames into the draft. Any that it lacks are simply rendered."""
    folders = earlier.folder / "frames", earlier.folder / "reel"
    whole = earlier.reusable_frames()
    for path in (path for folder in folders for path in folder.glob("[0-9]*")):
        frame = int(re.split(r"\D", path.name)[0])
        if frame in whole and frame in draft.frames and frame not in redone:
            link_or_copy(path, draft.folder / "frames" / path.name)
    # Those of the frames that are rendered again are replaced.
    for path in filter(Path.is_file, earlier.folder.glob("outputs/**/[!.]*")):
        folder = make_folders(draft.folder, path.parent.relative_to(earlier.folder))
        link_or_copy(path, folder / path.name)
