"""A recording as the searches take it: what Sphinx makes of each frame, and what the ear does."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ...arrays import Array, blur, running
from ...sound import ear
from ...sound.encoder import RATE
from .acoustic_model import SILENCE, acoustic_model
from .cepstra import FRAMES, features_of, with_formants_lowered

FAINT, SYLLABLE = 0.06, 12  # of the loud frames' power; frames to each side that must be below it
VOICE_FILTERS = slice(1, 16)  # where vowels are loud
SPHINX_TRUST = 0.1, 0.5  # beside the ear: where the voice is drowned, and where it is clear
EAR_TRUST = 1.2
OTHER_VOWEL = 3.0  # the most that one vowel costs for another, as accents and singers change them
# Seconds. It is song where vowels that outlast a NOTE do so by SUNG in all, within SONG each way.
NOTE, SUNG, SONG, SAME_VOWEL = 0.3, 1.0, 10, 0.6
LONGEST_CRY, CRY_VOICE, NO_PAUSE = 2.5, 0.4, 8.0  # seconds; a share of it; the cost of silence
TRACE, TRACE_BLUR = 0.18, 0.15  # a chance; seconds


@dataclass(frozen=True, eq=False)
class Frames:
    """A recording, or a stretch of one. Each array has a row for each frame."""

    powers: Array
    features: Array
    is_faint: Array  # not the speaker: a pause, or the music or traffic in one
    has_voice: Array  # as far as the ear can tell
    lingers: Array  # a sung note may go on here
    trust: Array  # the factor on Sphinx's scores
    ear_scores: Array  # of each of the model's phones, against the best

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, frames: slice) -> "Frames":
        return Frames(*(getattr(self, each.name)[frames] for each in fields(self)))

    def in_throat(self, factor: float) -> "Frames":
        """As if the voice were so many times deeper."""
        return replace(self, features=features_of(with_formants_lowered(self.powers, factor)))


def _are(initials: str) -> list[bool]:
    return [name[0] in initials for name in ear.PHONES]


def _lingering(heard: ear.Heard) -> Array:
    """(T,) whether it is song, and has at least a trace of a sound that can be held."""
    chances = np.exp(heard.phones)
    vowels, later = np.sqrt(chances[:, _are("AEIOU")]), round(NOTE * RATE)
    is_held = (vowels[later:] * vowels[:-later]).sum(1) > SAME_VOWEL
    held = np.cumsum(np.pad(is_held, (SONG * RATE + 1, SONG * RATE + later)))
    is_song = held[2 * SONG * RATE + 1 :] - held[: -2 * SONG * RATE - 1] > SUNG * RATE
    has_trace = blur(chances[:, _are("AEIOULMNRWY")].sum(1), TRACE_BLUR * RATE) > TRACE
    return is_song[: len(chances)] & has_trace


def _ear_scores(heard: ear.Heard) -> Array:
    names = list(acoustic_model().phones)
    logs = heard.phones[:, [ear.PHONES.index(name) if name.isalpha() else 0 for name in names]]
    is_vowel = np.array([name[0] in "AEIOU" for name in names])
    any_vowel = np.logaddexp.reduce(logs[:, is_vowel], 1, keepdims=True)
    logs[:, is_vowel] = np.maximum(logs[:, is_vowel], any_vowel - OTHER_VOWEL)
    return (EAR_TRUST * (logs - logs.max(1, keepdims=True))).astype(np.float16)


def _cry(power: Array, has_voice: Array) -> Array:
    """(T,) the loud part of a brief recording of a voice. A held shout is like an instrument."""
    is_loud = power > FAINT * np.quantile(power, 0.95)
    is_voice = has_voice[is_loud].sum() > CRY_VOICE * is_loud.sum()
    return is_loud & is_voice & (len(power) < LONGEST_CRY * FRAMES)


def frames_of(powers: Array, heard: ear.Heard | None) -> Frames:
    voiced, count = powers[:, VOICE_FILTERS].sum(1), len(powers)
    is_faint = running(np.max, voiced, SYLLABLE) < FAINT * np.quantile(voiced, 0.95)
    features, always = features_of(powers), np.ones(count, bool)
    if not heard:
        nothing = np.broadcast_to(np.float16(0), (count, len(acoustic_model().phones)))
        return Frames(powers, features, is_faint, always, ~always, 1.0 * always, nothing)
    rows = (np.arange(count) * RATE // FRAMES).clip(max=len(heard.share) - 1)
    has_voice, scores = heard.voice[rows] > 0.5, _ear_scores(heard)[rows]
    is_cry, silence = _cry(powers.sum(1), has_voice), acoustic_model().phones[SILENCE]
    scores[is_cry, silence] = scores[is_cry, silence].clip(max=-NO_PAUSE)
    has_voice |= is_cry
    return Frames(
        powers,
        features,
        is_faint=is_faint | ~has_voice,
        has_voice=has_voice,
        lingers=_lingering(heard)[rows],
        trust=np.interp(heard.share, [0, 1], SPHINX_TRUST)[rows],
        ear_scores=scores,
    )
