"""CMU Sphinx's American English model, evaluated in numpy.

Each phone has three states. A state mixes the 128 Gaussians of its phone, in each of three streams
of features, with weights that depend on the phones before and after.
"""

import struct
import zipfile
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from ...arrays import Array

MODEL = Path(__file__).with_name("sphinx.zip")  # the build puts it there
STATES, STREAMS, GAUSSIANS = 3, 3, 128
SILENCE = "SIL"
INSIDE, FIRST, LAST, ALONE = range(4)  # a phone's place in its word
LEAST_VARIANCE, WEIGHT_BASE = 1e-4, 1.0001**-1024
_PHONE_ENTRY = np.dtype([("sequence", "<i4"), ("transitions", "<i4"), ("context", "u1", 4)])


def _gaussians(file: bytes) -> Array:
    """(phones, STREAMS, GAUSSIANS, features), of means or variances."""
    data = file.partition(b"endhdr\n")[2]
    _, phones, *_, count = struct.unpack_from("<8i", data)
    return np.frombuffer(data, "<f4", count, 32).reshape(phones, STREAMS, GAUSSIANS, -1)


class AcousticModel:
    def __init__(self, files: zipfile.ZipFile) -> None:
        self._read_phones(files.read("mdef"))
        means = _gaussians(files.read("means")).astype(float)
        variances = _gaussians(files.read("variances")).clip(LEAST_VARIANCE).astype(float)
        constants = (np.log(2 * np.pi * variances) + means**2 / variances).sum(-1, keepdims=True)
        # A Gaussian's logarithm is these times the squared features, the features, and 1.
        terms = np.concatenate([-0.5 / variances, means / variances, -0.5 * constants], -1)
        self._terms = terms.transpose(1, 0, 3, 2).astype(np.float32)
        size = STREAMS * GAUSSIANS * len(self.phone_of)
        packed = np.frombuffer(files.read("sendump")[-size:], np.uint8)
        weights = (WEIGHT_BASE ** np.arange(256)).astype(np.float32)
        self._weights = weights[packed.reshape(STREAMS, GAUSSIANS, -1)]

    def _read_phones(self, data: bytes) -> None:
        start = 12 + struct.unpack_from("<i", data, 8)[0]
        counts = struct.unpack_from("<10i", data, start)
        bases, entries, _, _, states, _, sequences, _, nodes, _ = counts
        names = data[start + 40 :].split(b"\0", bases)[:bases]
        self.phones = {name.decode(): at for at, name in enumerate(names)}
        start += 40 + -(-sum(len(name) + 1 for name in names) // 4) * 4 + 8 * nodes
        table = np.frombuffer(data, _PHONE_ENTRY, entries, start)
        start += table.nbytes + 4
        listed = np.frombuffer(data, "<u2", sequences * STATES, start).reshape(-1, STATES)
        self._states = listed[table["sequence"]].astype(np.intp)
        place, phone, before, after = table["context"][bases:].T
        # By place, phone, phone before and phone after. An unknown context has the plain phone's.
        self._entry = np.zeros((4, bases, bases, bases), np.int32) + np.arange(bases)[:, None, None]
        self._entry[:, phone, before, after] = np.arange(bases, entries)
        self._entry[place, phone, before, after] = np.arange(bases, entries)
        self.phone_of = np.zeros(states, np.intp)
        self.phone_of[self._states] = np.r_[np.arange(bases), phone][:, None]

    def states_of(self, phone: str, before: str, after: str, place: int) -> Array:
        numbers = (self.phones[name] for name in (phone, before, after))
        return self._states[self._entry[place, *numbers]]

    @property
    def plain_states(self) -> Array:
        """(phones, STATES), in no context."""
        return self._states[: len(self.phones)]

    def _mixed(self, features: Array, phone: int, weights: Array) -> Array:
        """(T, mixtures) log likelihoods of (T, STREAMS, features)."""
        ones = np.ones((*features.shape[:2], 1), np.float32)
        powers = np.concatenate([features**2, features, ones], -1).swapaxes(0, 1)
        logs = powers @ self._terms[:, phone]
        top = logs.max(-1, keepdims=True)
        return (np.log(np.exp(np.maximum(logs - top, -30)) @ weights) + top).sum(0)

    def scores(self, features: Array, states: Array) -> Array:
        """(T, states) log likelihoods."""
        scores, phones = np.empty((len(features), len(states)), np.float32), self.phone_of[states]
        for phone in np.unique(phones):
            own = phones == phone
            scores[:, own] = self._mixed(features, phone, self._weights[..., states[own]])
        return scores

    @cached_property
    def _weights_by_neighbour(self) -> list[Array]:
        """For each phone, the mean weights of its states that share a neighbour."""
        means = []
        for phone in self.phones.values():
            own = np.flatnonzero(self.phone_of == phone)
            states = self._states[self._entry[:, phone]]
            first, middle, last = np.moveaxis(np.searchsorted(own, states), -1, 0)
            groups = [*first.swapaxes(0, 1), middle, *last.swapaxes(0, 2)]
            shares = [np.bincount(each.ravel(), minlength=len(own)) / each.size for each in groups]
            means.append(self._weights[..., own] @ np.transpose(shares).astype(np.float32))
        return means

    def scores_by_neighbour(self, features: Array) -> Array:
        """(T, P, 2P + 1): each phone's first state after each, its middle, its last before each."""
        weights = enumerate(self._weights_by_neighbour)
        return np.stack([self._mixed(features, phone, own) for phone, own in weights], 1)


@cache
def acoustic_model() -> AcousticModel:
    with zipfile.ZipFile(MODEL) as files:
        return AcousticModel(files)
