"""Who plays each name: the user's choices, which are kept beside the script, and our guesses."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, cycle, islice
from pathlib import Path
from typing import NamedTuple

from ..errors import DAMAGE, VisemoError, warn
from ..faces.built_in_head import BuiltInHead
from ..faces.kinds import face_named
from ..files import read_text, staged
from ..presets import Table, preset
from ..speech.scratch_voice import VARIANTS
from ..speech.turn_tier import spelt_as_in
from .voices import check_voice, model_of

VERSION = 1
NATURAL, SCRATCH = "natural", "scratch"
EVERYONE = ""  # in the place of a name
# What a rig's name may have beside its character's.
_FILLER = re.compile(r"rig|armature|char|character|chr|ch|head|root|skeleton|the|v\d*|\d+")


class Guesses(NamedTuple):
    sexes: dict[str, str]  # "woman" or "man", by a first name or a title
    endings: tuple[str, ...]  # of women's names
    natural: dict[str, list[str]]  # Piper's English voices, by sex


@preset("casting")
def _guesses(table: Table) -> Guesses:
    sexes = {name: sex for sex in ("woman", "man") for name in table["names"][sex].split()}
    natural = {sex: list(table["natural"][sex]) for sex in ("woman", "man")}
    return Guesses(sexes, tuple(table["women_end_in"].split()), natural)


class Casting(NamedTuple):
    """What the command was told of a script. These names are a file format."""

    faces: Mapping[str, str] = {}  # as `--face` names them
    voices: Mapping[str, str] = {}
    mix: str = ""
    takes: str = ""
    language: str = ""


def name_tokens(name: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", name))
    plain = "".join(each for each in parted if not unicodedata.combining(each))
    return re.findall(r"[^\W\d_]+|\d+", plain.casefold())


def sex_of(name: str, head: int | None = None) -> str:
    """That of a built-in head, by its seed; or else a guess from the name."""
    if head is not None:
        return "man" if head % 2 else "woman"
    guesses, tokens = _guesses(), name_tokens(name) or [""]
    known = (guesses.sexes[each] for each in tokens if each in guesses.sexes)
    return next(known, "woman" if tokens[0].endswith(guesses.endings) else "man")


def namesakes(names: Sequence[str], rigs: Sequence[str]) -> dict[str, str]:
    """The rig that is called after each name that has one, as Ana_rig and Ben.001 are."""

    def likeness(name: str, rig: str) -> float:
        own, its = set(name_tokens(name)), set(name_tokens(rig))
        cores = [{each for each in both if not _FILLER.fullmatch(each)} for both in (own, its)]
        is_alike = own == its or (all(cores) and (cores[0] <= its or cores[1] <= own))
        return is_alike * len(own & its) / len(own | its | {""})

    found: dict[str, str] = {}
    pairs = {(name, rig): likeness(name, rig) for name in names for rig in rigs}
    for name, rig in sorted(filter(pairs.get, pairs), key=lambda pair: -pairs[pair]):
        if name not in found and rig not in found.values():
            found[name] = rig
    return found


def of_names(chosen: Mapping[str, str], names: Sequence[str]) -> dict[str, str]:
    """The choices for a script's names, in whatever case they were remembered."""
    own = {spelt_as_in(names, name): value for name, value in chosen.items()}
    return {name: value for name, value in own.items() if name in (*names, EVERYONE)}


def seed_of(face: str) -> int | None:
    return BuiltInHead(face).seed if BuiltInHead.is_named(face) else None


def with_heads(
    names: Iterable[str], faces: Mapping[str, str], taken: Iterable[int] = ()
) -> dict[str, str]:
    """Each name's face. Anyone who has none gets a head of their own."""
    used, own = {*taken, *map(seed_of, faces.values())}, {}
    for name in names:
        free = (each for each in count() if each not in used and sex_of("", each) == sex_of(name))
        own[name] = faces.get(name) or f"head:{next(free)}"
        used.add(seed_of(own[name]))
    return own


def with_voices(sexes: Mapping[str, str], voices: Mapping[str, str]) -> dict[str, str]:
    """Each name's voice. Anyone who has none gets one that is not taken, while they last."""
    own, usual = dict[str, str](), voices.get(EVERYONE, SCRATCH)
    for name, sex in sexes.items():
        own[name] = voices.get(name) or usual
        if own[name] in (NATURAL, SCRATCH):
            scratch = [each for each in VARIANTS if each.startswith(sex)]
            choices = _guesses().natural[sex] if own[name] == NATURAL else scratch
            free = (each for each in choices if each not in {*own.values(), *voices.values()})
            own[name] = next(free, next(islice(cycle(choices), len(own), None)))
        check_voice(own[name])
    return own


def _file_of(script: Path) -> Path:
    return script.with_suffix(".cast.json")


def remembered(script: Path) -> Casting:
    """Its files are named from the script's folder."""
    if not (path := _file_of(script)).exists():
        return Casting()
    try:
        if (fields := json.loads(read_text(path)))["version"] > VERSION:
            raise VisemoError(f"{path}: was saved by a newer Visemo")
        faces, voices = (dict(fields.get(name, {})) for name in ("faces", "voices"))
        folder = script.parent
        mix, takes = (fields.get(name, "") for name in ("mix", "takes"))
        for gone in (folder / each for each in (mix, takes) if not (folder / each).exists()):
            warn(f"{gone}: is named in {path.name}, but is not there")
        return Casting(
            {n: str(folder / each) if face_named(each).file else each for n, each in faces.items()},
            {n: str(folder / each) if model_of(each) else each for n, each in voices.items()},
            mix and str(folder / mix) * (folder / mix).exists(),
            takes and str(folder / takes) * (folder / takes).exists(),
            str(fields.get("language", "")),
        )
    except DAMAGE:
        raise VisemoError(f"{path}: is damaged; mend or remove it") from None


def remember(script: Path, casting: Casting) -> None:
    def portable(name: str, is_file: object) -> str:
        path, folder = Path(name).absolute(), script.parent.absolute()
        own = path.relative_to(folder) if path.is_relative_to(folder) else path
        return own.as_posix() if is_file else name

    fields = {
        "version": VERSION,
        "faces": {n: portable(each, face_named(each).file) for n, each in casting.faces.items()},
        "voices": {n: portable(each, model_of(each)) for n, each in casting.voices.items()},
        "mix": portable(casting.mix, casting.mix),
        "takes": portable(casting.takes, casting.takes),
        "language": casting.language,
    }
    try:
        with staged(_file_of(script)) as draft:
            draft.write_text(json.dumps(fields, indent=2, ensure_ascii=False), encoding="utf-8")
    except VisemoError as error:
        warn(f"{error}, so the casting is not remembered")
