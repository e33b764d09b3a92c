"""Measures how the lips round in each emotion, and how quickly emotions arrive in each style."""

import warnings
from fractions import Fraction

import numpy as np

import visemo
from measure import ROOT, shared
from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.emotion_tier import emotion_spans
from visemo.acting.performer import perform_timeline
from visemo.acting.styles import acting_styles
from visemo.acting.timeline import Cue, Direction, Timeline, style_from
from visemo.arrays import Array
from visemo.performance.arkit import arkit_weights

# A shape that each of the example's emotions has, and the one before it lacks.
LEADING = {
    "surprise": "browOuterUpLeft",
    "joy": "mouthSmileLeft",
    "anger": "browDownLeft",
    "distress": "browInnerUpLeft",
}
FPS, LEAD_IN, SETTLED = 120, 1, 0.3  # and seconds: before the line; after a pose has arrived


def widths(lines: list[visemo.Speech], emotion: str, effects: Array) -> tuple[float, float]:
    """Eye separations by lipscore.py's measure: u, w and o from rest, and i from them."""
    rounded, spread = list[float](), list[float]()
    for line in lines:
        shapes = arkit_weights(performance := visemo.perform(line, emotion))
        width = np.column_stack([shapes[name] for name in effects["shape"]]) @ effects["width"]
        for own, visemes in ((rounded, ("u", "w", "o")), (spread, ("i1", "i2"))):
            middles = [(e.start + e.end) / 2 for e in line.phones if e.viseme in visemes]
            own.extend(np.interp(middles, performance.times, width))
    return float(np.mean(rounded)), float(np.mean(spread) - np.mean(rounded))


def rounding(folder: str) -> None:
    table = shared("tools/arkit_lips.csv")
    effects = np.genfromtxt(table, delimiter=",", names=True, dtype=None, encoding="utf-8")
    lines = list(map(visemo.read_speech, sorted(shared(folder).glob("*.TextGrid"))))
    found = {emotion: widths(lines, emotion, effects) for emotion in emotions()}
    plain, contrast = found["neutral"]
    widest, faintest = max(found, key=lambda e: found[e][0]), min(found, key=lambda e: found[e][1])
    print(f"{folder}: u, w and o {plain:+.3f}, at most {found[widest][0]:+.3f} in {widest}", end="")
    print(f"; i differs at least {found[faintest][1] / contrast:.0%} as much, in {faintest}")


def arrivals(style: str) -> None:
    line = visemo.read_speech(ROOT / "examples/moods.TextGrid")
    times = np.arange(round((line.duration + 2 * LEAD_IN) * FPS)) / FPS
    dials, cues = style_from({}, times), [Cue(line, LEAD_IN)]
    timeline = Timeline(cues, Direction(), dials, Fraction(FPS), len(times), acting_style=style)
    shapes, figures = arkit_weights(perform_timeline(timeline)), []
    for span in emotion_spans(line):
        ((emotion, _),), start = span.mix.items(), LEAD_IN + span.start
        curve = shapes[LEADING[emotion]][(times > start - 0.6) & (times < start + 0.8)]
        curve = curve[curve[: round(0.6 * FPS)].argmin() :]
        begun, arrived = (np.argmax(curve > share * curve.max()) for share in (0.2, 0.8))
        after = curve[arrived:][: round(SETTLED * FPS)]
        overshoot = after.max() / after[after.argmax() :].min() - 1
        figures.append(f"{emotion} {(arrived - begun) / FPS:.2f} s, {overshoot:+.0%}")
    print(f"{style}: {'; '.join(figures)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", visemo.VisemoWarning)
    for name in ("grid", "free"):
        rounding(f"data/footage/{name}")
    for name in acting_styles():
        arrivals(name)
