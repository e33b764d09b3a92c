"""Works out which files a scene's speeches are to be read from, and which speeches they replace."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from bpy.types import Scene

from visemo import VisemoError
from visemo.dialogue.reading import Order, is_script, order_for
from visemo.dialogue.revising import Said, has_same_turns, is_revision, said_by
from visemo.errors import warn
from visemo.speech.hearing.pronunciation import find_language
from visemo.speech.hearing.screenplay import Written
from visemo.speech.reader import is_recording

from ..settings import Line
from ..timeline.lines import path_in
from ..timeline.speeches import record_of, speeches_in, speeches_of


class Source(NamedTuple):
    order: Order
    olds: Sequence[Line] = ()  # in their script's order
    may_be_dub: bool = False  # the scene has speeches, and these are in other words


def _said(speeches: Sequence[Written]) -> list[Said]:
    return [said_by(each.speaker.casefold(), each) for each in speeches]


def _written(lines: Sequence[Line]) -> list[Written]:
    return [record_of(line).written for line in lines]


def _files_of(line: Line) -> list[Path | None]:
    own = record_of(line)
    return [path_in(line, each) if each else None for each in (own.script, own.mix, own.takes)]


def _language(olds: Sequence[Line]) -> str:
    return next((line.language for line in olds if line.language), "")


def _with_the_past(order: Order, olds: Sequence[Line]) -> Order:
    """A revision goes on with the recordings and the language that the scene has."""
    _, mix, takes = _files_of(olds[0])
    if takes and not (order.takes or takes.is_dir()):
        warn(f"{takes}: is gone, so its takes are not used")
    return order._replace(
        mix=order.mix or str(mix or ""),
        takes=order.takes or (str(takes) if takes and takes.is_dir() else ""),
        language=order.language or order.screenplay.language or _language(olds),
    )


def read_again(
    scene: Scene, line: Line, mix: Path | None, takes: Path | None, language: str
) -> Source:
    """Without their script, speeches are taken as they remember it."""
    olds, (script, old_mix, _) = speeches_of(scene, record_of(line).script), _files_of(line)
    if not script:
        raise VisemoError(f"{line.name}: came from no file; drop its script")
    is_there = script.is_file() and not is_recording(script)
    if is_there and (is_script(script) or not mix):
        return read_from(scene, script, mix, takes, language, is_dub=True)
    name = mix or old_mix if is_there or is_recording(script) else script
    order = Order(str(name), str(mix or ""), str(takes or ""), language=language)
    return Source(_with_the_past(order._replace(speeches=_written(olds)), olds), olds)


def read_from(
    scene: Scene, path: Path, mix: Path | None, takes: Path | None, language: str, is_dub: bool
) -> Source:
    """A script replaces the speeches that it revises or translates, and else is added."""
    order = order_for(path, mix, takes)
    order = order._replace(language=(language := language or order.language))
    found = sorted(speeches_in(scene), key=lambda e: (record_of(e).script, record_of(e).number))
    versions = [list(own) for _, own in groupby(found, lambda each: record_of(each).script)]
    versions.sort(key=lambda own: _files_of(own[0])[0] != Path(order.path))
    speeches, named, _ = order.screenplay
    now = _said(speeches)
    for olds in versions:
        script, old_mix, _ = _files_of(olds[0])
        was = _said(_written(olds))
        is_own = script == Path(order.path)
        if is_revision(was, now, is_same_file=is_own) or (is_own and not speeches):
            is_chosen = is_own and old_mix and old_mix.is_file() and not mix
            return Source(
                _with_the_past(order._replace(mix="") if is_chosen else order, olds), olds
            )
    for olds in versions:
        languages = {find_language(e) for e in (language or named, _language(olds)) if e}
        is_translated = (is_dub or len(languages) > 1) and has_same_turns(
            _said(_written(olds)), now
        )
        if is_translated or _files_of(olds[0])[0] == Path(order.path):
            return Source(order, olds, may_be_dub=True)
    return Source(order, versions[0] if is_dub and versions else (), bool(versions and speeches))
