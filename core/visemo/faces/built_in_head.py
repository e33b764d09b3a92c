"""The built-in head, as the command names it. The add-on builds it."""

from ..files import StrPath
from .face import Face


class BuiltInHead(Face):
    closest_framing = "mouth"
    file = None

    @staticmethod
    def is_named(name: StrPath) -> bool:
        return name == "head"
