"""What is a voice, which channel has it, and when it starts."""

import shutil
from fractions import Fraction

import av
import numpy as np
import pytest

import visemo
from support import SHARED, WORDED, lip_gap, needs_ear, needs_shared, refusal, write_wav
from visemo.sound import encoder
from visemo.sound.audio import heard_in, resampled
from visemo_farm.rendering.video import write_video

pytestmark = needs_ear
RATE, WORDS = 16000, "Hello! Give me a line, and watch me perform."
VOICE = resampled(WORDED.with_suffix(".wav"), RATE, 10)
TRUE_STARTS = [word.start for word in visemo.read_speech(WORDED).words]
TIMES = np.arange(len(VOICE)) / RATE


def timecode():
    changes = np.random.default_rng(1).integers(0, 2, len(TIMES)) | np.arange(len(TIMES)) % 2
    return 0.5 * (np.cumsum(changes)[(TIMES * 4000).astype(int)] % 2 - 0.5)


def plucked():
    pitch = 220 * 2 ** (np.floor(TIMES * 4) * 5 % 12 / 12)
    overtones = sum(np.sin(2 * np.pi * n * np.cumsum(pitch) / RATE) / n for n in range(1, 12))
    return 0.2 * overtones * np.exp(-3 * (TIMES * 4 % 1))


NO_VOICE = {
    "a line-up tone": 0.1 * np.sin(2 * np.pi * 1000 * TIMES),
    "pips": 0.2 * np.sin(2 * np.pi * 440 * TIMES) * (TIMES % 1 < 0.15),
    "hum": sum(0.05 / n * np.sin(2 * np.pi * 50 * n * TIMES) for n in range(1, 9)),
    "timecode": timecode(),
    "music": plucked(),
    "dither": np.random.default_rng(0).integers(-2, 3, len(TIMES)) / 32000,
    "nothing": 0 * TIMES,
}
each_sound = pytest.mark.parametrize("sound", NO_VOICE.values(), ids=NO_VOICE)


def aligned(path, text=None, **options):
    visemo.align(path, grid := path.with_suffix(".out.TextGrid"), text, **options)
    return visemo.read_speech(grid, path)


def starts(speech):
    return np.array([word.start for word in speech.words])


@each_sound
def test_what_is_no_voice_moves_no_lips(tmp_path, sound):
    with pytest.warns(visemo.VisemoWarning) as caught:
        speech = visemo.read_speech(write_wav(tmp_path / "a.wav", sound))
    assert any("no voice is heard" in str(each.message) for each in caught)
    assert list(visemo.perform(speech).visemes) == ["sil"]


