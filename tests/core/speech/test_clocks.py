"""Timings whose clock does not start with their recording."""

import numpy as np
import pytest

import visemo
from support import HELLO, refusal, tone, write_wav
from timed_files import PHRASES
from visemo.sound.audio import resampled
from visemo.speech.timings import read_timings

SOUND = HELLO.with_suffix(".wav")


def cues(late, phrases=PHRASES):
    def clock(seconds):
        return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}:{seconds % 60:06.3f}"

    return "".join(f"{clock(a + late)} --> {clock(b + late)}\n{text}\n\n" for a, b, text in phrases)


def header(local, ticks):
    return f"WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:{ticks},LOCAL:{local}\n\n"


@pytest.fixture
def starts(tmp_path):
    def read(text, sound=SOUND):
        (path := tmp_path / "cut.vtt").write_text(text)
        return [round(row.start, 2) for row in read_timings(path, sound).tiers[0].intervals]

    return read


def after(tmp_path, lead_in):
    """The line, with that sound before it and silence after."""
    samples = np.concatenate([lead_in, resampled(SOUND, 16000, 10), tone(12, 0)])
    return write_wav(tmp_path / "long.wav", samples)


@pytest.mark.parametrize(
    ("origin", "named"),
    [(3600, "01:00:00"), (36000, "10:00:00"), (3598, "00:59:58"), (3603.6, "01:00:03.60")],
)
def test_an_editors_timeline_starts_with_the_sound(starts, origin, named):
    with pytest.warns(visemo.VisemoWarning, match=rf"cut\.vtt: .* counted from {named}, to fit"):
        assert starts(cues(origin)) == [0.17, 1.94]


@pytest.mark.parametrize(("seconds", "level"), [(0, 0), (2, 0), (10, 0), (30, 0.1)])
def test_the_sound_shows_whether_it_has_the_lead_in(starts, tmp_path, seconds, level):
    with pytest.warns(visemo.VisemoWarning, match="counted from"):
        found = starts(cues(3600), after(tmp_path, tone(seconds, level)))
    assert found == pytest.approx([seconds + 0.17, seconds + 1.94])


@pytest.mark.parametrize(
    "text",
    [
        header("00:00:00.000", 900000) + cues(0),
        header("00:00:00.000", 900000)
        + cues(0, PHRASES[:1])
        + header("00:00:00.000", 990000)
        + cues(-1, PHRASES[1:]),
        (header("00:00:00.000", 900000) + cues(0)) * 2,
    ],
)
def test_a_streams_first_segment_starts_with_its_sound(starts, text):
    assert starts(text) == [0.17, 1.94]


def test_a_streams_map_moves_cues_that_need_it(starts, tmp_path):
    with pytest.warns(visemo.VisemoWarning, match="counted from 00:19:04"):
        assert starts(header("00:19:04.000", 900000) + cues(1144)) == [0.17, 1.94]
    with pytest.warns(visemo.VisemoWarning, match="counted from -00:00:10"):
        found = starts(header("00:00.000", 900000) + cues(0), after(tmp_path, tone(10, 0)))
    assert found == [10.17, 11.94]


@pytest.mark.parametrize("late", [4, 750, 3600 + 750])
def test_words_outside_their_recording_are_refused(tmp_path, late):
    (path := tmp_path / "cut.srt").write_text(cues(late))
    message = refusal(visemo.align, SOUND, tmp_path / "a.TextGrid", path)
    assert message.startswith(f"{path}: its words, from ")
    assert "mostly outside hello.wav" in message


def test_a_cue_beyond_the_end_is_reported(starts):
    with pytest.warns(visemo.VisemoWarning, match=r"cut\.vtt: these lie outside .*'Bye'"):
        assert starts(cues(0, [*PHRASES, (9, 10, "Bye")])) == [0.17, 1.94]


def test_only_the_recording_that_is_named_counts(tmp_path):
    (path := tmp_path / "cut.srt").write_text(cues(0))
    write_wav(tmp_path / "cut.wav", tone(0.1))
    visemo.align(SOUND, output := tmp_path / "a.TextGrid", path)
    assert len(visemo.read_speech(output).words) == 9


@pytest.mark.parametrize(("seconds", "start"), [(1, 0.2), (6, 5.2)])
@pytest.mark.filterwarnings("ignore:.*counted from 00.00.05")
def test_a_textgrid_with_preserved_times_fits_the_part_or_the_whole(tmp_path, seconds, start):
    tier = '"IntervalTier" "phones" 5 6 3 5 5.2 "" 5.2 5.5 "m" 5.5 6 "a"'
    (path := tmp_path / "a.TextGrid").write_text(f'"ooTextFile" "TextGrid" 5 6 <exists> 1 {tier}')
    write_wav(tmp_path / "a.wav", tone(seconds))
    speech = visemo.read_speech(path)
    assert next(each.start for each in speech.phones if each.ipa) == pytest.approx(start)
    assert speech.duration == pytest.approx(seconds)


def test_phones_on_a_usual_clock_leave_their_sound_unread(monkeypatch):
    monkeypatch.setattr("visemo.speech.formats.timed_file.measure", pytest.fail)
    assert read_timings(HELLO, SOUND).tiers
