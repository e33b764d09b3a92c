"""The options that several commands share, and their parsers."""

import glob
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from visemo.acting.keyed_curves import with_level
from visemo.acting.timeline import NATURAL, STYLE_DIALS

from ..rendering.outputs import DEVICES, QUALITIES

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)


def with_wildcards(_: click.Context, __: click.Parameter, paths: Sequence[Path]) -> list[Path]:
    """Expand * and ?, which Windows's shells leave to the program. Brackets are part of a name."""
    expanded = []
    for path in paths:
        pattern = str(path).replace("[", "[[]")
        matches = [] if os.path.lexists(path) else sorted(glob.glob(pattern))  # noqa: PTH207
        expanded += [Path(each) for each in matches] or [path]
    return expanded


def _parsed(parse: Callable[[str], Any], form: str) -> dict[str, Any]:
    """The settings of an option whose text has the given form."""

    def convert(text: str) -> Any:
        try:
            return parse(text)
        except (ValueError, ZeroDivisionError):
            raise click.BadParameter(f"{text!r} is not of the form {form}") from None

    return {"type": convert, "metavar": form}


def _size(text: str) -> tuple[int, int]:
    width, height = map(int, re.split("[xX×]", text))
    return width, height


def _pad(text: str) -> tuple[float, float, float]:
    pleasure, arousal, dominance = map(float, text.split(","))
    return pleasure, arousal, dominance


def _rate(text: str) -> float:
    numerator, _, denominator = text.partition("/")
    return float(numerator) / float(denominator or 1)


def _setting(key: Callable[[str], Any], number: type = float) -> Callable[[str], tuple[Any, float]]:
    def parse(text: str) -> tuple[Any, float]:
        name, value = re.split("[=:]", text)
        return key(name), number(value)

    return parse


def _casting(text: str) -> tuple[str, str]:
    name, face = map(str.strip, text.split("=", 1))
    if not (name and face):
        raise ValueError
    return name, face


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def output_option(help: str) -> Callable[[Command], Command]:
    return click.option("-o", "--output", type=PATH, required=True, help=help)


language_option = click.option(
    "--language", help="That of the words, such as pt-br, es or ja.  [default: guessed]"
)
force_option = click.option(
    "--force", is_flag=True, help="Align words that do not fit, or a sound that seems no voice."
)


reading_options = together(
    click.option("--tier", help="The phone tier's name or number.  [default: guessed]"),
    click.option("--speaker", help="[default: who says most]"),
    click.option("--alphabet", help="Such as ipa, arpabet or x-sampa.  [default: guessed]"),
    language_option,
    force_option,
    click.option(
        "--listen/--no-listen", default=True, help="Let the lips follow the recording itself, too."
    ),
)
READING = ("tier", "speaker", "alphabet", "language", "force", "listen")  # those options


direction_options = together(
    reading_options,
    click.option("--audio", type=PATH, help="The recording.  [default: the one beside SPEECH]"),
    click.option(
        "--emotion",
        multiple=True,
        metavar="NAME[:INTENSITY]",
        help="Repeat to mix, or name an EmotionML file.  [default: the emotion tier]",
    ),
    click.option("--attitude", metavar="NAME[:STRENGTH]", help="Such as ironic or tender."),
    click.option(
        "--emphasize",
        multiple=True,
        **_parsed(with_level, "WORD[:LEVEL]"),
        help="Repeat for more words.",
    ),
    click.option("--seed", default=0, help="For blinks, gaze, head motion and stuttering."),
)


rest_option = click.option(
    "--rest",
    type=float,
    metavar="SECONDS",
    help="When a take's face is at rest.  [default: guessed]",
)
units_option = click.option(
    "--units",
    metavar="WORDS",
    help="The units of a take's table, such as ms,degrees or 30fps.  [default: from the table]",
)


def _dial_option(name: str, help: str) -> Callable[[Command], Command]:
    dial = STYLE_DIALS[name]
    help += f", from {dial.low} to {dial.high}."
    return click.option(f"--{name}", type=float, default=dial.usual, metavar="LEVEL", help=help)


performance_options = together(
    direction_options,
    click.option("--capture", type=PATH, help="A take: .c3d, .trc, .csv, .fap or a video."),
    rest_option,
    units_option,
    click.option(
        "--prosody",
        multiple=True,
        **_parsed(_setting(str), "PART=STRENGTH"),
        help="Of peaks, nods, brows or glances, from 0 to 2.",
    ),
    _dial_option("strength", "How wide the mouth moves"),
    _dial_option("crispness", "How fully each sound is shaped"),
    _dial_option("liveliness", "How much an emotion moves; 0 holds a steady pose"),
    _dial_option("amount", "Times every emotion"),
    _dial_option("snap", "How quickly each change comes"),
    click.option("--style", default=NATURAL, metavar="NAME", help="Or shy, overt or cartoon."),
    click.option("--twos", is_flag=True, help="Hold each pose for two frames."),
    click.option("--pad", **_parsed(_pad, "P,A,D"), help="Add pleasure, arousal, dominance."),
    click.option(
        "--pep",
        multiple=True,
        **_parsed(_setting(str), "NAME=VALUE"),
        help="Add a partial expression, such as brow_raise_left=0.5.",
    ),
    click.option(
        "--fap",
        multiple=True,
        **_parsed(_setting(int), "NUMBER=VALUE"),
        help="Add to an MPEG-4 parameter.",
    ),
    click.option("--fps", default="30", **_parsed(_rate, "N"), help="Such as 24 or 29.97."),
)


look_options = together(
    click.option(
        "--face",
        default="head",
        metavar="FACE",
        help="head[:SEED], sketch[:SEED], a .face, .blend, .glb, .vrm, .fbx or mouths folder.",
    ),
    click.option(
        "--quality", type=click.Choice(QUALITIES), default="draft", help="Workbench or Cycles."
    ),
)


transparent_option = click.option(
    "--transparent", is_flag=True, help="No backdrop, for a .mov, a .webm or PNGs."
)
device_option = click.option(
    "--device",
    type=click.Choice(DEVICES, False),
    default="auto",
    help="For Cycles. auto takes a GPU if there is one.",
)
stutter_option = click.option("--stutter", default=0.0, metavar="LEVEL", help="From 0 to 1.")
voice_option = click.option("--voice", is_flag=True, help="Change the recording to match, too.")
size_option = click.option(
    "--size",
    **_parsed(_size, "WxH"),
    help="In pixels.  [default: 512x512, a 2D face's own, or 960x540 for a script]",
)
scene_options = together(
    click.option(
        "--cast", multiple=True, **_parsed(_casting, "NAME=FACE"), help="Who plays a speaker."
    ),
    click.option(
        "--voices",
        multiple=True,
        type=lambda text: text.rpartition("=")[::2],
        metavar="[NAME=]VOICE",
        help="natural, scratch, man:2 and the like, or one of Piper's: its name or its .onnx.",
    ),
    click.option("--takes", type=PATH, help="A folder of a script's recordings."),
)
# All that `render` and `farm submit` share.
shot_options = together(
    *(performance_options, scene_options, voice_option, stutter_option),
    *(look_options, size_option, transparent_option),
)
components_option = click.option(
    "--components",
    multiple=True,
    **_parsed(_setting(str, int), "REGION=COUNT"),
    help="How many to keep for face, cheeks, lips or inside.  [default: what fits in 100 MB]",
)
