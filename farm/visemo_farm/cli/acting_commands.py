"""`visemo voice`, `visemo attitude` and `visemo save-emotion`."""

from pathlib import Path
from typing import Any

import click

import visemo
from visemo.acting.attitudes.repertoire import attitudes
from visemo.acting.poses import moment_of
from visemo.files import VIDEOS
from visemo.presets import own_folder

from ..rendering.progress import with_bar
from .options import (
    PATH,
    READING,
    direction_options,
    output_option,
    rest_option,
    stutter_option,
    units_option,
)


@click.command()
@click.argument("speech", type=PATH)
@direction_options
@stutter_option
@output_option("A .wav. Its TextGrid is written beside it.")
def voice(speech: Path, output: Path, emotion: Any, emphasize: Any, **options: Any) -> None:
    """Make the neutral recording of SPEECH expressive."""
    choices = {name: options.pop(name) for name in READING}
    line = visemo.read_speech(speech, options.pop("audio"), **choices)
    mix = "+".join(emotion) or None
    made = visemo.voice(line, output, mix, emphasize=dict(emphasize), **options)
    click.echo(f"Wrote {output} and {made.path}", err=True)


@click.group()
def attitude() -> None:
    """List the attitudes, or learn a new one."""


@attitude.command("list")
def list_attitudes() -> None:
    """Name those that --attitude takes."""
    click.echo("\n".join(attitudes()))


def _pairs(neutral: Path, acted: Path) -> list[tuple[Path, Path]]:
    if not neutral.is_dir():
        return [(neutral, acted)]
    takes = [path for path in sorted(neutral.iterdir()) if path.suffix.lower() in (".csv", *VIDEOS)]
    return [(path, acted / path.name) for path in takes if not path.name.startswith(".")]


@attitude.command()
@click.argument("name")
@click.argument("takes", type=PATH, nargs=-1, required=True, metavar="NEUTRAL ACTED...")
@click.option("--text", help="What every take says, in English, if it has no TextGrid or .txt.")
@click.option("-o", "--output", type=PATH, help="A .toml.  [default: among your presets]")
def train(name: str, takes: tuple[Path, ...], text: str | None, output: Path | None) -> None:
    """Learn NAME from pairs of videos, of ARKit CSVs with sound beside them, or of folders."""
    from visemo.acting.attitudes import training

    if len(takes) % 2:
        raise visemo.VisemoError(f"{takes[-1]}: has no acted take to go with it")
    pairs = [pair for each in zip(takes[::2], takes[1::2], strict=True) for pair in _pairs(*each)]
    output = output or own_folder() / "attitudes" / f"{name}.toml"
    if output.suffix.lower() != ".toml":
        raise visemo.VisemoError(f"{output}: an attitude must be a .toml")
    count = training.train(name, with_bar(pairs, len(pairs), "Watching", True), output, text)
    click.echo(f"Wrote {output}, from {count} of {len(pairs)} pairs", err=True)


@click.command("save-emotion")
@click.argument("name")
@click.argument("take", type=PATH)
@click.option("--at", "seconds", type=float, required=True, help="The moment, in seconds.")
@rest_option
@units_option
@click.option("-o", "--output", type=PATH, help="A .toml.  [default: among your presets]")
def save_emotion(name: str, take: Path, seconds: float, output: Path | None, **how: Any) -> None:
    """Save a moment of a captured TAKE as the emotion NAME."""
    performance = moment_of(visemo.read_capture(take, **how), seconds)
    click.echo(f"Wrote {visemo.save_emotion(performance, 0, name, output)}", err=True)
