"""The lips follow what the ear heard, and a held note follows its loudness."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import visemo
from support import (
    SHARED,
    WORDED,
    at,
    lip_gap,
    needs_ear,
    needs_shared,
    tone,
    write_grid,
    write_wav,
)
from visemo.acting.performer import perform_timeline
from visemo.acting.timeline import Cue, Direction, Timeline, style_from
from visemo.performance.curves import stacked
from visemo.performance.visemes import inventory
from visemo.speech import stored_line
from visemo.speech.edits.boundaries import with_stretch_moved
from visemo.speech.edits.retyping import phones_in
from visemo.speech.line_edits import Edits

FPS, FRAMES = 50, 200
TIMES = np.arange(FRAMES) / FPS
HEARD, UNHEARD = (visemo.read_speech(WORDED, listen=each) for each in (True, False))


def weights(speech, edits=Edits(), **dials):  # noqa: B008
    cues, style = [Cue(speech, edits=edits)], style_from(dials, TIMES)
    performance = perform_timeline(Timeline(cues, Direction(), style, Fraction(FPS), FRAMES))
    return stacked(performance.visemes, inventory().names, FRAMES)


def is_changed(edits=Edits()):  # noqa: B008
    return np.abs(weights(HEARD, edits) - weights(UNHEARD, edits)).max(1) > 1e-4


@needs_ear
@needs_shared
def test_the_visemes_alone_come_nearer_to_filmed_lips():
    gaps, scores = inventory().articulators["gap"].poses, {True: [], False: []}
    for grid in sorted((SHARED / "data/footage/free").glob("*.TextGrid"))[::4]:
        times, filmed, _ = np.loadtxt(grid.with_suffix(".lips.csv"), delimiter=",", skiprows=1).T
        for listen, own in scores.items():
            made = visemo.perform(visemo.read_speech(grid, listen=listen), fps=25)
            gap = stacked(made.visemes, inventory().names, made.frames) @ gaps
            own.append(np.corrcoef(at(made, gap, times), filmed)[0, 1])
    assert np.mean(scores[True]) > np.mean(scores[False]) + 0.015


@needs_ear
def test_listening_keeps_the_weights_whole_and_the_contacts_and_can_be_switched_off():
    heard, ruled = weights(HEARD), weights(UNHEARD)
    assert is_changed().mean() > 0.4
    assert heard.sum(1) == pytest.approx(1, abs=1e-5)
    assert heard.min() > -1e-6
    is_touching = ruled @ inventory().is_contact > 0.999
    assert heard[is_touching] == pytest.approx(ruled[is_touching], abs=1e-3)
    assert np.array_equal(weights(HEARD, listen=0), ruled)
    assert weights(HEARD, strength=0) == pytest.approx(weights(UNHEARD, strength=0), abs=0.02)


@needs_ear
def test_a_moved_word_and_a_changed_mouth_stay_in_charge():
    word = HEARD.words[4]
    phone = phones_in(HEARD, word)[1]
    moved = with_stretch_moved(HEARD, Edits(), word.start, word.end, 0.1)
    cases = [(moved, word.start + 0.1, word.end + 0.1)]
    cases += [
        (Edits(**{name: {phone: value}}), *HEARD.phones[phone][:2])
        for name, value in {"mouths": "u", "strengths": 0.3}.items()
    ]
    for edits, start, end in cases:
        within = (start + 0.01 < TIMES) & (end - 0.01 > TIMES)
        assert is_changed()[within].any()
        assert not is_changed(edits)[within].any()
        assert is_changed(edits)[HEARD.words[0].end > TIMES].any()


@needs_ear
def test_a_stored_line_keeps_what_was_heard():
    stored = stored_line.loads(stored_line.dumps(HEARD))
    assert np.array_equal(stored.heard, HEARD.heard)
    assert stored_line.loads(stored_line.dumps(replace(HEARD, heard=None))).heard is None


@pytest.mark.parametrize(("vowel", "least"), [("ɑ", 7), ("u", 3.5), ("aɪ", 7)])
def test_a_held_note_holds_its_vowel_and_opens_with_its_loudness(tmp_path, vowel, least):
    grid = write_grid(tmp_path / "note.TextGrid", f"_:0.3 l {vowel}:4 _:0.3")
    swell = np.interp(np.arange(75200) / 16000, [0.4, 2.4, 4.4], [0.1, 1, 0.1])
    write_wav(grid.with_suffix(".wav"), tone(4.7) * swell)
    only_voice = np.full((235, 4), 255, np.uint8)
    performance = visemo.perform(replace(visemo.read_speech(grid), heard=only_voice))
    soft, loud, fading = at(performance, lip_gap(performance), [0.7, 2.4, 4])
    assert least < min(soft, fading) <= max(soft, fading) < loud / 1.25
    held = {name: at(performance, own, 3.9) for name, own in performance.visemes.items()}
    assert max(held, key=held.get) == {"u": "u"}.get(vowel, "a")
