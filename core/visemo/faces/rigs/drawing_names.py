"""Tells from the names of drawings which slot each belongs to, in which set, and what it shows."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...acting.emotion.catalog import emotions, find_emotion
from ...performance.visemes import REST
from ...presets import Table, preset
from .name_match import COMPANY, SPEECH, covered_by
from .sources import DEFAULT, parse_source
from .vocabularies import Vocabulary

MOUTH, EYES, BROWS, FACE = "mouth", "eyes", "brows", "face"
BLINK = "eyeBlink"
GAPING = {"surprise": "ɔ", "fear": "ɔ"}  # a mouth that has only such a name is not shut
_WORD = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_A-Za-z]+")
_RUN_ON = re.compile("([Mm]ouths?|[Bb]link(?:ing)?|[Ee]yes(?!h|o))")  # as in "openmouth"
_COPY = re.compile(r"\.\d{3}$")  # Blender's number
_RANK = re.compile(r"(^|/)\d+[ _.-]+")  # a layer's place in the stack that it was exported from
_DRAWN_OUT = re.compile(r"(\D)\1+")  # as in "Ahh" and "Ooo"

Roles = Mapping[str, str]  # sources, by a name's words run together


class Role(NamedTuple):
    slot: str = ""
    mood: str = ""  # the emotion of its set, unless that is the neutral one
    source: str = ""


class Lexicon(NamedTuple):
    plain: set[str]
    parts: set[str]
    under: set[str]
    limbs: set[str]
    slots: dict[str, str]  # by word
    moods: dict[str, dict[str, str]]  # by slot, and then by word
    mouths: list[Roles]
    eyes: Roles
    behind: list[set[str]]
    before: list[set[str]]
    on_head: set[str]


def words_of(name: str) -> list[str]:
    parted = _RUN_ON.sub(r" \1 ", unicodedata.normalize("NFKC", name))
    return [word.casefold() for word in _WORD.findall(parted)]


def _roles(entries: Iterable[tuple[Iterable[str], str]]) -> Roles:
    return {"".join(words_of(name)): source for names, source in entries for name in names}


@preset("drawings")
def lexicon(table: Table) -> Lexicon:
    def by_word(groups: Mapping[str, str]) -> dict[str, str]:
        return {word: key for key, words in groups.items() for word in words.split()}

    def roles(sources: Mapping[str, str]) -> Roles:
        for source in sources.values():
            parse_source(source)
        return _roles((names.split(" / "), source) for names, source in sources.items())

    named = {word: name for name, each in emotions().items() for word in (name, *each.aliases)}
    named |= {word: find_emotion(name) for word, name in by_word(table["moods"]).items()}
    words, layers = table["words"], table["layers"]
    return Lexicon(
        plain=set(words["plain"].split()),
        parts={*words["parts"].split(), *words["under"].split()},
        under=set(words["under"].split()),
        limbs=set(words["limbs"].split()),
        slots=by_word(table["slots"]),
        moods={slot: named | table["moods_of"].get(slot, {}) for slot in ["", *table["slots"]]},
        mouths=list(map(roles, table["mouths"].values())),
        eyes=roles(table["eyes"]),
        behind=[set(each.split()) for each in layers["behind"]],
        before=[set(each.split()) for each in layers["before"]],
        on_head=set(layers["on_head"].split()),
    )


def names_a_limb(name: str) -> bool:
    return not lexicon().limbs.isdisjoint(words_of(name))


def names_a_body(words: Iterable[str]) -> bool:
    return any(not own.isdisjoint(words) for own in lexicon().behind if "body" in own)


def slot_named(name: str) -> str:
    """The slot that the last telling word of a name stands for, if any does."""
    slots = [lexicon().slots[word] for word in words_of(name) if word in lexicon().slots]
    if BROWS in slots:  # as in "EyeBrow"
        return BROWS
    return next((slot for slot in reversed(slots) if slot != FACE), FACE if slots else "")


class Name(NamedTuple):
    """A drawing's name, taken apart."""

    slot: str
    mood: str
    words: list[str]  # the others
    lids: str = ""  # a whole face's source for its eyes


