import pytest

import visemo
from support import (
    EXAMPLES,
    HELLO,
    PAIRS,
    needs_shared,
    refusal,
    textgrid_text,
    timed,
    tone,
    write_grid,
    write_wav,
)


@pytest.mark.parametrize(
    ("labels", "alphabet", "ipa"),
    [
        ("HH AH0 L OW1 sp CH AH1", "arpabet", "h ə l oʊ tʃ ʌ"),
        ("pau hh ax l ow", "arpabet", "h ə l oʊ"),
        ("# m E dZ i k u S a~ w~", "falabrasil", "m ɛ dʒ i k u ʃ ɐ̃ w̃"),
        ("tʰ ˈɑː t͡ʃ aj n̩", "ipa", "tʰ ˈɑː t͡ʃ aj n̩"),
    ],
)
def test_every_alphabet_becomes_ipa(say, labels, alphabet, ipa):
    speech = say(labels)
    assert (speech.alphabet, speech.unknown) == (alphabet, ())
    assert [phone.ipa for phone in speech.phones if phone.ipa] == ipa.split()


def test_the_phone_tier_is_found_by_its_content(tmp_path):
    path = tmp_path / "line.TextGrid"
    path.write_text(textgrid_text(phones=timed("a hello world"), MAU=timed("HH AH0 L")))
    assert visemo.read_speech(path).tier == "MAU"


def test_an_unknown_label_is_reported_and_gets_a_neutral_mouth(say):
    with pytest.warns(visemo.VisemoWarning, match=r"'QQ7' at 0\.20 s"):
        speech = say("HH AH0 QQ7 OW1")
    assert speech.unknown == ("QQ7",)
    assert speech.phones[2][3:] == ("", "ə")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_people_save_it_reads_the_same(tmp_path, encoding, line_end):
    clean, path = EXAMPLES / "ola.TextGrid", tmp_path / "olá 1.TextGrid"
    path.write_bytes(clean.read_text(encoding="utf-8").replace("\n", line_end).encode(encoding))
    assert visemo.read_speech(path).phones == visemo.read_speech(clean).phones


def test_long_and_short_forms_agree(tmp_path):
    phones = visemo.read_speech(HELLO).phones
    short = write_grid(tmp_path / "short.TextGrid", [phone[:3] for phone in phones])
    assert visemo.read_speech(short).phones == phones


def test_signs_and_exponents_survive(tmp_path):
    path = tmp_path / "line.TextGrid"
    text = HELLO.read_text().replace("xmin = 0 ", "xmin = -0.5 ").replace("0.183", "1.83e-1")
    path.write_text(text)
    assert visemo.read_speech(path).phones[0][:2] == (-0.5, 0.183)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"RIFF\x00\xff\xfe" * 9, "not a Praat TextGrid"),
        (HELLO.read_bytes()[:1500], "cut short"),
        (textgrid_text(words=timed("good morning")).encode(), "words but no phones"),
        (textgrid_text(phones=[(1, 0.5, "a")]).encode(), "runs from 1 s to 0.5 s"),
        (textgrid_text(phones=[(0, 1e9, "a")]).encode(), "limit of 4 hours"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_by_name_and_cause(tmp_path, content, cause):
    path = tmp_path / "bad.TextGrid"
    path.write_bytes(content)
    message = refusal(visemo.read_speech, path)
    assert str(path) in message
    assert cause in message


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.TextGrid").open("wb") as file:
        file.truncate(1 << 30)
    assert "limit of 64 MB" in refusal(visemo.read_speech, file.name)


def test_the_audio_beside_the_file_sets_the_length(tmp_path):
    path = write_grid(tmp_path / "Take.1.TextGrid", "m a")
    assert visemo.read_speech(path).audio is None
    audio = write_wav(tmp_path / "take.1.WAV", tone(0.5))
    speech = visemo.read_speech(path)
    assert (speech.audio, speech.duration) == (audio, 0.5)


def test_audio_that_ends_too_soon_is_reported(tmp_path):
    audio = write_wav(tmp_path / "other.wav", tone(1))
    with pytest.warns(visemo.VisemoWarning, match=r"ends at 1\.00 s"):
        assert visemo.read_speech(HELLO, audio).duration > 3


@pytest.mark.parametrize(("content", "cause"), [(None, "No such file"), (b"words", "not a sound")])
def test_bad_audio_is_refused(tmp_path, content, cause):
    audio = tmp_path / "voice.wav"
    if content:
        audio.write_bytes(content)
    assert refusal(visemo.read_speech, HELLO, audio).startswith(f"{audio}: {cause}")


@needs_shared
@pytest.mark.parametrize(
    ("name", "alphabet", "duration"),
    [
        ("en_arpa_mfa_libritts", "arpabet", 5.1),
        ("en_mfaipa_michael", "ipa", 1.359),
        ("en_espeakipa_ljspeech", "ipa", 9.655),
        ("ptbr_falabrasil_long_conv", "falabrasil", 78.1),
    ],
)
def test_real_aligners_output_is_understood(name, alphabet, duration):
    speech = visemo.read_speech(PAIRS / f"{name}.TextGrid")
    assert (speech.alphabet, speech.unknown) == (alphabet, ())
    assert speech.duration == pytest.approx(duration, abs=0.01)
