"""Decodes lists of triangles, and other lists of indices."""

from collections import deque

from .byte_reader import ByteReader

REMEMBERED = 16  # edges, and vertices
TABLE_BYTES, RESERVED_BYTES = 16, 4  # at the end of triangles, and of other indices
# What half of a triangle's code may say of a vertex. Other values name a recent one.
NEW, ONE_BEFORE, ONE_AFTER, SPELT_OUT = 0, 13, 14, 15
NO_EDGE = 15
FIRST_UNLISTED = 14  # in a triangle with no known edge, codes from here on are not in the table


def _signed(folded: int) -> int:
    return ~(folded >> 1) if folded & 1 else folded >> 1


class _Triangles:
    """Each triangle is told by what it shares with those just before it."""

    def __init__(self, extras: ByteReader, table: bytes) -> None:
        self._extras, self._table = extras, table
        self._edges: deque[tuple[int, int]] = deque(maxlen=REMEMBERED)
        self._vertices: deque[int] = deque(maxlen=REMEMBERED)
        self._unused = self._last = 0

    def _fresh(self, how: int) -> int:
        if how == NEW:
            self._unused += 1
            return self._unused - 1
        if how == SPELT_OUT:
            self._last += _signed(self._extras.number())
        else:
            self._last += -1 if how == ONE_BEFORE else 1
        return self._last

    def _on_edge(self, edge: int, how: int) -> tuple[int, int, int]:
        a, b = self._edges[edge]
        if NEW < how < ONE_BEFORE:
            return a, b, self._vertices[how]
        self._vertices.appendleft(c := self._fresh(how))
        return a, b, c

    def _apart(self, entry: int) -> tuple[int, int, int]:
        if entry < FIRST_UNLISTED:
            others = self._table[entry]
        elif not (others := self._extras.take(1)[0]):
            self._unused = 0
        corners, recent = [], list(self._vertices)
        for how in (SPELT_OUT if entry == SPELT_OUT else NEW, *divmod(others, 16)):
            if how in (NEW, SPELT_OUT):
                corners.append(self._fresh(how))
                self._vertices.appendleft(corners[-1])
            else:
                corners.append(recent[how - 1])
        a, b, c = corners
        self._edges.appendleft((b, a))
        return a, b, c

    def read(self, code: int) -> tuple[int, int, int]:
        edge, rest = divmod(code, 16)
        a, b, c = self._apart(rest) if edge == NO_EDGE else self._on_edge(edge, rest)
        self._edges.extendleft([(c, b), (a, c)])
        return a, b, c


def decode_triangles(data: bytes, count: int) -> list[int]:
    reader = ByteReader(data[:-TABLE_BYTES])
    if reader.take(1) != b"\xe1":
        raise ValueError("it does not start as triangles do")
    codes, triangles = reader.take(count // 3), _Triangles(reader, data[-TABLE_BYTES:])
    indices = [index for code in codes for index in triangles.read(code)]
    reader.finish()
    return indices


def decode_indices(data: bytes, count: int) -> list[int]:
    """Each is a step from one of two running values."""
    reader = ByteReader(data[:-RESERVED_BYTES])
    if reader.take(1) != b"\xd1":
        raise ValueError("it does not start as indices do")
    indices, running = [], [0, 0]
    for _ in range(count):
        step, which = divmod(reader.number(), 2)
        running[which] += _signed(step)
        indices.append(running[which])
    reader.finish()
    return indices
