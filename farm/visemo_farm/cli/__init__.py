"""The `visemo` command."""

import gc
import io
import logging
import os
import sys
import warnings
from importlib import import_module
from pathlib import Path

import click

from visemo import VisemoError
from visemo.errors import unknown_name
from visemo.os_compat import cause_of, stop_when_asked

# Each command is the function of its name in this module.
MODULES = {
    "align": "line_commands",
    "attitude": "acting_commands",
    "export": "line_commands",
    "face": "face_commands",
    "farm": "farm_commands",
    "find-markers": "addon_commands",
    "inspect": "line_commands",
    "read-take": "addon_commands",
    "render": "line_commands",
    "run-orders": "addon_commands",
    "save-emotion": "acting_commands",
    "say": "line_commands",
    "sheet": "line_commands",
    "transcribe": "transcribe_command",
    "voice": "acting_commands",
}


class Commands(click.Group):
    """Loads a command only when it is wanted, so that `export` starts fast."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in MODULES:
            if not ctx.resilient_parsing:  # click can suggest only commands that are loaded
                shown = (name for name in MODULES if MODULES[name] != "addon_commands")
                ctx.fail(str(unknown_name("command", cmd_name, shown)))
            return None
        module = import_module(f".{MODULES[cmd_name]}", __package__)
        return getattr(module, cmd_name.replace("-", "_"))


@click.group(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(package_name="visemo")
def commands() -> None:
    """Turn timed speech and an emotion into an acted talking head."""


def main() -> None:
    gc.freeze()  # or the collector spends a tenth of an export searching the modules
    stop_when_asked()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a pipe would get the system's code page
            stream.reconfigure(encoding="utf-8", errors=stream.errors)
    warnings.showwarning = lambda message, *_, **__: click.echo(f"Warning: {message}", err=True)
    notes = logging.getLogger("verdict")
    notes.addHandler(logging.StreamHandler())
    notes.setLevel(logging.INFO)
    # Windows's shells leave ~ to the program. Left to itself, click would expand brackets too.
    words = [
        str(Path(word).expanduser()) if word.startswith(("~/", f"~{os.sep}")) else word
        for word in sys.argv[1:]
    ]
    try:
        commands(words, prog_name="visemo")
    except VisemoError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        if error.filename:
            sys.exit(f"Error: {error.filename}: {cause_of(error)}")
        try:
            print(flush=True)
        except OSError:  # a closed pipe, which click does not know by Windows's error
            os._exit(1)
        raise
    except ModuleNotFoundError as error:
        cause = "which is not installed; not every machine has a wheel for it"
        sys.exit(f"Error: this needs the package {error.name}, {cause}")
