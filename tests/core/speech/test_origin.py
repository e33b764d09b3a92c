"""Timings that we made are made again once their sound or their script has changed."""

import shutil

import parselmouth
import pytest
from praatio import textgrid

import visemo
from support import textgrid_text
from visemo.speech.scratch_voice import speak

OLD, NEW = "Nobody pays me enough.", "Stop right there, and show me your hands."
pytestmark = pytest.mark.filterwarnings("error::visemo.VisemoWarning")


def said(speech):
    return " ".join(word.label for word in speech.words)


@pytest.fixture
def line(tmp_path):
    speak(OLD, "en", "man", sound := tmp_path / "line.wav")
    (script := sound.with_suffix(".txt")).write_text(OLD)
    visemo.align(sound, grid := sound.with_suffix(".TextGrid"), script)
    return sound, script, grid


@pytest.mark.parametrize("named", [0, 2])
def test_a_retake_with_its_script_is_aligned_again_and_no_file_changes(line, named):
    sound, script, grid = line
    before = grid.read_bytes()
    speak(NEW, "en", "man", sound)
    script.write_text(NEW)
    with pytest.warns(visemo.VisemoWarning, match="line.txt has changed"):
        assert said(visemo.read_speech(line[named])).startswith("stop right there")
    assert grid.read_bytes() == before


def test_typed_words_and_their_language_are_remembered_for_a_retake(tmp_path):
    words, sound = 'Sígueme, "por favor" [laughs] item [1]', tmp_path / "a.wav"
    speak(words, "es", "man", sound)
    visemo.align(sound, grid := tmp_path / "a.TextGrid", words, language="es")
    first = visemo.read_speech(grid)
    speak(f"(sighs) {words}", "es", "man", sound)
    with pytest.warns(visemo.VisemoWarning, match="a.wav has changed"):
        again = visemo.read_speech(grid)
    assert said(again) == said(first)
    assert again.words[0].start == pytest.approx(first.words[0].start + 1.1, abs=0.05)
    assert textgrid.openTextgrid(grid, False).tierNames[:2] == ("words", "phones")
    assert parselmouth.praat.call(parselmouth.read(str(grid)), "Get tier name", 2) == "phones"


def test_copies_another_mix_and_a_grid_saved_by_praat_are_left_alone(line, tmp_path):
    sound, _, grid = line
    (moved := tmp_path / "elsewhere").mkdir()
    for path in line:
        shutil.copy(path, moved / f"renamed{path.suffix}")
    assert said(visemo.read_speech(moved / "renamed.wav")) == "nobody pays me enough"
    (moved / "renamed.txt").write_text("Nobody pays me.")
    with pytest.warns(visemo.VisemoWarning) as caught:
        assert said(visemo.read_speech(moved / "renamed.wav")) == "nobody pays me"
    assert "renamed.txt has changed" in str(caught[0].message)
    speak(OLD, "en", "woman", mix := tmp_path / "mix.wav")
    assert visemo.read_speech(grid, mix).words == visemo.read_speech(grid).words
    parselmouth.read(str(grid)).save(str(grid))
    shutil.copy(mix, sound)
    assert said(visemo.read_speech(grid)) == "nobody pays me enough"


def test_edited_timings_are_kept_and_new_spaces_or_a_stray_note_change_nothing(line, tmp_path):
    sound, script, grid = line
    script.write_text(f"{OLD}\r\n\r\n")
    assert said(visemo.read_speech(grid)) == "nobody pays me enough"
    visemo.align(sound, grid, OLD)
    script.write_text("Take two, louder")
    assert said(visemo.read_speech(grid)) == "nobody pays me enough"
    grid.write_bytes(grid.read_bytes().replace(b'"pays"', b'"owes"'))
    speak(OLD, "en", "woman", sound)
    with pytest.warns(visemo.VisemoWarning, match="it has been edited"):
        assert said(visemo.read_speech(grid)) == "nobody owes me enough"


@pytest.mark.parametrize("is_itself", [False, True])
def test_without_its_script_a_retake_gets_the_grids_own_words(line, is_itself):
    sound, script, grid = line
    if is_itself:
        grid.write_text(textgrid_text(words=[(0.1, 1.8, OLD)]))
        visemo.align(sound, other := grid.with_stem("other"), grid)
        other.replace(grid)
    script.unlink()
    speak(OLD, "en", "woman", sound)
    with pytest.warns(visemo.VisemoWarning, match="line.wav has changed"):
        assert said(visemo.read_speech(grid)) == "nobody pays me enough"
