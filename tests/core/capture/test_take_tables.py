"""Takes that are tables: what their makers meant, and how people save them."""

import json
from contextlib import nullcontext

import numpy as np
import pytest
from click.testing import CliRunner

import visemo
from support import SHARED, lip_gap, needs_shared, refusal, tone, write_wav
from visemo.acting.posing import posed
from visemo.capture.stored_take import dumps, loads
from visemo.errors import VisemoWarning
from visemo.file_kinds import Kind, identify
from visemo.performance.arkit import SHAPES, arkit_weights
from visemo_farm.cli.acting_commands import save_emotion

pytestmark = pytest.mark.filterwarnings("error::visemo.errors.VisemoWarning")

ANGLES = [a + b for a in ("Head", "LeftEye", "RightEye") for b in ("Yaw", "Pitch", "Roll")]
PHONE_SHAPES = [name[0].upper() + name[1:] for name in SHAPES]


@pytest.fixture
def read(tmp_path):
    def read(text, name="take.csv", encoding="utf-8", **options):
        (tmp_path / name).write_text(text, encoding)
        return visemo.read_capture(tmp_path / name, **options)

    return read


def played(take, **options):
    return visemo.perform(None, capture=take, **options)


def weight(take, name):
    return arkit_weights(played(take))[name]


def degrees(take, fap):
    return np.degrees(played(take).faps[fap] * 1e-5)


def table_of(performance, folder, format):
    visemo.export(performance, folder / "out.csv", format)
    return np.genfromtxt(folder / "out.csv", delimiter=",", names=True)


def fap_text(faps, values):
    mask = " ".join(str(int(number in faps)) for number in range(1, 69))
    return f"2.1 a 25 2\n{mask}\n0 {values}\n{mask}\n1 {values}\n"


def assert_comes_out_as_it_went_in(path, folder, fps):
    given = np.genfromtxt(path, delimiter=",", names=True)
    clocks = [line.split(",")[0].split(":") for line in path.read_text().splitlines()[1:]]
    times = np.array(clocks, float) @ [3600, 60, 1, 1 / 60]
    performance = played(loads(dumps(visemo.read_capture(path))), fps=fps)
    arkit, phone = (table_of(performance, folder, format) for format in ("arkit", "livelink"))

    def wanted(name):
        return np.interp(arkit["time"], times - times[0], given[name])

    for name, own in zip(PHONE_SHAPES, SHAPES, strict=True):
        assert np.abs([arkit[own], phone[name]] - wanted(name)).max() < 0.005, name
    for name in ANGLES:
        assert np.degrees(np.abs(phone[name] - wanted(name))).max() < 0.05, name


def test_any_weights_and_angles_come_out_as_they_went_in(tmp_path):
    random = np.random.default_rng(0)
    rows = [["Timecode", "BlendShapeCount", *PHONE_SHAPES, *ANGLES]]
    for frame in range(90):
        values = [*random.random(52), *random.uniform(-0.5, 0.5, 9)]
        rows.append([f"10:00:0{frame // 60}:{frame % 60:02}.250", 61, *values])
    (path := tmp_path / "take.csv").write_text("\n".join(",".join(map(str, r)) for r in rows))
    assert_comes_out_as_it_went_in(path, tmp_path, 24)


@needs_shared
@pytest.mark.parametrize("name", ["angry_cal", "range_of_motion"])
def test_a_phones_take_comes_out_as_it_went_in(tmp_path, name):
    assert_comes_out_as_it_went_in(SHARED / f"data/takes/livelink_{name}.csv", tmp_path, 60)


def test_exported_angles_have_the_phones_signs(say, tmp_path):
    left_and_down = {23: 20000, 24: 20000, 25: 20000, 26: 20000, 48: 20000}
    table = table_of(visemo.perform(say("a:1"), fap=left_and_down), tmp_path, "livelink")
    for name in ("EyeLookOutLeft", "EyeLookDownLeft", "LeftEyePitch", "RightEyePitch"):
        assert table[name].mean() > 0.1, name
    for name in ("LeftEyeYaw", "RightEyeYaw", "HeadPitch"):
        assert table[name].mean() < -0.1, name


