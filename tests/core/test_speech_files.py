"""Tiers, alphabets, other timings and kinds of sound."""

import contextlib
import json
import re
import warnings

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import visemo
from support import HELLO, SPEECH, needs_shared, refusal, textgrid_text, timed, tone

READ = """
en_arpa_mfa_acoustic_corpus phones arpabet; en_arpa_two_speakers IVR - phones arpabet
en_arpa_mfa_libritts phones arpabet; en_mfaipa_michael phones ipa; ja_julius SEGMENT romaji
en_espeakipa_ljspeech phonemes ipa; ptbr_barbosa_vv vv barbosa; zh_pinyin_charsiu phones pinyin
de_emodb_anger_conv phones emodb; de_emodb_disgust_conv phones emodb
fr_sppas PhonAlign sppas-french; ca_sppas PhonAlign x-sampa; cs_sampa_rpraat phone x-sampa
ptbr_falabrasil_long_conv phones falabrasil; ptbr_ufpalign_gaps fonemeas falabrasil
binary_timit phn timit; utf8bom_ipa phone ipa; utf16be_ipa_negative_zero phone ipa
webmaus_en MAU x-sampa; fr_mfa_globalphone phones globalphone-french
elan_export_phones phone arpabet; tobi_trigraphs_points Phones ipa
htk_mono_ptbr phones falabrasil; jsut_ja phones romaji; gentle_harvard phones arpabet
hts_fullcontext_arctic_a0009 phones arpabet; emodb_03a01Wa phones emodb
rhubarb_pangrama mouth shapes rhubarb; rhubarb_electricity mouth shapes rhubarb
"""
CUES = [(0.1, 0.3, "m"), (0.3, 0.5, "aa")]
TIMINGS = {
    "htk.lab": "0 1000000 sil\n1000000 3000000 m\n3000000 5000000 aa\n",
    "hts.lab": "1000000 3000000 x^sil-m+aa=x@1\n3000000 5000000 sil^m-aa+sil=x@2\n",
    "timit.phn": "0 1600 h#\n1600 4800 m\n4800 8000 aa\n",
    "kaldi.ctm": ";; a comment\ntake 1 0.1 0.2 m\ntake 1 0.3 0.2 aa 0.9\n",
    "mfa.json": json.dumps({"end": 1, "tiers": {"phones": {"entries": CUES}}}),
    "gentle.json": '{"words": [{"word": "lost"}, {"word": "ma", "start": 0.1, "end": 0.5, "phones":'
    ' [{"phone": "m_B", "duration": 0.2}, {"phone": "aa_E", "duration": 0.2}]}]}',
    "rhubarb.tsv": "0.00\tX\n0.10\tA\n0.30\tD\n0.50\tX\n",
    "rhubarb.json": '{"mouthCues": [{"start": 0.1, "end": 0.3, "value": "A"},'
    ' {"start": "0.3", "end": "0.5", "value": "D"}]}',
    "papagayo.pgo": "lipsync version 1\na.wav\n10\n9\n1\nAna\nma\n1\nma\n1\n4\n1\n"
    "ma 1 4 2\n1 MBP\n3 AI\n",
}


def sample(name):
    sounds = ".wav", ".flac", ".mp3", ".ogg"
    return next(path for path in SPEECH.glob(f"*/{name}.*") if path.suffix not in sounds)


@needs_shared
@pytest.mark.filterwarnings("ignore::visemo.VisemoWarning")
@pytest.mark.parametrize("row", re.split("; |\n", READ.strip()))
def test_real_files_give_the_right_tier_and_alphabet(row):
    name, *tier, alphabet = row.split()
    speech = visemo.read_speech(sample(name))
    assert (speech.tier, speech.alphabet) == (" ".join(tier), alphabet)
    assert sum(phone.label in speech.unknown for phone in speech.phones) < len(speech.phones) / 50


