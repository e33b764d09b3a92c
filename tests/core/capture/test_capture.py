import numpy as np
import pytest

import capture as stage
import visemo
from support import HELLO, SHARED, lip_gap, needs_shared, refusal
from visemo.capture.stored_take import dumps, loads
from visemo.capture.trajectories import read_trajectories
from visemo.faces.rigs.sources import Sources
from visemo.muscles.anatomy import Anatomy, markers
from visemo.muscles.shapes import Tissue, muscle_shapes
from visemo.performance.arkit import ALL_SHAPES, SHAPES, arkit_weights, lip_gaps
from visemo.performance.curves import stacked
from visemo.tracking.average import average_points

SPEECH = visemo.read_speech(HELLO)
ACTED = visemo.perform(SPEECH, {"joy": [(0, 0), (2, 1)], "fear": [(2, 0), (3, 0.7)]}, fps=60)


def shapes_of(performance, names=SHAPES):
    return stacked(arkit_weights(performance), names, performance.frames)


def exported(tmp_path, name, format):
    visemo.export(ACTED, tmp_path / name, format)
    return visemo.read_capture(tmp_path / name)


def test_a_live_link_file_plays_back_as_it_was_written(tmp_path):
    take = loads(dumps(exported(tmp_path, "take.csv", "livelink")))
    played = visemo.perform(None, capture=take, fps=60)
    assert played.frames == ACTED.frames
    error = np.abs(shapes_of(played) - shapes_of(ACTED))
    assert error.mean() < 0.005
    assert np.quantile(error, 0.99) < 0.08
    assert played.faps[49] == pytest.approx(ACTED.faps[49], abs=20)


def test_a_fap_file_plays_back_as_it_was_written(tmp_path):
    played = visemo.perform(None, capture=exported(tmp_path, "take.fap", "fap"), fps=60)
    for number, curve in ACTED.faps.items():
        assert played.faps.get(number, 0 * curve) == pytest.approx(curve, abs=1.5), number


def test_a_fap_keeps_what_its_mask_leaves_out_and_passes_over_visemes(tmp_path):
    def mask(*faps):
        return " ".join(str(int(number in faps)) for number in range(1, 70))

    text = f"# mine\n2.1 a b 25 2\n{mask(1, 3, 69)}\n0 1 2 30 0 500 7\n{mask(4)}\n5 -20\n"
    (path := tmp_path / "take.fap").write_text(text)
    take = visemo.read_capture(path)
    assert take.times.tolist() == [0, 0.2]
    assert take.faps[:, :2].tolist() == [[500, 0], [500, -20]]


def test_a_face_that_has_only_visemes_still_speaks_a_take(tmp_path):
    played = visemo.perform(None, capture=exported(tmp_path, "take.csv", "arkit"), fps=60)
    (wide,) = Sources(played).blended([{"a": 1}])
    assert np.corrcoef(wide, lip_gap(ACTED))[0, 1] > 0.85
    assert 3 not in played.expression


def test_a_line_has_the_lips_and_the_take_has_the_rest(say, tmp_path):
    (path := tmp_path / "take.csv").write_text("time,jawOpen,browDownLeft\n0,.5,.8\n3,.5,.8\n")
    line = say("a:0.3 p:0.2 a:0.3")
    played = visemo.perform(line, capture=visemo.read_capture(path), fps=30)
    gap = shapes_of(played, ALL_SHAPES) @ lip_gaps()
    assert gap[:24].min() < 0.1
    assert gap[40:] == pytest.approx(17.25, abs=0.5)
    assert arkit_weights(played)["browDownLeft"] == pytest.approx(0.8, abs=0.05)
    assert arkit_weights(played)["eyeBlinkLeft"].max() > 0.9  # it has none of its own


@pytest.mark.parametrize(
    "text",
    [
        "Take 1\nnote;JawOpen;Time;\nx;0,3;2;\n \n;0;2,5;\n",
        "Timecode,JawOpen\n10:00:00:29.000,0.3\n10:00:01:14.000,0\n",
        "Timecode,JawOpen\n23:59:59:55,0.3\n00:00:00:25,0\n",
        "seconds\tJaw Open\tbrowDown_L\n0\t30\t0\n0.5\t0\t0\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text):
    (path := tmp_path / "take.CSV").write_text(text)
    take = visemo.read_capture(path)
    assert take.times == pytest.approx([0, 0.5], abs=1e-6)
    assert take.faps[:, 0] == pytest.approx([0.3 * 1590, 0], abs=8)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "", "no heading"),
        ("a.csv", "time,jawOpen\n0,1\n1,wide", "line 3 has 'wide' for jawOpen"),
        ("a.csv", "time,jawOpen\n0,inf\n1,1", "not a number"),
        ("a.csv", "time,jawOpen\n", "two rows"),
        ("a.csv", "time,jawOpen\n0,\n1,nan", "are empty"),
        ("a.csv", "time,jawOpen\n0,0,5\n1,0,2", "line 2 has more cells"),
        ("a.csv", "time,jawOpen\n0,0\n2,1\n1,0", "goes back after 2 rows"),
        ("a.csv", "time,my jawOpen curve\n0,0\n1,1", "no heading"),
        ("a.csv", "frame,jawOpen\n0,0\n1,1", "units such as 30fps"),
        ("a.txt", "bs,smile\nk,0\nk,16", "no heading"),
        ("a.csv", "time,jawOpen\n0,0\n601,0", "10 minutes"),
        ("a.fap", "2.1 x 25 1\n0 0 1\n0 5", "near line 2"),
        ("a.fap", "", "not a .fap"),
        ("a.c3d", "no" * 600, "not a C3D"),
        ("a.trc", "DataRate\n60\nFrame#\tTime\n1\t0\t1\t2\t3\n", "shows 1 markers"),
        ("a.trc", "DataRate\n60\nFrame#\tTime\n1\t0\t1\t2\t3\n9999999\t0\t1\t2\t3", "10 minutes"),
        ("a.mp4", "no", "not a video"),
        ("a.txt", "no", "a take must be"),
    ],
)
def test_a_bad_take_is_refused(tmp_path, name, text, cause):
    (path := tmp_path / name).write_text(text)
    message = refusal(visemo.read_capture, path)
    assert message.startswith(str(path))
    assert cause in message


