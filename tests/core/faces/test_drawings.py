"""What the names of drawings say, and which drawing a slot shows."""

import numpy as np
import pytest
from PIL import Image

import visemo
from support import EXAMPLES, ROOT, refusal
from visemo.acting.emotion.catalog import emotions
from visemo.acting.poses import held_poses
from visemo.faces.rigs.drawing_names import roles_of
from visemo.faces.rigs.mouth_sizes import HALF, OPEN, SHUT, guessed_mouths
from visemo.faces.rigs.puppet_folder import layers_in
from visemo.faces.rigs.slots import Drawing, nearest_sets, shown_in_slot
from visemo.faces.rigs.sources import Sources, is_shut, parse_source
from visemo.faces.rigs.vocabularies import vocabularies
from visemo.performance.visemes import inventory

MOUTH_SETS = {
    "mouth_closed mouth_open": "mouth_closed",
    "closed half open": "closed",
    "n a i u e o": "n",
    "ん あ い う え お": "ん",
    "X A B C D E F G H": "X A",
    "lisa-A lisa-B lisa-C lisa-D lisa-E lisa-F": "lisa-A",
    "rest MBP AI E O U FV L WQ etc": "rest MBP",
    "Mouth_M Mouth_REST Mouth_AH Mouth_EE Mouth_OH Mouth_OO Mouth_F": "Mouth_M Mouth_REST",
    "Neutral Ah D Ee F L M Oh R S Uh W-Oo": "Neutral M",
    "neutral/rest neutral/AI neutral/O neutral/MBP": "neutral/rest neutral/MBP",
    "idle talking": "idle",
    "Rest M-B-P Ahh Eee Ohh Ooo F-V Cons": "Rest M-B-P",
    "08_Mouth_Neutral 09_Mouth_Mmm 10_Mouth_Aa": "08_Mouth_Neutral 09_Mouth_Mmm",
}


def roles(names):
    return dict(zip(names.split(), roles_of(names.split(), vocabularies()), strict=True))


def shown(names, performance, hold=1):
    """The name that shows on each frame. It fails unless exactly one does."""
    drawings = [Drawing(role.mood, parse_source(role.source)) for role in roles(names).values()]
    weights = shown_in_slot(Sources(performance), drawings, hold)
    assert (weights.sum(0) == 1).all()
    return np.array(names.split())[weights.argmax(0)]


@pytest.mark.parametrize(("names", "shut"), MOUTH_SETS.items())
def test_any_set_is_shut_at_rest_and_on_p_and_open_on_every_vowel(names, shut):
    known = inventory()
    assert {
        name for name, role in roles(names).items() if is_shut(parse_source(role.source))
    } == set(shut.split())
    is_closed = np.isin(shown(names, held_poses(known.names)), shut.split())
    assert is_closed[np.isin(known.names, ["sil", "p1", "p2"])].all()
    assert not is_closed[known.is_vowel].any()


@pytest.mark.parametrize(
    ("names", "name", "role"),
    [
        ("happy_A happy_B happy_C happy_D angry_A angry_B", "angry_A", ("mouth", "anger", "p1 p2")),
        ("mouth/sad/open mouth/sad/closed", "mouth/sad/closed", ("mouth", "distress", "sil")),
        ("neutral/L neutral/AI neutral/O", "neutral/L", ("mouth", "", "l2 l1")),
        ("EyesOpen EyesClosed", "EyesClosed", ("eyes", "", "eyeBlink")),
        ("eye_L_open eye_R_open eye_L_shut eye_R_shut", "eye_R_shut", ("eyes", "", "eyeBlink")),
        ("EyeBrows.up EyeBrows", "EyeBrows.up", ("brows", "surprise", "default")),
        ("X A B C D blink", "blink", ("eyes", "", "eyeBlink")),
        ("idle talk blink talk_blink", "blink", ("mouth", "", "sil eyeBlink")),
        (
            "eyes-open-mouth-open eyes-closed-mouth-closed",
            "eyes-closed-mouth-closed",
            ("mouth", "", "sil eyeBlink"),
        ),
        ("Rest Ahh Eee Ohh Ooo", "Ooo", ("mouth", "", "u w ʊ")),
        ("closedmouth openmouth closeblink openblink", "closeblink", ("mouth", "", "sil eyeBlink")),
        (
            "poses/bob_happy poses/bob_normal poses/bob_talking mouth/m mouth/a",
            "poses/bob_happy",
            ("", "", ""),
        ),
        ("eyes_open eyes_closed pupils", "eyes_open", ("eyes", "", "default")),
        ("eyes_open eyes_closed pupils", "pupils", ("eyes", "", "default")),
        ("pose_idle pose_talk", "pose_idle", ("mouth", "", "sil")),
        ("hand_A hand_B hand_C hand_D hand_E hand_F", "hand_A", ("", "", "")),
        ("door_open door_closed", "door_open", ("", "", "")),
        ("body_happy body_sad", "body_sad", ("", "", "")),
    ],
)
def test_names_say_the_slot_the_set_and_the_part(names, name, role):
    assert roles(names)[name] == role


def test_with_no_round_mouth_an_o_is_open_and_an_r_is_not_shut():
    drawings = [Drawing("", parse_source(each)) for each in (SHUT, HALF, OPEN)]
    weights = shown_in_slot(Sources(held_poses(["o", "ɔ", "u", "ɹ"])), drawings, 1)
    assert weights.argmax(0).tolist() == [2, 2, 1, 1]


