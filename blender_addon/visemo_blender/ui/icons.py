"""Pictures of emotions, mouths and poses, loaded when first drawn."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import bpy.utils.previews
from bpy.types import OperatorProperties, UILayout

if TYPE_CHECKING:
    from bpy.stub_internal.rna_enums import IconItems

Icon: TypeAlias = "IconItems"

FOLDER = Path(__file__).with_name("thumbnails")

# The visemes that the menu of mouths offers, in the order of their pictures.
MOUTHS = {
    "p1": "M B P", "f1": "F V", "θ": "Th", "t1": "T D N", "l2": "L",
    "s1": "S Z", "ʃ1": "Sh Ch", "k2": "K G", "ɹ": "R", "w": "W",
    "a": "Ah", "ɛ": "Eh", "i1": "Ee", "ə": "Uh", "sil": "Rest",
    "ɔ": "Aw", "o": "Oh", "u": "Oo", "ø": "Eu", "p2": "M, round",
}  # fmt: skip


@cache
def _previews() -> bpy.utils.previews.ImagePreviewCollection:
    previews = bpy.utils.previews.new()
    for path in FOLDER.glob("*.jpg"):
        previews.load(path.stem, str(path), "IMAGE")
    return previews


def thumbnail(name: str) -> int:
    return _previews().get(name, _previews()["neutral"]).icon_id


def picture_button(
    layout: UILayout, operator: str, picture: str, size: float, is_on: bool, text: str = ""
) -> list[OperatorProperties]:
    """Return the buttons' properties. A button has no large icon, so one is laid over it."""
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
    if _previews.cache_info().currsize:
        bpy.utils.previews.remove(_previews())
        _previews.cache_clear()
