"""Laughs and their like, whispers, shouts and looks aside, from edits and from a script."""

import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import visemo
from support import HELLO, ROOT, SHARED, at, lip_gap, needs_shared, refusal, write_grid, write_wav
from visemo.acting.changes import changed_frames
from visemo.acting.delivery.asked import asked_gestures
from visemo.acting.directions import unknown_directions
from visemo.acting.emotion.emotion_tier import emotion_spans
from visemo.acting.performer import perform_timeline
from visemo.acting.timeline import Cue, Direction, Timeline, style_from
from visemo.arrays import blur
from visemo.performance.arkit import arkit_weights
from visemo.performance.parameters import RADIANS_PER_UNIT
from visemo.speech import line_edits, stored_line
from visemo.speech.edits.boundaries import with_stretch_moved
from visemo.speech.line_edits import Edits, Gesture
from visemo.speech.praatio_grids import write_textgrid
from visemo.speech.scratch_voice import speak

LINE = visemo.read_speech(ROOT / "examples/hello.TextGrid")


def acted(speech, kind, start, length=0, **options):
    edits = Edits(gestures=(Gesture(kind, start, True, length),))
    return visemo.perform(replace(speech, edits=edits), **options)


def degrees(performance, fap):
    return np.degrees(performance.faps[fap] * RADIANS_PER_UNIT)


def peaks(curve, least):
    swing = curve - blur(curve, 4)
    return (
        np.flatnonzero(
            (swing[1:-1] > swing[:-2]) & (swing[1:-1] >= swing[2:]) & (swing[1:-1] > least)
        )
        + 1
    )


def gestures_of(speech, **more):
    cue = Cue(speech, edits=speech.edits, **more)
    return asked_gestures(Timeline([cue], None, None, 24, 1))


def directed(text):
    return replace(LINE, directions=(LINE.words[1]._replace(label=text),))


@pytest.mark.parametrize(
    ("kind", "shape", "least", "gap"),
    [
        ("laugh", "mouthSmileLeft", 0.6, 12),
        ("sigh", "eyeBlinkLeft", 0.25, 3),
        ("gasp", "browOuterUpLeft", 0.4, 8),
        ("sob", "browInnerUpLeft", 0.4, 4),
        ("scream", "jawOpen", 0.7, 20),
    ],
)
def test_each_action_shows_on_the_face_and_in_the_visemes(say, kind, shape, least, gap):
    performance, during = acted(say("_:8"), kind, 2, 1), slice(66, 90)
    assert np.median(arkit_weights(performance)[shape][during]) > least
    assert lip_gap(performance)[during].max() > gap
    assert sum(performance.visemes.values()) == pytest.approx(1, abs=1e-4)
    assert performance.visemes["sil"][during].min() < 0.6
    plain = visemo.perform(say("_:8"))
    assert np.allclose(lip_gap(performance)[180:], 0)
    assert np.ptp((performance.puppetry["chestPitch"] - plain.puppetry["chestPitch"])[:100]) > 3


def test_a_laugh_pulses_and_a_shake_goes_from_side_to_side(say):
    assert 8 <= len(peaks(lip_gap(acted(say("_:4"), "laugh", 1, 2))[30:90], 1)) <= 10
    yaw = degrees(acted(say("_:4"), "shake", 1), 49) - degrees(visemo.perform(say("_:4")), 49)
    assert len(peaks(yaw, 2)) >= 2
    assert yaw.min() < -4 < 4 < yaw.max()


def test_a_laugh_follows_its_sound_and_lasts_as_long(tmp_path):
    bursts, times = [1.0, 1.3, 1.55, 2.4, 2.65, 2.9], np.arange(64000) / 16000
    loudness = sum(np.exp(-(((times - each) / 0.05) ** 2)) for each in bursts)
    grid = write_grid(tmp_path / "a.TextGrid", "_:3.5 a:0.3 _:0.2")
    write_wav(tmp_path / "a.wav", 0.5 * loudness * np.sin(1500 * times))
    gap = lip_gap(acted(visemo.read_speech(grid), "laugh", 0.9))
    assert peaks(gap[:93], 1) / 30 == pytest.approx(bursts, abs=0.04)


@needs_shared
@pytest.mark.parametrize("name", ["laughing_1", "laughing_4", "crying_2"])
def test_the_jaw_follows_a_real_laugh_or_sob_and_not_the_phones_guessed_from_it(name):
    with warnings.catch_warnings(action="ignore"):
        speech = visemo.read_speech(SHARED / f"data/non_speech/{name}.wav")
    kind = "laugh" if "laugh" in name else "sob"
    performance = acted(speech, kind, 0, speech.duration, fps=50)
    loudness = np.interp(performance.times * 100, range(len(speech.envelope)), speech.envelope)
    assert np.corrcoef(lip_gap(performance), np.sqrt(loudness))[0, 1] > 0.6


