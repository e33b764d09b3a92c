"""Finds the tier that holds the phones, and its alphabet, from the labels."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from ..errors import unknown_name
from ..performance.visemes import inventory
from .alphabets import alphabets, silent_labels
from .sounds import is_one_phone, sounds_of
from .textgrid import Interval, Tier

WORD_TIER = re.compile(
    r"word|wrd|palavra|palabra|tokensalign|\b(ort|ortho|mots?|text)\b|transcri", re.I
)
OVERHEARD = "overheard"  # the tier that says when others speak, in one speaker's part of a file
DIRECTION_TIER, JOINT = re.compile(r"^directions$"), " | "
TURN_TIER = re.compile(r"^speakers$")
DOUBT_TIER = re.compile(r"\bdoubts$")
EMOTION_TIER = re.compile(r"\bemotions?$", re.I)
_SPEAKER = re.compile(r"(.+?) [-:] [^-:]+|(.+?)[-_:](?:phones?|words?|emotions?)", re.I)
# Kana, Chinese characters and Hangul, of which one can be a word.
SYLLABIC = re.compile("[\u3041-\u30fa\u3400-\u9fff\uac00-\ud7a3]")
_LONGER_THAN_A_PHONE = re.compile(rf"[^\W\d_]{{4}}|[^\W\d_]+ [^\W\d_]{{3}}|{SYLLABIC.pattern}")
# A tier of so many different labels is no tier of phones, and is not worth the time.
MAX_LABELS = 3000
CONVINCING = 200  # phones
# The share of its labels that must be phones. Short words can pass for phones, so a tier that says
# it has words needs more.
LEAST_SHARE, LEAST_SHARE_OF_WORDS = 0.5, 0.9
POINT_REACH = 0.1  # seconds to either side


class Reading(NamedTuple):
    tier: Tier
    alphabet: str
    ipa: dict[str, str | None]  # for each label that is not a silence
    understood: int  # of its labels
    total: int
    single: int  # the labels that are one phone each


def speaker_of(tier: Tier) -> str:
    """Aligners call a speaker's tiers "Ana - phones" or "Ana : words"."""
    return (match[1] or match[2]) if (match := _SPEAKER.fullmatch(tier.name[:200])) else ""


def kind_of(labels: Sequence[str]) -> str:
    """Whether they are spelt like "words" or like "phones"."""
    silent = silent_labels(set(labels))
    long = sum(bool(_LONGER_THAN_A_PHONE.match(label)) for label in labels if label not in silent)
    return "words" if long > len(labels) / 5 else "phones"


def _between_points(tier: Tier) -> Tier:
    """Each point's phone reaches half way to its neighbours, or less if they are far."""
    times = [point.start for point in tier.intervals]
    edges = pairwise([-1e9, *((a + b) / 2 for a, b in pairwise(times)), 1e9])
    rows = zip(tier.intervals, edges, strict=False)
    phones = [
        Interval(max(a, at - POINT_REACH), min(b, at + POINT_REACH), label)
        for (at, _, label), (a, b) in rows
    ]
    return Tier(tier.name, phones)


def readings_of(tier: Tier, alphabet: str | None = None) -> list[Reading]:
    """The tier in each alphabet. The first understands most, has its pauses, is smallest."""
    known = alphabets()
    if alphabet and alphabet not in known:
        raise unknown_name("alphabet", alphabet, known)
    tier = _between_points(tier) if tier.has_points else tier
    counts = Counter(label for _, _, label in tier.intervals)
    for label in silent_labels(set(counts)):
        del counts[label]
    common, readings = [label for label, _ in counts.most_common(20)], []
    for name in [alphabet] if alphabet else [n for n in known if known[n].may_be_guessed(counts)]:
        # Most alphabets are out after a glance.
        fitting = sum(known[name].ipa(label) is not None for label in common)
        is_hopeless = not alphabet and fitting < len(common) / 4
        is_read = not is_hopeless and len(counts) <= MAX_LABELS
        ipa = known[name].read(counts) if is_read else dict.fromkeys(counts)
        found = {label: sound for label, sound in ipa.items() if sound}
        understood = sum(counts[label] for label in found)
        single = sum(counts[label] for label in found if is_one_phone(found[label]))
        readings.append(Reading(tier, name, ipa, understood, counts.total(), single))
    labels = {row.label for row in tier.intervals[:CONVINCING]}

    def rank(reading: Reading) -> tuple[int, bool, int]:
        own = known[reading.alphabet]
        return -reading.understood, labels.isdisjoint(own.pauses), own.size

    return sorted(readings, key=rank)


def doubts(readings: list[Reading]) -> Iterator[tuple[str, str]]:
    """Other alphabets that fit as well, each with a label that they would show differently."""
    best = readings[0]
    for other in readings[1:]:
        # One that is spelt from symbols fits nearly anything.
        if other.understood == best.understood and not alphabets()[other.alphabet].spelt:
            differing = (
                label
                for label, sound in best.ipa.items()
                if sound and _lips(sound) != _lips(other.ipa[label] or "")
            )
            if label := next(differing, ""):
                yield other.alphabet, label


def _lips(ipa: str) -> list[str]:
    """What the eye would notice: shut, on the teeth, round, or none of those."""
    classes = inventory().classes
    return [
        group if group in "pf" else "round" * (classes.get(group) == "u")
        for group in sounds_of(ipa)[:1]
    ]


def _holds_phones(best: Reading) -> bool:
    share = LEAST_SHARE_OF_WORDS if WORD_TIER.search(best.tier.name) else LEAST_SHARE
    return best.understood > share * best.total


def phone_tiers(tiers: list[Tier], alphabet: str | None = None) -> list[list[Reading]]:
    """The readings of each tier that holds phones, likeliest first."""
    named = [tier for tier in tiers if re.search("phon|fonem|mouth shapes", tier.name, re.I)]
    worded = [tier for tier in tiers if WORD_TIER.search(tier.name)]

    def likely(candidates: Iterable[Tier]) -> list[list[Reading]]:
        found = (readings_of(tier, alphabet) for tier in candidates)
        return [readings for readings in found if _holds_phones(readings[0])]

    def rank(readings: list[Reading]) -> tuple[int, bool]:
        best = readings[0]
        return -(best.understood + best.single), best.tier not in named

    found = likely(tier for tier in tiers if not (tier.has_points or tier in worded))
    if not any(readings[0].understood >= CONVINCING for readings in found):
        found += likely(tier for tier in worded if not tier.has_points)  # slow to rule out
    if found := found or likely(named):
        return sorted(found, key=rank)
    # A tier that says it holds phones may be silent throughout.
    if any(readings_of(tier)[0].total for tier in worded):
        return []
    return [readings for readings in map(readings_of, named) if not readings[0].total]


def script_tiers(said: list[Interval], directions: list[Interval]) -> list[Tier]:
    """Who speaks when, from who says each word, and the directions; each only if there are any."""
    runs = (list(run) for _, run in groupby(said, lambda row: row.label))
    turns = [Interval(run[0].start, run[-1].end, run[0].label) for run in runs if run[0].label]
    tiers = Tier("speakers", turns), Tier("directions", directions)
    return [tier for tier in tiers if tier.intervals]
