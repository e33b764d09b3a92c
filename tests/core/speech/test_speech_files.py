"""Tiers, alphabets, other timings and kinds of sound."""

import json
import re
import warnings

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import visemo
from mutations import EDITS, done_or_refused, mutated, tries
from support import HELLO, SPEECH, needs_shared, refusal, textgrid_text, timed, tone, write_wav
from timed_files import CUES, TIMINGS, WORDS
from visemo.speech.timings import read_timings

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


@pytest.mark.filterwarnings("ignore:.*Gentle did not find")
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
@pytest.mark.parametrize("name", TIMINGS)
def test_every_kind_of_timings_says_the_same(tmp_path, name, encoding, newline):
    (path := tmp_path / name).write_text(TIMINGS[name], encoding, newline=newline)
    spoken = [phone for phone in visemo.read_speech(path).phones if phone.ipa]
    assert np.allclose([phone[:2] for phone in spoken], [cue[:2] for cue in CUES])
    assert (spoken[0].viseme[0], spoken[1].viseme) == ("p", "a")


@pytest.mark.parametrize(
    ("name", "right", "wrong"), [("mfa.csv", "phones", "phone"), ("polly.marks", "viseme", "visem")]
)
def test_a_row_of_a_misspelt_type_is_not_dropped_in_silence(tmp_path, name, right, wrong):
    (path := tmp_path / name).write_text(wrong.join(TIMINGS[name].rsplit(right, 1)))
    with pytest.warns(visemo.VisemoWarning, match=rf"type.*\b{wrong}\b"):
        visemo.read_speech(path)


@tries(600)
@given(st.sampled_from([*TIMINGS, *WORDS]), EDITS)
def test_damaged_timings_are_acted_or_refused(tmp_path_factory, name, edits):
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(mutated((TIMINGS | WORDS)[name].encode(), edits))
    with done_or_refused(path):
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
        ("a.aac", "aac", 48000, "stereo"),
        ("a.ac3", "ac3", 48000, "stereo"),
        ("a.aifc", "pcm_s16le", 44100, "mono"),
        ("a.caf", "pcm_s16le", 44100, "mono"),
        ("a.mka", "libopus", 48000, "mono"),
        ("a.mp2", "mp2", 48000, "stereo"),
        ("a.oga", "libopus", 48000, "mono"),
        ("a.w64", "pcm_s24le", 48000, "mono"),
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


@pytest.mark.parametrize("name", WORDS)
def test_timed_words_go_through_the_aligner(tmp_path, name):
    (path := tmp_path / name).write_text(WORDS[name], "utf-8-sig", newline="\r\n")
    with pytest.warns(visemo.VisemoWarning, match="they were aligned"):
        speech = visemo.read_speech(path, HELLO.with_suffix(".wav"))
    assert (
        "|".join(word.label for word in speech.words) == "hello|give|me|a|line|and|watch|me|perform"
    )
    assert [phone.ipa for phone in speech.phones if phone.ipa in ("m", "p")] == list("mmpm")


def test_whole_numbers_are_told_apart_by_the_sound_or_else_said_to_be_guessed(tmp_path):
    (path := tmp_path / "a.lab").write_text("0 800 m\n800 2000 aa\n")
    with pytest.warns(visemo.VisemoWarning, match="taken for samples"):
        assert visemo.read_speech(path).duration == 0.125
    write_wav(path.with_suffix(".wav"), tone(2))
    assert visemo.read_speech(path).phones[-1].end == 2


@pytest.mark.parametrize("fps", [24, 25, 30])
def test_our_moho_export_comes_back_at_the_rate_of_its_sound(tmp_path, fps):
    speech = visemo.read_speech(HELLO)
    visemo.export(visemo.perform(speech, fps=fps), path := tmp_path / "a.dat", "moho")
    with warnings.catch_warnings(action="ignore"):
        back = visemo.read_speech(path, speech.audio)
    ours, read = ([p.start for p in each.phones if p.viseme[0] == "p"] for each in (speech, back))
    assert (read[0], read[-1]) == pytest.approx((ours[0], ours[-1]), abs=0.1)


