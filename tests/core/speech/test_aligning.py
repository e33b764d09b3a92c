import shutil
import struct
import warnings
from contextlib import suppress

import numpy as np
import pytest

import visemo
from support import (
    HELLO,
    PAIRS,
    ROOT,
    SHARED,
    needs_ear,
    needs_shared,
    refusal,
    textgrid_text,
    write_wav,
)
from visemo.sound.audio import mono_chunks, resampled
from visemo.sound.wav_file import is_plain_wav
from visemo.speech.hearing.espeak import voices
from visemo.speech.hearing.pronunciation import find_language, pronounce
from visemo.speech.hearing.script import words_of
from visemo.speech.reader import line_from, read_lines
from visemo.speech.scratch_voice import speak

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
    with pytest.warns(visemo.VisemoWarning, match="so they were aligned"):
        speech = visemo.read_speech(path, SOUND)
    assert [phone.label for phone in speech.phones if phone.ipa][2:4] == ["l", "oʊ"]


@pytest.mark.parametrize("text", ["far too many words " * 5, "far too many words " * 20])
def test_words_that_cannot_fit_are_refused_unless_they_are_forced(tmp_path, text):
    output = tmp_path / "out.TextGrid"
    silent = write_wav(tmp_path / "a.wav", np.zeros(9000))
    assert "check the words" in refusal(visemo.align, SOUND, output, text)
    assert "silent" in refusal(visemo.align, silent, output, text)
    assert not output.exists()
    for sound in (SOUND, silent):
        with pytest.warns(visemo.VisemoWarning, match="the words fit poorly"):
            visemo.align(sound, output, text, force=True)
        assert script(visemo.read_speech(output)) == text.strip()


@needs_ear
@pytest.mark.parametrize(
    ("language", "text", "other"),
    [
        ("es", "Sígueme, por favor. Lo prometo.", "Nadie me paga bastante."),
        ("en", "Argh!", "Move!"),
        ("fr", "Qui va là ?", "Je le promets."),
    ],
)
def test_the_right_words_pass_and_others_do_not(tmp_path, language, text, other):
    speak(text, language, "man", sound := tmp_path / "a.wav")
    with warnings.catch_warnings(action="error", category=visemo.VisemoWarning):
        visemo.align(sound, tmp_path / "a.TextGrid", text, language=language)
        with pytest.raises((visemo.VisemoWarning, visemo.VisemoError)):
            visemo.align(sound, tmp_path / "a.TextGrid", other, language=language)


def test_each_caption_keeps_its_own_time_among_others_that_touch_it(tmp_path):
    """Only the times tell which of the two takes has the captions' words."""
    speak("Bring me my map.", "en", "man", sound := tmp_path / "a.wav")
    once = resampled(sound, 16000, 10)
    write_wav(sound, np.concatenate([once, once, once + 0.02 * np.sin(np.arange(len(once)))]))
    length = len(once) / 16000
    (lyrics := tmp_path / "a.lrc").write_text(
        f"[00:00.00]Bring me my map\n[00:{2 * length:05.2f}]Bring me my map\n"
    )
    with warnings.catch_warnings(action="ignore"):
        visemo.align(sound, tmp_path / "a.TextGrid", lyrics)
    assert visemo.read_speech(tmp_path / "a.TextGrid").words[4].start > 2 * length


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("It’s 1984 [sighs]—Café: 1,021%!", "it's 1984 café 1,021%"),
        ("ANA: Hi (waving).\r\nAt 10:30, then.", "hi at 10:30 then"),
        ("Ana: Oi!\nZé Maria: ¿Qué?", "oi qué"),
        ("Listen: no.", "listen no"),
        ("He said: go.\nShe said: no.", "he said go she said no"),
        ("STOP: IT IS US", "stop it is us"),
        ("ANA: Hi. BOB: R$ 5, 1º, -3 €", "hi r$5 1º -3 €"),
        ("  ANA\n (softly)\n Hello.\n\n BEN (V.O.)\nGo.", "hello go"),
        ("あ" * 50, f"{'あ' * 40} {'あ' * 10}"),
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
    assert sounds("noite 2 casa", "pt_BR") == "nojtʃi dojs kazɐ"
    assert sounds("sol porta", "Portuguese (Brazil)") == "sɔw pɔɾtɐ"
    assert sounds("私は 学校へ", "ja") == "wataɕi wa ɡakko̞ː e̞"
    assert sounds("R$ 20, Sr.", "pt-br") == sounds("vinte", "pt-br") + "xeajs seɲor"
    assert sounds("中国人", "zh") == "ʈʂʊŋ kuo ʐən"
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