def test_a_phones_pitch_is_up_and_a_plain_tables_is_down(read):
    row = "61,0,0.3,-0.2\n"
    heading = "Timecode,BlendShapeCount,JawOpen,HeadPitch,RightEyeYaw\n"
    phone = read(f"{heading}10:00:00:00.5,{row}10:00:00:01.5,{row}")
    assert degrees(phone, 48) == pytest.approx(-17.2, abs=0.1)
    assert weight(phone, "eyeLookOutLeft") == pytest.approx(0.38, abs=0.01)
    assert degrees(read("time,jawOpen,HeadPitch\n0,0,9\n1,0,9"), 48) == pytest.approx(9)


def test_a_takes_own_shapes_give_way_to_a_line_and_to_the_influence(read, say):
    take = read("time,mouthLeft,jawOpen\n0,.6,0\n3,.6,0\n")
    spoken = arkit_weights(visemo.perform(say("a:0.5"), capture=take))["mouthLeft"]
    assert spoken[[5, -1]] == pytest.approx([0, 0.6])
    whole = played(take)
    assert arkit_weights(whole.during(5, 7))["mouthLeft"] == pytest.approx([0.6, 0.6])
    halved = posed(whole, {"influence": np.full(whole.frames, 0.5)})
    assert arkit_weights(halved)["mouthLeft"] == pytest.approx(0.3)


def test_a_take_of_the_first_stored_version_keeps_its_fitted_face(read):
    take = read("time,mouthLeft,jawOpen\n0,.6,.4\n1,.6,.4\n")
    fitted = visemo.Capture(take.path, take.times, take.faps, take.units)
    fields = json.loads(dumps(fitted)) | {"version": 1}
    del fields["recorded"]
    old = loads(json.dumps(fields))
    assert not weight(old, "mouthLeft").any()
    assert weight(old, "jawOpen") == pytest.approx(0.4, abs=0.02)
    assert weight(loads(dumps(take)), "mouthLeft") == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("name", "encoding", "text"),
    [
        ("a.csv", "utf-8", ",timeCode,blendShapes.JawOpen\n0,0.0,0.4\n1,0.5,0.4\n"),
        ("a.csv", "utf-16", "sep=;\nMy jawOpen take\n\nTime (ms);jaw_open\n0;0,4\n500;0,4\n"),
        ("a.csv", "cp1252", 'Prise n° 1\n"time","jawOpen"\n"0","40 %"\n"0,5","40 %"\n'),
        ("a.csv", "utf-8-sig", "timestamp_ms|jawOpen\n1.700.000,0|.4\n1.700.500,0|.4\n"),
        ("a.txt", "utf-8", "time  jawOpen\n0:59.75  .4\n1:00.25  .4\n"),
        (
            "a.txt",
            "utf-8",
            f"info,x\nbs,eyeBlink_L,jawOpen\nk,0,{'0,' * 11}.4\nk,500,{'0,' * 11}.4",
        ),
    ],
)
def test_each_layout_gives_the_same_take(read, name, encoding, text):
    with pytest.warns(match="cp1252") if encoding == "cp1252" else nullcontext():
        take = read(text, name, encoding)
    assert take.times == pytest.approx([0, 0.5])
    assert weight(take, "jawOpen") == pytest.approx(0.4)


