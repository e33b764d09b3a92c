"""Reads Costa's database layout: pictures, and a CSV of 56 points for each (her section 3.2)."""

import csv
import re
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator

from ....acting.emotion.catalog import find_emotion
from ....arrays import Array
from ....errors import VisemoError, unknown_name, warn
from ....files import read_text
from ....performance.visemes import REST, inventory
from ....speech.trigraphs import from_trigraphs
from ....tables import cells_of, number
from ....tracking.average import average_face
from ....tracking.pictures import read_picture
from ..layout import AT, EYES, LANDMARKS, LIPS, MOUTH
from .model import Keypose

# Her table 3.5, from column 10.
_COLUMNS = """
RM2 LM2 CUM CLM VMR VML RM1 LM1 RM3 LM3 REB1 REB2 REB3 LEB1 LEB2 LEB3 REYE1 REYE3 REYE2 REYE4 LEYE1
LEYE3 LEYE2 LEYE4 RN1 LN1 N1 N3 RN3 LN3 RN2 LN2 N2 N4 HC HR HL CJAW RJAW2 LJAW2 RJAW1 LJAW1 REAR1
REAR2 REAR3 REAR4 LEAR1 LEAR2 LEAR3 LEAR4 RM4 RM5 CIUM CILM LM4 LM5
"""
COLUMNS = _COLUMNS.split()
FIRST_POINT = 9
_POINT = re.compile(r"\(\s*(-?\d+(?:[.,]\d+)?)\s*;\s*(-?\d+(?:[.,]\d+)?)\s*\)")


def _pins(points: Array) -> dict[int, Array]:
    """MediaPipe's landmarks that her points show. Their roles are told from where they lie."""

    def called(pattern: str, axis: int = 0) -> Array:
        chosen = points[[bool(re.fullmatch(pattern, name)) for name in COLUMNS]]
        return chosen[np.argsort(chosen[:, axis])]

    pins = {152: called("CJAW")[0], 0: called("CUM")[0], 17: called("CLM")[0]}
    pins[61], pins[291] = called("[RL]M.")[[0, -1]]
    pins[129], pins[358] = called("[RL]N.")[[0, -1]]
    pins[2] = called("N.", 1)[-1]
    sides = sorted("RL", key=lambda side: called(f"{side}EYE.")[:, 0].mean())
    numbers = (
        (33, 133, 159, 145, 70, 105, 107, 172, 234),
        (362, 263, 386, 374, 336, 334, 300, 397, 454),
    )
    for side, own, inner in zip(sides, numbers, (-1, 0), strict=True):
        eye, jaw = f"{side}EYE.", called(f"{side}JAW.").mean(0)
        ear = np.array([called(f"{side}EAR.")[inner, 0], called(f"{side}EAR.")[:, 1].mean()])
        found = *called(eye)[[0, -1]], *called(eye, 1)[[0, -1]], *called(f"{side}EB."), jaw, ear
        pins |= dict(zip(own, found, strict=True))
    return pins


def landmarks_of(points: Array) -> Array:
    """Our (LANDMARKS, 3) from her (56, 2), by bending an average face through them."""
    pins, average = _pins(points), average_face()[:, :2]
    bend = RBFInterpolator(average[list(pins)], np.array(list(pins.values())))
    landmarks = bend(average[np.where(len(average) > LANDMARKS, LANDMARKS, 0)])
    landmarks[AT["irises"]] = [landmarks[eye.upper[[0, 4, -1]]].mean(0) for eye in EYES.values()]
    # The lips' inner edges are arcs from corner to corner through her two middle points.
    along = np.sin(np.linspace(-1, 1, len(MOUTH.upper)) * 1.2)[:, None] / np.sin(1.2)
    middle, half = (pins[61] + pins[291]) / 2, (pins[291] - pins[61]) / 2
    for contour, name, width in [
        (MOUTH.upper, "CIUM", 0.92),
        (MOUTH.lower, "CILM", 0.92),
        (LIPS.upper, "CUM", 1),
        (LIPS.lower, "CLM", 1),
    ]:
        bulge = (points[COLUMNS.index(name)] - middle) * (1 - along**2)
        landmarks[contour] = middle + width * half * along + bulge
    return np.insert(landmarks, 2, 0, 1)


def _viseme(text: str) -> str:
    name = re.sub(r"[<>_\s]", "", from_trigraphs(text))
    name = REST if name.lower() in ("#", "", "silence", "silencio", "silêncio") else name
    spelt = dict(zip("SLrREOIAU", "ʃʎɣɣɛɔɪɐʊ", strict=True))  # as SAMPA has them
    for each in (name, spelt.get(name[0], name[0]) + name[1:]):
        if each in inventory().names:
            return each
    raise unknown_name("viseme", text, inventory().names)


def _keypose(line: str, table: Path) -> Keypose:
    points = np.array([list(map(number, pair)) for pair in _POINT.findall(line)])
    if len(points) != len(COLUMNS):
        raise VisemoError(f"has {len(points)} points of the form (x;y), not {len(COLUMNS)}")
    start = line[: next(_POINT.finditer(line)).start()].rstrip('"')
    fields = cells_of(start, start.rstrip(" ")[-1:] or ",")
    if len(fields) <= FIRST_POINT:
        raise VisemoError(f"has {len(fields) - 1} columns before its points, not {FIRST_POINT}")
    picture = table.parent / fields[0].replace("\\", "/")
    if not picture.is_file():
        raise VisemoError(f"{picture} is missing")
    try:
        landmarks = landmarks_of(points)
    except np.linalg.LinAlgError:
        raise VisemoError("its points do not make a face") from None
    apart = np.ptp(landmarks[AT["irises"], 0])
    if apart < 10 or MOUTH.gap(landmarks) < -5 or LIPS.gap(landmarks) <= 0:
        raise VisemoError("its points do not make a face")
    emotion, viseme = find_emotion(fields[1]), _viseme(fields[7])
    return Keypose(emotion, viseme, landmarks, partial(read_picture, picture))


def keyposes_from_table(table: Path) -> list[Keypose]:
    keyposes: dict[tuple[str, str], Keypose] = {}
    for at, line in enumerate(read_text(table).split("\n"), 1):
        is_heading = not keyposes and not _POINT.search(line)
        if line.strip(' ,;\t"') and not is_heading:
            try:
                keypose = _keypose(line, table)
            except (VisemoError, csv.Error) as error:
                raise VisemoError(f"{table}: line {at}: {error}") from None
            if keyposes.setdefault((keypose.emotion, keypose.viseme), keypose) is not keypose:
                warn(f"{table}: line {at} repeats {keypose.emotion} {keypose.viseme}; left out")
    if not keyposes:
        raise VisemoError(f"{table}: has no rows with points of the form (x;y)")
    return list(keyposes.values())
