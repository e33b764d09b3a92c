from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from visemo.dialogue.cutting import SHORTEST, WIDE, Shot, Spoken, cuts_for
from visemo.dialogue.revising import paired

TURN = st.tuples(
    st.sampled_from(["A", "B", "C", ""]), st.floats(-1, 4), st.floats(0.2, 15), st.booleans()
)


def talk(turns):
    speeches, now = [], 1.0
    for speaker, pause, length, is_felt in turns:
        start = max(now + pause, speeches[-1].start if speeches else 0)
        pauses = tuple(np.arange(start + 1.5, now := start + length, 1.5))
        speeches.append(Spoken(speaker, start, now, is_felt, pauses))
    return speeches, max(each.end for each in speeches) + 1


def shot_at(cuts, moment):
    return [shot for start, shot in cuts if start <= moment][-1]


@given(st.lists(TURN, min_size=1, max_size=12))
def test_no_shot_is_too_brief_and_none_jumps(turns):
    speeches, end = talk(turns)
    cuts = cuts_for(speeches, 0, end)
    assert cuts[0] == (0, WIDE)
    assert np.diff([*(start for start, _ in cuts), max(end, SHORTEST)]).min() > SHORTEST - 1e-6
    assert all(one.of != other.of for (_, one), (_, other) in pairwise(cuts))


def test_it_cuts_on_the_speaker_comes_closer_for_feeling_and_shows_a_listener():
    speeches, end = talk([("A", 0, 2, 0), ("B", 0.5, 2, 0), ("A", 0.5, 2, 1), ("B", 0.5, 12, 0)])
    cuts = cuts_for(speeches, 0, end)
    shots = [shot_at(cuts, each.start + 0.5) for each in speeches]
    assert shots == [WIDE, Shot("B", "A", True), Shot("A", "B"), Shot("B", "A", True)]
    assert any(shot.of == "A" for start, shot in cuts if start > speeches[-1].start)


@pytest.mark.parametrize("length", [3, 0.4])
def test_people_who_speak_at_once_share_the_wide_shot(length):
    both = ("A", 0.5, length, 0), ("B", 0.1 - length, length + 0.3, 0)
    speeches, end = talk([("A", 0, 2, 0), ("B", 0.5, 3, 0), *both, ("A", 1, 3, 0)])
    assert shot_at(cuts_for(speeches, 0, end), speeches[3].start + length / 2) == WIDE


def test_one_who_turns_to_a_third_is_seen_from_there():
    speeches, end = talk([("A", 0, 5, 1), ("B", 0.5, 3, 1), ("C", 0.5, 2, 0)])
    assert shot_at(cuts_for(speeches, 0, end), speeches[1].start + 1) == Shot("B", "C")


def script(text):
    return [(each[0], tuple(each[2:].split())) for each in text.split("|")]


def test_speeches_are_known_again_when_moved_rewritten_or_translated():
    old = script("A good morning to you|B yes|A it is late|B go home now please")
    assert paired(old, [old[2], old[3], old[0], old[1]]) == {0: 2, 1: 3, 2: 0, 3: 1}
    assert paired(old, script("A hola|B si|A es tarde|B vete")) == {0: 0, 1: 1, 2: 2, 3: 3}
    revised = script("A good morning to you|C who me|A it is very late|B go home now please")
    assert paired(old, revised) == {0: 0, 2: 2, 3: 3}
