"""espeak-ng, which says how words are pronounced, and speaks them."""

import ctypes
import os
import shutil
import sys
import tempfile
import threading
import zlib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import VisemoError
from ...files import staged

SYNCHRONOUS, NEVER_EXIT, UTF_8 = 2, 0x8000, 1
IPA_EVENTS, PHONEME_EVENT, BY_CHARACTER, WORDS_A_MINUTE = 0x03, 7, 1, 1
IPA_WITH_UNDERSCORES = 0x02 | ord("_") << 8
LONGEST_PATH = 140  # bytes

_one_at_a_time = threading.Lock()  # the library has one voice for the whole process


class _Voice(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("languages", ctypes.c_char_p),  # a byte of priority, and then the first one's code
        ("identifier", ctypes.c_char_p),
    )


class _Event(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),  # 0 ends the list
        ("place_in_text", ctypes.c_int * 3),
        ("milliseconds", ctypes.c_int),
        ("sample", ctypes.c_int),
        ("user_data", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


_Receiver = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.POINTER(_Event))


class Voice(NamedTuple):
    name: str  # of its language, in English
    identifier: bytes


class Spoken(NamedTuple):
    samples: bytes  # of 16 bits
    rate: int
    starts: list[tuple[float, str]]  # each phoneme's seconds and IPA, which a pause has none of


def _short_name(folder: str) -> str:
    """Windows's name of 8.3 letters, if the drive keeps such names."""
    short = ctypes.create_unicode_buffer(1024)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short))
    return short.value or folder


def _copy_for_windows(folder: str) -> str:
    """Made once, and not in the temporary folder, whose path has the user's name too."""
    own = zlib.crc32(ascii([folder, Path(folder, "phondata").stat().st_size]).encode())
    if not (copy := Path(os.environ["PROGRAMDATA"], f"visemo-espeak-{own:08x}")).exists():
        with staged(copy) as draft:
            shutil.copytree(folder, draft)
    return str(copy)


def _openable(folder: str) -> bytes:
    """The library has room only for a short path, and on Windows takes only ASCII."""
    if sys.platform == "win32":
        is_openable = (short := _short_name(folder)).isascii() and len(short) <= LONGEST_PATH
        return os.fsencode(short if is_openable else _copy_for_windows(folder))
    if len(os.fsencode(folder)) <= LONGEST_PATH:
        return os.fsencode(folder)
    link = Path(tempfile.mkdtemp(prefix="visemo-"), "espeak-ng-data")
    link.symlink_to(folder)
    return os.fsencode(link)


@cache
def _library() -> Any:
    try:
        import espeakng_loader

        library = ctypes.CDLL(espeakng_loader.get_library_path())
        data = _openable(espeakng_loader.get_data_path())
    except (ImportError, OSError, RuntimeError) as error:
        raise VisemoError(f"espeak-ng, which pronounces the words, cannot load: {error}") from None
    if library.espeak_Initialize(SYNCHRONOUS, 0, data, NEVER_EXIT | IPA_EVENTS) <= 0:
        raise VisemoError(f"espeak-ng cannot read its data in {espeakng_loader.get_data_path()}")
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    library.espeak_ListVoices.restype = ctypes.POINTER(ctypes.POINTER(_Voice))
    return library


@cache
def voices() -> dict[str, Voice]:
    """Each language's voice, by its code in lower case."""
    with _one_at_a_time:
        listed, found, at = _library().espeak_ListVoices(None), dict[str, Voice](), 0
        while listed[at]:
            own = listed[at].contents
            voice = Voice(own.name.decode(errors="replace").strip(), own.identifier)
            found.setdefault(own.languages[1:].decode().lower(), voice)
            at += 1
    return found


def _choose(library: Any, voice: bytes, language: str) -> None:
    if library.espeak_SetVoiceByName(voice):  # or it would go on in the language before
        raise VisemoError(f"espeak-ng cannot load its voice for {language}")


def phonemes(texts: list[str], language: str) -> list[str]:
    """For each text, IPA with underscores between its sounds and spaces between its words."""
    voice, library, spoken = voices()[language].identifier, _library(), []
    with _one_at_a_time:
        _choose(library, voice, language)
        for text in texts:
            buffer = ctypes.create_string_buffer(text.encode(errors="ignore"))
            rest, clauses = ctypes.c_void_p(ctypes.addressof(buffer)), []
            while rest.value:
                clause = library.espeak_TextToPhonemes(
                    ctypes.byref(rest), UTF_8, IPA_WITH_UNDERSCORES
                )
                clauses.append((clause or b"").decode(errors="ignore"))
            spoken.append(" ".join(clauses))
    return spoken


def synthesise(text: str, language: str, variant: str, words_a_minute: int) -> Spoken:
    voice, library = voices()[language].identifier + variant.encode(), _library()
    sound, starts = bytearray(), list[tuple[float, str]]()

    def receive(samples: int | None, count: int, events: Any) -> int:
        sound.extend(ctypes.string_at(samples, 2 * count) if samples else b"")
        at = 0
        while (event := events[at]).type:
            if event.type == PHONEME_EVENT:
                starts.append((event.milliseconds / 1000, event.name.decode(errors="ignore")))
            at += 1
        return 0

    receiver = _Receiver(receive)  # named, to outlive the call
    with _one_at_a_time:
        _choose(library, voice, language)
        library.espeak_SetSynthCallback(receiver)
        library.espeak_SetParameter(WORDS_A_MINUTE, words_a_minute, 0)
        # After phonemes() the library can lose the first event, so a word is thrown away.
        for data in (b"a", text.encode(errors="ignore")):
            del sound[:], starts[:]
            size = ctypes.c_size_t(len(data) + 1)
            if library.espeak_Synth(data, size, 0, BY_CHARACTER, 0, UTF_8, None, None):
                raise VisemoError(f"espeak-ng cannot speak {text!r}")
        return Spoken(bytes(sound), library.espeak_ng_GetSampleRate(), starts)
