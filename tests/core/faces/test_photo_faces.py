import shutil
import zipfile
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from PIL import Image
from skimage.metrics import structural_similarity

import visemo
import visemo_farm
from database import write_database
from mutations import EDITS, done_or_refused, mutated, tries
from support import HELLO, SHARED, needs_shared, refusal, timed, write_grid
from visemo.acting.emotion.catalog import emotions
from visemo.acting.poses import held_poses
from visemo.faces.photo.builder.alignment import align_all
from visemo.faces.photo.builder.components import analyse, component_counts
from visemo.faces.photo.builder.database import keyposes_from_table
from visemo.faces.photo.builder.lip_opening import our_gaps, picture_lead, reach_of
from visemo.faces.photo.face_file import load_face
from visemo.faces.photo.generated_mouth import UPPER
from visemo.faces.photo.layout import (
    AT,
    EYES,
    LANDMARKS,
    MOUTH,
    MOUTH_SPRITE,
    in_millimetres,
    millimetre,
)
from visemo.faces.photo.morpher import Morpher
from visemo.faces.photo.warps import displacement, edges_of
from visemo.tracking.pictures import read_picture
from visemo.tracking.tracker import find_face

SIZE = (320, 320)


def shapes_of(face, performance):
    return face.rest + np.tensordot(face.controls.play(performance).values, face.keys, 1)


def areas(shapes, triangles):
    """Signed, for (..., POINTS, 2) shapes: a folded triangle's is negative."""
    first, second = (
        shapes[..., triangles[:, i], :] - shapes[..., triangles[:, 0], :] for i in (1, 2)
    )
    return (first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]) / 2


def frames_of(face, performance):
    return list(Morpher(face, SIZE).frames(performance))


def tracked_gap(picture):
    return MOUTH.gap(points := find_face(picture)[LANDMARKS]) / millimetre(points)


@pytest.fixture(scope="module")
def still(photo):
    return frames_of(load_face(photo), held_poses(["sil"]))[0]


@pytest.fixture(scope="module")
def portrait(still, tmp_path_factory):
    """Stored on its side with a tag, as a phone does."""
    path, tags = tmp_path_factory.mktemp("portrait") / "me.jpg", Image.Exif()
    tags[0x0112] = 6
    Image.fromarray(np.rot90(still)).save(path, exif=tags, quality=95)
    visemo_farm.face_from_portrait(path, path.with_suffix(".face"))
    return path.with_suffix(".face")


@pytest.fixture(
    params=[pytest.param(name, marks=pytest.mark.slow) for name in ("photo", "portrait")]
)
def face(request):
    return load_face(request.getfixturevalue(request.param))


def test_alignment_takes_out_pose_and_size():
    shape = np.random.default_rng(0).normal(size=(len(LANDMARKS), 3))
    turned = 3 * shape @ cv2.Rodrigues(np.array([0.1, 0.3, -0.2]))[0] + 7
    assert align_all(np.array([shape, turned]), shape) == pytest.approx(
        np.array([shape] * 2), abs=1e-6
    )


def test_the_warp_is_affine_within_triangles():
    points = np.array([(0, 0), (40, 0), (40, 30), (0, 30), (17.3, 11.1)])
    edges, matrix = (
        edges_of(np.array([(n, (n + 1) % 4, 4) for n in range(4)])),
        np.array([(0.1, 0.2), (-0.3, 0.05)]),
    )
    centres = np.moveaxis(np.mgrid[:30, :40][::-1], 0, -1) + 0.5
    assert displacement(points, points @ matrix, edges, (40, 30), 1) == pytest.approx(
        centres @ matrix, abs=1e-4
    )


def test_all_components_give_the_pictures_back_and_fewer_less_so(photo):
    pictures = np.array(frames_of(load_face(photo), held_poses(["sil", "a", "u", "i1", "f1"])))[
        :, 150:230, 120:200
    ]
    shapes, mask = np.random.default_rng(0).normal(size=(5, 9, 2)), np.zeros((80, 80))

    def worst(count):
        made = analyse(pictures, shapes, np.zeros(2), mask, count).appearances(np.arange(5))
        pairs = zip(made, pictures.astype("f"), strict=True)
        return min(structural_similarity(*pair, channel_axis=2, data_range=255) for pair in pairs)

    assert worst(4) > 0.999 > worst(2) > worst(0)


