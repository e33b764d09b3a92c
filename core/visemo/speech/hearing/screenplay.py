"""The speeches of a screenplay: Fountain, or plain `NAME: words`."""

import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ..directions import with_stars_as_brackets
from .script import could_be_name, words_of

ACTION, NEW_SCENE = 2 / 3, 2.0  # seconds of pause before the speech that follows either
_HEADING = re.compile(r"^[ \t]*(?:INT|EXT|EST|INT\.?/EXT|I/E)[. ]", re.MULTILINE)
_PLAIN_HEADING = re.compile(r"(?:ACT|SCENE) (?:\d+|[IVX]+|ONE|TWO|THREE)\b|(?:Act|Scene) \d+$")
# Fountain takes any capitals above another line for a name.
_NO_NAME = re.compile(r"(?:FADE|INSERT|MONTAGE|THE END)\b.*|(?:SUPER|TITLE|SFX|.*\bTO):|.*[!?]")
_EXTENSION = re.compile(r"\(([^()]{0,200})\)")
_UNSEEN = re.compile(
    r"V\.? ?O\.?|O\.? ?[SC]\.?|OFF|(?:VOICE[ -]OVER|OFF[ -](?:SCREEN|STAGE))", re.I
)
_GOES_ON = re.compile(r"\(\s*(?:CONT['’]?D\.?|CONT\.?|CONTINUED|MORE)\s*\)", re.I)
_NAMED = re.compile(r"([^\W\d][^:：(\[]{0,30}?(?: ?\([^()]{0,200}\)){0,3}) *(?::(?!\d)|：)(.*)")
_NEXT_NAME = re.compile(r"(?<=[.!?…]) +(?=[A-Z]{2,20}:)")
_TITLE_KEY = re.compile(r"title|credit|authors?|source|draft date|date|contact|language", re.I)
_NOTE_KEY = re.compile(r"notes?|setting|scene|place|time|cast|characters|sfx|music|sound", re.I)
_LANGUAGE = re.compile(r"^[ \t]*language:[ \t]*(\S.*)", re.I | re.MULTILINE)
_PARENTHETICAL = re.compile(r"(?<=[(\[])[^()\[\]]{0,200}(?=[)\]])")
_TO = re.compile(r"[,; ]*\bto ([^,;]{1,40})(?:$|[,;] *)", re.I)
_AND = re.compile(r" (?:AND|and|&) | ?/ ?")
_CUE = re.compile(r"[^a-z]*(?:[^\W_]|\b(?:[A-Z]|[JS]R)\.)[ ^]*")


class Written(NamedTuple):
    """One speech, as its script has it."""

    speaker: str
    text: str  # with its directions in brackets
    pause: float = 0  # seconds before it, for the action that is not shown
    is_dual: bool = False  # it is said together with the one before
    is_unseen: bool = False
    addressee: str = ""
    emphasis: str = ""  # the words in italics, in bold or underlined


class Screenplay(NamedTuple):
    speeches: list[Written]
    language: str = ""  # if it names one
    strays: tuple[str, ...] = ()  # lines of a plain script that nobody says

    @property
    def speakers(self) -> list[str]:
        return list(dict.fromkeys(each.speaker for each in self.speeches))

    @property
    def dialogue(self) -> str:
        """All that is said, as a plain script."""
        return "\n".join(f"{each.speaker.upper()}: {unnamed(each.text)}" for each in self.speeches)


def voices_only(speeches: Sequence[Written]) -> set[str]:
    """The speakers who are never seen, if anybody is."""
    seen = {each.speaker for each in speeches if not each.is_unseen}
    return {each.speaker for each in speeches if seen and each.speaker not in seen}


def unnamed(text: str) -> str:
    """A speech's text, in which no word before a colon can pass for a name."""
    return re.sub(r"[:：](?!\d)", ",", text)


def _written(cue: str, text: str, **more: Any) -> Written:
    cue, text = (_GOES_ON.sub("", each) for each in (cue, text))
    notes = [each.strip() for each in _EXTENSION.findall(cue)]
    manner = [f"({note.lower()})" for note in notes if not _UNSEEN.fullmatch(note)]
    name = " ".join(_EXTENSION.sub("", cue).strip(" :^").split())
    text = " ".join([*manner, *text.split()])
    return Written(name, text, is_unseen=len(manner) < len(notes), **more)


def _of_dialog(dialog: Any, **more: Any) -> Written:
    segments = [each for is_aside, line in dialog.blocks if not is_aside for each in line.segments]
    said = [word for each in segments for word in words_of(each.text)]
    styled = [word for each in segments if each.styles for word in words_of(each.text)]
    # A line stresses a word wherever it is said. A whole speech in italics is a quotation.
    stressed = [word for word in styled if said.count(word) == 1 and 2 * len(styled) <= len(said)]
    text = " ".join(str(line).removeprefix("~") for _, line in dialog.blocks)
    return _written(str(dialog.character), text, emphasis=", ".join(stressed), **more)


def _spaced(lines: list[str], has_action: bool) -> Iterator[str]:
    """Put a blank line before each name, and after a speech that action may follow."""
    is_cue = is_said = False  # whether the line before was a name, or the words of a speech
    for before, line in pairwise(["", *lines]):
        is_cue = _is_cue(line) and not is_cue
        is_over = has_action and is_said and before.endswith((".", "!", "?")) and line[:1] != "("
        yield from [""] * bool(is_cue or is_over or _HEADING.match(line) or _HEADING.match(before))
        yield line
        is_said = not (is_cue or line.startswith("("))


