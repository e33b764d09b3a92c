"""A line-drawn face, sampled from a grammar (Testa 2014, chapter 3)."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from ...arrays import Array
from ...errors import VisemoError
from ...files import StrPath
from ...performance.curves import Performance
from ..face import Face, Size
from ..seeds import is_seeded, seed_in
from .grammar import Sketch, sketch_of
from .svg import MAX_FRAMES, svg_text


class LineDrawing(Face):
    file = None

    @staticmethod
    def is_named(name: StrPath) -> bool:
        """`sketch` or `sketch:SEED`, unless a file has that name."""
        return (name == "sketch" and not Path(name).exists()) or is_seeded(name, "sketch")

    def __init__(self, name: StrPath) -> None:
        super().__init__(name)
        self.seed = seed_in(name)

    @cached_property
    def sketch(self) -> Sketch:
        return sketch_of(self.seed)

    def pictures(
        self, performance: Performance, size: Size, framing: str, transparent: bool = False
    ) -> Iterator[Array]:
        from .painter import paint, paint_alone

        return (paint_alone if transparent else paint)(self.sketch, performance, size, framing)

    def svg(self, performance: Performance, size: Size) -> Iterator[str]:
        if performance.frames > MAX_FRAMES:
            raise VisemoError(f"an .svg holds at most {MAX_FRAMES:,} frames")
        return svg_text(self.sketch, performance, size)
