import numpy as np
import pytest

import visemo
from visemo.acting.poses import held_poses
from visemo.faces.rigs.name_match import match_bones, match_shapes
from visemo.faces.rigs.sources import Sources, parse_source
from visemo.faces.rigs.vocabularies import vocabularies
from visemo.performance.arkit import SHAPES

OCULUS = ["PP", "FF", "TH", "DD", "kk", "CH", "SS", "nn", "RR", "aa", "E", "I", "O", "U"]


def matched(names):
    names = names.split() if isinstance(names, str) else names
    return {each.name: each.source for each in match_shapes(names, vocabularies())[0]}


@pytest.mark.parametrize(
    ("names", "name", "source"),
    [
        ("blendShape1.eyeBlink_L", "blendShape1.eyeBlink_L", "eyeBlinkLeft"),
        ("AK_25_JawOpen", "AK_25_JawOpen", "jawOpen"),
        ("vrc.v_aa vrc.v_oh vrc.v_pp vrc.v_ou", "vrc.v_pp", "p1 p2"),
        ("A I U E O Joy Blink_L", "A", "a"),
        ("aa ih ou ee oh happy", "oh", "o"),
        ("Fcl_MTH_A Fcl_MTH_I Fcl_MTH_U Fcl_BRW_Surprised", "Fcl_BRW_Surprised", "browOuterUp"),
        ("あ い う え お まばたき", "まばたき", "eyeBlink"),
        ("V_Open V_Explosive V_Tight_O Brow_Drop_R", "Brow_Drop_R", "browDownRight"),
        ("h_teeth.t_AE_AA_h h_teeth.t_S_h h_teeth.t_FV_h", "h_teeth.t_FV_h", "f1 f2"),
        ("AU12_L AU12_R AU26", "AU12_R", "mouthSmileRight"),
        ("AI E O U MBP FV etc rest", "MBP", "p1 p2"),
        ("A B C D E F G H X", "A", "p1 p2"),
        ("sil_00 aa_02 w_uw_07 p_b_m_21", "p_b_m_21", "p1 p2"),
        ("G8__eCTRLvAA G8__eCTRLvM G8__eCTRLvUW", "G8__eCTRLvM", "p1 p2"),
        ("facs_ctrl_vAA facs_ctrl_vM facs_ctrl_vEE facs_ctrl_vTH", "facs_ctrl_vM", "p1 p2"),
        ("facs_bs_MouthSmileLeft_div2", "facs_bs_MouthSmileLeft_div2", "mouthSmileLeft"),
        ("facs_bs_MouthPurseUpperLeft", "facs_bs_MouthPurseUpperLeft", "mouthPucker"),
        ("Ah EE Oh IH TH W_OO B_M_P F_V", "B_M_P", "p1 p2"),
        ("CTRL_expressions_browRaiseInL", "CTRL_expressions_browRaiseInL", "browInnerUpLeft"),
        ("Smile_Left Smile_Right Blink_Left", "Smile_Left", "mouthSmileLeft"),
        ("MTH_A MTH_I MTH_U BLW_ANG1 EYE_DEF_C", "EYE_DEF_C", "eyeBlink"),
        ("あ い う にっこり", "にっこり", "mouthSmile"),
        ("A I U Joy Anger", "Anger", "browDown*0.75 browInnerUp*-0.7"),
    ],
)
def test_vocabularies(names, name, source):
    assert matched(names)[name] == source


def test_nothing_is_driven_twice_or_by_chance():
    assert matched("Eye_O Fat Key_A") == {}
    assert set(matched("blink blink_L blink_R")) == {"blink_L", "blink_R"}
    assert set(matched([*SHAPES, "AU12_L", "AU12_R", *"AIUEO"])) == set(SHAPES)
    visemes = [f"viseme_{name}" for name in OCULUS]
    assert set(matched([*SHAPES, *visemes, *"AIUEO"])) == {*SHAPES, *visemes}


def test_bones_are_found_among_a_rigs_machinery():
    names = [
        "MCH-jaw",
        "DEF-jaw",
        "jaw_master",
        "ORG-head",
        "mixamorig:Head",
        "eye.L",
        "HeadTop_End",
    ]
    assert {each.name for each in match_bones(names, vocabularies())} == {
        "jaw_master",
        "mixamorig:Head",
        "eye.L",
    }
    assert not match_bones(["eye.L"], vocabularies(), {"eyeYawLeft", "eyePitchLeft"})


def test_mmd_eyes_and_character_creators_jaw():
    eyes = match_bones(["左目", "目.R"], vocabularies())
    assert {each.source.partition("*")[0] for each in eyes} >= {"eyeYawLeft", "eyeYawRight"}
    for names in ("Ah EE Oh W_OO B_M_P", "Jaw_Open Brow_Drop_L Brow_Drop_R"):
        assert match_shapes(names.split(), vocabularies())[1]
    assert not match_shapes(SHAPES, vocabularies())[1]


def test_five_vowels_do_their_best():
    sums = [parse_source(source) for source in ("a", "i1", "u", "e", "o")]
    shut, hiss, round_, open_ = Sources(held_poses(["p2", "s1", "ʊ", "æ"])).blended(sums).T
    assert not shut.any()
    assert hiss.argmax() == 1
    assert round_[[2, 4]].sum() > 0.5
    assert open_[0] > 0.6


def test_a_short_closure_is_drawn_even_on_twos(say):
    sums = [parse_source(source) for source in ("p1", "a", "sil")]
    for lead in np.linspace(0.3, 0.4, 7):
        performance = visemo.perform(say(f"a:{lead:.3f} p:0.03 a:0.3"), fps=24)
        assert Sources(performance).drawn(sums, 2)[0].sum() >= 2
