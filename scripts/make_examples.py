"""Speaks the examples with Debian's `flite` and `espeak-ng`, and writes their TextGrids."""

import ctypes
import subprocess
import wave
from itertools import pairwise
from pathlib import Path

from visemo.speech.praatio_grids import write_textgrid
from visemo.speech.textgrid import Interval, TextGrid, Tier

EXAMPLES = Path(__file__).parent.parent / "examples"
Row = tuple[float, float, str]


def english(text: str, wav: Path) -> list[Row]:
    command = ["flite", "-voice", "slt", "--setf", "duration_stretch=1.12", "-psdur", "-t", text]
    printed = subprocess.check_output([*command, "-o", str(wav)], text=True)
    ends = [("", "0"), *(pair.split(":") for pair in printed.split())]
    return [
        (float(start), float(end), {"pau": "", "ax": "AH0"}.get(phone, phone.upper()))
        for (_, start), (phone, end) in pairwise(ends)
    ]


class Event(ctypes.Structure):
    """espeak_EVENT, from speak_lib.h."""

    PHONEME = 7
    _fields_ = (
        ("type", ctypes.c_int),
        ("text_fields", ctypes.c_int * 3),
        ("milliseconds", ctypes.c_int),
        ("sample", ctypes.c_int),
        ("user_data", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


def portuguese(text: str, wav: Path) -> list[Row]:
    """Only eSpeak's library, not its command, tells when each phone starts."""
    espeak = ctypes.CDLL("libespeak-ng.so.1")
    synchronous, ipa_events, rate_setting, utf8 = 2, 3, 1, 1
    rate = espeak.espeak_Initialize(synchronous, 0, None, ipa_events)
    lead_in = 0.3
    sound, starts = bytearray(2 * round(lead_in * rate)), [(0.0, "")]

    def receive(samples: int, count: int, events: "ctypes._Pointer[Event]") -> int:
        sound.extend(ctypes.string_at(samples, 2 * count))
        index = 0
        while (event := events[index]).type:
            if event.type == Event.PHONEME:
                # eSpeak writes Brazil's weak final i as y.
                name = event.name.decode().replace("y", "ɪ")
                starts.append((round(lead_in + event.milliseconds / 1000, 3), name))
            index += 1
        return 0

    signature = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.POINTER(Event))
    espeak.espeak_SetSynthCallback(callback := signature(receive))
    espeak.espeak_SetVoiceByName(b"pt-br+f3")
    espeak.espeak_SetParameter(rate_setting, 150, 0)
    espeak.espeak_Synth(text.encode(), len(text.encode()) + 1, 0, 1, 0, utf8, None, None)
    del callback
    sound.extend(bytes(2 * round(lead_in * rate)))
    with wave.open(str(wav), "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes(sound)
    starts.append((round(len(sound) / 2 / rate, 3), ""))
    return [(start, end, name) for (start, name), (end, _) in pairwise(starts) if end > start]


def save(name: str, phones: list[Row], emotions: list[str]) -> None:
    """Each emotion takes one phrase."""
    tiers, end = [Tier("phones", list(map(Interval._make, phones)))], phones[-1][1]
    if emotions:
        pauses = [(start + stop) / 2 for start, stop, label in phones[1:-1] if not label]
        spans = zip(pairwise([0, *(round(time, 3) for time in pauses), end]), emotions, strict=True)
        tiers.append(Tier("emotion", [Interval(*span, label) for span, label in spans]))
    write_textgrid(TextGrid(end, tiers), EXAMPLES / f"{name}.TextGrid")


if __name__ == "__main__":
    save(
        "hello", english("Hello! Give me a line, and watch me perform.", EXAMPLES / "hello.wav"), []
    )
    save("ola", portuguese("Olá! Que bom ver você por aqui.", EXAMPLES / "ola.wav"), [])
    story = "You baked me a cake? I love it! But who ate my half? Now I have nothing."
    moods = ["surprise 0.9", "joy", "anger 0.9", "sad"]
    save("moods", english(story, EXAMPLES / "moods.wav"), moods)
