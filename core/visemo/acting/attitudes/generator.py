"""A contour generator: a small network from a syllable's place to its three samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array

HIDDEN = 17
REACH = 8  # syllables from an end, beyond which the distance no longer matters
DECAY = 2e-5
MOST_GAIN = 2


def ramps(syllables: int) -> Array:
    """Each one's distance from both ends and its share of the way. The ends are virtual ones."""
    places = np.arange(syllables + 2)
    near = np.minimum([places, places[::-1]], REACH) / REACH
    return np.column_stack([*(4 * near - 2), 4 * places / places[-1] - 2, np.ones(len(places))])


def _layer(inputs: Array, weights: Array) -> Array:
    return np.column_stack([(1 + np.tanh(inputs @ weights / 2)) / 2, inputs[:, -1]])


class Generator(NamedTuple):
    hidden: Array  # (4, HIDDEN)
    output: Array  # (HIDDEN + 1, 3 * channels)
    gains: Array  # (channels,) that give back the variance which averaging lost

    def __call__(self, syllables: int) -> Array:
        """(syllables + 2, 3, channels)"""
        contours = (_layer(ramps(syllables), self.hidden) @ self.output).reshape(
            syllables + 2, 3, -1
        )
        mean = contours.mean((0, 1))
        return mean + (contours - mean) * self.gains


def train_generator(examples: Sequence[Array]) -> Generator:
    from scipy.optimize import minimize

    inputs = np.concatenate([ramps(len(each) - 2) for each in examples])
    wanted = np.concatenate(examples)
    scale = np.tile(np.sqrt(np.mean(wanted**2, (0, 1))) + 1e-9, 3)
    targets = wanted.reshape(len(inputs), -1) / scale
    decay = DECAY + 0.3 / len(inputs) ** 2  # few examples call for smoother contours

    def solve(layer: Array) -> Array:
        return np.linalg.solve(
            layer.T @ layer / len(layer) + decay * np.eye(HIDDEN + 1),
            layer.T @ targets / len(layer),
        )

    def cost(flat: Array) -> tuple[float, Array]:
        """The output layer is linear, so it is solved for outright at each step."""
        layer = _layer(inputs, flat.reshape(-1, HIDDEN))
        error = layer @ (output := solve(layer)) - targets
        slope = inputs.T @ (error @ output.T * layer * (1 - layer))[:, :-1] / len(inputs)
        total = np.sum(error**2) / len(inputs) + decay * (np.sum(output**2) + flat @ flat)
        return total / 2, slope.ravel() + decay * flat

    start = np.random.default_rng(0).normal(size=inputs.shape[1] * HIDDEN)
    hidden = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 300}).x.reshape(
        -1, HIDDEN
    )
    plain = Generator(hidden, solve(_layer(inputs, hidden)) * scale, np.ones(wanted.shape[2]))
    real, made = (
        np.mean([each.var((0, 1)) for each in group], 0)
        for group in (examples, [plain(len(each) - 2) for each in examples])
    )
    return plain._replace(gains=np.sqrt(real / (made + 1e-12)).clip(1, MOST_GAIN))
