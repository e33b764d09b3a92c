"""Carries out a plan with Praat's PSOLA, and writes the sound with its new timings."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..acting.attitudes.repertoire import parse_attitude
from ..acting.emotion.emotion_tier import tier_keys
from ..acting.emotion.labels import parse_label
from ..acting.keyed_curves import Curve
from ..acting.stress import find_emphases
from ..acting.timeline import SEEDS
from ..arrays import Array, ease
from ..errors import VisemoError
from ..files import StrPath, refuse_to_overwrite, staged
from ..sound.audio import mono_chunks, resampled
from ..sound.pitch import CEILING, FLOOR
from ..sound.wav_file import write_wav
from ..speech.alphabets import alphabets
from ..speech.line import Speech, edges_of_phones
from ..speech.praatio_grids import write_textgrid
from ..speech.reader import read_speech
from ..speech.syllables import syllables_of
from ..speech.textgrid import Interval, TextGrid, Tier
from .plan import Plan, plan
from .stutter import Piece, choose_stumbles, splice

MAX_MINUTES = 10
HIGHEST = 0.95  # of full scale
FARTHEST_TONE = 6  # semitones; what is further from the usual is more often an error than melody
LOWEST_PITCH, HIGHEST_PITCH = 55, 800  # hertz
FADE, LIMITER = 0.008, 0.01  # seconds


def _overlap_add(samples: Array, rate: int, planned: Plan, seed: int) -> Array:
    from parselmouth import Sound
    from parselmouth.praat import call, run

    edges = np.column_stack(edges_of_phones(planned.phones))
    middles = edges.mean(1)
    # Praat has room for three times the length, so the sound is padded for any more.
    wanted = int(np.diff(edges)[:, 0] @ planned.stretch * rate / 2.5)
    sound = Sound(np.pad(samples, (0, max(wanted - len(samples), rate // 10))).astype(float), rate)
    work = call(sound, "To Manipulation", 0.01, FLOOR, CEILING)
    melody, lengths = call(work, "Extract pitch tier"), call(work, "Extract duration tier")
    if count := call(melody, "Get number of points"):
        times = np.array([call(melody, "Get time from index", at + 1) for at in range(count)])
        hertz = np.array([call(melody, "Get value at index", at + 1) for at in range(count)])
        tones = 12 * np.log2(hertz / np.median(hertz))
        spread = np.interp(times, middles, planned.spread)
        tones = tones.clip(-FARTHEST_TONE, FARTHEST_TONE) * (spread - 1)
        tones += np.interp(times, planned.pitch_times, planned.pitch_shifts)
        hertz = (hertz * 2 ** (tones / 12)).clip(LOWEST_PITCH, HIGHEST_PITCH)
        call(melody, "Remove points between", 0, sound.duration)
        for time, value in zip(times, hertz, strict=True):
            call(melody, "Add point", time, value)
    for (start, end), stretch in zip(edges, planned.stretch, strict=True):
        for time in (start + 1e-4, end - 1e-4):
            call(lengths, "Add point", time, stretch)
    call([work, melody], "Replace pitch tier")
    call([work, lengths], "Replace duration tier")
    run(f"random_initializeWithSeedUnsafelyButPredictably({seed % 2**31})")
    return call(work, "Get resynthesis (overlap-add)").values[0]


def _limited(samples: Array, rate: int) -> Array:
    """Turn down smoothly round each peak that would clip."""
    from scipy.ndimage import minimum_filter1d, uniform_filter1d

    reach = round(LIMITER * rate)
    room = minimum_filter1d(HIGHEST / np.maximum(np.abs(samples), HIGHEST), 2 * reach + 1)
    return samples * uniform_filter1d(room, reach)


def _joined(samples: Array, rate: int, pieces: Sequence[Piece]) -> list[Array]:
    """Each piece's samples, faded where the sound is cut."""
    parts = [
        np.zeros(round(piece.hold * rate))
        if piece.hold
        else samples[round(piece.phone.start * rate) : round(piece.phone.end * rate)].copy()
        for piece in pieces
    ]
    for at, (before, after) in enumerate(pairwise(pieces)):
        if before.hold or after.hold:
            for side in (parts[at][::-1], parts[at + 1]):
                side *= ease(np.arange(len(side)), 0, max(min(FADE * rate, len(side)), 1))
    return parts


