"""Moves the sounds that the lips make ahead of when they are heard."""

import numpy as np

from ...performance.visemes import inventory
from .utterance import Sounds

JOINED = 0.02  # seconds between two sounds, within which they share a boundary


def anticipated(sounds: Sounds) -> Sounds:
    """The lips are free while the tongue speaks: in "in bed" they shut during the n.

    A glide is at its narrowest as it begins, so it also hands its end to the vowel.
    """
    known, timing = inventory(), inventory().timing
    first, second = sounds.visemes[:-1], sounds.visemes[1:]
    is_glide = known.kinds == "glide"
    taking = timing.contact_takes * known.is_contact + timing.glide_takes * is_glide
    share = taking[second] * (known.kinds[first] == "tongue")
    share += timing.glide_gives * (is_glide[first] & known.is_vowel[second])
    share *= sounds.looseness[:-1].clip(max=1) * (sounds.pauses[1:-1] < JOINED)
    early = share.clip(0, 1) * np.minimum((sounds.ends - sounds.starts)[:-1], timing.most_taken)
    starts, ends = sounds.starts.copy(), sounds.ends.copy()
    starts[1:] -= early
    ends[:-1] -= early
    return sounds._replace(starts=starts, ends=ends)
