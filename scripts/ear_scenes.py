"""Mixes labelled voices with music, noise and rooms, and makes some of them sing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import parselmouth
from parselmouth.praat import call
from scipy.signal import butter, fftconvolve, resample_poly, sosfilt

from ear_corpus import HERTZ, UNKNOWN, Clip
from visemo.arrays import Array, blur, running
from visemo.sound.ear import PHONES
from visemo.sound.encoder import RATE

SECONDS, STEP = 8, HERTZ // RATE
LENGTH = SECONDS * HERTZ
VOWELS = [at for at, name in enumerate(PHONES) if name[0] in "AEIOU"]
ROUNDED = [PHONES.index(name) for name in ("OW", "UH", "UW")]
Chance = np.random.Generator


class Scene(NamedTuple):
    clip: Clip
    share: Array  # (T,) of the power, that is the voice's
    louder: float  # than this, is the recording that it might be part of


def _at(clip: Clip, samples: Array, frames: Array) -> Clip:
    frames = frames.astype(int).clip(0, len(clip.phones) - 1)[: len(samples) // STEP]
    return Clip(samples[: len(frames) * STEP], *(labels[frames] for labels in clip[1:]))


def sped(clip: Clip, chance: Chance) -> Clip:
    """Another throat."""
    speed = round(20 * np.exp(chance.normal(0, 0.11)))
    samples = resample_poly(clip.samples, 20, speed)
    return _at(clip, samples, (np.arange(len(samples) // STEP) + 0.5) * speed / 20)


def _from(clip: Clip, first: int, frames: int) -> Clip:
    return _at(clip, clip.samples[first * STEP :], np.arange(first, first + frames))


def oohed(clip: Clip, chance: Chance) -> Clip:
    """One long note on one of its vowels, more often a rounded one."""
    odds = np.isin(clip.phones, VOWELS) + 4.0 * np.isin(clip.phones, ROUNDED)
    odds *= 1e-6 + running(np.min, np.diff(clip.phones, prepend=0) == 0, 2)
    middle = chance.choice(len(odds), p=odds / odds.sum())
    others = np.flatnonzero(np.r_[True, clip.phones != clip.phones[middle], True]) - 1
    first, end = others[others < middle].max() + 1, others[others > middle].min()
    note = sung(_from(clip, first, max(end - first, 4)), chance, 3)
    swell = np.interp(np.linspace(0, 4, len(note.samples)), range(5), chance.uniform(0.15, 1, 5))
    return note._replace(samples=note.samples * swell)


def sung(clip: Clip, chance: Chance, usual: float = 0.3) -> Clip:
    """Each vowel is held for about so many seconds, on a note or a few, some with vibrato."""
    clip = _from(clip, 0, 2 * RATE)
    is_vowel = np.isin(clip.phones, VOWELS)
    notes = np.cumsum(np.diff(is_vowel, prepend=False) & is_vowel)
    lengths = np.exp(chance.normal(np.log(usual * RATE), 0.9, notes[-1] + 1))
    lengths = lengths.clip(6, 6 * RATE)
    stretch = np.full(len(notes), chance.uniform(1, 1.4))
    for note in range(1, notes[-1] + 1):
        own = np.flatnonzero(is_vowel & (notes == note))
        held = own[len(own) // 4 : len(own) * 2 // 3 + 1]
        stretch[held] = max(lengths[note] / len(held), 1)
    ends, seconds = np.cumsum(stretch), len(notes) / RATE
    # Praat makes a sound at most three times as long, so it is given silence to spare.
    spare = np.pad(clip.samples, (0, int(ends[-1] * STEP / 2))).astype(float)
    work = call(parselmouth.Sound(spare, HERTZ), "To Manipulation", 0.01, 65, 600)
    pitch, pace = call(work, "Extract pitch tier"), call("Create DurationTier", "", 0, seconds)
    usual = np.nan_to_num(call(pitch, "Get mean (points)", 0, 0), nan=150)
    call(pitch, "Remove points between", 0, 100)
    frames = np.searchsorted(ends, now := np.arange(ends[-1]) + 0.5).clip(max=len(notes) - 1)
    tune = (
        chance.uniform(0, 11) + chance.integers(-4, 5, 200)[notes[frames] + now.astype(int) // 45]
    )
    vibrato = chance.uniform(-0.3, 0.9) * np.sin(now / RATE * 2 * np.pi * chance.uniform(4.5, 6.5))
    tune = blur(tune, 1.5) + vibrato + blur(chance.normal(0, 0.4, len(now)), 4)
    for moment, note in zip(
        np.interp(now, np.r_[0, ends], range(len(ends) + 1)), tune, strict=True
    ):
        call(pitch, "Add point", moment / RATE, usual * 2 ** (note / 12))
    for frame, factor in enumerate(stretch):
        call(pace, "Add point", (frame + 0.02) / RATE, factor)
        call(pace, "Add point", (frame + 0.98) / RATE, factor)
    call([work, pitch], "Replace pitch tier")
    call([work, pace], "Replace duration tier")
    made = _at(clip, call(work, "Get resynthesis (overlap-add)").values[0], frames)
    return made._replace(samples=made.samples.astype(np.float32), filmed=made.filmed * np.nan)


def _silence(frames: int) -> Clip:
    nothing = np.zeros((frames, 2))
    return Clip(np.zeros(frames * STEP), np.zeros(frames, int), nothing, nothing * np.nan)


def _power(samples: Array) -> Array:
    return np.square(samples[: len(samples) // STEP * STEP]).reshape(-1, STEP).mean(1)


def _loud(samples: Array) -> float:
    return float(np.quantile(_power(samples), 0.95)) + 1e-12


def _talk(clips: Sequence[Clip], chance: Chance) -> Clip:
    parts = [_silence(int(chance.exponential(20)))]
    while sum(len(part.samples) for part in parts) < LENGTH:
        clip = sped(clips[chance.integers(len(clips))], chance)
        first = chance.integers(max(len(clip.phones) - SECONDS * RATE, 1))
        clip = _from(clip, first, len(clip.phones) - first)
        level = 10 ** chance.uniform(-0.25, 0.1) / _loud(clip.samples) ** 0.5
        parts += [
            clip._replace(samples=clip.samples * level),
            _silence(int(chance.exponential(15))),
        ]
    whole = Clip(*map(np.concatenate, zip(*parts, strict=True)))
    return _at(whole, whole.samples, np.arange(SECONDS * RATE))


def _coloured(samples: Array, chance: Chance, decibels: float) -> Array:
    spectrum = np.fft.rfft(samples)
    places = np.sqrt(np.linspace(0, 1, len(spectrum))) * 6
    return np.fft.irfft(
        spectrum * 10 ** np.interp(places, range(7), chance.normal(0, decibels / 20, 7))
    )


def _in_room(samples: Array, chance: Chance, longest: float) -> Array:
    times = np.arange(int(HERTZ * (decay := chance.uniform(0.15, longest)))) / HERTZ
    tail = chance.normal(size=len(times)) * 10 ** (-3 * times / decay)
    tail *= 10 ** chance.uniform(-1, -0.1) / np.linalg.norm(tail)
    return samples + fftconvolve(samples, tail)[: len(samples)]


def _doubled(samples: Array, chance: Chance) -> Array:
    """A second singer, a little late and out of tune."""
    now, delays = np.arange(len(samples)), chance.uniform(0.01, 0.03, 4 * SECONDS) * HERTZ
    late = np.interp(np.linspace(0, len(delays) - 1, len(now)), range(len(delays)), blur(delays, 1))
    return np.interp(now - late, now, samples)


def _electrical(chance: Chance) -> Array:
    """A tone, beeps, a sweep, hum, or timecode."""
    times = np.arange(LENGTH) / HERTZ
    if (kind := chance.integers(5)) == 0:
        changes = chance.integers(0, 2, 5000 * SECONDS) | np.arange(5000 * SECONDS) % 2
        return np.cumsum(changes)[(times * chance.uniform(3800, 4900)).astype(int)] % 2 - 0.5
    hertz = chance.choice([50, 60, 100, 120]) if kind == 1 else np.exp(chance.uniform(4.4, 8))
    glide = np.exp(times * chance.uniform(-0.4, 0.1) * (kind == 2))
    phase, count = 2 * np.pi * np.cumsum(hertz * glide) / HERTZ, chance.choice([1, 1, 3, 8, 30])
    fall = chance.uniform(0.3, 2)
    orders = np.arange(1, min(count, HERTZ / 2 // hertz) + 1)
    tone = np.sin(np.outer(phase, orders)) @ orders**-fall
    return tone * (np.sin(times * np.exp(chance.uniform(0, 3.5)) + hertz) > 0 if kind == 3 else 1)


def _piece(sounds: Sequence[Array], chance: Chance) -> Array:
    own = sounds[chance.integers(len(sounds))]
    first, speed = chance.integers(max(len(own) - 2 * LENGTH, 1)), chance.integers(15, 28)
    return np.resize(
        resample_poly(own[first : first + 2 * LENGTH].astype(float), 20, speed), LENGTH
    )


def scene(
    clips: Sequence[Clip],
    music: Sequence[Array],
    noises: Sequence[Array],
    chance: Chance,
    is_song: bool = False,
) -> Scene:
    """With no clips, there is no voice."""
    talk = _talk(clips, chance) if clips else _silence(SECONDS * RATE)
    voice = _coloured(talk.samples, chance, 4)
    if is_song and chance.random() < 0.4:
        voice = voice + _doubled(voice, chance) + _doubled(voice, chance) * chance.random()
    if chance.random() < (0.7 if is_song else 0.35):
        voice = _in_room(voice, chance, 1.8 if is_song else 0.8)
    hiss = _coloured(chance.normal(size=LENGTH), chance, 15)
    behind = [(hiss, chance.uniform(-80 if clips else -60, -12))]
    if chance.random() < (0.75 if is_song else 0.25 if clips else 0.75):
        band = _piece(music, chance) + _piece(music, chance) * (chance.random() < 0.3)
        behind.append((band, chance.uniform(-10, 5) if is_song else chance.uniform(-25, 1)))
    if chance.random() < (0.1 if clips else 0.3):
        behind.append((_piece(noises, chance), chance.uniform(-25, -3)))
    if chance.random() < (0.1 if clips else 0.4):
        behind.append((_electrical(chance), chance.uniform(-30, 0)))
    rest = sum(sound * 10 ** (level / 20) / _loud(sound) ** 0.5 for sound, level in behind)
    voice, rest = voice / _loud(voice) ** 0.5, _coloured(np.asarray(rest), chance, 3)
    mixed = voice + rest
    if chance.random() < 0.15:
        mixed = sosfilt(butter(8, chance.uniform(3400, 7000), fs=HERTZ, output="sos"), mixed)
    share = _power(voice) / (_power(voice) + _power(rest) + 1e-12)
    is_drowned = blur(share, 5) < 0.03
    phones = np.where(is_drowned & (talk.phones != 0), UNKNOWN, talk.phones)
    louder = chance.normal(0, 0.4) + (0 if clips else max(chance.uniform(-6, 4), 0))
    return Scene(talk._replace(samples=mixed, phones=phones), share, 10**louder)
