"""`visemo farm`. Each command imports what it needs, so that the others start quickly."""

import json
import logging
import os
import re
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from visemo import VisemoError
from visemo.errors import warn
from visemo.shots.local import STORAGE_VARIABLE, deliver, find_storage, local_settings
from visemo.shots.shot import FRAME_FORMATS, PRIORITIES, Order, Shot, Status, clock
from visemo.shots.storage import Storage

from ..options import (
    PATH,
    Command,
    look_options,
    performance_options,
    size_option,
    together,
    voice_options,
)
from .secret import REDIS_VARIABLE, hide_from_process_list

FOR_ANY_SHOT = ("file", "storage", "redis", "output", "name", "priority", "chunk", "keep_frames")
POLL_SECONDS = 0.25


def _hidden(_context: Any, _option: Any, url: str | None) -> str | None:
    if url:
        hide_from_process_list(url)
    return url


def farm_options(command: Command) -> Command:
    return together(
        click.option(
            "--storage",
            type=PATH,
            callback=lambda _context, _option, path: find_storage(path),
            help=f"The shared folder.  [default: ${STORAGE_VARIABLE}, or the local farm's]",
        ),
        click.option(
            "--redis",
            envvar=REDIS_VARIABLE,
            is_eager=True,
            callback=_hidden,
            metavar="URL",
            help=f"The workers' queue.  [default: ${REDIS_VARIABLE}, or the local farm's]",
        ),
    )(command)


def blender_options(command: Command) -> Command:
    return together(
        click.option("--blender", type=PATH, help="A Blender program.  [default: the bpy module]"),
        click.option("--trust-scripts", is_flag=True, help="Run the scripts in a .blend."),
        click.option(
            "--threads", type=click.IntRange(0), default=0, help="For each; 0 is automatic."
        ),
        click.option(
            "--patience",
            type=click.FloatRange(1),
            default=120,
            help="Seconds of idleness after which Blender counts as hung.",
        ),
    )(command)


def page_options(command: Command) -> Command:
    return together(
        click.option(
            "--host", default="127.0.0.1", help="Where the page listens. It has no login."
        ),
        click.option("--port", type=click.IntRange(0, 65535), default=8642),
    )(command)


def _log_to_terminal() -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("visemo").setLevel(logging.INFO)


@click.group()
def farm() -> None:
    """Render shots on a farm of headless Blenders."""