def _without_eyes(words: list[str]) -> tuple[list[str], str]:
    """Take the eyes out of a name such as "eyes-open-mouth-closed", or "open_eyes_shut_mouth"."""
    known = lexicon()
    slots = [known.slots.get(word, "") for word in words]
    states = [at for at, word in enumerate(words) if word in known.eyes]
    if not (states and {MOUTH, EYES} <= set(slots)):
        return words, ""
    first = min(slots.index(MOUTH), slots.index(EYES))
    state = slots.index(EYES) + (1 if first < states[0] else -1)
    if state not in states:
        return words, ""
    kept = [word for at, word in enumerate(words) if at != state and slots[at] != EYES]
    return kept, known.eyes[words[state]].replace(DEFAULT, "")


def _parsed(path: str, shared: set[str], slot: str) -> Name:
    """Steps of the path lie between slashes, and the nearest that says a thing decides."""
    known, steps = lexicon(), [words_of(_COPY.sub("", step)) for step in path.split("/")]
    steps[-1], lids = _without_eyes(steps[-1])
    slots = [slot_named(" ".join(step)) for step in reversed(steps)]
    slot = slot or next((each for each in slots if each not in ("", FACE)), max(slots))
    spent = known.slots.keys() - known.parts
    words = [word for step in steps for word in step if word not in spent]
    moods = [word for word in words if word in known.moods[slot] and word not in known.plain]
    others = [word for word in words if word not in moods and word not in shared]
    return Name(slot, known.moods[slot][moods[-1]] if moods else "", others, lids)


def _vagueness(word: str) -> int:
    return (word in lexicon().parts) + 2 * (word in lexicon().plain and len(word) > 1)


def _looked_up(words: list[str], roles: Roles) -> tuple[str, list[str]]:
    """Return the source of the longest run of words that has one, and the words left over."""
    for length in range(len(words), 0, -1):
        # Of two as long, the letter of a side says less, and "neutral" least.
        starts = sorted(range(len(words) - length + 1), key=lambda at: _vagueness(words[at]))
        for start in starts:
            run = " ".join(words[start : start + length])  # apart, or "neutral L" is drawn out
            shortened = run, _DRAWN_OUT.sub(r"\1\1", run), _DRAWN_OUT.sub(r"\1", run)
            spellings = (each.replace(" ", "") for each in shortened)
            if source := next(filter(None, map(roles.get, spellings)), ""):
                return source, words[:start] + words[start + length :]
    return "", words


def _unusual(words: Iterable[str]) -> list[str]:
    usual = lexicon().plain | lexicon().parts
    return [word for word in words if word not in usual]


def _mouth_table(names: Sequence[Name], known: Mapping[str, Vocabulary]) -> Roles:
    """The table that leaves least unexplained. A later one wins a tie, so a user's own does."""

    def fit(roles: Roles) -> tuple[int, int]:
        found = [_looked_up(name.words, roles) for name in names]
        matched = [(source, left) for source, left in found if source]
        return len({source for source, _ in matched}), -sum(len(left) for _, left in matched)

    tables = [*lexicon().mouths]
    for vocabulary in known.values():
        entries = ((entry.names, entry.moves["shape"]) for entry in vocabulary.shapes)
        tables.append(_roles(each for each in entries if SPEECH in covered_by(each[1])))
    best = max(reversed(tables), key=fit)
    if fit(best)[0] < COMPANY:  # then an L or an R is a side
        best = {name: source for name, source in best.items() if name not in lexicon().parts}
    # Any set may have one that is just called "closed".
    return {name: source for name, source in tables[0].items() if len(name) > 3} | dict(best)


def _unblinking(words: Iterable[str]) -> list[str]:
    return [word for word in words if not word.startswith("blink")]


def _mouths(names: Mapping[int, Name], table: Roles) -> dict[int, tuple[Role, list[str]]]:
    found = {}
    for at, name in names.items():
        source, left = _looked_up(_unblinking(name.words), table)
        is_outline = not name.mood and left and lexicon().parts.issuperset(left)
        if not (source or _unusual(left) or is_outline):
            source = GAPING.get(name.mood, REST)
        lids = name.lids or BLINK * (_unblinking(name.words) != name.words)
        found[at] = Role(MOUTH, name.mood, f"{source} {lids}".strip() if source else ""), left
    return found


def _upper_face(name: Name) -> tuple[Role, list[str]]:
    source, left = _looked_up(name.words, lexicon().eyes if name.slot != BROWS else {})
    matched = (word for word in left if word != "head" and not (name.mood and word.isdigit()))
    is_plain = not _unusual(matched)
    return Role(name.slot, name.mood, source or DEFAULT * is_plain), left


def _are_mouths(names: Iterable[Name], table: Roles) -> bool:
    """Names as short as "A" or "O" mean a mouth only in company."""
    found = (_looked_up(name.words, table) for name in names)
    return len({source for source, left in found if source and not _unusual(left)}) >= COMPANY