def _is_cue(line: str) -> bool:
    name = _EXTENSION.sub("", line)
    return name.isupper() and bool(_CUE.fullmatch(name)) and not _HEADING.match(name)


def _fountain(text: str) -> Iterator[Written]:
    from screenplain import types
    from screenplain.parsers import fountain

    # Two spaces alone keep a speech going, unless an editor has left them on every line.
    lines = text.split("\n")
    is_padded = sum(line.endswith("  ") for line in lines) > len(lines) / 2
    lines = [line if line == "  " and not is_padded else line.strip() for line in lines]
    if "" not in lines[1:-1]:  # as a word processor spaces its paragraphs
        lines = list(_spaced(lines, has_action=has_headings(text)))
    pause = 0.0
    for each in fountain.parse(io.StringIO(with_stars_as_brackets("\n".join(lines)))):
        cue = str(getattr(each, "character", ""))
        if isinstance(each, types.Slug) or _HEADING.match(cue):
            pause = NEW_SCENE
        elif isinstance(each, types.Action) or _NO_NAME.fullmatch(cue):
            pause = max(pause, ACTION)
        elif isinstance(each, types.Dialog | types.DualDialog):
            yield _of_dialog(getattr(each, "left", each), pause=pause)
            yield from [_of_dialog(each.right, is_dual=True)] if not cue else []
            pause = 0


def _is_no_speaker(name: str, count: int, is_first: bool) -> bool:
    """A title page's key, a note or a transition also stands before a colon."""
    is_key = _NOTE_KEY.fullmatch(name) or (is_first and _TITLE_KEY.fullmatch(name))
    is_like_a_name = count > 1 or (name.isupper() and not _NOTE_KEY.fullmatch(name))
    return bool(_NO_NAME.fullmatch(f"{name}:") or (is_key and not is_like_a_name))


def _plain(text: str) -> Screenplay:
    lines = [line.strip() for line in _NEXT_NAME.sub("\n", text).split("\n")]
    matches = [_NAMED.fullmatch(line) for line in lines]
    names = [_EXTENSION.sub("", found[1]).strip() if found else "" for found in matches]
    counts = Counter(name.casefold() for name in names if name)
    # Words before a colon may be said, as in "Listen: go".
    is_all_named = counts.total() >= max(0.7 * sum(map(bool, lines)), 2)
    speeches, strays, pause, is_open = list[Written](), [], 0.0, False
    for line, found, name in zip(lines, matches, names, strict=True):
        stands_out = name.isupper() or counts[name.casefold()] > 1 or is_all_named
        is_name = could_be_name(name) or counts[name.casefold()] > 1
        if _HEADING.match(line) or _PLAIN_HEADING.match(line):
            pause, is_open = NEW_SCENE, False
        elif name and _is_no_speaker(name, counts[name.casefold()], is_first=not speeches):
            strays += [line] * bool(speeches and found and found[2].strip())
            is_open = False
        elif found and stands_out and is_name:
            speeches.append(_written(found[1], found[2], pause=pause))
            pause, is_open = 0, True
        elif line and is_open:
            speeches[-1] = speeches[-1]._replace(text=f"{speeches[-1].text} {line}".strip())
        elif line:
            strays += [line] * bool(speeches and words_of(line))
            pause = max(pause, ACTION)
        else:
            is_open = False
    return Screenplay(speeches, strays=tuple(strays))


def _addressed(speech: Written, names: dict[str, str]) -> Written:
    """(to Ben) is no direction for the face, but says whom it looks at."""
    addressees = []

    def without_it(found: re.Match[str]) -> str:
        parts = _TO.split(found[0], maxsplit=1)
        if parts[1:] and (name := names.get(parts[1].strip().casefold())):
            addressees.append(name)
            return ", ".join(filter(None, parts[::2]))
        return found[0]

    text = re.sub(r"\(\) ?|\[\] ?", "", _PARENTHETICAL.sub(without_it, speech.text)).strip()
    return speech._replace(text=text, addressee=next(iter(addressees), ""))


def _each_alone(speech: Written, known: Collection[str]) -> list[Written]:
    """ANA AND BEN are two who speak at once, if either also speaks alone."""
    names = _AND.split(speech.speaker)
    if not any(name.casefold() in known for name in names):
        return [speech]
    first, *others = (speech._replace(speaker=name) for name in names)
    return [first, *(each._replace(pause=0, is_dual=True) for each in others)]


def has_headings(text: str) -> bool:
    return bool(_HEADING.search(text))


def parse_screenplay(text: str) -> Screenplay:
    """Whatever a file's name says, the form in which more is said is taken."""
    plain, cued = _plain(text), list(_fountain(text))
    # Fountain takes SCENE 1 for a name, and the plain speeches below it for its words.
    labels = [f"{name}:" for name in plain.speakers] if plain.speeches[1:] else []
    sure = [each for each in cued if not any(label in each.text for label in labels)]
    found = plain if len(plain.speeches) > 2 * len(sure) else Screenplay(cued)
    known = {name.casefold() for name in found.speakers}
    said = [own for each in found.speeches for own in _each_alone(each, known)]
    names = {each.speaker.casefold(): each.speaker for each in reversed(said)}
    speeches = [
        _addressed(each._replace(speaker=names[each.speaker.casefold()]), names)
        for each in said
        if each.speaker and each.text
    ]
    language = _LANGUAGE.search(text.lstrip().partition("\n\n")[0])
    return Screenplay(speeches, language[1].strip() if language else "", found.strays)