def test_words_are_still_said_through_a_laugh():
    plain, laughing = visemo.perform(LINE), acted(LINE, "laugh", 0.9, 1.8)
    shut = plain.visemes["p1"] > 0.99
    assert lip_gap(laughing)[shut].max() < 0.01
    assert np.corrcoef(lip_gap(laughing)[30:78], lip_gap(plain)[30:78])[0, 1] > 0.9
    assert arkit_weights(laughing)["cheekSquintLeft"][30:78].min() > 0.5


def test_a_whisper_and_a_shout_change_only_their_words():
    start, end = LINE.words[4][:2]
    whisper, shout = (
        lip_gap(acted(LINE, kind, start, end - start)) for kind in ("whisper", "shout")
    )
    plain, widest = lip_gap(visemo.perform(LINE)), slice(round(start * 30), round(end * 30))
    assert 1.4 * whisper[widest].max() < plain[widest].max() < shout[widest].max() / 1.4
    assert whisper[:22] == pytest.approx(plain[:22], abs=0.01)


@pytest.mark.parametrize(
    ("kind", "faps", "sign"),
    [("look left", (23, 49), 1), ("look right", (23, 49), -1), ("look down", (25, 48), 1)],
)
def test_a_look_needs_no_prop_and_comes_back(say, kind, faps, sign):
    looking, plain = acted(say("_:6"), kind, 1, 2), visemo.perform(say("_:6"))
    eyes, head = (sign * (degrees(looking, fap) - degrees(plain, fap)) for fap in faps)
    assert at(looking, eyes + head, [0.5, 2.5, 5.5]) == pytest.approx([0, 34, 0], abs=2.5)
    assert at(looking, head, 2.5) > 12


def test_gestures_keep_their_lengths_in_a_blend_and_in_a_textgrid(say):
    edits = Edits(gestures=(Gesture("look away", 0.5, True, 1.25),))
    assert line_edits.loads(line_edits.dumps(edits)) == edits
    released = '{"version": 1, "gestures": [["nod", 1.0, true]]}'
    assert line_edits.loads(released).gestures == (Gesture("nod", 1, True),)
    for rows in ([(0.5, "look away 1,25")], [(0.5, 1.75, "look away")]):
        assert say("a:2", **{"visemo gesture": rows}).edits == edits
    assert "'wink' at 0.50 s must be one of" in refusal(
        say, "a", **{"visemo gesture": [(0.5, "wink")]}
    )


@pytest.mark.parametrize(
    ("text", "kinds", "mix", "unknown"),
    [
        ("laughs", ["laugh"], {}, []),
        ("LAUGHING", ["laugh"], {}, []),
        ("angrily", [], {"anger": 0.8}, []),
        ("slightly angry", [], {"anger": 0.5}, []),
        ("with a sigh", ["sigh"], {}, []),
        ("shakes her head, sadly", ["shake"], {"distress": 0.8}, []),
        ("looks to the left", ["look left"], {}, []),
        ("whispers nervously", ["whisper"], {"fear": 0.45}, []),
        ("to Ben, under his breath", ["whisper"], {}, ["(to Ben)"]),
        (
            "slams the door angrily",
            [],
            {"anger": 0.8},
            ["'slams door' in (slams the door angrily)"],
        ),
        ("trying not to laugh", [], {}, ["(trying not to laugh)"]),
        ("doesn’t laugh", [], {}, ["(doesn’t laugh)"]),
        ("baby cries", [], {}, ["(baby cries)"]),
        ("Ben is angry", [], {}, ["(Ben is angry)"]),
        ("laughs at Ben", ["laugh"], {}, ["'ben' in (laughs at Ben)"]),
        ("looks right at her", [], {}, ["(looks right at her)"]),
        ("cries out", ["shout"], {}, []),
        ("laughs, then sobs", ["laugh", "sob"], {}, []),
        ("anger 7", [], {}, ["(anger 7: the intensity in 'anger 7' must be from 0 to 1)"]),
        ("joy 0.7, angrily", [], {"joy": 0.7, "anger": 0.8}, []),
        ("beat", [], {}, []),
        ("joy:0.5 + surprise", [], {"joy": 0.5, "surprise": 1}, []),
        ("susurra", ["whisper"], {}, []),
        ("?!", [], {}, []),
    ],
)
def test_directions_as_people_write_them(text, kinds, mix, unknown):
    speech = directed(text)
    assert [each.kind for each in gestures_of(speech)] == kinds
    felt = {name: level for span in emotion_spans(speech) for name, level in span.mix.items()}
    assert (felt, unknown_directions(speech)) == (pytest.approx(mix), unknown)