def _retimed(speech: Speech, planned: Plan, pieces: Sequence[Piece], edges: Array) -> TextGrid:
    is_plain = alphabets()[speech.alphabet].guessed
    phones = [
        Interval(start, end, piece.phone.label if is_plain else piece.phone.ipa)
        for piece, (start, end) in zip(pieces, pairwise(edges.tolist()), strict=True)
    ]
    # A stumble belongs to the word that it delays.
    old = [0, *(phone.end for phone in planned.phones)]
    ends = zip(pieces, edges[1:], strict=True)
    new = [0, *(end for piece, end in ends if piece.source is not None)]

    def moved(tier: Tier) -> Tier:
        rows = [
            Interval(float(np.interp(start, old, new)), float(np.interp(end, old, new)), label)
            for start, end, label in tier.intervals
        ]
        return tier._replace(intervals=rows)

    prefix = f"{speech.speaker} - " if speech.speaker else ""
    others = [Tier(f"{prefix}words", list(speech.words)), speech.emotion_tier]
    tiers = [moved(tier) for tier in others if tier and tier.intervals]
    return TextGrid(float(edges[-1]), [*tiers, Tier(f"{prefix}phones", phones)])


def voice(
    speech: Speech,
    output: StrPath,
    emotion: str | Mapping[str, Curve] | None = None,
    *,
    attitude: str | None = None,
    emphasize: Mapping[str, float] | None = None,
    stutter: float = 0,
    seed: int = 0,
) -> Speech:
    """Write an expressive .wav of a neutral line, with its TextGrid, and return the new line."""
    output, seed = Path(output), seed % SEEDS
    if output.suffix.lower() != ".wav":
        raise VisemoError(f"{output}: the voice must be a .wav")
    if not speech.audio or not len(syllables_of(speech).starts):
        lacking = "vowels" if speech.audio else "audio"
        raise VisemoError(f"{speech.path}: has no {lacking} to change")
    if not 0 <= stutter <= 1:
        raise VisemoError("the stutter must be from 0 to 1")
    if speech.duration > MAX_MINUTES * 60:
        raise VisemoError(f"{speech.audio}: longer than the limit of {MAX_MINUTES} minutes")
    grid = output.with_suffix(".TextGrid")
    for path in (output, grid):
        refuse_to_overwrite(path, speech.path, speech.audio)
    if isinstance(emotion, str):
        emotion = parse_label(emotion)
    feelings = tier_keys(speech) if emotion is None else emotion
    chosen = parse_attitude(attitude) if attitude else None
    planned = plan(speech, feelings, chosen, find_emphases(speech, emphasize))
    stumbles = choose_stumbles(speech, planned.phones, stutter, seed)
    lengths = np.array([phone.end - phone.start for phone in planned.phones])
    for stumble in stumbles:
        if stumble.kind == "prolongation":
            planned.stretch[stumble.phone] += stumble.amount / lengths[stumble.phone]

    rate = next(mono_chunks(speech.audio))[0]
    samples = _overlap_add(resampled(speech.audio, rate, MAX_MINUTES * 60), rate, planned, seed)
    edges = np.cumsum([0, *(lengths * planned.stretch)])
    middles = (edges[1:] + edges[:-1]) / 2
    gain = np.interp(np.arange(len(samples)) / rate, middles, 10 ** (planned.gain / 20))
    stretched = [
        phone._replace(start=start, end=end)
        for phone, (start, end) in zip(planned.phones, pairwise(edges), strict=True)
    ]
    pieces = splice(stretched, stumbles)
    parts = _joined(_limited(samples * gain, rate), rate, pieces)
    timings = _retimed(speech, planned, pieces, np.cumsum([0, *map(len, parts)]) / rate)
    with staged(grid) as grid_draft, staged(output) as draft:
        write_wav(draft, np.concatenate(parts), rate)
        write_textgrid(timings, grid_draft)
    alphabet = speech.alphabet if alphabets()[speech.alphabet].guessed else None
    return read_speech(grid, output, alphabet=alphabet, listen=speech.heard is not None)
