"""Fits visemes.toml to filmed lips, and prints the values for it.

    python scripts/fit_lips.py [--halves] [FOLDER]

FOLDER keeps the tracked clips between runs. With --halves it fits half of each corpus and scores
the other, both ways round. Every third GRID clip is left out altogether, for benchmarks/lips.py.
"""

import os
import sys
import tempfile
import tomllib
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

import visemo
from visemo.acting.lips.articulators import spoken_mouth
from visemo.acting.lips.utterance import Diction
from visemo.acting.timeline import Cue, Direction, Timeline, style_from
from visemo.arrays import Array
from visemo.performance.arkit import arkit_weights
from visemo.performance.curves import Performance, named
from visemo.performance.parameters import FAPS
from visemo.presets import FOLDER_VARIABLE, SHIPPED, forget_presets

sys.path.append(str(Path(__file__).parent.parent / "benchmarks"))
from filmed_lips import FPS, PICTURE_LEADS, corpora, filmed, recording
from measure import shared

# How much each corpus counts: more than its share of the frames, for all but GRID.
SHARES = {"grid": 1, "french": 0.2, "hd": 0.08, "emotions": 0.12}
WIDTH_SHARE = 0.6
PULL = 0.06  # toward the middle of each range
EYE_SEPARATION_MM = 56.8  # of the head that lipscore.py measures
# The ranges are model-labelled: they keep what a correlation cannot see, such as a soft release.
TIMING = {
    "lead": (0.003, 0.03),
    "reach": (0.1, 0.22),
    "settle": (0.07, 0.14),
    "contact_from": (0.1, 0.5),
    "contact_to": (0.35, 0.7),
    "aspiration": (0.06, 0.16),
    "trailing_share": (0.2, 0.7),
    "dominance": (6, 24),
    "nucleus": (0.5, 0.8),
    "least_shut": (0.05, 0.07),
    "most_taken": (0.06, 0.16),
    "release": (0.1, 0.2),
    "closing": (0.045, 0.08),
    "opening": (0.06, 0.09),
    "contact_takes": (0.3, 0.9),
    "glide_takes": (0.1, 0.9),
    "glide_gives": (0, 0.6),
    "rounding_share": (0.26, 0.5),
    "quiet_share": (0.25, 0.5),
    "fading_share": (0.2, 0.6),
    "full_pause": (0.5, 0.8),
}
ARTICULATORS = {
    "gap.inertia": (0.01, 0.025),
    "width.lead": (-0.04, 0.02),
    "pout.lead": (-0.04, 0.02),
}
# Visemes that move together, with the range of their mean gap, width and firm.
GROUPS = {
    "p1 p2": (None, (-3, 0), None),
    "f1 f2": (None, (-2, 1), None),
    "t1 t2": ((4, 9), (0, 2), (0.1, 0.6)),
    "l1 l2 ʎ1": ((5, 11), (0, 2), (0.15, 0.6)),
    "k1 k2 ɣ1": ((7, 12), (0, 2), (0, 0.5)),
    "l3 l4 ʎ2 ʎ3 k3 ɣ2": ((3, 7), (-3, 0), (0.1, 0.5)),
    "s1 s2": ((5, 8), (-0.5, 2), (0.45, 0.9)),
    "ʃ1 ʃ2": ((6, 10), (-3, 0), (0.5, 1)),
    "θ": ((3, 6), (-1.5, 1), (0.4, 1)),
    "w": ((1.2, 3), (-6, -3), (0.6, 1)),
    "ɹ": ((1.5, 4), (-3.5, -0.5), (0.6, 1)),
    "u": ((3, 7), (-4.5, -2), (0.4, 1)),
    "ʊ": ((3, 7), (-3.5, -1), (0.3, 1)),
    "o": ((4.5, 8), (-5, -2), (0.4, 1)),
    "ɔ": ((6.5, 11), (-5, -1.5), (0.4, 1)),
    "y ø": ((3, 7), (-5, -2), (0.4, 1)),
    "i1 i2": ((8, 13), (1.5, 4), (0.2, 0.9)),
    "ɪ": ((9, 13), (1.5, 4), (0, 0.8)),
    "e ɛ": ((11, 16), (1, 4), (0.4, 1)),
    "a æ": ((15, 19), (0, 3), (0.4, 1)),
    "ə": ((5.5, 10), (-1, 1.5), (0.1, 0.8)),
    "ɐ": ((9, 14), (0, 2.5), (0.3, 1)),
}
POSES = tomllib.loads((SHIPPED / "visemes.toml").read_text(encoding="utf-8"))["poses"]
RANGES = {
    **{f"timing.{name}": span for name, span in TIMING.items()},
    **{f"articulators.{name}": span for name, span in ARTICULATORS.items()},
    **{
        f"{part}.{group}": span
        for group, spans in GROUPS.items()
        for part, span in zip(("gap", "width", "firm"), spans, strict=True)
        if span
    },
}


class Footage(NamedTuple):
    """Every clip on one timeline, and (F,) columns for the filmed frames of speech."""

    timeline: Timeline
    times: Array
    opening: Array
    width: Array
    corpus: Array
    half: Array


