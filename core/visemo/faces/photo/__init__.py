"""Photo-real 2D faces (Costa, chapters 4 and 5). Reading and playing one needs only numpy."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from ...arrays import Array
from ...errors import warn
from ...files import StrPath
from ...performance.curves import Performance
from ..face import Face, Size
from .face_file import SUFFIX, PhotoFace, load_face
from .placement import cover

LARGEST_SHORT_SIDE, LARGEST_SIDE = 2160, 8192  # pixels, of its natural size
CLOSE_UP = 0.8  # the share of a close picture's height that the face fills


class Photo(Face):
    @staticmethod
    def is_named(name: StrPath) -> bool:
        return Path(name).suffix.lower() == SUFFIX

    @cached_property
    def _loaded(self) -> PhotoFace:
        return load_face(Path(self.name))

    @property
    def natural_size(self) -> Size:
        """The size of its pictures, made even for H.264."""
        width, height = size = self._loaded.size
        shrink = min(1, LARGEST_SHORT_SIDE / min(size), LARGEST_SIDE / max(size))
        return int(width * shrink) // 2 * 2, int(height * shrink) // 2 * 2

    def pictures(
        self, performance: Performance, size: Size, framing: str, transparent: bool = False
    ) -> Iterator[Array]:
        from .morpher import Morpher

        placement = cover(self._loaded, size, head_share=0 if framing == "portrait" else CLOSE_UP)
        if transparent and self._loaded.base[..., 3].min() == 255:
            warn(f"{self.name}: its backdrop was not plain, so it stays opaque")
        return Morpher(self._loaded, size, placement, transparent).frames(performance)
