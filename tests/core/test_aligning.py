import shutil

import numpy as np
import pytest

import visemo
from support import HELLO, PAIRS, needs_shared, refusal, textgrid_text, write_wav
from visemo.speech.spelling import words_of

SOUND = HELLO.with_suffix(".wav")
LIBRITTS = PAIRS / "en_arpa_mfa_libritts.TextGrid"


def word_edges(speech):
    return np.array([word[:2] for word in speech.words])


def script(speech):
    return " ".join(word.label for word in speech.words)


@needs_shared
def test_words_land_where_another_aligner_put_them(tmp_path):
    reference = visemo.read_speech(LIBRITTS)
    visemo.align(reference.audio, tmp_path / "out.TextGrid", script(reference))
    found = visemo.read_speech(tmp_path / "out.TextGrid")
    assert np.mean(abs(word_edges(found) - word_edges(reference)) <= 0.0501) > 0.85


def test_a_word_outside_the_dictionary_is_aligned(tmp_path):
    visemo.align(SOUND, tmp_path / "out.TextGrid", "Helloh! Give me a line, and watch me perform.")
    found = visemo.read_speech(tmp_path / "out.TextGrid")
    assert (found.words[0].label, found.alphabet, found.unknown) == ("helloh", "arpabet", ())
    assert found.words[0].start == pytest.approx(0.18, abs=0.1)


def test_a_lone_recording_is_recognised_and_says_so(tmp_path):
    with pytest.warns(visemo.VisemoWarning, match="phones were guessed"):
        speech = visemo.read_speech(shutil.copy(SOUND, tmp_path))
    spoken = [phone for phone in speech.phones if phone.ipa]
    assert len(spoken) > 12
    assert (spoken[0].start, spoken[-1].end) == pytest.approx((0.18, 3.83), abs=0.25)


def test_words_alone_are_filled_in(tmp_path):
    words = [
        (0.18, 0.74, "Hello"),
        (0.98, 1.92, "give me a line"),
        (2.06, 3.83, "and watch me perform"),
    ]
    (path := tmp_path / "words.TextGrid").write_text(textgrid_text(words=words))
    with pytest.warns(visemo.VisemoWarning, match="aligned as English"):
        speech = visemo.read_speech(path, SOUND)
    assert [phone.label for phone in speech.phones if phone.ipa][2:4] == ["L", "OW"]


def test_what_cannot_be_aligned_is_refused(tmp_path):
    output = tmp_path / "out.TextGrid"
    assert "does not fit" in refusal(visemo.align, SOUND, output, "far too many words " * 20)
    assert "silent" in refusal(visemo.align, write_wav(tmp_path / "a.wav", np.zeros(9000)), output)
    assert not output.exists()


def test_text_is_spelt_as_it_is_said():
    said = "it's nineteen eighty four cafe one thousand twenty one percent"
    assert words_of("It’s 1984 [sighs]—Café: 1,021%!") == said.split()
