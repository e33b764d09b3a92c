"""Builds scenes of more and more speeches with scratch voices, and then changes one speech."""

import os
import random
import tempfile
from pathlib import Path

from measure import VISEMO, run
from visemo.dialogue.parts import starts_of
from visemo.dialogue.reading import Order, read_dialogue

NAMES = "ANA", "BEN", "CLEO"
MANNERS = "", "", "", "(angrily)\n", "(warmly)\n", "(worried)\n", "(laughs)\n"
WORDS = "we never found the map but somebody moved my lamp before you came home from work"


def screenplay(speeches: int) -> str:
    chance = random.Random(0)

    def speech(number: int) -> str:
        words = " ".join(chance.choices(WORDS.split(), k=chance.randint(5, 15))).capitalize()
        return f"{NAMES[number % 3]}\n{chance.choice(MANNERS)}{words}.\n"

    return "\n".join(map(speech, range(speeches)))


def main() -> None:
    print("speeches  minutes  seconds  megabytes  seconds after a change")
    for speeches in (75, 150, 300):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["VISEMO_CACHE"] = folder
            script = Path(folder, "episode.fountain")
            command = VISEMO, "render", script, "-o", script.with_suffix(".blend")
            script.write_text(screenplay(speeches), encoding="utf-8")
            first = run(*command)
            script.write_text(screenplay(speeches).replace(".\n", " again.\n", 1), encoding="utf-8")
            again = run(*command)
            voices = dict(zip(NAMES, ("woman", "man", "woman:2"), strict=True))
            minutes = starts_of(read_dialogue(Order(str(script), voices=voices)))[-1] / 60
            figures = f"{first.seconds:8.1f} {first.megabytes:10.0f} {again.seconds:8.1f}"
            print(f"{speeches:8} {minutes:8.1f} {figures}", flush=True)


if __name__ == "__main__":
    main()
