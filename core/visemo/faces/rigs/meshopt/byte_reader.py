"""Reads a compressed stream from its start to its end."""

LONGEST_NUMBER = 5  # bytes


class ByteReader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, count: int) -> bytes:
        start, self._at = self._at, self._at + count
        if self._at > len(self._data):
            raise ValueError("it ends too early")
        return self._data[start : self._at]

    def number(self) -> int:
        """Seven bits a byte, the lowest first; the top bit says that more follow."""
        value = 0
        for place in range(LONGEST_NUMBER):
            (byte,) = self.take(1)
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                return value
        raise ValueError("a number is too long")

    def finish(self) -> None:
        if self._at != len(self._data):
            raise ValueError("bytes are left over")
