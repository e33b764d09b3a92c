"""acting.toml: every number in it is used, and none can be set to give nonsense."""

import tomllib
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest

import visemo
from support import EXAMPLES, refusal, timed
from visemo.acting.attention import are_noticed, watched
from visemo.acting.changes import changed_frames, perform_stretch
from visemo.acting.looking import head_turn
from visemo.acting.performer import perform_timeline
from visemo.acting.reach import reach_seconds
from visemo.acting.stress import Emphasis
from visemo.acting.timeline import Cue, Direction, Looker, Timeline, style_from
from visemo.performance.arkit import arkit_weights
from visemo.performance.curves import stacked
from visemo.performance.visemes import SHARES, Timing
from visemo.presets import SHIPPED, forget_presets
from visemo.speech.edits.boundaries import with_stretch_moved
from visemo.speech.line import silence
from visemo.speech.line_edits import BRIEF, GESTURES, Gesture

TABLE = tomllib.loads((SHIPPED / "acting.toml").read_text(encoding="utf-8"))
NUMBERS = {
    f"{section}.{name}": value
    for section, values in TABLE.items()
    if section != "version"
    for name, value in values.items()
}
FPS, FRAMES = 12, 480


@pytest.fixture(scope="module")
def timeline(say, tmp_path_factory):
    """A little of everything."""
    moods, ola = (visemo.read_speech(EXAMPLES / f"{name}.TextGrid") for name in ("moods", "ola"))
    phrases = "m a:0.2 t u:0.3 s i m a:0.3 p o:0.25 _:0.3 " * 2 + "t a:0.2 " * 14 + "_:1 "
    long = say(phrases * 2, words=timed("ma:0.3 tu:0.4"))
    (path := tmp_path_factory.mktemp("take") / "take.csv").write_text(
        "time,jawOpen,mouthPucker\n0,0,0\n1,.1,.2\n2,.6,.9\n"
    )
    take = visemo.read_capture(path)
    bursts = np.repeat([0, 255, 0, 30, 0, 200, 0, 255, 0], [20, 30, 20, 30, 60, 30, 90, 10, 110])
    swell = np.tile([255] * 20 + [90] * 5, 5).astype(np.uint8)
    sung = replace(say("u:0.45 aɪ:0.8"), envelope=swell, heard=np.full((63, 4), 200, np.uint8))
    cues = [
        Cue(sung, 33.2),
        Cue(moods, 1, attitude="thinking"),
        Cue(ola, 8, emphases=[Emphasis(ola.phones[3], 0.7)]),
        Cue(long, 11, heard=((0, 4), (5, 8))),
        Cue(long, 25, attitude="ironic"),
        Cue(replace(silence(path, 4), envelope=bursts.astype(np.uint8)), 35),
        Cue(silence(path, take.duration), 6, take=take),
    ]
    times = np.arange(FRAMES) / FPS
    pad = {
        "pleasure": np.sin(times) * 0.3,
        "arousal": 0 * times + 0.4,
        "dominance": np.cos(times / 2) / 2,
    }
    dials = {"crispness": [(0, 0.9), (20, 0.1)], "gaze": [(30, 1), (30.1, 0)]}
    dials["snap"] = [(14, 0), (15, -1)]
    target = np.outer(times > 20, [5.0, 20.0])
    direction = Direction({"fear": 0.2 * (times < 21), "remorse": 1.0 * (abs(times - 24) < 2)}, pad)
    asked = [Gesture(kind, at, at < 9) for kind in BRIEF for at in (7.5, 12, 13.3)]
    asked += [Gesture("laugh", 34.9, True), Gesture("look away", 33, True)]
    company = {
        "acting_style": "cartoon",
        "target": target,
        "gestures": asked,
        "others": [Cue(long, 17), Cue(moods, 18), Cue(long, 27)],
    }
    return Timeline(cues, direction, style_from(dials, times), Fraction(FPS), FRAMES, **company)


def attended(times):
    """What decides a timeline's target, before it is performed."""
    target = np.column_stack([0 * times, 100 * np.sin(times), 1 + 0.9 * np.cos(times / 3)])
    own, *others = (np.array([[start, start + 2.0]]) for start in (9, 1, 5, 13))
    flat = head_turn(target, Looker(is_flat=True), FPS).ravel()
    return watched(own, others, times, 0), are_noticed(target, FPS), flat


@pytest.fixture(autouse=True)
def _each_text_parsed_once(monkeypatch):
    """These tests have every preset read again hundreds of times."""
    parse = cache(tomllib.loads)
    monkeypatch.setattr(tomllib, "loads", lambda text: deepcopy(parse(text)))


