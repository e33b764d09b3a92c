from xml.etree import ElementTree

import numpy as np
import pytest

import visemo
import visemo_farm
from support import HELLO, refusal
from visemo.acting.emotion.catalog import emotions
from visemo.acting.poses import held_poses
from visemo.faces.sketch.grammar import sketch_of
from visemo.faces.sketch.outlines import outlines
from visemo.faces.sketch.painter import paint

FELT = list(emotions())


def count(picture, colour):
    return (np.abs(picture.astype(int) - list(bytes.fromhex(colour))).max(2) < 12).sum()


@pytest.mark.slow
def test_a_seed_is_one_person_and_every_part_is_somebodys():
    people = [sketch_of(seed) for seed in range(60)]
    parts = [frozenset(curve.part for curve in each.curves) for each in people]
    assert len(set(parts)) > 40
    assert {"knot", "glasses", "quiff", "curls_back", "earrings"} < frozenset.union(*parts)
    assert all(
        (a.points == b.points).all()
        for a, b in zip(sketch_of(7).curves, people[7].curves, strict=True)
    )


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_nothing_shows_through_shut_lips_or_lids_in_any_emotion(seed):
    shut = held_poses(["p1"] * len(FELT), FELT)
    shut.faps.update(dict.fromkeys((19, 20), np.full(len(FELT), 1024)))
    sketch = sketch_of(seed)
    bare = sketch._replace(
        curves=[c for c in sketch.curves if "collar" not in c.part], paper="#000000"
    )
    for name, picture in zip(FELT, paint(bare, shut, (512, 512), "face"), strict=True):
        assert [count(picture, colour) for colour in ("ffffff", "5a1f2e", "e8747c")] == [0, 0, 0], (
            name
        )
    assert count(next(paint(bare, held_poses(["a"]), (512, 512), "face")), "5a1f2e") > 200


def test_no_two_emotions_look_alike_without_their_head_poses():
    poses = held_poses(emotions=FELT)
    for fap in (48, 49, 50):
        del poses.faps[fap]
    faces = np.array([np.vstack([p for p, _ in frame]) for frame in outlines(sketch_of(0), poses)])
    apart = np.linalg.norm(faces[:, None] - faces, axis=3).max(2)
    assert (apart + 9 * np.eye(len(FELT))).min() > 2  # millimetres


def test_a_wrinkle_thickens_with_intensity(say):
    sketch = sketch_of(0)
    at = [curve.part for curve in sketch.curves].index("frown")
    acted = (visemo.perform(say("a _:2"), {"anger": level}, fps=1) for level in (0, 0.6, 1))
    none, some, full = (list(outlines(sketch, each))[-1][at][1] for each in acted)
    assert none == 0
    assert 0.2 < some < 0.8 * full


def test_an_svg_has_every_frame_and_no_script(tmp_path):
    performance = visemo.perform(visemo.read_speech(HELLO), "joy", fps=12)
    visemo_farm.render(performance, tmp_path / "a.svg", face="sketch:4", size=(640, 360))
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert {each.tag.split("}")[1] for each in root.iter()} == {"svg", "rect", "path", "animate"}
    for animation in root.findall(".//{*}animate"):
        paths = animation.get("values").split(";")
        assert len(paths) == performance.frames + 1
        assert len({path.replace("-", " -").count(" ") + (path[1] != "-") for path in paths}) == 1


def test_bad_requests_are_refused(say, tmp_path):
    line, svg = visemo.perform(say("a")), tmp_path / "a.svg"
    assert "whole number" in refusal(visemo_farm.render, line, svg, face="sketch:x")
    assert "only a sketch" in refusal(visemo_farm.render, line, svg)
    assert "1,800" in refusal(visemo_farm.render, visemo.perform(say("a:61")), svg, face="sketch")


def test_the_grammar_takes_a_users_part(own_presets):
    mole = '[or]\nextra = ["mole"]\n[parts]\nmole = {layer = 16, fill = "ink", paths = ["ch o1"]}'
    own_presets("sketch/mine.toml", f"version = 1\n{mole}")
    assert "mole" in [curve.part for curve in sketch_of(1).curves]


@pytest.mark.parametrize(
    "text",
    [
        '[or]\nextra = ["hat"]',
        '[or]\nextra = ["person"]',
        "[or]\nextra = []",
        '[parts.quiff]\npaths = ["nowhere 1 2"]',
        '[parts.blush]\npaths = ["cheek, ch"]',
        "[colours.any]\nink = '\"><script>'",
        "[colours.mint]\npaper = '\"><script>'",
        '[moves.smirk]\nenvelope = "ch_ch"',
    ],
)
def test_a_fault_in_the_grammar_names_its_file(own_presets, text):
    path = own_presets("sketch/mine.toml", f"version = 1\n{text}")
    assert refusal(sketch_of, 0).startswith(str(path))
