"""`visemo transcribe`."""

from pathlib import Path

import click

from visemo.files import refuse_to_overwrite, staged
from visemo.speech.hearing.transcriber import DEFAULT_MODEL, write_down

from .addon_commands import print_answer
from .options import PATH


def _show_progress(step: str, share: float) -> None:
    click.echo(f"{step}: {share:.0%}", err=True)


@click.command()
@click.argument("audio", type=PATH)
@click.option(
    "--model",
    metavar="NAME|FOLDER",
    default=DEFAULT_MODEL,
    envvar="VISEMO_WHISPER",
    show_envvar=True,
    help="Such as base or turbo, which is downloaded once; or a folder in CTranslate2's format.",
)
@click.option("--language", metavar="CODE", help="Such as pt-br, es or zh.  [default: detect it]")
@click.option("-o", "--output", type=PATH, help="A .txt.  [default: print the words]")
@click.option("--answer", is_flag=True, hidden=True)
def transcribe(
    audio: Path, model: str, language: str | None, output: Path | None, answer: bool
) -> None:
    """Write down the words of a recording, for you to correct and then align."""
    if output:
        refuse_to_overwrite(output, audio)
    transcript = write_down(audio, model, language, _show_progress)
    if not language:
        click.echo(f"Detected the language {transcript.language}", err=True)
    if output:
        with staged(output) as draft:
            draft.write_text(f"{transcript.words}\n", encoding="utf-8")
        click.echo(f"Wrote {output}", err=True)
    if answer:
        print_answer(transcript._asdict())
    elif not output:
        click.echo(transcript.words)
