"""What the command asks of any face. A kind that can do more is a subclass, listed in kinds.py."""

from collections.abc import Iterator
from pathlib import Path

from ..arrays import Array
from ..errors import VisemoError
from ..files import StrPath
from ..performance.curves import Performance

Size = tuple[int, int]  # width and height in pixels
DEFAULT_SIZE = (512, 512)


class Face:
    """A face to render. Unless subclassed, it is a model or a folder that only Blender draws."""

    closest_framing = "face"  # "portrait", "face" or "mouth"

    def __init__(self, name: StrPath) -> None:
        """`name` is what `--face` says. Nothing is read until it is needed."""
        self.name = name

    @staticmethod
    def is_named(name: StrPath) -> bool:
        """Whether that is a face of this kind."""
        return True

    @property
    def file(self) -> Path | None:
        """The face's file, or None if it is built in."""
        return Path(self.name)

    @property
    def natural_size(self) -> Size:
        return DEFAULT_SIZE

    def pictures(
        self, performance: Performance, size: Size, framing: str, transparent: bool = False
    ) -> Iterator[Array] | None:
        """RGB or RGBA frames, or None to have Blender render them."""
        return None

    def svg(self, performance: Performance, size: Size) -> Iterator[str]:
        raise VisemoError("only a sketch can be an .svg; add --face sketch")