@farm.command()
@click.option("--workers", type=click.IntRange(0, 256), default=1)
@click.option("--storage", type=PATH, help="Where shots are kept.  [default: as last time]")
@blender_options
@page_options
def up(workers: int, storage: Path | None, host: str, port: int, **blender: Any) -> None:
    """Run a whole farm on this machine, until Ctrl-C."""
    from .renderer import Renderer, Settings
    from .supervisor import farm_up

    if workers > 1:
        blender["threads"] = blender["threads"] or max((os.cpu_count() or 1) // workers, 1)
    if blender["blender"]:  # say at once if it is no Blender
        (trial := Renderer(Settings(**blender))).start()
        trial.stop()
    options = ["--trust-scripts"] * blender.pop("trust_scripts")
    options += [f"--{name}={value}" for name, value in blender.items() if value]
    _log_to_terminal()
    farm_up(find_storage(storage), workers, options, host, port)


@farm.command()
def down() -> None:
    """Stop the local farm. Unfinished shots go on when it is up again."""
    from .supervisor import farm_down

    farm_down()


@farm.command()
@farm_options
@blender_options
def worker(storage: Storage, redis: str | None, **blender: Any) -> None:
    """Join a farm, until Ctrl-C."""
    from .queues import Queues, connect
    from .renderer import Renderer, Settings
    from .worker import Worker

    if not (url := redis or local_settings().get("redis")):
        raise VisemoError(f"name the queue with --redis or {REDIS_VARIABLE}")
    if not storage.root.is_dir():
        raise VisemoError(f"{storage.root}: the storage is not a folder")
    _log_to_terminal()
    Worker(Queues(connect(url), storage), Renderer(Settings(**blender))).run()


@farm.command()
@farm_options
@page_options
def page(storage: Storage, host: str, port: int, redis: str | None) -> None:
    """Serve the status page alone, until Ctrl-C."""
    from .page import serve_page

    with serve_page(storage, host, port) as address, suppress(KeyboardInterrupt):
        click.echo(address)
        while True:
            time.sleep(60)


def _settings_of(context: click.Context, row: dict[str, str]) -> dict[str, Any]:
    """The command line's options, with a row of the shot list laid over them."""
    words = [f"--{name}={value}" for name, value in row.items() if name not in ("file", "voice")]
    words += ["--voice"] * (row.get("voice", "no").casefold() not in ("no", "false", "0"))
    try:
        own = context.command.make_context("submit", [*words, "--", row["file"]])
    except click.ClickException as error:
        raise VisemoError(error.format_message()) from None
    given = {
        name for name in own.params if own.get_parameter_source(name) is ParameterSource.COMMANDLINE
    }
    if own.params["file"].suffix.lower() == ".blend":
        for name in given.difference(FOR_ANY_SHOT):
            raise VisemoError(
                f"{row['file']}: {name} is for a TextGrid; a .blend has its own settings"
            )
    return context.params | {name: own.params[name] for name in given}


@farm.command()
@click.argument("file", type=PATH)
@farm_options
@click.option("-o", "--output", type=PATH, help="Where the .mp4 goes; for a list, a folder.")
@click.option("--name", help="[default: the file's]")
@click.option("--priority", type=click.Choice(PRIORITIES, False), default=Order.priority)
@click.option("--chunk", type=click.IntRange(1), default=Order.chunk, help="Frames in a job.")
@click.option("--keep-frames", type=click.Choice(FRAME_FORMATS, False))
@performance_options
@voice_options
@look_options
@size_option
@click.pass_context
def submit(
    context: click.Context, /, file: Path, storage: Storage, output: Path | None, **_: Any
) -> None:
    """Queue a .blend, a TextGrid with the options of `render`, or a CSV shot list."""
    from .shot_list import read_shot_list
    from .submitting import frozen

    is_list, rows = file.suffix.lower() == ".csv", [(0, {"file": str(file)})]
    if is_list:
        columns = [
            name.replace("_", "-") for name in context.params if name not in FOR_ANY_SHOT[:3]
        ]
        rows = read_shot_list(file, columns)
    elif file.suffix.lower() == ".blend":
        for name in context.params.keys() - set(FOR_ANY_SHOT):
            if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
                raise VisemoError(
                    f"{file}: --{name} is for a TextGrid; a .blend has its own settings"
                )
    shots, outputs = [], set[Path]()
    with ExitStack() as queued_together:
        for line, row in rows:
            try:
                settings = _settings_of(context, row)
                del settings["redis"]
                if is_list and output and "output" not in row:
                    name = re.sub(r'[\\/:*?"<>|]', "_", settings["name"] or settings["file"].stem)
                    settings["output"] = output / f"{name}.mp4"
                if settings["output"] and settings["output"] in outputs:
                    raise VisemoError(f"{settings['output']}: an earlier row goes there too")
                outputs.add(settings["output"])
                shots.append(queued_together.enter_context(frozen(**settings)))
            except VisemoError as error:
                raise VisemoError(f"{file}: line {line}: {error}" if is_list else error) from None
    click.echo("\n".join(shot.id for shot in shots))
    if not storage.workers():
        warn("no worker is running, so the shot waits; `visemo farm up` starts one")


def _row(status: Status) -> str:
    left = f", {clock(status.seconds_left)} left" if status.seconds_left else ""
    progress = f"{status.frames_done}/{status.frames}{left}"
    row = f"{status.id}  {status.state:9}  {progress}  {status.video or ''}"
    return "\n    ".join([row.rstrip(), *status.error.splitlines()])


def _statuses(shots: list[Shot]) -> list[Status]:
    statuses, places = [shot.status() for shot in shots], deliver()
    return [status._replace(video=places.get(status.id, status.video)) for status in statuses]


@farm.command()
@farm_options
@click.option("--json", "as_json", is_flag=True)
def status(storage: Storage, as_json: bool, redis: str | None) -> None:
    """List the shots and the workers."""
    shots, workers = _statuses(storage.shots()), storage.workers()
    if as_json:
        click.echo(json.dumps({"shots": [shot._asdict() for shot in shots], "workers": workers}))
    else:
        click.echo("\n".join([*map(_row, shots), f"{len(shots)} shots, {len(workers)} workers"]))


@farm.command()
@click.argument("names", nargs=-1, metavar="[SHOT]...")
@farm_options
@click.option("--timeout", type=click.FloatRange(0), help="Give up after so many seconds.")
def wait(
    names: tuple[str, ...], storage: Storage, timeout: float | None, redis: str | None
) -> None:
    """Wait for the named shots, or for all. Fails unless they all finish."""
    from tqdm import tqdm

    shots, start = list(map(storage.find, names)) or storage.shots(), time.monotonic()
    with tqdm(desc="Rendering", unit="", disable=None) as bar:
        while (statuses := _statuses(shots)) and any(each.is_active for each in statuses):
            if timeout is not None and time.monotonic() - start > timeout:
                raise VisemoError(f"still rendering after {timeout:g} s")
            bar.total = sum(each.frames for each in statuses)
            bar.update(sum(each.frames_done for each in statuses) - bar.n)
            time.sleep(POLL_SECONDS)
    click.echo("\n".join(map(_row, statuses)))
    # A shot cancelled earlier is no failure of those that are waited for now.
    for each in statuses:
        if each.state == "failed" or (names and each.state != "done"):
            raise VisemoError(": ".join([each.id, each.state, *each.error.splitlines()[:1]]))


def _for_each_shot(name: str, act: Callable[[Shot], None], help: str) -> None:
    @farm.command(name, help=help)
    @click.argument("names", nargs=-1, required=True, metavar="SHOT...")
    @farm_options
    def command(names: tuple[str, ...], storage: Storage, redis: str | None) -> None:
        for shot in list(map(storage.find, names)):
            act(shot)


_for_each_shot("cancel", Shot.cancel, "Stop shots. Their finished frames are kept.")
_for_each_shot("retry", Shot.retry, "Go on with failed or cancelled shots.")


@farm.command()
@click.argument("names", nargs=-1, metavar="[SHOT]...")
@farm_options
def clean(names: tuple[str, ...], storage: Storage, redis: str | None) -> None:
    """Remove the named shots, or all that have ended. Videos move to finished/ in the storage."""
    deliver()
    ended = (shot for shot in storage.shots() if not shot.status().is_active)
    for shot in list(map(storage.find, names)) or list(ended):
        storage.clean(shot)
        click.echo(f"Removed {shot.id}")
    storage.sweep()
