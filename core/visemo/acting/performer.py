"""The one way from a timeline to a performance."""

from ..arrays import Array
from ..performance.curves import Performance, named
from ..performance.parameters import (
    FAPS,
    PAD,
    SIDED_UNITS,
    UPPER_FAPS,
    UPPER_UNITS,
    fap_columns,
    unit_columns,
)
from ..performance.visemes import inventory
from .delivery.line_moves import Delivery, delivery_of
from .emotion.emotion_tier import with_emotion_tiers
from .emotion.expression import Expression, expression_of
from .life import life_of
from .lips.articulators import Mouth, spoken_mouth
from .looking import Life, add_life
from .merge import expression_share, speech_share
from .posing import posed
from .takes import play_takes
from .timeline import Timeline, check_length


def perform_timeline(timeline: Timeline) -> Performance:
    check_length(timeline.frames, "the timeline")
    direction = with_emotion_tiers(timeline)
    mouth = spoken_mouth(timeline)
    expression = expression_of(direction, timeline.frames)
    delivery = delivery_of(timeline, expression.pad)
    life = life_of(timeline, mouth.jaw, delivery, expression.head)
    return posed(performance_from(timeline, mouth, expression, delivery, life), timeline.pose)


def _with_upper_face_gain(expression: Expression, gain: Array) -> Expression:
    faps, units = expression.faps.copy(), expression.units.copy()
    faps[:, fap_columns(UPPER_FAPS)] *= gain[:, None]
    units[:, unit_columns(UPPER_UNITS)] *= gain[:, None]
    return expression._replace(faps=faps, units=units)


def performance_from(
    timeline: Timeline, spoken: Mouth, expression: Expression, delivery: Delivery, life: Life
) -> Performance:
    """Add the parts up. Where a take plays, it replaces the lines' mouth, delivery and life."""
    takes = play_takes(timeline, spoken, life)
    mouth, life = (takes.mouth, takes.life) if takes else (spoken, life)
    expression = _with_upper_face_gain(expression, delivery.gain)
    directed_units = expression.units
    directed_units += delivery.units * (1 - takes.presence[:, None]) if takes else delivery.units

    faps, units = expression_share(mouth, expression.faps, directed_units)
    if takes:  # their faces give way to the lines' lips, but not to their own
        take_faps, take_units = expression_share(spoken, takes.faps, takes.units)
        faps, units = faps + take_faps, units + take_units
    add_life(faps, life._replace(head=life.head + expression.head))
    return Performance(
        fps=timeline.fps,
        frames=timeline.frames,
        visemes=named(inventory().names, mouth.visemes),
        faps=named(FAPS, speech_share(mouth, expression.strength) + faps),
        expression=named(FAPS, faps),
        action_units=named(SIDED_UNITS, units.clip(0, 1)),
        emotions=dict(expression.emotions),
        pad=named(PAD, expression.pad),
    )
