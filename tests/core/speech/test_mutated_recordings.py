"""However a recording or its script is damaged, it is heard or refused."""

import struct

import numpy as np
import pytest
from hypothesis import given

import visemo
from mutations import EDITS, done_or_refused, mutated, tries
from support import tone, write_grid, write_wav
from visemo.speech.hearing.pronunciation import read_script
from visemo.speech.hearing.script import phrases_of

SCRIPT = "ANA: [joy 0.5] Olá, it's $3.50!\nBEN\n(aside) 你好… 1º - see you at 10:30.\n"


def float_wav(samples):
    form = struct.pack("<HHIIHH", 3, 2, 8000, 64000, 8, 32)
    data = np.repeat(samples, 2).astype("<f4").tobytes()
    chunks = b"fmt \x10\0\0\0" + form + b"data" + struct.pack("<I", len(data)) + data
    return b"RIFF" + struct.pack("<I", len(chunks) + 4) + b"WAVE" + chunks


@pytest.mark.parametrize("coding", ["integers", "floats"])
@pytest.mark.parametrize("seconds", [0.002, 0.3])  # the short one is mostly its header
@tries(40)
@given(edits=EDITS)
def test_a_damaged_wav_is_heard_or_refused(tmp_path_factory, coding, seconds, edits):
    grid = write_grid(tmp_path_factory.getbasetemp() / "heard.TextGrid", "m a p")
    path = write_wav(grid.with_suffix(".wav"), tone(seconds))
    data = path.read_bytes() if coding == "integers" else float_wav(tone(seconds))
    path.write_bytes(mutated(data, edits))
    with done_or_refused(path):
        performance = visemo.perform(visemo.read_speech(grid), fps=5)
        assert np.isfinite([*performance.visemes.values(), *performance.faps.values()]).all()


@tries(100)
@given(EDITS)
def test_a_damaged_script_is_still_words(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "script.txt"
    path.write_bytes(mutated(SCRIPT.encode(), edits))
    with done_or_refused(path):
        phrases = phrases_of(read_script(path, "en"))
        assert all(phrase.words and all(phrase.words) for phrase in phrases)
