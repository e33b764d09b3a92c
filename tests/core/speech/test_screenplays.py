import pytest
from hypothesis import given
from hypothesis import strategies as st

import visemo
from support import ROOT
from visemo.speech.hearing.pronunciation import read_script
from visemo.speech.hearing.screenplay import ACTION, NEW_SCENE, parse_screenplay, voices_only

FOUNTAIN = """Title: Night
Language: en-gb

FADE IN:
A dark room.

INT. HALL - NIGHT
Ana comes in.

ANA
(worried, to Ben)
Is it *you*? [[cut this?]] Listen: it's 6:30.

/* BEN
An old line. */

BANG!
The door slams.

BEN (CONT'D)
It's me.
(beat)
Who else? *laughs*

@McCoy (V.O.) ^
Me too.

CUT TO:

ANA (whispering)
Good.
"""
SAID = [
    ("ANA", "(worried) Is it you? Listen: it's 6:30."),
    ("BEN", "It's me. (beat) Who else? (laughs)"),
    ("McCoy", "Me too."),
    ("ANA", "(whispering) Good."),
]


def said(text):
    return [each[:2] for each in parse_screenplay(text).speeches]


def test_only_dialogue_is_taken_from_fountain():
    speeches, language, _ = parse_screenplay(FOUNTAIN)
    assert ([each[:2] for each in speeches], language) == (SAID, "en-gb")
    assert [each.pause for each in speeches] == [NEW_SCENE, ACTION, 0, 0]
    assert [each.is_dual for each in speeches] == [False, False, True, False]
    assert (speeches[0].addressee, speeches[0].emphasis) == ("BEN", "you")
    assert voices_only(speeches) == {"McCoy"}


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "  \n"),
        lambda text: text.replace("\n", "\n\t\t"),
        lambda text: text.replace("\n\n", "\n \t\n\n"),
    ],
    ids=["padded", "indented", "spaced"],
)
def test_a_screenplay_reads_the_same_as_people_save_it(saved):
    assert said(saved(FOUNTAIN)) == SAID


@pytest.mark.parametrize(
    "text",
    [
        "ANA: Hello.\nBEN (angry): Listen: go\naway.\nANA: Why?",
        "Title: Night\n\nANA: Hello. BEN: (angry) Listen: go away.\n\nana: Why?",
        "ANA\nHello.\nBEN\n(angry)\nListen: go away.\nANA\nWhy?",
        "ANA:\nHello.\n\nBEN:\n(angry) Listen: go away.\n\nANA:\nWhy?",
    ],
)
def test_plain_scripts(text):
    wanted = [("ANA", "Hello."), ("BEN", "(angry) Listen: go away."), ("ANA", "Why?")]
    assert said(text) == wanted


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (
            "ANA: Hi.\nANA AND BEN: Oh.\nROCK AND ROLL: No.",
            "ANA Hi. ANA Oh. BEN Oh. ROCK AND ROLL No.",
        ),
        ("THE PIANO\nAna: Hi.\nBen: Oh.\nAna: No.", "Ana Hi. Ben Oh. Ana No."),
        ("SCENE 1: A hall\nANA: Hi.\nSFX: bang\nSCENE 2\nBEN: Oh.\nSFX: rain", "ANA Hi. BEN Oh."),
        ("ANA:\nHi.\nBEN:\nOh.", "ANA Hi. BEN Oh."),
        ("ANA\nWARNING: hot.", "ANA WARNING: hot."),
        ("ANA\nHi.\nBEN JR.\nNO\nANA\nWhy?", "ANA Hi. BEN JR. NO ANA Why?"),
        ("BEN\nNO!\nANA\nOK.", "BEN NO! ANA OK."),
        ("INT. HALL\nShe waits.\nANA\nHello.\nHe turns.\nBEN\nOh.", "ANA Hello. BEN Oh."),
        ("AUTHOR: Hi.\nDATE: Oh.\nCUT TO: the street\nNote: she lies", "AUTHOR Hi. DATE Oh."),
        ("Setting: a hall\n\nSUPER\nRent!\n\nANA\nLater.", "SUPER Rent! ANA Later."),
    ],
)
def test_dialogue_and_the_rest_are_not_confused(text, wanted):
    assert " ".join(word for each in said(text) for word in each) == wanted
    assert not any("ANA" in words for _, words in said(text))


def test_what_nobody_says_in_a_plain_script_is_told():
    found = parse_screenplay("Ana: Hi.\nBen: Bye.\n\nHe leaves.\n\nAna: Oh.\nBen: Yes.")
    assert (found.speakers, found.strays) == (["Ana", "Ben"], ("He leaves.",))


@given(st.lists(st.sampled_from([*FOUNTAIN.split("\n"), "^", "@", "(", "A: ", "()"])))
def test_any_lines_parse(lines):
    assert all(name and text for name, text in said("\n".join(lines)))


def test_a_screenplay_is_aligned_without_its_action(tmp_path):
    script = ROOT / "examples/piano.fountain"
    assert "stares" not in read_script(script, "en")
    visemo.align(ROOT / "examples/dialogue.wav", grid := tmp_path / "a.TextGrid", script)
    ben = visemo.read_speech(grid, speaker="ben")
    assert [word.label for word in ben.words[:2]] == ["promise", "you"]