@pytest.fixture
def acted(own_presets, timeline):
    def act(text=""):
        own_presets("acting.toml", f"version = 1\n{text}")
        forget_presets()
        performance = perform_timeline(timeline)
        groups = performance.faps, performance.action_units, performance.visemes
        groups += (performance.puppetry,)
        curves = [curve for group in groups for curve in group.values()]
        return np.concatenate([*curves, *attended(timeline.times)])

    return act


@pytest.mark.slow
def test_every_number_changes_the_performance_or_is_refused_and_none_spoils_it(acted):
    usual, unused, accepted = acted(), set(NUMBERS), set()
    extremes = {0.3: 0, 3: 20}
    for (name, value), factor in product(NUMBERS.items(), (0, 20, 0.3, 3)):
        if name not in unused and (name, extremes.get(factor)) in accepted:
            continue
        try:
            changed = acted(f"{name} = {np.multiply(value, factor).tolist()}")
        except visemo.VisemoError as error:
            message = str(error)
        else:
            assert np.isfinite(changed).all(), (name, factor)
            accepted.add((name, factor))
            if not np.array_equal(changed, usual):
                unused.discard(name)
            continue
        assert f"acting.toml: {name} must" in message
    assert not unused


def test_a_number_reaches_the_face(acted, say):
    def blinks():
        return np.sum(visemo.perform(say("_:60")).faps[19] > 1020)

    acted()
    usual = blinks()
    acted("blinks.interval_seconds = 1.7")
    assert blinks() / usual == pytest.approx(2, abs=0.4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("blinks.interval_second = 1", "did you mean 'interval_seconds'"),
        ("blink.interval_seconds = 1", "did you mean 'blinks'"),
        ("blinks.interval_seconds = 0", "blinks.interval_seconds must be"),
        ("nods.size_degrees = -1", "nods.size_degrees must be"),
        ("drift.size_degrees = [1, 2]", "size_degrees must be 3 numbers"),
        ("drift.size_degrees = [1, 2, '3']", "size_degrees must be 3 numbers"),
        ("brows.stress_between = [1, 0.5]", "must rise"),
    ],
)
def test_a_bad_number_is_refused_by_file_and_name(acted, text, cause):
    message = refusal(acted, text)
    assert "acting.toml: " in message
    assert cause in message


def patch_error(was, now):
    """How far the old performance, patched where it changed, is from the whole new one."""

    def curves(performance):
        angles = stacked(performance.faps, range(48, 51), performance.frames) / 17_000
        return np.column_stack(
            [*arkit_weights(performance).values(), angles, *performance.puppetry.values()]
        )

    patched, due = curves(perform_timeline(was)), changed_frames(was, now)
    for start, stop in np.flatnonzero(np.diff(due, prepend=0, append=0)).reshape(-1, 2):
        patched[start:stop] = curves(perform_stretch(now, start, stop))
    return np.abs(patched - curves(perform_timeline(now))).max()


def edited(timeline):
    """With a line moved, and far from it a moment of anger, of a target and of a switch."""
    moment = 1.0 * (abs(timeline.times - 28) < 0.5)
    asked = [Gesture(kind, 28, True) for kind in GESTURES]
    return timeline._replace(
        cues=[timeline.cues[0]._replace(start=1.4), *timeline.cues[1:]],
        direction=timeline.direction._replace(
            emotions={**timeline.direction.emotions, "anger": moment}
        ),
        style=timeline.style._replace(head_motion=1 - moment),
        target=timeline.target + 10 * moment[:, None],
        gestures=[*timeline.gestures, *asked],
    )


def test_the_shipped_presets_reach_about_four_and_a_half_seconds():
    assert reach_seconds() == pytest.approx(4.4, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["acting", "visemes"])
def test_a_patch_equals_the_whole_however_long_a_preset_makes_a_time(own_presets, timeline, preset):
    times = {name: value for name, value in NUMBERS.items() if name.endswith("_seconds")}
    if preset == "visemes":
        times = {f"timing.{name}": 1 for name in Timing._fields if not name.endswith(SHARES)}
        times |= {"articulators.jaw.inertia": 1, "articulators.pout.lead": 1}
        del times["timing.nucleus"], times["timing.contact_from"], times["timing.contact_to"]
    for name, value in times.items():
        longer = np.multiply(value, 6 / np.max(value)).tolist()
        own_presets(f"{preset}.toml", f"version = 1\n{name} = {longer}")
        forget_presets()
        assert patch_error(timeline, edited(timeline)) < 1e-3, name


def test_moving_the_start_of_a_long_phrase_patches_the_nod_at_its_end(timeline, say):
    heard = Cue(say("_:1 " + "t a:0.2 " * 30), 15)
    first = heard.speech.phones[1]
    edits = with_stretch_moved(heard.speech, heard.edits, first.start, first.end, -0.2)
    was = timeline._replace(cues=[], others=[heard])
    assert patch_error(was, was._replace(others=[heard._replace(edits=edits)])) < 1e-3
