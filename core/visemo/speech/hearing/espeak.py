"""espeak-ng, which says how words are pronounced."""

import ctypes
import threading
from functools import cache
from typing import Any

from ...errors import VisemoError

SYNCHRONOUS, NEVER_EXIT, UTF_8 = 2, 0x8000, 1
IPA_WITH_UNDERSCORES = 0x02 | ord("_") << 8

_one_at_a_time = threading.Lock()  # the library has one voice for the whole process


class _Voice(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("languages", ctypes.c_char_p),  # a byte of priority, and then the first one's code
        ("identifier", ctypes.c_char_p),
    )


@cache
def _library() -> Any:
    try:
        import espeakng_loader

        library = ctypes.CDLL(espeakng_loader.get_library_path())
        data = espeakng_loader.get_data_path().encode()
    except (ImportError, OSError, RuntimeError) as error:
        raise VisemoError(f"espeak-ng, which pronounces the words, cannot load: {error}") from None
    if library.espeak_Initialize(SYNCHRONOUS, 0, data, NEVER_EXIT) <= 0:
        raise VisemoError(f"espeak-ng cannot read its data in {data.decode()}")
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    library.espeak_ListVoices.restype = ctypes.POINTER(ctypes.POINTER(_Voice))
    return library


@cache
def voices() -> dict[str, bytes]:
    """Each language's voice, by its code in lower case."""
    with _one_at_a_time:
        listed, found, at = _library().espeak_ListVoices(None), dict[str, bytes](), 0
        while listed[at]:
            voice = listed[at].contents
            found.setdefault(voice.languages[1:].decode().lower(), voice.identifier)
            at += 1
    return found


def phonemes(texts: list[str], language: str) -> list[str]:
    """For each text, IPA with underscores between its sounds and spaces between its words."""
    voice, library, spoken = voices()[language], _library(), []
    with _one_at_a_time:
        if library.espeak_SetVoiceByName(voice):  # or it would go on in the language before
            raise VisemoError(f"espeak-ng cannot load its voice for {language}")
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
