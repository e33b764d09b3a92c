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
from .life import Life, add_life, life_of
from .lips.articulators import Mouth, spoken_mouth
from .merge import expression_share, speech_share
from .takes import play_takes
from .timeline import Timeline, check_length


def perform_timeline(timeline: Timeline) -> Performance:
    check_length(timeline.frames, "the timeline")
    direction = with_emotion_tiers(timeline)
    mouth = spoken_mouth(timeline)
    expression = expression_of(direction, timeline.frames)
    delivery = delivery_of(timeline, expression.pad)
    life = life_of(timeline, mouth.jaw, delivery)
    return performance_from(timeline, mouth, expression, delivery, life)


def _swollen(expression: Expression, gain: Array) -> tuple[Array, Array]:
    """Its FAPs and action units, with those of the upper face multiplied by an (N,) gain."""
    faps, units = expression.faps.copy(), expression.units.copy()
    faps[:, fap_columns(UPPER_FAPS)] *= gain[:, None]
    units[:, unit_columns(UPPER_UNITS)] *= gain[:, None]
    return faps, units


def performance_from(
    timeline: Timeline, mouth: Mouth, expression: Expression, delivery: Delivery, life: Life
) -> Performance:
    """Add the parts up, with any takes laid over them."""
    faps, units = _swollen(expression, delivery.gain)
    if takes := play_takes(timeline, mouth, life):
        units += delivery.units * (1 - takes.presence[:, None])
        faps, units = expression_share(takes.mouth, faps, units)
        # A take's face gives way to a line's lips, but not to its own.
        take_faps, take_units = expression_share(mouth, takes.faps, takes.units)
        faps, units, mouth, life = faps + take_faps, units + take_units, takes.mouth, takes.life
    else:
        faps, units = expression_share(mouth, faps, units + delivery.units)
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
