"""A contour generator: a small network from a syllable's place to its three samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...speech.syllables import SAMPLES

HIDDEN = 17  # units, as in the paper
REACH = 8  # syllables from an end, beyond which the distance no longer matters
# The weights' decay. It is larger with few examples, which call for smoother contours.
DECAY, DECAY_OF_FEW = 2e-5, 0.3
STEPS = 300
MOST_GAIN = 2


def _inputs(syllables: int) -> Array:
    """(syllables + 2, 4): the distance from each end and the share of the way, and a bias of 1."""
    places = np.arange(syllables + 2)
    from_start, from_end = np.minimum([places, places[::-1]], REACH) / REACH
    ramps = np.column_stack([from_start, from_end, places / places[-1]])
    return np.column_stack([4 * ramps - 2, np.ones(len(places))])  # from -2 to 2 suits a sigmoid


def _hidden_layer(inputs: Array, weights: Array) -> Array:
    """(rows, HIDDEN + 1): sigmoids, and a bias of 1."""
    return np.column_stack([(1 + np.tanh(inputs @ weights / 2)) / 2, np.ones(len(inputs))])


class Generator(NamedTuple):
    """A network whose fields are keys of a learned attitude's preset."""

    hidden: Array  # (4, HIDDEN)
    output: Array  # (HIDDEN + 1, 3 * channels)
    gains: Array  # (channels,) that give back the variance which averaging lost

    def __call__(self, syllables: int) -> Array:
        """(syllables + 2, 3, channels)"""
        outputs = _hidden_layer(_inputs(syllables), self.hidden) @ self.output
        contours = outputs.reshape(syllables + 2, len(SAMPLES), -1)
        mean = contours.mean((0, 1))
        return mean + (contours - mean) * self.gains


def _fitted_weights(inputs: Array, targets: Array) -> tuple[Array, Array]:
    """The hidden and the output weights. The output layer is linear, so it is solved outright."""
    from scipy.optimize import minimize

    rows = len(inputs)
    decay = DECAY + DECAY_OF_FEW / rows**2

    def best_output(layer: Array) -> Array:
        ridge = layer.T @ layer / rows + decay * np.eye(HIDDEN + 1)
        return np.linalg.solve(ridge, layer.T @ targets / rows)

    def cost_and_slope(hidden: Array) -> tuple[float, Array]:
        layer = _hidden_layer(inputs, hidden.reshape(-1, HIDDEN))
        output = best_output(layer)
        error: Array = layer @ output - targets
        slope = inputs.T @ (error @ output.T * layer * (1 - layer))[:, :HIDDEN] / rows
        cost = np.sum(error**2) / rows + decay * (np.sum(output**2) + hidden @ hidden)
        return cost / 2, slope.ravel() + decay * hidden

    start = np.random.default_rng(0).normal(size=inputs.shape[1] * HIDDEN)
    found = minimize(cost_and_slope, start, jac=True, method="L-BFGS-B", options={"maxiter": STEPS})
    hidden = found.x.reshape(-1, HIDDEN)
    return hidden, best_output(_hidden_layer(inputs, hidden))


def _variance(sentences: Sequence[Array]) -> Array:
    return np.mean([contours.var((0, 1)) for contours in sentences], 0)


def train_generator(examples: Sequence[Array]) -> Generator:
    """Each example is a sentence's (syllables + 2, 3, channels) contours."""
    lengths = [len(contours) - 2 for contours in examples]
    inputs, wanted = np.concatenate(list(map(_inputs, lengths))), np.concatenate(examples)
    # Scaled alike, every channel counts as much as any other.
    scale = np.tile(np.sqrt(np.mean(wanted**2, (0, 1))) + 1e-9, len(SAMPLES))
    hidden, output = _fitted_weights(inputs, wanted.reshape(len(inputs), -1) / scale)
    plain = Generator(hidden, output * scale, gains=np.ones(wanted.shape[2]))
    lost = _variance(examples) / (_variance([plain(length) for length in lengths]) + 1e-12)
    return plain._replace(gains=np.sqrt(lost).clip(1, MOST_GAIN))
