"""`visemo render`, `export`, `inspect`, `align`, `say` and `sheet`."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

import visemo
import visemo_farm
from visemo.exports import FORMATS
from visemo.faces.face import DEFAULT_SIZE
from visemo.files import refuse_to_overwrite, staged
from visemo.speech.hearing.pronunciation import language_name, read_script
from visemo.speech.hearing.script import phrases_of
from visemo.speech.origin import origin_of, write_origin
from visemo.speech.praatio_grids import write_textgrid
from visemo.speech.reader import words_or_file
from visemo.speech.scratch_voice import VOICES, is_scratch, speak

from ..rendering.contact_sheets import LAYOUTS
from ..rendering.outputs import kind_of_output
from .options import (
    PATH,
    device_option,
    force_option,
    language_option,
    look_options,
    output_option,
    performance_options,
    reading_options,
    scene_options,
    shot_options,
    with_wildcards,
)
from .request import LOOK, perform_with


@click.command()
@click.argument("speech", type=PATH, required=False)
@shot_options
@device_option
@click.option("--captions", is_flag=True, help="Show a scene's words at the foot of the picture.")
@output_option("An .mp4, .mov or .webm, a .blend, a sketch's .svg, or a folder for PNGs.")
def render(speech: Path | None, output: Path, captions: bool, **options: Any) -> None:
    """Render SPEECH (a script, a TextGrid, other timings or audio), a take, or both."""
    from ..rendering.scenes import render_scene
    from .scene_request import read_scene, wants_scene

    if speech and wants_scene(speech, options, is_asked=captions):
        look = {name: options[name] for name in ("quality", "transparent", "device")}
        kind_of_output(
            output, options["size"] or DEFAULT_SIZE, look["transparent"]
        )  # before voicing
        render_scene(read_scene(speech, options), output, captions=captions, **look)
        click.echo(f"Wrote {output}", err=True)
        return
    look = {name: options.pop(name) for name in (*LOOK, "device")}
    line, performance = perform_with(speech, **options)
    refuse_to_overwrite(output, options["capture"])
    if not line.audio:
        click.echo(f"{line.path}: no audio beside it, so the result is silent", err=True)
    visemo_farm.render(performance, output, audio=line.audio, progress=True, **look)
    click.echo(f"Wrote {output}", err=True)


@click.command()
@click.argument("speech", type=PATH, nargs=-1, callback=with_wildcards)
@performance_options
@scene_options
@click.option("--format", type=click.Choice(FORMATS), default="arkit")
@output_option("A file; with several inputs, a folder. An .srt or a .vtt gets captions.")
def export(speech: list[Path], output: Path, format: str, **options: Any) -> None:
    """Write the performance of each SPEECH for another tool, or its captions."""
    if output.suffix.lower() in (".srt", ".vtt") and len(speech) == 1:
        from .scene_request import export_captions

        export_captions(speech[0], output, options)
        return
    if not speech or (len(speech) == 1 and not output.is_dir()):
        line, performance = perform_with(speech[0] if speech else None, **options)
        refuse_to_overwrite(output, line.path, line.audio, options["capture"])
        visemo.export(performance, output, format)
        return
    suffix = FORMATS[format].suffix
    [(name, uses)] = Counter(path.stem.casefold() for path in speech).most_common(1)
    if uses > 1:
        raise visemo.VisemoError(f"{output / (name + suffix)}: {uses} inputs have this name")
    if options["audio"] and len(speech) > 1:
        raise visemo.VisemoError("--audio goes with one input; put each recording beside its own")
    with staged(output) as draft:
        for path in speech:
            visemo.export(perform_with(path, **options)[1], draft / (path.stem + suffix), format)


@click.command()
@click.argument("speech", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table.")
@reading_options
def inspect(speech: Path, as_json: bool, **choices: Any) -> None:
    """Show the phones found in SPEECH, and their visemes."""
    line = visemo.read_speech(speech, **choices)
    facts = {"tier": line.tier, "alphabet": line.alphabet, "unknown": list(line.unknown)}
    if as_json:
        click.echo(json.dumps(facts | {"phones": [phone._asdict() for phone in line.phones]}))
        return
    click.echo(f"Tier {line.tier!r}, in {line.alphabet}. Audio: {line.audio or 'none'}.")
    click.echo(f"{'start':>8} {'end':>8}  {'label':8}{'ipa':8}viseme")
    for start, end, label, ipa, viseme in line.phones:
        shown = "".join(filter(str.isprintable, label))
        click.echo(f"{start:8.3f} {end:8.3f}  {shown:7} {ipa:7} {viseme}")


@click.command()
@click.argument("audio", type=PATH)
@click.option("--text", metavar="WORDS|FILE", help="What is said.  [default: guess the phones]")
@language_option
@force_option
@output_option("A .TextGrid.")
def align(audio: Path, text: str | None, language: str | None, force: bool, output: Path) -> None:
    """Find when each phone of a recording is said."""
    visemo.align(audio, output, text and words_or_file(text), language=language, force=force)
    click.echo(f"Wrote {output}", err=True)


def _scratch_cast(words: str | Path, language: str) -> dict[str, str]:
    """A voice for each of several speakers."""
    from visemo.dialogue.casting import sex_of, with_voices

    text = read_script(words, language) if isinstance(words, Path) else words
    names = dict.fromkeys(phrase.speaker for phrase in phrases_of(text))
    return with_voices({name: sex_of(name) for name in names}, {}) if len(names) > 1 else {}


@click.command()
@click.argument("text", metavar="WORDS|FILE")
@click.option("--language", help="That of the words, such as pt-br, es or ja.  [default: en]")
@click.option("--voice", type=click.Choice(VOICES), default="woman")
@output_option("A .wav. Its TextGrid is written beside it.")
def say(text: str, language: str | None, voice: str, output: Path) -> None:
    """Speak a line in a scratch voice, with exact timings."""
    words, grid = words_or_file(text), output.with_suffix(".TextGrid")
    if output.suffix.lower() != ".wav":
        raise visemo.VisemoError(f"{output}: must be a .wav")
    # The real take may have arrived under the scratch voice's name.
    for path in (output, grid):
        if path.exists() and not is_scratch(output):
            cause = "exists, and is not of a scratch voice; choose another name"
            raise visemo.VisemoError(f"{path}: {cause}")
    is_chosen = (
        click.get_current_context().get_parameter_source("voice") is not ParameterSource.DEFAULT
    )
    cast = {} if is_chosen else _scratch_cast(words, language or "en")
    with staged(grid) as grid_draft, staged(output) as draft:
        write_textgrid(speak(words, language or "en", voice, draft, cast), grid_draft)
        write_origin(origin_of(grid, output, words, language or "en", draft=draft), grid_draft)
    click.echo(f"Wrote {output} and {grid.name}, in {language_name(language or 'en')}", err=True)


@click.command()
@click.argument("kind", type=click.Choice(LAYOUTS))
@look_options
@click.option("--labels/--no-labels", default=True, help="Name each picture.")
@output_option("A .png.")
def sheet(kind: str, output: Path, **options: Any) -> None:
    """Draw every emotion, or every viseme, on one picture."""
    visemo_farm.sheet(kind, output, progress=True, **options)
    click.echo(f"Wrote {output}", err=True)
