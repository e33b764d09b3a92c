"""Guesses the phones of speech whose words are not known."""

import numpy as np

from ...arrays import Array
from ..textgrid import Interval
from .acoustic_model import SILENCE, STATES, AcousticModel
from .cepstra import FRAMES

BLOCK = 200  # frames that are scored at once
NEW_PHONE = 4.0  # the cost of each, as a log likelihood
# Added on each frame. A missed closure shows more than a false one; the others are rare phones.
FAVOUR = {"P": 0.6, "B": 0.6, "M": 0.6, "ZH": -1.0, "OY": -1.0, "TH": -0.5, "UH": -0.5}


def recognise(model: AcousticModel, features: Array) -> list[Interval]:
    """In ARPAbet, without the silences. Any phone may follow any other."""
    names, plain = list(model.phones), model.plain_states
    favour = np.array([[FAVOUR.get(name, 0)] for name in names])
    totals, stepped = np.zeros(plain.shape), np.zeros(plain.shape)
    steps, finished = np.empty((len(features), *plain.shape), bool), []
    for first in range(0, len(features), BLOCK):
        scores = model.scores(features[first : first + BLOCK], plain.ravel())
        for frame, score in enumerate(scores.reshape(-1, *plain.shape) + favour, first):
            finished.append(best := int(totals[:, -1].argmax()))
            stepped[:, 0], stepped[:, 1:] = totals[best, -1] - NEW_PHONE, totals[:, :-1]
            steps[frame] = stepped > totals
            totals = np.maximum(totals, stepped) + score
    phone, state, end, phones = int(totals[:, -1].argmax()), STATES - 1, len(features), []
    for frame in reversed(range(len(features))):
        state -= int(steps[frame, phone, state])
        if state < 0 or not frame:
            phones.append(Interval(frame / FRAMES, end / FRAMES, names[phone]))
            phone, state, end = finished[frame], STATES - 1, frame
    return [each for each in reversed(phones) if each.label.isalpha() and each.label != SILENCE]