def test_an_emotion_takes_the_nearest_set_that_exists():
    def sets(*moods):
        return dict(zip(emotions(), np.array(moods)[nearest_sets(moods)], strict=True))

    full = sets("", "joy", "anger", "distress")
    assert {full[name] for name in ("pride", "love", "gloating", "relief")} == {"joy"}
    assert {full[name] for name in ("hate", "reproach")} == {"anger"}
    assert {full[name] for name in ("shame", "pity", "fear")} == {"distress"}
    assert sets("", "joy")["anger"] == ""
    assert sets("joy", "anger")["distress"] == "anger"
    assert sets("anger", "joy")["neutral"] == "anger"


@pytest.mark.parametrize("seed", range(4))
def test_a_wavering_emotion_does_not_flicker(seed):
    chance, line = np.random.default_rng(seed), visemo.read_speech(EXAMPLES / "moods.TextGrid")
    times = np.arange(0, 6, 0.1)
    keys = {
        name: list(zip(times, chance.uniform(0, 0.7, len(times)), strict=True))
        for name in ("joy", "anger")
    }
    brows = shown("brows brows_happy brows_angry", visemo.perform(line, keys, fps=24))
    changes = np.flatnonzero(brows[1:] != brows[:-1])
    assert len(changes)
    assert np.diff(changes).min(initial=99) >= 5


def test_a_set_changes_a_little_early_to_do_so_on_shut_lips(say):
    line = say("a:1 m:0.1 a:1")
    keys = {"joy": [(1.19, 1), (1.2, 0)], "anger": [(1.19, 0), (1.2, 1)]}
    names = "happy/closed happy/half happy/open angry/closed angry/half angry/open"
    mouths = shown(names, visemo.perform(line, keys, fps=24))
    assert next(name for name in mouths if name.startswith("angry")) == "angry/closed"


@pytest.mark.parametrize("emotion", ["joy", "hate", "pride"])
def test_eyes_blink_briefly_however_an_emotion_narrows_them(emotion, say):
    eyes = shown("eyes_open eyes_half eyes_closed", visemo.perform(say("_:20"), emotion, fps=24), 2)
    assert 0.02 < np.mean(eyes == "eyes_closed") < 0.1
    assert np.mean(eyes == "eyes_open") > 0.8


def test_a_puppets_jaw_bites_each_syllable_and_shuts_between(say):
    flap = visemo.perform(say("_:0.5 " + "t:0.09 a:0.16 " * 6 + "m:0.1 _:1"), fps=24).puppetry[
        "jawFlap"
    ]
    is_wide = flap > 0.5
    assert np.count_nonzero(np.diff(is_wide)) == 2 * 6
    first, last = np.flatnonzero(is_wide)[[0, -1]]
    assert np.count_nonzero(np.diff(flap[first:last] < 0.15)) == 2 * 5
    assert not flap[[0, -1]].any()


def folder_of(path, names):
    for name in names.split():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("RGBA", (4, 4)).save(path / f"{name}.png")
    return path


def test_a_folders_layers_are_stacked_from_the_back(tmp_path):
    folder_of(
        tmp_path, "hair_front eyes/open eyes/shut head mouth/shut mouth/open body back_hair .junk"
    )
    assert [layer.name for layer in layers_in(tmp_path)] == [
        "back_hair",
        "body",
        "head",
        "Mouth",
        "Eyes",
        "hair_front",
    ]


def test_pupils_lie_on_their_whites_and_both_give_way_to_the_lids(tmp_path):
    folder_of(tmp_path, "eye_pupils eye_whites eyelids_closed mouth_shut mouth_open")
    eyes = [layer.names for layer in layers_in(tmp_path) if layer.slot == "eyes"]
    assert eyes == [["eye_whites", "eyelids_closed"], ["eye_pupils"]]


def test_a_shut_mouth_with_a_crease_below_it_is_not_taken_for_half_open():
    pictures = np.ones((5, 40, 40, 4))
    for picture, top, height in zip(pictures, [8, 9, 10, 10, 10], [1, 1, 5, 12, 20], strict=True):
        picture[top : top + height, 5:35] = 0
    pictures[1, 15, 8:32] = 0
    assert guessed_mouths(pictures) == {0: SHUT, 2: HALF, 4: OPEN}


def test_a_puppet_in_a_folder_of_its_own_keeps_its_layers(tmp_path):
    folder_of(tmp_path, "bg kid/torso kid/scarf kid/mouth_shut kid/mouth_open extras/glasses")
    names = [layer.name for layer in layers_in(tmp_path)]
    assert names == ["bg", "kid torso", "kid scarf", "Mouth", "extras glasses"]


def test_a_wardrobe_is_not_worn_all_at_once(tmp_path):
    folder_of(tmp_path, "base costumes/cape costumes/suit hair/fringe mouth/shut mouth/open")
    with pytest.warns(visemo.VisemoWarning, match="left out: costumes/cape, costumes/suit"):
        assert [layer.name for layer in layers_in(tmp_path)] == ["base", "Mouth", "hair fringe"]


def test_a_folder_with_no_mouths_is_refused(tmp_path):
    assert "no pictures are named as mouths" in refusal(layers_in, folder_of(tmp_path, "cat dog"))


def test_a_letter_that_follows_its_like_in_the_sets_name_is_not_a_drawn_out_sound():
    folder = ROOT / "examples/puppet"
    names = [path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.png")]
    found = roles(" ".join(names))
    assert found["mouth/neutral/L"].source == found["mouth/angry/L"].source == "l2 l1"
    assert all(role.source for role in found.values() if role.slot)