@each_sound
def test_the_lips_wait_for_the_voice_that_follows_it(tmp_path, sound):
    speech = aligned(write_wav(tmp_path / "a.wav", np.r_[sound, np.zeros(RATE // 2), VOICE]))
    first = next(phone.start for phone in speech.phones if phone.is_spoken)
    assert first == pytest.approx(TIMES[-1] + 0.5 + TRUE_STARTS[0], abs=0.15)


@pytest.mark.filterwarnings("ignore:.*doubtful")
def test_words_can_be_forced_on_what_seems_no_voice(tmp_path):
    path = write_wav(tmp_path / "a.wav", NO_VOICE["pips"])
    assert "has no voice to say" in refusal(aligned, path, "Beep, boop")
    assert [word.label for word in aligned(path, "Beep, boop", force=True).words] == [
        "beep",
        "boop",
    ]
    assert any(phone.is_spoken for phone in aligned(path, force=True).phones)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("place", [0, 1])
@each_sound
def test_the_channel_with_the_voice_is_used(tmp_path, sound, place):
    both = np.roll(np.column_stack([VOICE / 8, sound]), place, 1)
    found = aligned(write_wav(tmp_path / "a.wav", both), WORDS)
    assert starts(found) == pytest.approx(TRUE_STARTS, abs=0.06)


def test_two_voices_are_both_heard_and_reversed_phase_does_not_cancel(tmp_path):
    hush = np.zeros(len(VOICE))
    turns = np.column_stack([np.r_[VOICE, hush], np.tile(timecode(), 2), np.r_[hush, VOICE]])
    found = aligned(write_wav(tmp_path / "a.wav", turns), WORDS * 2)
    assert starts(found) % TIMES[-1] == pytest.approx(TRUE_STARTS * 2, abs=0.06)
    found = aligned(write_wav(tmp_path / "b.wav", np.column_stack([VOICE, -VOICE])), WORDS)
    assert starts(found) == pytest.approx(TRUE_STARTS, abs=0.06)


@pytest.mark.parametrize(("suffix", "codec"), [(".mp4", "aac"), (".mkv", "flac"), (".mts", "ac3")])
def test_a_videos_sound_that_starts_late_keeps_its_place(tmp_path, suffix, codec):
    with av.open(str(path := tmp_path / f"late{suffix}"), "w") as video:
        picture, sound = video.add_stream("mpeg4", 5), video.add_stream(codec, 48000, layout="mono")
        picture.width = picture.height = 32
        for at in range(30):
            frame = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
            frame.pts = at
            video.mux(picture.encode(frame))
        voice = av.AudioFrame.from_ndarray(VOICE[None], "flt", "mono")
        voice.sample_rate, voice.time_base, voice.pts = RATE, Fraction(1, RATE), 3 * RATE // 2
        video.mux([*picture.encode(), *sound.encode(voice), *sound.encode()])
    write_video(tmp_path / "out.mp4", np.zeros((30, 32, 32, 3), np.uint8), Fraction(5), path)
    for each in (path, tmp_path / "out.mp4"):
        assert starts(aligned(each, WORDS)) - 1.5 == pytest.approx(TRUE_STARTS, abs=0.08)


@pytest.mark.parametrize(("rate", "gain"), [(48000, 1), (22050, 0.02)])
def test_the_ear_hears_the_same_at_any_rate_and_level(tmp_path, rate, gain):
    usual = heard_in(write_wav(tmp_path / "a.wav", VOICE))
    other = gain * resampled(tmp_path / "a.wav", rate, 10)
    lips = heard_in(write_wav(tmp_path / "a.wav", other, rate)).lips
    assert lips is not usual.lips
    assert np.abs(lips - usual.lips).mean() < 0.3 < usual.lips.std(0).min()


def test_a_build_without_the_encoder_aligns_and_acts_by_the_rules(tmp_path, monkeypatch):
    by_rules = lip_gap(visemo.perform(visemo.read_speech(WORDED, listen=False)))
    monkeypatch.setattr(encoder, "WEIGHTS", tmp_path / "absent.zip")
    assert np.array_equal(lip_gap(visemo.perform(visemo.read_speech(WORDED))), by_rules)
    found = aligned(write_wav(tmp_path / "a.wav", np.column_stack([VOICE, 0 * VOICE])), WORDS)
    assert starts(found) == pytest.approx(TRUE_STARTS, abs=0.06)


@needs_shared
@pytest.mark.slow
def test_a_singers_mouth_is_open_on_her_notes_and_rests_while_the_band_plays(tmp_path):
    song = shutil.copy(SHARED / "data/singing/fantasma.mp3", tmp_path / "song.mp3")
    speech = aligned(song, SHARED / "data/singing/fantasma_lyrics.txt", language="es")
    words = np.loadtxt(SHARED / "data/singing/fantasma_words.csv", delimiter=",", skiprows=1)[:, :2]
    performance = visemo.perform(speech, fps=25)
    times, is_open = performance.times[:, None], lip_gap(performance) > 2.5
    held = words[np.ptp(words, axis=1) > 1]
    assert is_open[((times > held[:, 0]) & (times < held[:, 1])).any(1)].mean() > 0.85
    assert is_open[((times < words[:, 0] - 1) | (times > words[:, 1] + 1)).all(1)].mean() < 0.1