OLA, OLA_WORDS = ROOT / "examples/ola.wav", "Olá! Que bom ver você por aqui."


def test_a_wrong_language_is_kept_if_it_was_chosen_and_else_put_right(tmp_path):
    output = tmp_path / "out.TextGrid"
    with pytest.warns(visemo.VisemoWarning, match="read as English.*if they are Portuguese"):
        visemo.align(OLA, output, OLA_WORDS, language="en", force=True)
    assert "ɹ" in {phone.ipa for phone in visemo.read_speech(output).phones}
    with pytest.warns(visemo.VisemoWarning, match="if they are Chinese"):
        visemo.align(OLA, output, "你好", language="pt-br", force=True)
    with pytest.warns(visemo.VisemoWarning, match="taken to be Portuguese"):
        visemo.align(OLA, output, OLA_WORDS)
    visemo.align(OLA, chosen := tmp_path / "chosen.TextGrid", OLA_WORDS, language="pt-br")
    assert visemo.read_speech(output).phones == visemo.read_speech(chosen).phones


@needs_shared
def test_an_angry_german_is_not_taken_for_english_unremarked(tmp_path):
    sound, words = PAIRS / "de_emodb_anger_conv.wav", "Der Lappen liegt auf dem Eisschrank"
    with pytest.warns(visemo.VisemoWarning, match="German"):
        visemo.align(sound, tmp_path / "out.TextGrid", words)


@pytest.mark.parametrize(("name", "hint"), [("Germ", "mean 'german'?"), ("xqzt", "German, or de")])
def test_an_unknown_language_gets_a_short_hint(tmp_path, name, hint):
    assert refusal(visemo.align, OLA, tmp_path / "a.TextGrid", "a", language=name).endswith(hint)


