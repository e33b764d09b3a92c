"""Has Praat measure converted speech, and aligns it afresh."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import parselmouth

import visemo
from measure import shared
from visemo.speech.aligner import align_script
from visemo.speech.hearing.languages import Language


class Heard(NamedTuple):
    seconds: float
    semitones: float
    spread: float  # of the pitch, between its quartiles
    decibels: float
    peak: float
    click: float  # the largest step between samples, as a share of the peak


def listen(speech: visemo.Speech) -> Heard:
    sound, spoken = (
        parselmouth.Sound(str(speech.audio)),
        [phone for phone in speech.phones if phone.ipa],
    )
    hertz = sound.to_pitch().selected_array["frequency"]
    low, usual, high = np.percentile(12 * np.log2(hertz[hertz > 0]), [25, 50, 75])
    peak, step = np.abs(sound.values).max(), np.abs(np.diff(sound.values)).max()
    return Heard(
        spoken[-1].end - spoken[0].start,
        usual,
        high - low,
        sound.get_intensity(),
        peak,
        step / peak,
    )


def realigned(speech: visemo.Speech) -> float:
    """The share of word boundaries that the aligner puts within 50 ms of ours."""
    assert speech.audio
    found = (
        align_script(
            speech.audio, " ".join(word.label for word in speech.words), Language("en", True)
        )
        .tiers[0]
        .intervals
    )
    errors = np.array([row[:2] for row in found]) - np.array([row[:2] for row in speech.words])
    return float(np.mean(np.abs(errors) < 0.0501))


def main() -> None:
    speech = visemo.read_speech(shared("data/speech/pairs/en_arpa_mfa_libritts.TextGrid"))
    neutral = listen(speech)
    print(
        f"neutral: peak {neutral.peak:.2f}, step {neutral.click:.2f},",
        f"realigned {realigned(speech):.0%}",
    )
    with tempfile.TemporaryDirectory() as folder:
        for emotion in ("sad", "anger", "fear", "disgust", "joy"):
            heard = listen(made := visemo.voice(speech, Path(folder, "out.wav"), emotion))
            print(
                f"{emotion}: rate {neutral.seconds / heard.seconds - 1:+.0%},",
                f"pitch {heard.semitones - neutral.semitones:+.1f} semitones,",
                f"range x{heard.spread / neutral.spread:.2f},",
                f"{heard.decibels - neutral.decibels:+.1f} dB,",
                f"peak {heard.peak:.2f}, step {heard.click:.2f}, realigned {realigned(made):.0%}",
            )


if __name__ == "__main__":
    main()
