"""`visemo farm`, and its commands that watch and manage shots."""

import json
import sys
import time
from collections.abc import Callable, Sequence

import click

from visemo import VisemoError
from visemo.errors import listed
from visemo.shots.access import StorageError
from visemo.shots.deliveries import deliver, delivered_to, forget_delivery
from visemo.shots.local import check_storage
from visemo.shots.order import PRIORITIES
from visemo.shots.report import Report, report
from visemo.shots.shot import RUNNING, Shot, Status, clock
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
    name = repr(status.name) if status.name != status.id else ""
    cells = status.id, f"{status.state:9}", progress, name, status.owner, status.video
    row = "  ".join(filter(None, cells))
    return "\n    ".join([row, *status.remarks, *status.error.splitlines()])


def _report(storage: Storage, choose: Callable[[], list[Shot]]) -> Report:
    seen = report(storage, choose)
    deliver()
    for at, shot in enumerate(seen.shots):
        seen.shots[at] = shot._replace(video=shot.video and (delivered_to(shot.id) or shot.video))
    return seen


def _found(storage: Storage, *names: str) -> list[Shot]:
    check_storage(storage)
    return list(map(storage.find, names))


@farm.command()
@farm_options
@click.option("--json", "as_json", is_flag=True)
def status(storage: Storage, as_json: bool, redis: str | None) -> None:
    """List the shots and the workers, and whatever holds them up."""
    seen = _report(storage, storage.shots)
    count = f"{len(seen.shots)} shots, {len(seen.workers)} workers"
    lines = [*map(_row, seen.shots), *seen.troubles, count]
    click.echo(json.dumps(seen.as_json()) if as_json else "\n".join(lines))


def _hold_ups(seen: Report) -> set[str]:
    unknown = {shot.error for shot in seen.shots if shot.state == "unknown"}
    return {shot.waiting for shot in seen.shots if shot.waiting} | unknown


@farm.command()
@click.argument("names", nargs=-1, metavar="[SHOT]...")
@farm_options
@click.option("--timeout", type=click.FloatRange(0), help="Give up after so many seconds.")
def wait(names: Sequence[str], storage: Storage, timeout: float | None, redis: str | None) -> None:
    """Wait for the named shots, or for all. Fails unless they all finish."""
    from tqdm import tqdm

    def everything() -> list[Shot]:
        shots = {*storage.active(), *storage.shots(SHOWN), *storage.failed()}
        return sorted(shots, key=lambda shot: shot.id)

    def active() -> list[Shot]:
        return storage.named(each.id for each in statuses.values() if each.is_active)

    shots, start = _found(storage, *names), time.monotonic()
    seen = _report(storage, lambda: shots or everything())
    statuses, causes, said = {each.id: each for each in seen.shots}, _hold_ups(seen), set[str]()
    with tqdm(desc="Rendering", unit="", disable=None) as bar:
        while active():
            if timeout is not None and time.monotonic() - start > timeout:
                raise VisemoError("; ".join([f"not finished after {timeout:g} s", *sorted(causes)]))
            for cause in sorted(causes - said):
                bar.write(f"Waiting: {cause}", sys.stderr)
            said = causes
            bar.total = sum(each.frames for each in statuses.values())
            bar.update(sum(each.frames_done for each in statuses.values()) - bar.n)
            time.sleep(POLL_SECONDS)
            try:
                causes = _hold_ups(seen := _report(storage, active))
            except StorageError as error:  # the shots go on without us
                causes = {str(error)}
            statuses |= {each.id: each for each in seen.shots}
    click.echo("\n".join(map(_row, statuses.values())))
    # A shot cancelled earlier is no failure of those that are waited for now.
    for each in statuses.values():
        if each.state == "failed" or (names and each.state != "done"):
            raise VisemoError(": ".join([each.id, each.state, *each.error.splitlines()[:1]]))


def _for_each(shots: list[Shot], act: Callable[[Shot], None], done: str) -> None:
    """One shot that refuses does not keep the others from their turn."""
    refusals = []
    for shot in shots:
        owner = "" if shot.origin.is_ours else f", of {shot.origin.owner or 'someone'}"
        try:
            act(shot)
            click.echo(f"{done} {shot.id}{owner}")
        except VisemoError as error:
            refusals.append(str(error))
    if refusals:
        raise VisemoError("\n".join(refusals))


def _command_for_shots(name: str, act: Callable[[Shot], None], done: str, help: str) -> None:
    @farm.command(name, help=help)
    @click.argument("names", nargs=-1, required=True, metavar="SHOT...")
    @farm_options
    def command(names: tuple[str, ...], storage: Storage, redis: str | None) -> None:
        _for_each(_found(storage, *names), act, done)


_command_for_shots("cancel", Shot.cancel, "Cancelled", "Stop shots, and keep their frames.")
_command_for_shots("retry", Shot.retry, "Queued", "Go on with failed or cancelled shots.")


@farm.command()
@click.argument("name", metavar="SHOT")
@click.argument("level", type=click.Choice(PRIORITIES, False))
@farm_options
def priority(name: str, level: str, storage: Storage, redis: str | None) -> None:
    """Change a shot's priority."""
    _for_each(_found(storage, name), lambda shot: shot.set_priority(level), "Moved")


@farm.command()
@click.argument("name", metavar="SHOT")
@farm_options
def log(name: str, storage: Storage, redis: str | None) -> None:
    """Print what the workers and their Blenders said of a shot. Times are in UTC."""
    click.echo(_found(storage, name)[0].log())


@farm.command()
@click.argument("names", nargs=-1, metavar="[SHOT]...")
@farm_options
def clean(names: tuple[str, ...], storage: Storage, redis: str | None) -> None:
    """Remove the named shots, or all that have ended. Videos move to finished/ in the storage."""

    def remove(shot: Shot) -> None:
        storage.clean(shot)
        forget_delivery(shot.id)

    shots = _found(storage, *names)
    deliver()
    if not names:
        seen = report(storage, storage.shots).shots
        shots = storage.named(each.id for each in seen if each.state not in RUNNING)
        theirs = sorted({shot.origin.user for shot in shots if not shot.origin.is_ours})
        question = f"Remove those of {listed(theirs)} too, who can then neither retry nor retake?"
        if theirs and sys.stdin and sys.stdin.isatty() and not click.confirm(question):
            shots = [shot for shot in shots if shot.origin.is_ours]
    try:
        _for_each(shots, remove, "Removed")
    finally:
        storage.sweep()