def test_face_caps_text_turns_the_head_and_is_told_from_a_script(read, tmp_path):
    row = "1,2,3,2,-1,3,0,0,0,0,.4\n"
    take = read(f"bs,jawOpen\nk,0,{row}k,16,{row}", "a.txt")
    assert [degrees(take, fap)[0] for fap in (48, 49, 50)] == pytest.approx([2, -1, 3])
    (script := tmp_path / "script.txt").write_text("bs, he said, and left his jaw open")
    assert (identify(take.path).kind, identify(script).kind) == (Kind.TAKE, Kind.SCRIPT)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time,jawOpen,grin,JawOpen\n0,.2,1,1\n.5,.4,1,1\n1,.6,1,1", "'grin', 'JawOpen'"),
        ("time,jawOpen\n0,.2\n.5,\n1,.6", "filled .* jawOpen"),
        ("time,jawOpen\n0,.2\n.5,NaN\n1,.6", "filled .* jawOpen"),
        ("time,jawOpen\n0,.2\n,.9\n1,.6", "no time: 1 of 3"),
        ("time,jawOpen\n0,.2\ntime,jawOpen\n1,.6\n# end", "no frame: 3, 5"),
    ],
)
def test_what_is_left_out_or_filled_in_is_said(read, text, said):
    with pytest.warns(VisemoWarning, match=said):
        assert weight(read(text), "jawOpen")[15] == pytest.approx(0.4)


def test_one_wild_weight_does_not_make_percentages_of_the_rest(read):
    rows = "".join(f"{row / 30},{40 if row == 19 else 0.4}\n" for row in range(20))
    with pytest.warns(VisemoWarning, match="limited"):
        assert weight(read(f"time,jawOpen\n{rows}"), "jawOpen")[0] == pytest.approx(0.4)


def test_a_take_that_never_moves_says_so(read):
    with pytest.warns(VisemoWarning, match="stays at rest"):
        read("time,jawOpen\n0,0\n1,0")


def test_small_angles_are_not_guessed_in_silence(read):
    text = "time,jawOpen,HeadYaw{}\n0,0,{value}\n1,0,{value}".format
    for value, unit, wanted in ((1.5, "degrees", 1.5), (0.2, "radians", 11.46)):
        with pytest.warns(VisemoWarning, match=f"read as {unit}.*the units"):
            assert degrees(read(text("", value=value)), 49) == pytest.approx(wanted, abs=0.01)
    assert degrees(read(text(" (deg)", value=0.2)), 49) == pytest.approx(0.2)
    assert degrees(read(text("", value=0.2), units="degrees"), 49) == pytest.approx(0.2)
    assert degrees(read(text("_rad", value=1.5)), 49) == pytest.approx(85.94, abs=0.01)
    assert degrees(read(text("", value=350)), 49) == pytest.approx(-10)


def test_times_are_not_guessed_in_silence(read):
    def text(step):
        return "time,jawOpen\n" + "".join(f"{row * step},.4\n" for row in range(5))

    for step, unit, last in ((25, "milliseconds", 0.1), (1, "seconds", 4)):
        with pytest.warns(VisemoWarning, match=f"read as {unit}.*the units"):
            assert read(text(step)).times[-1] == pytest.approx(last)
    assert read(text(25), units="seconds").times[-1] == 100
    assert read(text(1), units="25fps").times[-1] == 0.16
    assert "unknown unit 'fast'" in refusal(read, text(1), units="fast")
    short = "Timecode,jawOpen\n10:00:00:00,.4\n10:00:00:12,.4"
    with pytest.warns(VisemoWarning, match="60 a second"):
        read(short)
    assert read(short, units="24fps").times[-1] == 0.5


def timed_rows(heading, clocks):
    return f"{heading},jawOpen\n" + "".join(f"{clock},.4\n" for clock in clocks)


def test_a_timecode_without_hours_counts_frames(read):
    text = timed_rows("Timecode", (f"01:{at // 25:02}:{at % 25:02}" for at in range(20, 71)))
    with pytest.warns(VisemoWarning, match="read as MM:SS:FF"):
        assert read(text).times == pytest.approx(np.arange(51) / 25)
    assert read(text, units="25fps").times[-1] == pytest.approx(2)
    with pytest.warns(VisemoWarning, match="has no rows from"):
        assert read(text, units="seconds").times[-1] == 120


@pytest.mark.parametrize(("step", "subframes"), [(3, ""), (1, ".000")])
def test_frames_that_wrap_early_are_not_seconds(read, step, subframes):
    clocks = (f"00:{at // 30:02}:{at % 30:02}{subframes}" for at in range(0, 151, step))
    with pytest.warns(VisemoWarning, match="read as MM:SS:FF"):
        assert read(timed_rows("time", clocks)).times[-1] == pytest.approx(5, abs=0.01)