def test_a_scripts_directions_play_where_they_stand_and_the_rest_are_listed(tmp_path):
    text = "*sighs* Well. [whispers] *Not* now. (angrily) Go! (waves) Go away. (laughs)"
    write_textgrid(speak(text, "en", "woman", tmp_path / "a.wav"), tmp_path / "a.TextGrid")
    speech = visemo.read_speech(tmp_path / "a.TextGrid")
    (sigh, whisper, laugh), words = gestures_of(speech), speech.words
    assert (sigh.kind, whisper.kind, laugh.kind) == ("sigh", "whisper", "laugh")
    assert sigh.seconds < words[0].start - 0.8
    assert whisper.seconds == pytest.approx(words[1].start, abs=1e-3)
    assert whisper.seconds + whisper.length == pytest.approx(words[3].start, abs=1e-3)
    assert laugh.seconds == pytest.approx(words[-1].end + 0.2, abs=0.1)
    with pytest.warns(visemo.VisemoWarning, match=r"a.TextGrid: .* left out: \(waves\)$"):
        performance = visemo.perform(speech)
    assert at(performance, performance.emotions["joy"], laugh.seconds + 0.6) == 1


def test_a_direction_is_its_speakers_own_and_can_be_taken_away(tmp_path):
    text = (
        "ANA: Hello! (nods)\nBEN (shouting): Give me a line, and watch me perform.\nANA: (laughs)"
    )
    visemo.align(HELLO.with_suffix(".wav"), tmp_path / "a.TextGrid", text)
    speech = visemo.read_speech(tmp_path / "a.TextGrid")
    anas, bens = (gestures_of(speech, heard=(turn[:2],)) for turn in speech.turns)
    assert [[each.kind for each in own] for own in (anas, bens)] == [["nod"], ["shout"]]
    assert unknown_directions(speech) == ["(ANA: laughs)"]
    edits = Edits(gestures=(Gesture("shout", bens[0].seconds, is_wanted=False),))
    assert [e.kind for e in gestures_of(replace(speech, edits=edits)) if e.is_wanted] == ["nod"]


def test_a_laugh_does_not_follow_a_partners_words(tmp_path):
    text = "BEN: I sold the piano and all of the chairs too.\nANA: (laughs) That is good."
    write_textgrid(speak(text, "en", "woman", tmp_path / "a.wav"), tmp_path / "a.TextGrid")
    ana = visemo.read_speech(tmp_path / "a.TextGrid", speaker="ANA")
    ((laugh,), (bens,)) = gestures_of(ana), stored_line.loads(stored_line.dumps(ana)).overheard
    assert (laugh.seconds, laugh.length) == pytest.approx((bens.end + 0.2, 1.5), abs=0.15)
    ana = visemo.read_speech(ROOT / "examples/dialogue.TextGrid", speaker="Ana")
    edits = Edits(gestures=(Gesture("laugh", 8.8, True),))
    assert gestures_of(replace(ana, edits=edits))[0].length == 1.5


def test_a_scripts_whisper_keeps_to_its_words_when_they_are_moved_or_cut():
    speech, first, end = directed("whispers"), LINE.words[1].start, LINE.words[-1].end
    edits = with_stretch_moved(speech, Edits(), first, end, 0.1)
    assert gestures_of(replace(speech, edits=edits))[0].seconds == pytest.approx(
        first + 0.1, abs=0.01
    )
    (cut,) = gestures_of(speech, heard=((1.3, 2),))
    assert (cut.seconds, cut.length) == (1.3, 0.7)


def test_cutting_a_laughs_sound_patches_every_frame_that_it_changes():
    envelope = np.append(LINE.envelope[:280], np.tile(np.repeat([200, 0], 12), 40)).astype(np.uint8)
    closing = (LINE.words[-1]._replace(label="after: laughs"),)
    speech, times = (
        replace(LINE, envelope=envelope, duration=12.4, directions=closing),
        np.arange(400),
    )
    was, *others = (
        Timeline([Cue(speech, heard=heard)], Direction(), style_from({}, times), Fraction(24), 400)
        for heard in (((0, 2.9),), ((0, 3.5),), None)
    )
    assert not lip_gap(perform_timeline(was))[7 * 24 :].any()
    for now in others:
        differs = np.abs(lip_gap(perform_timeline(was)) - lip_gap(perform_timeline(now))) > 0.01
        assert differs.any()
        assert changed_frames(was, now)[differs].all()


def test_users_add_words_and_are_told_of_a_wrong_meaning(own_presets):
    own_presets("directions.toml", 'version = 1\nwords."look down" = "hangs_head"')
    for text in ("hangs his head", "looks down"):
        assert [each.kind for each in gestures_of(directed(text))] == ["look down"]
    own_presets("directions.toml", 'version = 1\nwords.lagh = "titters"')
    visemo.presets.forget_presets()
    assert "directions.toml: unknown emotion 'lagh'" in refusal(visemo.perform, directed("titters"))
