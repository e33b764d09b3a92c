"""The frames that are selected on the timeline, by their words or as a range. It is not saved."""

from ..settings import Character

Span = tuple[float, float]

_selected: dict[int, tuple[Span, list[str]]] = {}  # by session_uid, with where the lines were


def _places(character: Character) -> list[str]:
    return [line.placed for line in character.visemo.lines]


def select_frames(character: Character, frames: Span | None) -> None:
    _selected.clear()
    if frames:
        _selected[character.session_uid] = frames, _places(character)


def selected_frames(character: Character) -> Span | None:
    """Return the selection, which lapses once a line has moved other words under it."""
    frames, places = _selected.get(character.session_uid, (None, None))
    return frames if frames and places == _places(character) else None
