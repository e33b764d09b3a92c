"""Pictures of emotions, mouths and poses, loaded when first drawn."""

from pathlib import Path
from typing import Any

import bpy.utils.previews

FOLDER = Path(__file__).with_name("thumbnails")

# The visemes that the menu of mouths offers, in the order of their pictures.
MOUTHS = {
    "p1": "M B P", "f1": "F V", "θ": "Th", "t1": "T D N", "l2": "L",
    "s1": "S Z", "ʃ1": "Sh Ch", "k2": "K G", "ɹ": "R", "w": "W",
    "a": "Ah", "ɛ": "Eh", "i1": "Ee", "ə": "Uh", "sil": "Rest",
    "ɔ": "Aw", "o": "Oh", "u": "Oo", "ø": "Eu", "p2": "M, round",
}  # fmt: skip

_collections: list[Any] = []


def thumbnail(emotion: str) -> int:
    if not _collections:
        _collections.append(bpy.utils.previews.new())
        for path in FOLDER.glob("*.jpg"):
            _collections[0].load(path.stem, str(path), "IMAGE")
    return _collections[0].get(emotion, _collections[0]["neutral"]).icon_id


def picture_button(
    layout: Any, operator: str, picture: str, size: float, is_on: bool, text: str = ""
) -> list[Any]:
    """Returns its buttons' properties. A button has no large icon, so one is laid over it."""
    tile = layout.column(align=True)
    under = tile.column(align=True)
    under.ui_units_y = 0.001
    tall = under.column(align=True)
    tall.scale_y = size
    buttons = [tall.operator(operator, text=" ", depress=is_on)]
    tile.template_icon(thumbnail(picture), scale=size)
    if text:
        buttons.append(tile.operator(operator, text=text, depress=is_on))
    return buttons


def release() -> None:
    while _collections:
        bpy.utils.previews.remove(_collections.pop())
