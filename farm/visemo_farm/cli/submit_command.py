"""`visemo farm submit`."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from visemo import VisemoError
from visemo.errors import warn
from visemo.file_kinds import Kind, identify
from visemo.shots.local import is_local
from visemo.shots.order import FRAME_FORMATS, PRIORITIES, VIDEO_FORMATS, Order
from visemo.shots.report import NO_WORKER, report
from visemo.shots.storage import Storage
from visemo.shots.submitting import SubmitOptions

from .farm_options import farm_options
from .options import PATH, shot_options

FOR_THE_WHOLE_LIST = ("file", "storage", "redis")
NO = ("no", "false", "0")
FOR_ANY_SHOT = (*FOR_THE_WHOLE_LIST, "name", *SubmitOptions._fields)


def _given(context: click.Context, file: Path | None) -> list[str]:
    """The options that were spelt out, if they suit the file."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    given = [name for name, source in sources.items() if source is ParameterSource.COMMANDLINE]
    unfit = [name for name in given if name not in FOR_ANY_SHOT]
    if unfit and file and identify(file).kind is Kind.SCENE:
        raise VisemoError(f"{file}: --{unfit[0]} is for a TextGrid; a .blend has its own settings")
    return given


def _settings_of(context: click.Context, row: dict[str, str]) -> dict[str, Any]:
    """The command line's options, with a row of the shot list laid over them."""
    options = (each for each in context.command.params if isinstance(each, click.Option))
    flags = {each.name: each for each in options if each.is_flag and each.name in row}
    words = [f"--{name}={value}" for name, value in row.items() if name not in ("file", *flags)]
    for name, flag in flags.items():
        words += flag.secondary_opts if row[str(name)].casefold() in NO else flag.opts
    words += ["--", *filter(None, [row.get("file")])]
    try:
        own = context.command.make_context("submit", words)
    except click.ClickException as error:
        raise VisemoError(error.format_message()) from None
    given = _given(own, own.params["file"])
    return context.params | {"file": None} | {name: own.params[name] for name in given}


@click.command()
@click.argument("file", type=PATH, required=False)
@farm_options
@click.option("-o", "--output", type=PATH, help="Where the video goes; for a list, a folder.")
@click.option("--name", help="[default: the file's]")
@click.option("--priority", type=click.Choice(PRIORITIES, False), default=Order.priority)
@click.option("--chunk", type=click.IntRange(1), default=Order.chunk, help="Frames in a job.")
@click.option("--keep-frames", type=click.Choice(FRAME_FORMATS, False))
@click.option("--video", type=click.Choice(VIDEO_FORMATS, False), help="[default: as -o, or mp4]")
@click.option("--tags", help="That a worker must have, as in gpu,big.")
@click.option("--retake", metavar="SHOT", help="Reuse that shot's frames.")
@click.option("--frames", help="Of a retake, as in 10-19,40.  [default: those that changed]")
@shot_options
@click.pass_context
def submit(
    context: click.Context, /, file: Path | None, storage: Storage, output: Path | None, **_: Any
) -> None:
    """Queue a .blend, a CSV shot list, or what `render` takes, with its options."""
    from .shot_list import read_shot_list
    from .submission import frozen

    if not (file or context.params["capture"]):
        raise click.UsageError("Missing argument 'FILE'.")
    is_list = file and identify(file).kind is Kind.SHOT_LIST
    rows = [(0, {"file": str(file or "")})]
    if file and is_list:
        own = (name for name in context.params if name not in FOR_THE_WHOLE_LIST)
        rows = read_shot_list(file, [name.replace("_", "-") for name in own])
    else:
        _given(context, file)
    shots, outputs = [], set[Path]()
    with ExitStack() as queued_together:
        for line, row in rows:
            try:
                settings = _settings_of(context, row)
                del settings["redis"]
                if is_list and output and "output" not in row:
                    stem = (settings["file"] or settings["capture"]).stem
                    name = re.sub(r'[\\/:*?"<>|]', "_", settings["name"] or stem)
                    usual = "mov" if settings["transparent"] else "mp4"
                    settings["output"] = output / f"{name}.{settings['video'] or usual}"
                if settings["output"] and settings["output"] in outputs:
                    raise VisemoError(f"{settings['output']}: an earlier row goes there too")
                outputs.add(settings["output"])
                shots.append(queued_together.enter_context(frozen(**settings)))
            except VisemoError as error:
                raise VisemoError(f"{file}: line {line}: {error}" if is_list else error) from None
    click.echo("\n".join(shot.id for shot in shots))
    waiting = {shot.waiting for shot in report(storage, lambda: shots).shots}
    for cause in sorted(filter(None, waiting)):
        hint = "; `visemo farm up` starts one" * (cause == NO_WORKER and is_local(storage))
        warn(f"the shot waits, as {cause}{hint}")
