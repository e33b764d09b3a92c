"""The kinds of face that `--face` can name."""

from ..files import StrPath
from .built_in_head import BuiltInHead
from .face import Face
from .photo import Photo
from .sketch import LineDrawing

KINDS = (BuiltInHead, LineDrawing, Photo, Face)  # the first that knows the name takes it


def face_named(name: StrPath) -> Face:
    return next(kind(name) for kind in KINDS if kind.is_named(name))
