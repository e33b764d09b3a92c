"""Who says a file's timed words, and in what language."""

import json
import warnings
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import visemo
from mutations import EDITS, done_or_refused, mutated, tries
from support import HELLO, refusal, timed, write_grid
from timed_files import PHRASES, WORDS
from visemo.speech.scratch_voice import speak
from visemo.speech.timings import read_timings

SOUND = HELLO.with_suffix(".wav")
FIRST, SECOND = (text for *_, text in PHRASES)
NAMED = WORDS["line.srt"].replace("Hello", "ANA: Hello").replace("- and", "BOB: and")
TWO_TIERS = WORDS["elan.eaf"].replace(
    "</ALIGNABLE_ANNOTATION>", '</ALIGNABLE_ANNOTATION></TIER><TIER TIER_ID="BOB">', 1
)
INTERRUPTION = "\n3\n00:00:01,940 --> 00:00:03,910\nANA: maybe my mum\n"
EXPORTED = "".join(
    f"{who}-utt\t{who}\t{start}\t{end}\t{text}\ta.eaf\tC:/corpus/a.eaf\n"
    for who, (start, end, text) in zip(("ANA", "BOB"), PHRASES, strict=True)
)

pytestmark = pytest.mark.filterwarnings("ignore:.*they were aligned")


def closures(speech):
    return "".join(phone.ipa for phone in speech.phones if phone.ipa in ("m", "p"))


@pytest.mark.parametrize(
    ("name", "text", "choice"),
    [
        ("a.srt", NAMED, {"speaker": "BOB"}),
        ("a.eaf", TWO_TIERS, {"speaker": "BOB"}),
        ("a.eaf", TWO_TIERS, {"tier": "BOB"}),
        ("a.eaf", TWO_TIERS.replace('TIER_ID="', 'TIER_ID="words@'), {"speaker": "BOB"}),
        ("a.srt", NAMED.replace("ANA: ", ""), {"speaker": "BOB"}),
        ("a.srt", NAMED.replace("01,940", "01,600"), {"speaker": "BOB"}),
        ("a.srt", NAMED.replace("BOB:", "BOB (V.O.):"), {"speaker": "BOB"}),
        ("a.srt", NAMED.replace("BOB:", "[sighs] BOB [on phone]:"), {"speaker": "BOB"}),
        ("a.srt", NAMED + INTERRUPTION, {"speaker": "BOB"}),
        ("a.txt", EXPORTED, {"speaker": "BOB"}),
    ],
    ids=[
        *("captions", "elan", "tier", "at", "after nobody", "cued early"),
        *("note", "notes", "talked over", "participant"),
    ],
)
def test_one_speaker_says_only_their_own_words(tmp_path, name, text, choice):
    (path := tmp_path / name).write_text(text)
    speech = visemo.read_speech(path, SOUND, **choice)
    assert ([word.label for word in speech.words], closures(speech)) == (SECOND.split(), "mpm")
    assert min(phone.start for phone in speech.phones if phone.is_spoken) > 1.85


def test_people_who_speak_at_once_are_reported(tmp_path):
    (path := tmp_path / "a.srt").write_text(NAMED + INTERRUPTION)
    with pytest.warns(visemo.VisemoWarning, match="two people speak at once at 1.9 s,"):
        visemo.align(SOUND, tmp_path / "a.TextGrid", path)


@pytest.mark.filterwarnings("error:.*(at once|doubtful)")
@pytest.mark.parametrize(
    "text",
    [
        NAMED.replace("--> 00:00:01,940", "--> 00:00:02,400"),
        NAMED + "\n00:01,0 --> 00:02,0\nBOB: [laughs]",
    ],
    ids=["lingers", "laughs"],
)
def test_not_every_overlap_is_two_people_speaking(tmp_path, text):
    (path := tmp_path / "a.srt").write_text(text)
    assert closures(visemo.read_speech(path, SOUND)) == "mmpm"
    assert closures(visemo.read_speech(path, SOUND, speaker="ANA")) == "m"


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ("MAN (1): hi", "MAN (2): bye", ["MAN 1", "MAN 2"]),
        ("<v Ben (V.O.)>hi", "<v Ben>bye", ["Ben", "Ben"]),
        ("[Ana]: hi", "[Ben (V.O.)]: bye", ["Ana", "Ben"]),
        ("小明：你好", "小红（画外音）：再见", ["小明", "小红"]),
    ],
)
def test_a_note_is_no_part_of_a_name_but_a_number_is(tmp_path, first, second, names):
    text = f"WEBVTT\n\n00:00.0 --> 00:01.0\n{first}\n\n00:01.0 --> 00:02.0\n{second}\n"
    (path := tmp_path / "a.vtt").write_text(text, "utf-8")
    assert [row.label for row in read_timings(path).tiers[1].intervals] == names


