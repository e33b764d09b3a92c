"""A line's edits, gestures, the face controls, and performing only what they change."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import visemo
from support import HELLO, ROOT, lip_gap, refusal
from visemo.acting.changes import changed_frames, perform_stretch
from visemo.acting.performer import perform_timeline
from visemo.acting.styles import acting_styles
from visemo.acting.timeline import Cue, Direction, Timeline, style_from
from visemo.faces.rigs.keyframes import point_on, sparse_keys, spliced
from visemo.performance.arkit import arkit_weights
from visemo.performance.curves import stacked
from visemo.speech import line_edits
from visemo.speech.edits.boundaries import with_boundary_moved, with_stretch_moved
from visemo.speech.edits.carrying import carried
from visemo.speech.edits.edited_grid import edited_rows, grid_of
from visemo.speech.edits.retyping import phones_in, retyped
from visemo.speech.line_edits import BRIEF, GESTURES, Edits, Gesture
from visemo.speech.praatio_grids import write_textgrid
from visemo.speech.reader import read_lines

FPS, FRAMES = 24, 960
TIMES = np.arange(FRAMES) / FPS
ANA, BEN = read_lines(ROOT / "examples/dialogue.TextGrid")
LINE = visemo.read_speech(ROOT / "examples/hello.TextGrid")


def timeline(*cues, emotions=None, **more):
    style = style_from(more.pop("style", {}), TIMES)
    return Timeline(cues, Direction(emotions or {}), style, Fraction(FPS), FRAMES, **more)


def shapes(*cues, **more):
    return arkit_weights(perform_timeline(timeline(*cues, **more)))


def everything(performance):
    angles = (
        stacked(performance.faps, range(48, 51), performance.frames) / 17_000
    )  # tens of degrees
    return np.column_stack([*arkit_weights(performance).values(), angles])


def moved(speech, edits, word, by):
    return with_stretch_moved(speech, edits, *speech.words[word][:2], by)


def random_edit(speech, edits, random):
    word = random.integers(len(speech.words))
    phone = random.choice(phones_in(speech, speech.words[word])).item()
    kind, length = random.choice(GESTURES).item(), random.choice([0, 0.4, 6]).item()
    gesture = Gesture(kind, speech.words[word].start, random.random() < 0.7, length)
    return [
        moved(speech, edits, word, random.normal(0, 0.3)),
        with_boundary_moved(speech, edits, speech.phones[phone].end, random.normal(0, 0.1), False),
        edits._replace(mouths={**edits.mouths, phone: "u"}),
        edits._replace(strengths={**edits.strengths, phone: 1.7}),
        edits._replace(emphases={**edits.emphases, int(word): 1}),
        edits._replace(gestures=(*edits.gestures, gesture)),
    ][random.integers(6)]


@pytest.mark.parametrize("seed", range(6))
def test_performing_what_changed_equals_performing_everything(seed):
    random, attitude = np.random.default_rng(seed), [None, "thinking", "ironic"][seed % 3]
    cues = [Cue(ANA, 1.5, attitude), Cue(LINE, 24), Cue(ANA, 25, heard=((4, 9), (11, 14)))]
    manner = {"acting_style": list(acting_styles())[seed % 4], "hold": 1 + (seed > 3)}
    now = timeline(*cues, others=[Cue(BEN, 1.5)], seed=seed, first_frame=seed * 7 - 10, **manner)
    patched, redone = everything(perform_timeline(now)), []
    for _ in range(12):
        was, at = now, random.integers(3)
        cues[at] = cues[at]._replace(edits=random_edit(cues[at].speech, cues[at].edits, random))
        now = was._replace(cues=list(cues))
        if random.random() < 0.25:
            swell = np.interp(TIMES, random.uniform(0, 38) + np.arange(3), (0, 1, 0))
            now = now._replace(direction=Direction({"anger": swell}))
        redone.append((due := changed_frames(was, now)).mean())
        for start, stop in np.flatnonzero(np.diff(due, prepend=0, append=0)).reshape(-1, 2):
            patched[start:stop] = everything(perform_stretch(now, start, stop))
        assert np.abs(patched - everything(perform_timeline(now))).max() < 1e-3
    assert np.median(redone) < 0.4


def test_one_of_two_who_say_the_same_line_at_once_is_seen_to_leave():
    twin = Cue(BEN, 1.5)
    was, now = (timeline(Cue(ANA, 1.5), others=[twin] * count) for count in (2, 1))
    differs = np.abs(everything(perform_timeline(was)) - everything(perform_timeline(now))) > 1e-3
    assert differs.any()
    assert changed_frames(was, now)[differs.any(1)].all()


def test_moved_words_keep_their_order_and_their_phones():
    random, edits = np.random.default_rng(0), Edits()
    for _ in range(60):
        word, by = random.integers(len(LINE.words)), random.normal(0, 0.3)
        before = edited_rows(LINE, edits, LINE.words)[word]
        edits = line_edits.loads(line_edits.dumps(moved(LINE, edits, word, by)))
        after = edited_rows(LINE, edits, LINE.words)[word]
        assert after[:2] == pytest.approx((before.start + by, before.end + by), abs=0.002)
        spoken = edited_rows(LINE, edits, [each for each in LINE.phones if each.is_spoken])
        assert min(row.end - row.start for row in spoken) > 0.005


def test_a_small_move_disturbs_only_the_neighbours():
    after = edited_rows(LINE, moved(LINE, Edits(), 6, 1 / FPS), LINE.words)
    same = [a[:2] == pytest.approx(b[:2], abs=1e-3) for a, b in zip(LINE.words, after, strict=True)]
    assert [at for at, is_same in enumerate(same) if not is_same] == [5, 6, 7]


def test_a_phone_takes_another_shape_or_strength():
    vowel = phones_in(LINE, LINE.words[4])[1]
    frame = round(FPS * np.mean(LINE.phones[vowel][:2]))

    def gap(**edits):
        return lip_gap(perform_timeline(timeline(Cue(LINE, edits=Edits(**edits)))))[frame]

    assert gap(mouths={vowel: "p1"}) < 1 < gap(strengths={vowel: 0.4}) < gap() - 3
    assert gap(strengths={vowel: 1.5}) > gap() + 3


def test_gestures_come_when_asked_and_go_when_not():
    blink = shapes(Cue(LINE))["eyeBlinkLeft"]
    shut, wide = blink.argmax(), 300 + np.convolve(blink[300:], np.ones(40), "valid").argmin() + 20
    asked = [Gesture("blink", shut / FPS + 0.1, False), Gesture("blink", wide / FPS, True)]
    fixed = shapes(Cue(LINE), gestures=asked)["eyeBlinkLeft"]
    assert (fixed[shut], fixed[wide]) == pytest.approx((0, 1), abs=0.1)
    still = {"style": dict.fromkeys(("blinks", "gaze", "head_motion"), 0)}
    edits = Edits(gestures=tuple(Gesture(kind, 1, True) for kind in BRIEF))
    alone = perform_timeline(timeline(Cue(LINE, 10, edits=edits), **still))
    for fap in (19, 23, 48):
        assert np.abs(alone.faps[fap]).argmax() == 11 * FPS


def test_a_listener_nods_and_draws_breath():
    alone, listening = (
        perform_timeline(timeline(Cue(BEN, 2), others=others)) for others in ([], [Cue(ANA, 2)])
    )
    nods = np.degrees((listening.faps[48] - alone.faps[48]) * 1e-5)
    ends = [2 + word.end for word in ANA.words]
    assert nods.max() > 1.5
    assert min(abs(TIMES[nods.argmax()] - 0.15 - end) for end in ends) < 0.1
    before = round((2 + BEN.words[0].start - 0.4) * FPS)
    assert lip_gap(listening)[before] > lip_gap(alone)[before] + 3


@pytest.mark.parametrize("emotion", ["joy", "anger", "fear"])
def test_a_held_pose_stays_whatever_the_emotion(emotion):
    pose = {
        name: level + 0 * TIMES for name, level in {"jaw": 0.4, "lids": -1, "influence": 1}.items()
    }
    calm, felt = shapes(pose=pose), shapes(Cue(LINE), emotions={emotion: 1 + 0 * TIMES}, pose=pose)
    assert all(np.allclose(calm[name], felt[name], atol=1e-4) for name in calm)
    assert (calm["eyeBlinkLeft"].min(), calm["jawOpen"].std()) == pytest.approx((1, 0), abs=1e-4)
    talking = shapes(Cue(LINE), pose=pose | {"spare_mouth": 1 + 0 * TIMES})
    assert talking["jawOpen"].std() > 0.02


def test_edits_are_saved_in_a_textgrid_and_play_from_it(tmp_path):
    gestures = Gesture("nod", 1.0, True), Gesture("blink", 2.0, False)
    edits = moved(LINE, Edits({}, {3: "a"}, {8: 1.5}, {2: 1}, {}, gestures), 4, 0.05)
    write_textgrid(grid_of(LINE, edits), path := tmp_path / "a.TextGrid")
    again = visemo.read_speech(path)
    assert again.edits == edits._replace(shifts={})
    assert again.words[4].start == pytest.approx(LINE.words[4].start + 0.05, abs=1e-3)
    plain = visemo.perform(replace(again, edits=Edits()))
    assert np.abs(lip_gap(visemo.perform(again)) - lip_gap(plain)).max() > 2
    path.write_bytes(path.read_bytes().replace(b'"1.5"', b'"strong"'))
    assert "a.TextGrid: 'strong' at" in refusal(visemo.read_speech, path)


def test_edits_stay_on_the_words_that_a_new_reading_still_has():
    said = [each._replace(label="u", ipa="u") for each in LINE.phones[1:2]]
    said[0] = said[0]._replace(end=LINE.words[0].end)
    line, edits = retyped(LINE, Edits(), 0, "ooh", said)
    watch, last = phones_in(line, line.words[6])[0], phones_in(line, line.words[8])[0]
    edits = moved(line, edits._replace(mouths={watch: "f1", last: "a"}, emphases={6: 1}), 6, 0.04)
    rows = (*LINE.words[:2], *LINE.words[3:8], LINE.words[8]._replace(label="reform"))
    new, kept, lost = carried(line, edits, replace(LINE, words=rows), True)
    assert (new.words[0].label, kept.retyped, lost) == ("ooh", {0: "hello"}, ["perform"])
    assert [new.phones[at].ipa for at in kept.mouths] == ["w"]
    assert [new.words[at].label for at in kept.emphases] == ["watch"]
    assert edited_rows(new, kept, new.words)[5].start == pytest.approx(LINE.words[6].start + 0.04)
    assert not carried(line, edits, LINE, False).edits.shifts


def test_tags_in_a_script_are_its_emotions(tmp_path):
    text = "[joy 0.7] Hello! (sighs) Give me a line, [angry] and watch me [angr 0.5] perform."
    visemo.align(HELLO.with_suffix(".wav"), tmp_path / "a.TextGrid", text)
    with pytest.warns(visemo.VisemoWarning, match="angr 0.5.*did you mean 'anger'"):
        felt = visemo.perform(visemo.read_speech(tmp_path / "a.TextGrid"), fps=10).emotions
    assert [felt[name][[14, 30]].tolist() for name in ("joy", "anger")] == [
        pytest.approx((0.7, 0), abs=0.01),
        pytest.approx((0, 1), abs=0.01),
    ]


def test_splicing_keys_leaves_the_other_frames_as_they_were():
    random = np.random.default_rng(1)
    old, new = sparse_keys(np.sin(np.outer([0.05, 0.21], np.arange(200))) * 50, 1)
    for start in random.integers(0, 180, 20):
        part = sparse_keys(np.sin(np.arange(start, start + 20) * 0.21)[None] * 50, 1)[0]
        both = spliced(old, part._replace(frames=part.frames + start))
        for frame in range(200):
            is_new = start <= frame < start + 20
            wanted = point_on(new if is_new else old, frame).values
            assert point_on(both, frame).values == pytest.approx(wanted, abs=2 if is_new else 1e-3)