def test_a_moho_file_finds_its_sound_and_says_when_half_the_rate_fits(tmp_path):
    sound, text = write_wav(tmp_path / "a.wav", tone(4)), "MohoSwitch1\n1 AI\n49 rest\n"
    (named := tmp_path / "a.12fps.dat").write_text(text)
    assert visemo.read_speech(named).audio == sound
    with pytest.warns(visemo.VisemoWarning, match="so 12 was taken"):
        visemo.read_speech(named.rename(tmp_path / "a.dat"))


def test_azures_milliseconds_are_known_late_in_a_long_take(tmp_path):
    events = [{"audio_offset": 600_000 + 100 * n, "viseme_id": 21 - n} for n in range(3)]
    (path := tmp_path / "a.json").write_text(json.dumps(events))
    with pytest.warns(visemo.VisemoWarning, match="read as milliseconds"):
        assert visemo.read_speech(path).phones[0].start == 600


def test_an_elan_tier_of_numbers_is_not_speech(tmp_path):
    words = re.search("<TIER .*</TIER>", WORDS["elan.eaf"])[0]
    numbers = re.sub("VALUE>[^<]+", "VALUE>2", words).replace("Ana", "A_phrase-segnum-en")
    (path := tmp_path / "a.eaf").write_text(WORDS["elan.eaf"].replace(words, numbers + words))
    with pytest.warns(visemo.VisemoWarning, match="taken for codes"):
        assert "words but no phones" in refusal(visemo.read_speech, path)


@pytest.mark.parametrize(
    ("cues", "phrases", "speakers"),
    [
        ("<i>No</i>|<i>No</i>|No", "No|No|No", ""),
        ("<v Ana>Hi|<v Bob>Hi", "Hi|Hi", "Ana|Bob"),
        ("<font color=red>Hi</font>|<font color=blue>Hi</font>", "Hi|Hi", ""),
        ("<u>Go</u> on|Go on|Go <u>on</u>|<u>Go</u> on|Go <u>on</u>", "Go on|Go on", ""),
        ("Remember: be dry|Wait|Second: shut it", "Remember: be dry|Wait|Second: shut it", ""),
        ("THE THING: WE LEFT|THAT WAS IT", "THE THING: WE LEFT|THAT WAS IT", ""),
        ("- Ana: Ready?\n- Dr. Bob: Yes,\nI am|Go", "Ready?|Yes, I am|Go", "Ana|Dr. Bob|Dr. Bob"),
        ("ANA:\nHi|>>BOB: Yo|-Prof. X: Hm", "Hi|Yo|Hm", "ANA|BOB|Prof. X"),
        ("It is\n42|42|-4 now|Go", "It is 42|42|-4 now|Go", ""),
        ("<b>No</b>|No|No", "No|No|No", ""),
        ("<v Ana>Hi</v> <v Bob>Yo</v>|<v Ana>Go", "Hi|Yo|Go", "Ana|Bob|Ana"),
        ("<c>No</c>|<c>No</c>", "No|No", ""),
        ("[SPEAKER_00]: Hi|[SPEAKER_01]: Yo", "Hi|Yo", "SPEAKER_00|SPEAKER_01"),
        ("[[SPEAKER_00]]你好", "你好", "SPEAKER_00"),
        ("小明：你好|小红：再见", "你好|再见", "小明|小红"),
        ("[over the radio]: Hi|[1]: Yo", "[over the radio]: Hi|[1]: Yo", ""),
        ("Hi\n\n2\n|Yo\n\n3\n00:0", "Hi|Yo", ""),
        ("Ana : Salut|Bob : Oui", "Salut|Oui", "Ana|Bob"),
    ],
)
def test_captions_keep_all_that_is_said(tmp_path, cues, phrases, speakers):
    cue = "00:0{}.000 --> 00:0{}.000\n{}\n\n".format
    text = "".join(cue(at, at + 1, each) for at, each in enumerate(cues.split("|")))
    (path := tmp_path / "a.vtt").write_text(f"WEBVTT\n\n{text}", encoding="utf-8")
    tiers = ["|".join(row.label for row in tier.intervals) for tier in read_timings(path).tiers]
    assert tiers == [phrases, speakers][: 1 + bool(speakers)]


