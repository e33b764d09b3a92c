"""Reads a scene: a script with its recordings and voices, or the timings of several speakers."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import VisemoError, blaming, listed, warn
from ..file_kinds import Kind, identify
from ..files import find_beside
from ..speech.documents import FOUNTAIN, script_in
from ..speech.hearing.pronunciation import (
    ENGLISH,
    find_language,
    language_of_writing,
    read_script,
    windows_encoding,
)
from ..speech.hearing.screenplay import Screenplay, Written, parse_screenplay
from ..speech.hearing.script import without_names, words_of
from ..speech.line import Speech
from ..speech.origin import digest_of, script_beside
from ..speech.reader import is_recording, read_speech
from ..speech.spelling import with_spelling
from ..speech.tiers import speaker_of
from ..speech.timings import read_timings
from ..speech.turn_tier import names_in_turns, speakers_of_words
from .cache import forget_the_unused, key_of
from .casting import remembered
from .mixes import cut_up, turns_of
from .parts import Part
from .recordings import Listener, from_mix, from_takes
from .voices import voiced

MAX_SPEECHES, MAX_SPEAKERS, MAX_LETTERS = 2000, 16, 1_000_000
NO_DIALOGUE = "names no speaker; write NAME: words, or as in Fountain, NAME on the line above"
TAKES = "takes"  # a folder's name


class Order(NamedTuple):
    """A scene to read. It passes between processes as JSON."""

    path: str
    mix: str = ""
    takes: str = ""
    voices: Mapping[str, str] = {}
    language: str = ""
    fps: float = 30
    force: bool = False
    listen: bool = True
    speeches: Sequence[Sequence[Any]] = ()  # each as `Written`, in the place of the file's

    @property
    def screenplay(self) -> Screenplay:
        """It has no speeches if the file is one of timings."""
        if self.speeches or not is_script(Path(self.path)):
            return Screenplay([Written(*each) for each in self.speeches])
        return read_screenplay(Path(self.path), self.language)

    @property
    def speakers(self) -> list[str]:
        if self.speeches:
            return self.screenplay.speakers
        return speakers_in(Path(self.path), Path(self.mix) if self.mix else None)


def is_script(path: Path) -> bool:
    return identify(path).kind is Kind.SCRIPT


def order_for(path: Path, mix: Path | None = None, takes: Path | None = None) -> Order:
    """Name what goes with a file. A recording stands for the timings or the script beside it."""
    if not path.is_file():
        raise VisemoError(f"{path}: No such file")
    path, mix, takes = path.absolute(), mix and mix.absolute(), takes and takes.absolute()
    if is_recording(path):
        mix, path = mix or path, find_beside(path, (".textgrid",)) or script_beside(path) or path
    if not is_script(path):
        return Order(str(path), str(mix or ""))
    kept = remembered(path)
    folders = (each for each in (path.with_suffix(""), path.with_name(TAKES)) if each.is_dir())
    own_mix, own_takes = (
        mix or kept.mix or find_beside(path),
        takes or kept.takes or next(folders, ""),
    )
    return Order(str(path), str(own_mix or ""), str(own_takes), language=kept.language)


def read_screenplay(path: Path, language: str = "") -> Screenplay:
    text = script_in(path, windows_encoding(language or ENGLISH))
    if len(text) > MAX_LETTERS:
        raise VisemoError(f"{path}: is over the limit of {MAX_LETTERS:,} letters; split it up")
    found = parse_screenplay(text)
    for what, count, most in (
        ("speeches", len(found.speeches), MAX_SPEECHES),
        ("speakers", len(found.speakers), MAX_SPEAKERS),
    ):
        if count > most:
            raise VisemoError(f"{path}: has {count} {what}, over the limit of {most}; split it up")
    return found


def speakers_in(path: Path, audio: Path | None = None) -> list[str]:
    """The names in a script or in timings, in the order in which they first speak."""
    with warnings.catch_warnings(action="ignore"):  # reading it gives them
        if is_script(path):
            return read_screenplay(path).speakers
        if identify(path).kind is not Kind.TIMINGS:
            return []
        grid = read_timings(path, audio)
    firsts: dict[str, float] = {}
    for tier in grid.tiers:
        # In ELAN a speaker's tier may be called "words@Ana".
        name = speaker_of(tier) or tier.name.partition("@")[2]
        starts = [row.start for row in tier.intervals if row.label]
        firsts[name] = min([firsts.get(name, grid.end), *starts[:1]])
    return names_in_turns(grid) or sorted(filter(None, firsts), key=firsts.__getitem__)


def is_scene(order: Order) -> bool:
    """Whether a file is for several characters, or is a screenplay."""
    with suppress(VisemoError):  # whatever reads it as one line will say what is wrong
        return Path(order.path).suffix.lower() in FOUNTAIN or len(order.speakers) > 1
    return False


def _spelt(speech: Speech, path: Path, audio: Path | None) -> Speech:
    """A line of timings, as its subtitles or the script beside its sound spell it."""
    with warnings.catch_warnings(action="ignore"), suppress(VisemoError):
        script = script_beside(speech.audio or path)
        if not is_recording(path) and (grid := read_timings(path, audio)).has_only_words:
            whose = speakers_of_words(grid)
            own = (r for r in grid.tiers[0].intervals if speech.speaker in ("", whose.get(r)))
            return with_spelling(speech, " ".join(row.label for row in own))
        if script and not speech.speaker:
            return with_spelling(speech, without_names(read_script(script, ENGLISH)))
        if script:
            speeches = read_screenplay(script).speeches
            said = (e.text for e in speeches if e.speaker.casefold() == speech.speaker.casefold())
            return with_spelling(speech, " ".join(said))
    return speech


def parts_of_lines(lines: list[Speech], fps: float, source: str = "") -> list[Part]:
    """The speeches of a recording, from each speaker's line."""
    parts = []
    for name, speech, offset, is_shared in cut_up(turns, fps) if (turns := turns_of(lines)) else ():
        text = " ".join(row.label for row in speech.written or speech.words)
        written = Written(name, text, is_dual=is_shared)
        parts.append(Part(written, speech, key_of(source, offset, text), offset=offset))
    return parts


