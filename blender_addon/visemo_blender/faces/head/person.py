"""Who a seed is: the choices that make one head differ from another."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from visemo.arrays import Array, ease
from visemo.errors import unknown_name
from visemo.presets import Table, preset

from ..materials import rgb
from .geometry import floats
from .part import mix

Choice = TypeVar("Choice")

COLLARS = {"crew": 0, "roll": 9, "shirt": 4}  # and how many millimetres higher each sits
PATTERNS = ("plain", "stripes", "buttons", "jacket")
YOUNG_YEARS, OLD_YEARS = 25, 95  # of MakeHuman's figures
# Against the skin's colour.
BLUSH = floats(0.97, 0.77, 0.82)
BARE_LIPS, PAINTED_LIPS = floats(0.86, 0.68, 0.75), floats(0.84, 0.55, 0.66)
# Against the skin's brightness, so that brows can be read on fair and on grey heads.
LIGHTEST_BROWS = 0.36
PALE_CLOTH, DARK_CLOTH = rgb("#ebe7de"), rgb("#2b3550")
# Multiples of these fall evenly between 0 and 1, so that near seeds are far apart.
AGE_STEP, CLOTH_STEP = 0.43, 0.381966


@dataclass(frozen=True)
class HangingHair:
    fall: float = 152  # millimetres


@dataclass(frozen=True)
class CloseHair:
    """Lengths are millimetres; cast.toml describes the fields."""

    top: float
    sides: float
    lock: float
    towards: Sequence[float]
    tousle: float
    parting: float | None = None  # its x
    knot: float = 0
    tail: float = 0


@dataclass(frozen=True)
class Clothes:
    collar: str = "crew"
    pattern: str = "plain"

    def __post_init__(self) -> None:
        if self.collar not in COLLARS:
            raise ValueError(unknown_name("collar", self.collar, COLLARS))
        if self.pattern not in PATTERNS:
            raise ValueError(unknown_name("pattern", self.pattern, PATTERNS))


@dataclass(frozen=True)
class Person:
    """The defaults are the plain head's. Sizes without a unit are against hers."""

    colours: dict[str, Array]
    features: dict[str, float]  # the weights of MakeHuman's targets
    is_male: bool = False
    age: float = 0  # from young to old, 0 to 1
    eye_scale: float = 1.2  # eyes a little larger than life read better at a distance
    brow_thickness: float = 1
    brow_arch: float = 1
    lash_length: float = 1
    make_up: float = 1
    freckles: float = 1
    stubble: float = 0
    receding: float = 0  # millimetres
    shoulders: float = 1
    hair: HangingHair | CloseHair = field(default_factory=HangingHair)
    is_hair_mirrored: bool = False
    clothes: Clothes = field(default_factory=Clothes)

    @property
    def collar_rise(self) -> float:
        """How many millimetres higher the collar sits. A man's neck widens sooner."""
        return COLLARS[self.clothes.collar] + 14 * self.is_male


class _Dice:
    """Draws by `random()` alone, whose numbers Python keeps the same in every version."""

    def __init__(self, seed: int) -> None:
        self.roll = random.Random(seed).random

    def within(self, limits: Sequence[float]) -> float:
        low, high = limits
        return low + (high - low) * self.roll()

    def one_of(self, choices: Sequence[Choice]) -> Choice:
        return choices[int(self.roll() * len(choices))]


def _in_turn(choices: Sequence[Choice], turn: int) -> Choice:
    return choices[turn % len(choices)]


def _features(cast: Table, family: Table, sex: str, age: float, dice: _Dice) -> dict[str, float]:
    features = cast["features"] | cast["sexes"][sex]["features"]
    for figure, share in family["shares"].items():
        features[f"{figure}-{sex}-young"] = share * (1 - age)
        features[f"{figure}-{sex}-old"] = share * age
    for name, weight in family.get("features", {}).items():
        features[name] = features.get(name, 0) + weight
    features[dice.one_of(cast["sexes"][sex]["outlines"])] = dice.within(cast["outline_weight"])
    for pair, most in cast["variations"].items():
        less, more = pair.split("|")
        weight = dice.within((-most, most))
        name = less if weight < 0 else f"{less.rpartition('-')[0]}-{more}"
        features[name] = features.get(name, 0) + abs(weight)
    return features


