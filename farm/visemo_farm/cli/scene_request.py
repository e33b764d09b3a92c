"""Reads and casts the scene that the commands' options ask for."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
from click.core import ParameterSource

from visemo import VisemoError
from visemo.acting.styles import find_style
from visemo.acting.timeline import PROSODY_DIALS, style_from
from visemo.dialogue import casting
from visemo.dialogue.captions import captions_of_parts, write_captions
from visemo.dialogue.reading import is_scene, is_script, order_for, read_dialogue
from visemo.errors import unknown_name
from visemo.faces.face import DEFAULT_SIZE
from visemo.files import refuse_to_overwrite
from visemo.performance.curves import exact_rate
from visemo.speech.turn_tier import spelt_as_in

from ..rendering.outputs import checked_face
from ..rendering.scenes import SceneRequest

# The options that only one face can take, with what does that in a scene.
ONE_FACE = {
    "face": "give each name its own with --cast",
    **dict.fromkeys(("emotion", "attitude", "emphasize"), "write it in the script, in brackets"),
    **dict.fromkeys(("speaker", "tier", "alphabet", "pad", "pep", "fap"), ""),
    **dict.fromkeys(("capture", "rest", "units", "stutter"), ""),
    "voice": "--voices chooses the voices",
}
SCRIPT_SIZE = 960, 540
FOR_SCENES = ("cast", "voices", "takes")
DIALS = ("strength", "crispness", "liveliness", "amount", "snap")


def _given(options: Mapping[str, Any], names: Sequence[str]) -> list[str]:
    """A shot list's row gives options that the command line did not."""
    source = click.get_current_context().get_parameter_source
    is_given = {name: options.get(name) not in (None, (), False, "head") for name in names}
    return [
        e
        for e in names
        if is_given[e] or (e == "face" and source(e) is ParameterSource.COMMANDLINE)
    ]


def wants_scene(path: Path, options: Mapping[str, Any], is_asked: bool = False) -> bool:
    """A recording of several people is a scene, unless an option asks for one face."""
    asked, unfit = _given(options, FOR_SCENES), _given(options, list(ONE_FACE))
    if not (asked or is_asked or path.is_file()):
        return False
    if asked or is_asked or is_script(path):
        for name in unfit[:1]:
            remedy = f"; {ONE_FACE[name]}" * bool(ONE_FACE[name])
            raise VisemoError(f"{path}: is a scene, and --{name} is for one face{remedy}")
        return True
    return not unfit and is_scene(order_for(path, options["audio"]))


def _by_name(pairs: Sequence[tuple[str, str]], names: list[str]) -> dict[str, str]:
    chosen = {spelt_as_in(names, name): value for name, value in pairs}
    for name in chosen.keys() - {*names, casting.EVERYONE}:
        raise unknown_name("speaker", name, names or ["none, as it names no speakers"])
    return chosen


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    dials = dict(options["prosody"])
    for name in dials.keys() - PROSODY_DIALS:
        raise unknown_name("part of prosody", name, PROSODY_DIALS)
    dials |= {name: options[name] for name in DIALS}
    style_from(dials, np.zeros(1))  # which refuses what is out of range
    find_style(options["style"])
    own = {"acting_style": options["style"], "seed": options["seed"] % (1 << 31)}
    twos = {"hold": "2"} if options["twos"] else {}
    return own | twos | {f"style.{name}": level for name, level in dials.items()}


def _show_progress(step: str, share: float) -> None:
    if sys.stderr.isatty():
        click.echo(f"{step}: {share:.0%}\r", err=True, nl=False)


def read_scene(path: Path, options: Mapping[str, Any]) -> SceneRequest:
    """The choices are remembered beside the script, once it has worked."""
    order, settings = order_for(path, options["audio"], options["takes"]), _settings(options)
    script = Path(order.path)
    names, kept = order.speakers, casting.remembered(script)
    new_faces, new_voices = (_by_name(options[each], names) for each in ("cast", "voices"))
    # A choice for everyone outdates those for some.
    voices = {**({} if casting.EVERYONE in new_voices else kept.voices), **new_voices}
    faces = {**kept.faces, **new_faces}
    chosen = kept._replace(faces=faces, voices=voices)
    if is_script(path):  # as all of these decide when each speech is said
        chosen = chosen._replace(
            mix=order.mix if options["audio"] else kept.mix,
            takes=order.takes if options["takes"] else kept.takes,
            language=options["language"] or kept.language,
        )
    faces = casting.with_heads(names or [""], casting.of_names(faces, names))
    for face in faces.values():
        checked_face(face, "draft")
    sexes = {name: casting.sex_of(name, casting.seed_of(faces[name])) for name in names}
    order = order._replace(
        voices=casting.with_voices(sexes, casting.of_names(voices, names)),
        language=options["language"] or order.language,
        fps=float(exact_rate(options["fps"])),
        force=options["force"],
        listen=options["listen"],
    )
    parts = read_dialogue(order, _show_progress)
    voiced = {part.written.speaker for part in parts if part.voice}
    for name in names:
        click.echo(
            f"{name}: {faces[name]}" + f", {order.voices[name]}" * (name in voiced), err=True
        )
    if chosen != kept:
        casting.remember(script, chosen)
    size = options.get("size") or (SCRIPT_SIZE if is_script(path) else DEFAULT_SIZE)
    return SceneRequest(order, parts, faces, settings, size)


def export_captions(path: Path, output: Path, options: Mapping[str, Any]) -> None:
    wants_scene(path, options, is_asked=True)
    refuse_to_overwrite(output, path)
    order, parts, *_ = read_scene(path, options)
    if not (captions := captions_of_parts(parts, order.fps)):
        raise VisemoError(f"{path}: has no words for captions")
    write_captions(captions, output)
