"""The frames that are selected on the timeline, by their words or as a range. It is not saved."""

from typing import Any

Span = tuple[float, float]

_selected: dict[int, tuple[Span, list[str]]] = {}  # by session_uid, with where the lines were


def _places(character: Any) -> list[str]:
    return [line.placed for line in character.visemo.lines]


def select_frames(character: Any, frames: Span | None) -> None:
    _selected.clear()
    if frames:
        _selected[character.session_uid] = frames, _places(character)


def selected_frames(character: Any) -> Span | None:
    """None once a line has moved, as other words would be under them."""
    frames, places = _selected.get(character.session_uid, (None, None))
    return frames if frames and places == _places(character) else None