def _colours(
    cast: Table, family: Table, seed: int, years: float, make_up: float, dice: _Dice
) -> dict[str, Array]:
    fair, dark = map(rgb, family["skin"])
    skin, hair = mix(fair, dark, dice.roll()), rgb(dice.one_of(family["hair"]))
    grey = float(ease(years, *cast["greying_years"]))
    brows = mix(0.7 * hair, rgb(cast["grey"]), 0.25 * grey)
    top = rgb(cast["cloth"][int(seed * CLOTH_STEP % 1 * len(cast["cloth"]))])
    return {
        "skin": skin,
        "blush": mix(skin, skin * BLUSH, 0.6 + 0.4 * make_up),
        "lips": skin * mix(BARE_LIPS, PAINTED_LIPS, make_up),
        "hair": mix(hair, rgb(cast["grey"]), grey),
        "brows": brows * min(1, LIGHTEST_BROWS * skin.mean() ** 1.6 / brows.mean()),
        "iris": rgb(dice.one_of(family["iris"])),
        "top": top,
        "trim": PALE_CLOTH if np.mean(top) < 0.6 else DARK_CLOTH,
    }


def _hair(cast: Table, name: str) -> HangingHair | CloseHair:
    if name in cast["hanging_hair"]:
        return HangingHair(**cast["hanging_hair"][name])
    return CloseHair(**cast["close_hair"][name])


def _draw(cast: Table, seed: int) -> Person:
    # Sex, family, age and style go by turns, so that no two of a small cast are alike.
    dice, sex = _Dice(seed), "male" if seed % 2 else "female"
    families, ranges = list(cast["families"].values()), cast["sexes"][sex]
    family = _in_turn(families, seed - 1)
    youngest, oldest = cast["years"]
    years = youngest + (oldest - youngest) * ((seed * AGE_STEP - 0.1) % 1) ** 1.4
    age = max(0, (years - YOUNG_YEARS) / (OLD_YEARS - YOUNG_YEARS))
    make_up = dice.within(ranges["make_up"])
    return Person(
        colours=_colours(cast, family, seed, years, make_up, dice),
        features=_features(cast, family, sex, age, dice),
        is_male=sex == "male",
        age=age,
        eye_scale=dice.within(ranges["eye_scale"]),
        brow_thickness=dice.within(ranges["brow_thickness"]),
        brow_arch=dice.within(ranges["brow_arch"]),
        lash_length=dice.within(ranges["lash_length"]),
        make_up=make_up,
        freckles=max(0, dice.within(family["freckles"])),
        stubble=max(0, dice.within(ranges["stubble"])),
        receding=age * dice.within(ranges["receding"]),
        shoulders=dice.within(ranges["shoulders"]),
        hair=_hair(cast, _in_turn(family[sex], (seed - 1) // (2 * len(families)))),
        is_hair_mirrored=dice.roll() < 0.5,
        clothes=Clothes(**cast["clothes"][_in_turn(ranges["clothes"], (seed - 1) // 2)]),
    )


@preset("cast")
def _cast(table: Table) -> Table:
    for seed in range(1, 101):  # so that a mistake is blamed on the file, whichever seed is asked
        _draw(table, seed)
    return table


@preset("head")
def plain_person(table: Table) -> Person:
    colours = {name: rgb(code) for name, code in table["colours"].items()} | {"trim": PALE_CLOTH}
    return Person(colours, {name: float(weight) for name, weight in table["features"].items()})


def person_of(seed: int) -> Person:
    return _draw(_cast(), seed) if seed else plain_person()
