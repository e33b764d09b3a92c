"""Measures a picture's colours, light, sharpness and grain, for what is generated to match."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .layout import AT, EYES, LIPS, MOUTH, millimetre

REBLUR = 1.5  # pixels


class Photograph(NamedTuple):
    skin: Array  # (3,) from 0 to 255
    lip: Array
    white: Array  # of the eyes
    side_light: float  # the logarithm of the left cheek's brightness over the right's
    softness: float  # pixels, as a Gaussian's sigma
    grain: float  # levels, as a standard deviation


def blurred(picture: Array, sigma: float) -> Array:
    """A Gaussian blur without OpenCV, which Blender lacks."""
    reach = int(3 * sigma) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    for _ in range(2):
        padded = np.pad(picture, [(reach, reach)] + [(0, 0)] * (picture.ndim - 1), "edge")
        windows = np.lib.stride_tricks.sliding_window_view(padded, len(kernel), axis=0)
        picture = (windows @ (kernel / kernel.sum())).swapaxes(0, 1)
    return picture


def colours_between(picture: Array, upper: Array, lower: Array) -> Array:
    """(samples, 3) colours between two contours."""
    shares = np.linspace(0.2, 0.8, 7)[:, None, None]
    steps = np.linspace(1, len(upper) - 2, 30)
    upper, lower = (
        np.column_stack([np.interp(steps, np.arange(len(each)), axis) for axis in each.T])
        for each in (upper, lower)
    )
    x, y = (upper + shares * (lower - upper)).reshape(-1, 2).T.astype(int)
    return picture[y.clip(0, picture.shape[0] - 1), x.clip(0, picture.shape[1] - 1)]


def _round(picture: Array, centre: Array, reach: float) -> Array:
    (left, top), (right, bottom) = (np.int_(centre + step).clip(0) for step in (-reach, reach))
    return picture[top : bottom + 1, left : right + 1].astype(np.float32)


def _softness(grey: Array) -> float:
    """The sharper an edge is, the more that blurring it flattens it."""
    both = grey, blurred(grey, REBLUR)
    sharp, soft = (np.percentile(np.hypot(*np.gradient(each)), 98) for each in both)
    return REBLUR / np.sqrt(max((sharp / (soft + 1e-6)) ** 2 - 1, 0.2))


def measured(base: Array, points: Array) -> Photograph:
    picture, pixel = base[..., :3], millimetre(points)
    cheeks = [_round(picture, points[at], 7 * pixel) for at in AT["cheeks"][6:8]]
    right, left = (np.median(cheek, (0, 1)) for cheek in cheeks)
    lids = (points[np.array(eye)] for eye in EYES.values())
    eyes = np.concatenate([colours_between(picture, upper, lower) for upper, lower in lids])
    brightest = np.argsort(eyes.min(1))[int(0.85 * len(eyes)) : int(0.97 * len(eyes))]
    around = [_round(picture, points[eye.ring].mean(0), 14 * pixel) for eye in EYES.values()]
    grey = cheeks[0].mean(-1)
    return Photograph(
        skin=np.maximum(right, left),
        lip=np.median(colours_between(picture, points[MOUTH.lower], points[LIPS.lower]), 0),
        white=eyes[brightest].mean(0),
        side_light=float(np.log((left.sum() + 30) / (right.sum() + 30))),
        softness=float(np.mean([_softness(eye.mean(-1)) for eye in around])),
        grain=float(1.5 * np.median(np.abs(grey - blurred(grey, REBLUR)))),
    )
