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


def _delivered(expression: Expression, delivery: Delivery, takes_presence: Array) -> Expression:
    """The upper face swells on the voice's peaks. Delivery's own moves give way to a take's."""
    faps, units = expression.faps.copy(), expression.units.copy()
    faps[:, fap_columns(UPPER_FAPS)] *= delivery.gain[:, None]
    units[:, unit_columns(UPPER_UNITS)] *= delivery.gain[:, None]
    units += delivery.units * (1 - takes_presence[:, None])
    return expression._replace(faps=faps, units=units)


def performance_from(
    timeline: Timeline, mouth: Mouth, expression: Expression, delivery: Delivery, life: Life
) -> Performance:
    """Lay the takes over the other parts, and add everything up."""
    played = play_takes(timeline, mouth, life)
    expression = _delivered(expression, delivery, played.presence)
    speech_faps = speech_share(played.mouth, expression.strength)
    face_faps, units = expression_share(played.mouth, expression.faps, expression.units)
    if played.presence.any():  # a take's face gives way to a line's lips, but not to its own
        take_faps, take_units = expression_share(mouth, played.faps, played.units)
        face_faps, units = face_faps + take_faps, units + take_units
    add_life(face_faps, played.life._replace(head=played.life.head + expression.head))
    return Performance(
        fps=timeline.fps,
        frames=timeline.frames,
        visemes=named(inventory().names, played.mouth.visemes),
        faps=named(FAPS, speech_faps + face_faps),
        expression=named(FAPS, face_faps),
        action_units=named(SIDED_UNITS, units.clip(0, 1)),
        emotions=dict(expression.emotions),
        pad=named(PAD, expression.pad),
    )
