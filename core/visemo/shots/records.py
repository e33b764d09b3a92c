"""The farm's JSON files. Anyone may write to the storage, so each is checked as it is read."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..os_compat import patiently
from .access import StorageError, published, refusing

MAX_BYTES = 16 << 20
NUMBER = (int, float)


def parse_record(data: bytes, kinds: Mapping[str, Any]) -> dict[str, Any] | None:
    """The JSON object, or None unless it has fields of these kinds."""
    with suppress(ValueError, RecursionError):
        fields = json.loads(data)
        fitting = (isinstance(fields.get(name), kind) for name, kind in kinds.items())
        if isinstance(fields, dict) and all(fitting):
            return fields
    return None


def record_bytes(path: Path) -> bytes | None:
    """None if there is no such file. One that cannot be read is an error."""
    is_absent = suppress(FileNotFoundError, NotADirectoryError)
    with refusing(path, "read"), is_absent, patiently(lambda: path.open("rb")) as file:
        return file.read(MAX_BYTES)
    return None


def read_record(path: Path, kinds: Mapping[str, Any]) -> dict[str, Any] | None:
    """None if the file is absent, unreadable or damaged."""
    with suppress(StorageError):
        return parse_record(record_bytes(path) or b"", kinds)
    return None


def write_record(path: Path, fields: Mapping[str, Any], durable: bool = False) -> None:
    with published(path, durable) as draft:
        draft.write_text(json.dumps(fields), encoding="utf-8")


def are_whole(numbers: object, count: int) -> bool:
    is_list = isinstance(numbers, list | tuple) and len(numbers) == count
    return is_list and all(type(each) is int for each in numbers)  # type: ignore[attr-defined]