@pytest.mark.parametrize(
    ("language", "text", "encoding"),
    [
        ("pt-br", "A mamãe comprou 25 pães. Não foi?", "cp1252"),
        ("en", "Stop! My cup of 3 apples.", "utf-16"),
        ("es", "¿Cuánto cuesta un huevo?", "utf-8-sig"),
        ("fr", "Les amis sont partis, n'est-ce pas ?", "cp1252"),
        ("de", "Morgen möchten wir mit dem Wagen nach München fahren.", "cp1252"),
        ("it", "La mamma ha preparato la cena.", "utf-8"),
        ("ja", "私は毎日、新聞を読みます。", "cp932"),
        ("zh", "今天天气很好，我们去吃饭。", "gb18030"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not Unicode")
def test_a_scratch_voice_and_the_aligner_agree_on_a_saved_script(
    tmp_path, language, text, encoding
):
    (path := tmp_path / "a.txt").write_bytes(text.encode(encoding))
    said = line_from(speak(path, language, "man", sound := tmp_path / "a.wav"), sound)
    assert script(said) == " ".join(word.text for word in pronounce(text, find_language(language)))
    with warnings.catch_warnings(action="ignore"):
        heard = visemo.read_speech(sound, language=language)
    assert script(heard) == script(said)
    assert np.median(abs(word_edges(heard) - word_edges(said))) < 0.04


def test_the_lips_shut_before_a_scratch_voice_bursts_them(tmp_path):
    said = line_from(speak("a paper", "en", "woman", sound := tmp_path / "a.wav"), sound)
    samples = resampled(sound, 1000 * 16, 10)
    start = next(phone.start for phone in said.phones if phone.ipa == "p")
    assert abs(samples[round((start + 0.02) * 16000) :][:160]).max() < abs(samples).max() / 10
    assert "from 1 to" in refusal(speak, "[sighs]", "en", "man", sound)


def test_the_lips_rest_through_music_between_the_lines(tmp_path):
    once, rate = resampled(SOUND, 16000, 10), 16000
    voice = np.concatenate([np.zeros(2 * rate), once, np.zeros(2 * rate)])
    time = np.arange(len(voice)) / rate
    pitch = 220 * 2 ** (np.floor(time * 4) * 5 % 12 / 12)
    music = sum(np.sin(2 * np.pi * n * np.cumsum(pitch) / rate) / n for n in range(1, 12))
    mixed = write_wav(tmp_path / "a.wav", 0.7 * (voice + music * once.std() / 8))
    text = "Hello! Give me a line, and watch me perform."
    visemo.align(mixed, tmp_path / "a.TextGrid", text)
    spoken = [phone for phone in visemo.read_speech(tmp_path / "a.TextGrid").phones if phone.ipa]
    assert (spoken[0].start, spoken[-1].end) == pytest.approx((2.18, 5.83), abs=0.15)


@pytest.mark.parametrize(("coding", "width"), [(1, 1), (1, 2), (1, 3), (1, 4), (3, 4), (3, 8)])
@pytest.mark.parametrize("is_extensible", [False, True])
def test_every_uncompressed_wav_is_read_as_pyav_reads_it(tmp_path, coding, width, is_extensible):
    both = np.repeat(np.sin(np.arange(4000) / 9) / 2, 2)
    whole = (both * 2**31).astype("<i4").view("u1").reshape(-1, 4)[:, -width:]
    data = (both.astype(f"<f{width}") if coding == 3 else whole ^ (128 * (width == 1))).tobytes()
    form = struct.pack("<HIIHH", 2, 8000, 16000 * width, 2 * width, 8 * width)
    more = struct.pack("<HHIH", 22, 8 * width, 3, coding) + bytes.fromhex(
        "000000001000800000aa00389b71"
    )
    form = b"\xfe\xff" + form + more if is_extensible else struct.pack("<H", coding) + form
    chunks = {b"JUNK": b"odd", b"fmt ": form, b"data": data, b"LIST": b"INFO"}
    body = b"".join(
        k + struct.pack("<I", len(v)) + v + bytes(len(v) % 2) for k, v in chunks.items()
    )
    (path := tmp_path / "a.wav").write_bytes(
        b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body
    )
    assert is_plain_wav(path)
    ((rate, samples),) = mono_chunks(path)
    assert samples == pytest.approx(both[::2], abs=0.01)
    assert np.corrcoef(samples, resampled(path, rate, 9))[0, 1] > 0.9999


def test_a_wav_that_is_cut_short_says_so(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(SOUND.read_bytes()[:50_001])
    with pytest.warns(visemo.VisemoWarning, match="cut short by 2"):
        list(mono_chunks(path))


@pytest.mark.parametrize("speed", [0.68, 1.5])
def test_a_cartoon_voice_is_aligned(tmp_path, speed):
    once, text = resampled(OLA, 16000, 10), OLA_WORDS
    played = write_wav(tmp_path / "a.wav", once, round(16000 * speed))
    visemo.align(played, tmp_path / "a.TextGrid", text, language="pt-br")
    edges = word_edges(visemo.read_speech(tmp_path / "a.TextGrid")) * speed
    assert edges == pytest.approx(word_edges(visemo.read_speech(OLA)), abs=0.12)


def test_a_word_that_also_names_a_silence_is_kept_where_it_is_said(tmp_path):
    sound = tmp_path / "a.wav"
    assert (
        script(line_from(speak("The rest is silence", "en", "man", sound), sound))
        == "the rest is silence"
    )


@needs_shared
@pytest.mark.parametrize("name", ["crying_1", "crying_5", "screaming_7", "laughing_8"])
@pytest.mark.parametrize("text", ["{0} (sobs) {0}", "ANA: {0} (sobs)\nBEN: {0}"])
def test_a_sob_that_the_script_has_takes_no_words_and_draws_no_doubt(tmp_path, name, text):
    once, sob = (resampled(e, 16000, 20) for e in (SOUND, SHARED / f"data/non_speech/{name}.wav"))
    take = write_wav(tmp_path / "a.wav", np.r_[once, sob * once.max() / abs(sob).max(), once])
    with warnings.catch_warnings(action="error", category=visemo.VisemoWarning):
        said = text.format("Hello! Give me a line, and watch me perform.")
        visemo.align(take, grid := tmp_path / "a.TextGrid", said)
    edges = word_edges(read_lines(grid)[0])
    assert edges[9:] - (len(once) + len(sob)) / 16000 == pytest.approx(edges[:9], abs=0.2)


@needs_ear
@needs_shared
@pytest.mark.filterwarnings("ignore:.*doubtful")
@pytest.mark.parametrize("name", ["screaming_2", "screaming_8"])
def test_a_shouted_word_lasts_all_through_its_shout(tmp_path, name):
    shout = resampled(SHARED / f"data/non_speech/{name}.wav", 16000, 20)
    (loud,) = np.nonzero(abs(shout) > abs(shout).max() / 3)
    take = write_wav(tmp_path / "a.wav", np.pad(shout[loud[0] : loud[-1]][:28000], 3200))
    visemo.align(take, tmp_path / "a.TextGrid", "Ah!", language="en")
    speech = visemo.read_speech(tmp_path / "a.TextGrid")
    spoken = sum(phone.end - phone.start for phone in speech.phones if phone.is_spoken)
    assert spoken > 0.8 * (speech.duration - 0.4)
