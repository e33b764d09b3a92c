"""Turns a scene and its submitter's options into a shot, for the command and the add-on alike."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..errors import VisemoError, warn
from .deliveries import format_of, order_delivery
from .local import check_storage, ensure_storage
from .order import Order, parse_tags
from .reuse import (
    OTHER_LOOK,
    ChangedError,
    SceneDigest,
    changed_frames,
    parse_frames,
    reuse,
    saved_digest,
    spell_frames,
)
from .shot import SHOT_ID, Shot
from .storage import Storage, mirrored

OFFERED_FROM = 30  # of the latest shots


def _source_of(shot: Shot) -> str:
    """An earlier release's shot tells only of its .blend."""
    return shot.origin.file if shot.origin.host else shot.order.blend


class SceneInfo(NamedTuple):
    order: Order
    files: dict[str, Path]  # what the scene refers to, by mirrored name
    sounds: set[Path]  # among those
    saved: Path  # the .blend's content
    digest: SceneDigest
    size: tuple[int, int]
    is_png: bool  # whether that is the scene's own format, or it has only a video's
    source: str = ""  # the file as its user knows it; none if it was never saved

    def is_source_of(self, shot: Shot) -> bool:
        file = mirrored(_source_of(shot))
        is_known = bool(self.source) or shot.origin.is_ours
        return is_known and (file, shot.order.scene) == (mirrored(self.source), self.order.scene)

    def changed_since(self, earlier: Shot) -> set[int]:
        """The frames that differ. Sound is mixed again in any case."""
        seen = {name: path for name, path in self.files.items() if path not in self.sounds}
        return changed_frames(earlier, self.digest, seen)


class SubmitOptions(NamedTuple):
    output: Path | None = None
    video: str | None = None
    priority: str = Order.priority
    chunk: int = Order.chunk
    keep_frames: str | None = None
    tags: str | None = None
    retake: str | None = None  # the earlier shot
    frames: str | None = None  # to render again


class Plan(NamedTuple):
    order: Order
    earlier: Shot | None
    redone: set[int]
    is_exact: bool = True  # whether the frames that are reused are known to be this scene's

    @property
    def summary(self) -> str:
        assert self.earlier
        lacking = set(self.order.frame_range) - self.earlier.reusable_frames()
        spelt = spell_frames(self.redone | lacking, self.order.frames[2]) or "none"
        return f"Builds on {about(self.earlier)}.\nFrames to render again: {spelt}"


def about(shot: Shot) -> str:
    owner, file = shot.origin.owner or "someone", _source_of(shot) or "an unsaved file"
    return f"{shot.id}, which {owner} made from {file}"


def _latest_of_file(shots: Iterable[Shot], scene: SceneInfo) -> Shot | None:
    """This user's own first, as two machines may have different files at one path."""

    def unfitness(shot: Shot) -> tuple[bool, bool]:
        return not shot.origin.is_ours, shot.status().state != "done"

    return min(filter(scene.is_source_of, shots), key=unfitness, default=None)


def find_earlier(storage: Storage, scene: SceneInfo, name: str) -> Shot:
    """The shot with that id, or the newest finished one of that name from this file."""
    if SHOT_ID.fullmatch(name):
        return storage.find(name)
    earlier = _latest_of_file(storage.called(name), scene) or storage.find(name)
    if not (scene.is_source_of(earlier) or earlier.origin.is_ours):
        raise VisemoError(f"{name!r} is {about(earlier)}; give that id if you mean it")
    return earlier


def _video_format(options: SubmitOptions, usual: str) -> str:
    named = format_of(options.output) if options.output else None
    if named and options.video not in (None, named):
        raise VisemoError(f"{options.output}: is not a .{options.video}")
    return named or options.video or usual


def plan(storage: Storage, scene: SceneInfo, options: SubmitOptions) -> Plan:
    (check_storage if options.retake else ensure_storage)(storage)
    earlier = find_earlier(storage, scene, options.retake) if options.retake else None
    kept = "png" if options.keep_frames == "scene" and scene.is_png else options.keep_frames
    order = replace(
        scene.order,
        priority=options.priority,
        chunk=len(scene.order.frame_range) if scene.order.in_one_piece else options.chunk,
        keep_frames=kept or (earlier.order.keep_frames if earlier else None),
        video=_video_format(options, (earlier.order if earlier else Order).video),
        tags=parse_tags(options.tags or ""),
    )
    if order.video == "mp4" and any(side % 2 for side in scene.size):
        warn(f"{order.name}: H.264 needs even sides, so the video's edge gains a pixel")
    if not earlier:
        if options.frames:
            raise VisemoError("frames can be named only for a retake of an earlier shot")
        return Plan(order, None, set())
    has_same_look = saved_digest(earlier).look == scene.digest.look
    if not has_same_look or earlier.order.keep_frames != order.keep_frames:
        raise VisemoError(f"{earlier.id}: {OTHER_LOOK}")
    if not options.frames:
        return Plan(order, earlier, scene.changed_since(earlier))
    added = set(order.frame_range).difference(earlier.frames)
    redone, doubt = parse_frames(options.frames, order.frame_range) | added, ""
    try:
        if missed := scene.changed_since(earlier) - redone:
            doubt = f"frames {spell_frames(missed, order.frames[2])} have changed too"
    except ChangedError as error:
        doubt = error.cause
    if doubt and not (scene.is_source_of(earlier) and earlier.origin.is_ours):
        warn(f"{order.name}: its other frames come from {about(earlier)}, and {doubt}")
    elif doubt:
        warn(f"{order.name}: its other frames stay as they were, though {doubt}")
    return Plan(order, earlier, redone, is_exact=not doubt)


def retake_offer(storage: Storage, scene: SceneInfo) -> str | None:
    """A hint to retake the latest shot of this file and name, if it has frames that would do."""
    latest = reversed(storage.shots(OFFERED_FROM))
    named = (shot for shot in latest if shot.status().name == scene.order.name)
    with suppress(VisemoError, OSError):
        earlier = _latest_of_file(named, scene)
        if earlier and earlier.status().state == "done":
            changed, frames = scene.changed_since(earlier), scene.order.frame_range
            if len(changed) < len(frames):
                spelt = spell_frames(changed, frames.step) or "none"
                return f"Frames changed: {spelt}. `--retake {earlier.id}` would reuse the rest."
    return None


@contextmanager
def submitting(
    storage: Storage, scene: SceneInfo, planned: Plan, output: Path | None
) -> Iterator[Shot]:
    """The shot is queued when the block succeeds."""

    def fill(draft: Shot) -> None:
        doubt = "the earlier shot was partly of an older scene"
        digest = scene.digest if planned.is_exact else SceneDigest(scene.digest.look, doubt=doubt)
        digest.save(draft)
        if planned.earlier:
            reuse(planned.earlier, draft, planned.redone)

    files = scene.files | {planned.order.blend: scene.saved}
    with storage.freezing(planned.order, files, fill, scene.source) as shot:
        yield shot
    if output:
        order_delivery(shot, output)
