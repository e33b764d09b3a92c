"""A line-drawn face, sampled from a grammar (Testa 2014, chapter 3)."""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from ...arrays import Array
from ...errors import VisemoError
from ...files import StrPath
from ...performance.curves import Performance
from ..face import Face, Size
from .grammar import Sketch, sketch_of
from .svg import MAX_FRAMES, svg_text

NAME = re.compile(r"sketch(?::(.*))?")


class LineDrawing(Face):
    file = None

    @staticmethod
    def is_named(name: StrPath) -> bool:
        """`sketch` or `sketch:SEED`, unless a file has that name."""
        return isinstance(name, str) and bool(NAME.fullmatch(name)) and not Path(name).exists()

    def __init__(self, name: StrPath) -> None:
        super().__init__(name)
        seed = str(name).partition(":")[2] or "0"
        if not re.fullmatch(r"[0-9]{1,9}", seed):
            raise VisemoError(
                f"{name}: a sketch's seed must be a whole number of up to nine digits"
            )
        self.seed = int(seed)

    @cached_property
    def sketch(self) -> Sketch:
        return sketch_of(self.seed)

    def pictures(self, performance: Performance, size: Size, framing: str) -> Iterator[Array]:
        from .painter import paint

        return paint(self.sketch, performance, size, framing)

    def svg(self, performance: Performance, size: Size) -> Iterator[str]:
        if performance.frames > MAX_FRAMES:
            raise VisemoError(f"an .svg holds at most {MAX_FRAMES:,} frames")
        return svg_text(self.sketch, performance, size)
