"""Our TextGrid reader against Praat's own, and against praatio."""

import warnings

import numpy as np
import parselmouth
import pytest
from hypothesis import given
from hypothesis import strategies as st
from parselmouth.praat import call
from praatio import textgrid as praatio
from praatio.utilities.errors import PraatioException

import visemo
from mutations import EDITS, done_or_refused, mutated, tries
from support import EXAMPLES, ROOT, SHARED, SPEECH, needs_shared, refusal
from visemo.speech.praatio_grids import from_praatio, write_textgrid
from visemo.speech.textgrid import Interval, TextGrid, Tier
from visemo.speech.timings import read_timings
from visemo.speech.trigraphs import _LETTERS

FORMS = "text file", "short text file", "binary file", "chronological text file"


def as_praat_sees(grid):
    tiers = []
    for tier in range(1, call(grid, "Get number of tiers") + 1):
        is_intervals = call(grid, "Is interval tier", tier)
        unit, times = (
            ("interval", ("start time", "end time"))
            if is_intervals
            else ("point", ("time", "time"))
        )
        rows = [
            (
                *(call(grid, f"Get {time} of {unit}", tier, at) for time in times),
                call(grid, f"Get label of {unit}", tier, at).strip(),
            )
            for at in range(1, call(grid, f"Get number of {unit}s", tier) + 1)
        ]
        tiers.append(labelled(rows))
    return tiers


def labelled(rows):
    return [(round(start, 7), round(end, 7), label) for start, end, label in rows if label]


def as_we_see(path):
    return [labelled(tier.intervals) for tier in read_timings(path).tiers]


@needs_shared
@pytest.mark.parametrize("path", sorted(SPEECH.glob("*/*.TextGrid")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_real_files_read_as_in_praat(path):
    try:
        with warnings.catch_warnings(action="ignore"):
            grid = parselmouth.read(str(path))
    except parselmouth.PraatError:
        pytest.skip("Praat does not open it")
    assert as_we_see(path) == as_praat_sees(grid)


@given(
    st.lists(st.text('a"ʃé𝔞\n !=[]1.<>\\', max_size=8), min_size=1, max_size=5),
    st.sampled_from(FORMS),
    st.sampled_from([-1, 0, 2.5]),
)
def test_whatever_praat_writes_is_read(tmp_path_factory, labels, form, start):
    grid = call("Create TextGrid", start, start + len(labels), "one two one", "two")
    for at, label in enumerate(labels):
        if at:
            call(grid, "Insert boundary", 1, start + at)
        call(grid, "Set interval text", 1, at + 1, label)
        call(grid, "Insert point", 2, start + at + 1e-5, label)
    path = tmp_path_factory.getbasetemp() / "praat.TextGrid"
    call(grid, f"Save as {form}", str(path))
    assert as_we_see(path) == as_praat_sees(grid)


def test_praat_reads_what_we_write(tmp_path):
    rows = [Interval(0.1, 0.2, 'say "ʃ"'), Interval(0.5, 1, "b")]
    untidy = [Interval(-1, 0.3, "a"), Interval(0.3, 0.3, "gone"), Interval(0.2, 9, "b")]
    points = [Interval(1.5, 1.5, "joy"), Interval(2 + 1e-9, 2 + 1e-9, "at the very end")]
    tiers = [
        Tier("phones", rows),
        Tier("phones", untidy),
        Tier("none", []),
        Tier("p", points, True),
    ]
    write_textgrid(TextGrid(2, tiers), path := tmp_path / "ours.TextGrid")
    tidied = [(0, 0.3, "a"), (0.3, 2, "b")]
    assert as_praat_sees(parselmouth.read(str(path))) == [rows, tidied, [], labelled(points)]
    assert [tier.name for tier in read_timings(path).tiers] == [tier.name for tier in tiers]


def opened_by_praatio(path):
    try:
        return praatio.openTextgrid(str(path), True, "silence", "rename")
    except (PraatioException, ValueError, IndexError):
        return None


@needs_shared
def test_real_files_read_as_in_praatio():
    grids = {path: opened_by_praatio(path) for path in SHARED.glob("data/**/*.TextGrid")}
    opened = {path: grid for path, grid in grids.items() if grid}
    assert len(opened) > 100
    for path, grid in opened.items():
        theirs = [labelled(tier.intervals) for tier in from_praatio(grid).tiers]
        assert as_we_see(path) == theirs, path


@pytest.mark.parametrize("with_gaps", [True, False])
def test_a_praatio_textgrid_is_spoken_as_its_file_is(with_gaps):
    path = EXAMPLES / "moods.TextGrid"
    grid = praatio.openTextgrid(str(path), includeEmptyIntervals=not with_gaps)
    speech = visemo.read_speech(grid, path.with_suffix(".wav"), tier="phones")
    ours, theirs = visemo.perform(visemo.read_speech(path)), visemo.perform(speech)
    assert theirs.emotions.keys() == {"surprise", "joy", "anger", "distress"}
    assert ours.faps.keys() == theirs.faps.keys()
    assert all(np.array_equal(ours.faps[fap], theirs.faps[fap]) for fap in ours.faps)


def test_what_is_no_textgrid_or_has_no_phones_is_refused():
    assert "a path or a praatio Textgrid, not a dict" in refusal(visemo.read_speech, {})
    assert "<Textgrid>: no tier holds phones" in refusal(visemo.read_speech, praatio.Textgrid())


def test_trigraphs_mean_what_they_do_in_praat():
    grid = call("Create TextGrid", 0, 1, "one", "")
    call(grid, "Set interval text", 1, 1, "/".join(f"\\{code}" for code in _LETTERS))
    call(grid, "Convert to Unicode")
    letters = call(grid, "Get label of interval", 1, 1).split("/")
    assert dict(zip(_LETTERS, letters, strict=True)) == _LETTERS


@pytest.mark.parametrize("form", FORMS)
@tries(40)
@given(edits=EDITS)
def test_a_damaged_grid_is_acted_or_refused(tmp_path_factory, form, edits):
    path = tmp_path_factory.getbasetemp() / "damaged.TextGrid"
    call(parselmouth.read(str(ROOT / "examples/moods.TextGrid")), f"Save as {form}", str(path))
    path.write_bytes(mutated(path.read_bytes(), edits))
    with done_or_refused(path):
        performance = visemo.perform(visemo.read_speech(path), fps=1)
        assert np.allclose(sum(performance.visemes.values()), 1)