def test_audacitys_labels_may_name_their_speakers(tmp_path):
    (path := tmp_path / "a.txt").write_text("0.0\t1.0\tANA: Hi there\n1.0\t2.0\tBOB: Good day\n")
    said, speakers = ([row.label for row in tier.intervals] for tier in read_timings(path).tiers)
    assert (said, speakers) == (["Hi there", "Good day"], ["ANA", "BOB"])


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("a29.97", 29.97),
        ("a.30.0", 30),
        ("a_7.5", 7.5),
        ("a23.24", 24),
        ("a12.50", 50),
        ("a17.5", 5),
    ],
)
def test_a_moho_files_rate_may_have_a_fraction(tmp_path, name, rate):
    (path := tmp_path / f"{name}fps.dat").write_text("MohoSwitch1\n1 rest\n31 MBP\n61 rest\n")
    assert read_timings(path).tiers[0].intervals[1].start == pytest.approx(30 / rate)


def test_elans_film_is_heard_if_its_sound_is_missing(tmp_path):
    media = '<MEDIA_DESCRIPTOR MEDIA_URL="file:///x/cam.{}" MIME_TYPE="{}/x"/>'.format
    text = re.sub("<MEDIA[^>]*>", "", WORDS["elan.eaf"])
    text = text.replace(">", ">" + media("mp4", "video") + media("wav", "audio"), 1)
    (path := tmp_path / "a.eaf").write_text(text)
    (tmp_path / "cam.mp4").touch()
    assert read_timings(path).audio.endswith("cam.mp4")


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("0 1000000 sil-a:+m\n1000000 2000000 a:-m+@\n", (0.1, 0.2, "m")),
        ("0\t0\trest\n1\t1\trest\n2\t2\tAI\n", (2, 2.3, "AI")),
        ("words\t0.5\t2\tso\nwords\t2\t3.5\tthen\n", (2, 3.5, "then")),
        ('[{"startTime": "1s", "endTime": "1.5s", "word": "hi"}]', (1, 1.5, "hi")),
    ],
)
def test_labels_keep_their_times(tmp_path, text, last):
    (path := tmp_path / "a.txt").write_text(text)
    assert read_timings(path).tiers[0].intervals[-1] == pytest.approx(last)


@pytest.mark.parametrize(
    ("words", "language", "start"),
    [("да мама", "ru", "m"), ("ね 今日", "ja", "k"), ("net 東京", "en-us", "t")],
)
def test_an_unknown_word_is_said_in_the_language_of_its_writing(tmp_path, words, language, start):
    tiers = {"words": timed(words, 0.6), "phones": timed("n:0.3 ɛ:0.3 spn:0.6")}
    (path := tmp_path / "a.TextGrid").write_text(textgrid_text(**tiers), "utf-8")
    with pytest.warns(visemo.VisemoWarning, match=f"language {language}:"):
        assert visemo.read_speech(path).phones[2].ipa[0] == start


def test_a_word_that_the_aligner_did_not_know_is_said_but_a_laugh_is_not(tmp_path):
    tiers = {
        "words": timed("ma zorblatt [laughter]", 0.6),
        "phones": timed("M:0.3 AA1:0.3 spn:0.6 spn:0.6"),
    }
    (path := tmp_path / "a.TextGrid").write_text(textgrid_text(**tiers))
    with pytest.warns(visemo.VisemoWarning, match="'zorblatt' at 0.60 s"):
        spoken = [phone for phone in visemo.read_speech(path).phones if phone.is_spoken]
    assert ("b" in [phone.ipa for phone in spoken], spoken[-1].end) == (True, pytest.approx(1.2))