def test_the_lips_are_cut_last():
    sizes = dict.fromkeys(["face", "cheeks", "lips"], 10**5)
    counts = component_counts(sizes, 782, {})
    assert counts["face"] < counts["cheeks"] < counts["lips"]
    assert sum(counts.values()) * 10**5 < 100e6
    assert component_counts(sizes, 20, {"face": 3}) == {"face": 3, "cheeks": 19, "lips": 19}


def test_the_tracker_sees_it_speak(face):
    shut, wide = map(tracked_gap, frames_of(face, held_poses(["p1", "a"])))
    assert shut < 2
    assert wide > 9


@pytest.mark.parametrize("emotion", ["joy", "anger", "fear", "hate", "surprise", "shame"])
def test_lips_and_lids_shut_and_nothing_folds(face, emotion):
    performance = visemo.perform(visemo.read_speech(HELLO), emotion)
    shapes, pixel = shapes_of(face, performance), millimetre(face.rest)
    assert MOUTH.gap(shapes[performance.visemes["p1"] == 1]).max() < 0.35 * pixel
    assert EYES["left"].gap(shapes[performance.faps[19].argmax()]) < 0.2 * pixel
    # What is left, at the corners of a shut eye, is smaller than a pixel.
    assert areas(shapes, face.triangles).min() > -0.7 * pixel**2


def test_every_emotion_looks_different_filmed_or_not(face):
    shapes = shapes_of(face, held_poses(emotions=list(emotions())))
    apart = np.abs(shapes[:, None] - shapes).max((2, 3)) / millimetre(face.rest)
    assert apart[~np.eye(len(shapes), dtype=bool)].min() > 1


def test_a_dial_moves_a_filmed_emotion(photo, say):
    face = load_face(photo)
    plain, raised = (
        shapes_of(face, visemo.perform(say("_"), "joy", pep={"brow_raise": n})) for n in (0, 1)
    )
    assert (plain - raised)[0, AT["left_brow"], 1].mean() > 3 * millimetre(face.rest)


def test_a_slow_fade_does_not_flicker(photo, say):
    performance = visemo.perform(say("a:1.2"), {"joy": [(0, 0), (1.2, 1)]})
    frames = np.array(frames_of(load_face(photo), performance), float)[3:-3, 160:230, 120:200]
    assert np.abs(np.diff(frames, 2, 0)).mean((1, 2, 3)).max() < 1.5


