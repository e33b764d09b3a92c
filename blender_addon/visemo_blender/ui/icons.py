"""The emotions' thumbnails, loaded when first drawn."""

from pathlib import Path
from typing import Any

import bpy.utils.previews

FOLDER = Path(__file__).with_name("thumbnails")

_collections: list[Any] = []


def thumbnail(emotion: str) -> int:
    if not _collections:
        _collections.append(bpy.utils.previews.new())
        for path in FOLDER.glob("*.jpg"):
            _collections[0].load(path.stem, str(path), "IMAGE")
    return _collections[0].get(emotion, _collections[0]["neutral"]).icon_id


def release() -> None:
    while _collections:
        bpy.utils.previews.remove(_collections.pop())
