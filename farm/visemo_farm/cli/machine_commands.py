"""The commands that run a farm. Each imports what it needs, so that the others start quickly."""

import logging
import os
import time
from contextlib import closing, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from visemo import VisemoError
from visemo.shots.local import MOUNTED, find_storage, local_settings
from visemo.shots.order import parse_tags
from visemo.shots.storage import Storage

from ..queue.secret import REDIS_VARIABLE
from .farm_options import farm_options
from .options import PATH, device_option, together

blender_options = together(
    click.option("--blender", type=PATH, help="A Blender program.  [default: the bpy module]"),
    click.option("--trust-scripts", is_flag=True, help="Run the scripts in a .blend."),
    click.option("--threads", type=click.IntRange(0), default=0, help="For each; 0 is automatic."),
    click.option(
        "--patience",
        type=click.FloatRange(1),
        default=120,
        help="Seconds of idleness after which Blender counts as hung.",
    ),
    device_option,
    click.option("--tags", default="", help="Also take shots that need these, as in gpu,big."),
)


page_options = together(
    click.option("--host", default="127.0.0.1", help="Where the page listens. It has no login."),
    click.option("--port", type=click.IntRange(0, 65535), default=8642),
)


def _log_to_terminal() -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("visemo").setLevel(logging.INFO)


@click.command()
@click.option("--workers", type=click.IntRange(0, 256), default=1)
@click.option("--storage", type=PATH, help="Where shots are kept.  [default: as last time]")
@blender_options
@page_options
def up(workers: int, storage: Path | None, host: str, port: int, tags: str, **blender: Any) -> None:
    """Run a whole farm on this machine, until Ctrl-C."""
    from ..queue.renderer import Renderer, Settings
    from ..queue.supervisor import farm_up

    if workers > 1:
        blender["threads"] = blender["threads"] or max((os.cpu_count() or 1) // workers, 1)
    is_chosen = blender["blender"] or blender["device"] not in ("auto", "cpu")
    if is_chosen or (workers and not find_spec("bpy")):  # say at once if it fails
        with closing(Renderer(Settings(**blender))) as trial:
            trial.start()
    options = [f"--tags={','.join(parse_tags(tags))}"]
    options += ["--trust-scripts"] * blender.pop("trust_scripts")
    options += [f"--{name}={value}" for name, value in blender.items() if value]
    _log_to_terminal()
    farm_up(find_storage(storage), workers, blender["threads"], options, host, port)


@click.command()
def down() -> None:
    """Stop the local farm. Unfinished shots go on when it is up again."""
    from ..queue.supervisor import farm_down

    farm_down()


@click.command()
@farm_options
@blender_options
def worker(storage: Storage, redis: str | None, tags: str, **blender: Any) -> None:
    """Join a farm, until Ctrl-C."""
    from ..queue.connection import connect
    from ..queue.renderer import Renderer, Settings
    from ..queue.worker import Worker

    if not (url := redis or local_settings().get("redis")):
        raise VisemoError(f"name the queue with --redis or {REDIS_VARIABLE}")
    if not storage.root.is_dir():
        raise VisemoError(f"{storage.root}: the storage is not a folder; {MOUNTED}")
    _log_to_terminal()
    Worker(connect(url), storage, Renderer(Settings(**blender)), parse_tags(tags)).run()


@click.command()
@farm_options
@page_options
def page(storage: Storage, host: str, port: int, redis: str | None) -> None:
    """Serve the status page alone, until Ctrl-C."""
    from ..queue.page import serve_page

    with serve_page(storage, host, port) as address, suppress(KeyboardInterrupt):
        click.echo(address)
        while True:
            time.sleep(60)


COMMANDS = (up, down, worker, page)