def test_an_export_keeps_a_number_that_is_said_and_each_participants_emotion(tmp_path):
    rows = [("ANA-text", "ANA", "42"), ("BOB-text", "BOB", "no"), ("ANA-emotion", "ANA", "joy")]
    text = "".join(f"{tier}\t{who}\t0.1\t1.9\t{said}\ta.eaf\n" for tier, who, said in rows)
    (path := tmp_path / "a.txt").write_text(text)
    assert read_timings(path).tiers[0].intervals[0].label == "42"
    path.write_text(text.replace("42", FIRST))
    assert visemo.read_speech(path, SOUND, speaker="ANA").emotion_tier.intervals[0].label == "joy"


def test_an_export_of_several_recordings_is_refused(tmp_path):
    (path := tmp_path / "a.txt").write_text(EXPORTED.replace("a.eaf", "b.eaf", 2))
    assert "of 2 files" in refusal(read_timings, path)


def test_an_aligned_dialogue_keeps_its_speakers(tmp_path):
    (path := tmp_path / "a.srt").write_text(NAMED)
    visemo.align(SOUND, grid := tmp_path / "a.TextGrid", path)
    assert closures(visemo.read_speech(grid, speaker="ANA")) == "m"
    assert "choose from ANA, BOB" in refusal(visemo.read_speech, grid, speaker="Zed")
    with pytest.warns(visemo.VisemoWarning, match="one face says the words of 'ANA', 'BOB'"):
        assert closures(visemo.read_speech(grid)) == "mmpm"


def test_a_speaker_keeps_the_emotion_of_the_whole_dialogue(tmp_path):
    tiers = {"speakers": timed("ANA BOB:0.3"), "emotion": timed("joy:0.4")}
    path = write_grid(tmp_path / "a.TextGrid", "m a p a", **tiers)
    assert visemo.perform(visemo.read_speech(path, speaker="ANA")).emotions["joy"].max() > 0.5


def test_text_without_times_is_not_added_in_silence(tmp_path):
    (path := tmp_path / "a.srt").write_text(WORDS["line.srt"] + "\nSubtitles by us\n")
    with pytest.warns(visemo.VisemoWarning, match="'Subtitles by us' has no times"):
        read_timings(path)


@pytest.mark.parametrize("arrow", ["->", "-"])
def test_a_cue_whose_times_cannot_be_read_is_reported_and_not_said_early(tmp_path, arrow):
    (path := tmp_path / "a.srt").write_text(WORDS["line.srt"].replace("940 -->", f"940 {arrow}"))
    with pytest.warns(visemo.VisemoWarning, match="1 of its cues"):
        assert [row.label for row in read_timings(path).tiers[0].intervals] == [FIRST]


def test_the_language_settles_an_old_encoding(tmp_path):
    (path := tmp_path / "a.srt").write_text("00:00,1 --> 00:01,0\nřeknu", "cp1250")
    with pytest.warns(visemo.VisemoWarning, match="cp1250"):
        assert visemo.read_speech(path, SOUND, language="cs").words[0].label == "řeknu"


@pytest.mark.parametrize("code", ["pl", "pol"])
def test_a_recognisers_own_language_is_tried_first(tmp_path, code):
    """Polish is none of the languages that are guessed."""
    seconds = speak(words := "Szczęście przyszło wczoraj", "pl", "man", tmp_path / "a.wav").end
    result = {"language": code, "segments": [{"start": 0, "end": seconds, "text": words}]}
    (path := tmp_path / "a.json").write_text(json.dumps(result))
    told = visemo.read_speech(path, language="pl").phones
    assert visemo.read_speech(path).phones == told
    visemo.align(tmp_path / "a.wav", tmp_path / "a.TextGrid", path)
    aligned = visemo.read_speech(tmp_path / "a.TextGrid").phones
    assert [each.ipa for each in aligned if each.ipa] == [each.ipa for each in told if each.ipa]


@pytest.mark.parametrize(
    "text", ["start\tend\ttext\n500\t800\t经\n800\t900\t广", "0.5\t0.8\t经\n0.8\t0.9\t广"]
)
def test_single_chinese_characters_are_words(tmp_path, text):
    (path := tmp_path / "a.txt").write_text(text, "utf-8")
    assert "words but no phones" in refusal(visemo.read_speech, path)


@tries(60)
@given(st.sampled_from(list(WORDS)), EDITS)
def test_damaged_words_are_aligned_or_refused(tmp_path_factory, name, edits):
    folder = tmp_path_factory.mktemp("words")
    (path := folder / name).write_bytes(mutated(WORDS[name].encode(), edits))
    (sound := folder / "line.wav").write_bytes(SOUND.read_bytes())
    # The message names either file.
    with done_or_refused(folder), warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", visemo.VisemoWarning)
        phones = visemo.read_speech(path, audio=sound).phones
        is_reported = any("nothing is said" in str(each.message) for each in told)
        assert is_reported or any(phone.ipa for phone in phones)
        assert all(one.end <= two.start + 1e-6 for one, two in pairwise(phones))
