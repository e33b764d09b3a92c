import os
import shutil
from itertools import pairwise

import numpy as np
import pytest

import visemo
from support import ROOT, refusal, write_wav
from visemo.dialogue import casting, recordings, voices
from visemo.dialogue.captions import captions_of_parts, write_captions
from visemo.dialogue.parts import Part, starts_of
from visemo.dialogue.reading import order_for, read_dialogue
from visemo.sound.audio import excerpt, measure
from visemo.speech.scratch_voice import VARIANTS, speak
from visemo.speech.timings import read_timings

SCRIPT = (ROOT / "examples/piano.fountain").read_text(encoding="utf-8")
MIX = ROOT / "examples/dialogue.wav"
VOICES = {"ANA": "woman", "BEN": "man"}
NAMED = """1
00:00:00,200 --> 00:00:01,940
ANA: Hello! Give me a line,

2
00:00:01,940 --> 00:00:03,400
BOB: and watch me perform.
"""
OPENINGS = ["ben", "promise", "you", "no", "oh"]


@pytest.fixture
def read(tmp_path):
    def read(text=SCRIPT, name="scene.fountain", **options):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        files = options.pop("mix", None), options.pop("takes", None)
        return read_dialogue(order_for(path, *files)._replace(**{"voices": VOICES} | options))

    return read


def openings(parts):
    return [part.speech.words[0].label for part in parts]


def test_only_a_changed_speech_is_voiced_again(read, monkeypatch):
    before, spoken = read(), []
    monkeypatch.setattr(voices, "speak", lambda *given: spoken.append(given[0]) or speak(*given))
    after = read(SCRIPT.replace("I moved it", "I hid it, in the attic"))
    assert spoken == ["Promise you won't be mad. I hid it, in the attic."]
    assert [a.source == b.source for a, b in zip(before, after, strict=True)] == [1, 0, 1, 1, 1]
    assert openings(after) == OPENINGS
    assert Part.from_json(after[2].as_json()).speech.written == after[2].speech.written


def test_a_damaged_cache_is_made_again(read):
    first = read("ANA: A cache.\nBEN: Of sorts.", "a.txt")
    first[0].speech.audio.unlink()
    first[1].speech.audio.with_suffix(".json").write_text("[1")
    again = read("ANA: A cache.\nBEN: Of sorts.", "a.txt")
    assert (openings(again), again[0].speech.audio.exists()) == (["a", "of"], True)


def test_every_scratch_voice_is_another(tmp_path):
    sounds = set()
    for voice in VARIANTS:
        speak("Ma.", "en", voice, path := tmp_path / "a.wav")
        sounds.add(round(float(measure(path).power.sum()), 3))
    assert len(sounds) == len(VARIANTS)


def test_a_mix_is_cut_into_speeches_that_play_all_of_it(read):
    parts = read(mix=MIX, fps=24)
    assert openings(parts) == OPENINGS
    assert starts_of(parts) == pytest.approx([part.offset for part in parts])
    assert sum(part.speech.duration for part in parts) == pytest.approx(measure(MIX).duration)
    assert all(part.offset * 24 == pytest.approx(round(part.offset * 24)) for part in parts)
    theirs = visemo.read_speech(MIX, speaker="ben", listen=False).words[0].start
    assert parts[1].offset + parts[1].speech.words[0].start == pytest.approx(theirs, abs=0.1)
    assert [row.label for row in parts[2].speech.directions] == ["furious"]


@pytest.mark.filterwarnings("ignore:.*doubtful")
@pytest.mark.parametrize("was", ["", "Promise you won't be mad. I moved it."])
def test_a_speech_that_the_mix_lacks_gets_a_voice_and_its_old_words_go(read, was):
    new = "Bananas grow upside down in Jamaica."
    text = SCRIPT.replace(was, new) if was else SCRIPT.replace("BEN\n", f"BEN\n{new}\n\nBEN\n", 1)
    with pytest.warns(visemo.VisemoWarning, match="no recording says speech 2,"):
        parts = read(text, mix=MIX)
    assert [part.voice for part in parts[:3]] == ["", "man", ""]
    lost = measure(MIX).duration - sum(part.speech.duration for part in parts if part.is_cut)
    assert lost > 2 if was else lost == pytest.approx(0)


@pytest.mark.filterwarnings("ignore:.*doubtful")
def test_several_new_speeches_and_a_brief_one_are_not_found_in_the_mix(read):
    new = "ANA\nAnd what is that smell?\n\nBEN\nOh really?\n\nANA\n(furious)"
    with pytest.warns(visemo.VisemoWarning, match="speech 3, 4,"):
        parts = read(SCRIPT.replace("ANA\n(furious)", new), mix=MIX)
    assert [bool(part.voice) for part in parts] == [0, 0, 1, 1, 0, 0, 0]


def test_takes_are_known_by_their_words_when_their_numbers_are_stale(read, tmp_path, monkeypatch):
    (folder := tmp_path / "takes").mkdir()
    cuts = read(mix=MIX)
    for name, at in {"ep1_01": 0, "ep1_02_ANA": 2, "ben-2 take3": 3}.items():
        start = cuts[at].offset
        write_wav(folder / f"{name}.wav", *excerpt(MIX, start, start + cuts[at].speech.duration))
    shutil.copy(ROOT / "examples/hello.wav", folder / "05.wav")
    with pytest.warns(visemo.VisemoWarning) as caught:
        parts = read()
    assert any("are not used: 05.wav" in str(each.message) for each in caught)
    names = [part.voice or part.speech.audio.stem for part in parts]
    assert names == ["ep1_01", "man", "ep1_02_ANA", "ben-2 take3", "woman"]
    (folder / "05.wav").unlink()
    monkeypatch.setattr(recordings, "align_script", pytest.fail)  # as only a direction changes
    with pytest.warns(visemo.VisemoWarning, match="speech 2, 5"):
        sad = read(SCRIPT.replace("furious", "sadly"))
    assert sad[2].speech.directions[0].label == "sadly"


