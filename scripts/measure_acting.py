"""Prints how real faces move in some takes or films, which is where the presets' ranges come from.

python scripts/measure_acting.py TAKE...
"""

import sys

import numpy as np

import visemo
from visemo.arrays import Array, blur
from visemo.capture.take import Capture
from visemo.performance.arkit import ALL_SHAPES, fap_shapes, unit_shapes
from visemo.performance.parameters import HEAD_FAPS, RADIANS_PER_UNIT, fap_columns

EXPRESSIVE = ("brow", "mouthSmile", "mouthFrown", "noseSneer", "cheekSquint", "eyeWide")
JITTER = 0.05  # seconds, over which tracking noise is smoothed


def smoothed(take: Capture, curves: Array) -> Array:
    sigma = JITTER / np.diff(take.times).mean()
    return np.column_stack([blur(curve, sigma) for curve in curves.T])


def describe(take: Capture) -> str:
    weights = smoothed(take, (fap_shapes(take.faps) + take.units @ unit_shapes()).clip(0, 1))
    shapes = dict(zip(ALL_SHAPES, weights.T, strict=True))
    head = smoothed(take, np.degrees(take.faps[:, fap_columns(HEAD_FAPS)] * RADIANS_PER_UNIT))
    speed = np.linalg.norm(np.diff(head, axis=0), axis=1).sum() / take.duration
    lefts = [name for name in shapes if name.startswith(EXPRESSIVE) and name.endswith("Left")]
    leading = max(lefts, key=lambda name: shapes[name].mean())
    left, right = shapes[leading], shapes[leading.replace("Left", "Right")]
    blinks = np.count_nonzero(np.diff(1 * (shapes["eyeBlinkLeft"] > 0.5)) > 0)
    return (
        f"{take.duration:.1f} s; head {speed:.1f}°/s; jaw up to {shapes['jawOpen'].max():.2f}; "
        f"{blinks} blinks; {leading} {left.mean():.2f} ± {left.std():.2f}, "
        f"{np.abs(left - right).mean():.2f} from the other side"
    )


if __name__ == "__main__":
    for path in sys.argv[1:]:
        print(f"{path}: {describe(visemo.read_capture(path))}")
