"""The built-in head, as the command names it. The add-on builds it."""

from ..files import StrPath
from .face import Face
from .seeds import is_seeded, seed_in


class BuiltInHead(Face):
    closest_framing = "mouth"
    file = None

    @staticmethod
    def is_named(name: StrPath) -> bool:
        return name == "head" or is_seeded(name, "head")

    def __init__(self, name: StrPath) -> None:
        super().__init__(name)
        self.seed = seed_in(name)