def test_keys_keep_their_times(read):
    clocks = [f"00:00:{at:02}" for at in range(20)]
    assert read(timed_rows("time (s)", clocks)).times[-1] == 19
    with pytest.warns(VisemoWarning, match="read as HH:MM:SS"):
        assert read(timed_rows("time", clocks)).times[-1] == 19
    assert read(timed_rows("time", [0, 2, 2, 2.5])).times == pytest.approx([0, 2, 2, 2.5])


def test_the_finest_clock_is_used(read):
    rows = (f"{max(at, 1) / 30},{at / 10}" for at in range(32))
    assert read(timed_rows("time,timestamp", rows)).times[-1] == pytest.approx(1)
    rows = (f"10:00:0{at // 30},10:00:0{at // 30}:{at % 30:02}" for at in range(61))
    assert read(timed_rows("Time,Timecode", rows)).times == pytest.approx(np.arange(61) / 30)


def test_rows_that_share_a_time_are_spread(read):
    text = timed_rows("time", (f"10:00:0{at // 30}" for at in range(20, 100)))
    with pytest.warns(VisemoWarning, match="spread evenly"):
        assert read(text).times == pytest.approx(np.arange(80) / 30)


def test_a_time_may_have_a_date(read):
    text = timed_rows("timestamp", ["2025-03-01T23:59:59.9Z", "2025-03-02 01:00:00.1+01:00"])
    assert read(text).times == pytest.approx([0, 0.2], abs=1e-5)


def test_of_several_faces_one_is_played(read):
    rows = "".join(f"{at / 30},Ana,.2\n{at / 30},Bo,.8\n" for at in range(9))
    with pytest.warns(VisemoWarning, match="using 'Ana', not 'Bo'"):
        assert weight(read(f"time,Face ID,jawOpen\n{rows}"), "jawOpen") == pytest.approx(0.2)


def test_a_face_that_is_found_again_keeps_its_rows(read):
    text = timed_rows("time,face_id", (f"{at / 30},{at // 10}" for at in range(30)))
    with pytest.warns(VisemoWarning, match="left out columns.*face_id"):
        assert len(read(text).times) == 30


def test_a_phones_converging_eyes_keep_the_phones_signs(read):
    heading = (
        "Timecode,BlendShapeCount,EyeLookInLeft,EyeLookInRight,LeftEyeYaw,RightEyeYaw,HeadPitch"
    )
    row = "61,.2,.3,-.18,.12,.2"
    take = read(f"{heading}\n00:00:00:00.0,{row}\n00:00:00:30.0,{row}")
    assert degrees(take, 48) == pytest.approx(-11.46, abs=0.01)


def test_the_sound_settles_the_unit_of_time(read, tmp_path):
    write_wav(tmp_path / "take.wav", tone(2))
    assert read(timed_rows("time", range(0, 2001, 200))).times[-1] == pytest.approx(2)
    with pytest.warns(VisemoWarning, match="25fps, which fits its sound"):
        assert read(timed_rows("time", range(50))).times[1] == pytest.approx(1 / 25)
    with pytest.warns(VisemoWarning, match="24fps, which fits its sound"):
        assert read(timed_rows("frame", range(1, 49))).times[1] == pytest.approx(1 / 24)
    assert "units such as 30fps" in refusal(read, timed_rows("frame", range(9)))


def test_a_take_that_starts_late_stays_with_its_sound(read, tmp_path):
    text = timed_rows("timestampMs", range(1000, 2001, 50))
    assert read(text).times[0] == 0
    write_wav(tmp_path / "take.wav", tone(2))
    with pytest.warns(VisemoWarning, match="1.00 s into its sound"):
        assert read(text).times[[0, -1]] == pytest.approx([1, 2])
    assert read(timed_rows("timestampMs", range(1000, 3001, 50))).times[0] == 0
    assert read(timed_rows("timestampMs", range(200, 2200, 50))).times[0] == 0
    for clocks in [f"00:00:{1 + at / 30:06.3f}" for at in range(30)], [1] * 9 + [1.5] * 9:
        with pytest.warns(VisemoWarning):
            assert read(timed_rows("time", clocks)).times[0] == pytest.approx(1)


