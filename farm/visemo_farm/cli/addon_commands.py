"""Hidden commands that answer the add-on in JSON."""

import json
import runpy
import sys
from importlib.util import find_spec
from pathlib import Path

import click

import visemo
from visemo.capture.stored_take import dumps

from ..rendering import bare_meshes
from .options import PATH, rest_option


def print_answer(value: object) -> None:
    """On a line that can be told from what Blender prints."""
    click.echo("\n" + json.dumps({"answer": value}, default=list))


@click.command("read-take", hidden=True)
@click.argument("take", type=PATH)
@rest_option
def read_take(take: Path, rest: float | None) -> None:
    """A take as a .blend stores it, and its sound file."""
    found = visemo.read_capture(take, rest=rest)
    print_answer([dumps(found), found.audio and str(found.audio)])


@click.command("run-orders", hidden=True)
@click.argument("job", type=PATH)
def run_orders(job: Path) -> None:
    """What the add-on's aligner does, but with this Python's extras."""
    addon = Path(str(getattr(find_spec("visemo_blender"), "origin", ""))).parent  # without Blender
    sys.exit(runpy.run_path(str(addon / "processes/aligner_process.py"))["main"](str(job)))


@click.command("find-markers", hidden=True)
@click.argument("model", type=PATH)
def find_markers(model: Path) -> None:
    """Where a bare head's markers go; or null, if it shows no face."""
    with bare_meshes.opened(model) as root:
        found = bare_meshes.find_markers(root)
    print_answer(found)
