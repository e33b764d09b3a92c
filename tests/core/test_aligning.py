import shutil
from contextlib import suppress

import numpy as np
import pytest

import visemo
from support import HELLO, PAIRS, needs_shared, refusal, textgrid_text, write_wav
from visemo.speech.audio import resampled
from visemo.speech.hearing.espeak import voices
from visemo.speech.hearing.pronunciation import find_language, pronounce
from visemo.speech.hearing.script import words_of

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
    assert (found.words[0].label, found.alphabet, found.unknown) == ("helloh", "ipa", ())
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
    assert [phone.label for phone in speech.phones if phone.ipa][2:4] == ["l", "oʊ"]


def test_what_cannot_be_aligned_is_refused(tmp_path):
    output = tmp_path / "out.TextGrid"
    assert "does not fit" in refusal(visemo.align, SOUND, output, "far too many words " * 20)
    other = "The quick brown fox jumps over a lazy dog"
    assert "check the words" in refusal(visemo.align, SOUND, output, other)
    assert "silent" in refusal(visemo.align, write_wav(tmp_path / "a.wav", np.zeros(9000)), output)
    assert not output.exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("It’s 1984 [sighs]—Café: 1,021%!", "it's 1984 café 1,021%"),
        ("ANA: Hi (waving).\r\nAt 10:30, then.", "hi at 10:30 then"),
        ("Ana: Oi!\nZé Maria: ¿Qué?", "oi qué"),
        ("Listen: no.", "listen no"),
        ("你好，世界。", "你 好 世 界"),
    ],
)
def test_a_script_is_read_as_people_write_it(text, said):
    assert words_of(text) == said.split()


def sounds(text, language):
    words = pronounce(text, find_language(language))
    return " ".join("".join(sound.ipa for sound in word.sounds) for word in words)


def test_words_are_pronounced_in_company_and_as_the_lips_say_them():
    assert sounds("les amis", "fr") == "lez ami"
    assert sounds("noite 2 casa", "pt_BR") == "noɪtʃi doɪs kazɐ"
    assert "kana" in refusal(pronounce, "今日は", "ja")
    assert "did you mean 'pt-br'" in refusal(find_language, "ptbr")


def test_each_language_gives_sounds_or_says_that_it_cannot():
    spoken = 0
    for language in voices():
        with suppress(visemo.VisemoError):
            assert pronounce("12 mama", language)
            spoken += 1
    assert spoken > 0.95 * len(voices()) > 100


@needs_shared
def test_portuguese_phones_land_where_the_reference_has_them(tmp_path):
    reference = visemo.read_speech(PAIRS / "ptbr_falabrasil_0053_conv.TextGrid")
    text = "Os médicos ainda não sabem quanto tempo ele deverá ficar no hospital"
    visemo.align(reference.audio, tmp_path / "out.TextGrid", text, language="pt-br")
    found = visemo.read_speech(tmp_path / "out.TextGrid")
    starts = np.array([phone.start for phone in found.phones if phone.ipa])
    near = [np.abs(starts - each.start).min() <= 0.0501 for each in reference.phones if each.ipa]
    assert np.mean(near) > 0.9
    assert not found.unknown


def test_a_word_too_many_or_too_few_is_told_and_moves_no_other(tmp_path):
    def aligned(text):
        visemo.align(SOUND, tmp_path / "out.TextGrid", text)
        return visemo.read_speech(tmp_path / "out.TextGrid")

    whole = aligned("Hello! Give me a line, and watch me perform.")
    with pytest.warns(visemo.VisemoWarning, match="photographically"):
        longer = aligned("Hello! Give me a photographically line, and watch me perform.")
    with pytest.warns(visemo.VisemoWarning, match="not in the script"):
        shorter = aligned("Give me a line, and watch me perform.")
    for found in (longer, shorter):
        assert word_edges(found)[-4:] == pytest.approx(word_edges(whole)[-4:], abs=0.03)
    assert any(phone.ipa and phone.end < 0.7 for phone in shorter.phones)


def test_a_long_take_with_a_long_pause_keeps_its_place(tmp_path):
    once = resampled(SOUND, 22050, 10)
    take = np.concatenate([*[once] * 12, np.zeros(22050 * 20), once])
    text = "Hello! Give me a line, and watch me perform. " * 13
    visemo.align(write_wav(tmp_path / "a.wav", take, 22050), tmp_path / "a.TextGrid", text)
    edges = word_edges(visemo.read_speech(tmp_path / "a.TextGrid"))
    assert edges[-9:] - (len(take) - len(once)) / 22050 == pytest.approx(edges[:9], abs=0.04)
