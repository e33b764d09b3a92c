"""`visemo farm`, and its commands that watch and manage shots."""

import json
import time
from collections.abc import Callable, Sequence

import click

from visemo import VisemoError
from visemo.shots.deliveries import deliver, delivered_to, forget_delivery
from visemo.shots.order import PRIORITIES
from visemo.shots.shot import Shot, Status, clock
from visemo.shots.storage import Storage

from . import machine_commands
from .farm_options import farm_options
from .submit_command import submit

POLL_SECONDS = 0.25
SHOWN = 10  # of the latest shots, beside those that `wait` waits for or finds failed


@click.group(commands=[*machine_commands.COMMANDS, submit])
def farm() -> None:
    """Render shots on a farm of headless Blenders."""


def _row(status: Status) -> str:
    left = f", {clock(status.seconds_left)} left" if status.seconds_left else ""
    progress = f"{status.frames_done}/{status.frames}{left}"
    progress += f", needs {','.join(status.tags)}" if status.tags and status.is_active else ""
    row = f"{status.id}  {status.state:9}  {progress}  {status.video or ''}"
    return "\n    ".join([row.rstrip(), *status.error.splitlines()])


def _statuses(shots: list[Shot]) -> list[Status]:
    statuses = [shot.status() for shot in shots]
    deliver()
    videos = (each.video and (delivered_to(each.id) or each.video) for each in statuses)
    return [each._replace(video=video) for each, video in zip(statuses, videos, strict=True)]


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
def wait(names: Sequence[str], storage: Storage, timeout: float | None, redis: str | None) -> None:
    """Wait for the named shots, or for all. Fails unless they all finish."""
    from tqdm import tqdm

    shots, start = list(map(storage.find, names)), time.monotonic()
    if not names:
        shots = sorted({*storage.current(SHOWN), *storage.failed()}, key=lambda shot: shot.id)
    with tqdm(desc="Rendering", unit="", disable=None) as bar:
        statuses = _statuses(shots)
        while active := [storage.shot(each.id) for each in statuses if each.is_active]:
            if timeout is not None and time.monotonic() - start > timeout:
                raise VisemoError(f"still rendering after {timeout:g} s")
            bar.total = sum(each.frames for each in statuses)
            bar.update(sum(each.frames_done for each in statuses) - bar.n)
            time.sleep(POLL_SECONDS)
            fresh = {each.id: each for each in _statuses(active)}
            statuses = [fresh.get(each.id, each) for each in statuses]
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
@click.argument("name", metavar="SHOT")
@click.argument("level", type=click.Choice(PRIORITIES, False))
@farm_options
def priority(name: str, level: str, storage: Storage, redis: str | None) -> None:
    """Change a shot's priority."""
    storage.find(name).set_priority(level)


@farm.command()
@click.argument("name", metavar="SHOT")
@farm_options
def log(name: str, storage: Storage, redis: str | None) -> None:
    """Print what the workers and their Blenders said of a shot. Times are in UTC."""
    click.echo(storage.find(name).log())


@farm.command()
@click.argument("names", nargs=-1, metavar="[SHOT]...")
@farm_options
def clean(names: tuple[str, ...], storage: Storage, redis: str | None) -> None:
    """Remove the named shots, or all that have ended. Videos move to finished/ in the storage."""
    deliver()
    ended = (shot for shot in storage.shots() if not shot.status().is_active)
    for shot in list(map(storage.find, names)) or list(ended):
        storage.clean(shot)
        forget_delivery(shot.id)
        click.echo(f"Removed {shot.id}")
    storage.sweep()