def test_columns_that_only_count_are_no_clock_and_no_face(read):
    pictures = timed_rows("frame_id", (f"img_{at}.png" for at in range(31)))
    assert read(pictures, units="30fps").times[-1] == 1
    two = timed_rows("time,frame_id,face", (f"{at // 2 / 30},{at},{at % 2}" for at in range(60)))
    with pytest.warns(VisemoWarning, match="several faces"):
        assert len(read(two).times) == 30


@pytest.mark.parametrize("first", [0, 5000, 999_500])
@pytest.mark.parametrize("mark", ",.")
def test_times_may_group_their_thousands(read, first, mark):
    clocks = (f'"{at:,}"'.replace(",", mark) for at in range(first, first + 1201, 40))
    assert read(timed_rows("time (ms)", clocks)).times[-1] == pytest.approx(1.2)
    clocks = (f'"{at:,}"'.replace(",", mark) for at in range(first, first + 1201, 40))
    assert read(timed_rows("time", clocks), units="ms").times[-1] == pytest.approx(1.2)
    decimals = (f'"{at / 3:.3f}"'.replace(".", mark) for at in range(50, 351, 50))
    assert read(timed_rows("time (ms)", decimals)).times[-1] == pytest.approx(0.1)


def test_what_a_spreadsheet_does_to_times_is_undone(read):
    with pytest.warns(VisemoWarning, match="read as days"):
        take = read(timed_rows("time", (45352.5 + at / 30 / 86400 for at in range(31))))
    assert take.times[-1] == pytest.approx(1, abs=1e-3)
    rounded = timed_rows("timestamp,frame_idx", (f"1.7E+12,{at}" for at in range(31)))
    assert read(rounded, units="30fps").times[-1] == 1


def test_a_jump_in_the_times_is_said(read):
    clocks = [101559 + at / 30 for at in range(30)] + [101600]
    with pytest.warns(VisemoWarning, match="no rows from 0.97 s to 41.00 s"):
        read(timed_rows("time", clocks))


def test_radians_may_run_to_a_full_turn(read):
    rows = (f"{at / 30},{(at - 15) / 75 % (2 * np.pi)}" for at in range(31))
    with pytest.warns(VisemoWarning, match="read as radians"):
        yaw = degrees(read(timed_rows("time,HeadYaw", rows)), 49)
    assert yaw[[0, 30]] == pytest.approx([-11.46, 11.46], abs=0.01)
    rows = (f"{at / 30},{5.4 + at / 50}" for at in range(31))
    with pytest.warns(VisemoWarning, match="read as degrees"):
        yaw = degrees(read(timed_rows("time,HeadYaw", rows)), 49)
    assert yaw[0] == pytest.approx(5.4, abs=0.01)


def test_audio2faces_unused_head_columns_leave_the_head_alive(read, say):
    rows = (f"{at / 30},0,0" for at in range(90))
    take = read(timed_rows("timeCode,blendShapes.HeadPitch,blendShapes.EyeBlinkLeft", rows))
    assert np.ptp(visemo.perform(say("m a:1 p a:1"), capture=take).faps[48]) > 0


def test_the_way_of_a_heads_pitch_is_not_guessed_in_silence(read):
    text = "Timecode,jawOpen,HeadPitch\n10:00:00:00,0,9\n10:00:01:00,0,9"
    with pytest.warns(VisemoWarning, match="read as up.*pitch-down"):
        assert degrees(read(text), 48) == pytest.approx(-9)
    assert degrees(read(text, units="pitch-down"), 48) == pytest.approx(9)