def test_an_unknown_word_is_said_in_the_language_of_the_known_ones(tmp_path):
    tiers = {
        "words": timed("je mange beaucoup", 0.6),
        "phones": timed("ʒ:0.3 ə:0.3 m:0.2 ɑ̃:0.2 ʒ:0.2 spn:0.6"),
    }
    (path := tmp_path / "a.TextGrid").write_text(textgrid_text(**tiers), "utf-8")

    def guessed(**options):
        with pytest.warns(visemo.VisemoWarning, match="beaucoup"):
            phones = visemo.read_speech(path, **options).phones
        return "".join(phone.ipa for phone in phones if phone.label == "spn")

    assert guessed() == "boku"
    assert guessed(language="German").endswith("p")


@pytest.mark.filterwarnings("ignore:.*could be")
@pytest.mark.parametrize(
    ("labels", "alphabet"),
    [
        ("pau o h a y o o pau", "romaji"),
        ("m e y y o w h & q i t a", "p2fa-mandarin"),
        ("S @ U", "x-sampa"),
    ],
)
def test_lookalike_alphabets_are_told_apart(say, labels, alphabet):
    assert say(labels).alphabet == alphabet


def test_two_tiers_of_one_name_are_mentioned(tmp_path):
    text = textgrid_text(phones=timed("m a"), other=timed("p u")).replace("other", "phones")
    (path := tmp_path / "a.TextGrid").write_text(text)
    with pytest.warns(visemo.VisemoWarning, match="tiers 1 and 2 are called 'phones'"):
        visemo.read_speech(path)


@pytest.mark.parametrize("text", ['{"weather": "fine"}', "[1, 2]", "<svg/>"])
def test_a_whole_file_of_another_kind_is_not_called_damaged(tmp_path, text):
    (path := tmp_path / "a.json").write_text(text)
    assert "nor another kind" in refusal(visemo.read_speech, path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"alignment": {"letters": []}}', "is whole, but not laid out like"),
        ("<rhubarbResult><mouthCue/></rhubarbResult>", "is whole, but not laid out like"),
        ('{"alignment": {"letters": [', "damaged or cut short"),
        ("Start Time,End Time,Text\n00:00:00:04,00:00:01:23,Hi", "counts frames"),
        ("Begin,End,Label\n,0.3,M\n0.3,0.4,AA1", "has '' where a time should be"),
        ('#!MLF!#\n"a.lab"\n0 1000000 m\n.\n"b.lab"\n0 1000000 f\n.', "of 2 recordings"),
    ],
)
def test_a_refusal_gives_the_true_reason(tmp_path, text, cause):
    (path := tmp_path / "a.txt").write_text(text)
    assert cause in refusal(visemo.read_speech, path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\tX\n100\tA\n300\tX", "taken for milliseconds"),
        ('[{"offset": 0.1, "id": 21}, {"offset": 0.3, "id": 0}]', "read as seconds"),
    ],
)
def test_mouth_shapes_in_another_unit_than_their_makers_say_so(tmp_path, text, message):
    (path := tmp_path / "a.txt").write_text(text)
    with pytest.warns(visemo.VisemoWarning, match=message):
        assert [p[:2] for p in visemo.read_speech(path).phones if p.is_spoken] == [(0.1, 0.3)]


def test_rhubarbs_cues_for_a_silence_say_that_nothing_is_said(tmp_path):
    (path := tmp_path / "a.tsv").write_text("0.00\tX\n2.00\tX\n")
    with pytest.warns(visemo.VisemoWarning, match="nothing is said"):
        visemo.read_speech(path)


def test_a_word_that_papagayo_did_not_break_down_is_said(tmp_path):
    text = TIMINGS["papagayo.pgo"].replace("\n1\nma 1", "\n3\nma 1") + "bob 5 8 0\n... 9 19 0\n"
    (path := tmp_path / "a.pgo").write_text(text)
    with pytest.warns(visemo.VisemoWarning, match="en-us: 'bob' at 0.50 s"):
        assert [p.ipa[0] for p in visemo.read_speech(path).phones[2:]] == ["b", "ɑ", "b"]
