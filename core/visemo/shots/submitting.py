"""Turns a scene and its submitter's options into a shot, for the command and the add-on alike."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..errors import VisemoError, warn
from .deliveries import format_of, order_delivery
from .order import Order, parse_tags
from .reuse import SceneDigest, changed_frames, parse_frames, reuse, saved_digest, spell_frames
from .shot import Shot
from .storage import Storage

OFFERED_FROM = 30  # of the latest shots


class SceneInfo(NamedTuple):
    order: Order
    files: dict[str, Path]  # what the scene refers to, by mirrored name
    sounds: set[Path]  # among those
    saved: Path  # the .blend's content
    digest: SceneDigest
    size: tuple[int, int]
    is_png: bool  # whether that is the scene's own format, or it has only a video's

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


def _video_format(options: SubmitOptions, usual: str) -> str:
    named = format_of(options.output) if options.output else None
    if named and options.video not in (None, named):
        raise VisemoError(f"{options.output}: is not a .{options.video}")
    return named or options.video or usual


def plan(storage: Storage, scene: SceneInfo, options: SubmitOptions) -> Plan:
    earlier = storage.find(options.retake) if options.retake else None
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
    if order.tags and not any(set(order.tags) <= set(each["tags"]) for each in storage.workers()):
        warn(f"{order.name}: waits for a worker tagged {', '.join(order.tags)}")
    if not earlier:
        if options.frames:
            raise VisemoError("frames can be named only for a retake of an earlier shot")
        return Plan(order, None, set())
    has_same_look = saved_digest(earlier).look == scene.digest.look
    if not has_same_look or earlier.order.keep_frames != order.keep_frames:
        raise VisemoError(f"{earlier.id}: its frames have another size, format or engine")
    if options.frames:
        named = parse_frames(options.frames, order.frame_range)
        with suppress(VisemoError):
            return Plan(order, earlier, named, scene.changed_since(earlier) <= named)
        return Plan(order, earlier, named, is_exact=False)
    return Plan(order, earlier, scene.changed_since(earlier))


def retake_offer(storage: Storage, scene: SceneInfo) -> str | None:
    """A hint to retake the latest shot of this name, if it has frames that would do."""
    latest = (shot for shot in reversed(storage.shots(OFFERED_FROM)))
    earlier = next((shot for shot in latest if shot.status().name == scene.order.name), None)
    with suppress(VisemoError, OSError):
        if earlier and earlier.status().state == "done":
            changed, frames = scene.changed_since(earlier), earlier.frames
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
    with storage.freezing(planned.order, files, fill) as shot:
        yield shot
    if output:
        order_delivery(shot, output)