def test_the_first_releases_live_link_export_keeps_its_own_signs(read):
    heading = "Timecode,BlendShapeCount,EyeLookOutLeft,EyeLookInLeft,HeadPitch,LeftEyeYaw\n"
    text = f"{heading}00:00:00:00.0,61,.4,0,.2,.2\n00:00:00:30.0,61,.4,0,.2,.2"
    with pytest.warns(VisemoWarning, match="read as down"):
        take = read(text)
    assert [degrees(take, fap)[0] for fap in (48, 23)] == pytest.approx([11.46, 11.46], abs=0.01)


def test_a_sparse_live_link_export_keeps_its_times(say, tmp_path):
    visemo.export(visemo.perform(say("a:3"), fps=5), tmp_path / "a.csv", "livelink")
    assert np.diff(visemo.read_capture(tmp_path / "a.csv").times) == pytest.approx(0.2)


@pytest.mark.parametrize("name", ["Slate_1_cal.csv", "Slate_1_RAW.csv"])
def test_a_calibrated_take_finds_its_sound(read, tmp_path, name):
    sound = write_wav(tmp_path / "Slate_1.wav", tone(0.1))
    assert read("time,jawOpen\n0,0\n1,1", name).audio == sound


def test_a_faps_expressions_visemes_and_outer_lips_move_the_face(read):
    def take(faps, values):
        return read(fap_text(faps, values), "a.fap")

    assert weight(take([2], "1 63 0 0 0 0"), "mouthSmileLeft") == pytest.approx(0.9)
    both = take([1, 2], "10 1 63 0 0 0 3 21 0 0")
    assert weight(both, "browDownLeft") == pytest.approx(0.3)
    assert lip_gap(played(both)) == pytest.approx(15.8, abs=0.1)
    outer = take([52, 59], "-460 300")
    assert lip_gap(played(outer)) == pytest.approx(10)
    assert weight(outer, "mouthSmileLeft") == pytest.approx(0.5)
    assert "no expression 9" in refusal(take, [2], "9 63 0 0 0 0")
    with pytest.warns(VisemoWarning, match="no face shows: 65"):
        take([3, 65], "100 100")


@needs_shared
@pytest.mark.parametrize(
    ("name", "shape", "wanted"),
    [
        ("audio2face.csv", "jawOpen", 0.4),
        ("facecap.txt", "jawOpen", 0.4),
        ("llf_head.csv", "eyeLookOutLeft", 0.5),
        ("expression_only.fap", "mouthSmileLeft", 0.9),
        ("outer_lips.fap", "mouthSmileLeft", 0.67),
    ],
)
def test_other_tools_layouts_are_read(name, shape, wanted):
    take = visemo.read_capture(SHARED / "data/cases" / name)
    assert weight(take, shape) == pytest.approx(wanted, abs=0.01)


def test_the_command_passes_units_on(tmp_path):
    (path := tmp_path / "a.csv").write_text("frame,mouthSmileLeft\n0,0\n10,1\n")
    words = ["grin", str(path), "--at=1", "--units=10fps", "-o", str(tmp_path / "a.toml")]
    assert CliRunner().invoke(save_emotion, words).exit_code == 0
    assert "12L = " in (tmp_path / "a.toml").read_text()


@pytest.mark.parametrize("step", [1 / 60, 1e9 / 60])
def test_a_stated_unit_that_gives_an_absurd_take_is_doubted(tmp_path, step):
    rows = "".join(f"{n * step},0.5\n" for n in range(100))
    (path := tmp_path / "a.csv").write_text(f"time (ms),jawOpen\n{rows}")
    assert "give it units such as" in refusal(visemo.read_capture, path)


def test_a_fap_that_begins_late_says_so(tmp_path):
    mask = " ".join(str(int(number == 3)) for number in range(1, 69))
    (path := tmp_path / "a.fap").write_text(f"2.1 a 25 52\n{mask}\n50 100\n{mask}\n51 200\n")
    with pytest.warns(visemo.VisemoWarning, match="begins with frame 50"):
        visemo.read_capture(path)
