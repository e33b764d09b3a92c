"""Freezes what `visemo farm submit` is given."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from visemo import VisemoError
from visemo.shots.local import check_output, order_delivery
from visemo.shots.shot import Shot
from visemo.shots.storage import Storage

from ..rendering.blender import load_blender, quiet
from ..rendering.outputs import render
from .request import perform_with


@contextmanager
def frozen(
    storage: Storage,
    file: Path | None,
    *,
    output: Path | None,
    name: str | None,
    priority: str,
    chunk: int,
    keep_frames: str | None,
    face: str,
    quality: str,
    size: tuple[int, int] | None,
    **acting: Any,
) -> Iterator[Shot]:
    """The shot is queued when the block succeeds."""
    if output:
        check_output(output)
    if not (source := file or acting["capture"]).is_file():
        raise VisemoError(f"{source}: No such file")
    load_blender()
    from visemo_blender.studio.needed_files import describe, open_blend

    with tempfile.TemporaryDirectory(prefix="visemo-") as scratch:
        blend = source.absolute()
        if not file or file.suffix.lower() != ".blend":
            line, performance = perform_with(file, **acting)
            blend = Path(scratch, "shot.blend")
            render(performance, blend, audio=line.audio, face=face, quality=quality, size=size)
        with quiet():
            order, files = describe(open_blend(blend), name or source.stem, blend, blend)
        order = replace(order, priority=priority, chunk=chunk, keep_frames=keep_frames)
        with storage.freezing(order, files) as shot:
            yield shot
    if output:
        order_delivery(shot, output)
