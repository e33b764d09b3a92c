"""What an attitude moves.

A sentence's contours are (syllables + 2, 3, CHANNELS): three samples of each syllable, and of a
silent one at either end. They are added to the neutral performance.
"""

from ...performance.parameters import SIDED_UNITS

CHANNELS = (
    *("pitch", "rhythm", "energy"),  # semitones, the logarithm of a lengthening, decibels
    *("nod", "turn", "tilt"),  # degrees
    *("gaze_down", "gaze_left"),  # degrees
    *SIDED_UNITS,
)
# Their columns.
TONE, RHYTHM, ENERGY = range(3)
HEAD, GAZE, UNITS = slice(3, 6), slice(6, 8), slice(8, None)
SIDEWAYS = [CHANNELS.index(name) for name in ("turn", "tilt", "gaze_left")]
