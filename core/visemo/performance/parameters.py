"""MPEG-4's facial animation parameters (FAPs), FACS action units, and PAD's dimensions.

An array of shape (N, FAPS) has a row for each frame and a column for each of FAPS, in order; so too
for SIDED_UNITS. Angles are positive down, to the face's left, and rolling to its right.
"""

from collections.abc import Iterable

FAPS = range(3, 69)  # 1 and 2 are our visemes and emotions
GAP_FAPS = (4, 5)  # the middle of each lip, positive as it closes
LID_FAPS = (19, 20)  # the upper lids
LOWER_LID_FAPS = (21, 22)
EYE_YAW_FAPS = (23, 24)
EYE_PITCH_FAPS = (25, 26)
HEAD_FAPS = (48, 49, 50)  # pitch, yaw and roll
UPPER_FAPS = (*LID_FAPS, *LOWER_LID_FAPS, *range(31, 39))  # lids and brows
GAZE_FAPS = (*EYE_YAW_FAPS, *EYE_PITCH_FAPS)
LEFT_FAPS = (6, 8, 10, 12, 19, 21, 31, 33, 35, 37, 39, 41, 53, 55, 57, 59, 61)  # each right is next
PITCH, YAW, ROLL = range(3)  # the columns of any array of angles

RADIANS_PER_UNIT = 1e-5  # of an angle's FAP
UNITS_PER_MILLIMETRE = 46  # of a lip's, on an adult face
LIDS_SHUT = 1024
MAX_FAP = 314_159  # half a turn


def both_sides(*units: int) -> tuple[str, ...]:
    """An action unit has a curve for either side, such as "12L"."""
    return tuple(f"{unit}{side}" for unit in units for side in "LR")


ACTION_UNITS = (1, 2, 4, 5, 6, 7, 9, 10, 12, 14, 15, 16, 17, 18, 20, 22, 23, 24, 25, 26, 28, 43)
SIDED_UNITS = both_sides(*ACTION_UNITS)
UPPER_UNITS = both_sides(1, 2, 4, 5, 6, 7, 9, 43)

PAD = ("pleasure", "arousal", "dominance")


def fap_columns(numbers: Iterable[int]) -> list[int]:
    return [FAPS.index(number) for number in numbers]


def unit_columns(names: Iterable[str]) -> list[int]:
    return [SIDED_UNITS.index(name) for name in names]