def _with_slots(names: list[Name], known: Mapping[str, Vocabulary]) -> list[Name]:
    """Give a slot to the names that have no word for one."""
    loose = {at: name for at, name in enumerate(names) if name.slot in ("", FACE)}
    table = _mouth_table(list(loose.values()), known)
    # A prefix, such as the character's name, that most of them share.
    matched = [_looked_up(name.words, table) for name in loose.values()]
    prefixes = [_unusual(left) for source, left in matched if source]
    prefix = max(prefixes, key=prefixes.count, default=[])
    prefix = [word for word in _unblinking(prefix) if word not in lexicon().limbs]
    bare = {
        at: n._replace(words=[w for w in n.words if w not in prefix]) for at, n in loose.items()
    }
    talks = any(word.startswith(("talk", "speak")) for name in bare.values() for word in name.words)
    has_mouths = not any(name.slot == MOUTH for name in names)
    has_mouths &= talks or _are_mouths(bare.values(), table)
    # No eye is open and blinks, so "open_blink" is a whole face.
    has_mouths |= any(name.words[-2:] == ["open", "blink"] for name in bare.values())
    slotted = list(names)
    for at, name in bare.items():
        unblinking = _unblinking(name.words)
        source, left = _looked_up(unblinking, table)
        is_neutral = bool(set(left) & {"rest", "neutral", "idle", "normal", "default"})
        is_rest = talks or bool(name.mood) or is_neutral
        if has_mouths and not _unusual(left) and (source or (is_rest and not name.slot)):
            slotted[at] = name._replace(slot=MOUTH)
        elif unblinking != name.words and not _unusual(unblinking):
            slotted[at] = name._replace(slot=EYES)
        elif names_a_body(loose[at].words):
            slotted[at] = name._replace(slot="")
        elif set(_unusual(name.words)) <= {"head"} and (name.slot or name.mood or is_neutral):
            slotted[at] = name._replace(slot=FACE)
        else:
            slotted[at] = name._replace(slot="")
    return slotted


def _plainest(found: Mapping[int, tuple[Role, list[str]]], paths: Sequence[str]) -> dict[int, Role]:
    """Of drawings that show the same, the one with the plainest name does, with its other parts."""
    known, alike, roles = lexicon(), defaultdict(list), {}
    for at, (role, _) in found.items():
        alike[role].append(at)
    for role, members in alike.items():
        left = {at: found[at][1] for at in members}
        variants = {at: [word for word in left[at] if word not in known.parts] for at in members}
        best = min(
            members, key=lambda at: (len(_unusual(left[at])), not variants[at], len(paths[at]))
        )
        for at in members:
            is_part = at == best or (variants[at] == variants[best] and left[at] != left[best])
            roles[at] = role if is_part else role._replace(source="")
    return roles


def _shared_words(paths: Sequence[str]) -> list[set[str]]:
    """For each path, the words that tell it from none of those beside it."""
    beside = defaultdict(list)
    for path in paths:
        beside[path.rpartition("/")[0]].append(set(words_of(path.rpartition("/")[2])))
    everywhere = set.intersection(*(set(words_of(path)) for path in paths)) if paths[1:] else set()
    shared = {folder: set.intersection(*own) for folder, own in beside.items() if own[COMPANY:]}
    telling = {"blink", "closed", *lexicon().limbs}
    return [(everywhere | shared.get(path.rpartition("/")[0], set())) - telling for path in paths]


def roles_of(paths: Sequence[str], known: Mapping[str, Vocabulary], slot: str = "") -> list[Role]:
    """Read names such as "mouth/happy/A" or "eyes_closed". All are of `slot`, if it is given.

    One that is in no slot gets an empty role, and one whose part is unknown no source.
    """
    if len(set(unranked := [_RANK.sub(r"\1", path) for path in paths])) == len(set(paths)):
        paths = unranked
    names = [_parsed(*each, slot) for each in zip(paths, _shared_words(paths), strict=True)]
    names = names if slot else _with_slots(names, known)
    mouths = {at: name for at, name in enumerate(names) if name.slot == MOUTH}
    found = _mouths(mouths, _mouth_table(list(mouths.values()), known))
    found |= {at: _upper_face(n) for at, n in enumerate(names) if n.slot not in ("", MOUTH)}
    roles = _plainest(found, paths)
    return [roles.get(at, Role()) for at in range(len(paths))]
