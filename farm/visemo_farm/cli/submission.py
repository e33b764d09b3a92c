"""Freezes what `visemo farm submit` is given."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from visemo import VisemoError
from visemo.file_kinds import Kind, identify
from visemo.shots.deliveries import delivered_to, format_of
from visemo.shots.shot import Shot
from visemo.shots.storage import Storage
from visemo.shots.submitting import SubmitOptions, plan, retake_offer, submitting

from ..rendering.blender import load_blender, quiet
from ..rendering.outputs import check_alpha, render
from ..rendering.scenes import render_scene
from .request import LOOK, perform_with
from .scene_request import read_scene, wants_scene


@contextmanager
def frozen(storage: Storage, file: Path | None, name: str | None, **options: Any) -> Iterator[Shot]:
    """The shot is queued when the block succeeds."""
    submit = SubmitOptions(**{each: options.pop(each) for each in SubmitOptions._fields})
    is_blend = file and identify(file).kind is Kind.SCENE
    look = {each: options[each] for each in LOOK}
    video = format_of(submit.output) if submit.output else submit.video
    if look["transparent"]:
        check_alpha(submit.output or "an .mp4", f".{video}")
        submit = submit._replace(video=video or "mov")
    if not (source := file or options["capture"]).is_file():
        raise VisemoError(f"{source}: No such file")
    load_blender()
    from visemo_blender.shots.description import describe
    from visemo_blender.shots.needed_files import open_blend

    with tempfile.TemporaryDirectory(prefix="visemo-") as scratch:
        blend = Path(os.path.abspath(source))  # noqa: PTH100, as Blender follows no links
        if file and not is_blend and wants_scene(file, options):
            del look["face"], look["size"]
            render_scene(read_scene(file, options), blend := Path(scratch, "shot.blend"), **look)
        elif not is_blend:
            line, performance = perform_with(file, **{e: options[e] for e in options.keys() - LOOK})
            render(performance, blend := Path(scratch, "shot.blend"), audio=line.audio, **look)
        with quiet():
            scene = describe(open_blend(blend), name or source.stem, blend, blend)
        scene = scene._replace(source=os.path.abspath(source))  # noqa: PTH100
        planned = plan(storage, scene, submit)
        if planned.earlier:
            click.echo(planned.summary, err=True)
            if not submit.output and (video := delivered_to(planned.earlier.id)):
                click.echo(f"{video} stays as it is, unless -o names it.", err=True)
        elif offer := retake_offer(storage, scene):
            click.echo(offer, err=True)
        with submitting(storage, scene, planned, submit.output) as shot:
            yield shot