def _read_timed(order: Order) -> list[Part]:
    path, audio, lines = Path(order.path), Path(order.mix) if order.mix else None, []
    for name in speakers_in(path, audio) or [""]:
        speech = read_speech(
            path,
            audio,
            speaker=name or None,
            language=order.language or None,
            force=order.force,
            listen=order.listen,
        )
        lines.append(_spelt(replace(speech, speaker=name), path, audio))
    return parts_of_lines(lines, order.fps, digest_of(path) + digest_of(lines[0].audio))


def _read_script(order: Order, progress: Callable[[str, float], None]) -> list[Part]:
    path, parts = Path(order.path), dict[int, Part]()
    speeches, named, strays = order.screenplay
    if strays:
        warn(f"{path}: nobody is named as saying {listed([repr(each[:40]) for each in strays])}")
    with blaming(path):
        named = (order.language or named) and find_language(order.language or named)
    listener = Listener(named, order.force, order.listen)
    if order.mix and speeches:
        progress("Aligning", 0)
        parts |= from_mix(Path(order.mix), speeches, listener, order.fps)
    if order.takes:
        parts |= from_takes(Path(order.takes), speeches, listener)
    missing = [at for at in range(len(speeches)) if at not in parts]
    if parts and (numbers := [str(at + 1) for at in missing if words_of(speeches[at].text)]):
        warn(f"{path}: no recording says speech {listed(numbers, 12)}, so a voice stands in")
    heard = next((part.language for part in parts.values()), ENGLISH)
    language = listener.language or language_of_writing(" ".join(e.text for e in speeches), heard)
    for done, at in enumerate(missing):
        written, voice = speeches[at], order.voices.get(speeches[at].speaker, "woman")
        if order.mix and not words_of(written.text):  # the mix has its own pause there
            continue
        progress("Voicing", done / len(missing))
        with blaming(f"{path}: speech {at + 1}"):
            made = voiced(written.text, voice, language)
        parts[at] = Part(written, made.speech, made.key, voice, language=made.language)
    forget_the_unused()
    ordered = (parts[at] for at in sorted(parts))
    return [e._replace(speech=with_spelling(e.speech, e.written.text)) for e in ordered]


def read_dialogue(
    order: Order, progress: Callable[[str, float], None] = lambda *_: None
) -> list[Part]:
    """Every speech, in order. `progress` is told a step's name and the share that is done."""
    if order.speeches or is_script(Path(order.path)):
        parts, cause = _read_script(order, progress), NO_DIALOGUE
    else:
        parts, cause = _read_timed(order), "nothing is said in it"
    if not parts:
        raise VisemoError(f"{order.path}: {cause}")
    return parts