@pytest.fixture(scope="module")
def acted_markers():
    """The example line on the average face, at 120 frames a second."""
    rest = average_points()
    face = Anatomy({name: marker.at for name, marker in markers().items()}, rest)
    moves = muscle_shapes(
        face, Tissue(rest, 1.0 * (face.below_seam(rest) > 0), np.zeros(len(rest)))
    )
    weights = arkit_weights(visemo.perform(SPEECH, {"joy": [(1, 0), (3, 1)]}, fps=stage.RATE))
    points = rest + sum(weights[name][:, None, None] * move for name, move in moves.items())
    return np.concatenate([rest[None], points]) - face.lips, points[:, 13, 2] - points[:, 14, 2]


@pytest.mark.parametrize(("seed", "suffix"), [(0, ".c3d"), (1, ".trc")])
@pytest.mark.slow
def test_spoilt_markers_give_back_the_head_and_the_lips(acted_markers, tmp_path, seed, suffix):
    (points, gap), random = acted_markers, np.random.default_rng(seed)
    raw, angles = stage.on_stage(stage.place_markers(points, 45, random), random)
    head, lips = stage.errors(stage.write_markers(tmp_path / f"a{suffix}", raw), angles, gap)
    assert head < 1.2
    assert lips > 0.93


@needs_shared
@pytest.mark.slow
def test_markers_from_a_real_capture_give_back_the_head_and_the_lips(tmp_path):
    acted, random = stage.facecap(), np.random.default_rng(0)
    raw, angles = stage.on_stage(stage.place_markers(acted.points, 99, random), random)
    head, lips = stage.errors(stage.write_markers(tmp_path / "a.trc", raw), angles, acted.gap)
    assert head < 1
    assert lips > 0.95


def test_markers_that_are_no_face_and_a_cut_file_are_refused(tmp_path):
    cloud = np.random.default_rng(0).uniform(-90, 90, (1, 80, 3)).repeat(60, 0)
    path = stage.write_markers(tmp_path / "a.c3d", cloud)
    assert "shape of a face" in refusal(visemo.read_capture, path)
    path.write_bytes(path.read_bytes()[:20_000])
    assert "cut short" in refusal(visemo.read_capture, path)


@needs_shared
@pytest.mark.slow
def test_a_films_lips_follow_those_that_were_measured_apart():
    clip = SHARED / "data/footage/grid/bbaf5a.mpg"
    truth = np.genfromtxt(clip.with_suffix(".lips.csv"), delimiter=",", skip_header=1)[:, 1]
    take = visemo.read_capture(clip)
    played = visemo.perform(None, capture=take, fps=25)
    opening = shapes_of(played, ALL_SHAPES) @ lip_gaps()
    assert take.audio == clip
    assert np.corrcoef(opening[: len(truth)], truth[: len(opening)])[0, 1] > 0.9


def test_a_frame_becomes_an_emotion_that_looks_like_it(own_presets, say):
    own_presets("emotions/none.toml", "version = 1")
    angry = visemo.perform(say("a _:2"), "anger")
    visemo.save_emotion(angry, 1, "My Glare")
    visemo.save_emotion(angry, 1, "my-glare")  # one's own may be replaced
    faces = [shapes_of(each)[30] for each in (angry, visemo.perform(say("a _:2"), "my glare"))]
    assert np.corrcoef(*faces)[0, 1] > 0.95
    assert "already means the emotion joy" in refusal(visemo.save_emotion, angry, 1, "happy")
    assert "cannot name" in refusal(visemo.save_emotion, angry, 1, "../x")
    assert "must be from 0" in refusal(visemo.save_emotion, angry, -1, "early")
    assert "holds other presets" in refusal(visemo.save_emotion, angry, 1, "none")


@needs_shared
def test_a_body_is_refused_in_any_unit(tmp_path):
    body = SHARED / "data/takes/body_not_face.c3d"
    assert "not on a face: only 19 of 51" in refusal(visemo.read_capture, body)
    rate, points, _ = read_trajectories(body)
    for unit, size in (("cm", 10), ("in", 25.4)):
        path = stage.write_markers(tmp_path / "a.trc", points * 1000 / size, rate)
        path.write_text(path.read_text().replace("\tm\n", f"\t{unit}\n", 1))
        assert "not on a face: by its own unit" in refusal(visemo.read_capture, path)
