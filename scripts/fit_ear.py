"""Fits the ear's layers, and writes ear.npz. It needs Debian's apt-get, npm, torch and onnxruntime.

    python scripts/fit_ear.py FOLDER

FOLDER takes the downloads. It may already hold more to fit to; CREDITS.md says what ours did:

    films/CORPUS/NAME.mp4, NAME.lips.csv as lipscore.py reads it, and NAME.txt for its English words
    songs/NAME.mp3, and NAME_lyrics.txt, and NAME_words.csv with each word's start and end
    sung/NAME.wav of a singer alone, and NAME.lab with the phones
    vocal/*/*.wav or .ogg, of laughs, cries and the like
"""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

import ear_corpus as corpus
import ear_films
from ear_corpus import ANY_VOICE, HERTZ, Clip
from ear_scenes import VOWELS, Chance, Scene, oohed, scene, sung
from visemo.arrays import Array
from visemo.sound import ear, encoder
from visemo.sound.spectra import loud_power

WIDTHS = 96, 160, 160
STEPS, BATCH, EXCERPT = 8000, 32, 100  # the last is in states
FILM_WEIGHT, RULES_WEIGHT, SHARE_WEIGHT = 1.0, 1.0, 0.5
PULL = 0.1  # of the filmed lips toward those of the rules
SUNG_CLIPS, LONG_NOTES = 700, 450


def states_of(own: Scene) -> Array:
    powers = encoder.mel_powers([(HERTZ, np.pad(own.clip.samples, (0, HERTZ // 100)))])
    mels = encoder.log_mels(powers, loud_power(powers) * own.louder)
    return encoder.encode(mels).astype(np.float16)


def layers(inputs: int) -> Any:
    """The last also gives the lips of our rules, which there is far more of than of film."""
    widths = inputs, *WIDTHS, len(ear.PHONES) + 5
    stack = [torch.nn.Dropout1d(0.1)]
    for reach, before, after in zip(ear.REACHES, widths, widths[1:], strict=False):
        stack += [torch.nn.Conv1d(before, after, 2 * reach + 1, padding=reach), torch.nn.ReLU()]
    return torch.nn.Sequential(*stack[:-1])


def _misfit(made: Any, wanted: Any) -> Any:
    is_known = ~wanted.isnan()
    return functional.smooth_l1_loss(made[is_known], wanted[is_known], reduction="sum") / (
        is_known.sum() + 1
    )


def loss_of(outputs: Any, phones: Any, ruled: Any, filmed: Any, share: Any) -> Any:
    logits, beyond_rules, own_share, own_ruled = outputs.split([len(ear.PHONES), 2, 1, 2], -1)
    chances = logits.log_softmax(-1)
    named = 0.97 * chances.gather(-1, phones.clip(0)[..., None])[..., 0] + 0.03 * chances.mean(-1)
    hearing = -named[phones >= 0].sum() - chances[..., 1:].logsumexp(-1)[phones == ANY_VOICE].sum()
    return (
        hearing / phones.numel()
        + RULES_WEIGHT * _misfit(own_ruled, ruled)
        + FILM_WEIGHT * _misfit(own_ruled + beyond_rules, filmed)
        + PULL * beyond_rules.square().mean()
        + SHARE_WEIGHT * _misfit(own_share[..., 0].sigmoid(), share) * 4
    )


def fit(states: Array, scenes: Sequence[Scene]) -> list[Array]:
    torch.manual_seed(0)
    chance, net = np.random.default_rng(0), layers(states.shape[2])
    _, phones, ruled, filmed = zip(*(each.clip for each in scenes), strict=True)
    lips = (np.divide(each, ear.LIP_UNITS, dtype=np.float32) for each in (ruled, filmed))
    labels = np.array(phones), *lips, np.array([each.share for each in scenes], np.float32)
    optimiser = torch.optim.AdamW(net.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, total_steps=STEPS)
    for _ in range(STEPS):
        firsts = chance.integers(states.shape[1] - EXCERPT, size=(BATCH, 1))
        chosen = chance.integers(len(states), size=(BATCH, 1)), firsts + np.arange(EXCERPT)
        with torch.autocast("cpu"):
            outputs = net(torch.from_numpy(states[chosen]).bfloat16().mT).mT
        loss_of(outputs.float(), *(torch.from_numpy(each[chosen]) for each in labels)).backward()
        optimiser.step()
        optimiser.zero_grad()
        schedule.step()
    arrays = [each.detach().numpy().reshape(len(each), -1).squeeze() for each in net.parameters()]
    for last in arrays[-2:]:
        last[-5:-3] += last[-2:]
    return [*arrays[:-2], *(last[:-2] for last in arrays[-2:])]


def _made_from(
    clips: list[Clip], make: Callable[[Clip, Chance], Clip], count: int, chance: Chance
) -> list[Clip]:
    usable = [each for each in clips if np.isin(each.phones[: 2 * encoder.RATE], VOWELS).any()]
    return [make(usable[at], chance) for at in chance.permutation(len(usable))[:count]]


def _taken_for_voice(own: Scene) -> float:
    return float(ear.hear(encoder.mel_powers([(HERTZ, own.clip.samples)])).voice.mean())


def all_scenes(folder: Path) -> Iterator[Scene]:
    root, chance = corpus.unpacked(folder), np.random.default_rng(0)
    music, noises = list(corpus.music(root)), list(corpus.noises(root))

    def mixed(count: int, clips: Sequence[Clip], is_song: bool = False) -> list[Scene]:
        return [scene(clips, music, noises, chance, is_song) for _ in range(count) if clips]

    recorded, natural = [*corpus.prompts(root), *corpus.acted(root)], [*corpus.natural_voices(root)]
    singers, cries = list(corpus.labelled(folder / "sung")), sorted(folder.glob("vocal/*/*.[wo]*"))
    yield from mixed(1100, recorded) + mixed(330, natural)
    yield from mixed(170, list(corpus.scratch_voices(root)))
    yield from mixed(70, list(corpus.syllables(root))) + mixed(25, list(corpus.wordless(cries)))
    yield from mixed(450, _made_from(recorded + natural, sung, SUNG_CLIPS, chance), True)
    notes = _made_from(recorded + natural + 15 * singers, oohed, LONG_NOTES, chance)
    yield from mixed(350, notes, True) + mixed(200, singers, True)
    for own in mixed(260, list(map(ear_films.song, sorted(folder.glob("songs/*.mp3"))))):
        yield own._replace(share=own.share * np.nan)
    for count, tables in ear_films.corpora(folder):
        yield from mixed(count, list(ear_films.filmed_clips(tables)))
    # Of the scenes with no voice, half are those that the ear which is there gets most wrong.
    voiceless = [scene([], music, noises, chance) for _ in range(1500)]
    yield from voiceless[:500] + sorted(voiceless[500:], key=_taken_for_voice)[500:]


def main() -> None:
    warnings.simplefilter("ignore")
    scenes = list(all_scenes(Path(sys.argv[1]).resolve()))
    fitted = fit(np.array([states_of(each) for each in scenes]), scenes)
    np.savez(ear.FITTED, *(each.astype(np.float16) for each in fitted))


if __name__ == "__main__":
    main()