@pytest.mark.filterwarnings("ignore:.*(doubtful|were aligned)")
def test_people_speak_at_once(read, tmp_path):
    text = "ANA\nMy mother made me bake it.\n\nBEN ^\nWho would do so?\n\nANA\nShe did."
    ana, ben, last = parts = read(text)
    starts = starts_of(parts)
    assert starts[0] == starts[1] < starts[0] + ana.speech.duration <= starts[2]
    one, other, third = (excerpt(part.speech.audio, 0, 9)[0] for part in parts)
    one[: len(other)] += other
    mix = write_wav(tmp_path / "mix.wav", np.r_[one, third] / 2, 22050)
    ana, ben, last = read(text, mix=mix)
    assert (ana.offset, ben.offset, ben.written.is_dual, last.offset > 1) == (0, 0, True, True)
    assert ben.speech.words[0].start < ana.speech.words[-1].start


@pytest.mark.filterwarnings("ignore:.*(doubtful|were aligned)")
def test_timings_of_several_speakers_are_speeches(read):
    parts = read_dialogue(order_for(MIX))
    assert [part.written.speaker for part in parts] == ["Ana", "Ben", "Ana", "Ben", "Ana"]
    assert openings(parts) == OPENINGS
    parts = read(NAMED, "a.srt", mix=ROOT / "examples/hello.wav")
    assert [part.written[:2] for part in parts] == [
        ("ANA", "Hello! Give me a line,"),
        ("BOB", "and watch me perform."),
    ]


def test_a_speech_of_no_words_is_acted(read):
    parts = read("ANA: Well?\nBEN: (laughs)", "a.txt")
    assert (parts[1].speech.phones, parts[1].speech.directions[0].label) == ((), "laughs")


def test_captions_keep_the_scripts_spelling(read, tmp_path):
    text = "Dr. Núñez paid $5 — “honestly” — for R&D? It's NASA's, I think. " * 2
    parts = read(f"ANA: (sadly) {text}\nBEN: Non, merci !", "a.txt")
    captions = captions_of_parts(parts, 24)
    assert " ".join(each.text for each in captions) == f"{text}Non, merci !"
    assert all(len(row) <= 42 and len(each.rows) < 3 for each in captions for row in each.rows)
    assert all(one.start < one.end <= other.start for one, other in pairwise(captions))
    start = starts_of(parts)[1] + parts[1].speech.words[0].start
    for name in ("a.srt", "a.vtt"):
        write_captions(captions, path := tmp_path / name)
        assert ("R&amp;D" if "vtt" in name else "R&D") in path.read_text(encoding="utf-8")
        assert read_timings(path).tiers[0].intervals[-1].start == pytest.approx(start, abs=0.03)


def test_bad_scripts_are_refused_by_name(read):
    assert "scene.fountain: names no speaker" in refusal(read, "INT. HALL\n\nNobody comes.")
    crowd = "\n".join(f"MAN {number}: Hi." for number in range(17))
    assert "has 17 speakers, over the limit of 16" in refusal(read, crowd)
    assert "speech 1: unknown voice 'bob'" in refusal(read, voices={"ANA": "bob"})


@pytest.mark.parametrize(
    ("rigs", "wanted"),
    [
        (["Ben_rig", "Ana_rig"], {"ANA": "Ana_rig", "BEN": "Ben_rig"}),
        (["Ben.001", "Banana", "Benjamin"], {"BEN": "Ben.001"}),
        (["RIG-anaV2", "CH_Old_Ben", "ben"], {"ANA": "RIG-anaV2", "BEN": "ben"}),
        (["Armature", "Head.001"], {}),
    ],
)
def test_rigs_are_cast_by_their_names(rigs, wanted):
    assert casting.namesakes(["ANA", "BEN"], rigs) == wanted


def test_everyone_gets_a_head_and_a_voice_of_their_own():
    names = ["MRS. COLE", "BEN", "ANA", "OLD MAN"]
    heads = casting.with_heads(names, {"ANA": "head:0"})
    assert list(heads.values()) == ["head:2", "head:1", "head:0", "head:3"]
    sexes = {name: casting.sex_of(name) for name in names}
    assert list(casting.with_voices(sexes, {"ANA": "woman"}).values()) == [
        *("woman:2", "man", "woman", "man:2")
    ]
    assert len(set(casting.with_voices(sexes, {"": "natural"}).values())) == 4


@pytest.mark.slow
@pytest.mark.skipif("VISEMO_PIPER" not in os.environ, reason="VISEMO_PIPER names no voice")
def test_a_natural_voice_is_aligned_and_can_be_lowered():
    usual, lower = (
        voices.voiced("Maybe we may move.", os.environ["VISEMO_PIPER"] + shift, "").speech
        for shift in ("", ":-6")
    )
    assert [word.label for word in lower.words] == ["maybe", "we", "may", "move"]
    high, low = (np.median(each.pitches[each.pitches > 0]) for each in (usual, lower))
    assert low < 0.87 * high