@needs_shared
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("kaldi_phone_ids", "phone numbers"),
        ("nist_words", "words but no phones"),
        ("words_only_whisper", "words but no phones"),
        ("es_latin1", "words but no phones"),
    ],
)
def test_real_files_without_phones_are_refused(name, cause):
    assert cause in refusal(visemo.read_speech, sample(name))


@needs_shared
def test_published_phone_sets_are_known(say):
    sets = (SPEECH / "PHONE_SETS.md").read_text(encoding="utf-8").split("\n## ")[1:]
    lines = [say(" ".join(re.findall("`([^`]+)`", each))) for each in sets]
    assert [line.unknown for line in lines] == [()] * 12
    assert {line.alphabet for line in lines} == {"falabrasil", "ipa", "arpabet", "pinyin"}


@pytest.mark.parametrize("name", TIMINGS)
def test_every_kind_of_timings_says_the_same(tmp_path, name):
    (path := tmp_path / name).write_text(TIMINGS[name])
    spoken = [phone for phone in visemo.read_speech(path).phones if phone.ipa]
    assert np.allclose([phone[:2] for phone in spoken], [cue[:2] for cue in CUES])
    assert (spoken[0].viseme[0], spoken[1].viseme) == ("p", "a")


@settings(max_examples=400)
@given(
    st.sampled_from(list(TIMINGS)),
    st.integers(0, 150),
    st.integers(0, 9),
    st.sampled_from(
        ["", "\n", "-", "0", "9" * 30, "e999", "nan", "null", "[", '"', "#\n", "*", "\0"]
    ),
)
def test_damaged_timings_are_acted_or_refused(tmp_path_factory, name, start, length, filler):
    path, text = tmp_path_factory.getbasetemp() / name, TIMINGS[name]
    path.write_text(text[:start] + filler + text[start + length :])
    with contextlib.suppress(visemo.VisemoError), warnings.catch_warnings(action="ignore"):
        speech = visemo.read_speech(path)
        assert np.allclose(sum(visemo.perform(speech, fps=1).visemes.values()), 1)


def test_the_user_overrides_each_guess(tmp_path):
    tiers = {"Ana - phones": timed("S a p a"), "Bo - phones": timed("M AA1"), "notes": timed("u i")}
    (path := tmp_path / "two.TextGrid").write_text(textgrid_text(**tiers))
    assert visemo.read_speech(path, speaker="Bo").tier == "Bo - phones"
    assert visemo.read_speech(path, tier="3").tier == "notes"
    assert visemo.read_speech(path, speaker="Ana", alphabet="x-sampa").alphabet == "x-sampa"
    assert "Ana" in refusal(visemo.read_speech, path, speaker="Anna")


@pytest.mark.parametrize(
    ("name", "codec", "rate", "layout"),
    [
        ("a.wav", "pcm_u8", 8000, "mono"),
        ("a.wav", "pcm_s24le", 96000, "5.1"),
        ("a.wav", "pcm_f32le", 44100, "stereo"),
        ("a.flac", "flac", 22050, "stereo"),
        ("a.mp3", "mp3", 44100, "stereo"),
        ("a.ogg", "libopus", 48000, "mono"),
        ("a.m4a", "aac", 44100, "stereo"),
        ("a.mov", "pcm_s16le", 32000, "mono"),
    ],
)
def test_every_kind_of_sound_is_heard(tmp_path, name, codec, rate, layout):
    samples = np.concatenate([tone(2, 0.5, rate), tone(2, 0.05, rate)]).astype("f4")
    with av.open(tmp_path / name, "w") as file:
        frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
        frame.rate, stream = rate, file.add_stream(codec, rate, layout=layout)
        file.mux([*stream.encode(frame), *stream.encode(None)])
    speech = visemo.read_speech(HELLO, tmp_path / name)
    assert speech.duration == pytest.approx(4, abs=0.06)
    assert speech.levels[1] - speech.levels[-2] == pytest.approx(20, abs=1.5)
