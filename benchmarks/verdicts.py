"""How often the aligner doubts or refuses the right words, and lets wrong ones pass."""

import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import combinations, cycle
from pathlib import Path

import visemo
from measure import shared
from visemo.speech.scratch_voice import VOICES, speak

# Each line is one of these, or two.
SENTENCES = {
    "en": "Stop!|Who goes there?|Follow me, please.|Nobody pays me enough for this.|"
    "The bridge is out, so we go by the river.|I promise.|Argh!|Bring me my map before we move.|"
    "You should have seen her face.|Twelve coins, and not one more.",
    "es": "¡Alto!|¿Quién anda ahí?|Sígueme, por favor.|Nadie me paga bastante por esto.|"
    "El puente está roto, así que vamos por el río.|Lo prometo.|¡Ay!|"
    "Tráeme el mapa antes de salir.|Tendrías que haber visto su cara.|"
    "Doce monedas, y ni una más.",
    "pt-br": "Pare!|Quem vem lá?|Venha comigo, por favor.|Ninguém me paga o bastante por isso.|"
    "A ponte caiu, então vamos pelo rio.|Eu prometo.|Ufa!|Traga o meu mapa antes de sairmos.|"
    "Você devia ter visto a cara dela.|Doze moedas, e nem uma a mais.",
    "fr": "Halte !|Qui va là ?|Suivez-moi, s'il vous plaît.|Personne ne me paie assez pour ça.|"
    "Le pont est coupé, alors passons par la rivière.|Je le promets.|Aïe !|"
    "Apporte ma carte avant de partir.|Tu aurais dû voir sa tête.|"
    "Douze pièces, et pas une de plus.",
}
LINES = 50  # in each language

Trial = tuple[Path, str, str, str]  # the sound, its words, other words, and their language


def verdict(sound: Path, text: str, language: str, folder: Path) -> str:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            visemo.align(sound, folder / "out.TextGrid", text, language=language)
        except visemo.VisemoError:
            return "refused"
    return "doubted" if caught else "passed"


def scratch_lines(folder: Path) -> Iterator[Trial]:
    for language, listed in SENTENCES.items():
        sentences = listed.split("|")
        lines = [*((each,) for each in sentences), *combinations(sentences, 2)][:LINES]
        for voice, line in zip(cycle(VOICES), lines):
            text, others = " ".join(line), (" ".join(e) for e in lines if not {*e} & {*line})
            speak(text, language, voice, sound := folder / "line.wav")
            yield sound, text, min(others, key=lambda each: abs(len(each) - len(text))), language


def people(folder: Path) -> Iterator[Trial]:
    """The wrong words are those of the clip that is nearest in length."""
    grids = sorted(folder.glob("*.TextGrid"))
    lines = (visemo.read_speech(grid, listen=False) for grid in grids)
    texts = [" ".join(word.label for word in line.words) for line in lines]
    for grid, text in zip(grids, texts, strict=True):
        other = min(sorted({*texts} - {text}), key=lambda each: abs(len(each) - len(text)))
        yield grid.with_suffix(".wav"), text, other, "en"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sets = {
            "Scratch voices": scratch_lines(folder),
            "Free speech": people(shared("data/footage/free")),
        }
        for title, trials in sets.items():
            right, wrong = Counter[str](), Counter[str]()
            for sound, text, other, language in trials:
                right[verdict(sound, text, language, folder)] += 1
                wrong[verdict(sound, other, language, folder)] += 1
            print(f"{title}: the right words {dict(right)}; wrong words {dict(wrong)}", flush=True)


if __name__ == "__main__":
    main()