def film(path, pictures, times, rotation=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", 1000, {"crf": "12"})
        stream.width, stream.height = SIZE
        if rotation:
            stream.set_display_rotation(rotation)
        for picture, time in zip(pictures, times, strict=True):
            frame = av.VideoFrame.from_ndarray(np.rot90(picture, -rotation // 90).copy(), "rgb24")
            frame.pts, frame.time_base = round(time * 1000), Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def test_a_rotated_clip_of_uneven_rate_gives_the_right_keyposes(photo, tmp_path):
    grid = write_grid(tmp_path / "clip.TextGrid", timed("_ m a u _", 0.3))
    pictures = frames_of(load_face(photo), visemo.perform(visemo.read_speech(grid)))
    kept = [*range(12), *range(12, 45, 3)]
    for folder in ("clips", "clips/Happy"):
        film(tmp_path / folder / "clip.mp4", [pictures[n] for n in kept], np.divide(kept, 30), -90)
        shutil.copy(grid, tmp_path / folder)
    (tmp_path / "clips/broken.mp4").write_text("rubbish")
    shutil.copy(grid, tmp_path / "clips/broken.TextGrid")
    with pytest.warns(visemo.VisemoWarning, match="broken.mp4: not a video, or damaged; left out"):
        report = visemo_farm.face_from_folder(tmp_path / "clips", tmp_path / "me.face")
    assert "neutral: 4 real: sil p1 a u\n" in report
    assert "joy: 4 real" in report
    shut, wide, filled = map(
        tracked_gap, frames_of(load_face(tmp_path / "me.face"), held_poses(["p1", "a", "t1"]))
    )
    assert shut + 2 < filled < wide - 3


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_costas_layout(photo, tmp_path, delimiter):
    table = write_database(
        load_face(photo), tmp_path, SIZE, ["neutral", "anger"], ["sil", "a", "ʃ1"]
    )
    text = table.read_text().replace("ʃ1", "\\sh1").replace(",", delimiter)
    table.write_text(text, encoding="utf-16", newline="\r\n")
    assert "anger: 3 real: sil ʃ1 a" in visemo_farm.face_from_folder(tmp_path, tmp_path / "me.face")
    assert tracked_gap(frames_of(load_face(tmp_path / "me.face"), held_poses(["a"]))[0]) > 9
    table.write_text(text.rpartition("(")[0])
    assert refusal(visemo_farm.face_from_folder, tmp_path, tmp_path / "me.face").startswith(
        f"{table}: line 6: has 55 points"
    )


@pytest.fixture(scope="module")
def database(photo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("database")
    return write_database(load_face(photo), folder, SIZE, ["neutral"], ["sil", "a"])


@tries(60)
@given(EDITS)
def test_a_damaged_database_is_read_or_refused(database, edits):
    (path := database.with_name("damaged.csv")).write_bytes(mutated(database.read_bytes(), edits))
    with done_or_refused(path):
        assert all(np.isfinite(each.landmarks).all() for each in keyposes_from_table(path))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (np.zeros_like, "no face found"),
        (lambda picture: np.hstack([picture, picture]), "has 2 faces"),
        (lambda picture: np.pad(picture[::3, ::3], [(60, 60), (60, 60), (0, 0)]), "too small"),
        (lambda picture: picture[:222], "cuts the face"),
    ],
)
def test_an_unusable_picture_is_refused(still, tmp_path, spoil, cause):
    Image.fromarray(spoil(still)).save(path := tmp_path / "me.png")
    message = refusal(visemo_farm.face_from_portrait, path, tmp_path / "me.face")
    assert message.startswith(f"{path}: ")
    assert cause in message
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_a_turned_face_is_refused(say, tmp_path):
    visemo_farm.render(visemo.perform(say("_:0.03"), fap={49: 80000}), tmp_path, size=SIZE)
    assert "turned" in refusal(
        visemo_farm.face_from_portrait, tmp_path / "frame_000001.png", tmp_path / "me.face"
    )


def test_a_damaged_or_pickled_face_is_refused(photo, tmp_path):
    (path := tmp_path / "bad.face").write_bytes(photo.read_bytes()[:90_000])
    assert refusal(load_face, path) == f"{path}: not a Visemo face, or damaged"
    with zipfile.ZipFile(path, "w") as archive, archive.open("header.npy", "w") as entry:
        np.save(entry, np.array([{"version": 1}], object))
    assert "not a Visemo face" in refusal(load_face, path)


@needs_shared
@pytest.mark.parametrize(
    "path", sorted(SHARED.glob("data/portraits/*")), ids=lambda path: path.stem
)
@pytest.mark.slow
def test_real_portraits_speak(path, tmp_path):
    visemo_farm.face_from_portrait(path, tmp_path / "me.face")
    pictures = Morpher(load_face(tmp_path / "me.face"), (700, 700)).frames(held_poses(["p1", "a"]))
    assert np.diff(list(map(tracked_gap, pictures))) > 8


def brightness(face, emotion, point, reach):
    """The darkest skin near a point, over the median there."""
    performance = held_poses(emotions=[emotion])
    (picture,) = Morpher(face, face.base.shape[1::-1]).frames(performance)
    x, y = shapes_of(face, performance)[0, point].astype(int)
    skin = picture[y - reach : y + reach, x - reach : x + reach].mean(-1)
    return skin.min() / np.median(skin)


def test_anger_furrows_the_brow_of_a_smooth_portrait(portrait):
    face, between_brows = load_face(portrait), AT["forehead"][0]
    calm, angry = (brightness(face, name, between_brows, 7) for name in ("neutral", "anger"))
    assert angry < calm - 0.1


def test_a_head_turns_as_a_solid(portrait, say):
    face = load_face(portrait)
    ahead, turned = (
        shapes_of(face, visemo.perform(say("_"), fap={49: angle}))[0] for angle in (0, 20000)
    )
    nose, eye, ear = np.abs(turned - ahead)[
        [AT["nose"][2], EYES["left"].upper[4], AT["oval"][4]], 0
    ]
    assert nose > 1.2 * eye > 2 * ear > 0


def test_a_filmed_face_shows_painted_teeth_only_for_what_was_not_filmed(photo):
    score = load_face(photo).controls.play(held_poses(emotions=["neutral", "joy", "hate"]))
    assert score.filmed.tolist() == [1, 1, 0]


def test_a_late_picture_and_a_wide_mouth_are_measured():
    ours = our_gaps(visemo.read_speech(HELLO), None)
    times = np.arange(0, 2, 0.04)
    assert picture_lead(times, ours(times - 0.07), ours) == pytest.approx(-0.07)
    assert reach_of(1.3 * ours(times), ours(times), times > 1) == pytest.approx(1.3)


@pytest.fixture
def stills(photo, tmp_path):
    poses = held_poses(emotions=["neutral", "joy"])
    names = ("ann_neutral.png", "Ann Smiling 2.PNG")
    for name, picture in zip(names, frames_of(load_face(photo), poses), strict=True):
        Image.fromarray(picture).save(tmp_path / name)
    return tmp_path


def test_stills_are_named_by_emotion_and_speak(stills):
    shutil.copy(stills / "ann_neutral.png", stills / "holiday.png")
    with pytest.warns(visemo.VisemoWarning, match="holiday.png: its name has no emotion"):
        report = visemo_farm.face_from_folder(stills, stills / "me.face")
    assert "real: neutral, joy." in report
    poses = held_poses(["p1", "a"], ["joy", "joy"])
    shut, wide = map(tracked_gap, frames_of(load_face(stills / "me.face"), poses))
    assert shut < 2 < 9 < wide


def test_stills_need_a_neutral_one(stills):
    (stills / "ann_neutral.png").unlink()
    assert "named neutral" in refusal(visemo_farm.face_from_folder, stills, stills / "me.face")


def test_a_gaping_portrait_is_refused(portrait, tmp_path):
    gaping = held_poses(["a"], ["surprise"])
    Image.fromarray(frames_of(load_face(portrait), gaping)[0]).save(path := tmp_path / "me.png")
    assert "too far open" in refusal(visemo_farm.face_from_portrait, path, tmp_path / "me.face")


@needs_shared
@pytest.mark.slow
def test_a_smiling_still_gives_its_own_smile(tmp_path):
    for path in SHARED.glob("data/smiles/030_*"):
        shutil.copy(path, tmp_path)
    visemo_farm.face_from_folder(tmp_path, tmp_path / "own.face")
    visemo_farm.face_from_portrait(tmp_path / "030_neutral.jpg", tmp_path / "usual.face")

    def width(picture):
        return np.ptp(in_millimetres(find_face(picture)[LANDMARKS])[MOUTH.upper, 0])

    own, usual = (
        width(next(Morpher(load_face(tmp_path / name), (700, 700)).frames(held_poses([], ["joy"]))))
        for name in ("own.face", "usual.face")
    )
    real = width(read_picture(tmp_path / "030_smiling.jpg"))
    assert abs(own - real) < abs(usual - real) / 3


@needs_shared
@pytest.mark.slow
def test_half_hidden_teeth_get_no_line_across_them(tmp_path):
    for path in SHARED.glob("data/smiles/013_*"):
        shutil.copy(path, tmp_path)
    visemo_farm.face_from_folder(tmp_path, tmp_path / "own.face")
    face = load_face(tmp_path / "own.face")
    teeth, pixel = face.sprites["upper_teeth"], millimetre(face.mean)
    bite, middle = (MOUTH_SPRITE[1] + UPPER.bite) * pixel, teeth.shape[1] / 2
    rows = slice(round(bite - 7 * pixel), round(bite - 2 * pixel))
    greens = teeth[rows, round(middle - 6 * pixel) : round(middle + 6 * pixel), 1].mean(1)
    assert (greens / np.maximum.accumulate(greens)).min() > 0.93
