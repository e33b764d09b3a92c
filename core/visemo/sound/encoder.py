"""The first layers of Whisper-tiny's encoder (Radford et al. 2022), evaluated in numpy."""

import zipfile
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from .spectra import Chunks, band_powers, triangles

WEIGHTS = Path(__file__).with_name("whisper.zip")  # the build puts it there, if it can
RATE = 50  # states a second
BANDS, WIDTH, HEADS, LAYERS = 80, 384, 6, 3
WINDOW = 0.025  # seconds
LOUD, FLOOR = 30, 1e-7  # the power that loud frames are brought to, and the least in any band


@cache
def _mel_filters(rate: int, size: int) -> Array:
    """Slaney's scale up to 8 kHz, which is even up to 1 kHz."""
    mels = np.linspace(0, 15 + 27 * np.log(8) / np.log(6.4), BANDS + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * 6.4 ** ((mels - 15) / 27))
    return triangles(np.fft.rfftfreq(size, 1 / rate), edges).astype(np.float32)


def mel_powers(chunks: Chunks) -> Array:
    """(T, BANDS) at twice RATE."""
    return band_powers(chunks, np.hanning, WINDOW, _mel_filters)[0]


def log_mels(powers: Array, loud: float) -> Array:
    """As Whisper takes them, of a part of a sound with that `loud_power`."""
    return np.log10(np.maximum(powers * np.float32(LOUD / loud), FLOOR)) / 4 + 1


@cache
def _weights() -> dict[str, Array]:
    with zipfile.ZipFile(WEIGHTS) as files:
        halves = ((name, np.frombuffer(files.read(name), "<f2")) for name in files.namelist())
        return {name: values.astype(np.float32) for name, values in halves}


def _linear(rows: Array, name: str) -> Array:
    made = rows @ _weights()[f"{name}.weight"].reshape(-1, rows.shape[1]).T
    made += _weights().get(f"{name}.bias", 0)
    return made


def normalised(rows: Array) -> Array:
    centred = rows - rows.mean(1, keepdims=True)
    return centred / np.sqrt(np.square(centred).mean(1, keepdims=True) + 1e-5)


def _layer_norm(rows: Array, name: str) -> Array:
    return normalised(rows) * _weights()[f"{name}.weight"] + _weights()[f"{name}.bias"]


def _gelu(rows: Array) -> Array:
    """In place, as this would otherwise take longer than the products."""
    gate: Array = rows * rows
    gate *= 0.0356774
    gate += 0.7978846
    gate *= rows
    np.tanh(gate, out=gate)
    gate += 1
    gate *= 0.5
    rows *= gate
    return rows


def with_neighbours(rows: Array, reach: int) -> Array:
    """(T, C) to (T, C x taps), which a product then convolves."""
    padded = np.pad(rows, [(reach, reach), (0, 0)], "edge")
    return sliding_window_view(padded, 2 * reach + 1, 0).reshape(len(rows), -1)


def _attention(rows: Array, name: str) -> Array:
    queries, keys, values = (
        _linear(rows, f"{name}.{each}_proj").reshape(len(rows), HEADS, -1).swapaxes(0, 1)
        for each in "qkv"
    )
    shares = (queries / (WIDTH / HEADS) ** 0.5) @ keys.swapaxes(1, 2)
    shares -= shares.max(2, keepdims=True)
    np.exp(shares.clip(-30, out=shares), out=shares)  # denormal numbers are slow
    mixed = shares @ values / shares.sum(2, keepdims=True)
    return _linear(mixed.swapaxes(0, 1).reshape(rows.shape), f"{name}.out_proj")


def encode(mels: Array) -> Array:
    """(T / 2, LAYERS x WIDTH) states, of at most 30 s."""
    rows = _gelu(_linear(with_neighbours(mels, 1), "conv1"))
    rows = _gelu(_linear(with_neighbours(rows, 1)[::2], "conv2"))
    rows += _weights()["embed_positions.weight"].reshape(-1, WIDTH)[: len(rows)]
    states = []
    for name in (f"layers.{layer}" for layer in range(LAYERS)):
        attended = _layer_norm(rows, f"{name}.self_attn_layer_norm")
        rows = rows + _attention(attended, f"{name}.self_attn")
        hidden = _gelu(_linear(_layer_norm(rows, f"{name}.final_layer_norm"), f"{name}.fc1"))
        rows += _linear(hidden, f"{name}.fc2")
        states.append(normalised(rows))
    return np.hstack(states)
