"""Reads the farm's JSON files. Anyone may write to the storage, so each is checked."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..os_compat import patiently

MAX_BYTES = 16 << 20
NUMBER = (int, float)


def read_record(path: Path, kinds: Mapping[str, Any]) -> dict[str, Any] | None:
    """The file's JSON object, or None unless it has fields of these kinds."""
    with suppress(OSError, ValueError, RecursionError), patiently(path.open, "rb") as file:
        fields = json.loads(file.read(MAX_BYTES))
        fitting = (isinstance(fields.get(name), kind) for name, kind in kinds.items())
        if isinstance(fields, dict) and all(fitting):
            return fields
    return None


def are_whole(numbers: object, count: int) -> bool:
    is_list = isinstance(numbers, list | tuple) and len(numbers) == count
    return is_list and all(type(each) is int for each in numbers)  # type: ignore[attr-defined]
