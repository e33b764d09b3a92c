"""`visemo transcribe`. VISEMO_WHISPER names the model, which may be as small as base."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import visemo
from support import PAIRS, ROOT, needs_shared, tone, write_wav
from visemo.speech.hearing.pronunciation import find_language

HELLO, OLA = ROOT / "examples/hello.wav", ROOT / "examples/ola.wav"
MODEL = os.environ.get("VISEMO_WHISPER", "")

pytestmark = pytest.mark.slow
needs_extra = pytest.mark.skipif(
    not find_spec("faster_whisper"), reason="the transcribe extra is not installed"
)
needs_model = pytest.mark.skipif(
    not (MODEL and find_spec("faster_whisper")),
    reason="needs the transcribe extra, and a model in VISEMO_WHISPER",
)


def transcribe(*arguments):
    command = [sys.executable, "-m", "visemo_farm", "transcribe", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def error_of(*arguments):
    result = transcribe(*arguments)
    assert (result.returncode, result.stdout) == (1, "")
    (message,) = (line for line in result.stderr.splitlines() if not line.endswith("%"))
    return message


@pytest.mark.skipif(bool(find_spec("faster_whisper")), reason="the transcribe extra is installed")
def test_without_the_extra_it_says_what_to_install():
    assert "visemo[transcribe]" in error_of(HELLO)


def test_it_never_overwrites_the_recording(tmp_path):
    audio = shutil.copy(HELLO, tmp_path)
    assert "is an input" in error_of(audio, "-o", audio)


@needs_extra
@pytest.mark.parametrize(
    "samples", [np.zeros(48000), tone(3), np.random.default_rng(0).normal(0, 0.05, 48000), []]
)
def test_no_words_are_invented(samples, tmp_path):
    audio = write_wav(tmp_path / "a.wav", samples)
    assert error_of(audio, "-o", tmp_path / "a.txt") == f"Error: {audio}: no speech was heard"
    assert list(tmp_path.iterdir()) == [audio]


@needs_extra
def test_bad_input_gets_one_message(tmp_path):
    (damaged := tmp_path / "a.wav").write_bytes(b"RIFF and nothing more")
    assert error_of(damaged) == f"Error: {damaged}: not a sound file, or damaged"
    assert "unknown language 'elvish'" in error_of(HELLO, "--language=elvish")
    assert "did you mean 'small'?" in error_of(HELLO, "--model=smal")
    assert f"{tmp_path}: not a model" in error_of(HELLO, "--model", tmp_path)
    for name in ("model.bin", "config.json", "tokenizer.json"):
        (tmp_path / name).write_text("{}")
    assert "or damaged" in error_of(HELLO, "--model", tmp_path)


@needs_extra
def test_a_model_that_cannot_be_fetched_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    assert "the model 'base' cannot be fetched" in error_of(HELLO, "--model=base")


@needs_model
@pytest.mark.skipif(not Path(MODEL, "model.bin").is_file(), reason="the model is not a folder")
def test_a_model_that_was_fetched_needs_no_network(tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    kept, commit = tmp_path / "models--Systran--faster-whisper-base", "0" * 40
    shutil.copytree(MODEL, kept / "snapshots" / commit)
    (kept / "refs").mkdir()
    (kept / "refs/main").write_text(commit)
    result = transcribe(HELLO, "--model=base")
    assert "watch me perform" in result.stdout
    assert "Downloading" not in result.stderr


@needs_model
def test_it_detects_the_language_and_answers_the_addon():
    result = transcribe(OLA, "--answer")
    answer = json.loads(result.stdout)["answer"]
    assert "você por aqui" in answer["words"]
    assert answer["language"] == find_language("pt-br")
    assert "Transcribing: 0%" in result.stderr
    assert "Detected the language pt-br" in result.stderr


@needs_model
def test_it_writes_the_words_to_a_file(tmp_path):
    result = transcribe(OLA, "--language=pt_BR", "-o", output := tmp_path / "olá 1.txt")
    assert (result.returncode, result.stdout) == (0, "")
    assert "você por aqui" in output.read_text(encoding="utf-8")


@needs_model
def test_a_language_that_whisper_lacks_is_refused():
    assert "does not know the language eo" in error_of(HELLO, "--language=eo")


@needs_model
@needs_shared
def test_japanese_can_be_aligned_as_it_comes(tmp_path):
    audio, grid = PAIRS / "ja_julius.wav", tmp_path / "a.TextGrid"
    answer = json.loads(transcribe(audio, "--answer").stdout)["answer"]
    visemo.align(audio, grid, answer["words"], language=answer["language"])
    assert "てんき" in [word.label for word in visemo.read_speech(grid).words]