def footage(scratch: Path) -> Footage:
    clips = corpora(scratch)
    del clips["grid"][::3]
    cues, columns, start = [], [], 1
    for corpus, grids in clips.items():
        for number, grid in enumerate(grids):
            is_mute = corpus == "grid" and number % 4 < 2  # timings alone must act well too
            speech = visemo.read_speech(grid, None if is_mute else recording(grid))
            spoken, film = [each for each in speech.phones if each.is_spoken], filmed(grid)
            times = film.times + PICTURE_LEADS.get(corpus, 0)
            half = times > times.mean() if len(grids) == 1 else np.full(len(times), number % 2 > 0)
            own = start + times, film.opening, film.width, np.full(len(times), corpus), half
            columns.append([c[(times >= spoken[0].start) & (times <= spoken[-1].end)] for c in own])
            cues.append(Cue(speech, start))
            start += int(spoken[-1].end) + 2
    style = style_from({}, np.arange(start * FPS) / FPS)
    timeline = Timeline(cues, Direction(), style, Fraction(FPS), start * FPS)
    return Footage(timeline, *map(np.concatenate, zip(*columns, strict=True)))


def preset_text(steps: Array) -> str:
    """Each step is from -1 to 1, across its range. A group keeps its members' proportions."""
    lines = ["version = 1"]
    for (name, (low, high)), step in zip(RANGES.items(), steps, strict=True):
        value, (part, members) = low + (high - low) * (step + 1) / 2, name.split(".", 1)
        if members not in GROUPS:
            lines.append(f"{name} = {value:.5f}")
            continue
        old = np.array([POSES[viseme].get(part, 0) for viseme in members.split()])
        new = old * value / old.mean() if part == "gap" else old + value - old.mean()
        new = new.clip(0, 1) if part == "firm" else new
        lines += [
            f'poses."{viseme}".{part} = {each:.5f}'
            for viseme, each in zip(members.split(), new, strict=True)
        ]
    return "\n".join(lines)


def acted(steps: Array, seen: Footage, effects: Array) -> Array:
    """The (2, F) opening and width in millimetres, as lipscore.py measures them."""
    Path(os.environ[FOLDER_VARIABLE], "visemes.toml").write_text(preset_text(steps), "utf-8")
    forget_presets()
    timeline = seen.timeline
    plain = Diction(*np.outer([1, 0, 0], np.ones(timeline.frames)))
    faps = named(FAPS, spoken_mouth(timeline, plain, plain.wordless[:, None]).faps)
    shapes = arkit_weights(Performance(timeline.fps, timeline.frames, {}, faps, {}, {}, {}, {}))
    weights = np.column_stack([shapes[name] for name in effects["shape"]]) * EYE_SEPARATION_MM
    curves = (weights @ effects["opening"]).clip(0), weights @ effects["width"]
    return np.array([np.interp(seen.times, timeline.times, curve) for curve in curves])


def _unit(values: Array) -> Array:
    centred = values - values.mean()
    return centred / np.linalg.norm(centred)


def fit(seen: Footage, effects: Array, is_used: Array) -> Array:
    """Raises each corpus's correlations, so that no speaker's size or rest width matters."""

    def misses(shifted: Array) -> Array:
        (opening, width), parts = acted(shifted - 2, seen, effects), [PULL * (shifted - 2) / 2]
        for corpus, share in SHARES.items():
            own = is_used & (seen.corpus == corpus)
            parts.append((_unit(opening[own]) - _unit(seen.opening[own])) * share**0.5)
            if corpus != "hd":  # its width goes against that of all the others
                parts.append(
                    (_unit(width[own]) - _unit(seen.width[own])) * (share * WIDTH_SHARE) ** 0.5
                )
        return np.concatenate(parts)

    # Shifted off zero, as the solver's trial steps are shares of the values.
    middle = np.full(len(RANGES), 2.0)
    return least_squares(misses, middle, bounds=(1, 3), diff_step=0.02, max_nfev=6).x - 2


def print_scores(made: Array, seen: Footage) -> None:
    for corpus in SHARES:
        own = seen.corpus == corpus
        opening, width = (
            _unit(ours[own]) @ _unit(real[own])
            for ours, real in zip(made, (seen.opening, seen.width), strict=True)
        )
        print(f"# {corpus}: opening {opening:.3f}, width {width:.3f}")


def main() -> None:
    folders = [word for word in sys.argv[1:] if word != "--halves"]
    effects = np.genfromtxt(
        shared("tools/arkit_lips.csv"), None, delimiter=",", names=True, encoding="utf-8"
    )
    with tempfile.TemporaryDirectory() as scratch:
        seen = footage(Path(folders[0] if folders else scratch).resolve())
        os.environ[FOLDER_VARIABLE] = scratch
        if "--halves" in sys.argv:
            first, second = (
                acted(fit(seen, effects, seen.half == half), seen, effects) for half in (0, 1)
            )
            print_scores(np.where(seen.half, first, second), seen)
        else:
            steps = fit(seen, effects, np.ones(len(seen.times), bool))
            print(preset_text(steps))
            print_scores(acted(steps, seen, effects), seen)


if __name__ == "__main__":
    main()
