"""Decides how each phone's length, pitch and loudness change."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..acting.attitudes.channels import ENERGY, RHYTHM, TONE
from ..acting.attitudes.repertoire import AttitudeChoice, find_attitude
from ..acting.emotion.catalog import emotions, find_emotion
from ..acting.keyed_curves import Curve, sampled
from ..acting.stress import Emphasis, heard_stresses
from ..arrays import Array, blur
from ..performance.parameters import PAD
from ..performance.visemes import REST
from ..presets import Table, matrix, preset
from ..speech.line import Phone, Speech
from ..speech.syllables import SENTENCE_PAUSE, is_vowel, sample_times, syllables_of

QUALITIES = ("length", "pauses", "pitch", "range", "loudness", "stress")
_STRESSABLE = re.compile("[mnŋɲlʎɫszʃʒfvθðɹwj]")
STOP_SHARE = 0.25  # of a stretch that a stop takes
LEAST_STRETCH, MOST_STRETCH = 0.4, 2.5
SHORTEST = 1e-3  # seconds; a shorter phone or gap is passed over
MIDDLE = 1  # of a syllable's three samples


class Plan(NamedTuple):
    """(P,) for each phone."""

    phones: list[Phone]  # with no gaps between them, from 0 to the end
    stretch: Array  # times as long
    spread: Array  # times as far from the usual pitch
    gain: Array  # decibels
    # Three for each syllable.
    pitch_times: Array
    pitch_shifts: Array  # semitones


@preset("voice")
def _voices(table: Table) -> tuple[dict[str, Array], Array]:
    """Each emotion's qualities, and those of an emphasised word."""
    by_pad = matrix([table["pad"][name] for name in PAD], QUALITIES, "quality")
    listed = {
        find_emotion(name): matrix([row], QUALITIES, "quality")[0]
        for name, row in table["emotions"].items()
    }
    others = {name: emotion.pad @ by_pad for name, emotion in emotions().items()}
    return others | listed, matrix([table["emphasis"]], QUALITIES, "quality")[0]


def is_stressable(ipa: str) -> bool:
    """Whether it can be held."""
    return is_vowel(ipa) or bool(_STRESSABLE.match(ipa))


def _tiled(speech: Speech) -> list[Phone]:
    """The spoken phones, with one silence in each gap."""
    phones, reached = [], 0.0
    for phone in speech.phones:
        if phone.viseme != REST and phone.end > reached + SHORTEST:
            if phone.start > reached + SHORTEST:
                phones.append(Phone(reached, phone.start, "", "", REST))
                reached = phone.start
            phones.append(phone._replace(start=reached))
            reached = phone.end
    if speech.duration > reached + SHORTEST:
        phones.append(Phone(reached, speech.duration, "", "", REST))
    return phones


def plan(
    speech: Speech,
    feelings: Mapping[str, Curve],
    attitude: AttitudeChoice | None,
    emphases: Sequence[Emphasis],
) -> Plan:
    phones, syllables, (voices, emphatic) = _tiled(speech), syllables_of(speech), _voices()
    middles = np.array([(phone.start + phone.end) / 2 for phone in phones])
    mix, total = np.zeros((len(phones), len(QUALITIES))), np.zeros(len(phones))
    for name, curve in feelings.items():
        weight = sampled(name, curve, middles, 0, 1)
        total += weight
        mix += np.outer(weight, voices[find_emotion(name)])
    mix /= np.maximum(total, 1)[:, None]
    own = np.searchsorted(syllables.starts[1:], middles)  # each phone's syllable
    mix += np.outer(mix[:, QUALITIES.index("stress")] * heard_stresses(syllables)[own], emphatic)
    for word, level in emphases:
        mix[(middles > word.start) & (middles < word.end)] += level * emphatic
    length, pauses, pitch, spread, gain, _ = mix.T

    moments = sample_times(syllables.starts, syllables.ends).ravel()
    tones = np.interp(moments, middles, pitch)
    if attitude:
        contours = find_attitude(attitude.name).contours
        lengths = (each.stop - each.start for each in syllables.groups(SENTENCE_PAUSE))
        added = attitude.strength * np.concatenate([contours(count)[1:-1] for count in lengths])
        tones += added[..., TONE].ravel()
        length, gain = length + added[own, MIDDLE, RHYTHM], gain + added[own, MIDDLE, ENERGY]
    is_rest = np.array([phone.viseme == REST for phone in phones])
    pauses[[0, -1]] = 0
    shares = np.array([1 if is_stressable(phone.ipa) else STOP_SHARE for phone in phones])
    stretch = np.exp(np.where(is_rest, pauses, length * shares)).clip(LEAST_STRETCH, MOST_STRETCH)
    return Plan(phones, stretch, np.exp(spread), gain, moments, blur(tones, 1))
