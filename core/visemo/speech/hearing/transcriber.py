"""Writes down the words of a recording, with faster-whisper, which is an extra."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import VisemoError, unknown_name, warn
from ...sound.audio import resampled
from .cepstra import MAX_MINUTES
from .pronunciation import find_language

# The smallest that is of much use beyond English. It is 480 MB, and keeps up with speech on a CPU.
DEFAULT_MODEL = "small"
RATE = 16000
MODEL_FILES = ("model.bin", "config.json", "tokenizer.json")
# Where espeak-ng's code is not Whisper's. Whisper has one Portuguese, and most of it is Brazil's.
WHISPER_CODES = {"cmn": "zh", "nb": "no", "pt-br": "pt"}
NO_EXTRA = "transcribing needs faster-whisper; install Visemo with its extra, visemo[transcribe]"

# Is told the name of a step, and the share of it that is done.
Progress = Callable[[str, float], None]


class Transcript(NamedTuple):
    words: str
    language: str  # as the aligner names it


def _missing_files(folder: Path) -> list[str]:
    return [name for name in MODEL_FILES if not (folder / name).is_file()]


def _fetched(name: str, progress: Progress) -> Path:
    """The network is used only for a model that is not yet all here."""
    from faster_whisper import download_model

    with suppress(OSError):
        if not _missing_files(folder := Path(download_model(name, local_files_only=True))):
            return folder
    progress("Downloading", 0)
    try:
        return Path(download_model(name))
    except Exception as error:  # noqa: BLE001 (the hub's client passes on those of its libraries)
        offline = "its hub is out of reach, or online access is off"
        cause = getattr(error, "strerror", None) or offline
        remedy = "try again, or name a folder that holds a model"
        raise VisemoError(f"the model {name!r} cannot be fetched: {cause}; {remedy}") from None


def _load(model: str, progress: Progress) -> Any:
    from faster_whisper import WhisperModel, available_models

    if model in available_models():
        folder = _fetched(model, progress)
    elif not (folder := Path(model)).is_dir():
        raise unknown_name("model or folder", model, available_models())
    if missing := _missing_files(folder):
        raise VisemoError(f"{folder}: not a model for faster-whisper, as it has no {missing[0]}")
    try:
        # A GPU would need CUDA's libraries, and fails late without them.
        return WhisperModel(str(folder), device="cpu", compute_type="int8")
    except Exception:  # noqa: BLE001 (the tokenizer raises nothing narrower)
        raise VisemoError(f"{folder}: not a model for faster-whisper, or damaged") from None


def _whisper_code(language: str, whisper: Any) -> str:
    family = language.partition("-")[0]
    if (code := WHISPER_CODES.get(family, family)) not in whisper.supported_languages:
        raise VisemoError(f"this Whisper model does not know the language {language}")
    return code


def _our_code(detected: str, audio: Path) -> str:
    ours = {theirs: code for code, theirs in WHISPER_CODES.items()}
    try:
        return find_language(ours.get(detected, detected))
    except VisemoError:
        warn(f"{audio}: its language seems to be {detected}, which cannot be aligned; choose one")
        return find_language("en")


def write_down(audio: Path, model: str, language: str | None, progress: Progress) -> Transcript:
    """`model` is a name or a folder. Without a language, Whisper detects it."""
    try:
        from faster_whisper.vad import get_speech_timestamps
    except ImportError:
        raise VisemoError(NO_EXTRA) from None
    language = language and find_language(language)
    samples, no_speech = resampled(audio, RATE, MAX_MINUTES * 60), f"{audio}: no speech was heard"
    # Whisper invents words for silence, so it is given only what a detector takes for speech.
    if not (len(samples) and get_speech_timestamps(samples)):
        raise VisemoError(no_speech)
    whisper = _load(model, progress)
    progress("Transcribing", 0)
    segments, about = whisper.transcribe(
        samples,
        language=_whisper_code(language, whisper) if language else None,
        vad_filter=True,
        temperature=0,  # or the same recording would give different words
        condition_on_previous_text=False,  # or one mistake repeats itself to the end
    )
    phrases = []
    for segment in segments:
        phrases.append(segment.text.strip())
        progress("Transcribing", min(segment.end / about.duration, 1))
    if not (words := " ".join(phrases).strip()):
        raise VisemoError(no_speech)
    return Transcript(words, language or _our_code(about.language, audio))
