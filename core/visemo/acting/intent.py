"""Gathers all that asks for an emotion or a way of moving, under the style and its dials."""

from typing import NamedTuple

import numpy as np

from .delivery.asked import asked_gestures
from .delivery.lasting import Gesturing, gesturing_of
from .emotion.emotion_tier import with_emotion_tiers
from .emotion.manner import Manner, manner_of
from .styles import find_style
from .timeline import Timeline
from .tuning import tuning


class Intent(NamedTuple):
    timeline: Timeline  # with every emotion and gesture in it, and its dials as they are turned
    manner: Manner
    gesturing: Gesturing


def intent_of(timeline: Timeline) -> Intent:
    timeline = timeline._replace(gestures=asked_gestures(timeline))
    style, dials = find_style(timeline.acting_style), timeline.style
    direction, gesturing = with_emotion_tiers(timeline), gesturing_of(timeline)
    felt, amount = dict(direction.emotions), dials.amount * style.amount
    felt |= {name: np.maximum(felt.get(name, 0), own) for name, own in gesturing.emotions.items()}
    direction = direction._replace(
        emotions={name: (curve * amount).clip(0, 1) for name, curve in felt.items()},
        pad={name: curve * amount for name, curve in direction.pad.items()},
    )
    manner = manner_of(direction.emotions, dials.liveliness)
    effort, vigour, crispness = gesturing.manner.T
    snap = (dials.snap + style.snap).clip(-1, 1)
    manner = manner._replace(
        head=manner.head * style.head * vigour.clip(0),
        blinks=manner.blinks * style.blinks,
        effort=manner.effort * style.effort * effort.clip(0),
        crispness=manner.crispness + crispness + tuning().timing.crispness * snap,
    )
    dials = dials._replace(
        amount=amount,
        snap=snap,
        nods=dials.nods * manner.head,
        brows=dials.brows * style.brows,
        glances=dials.glances * style.glances * np.sqrt(manner.gaze.clip(max=1)),  # a stare holds
    )
    return Intent(timeline._replace(direction=direction, style=dials), manner, gesturing)
